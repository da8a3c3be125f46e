"""The columns of the four settlement tables, and which table each `--column` is meant for."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

from ibmsim.errors import InputError, suggest
from ibmsim.tables.headers import DATE_ORDER, key
from ibmsim.tables.reader import Column, Table, TableSource, has_header, read_table

_DATE = Column("date", "date", aliases=("morning", "survey_date", "sample_date"))
_COUNT = Column("count", "count", required=False, aliases=("catch", "n", "fish", "number"))


_EFFORT = partial(Column, required=False, positive=True)


COLUMNS = {
    "supply": [
        _DATE,
        Column("arrivals", required=False, aliases=("supply", "larvae"), minimum=0),
        _COUNT,
        Column("net", "text", required=False, aliases=("net_id",)),
        _EFFORT("nets", aliases=("n_nets",)),
        _EFFORT("net_width_m", aliases=("width_m",), unit="m"),
        _EFFORT("crest_m", unit="m"),
    ],
    "abundance": [
        _DATE,
        Column("juveniles", required=False, aliases=("abundance", "recruits"), minimum=0),
        _COUNT,
        Column("transect", "text", required=False, aliases=("transect_id",)),
        _EFFORT("transects", aliases=("n_transects",)),
        _EFFORT("transect_m2", aliases=("area_m2", "transect_area_m2"), unit="m2"),
        _EFFORT("lagoon_m2", unit="m2"),
    ],
    "ages": [
        Column("settlement_date", "date", aliases=("date", "settled")),
        Column(
            "count", required=False, aliases=("n", "fish", "number", "otoliths"), minimum=0, missing="keep"
        ),
        Column("collection_date", "date", required=False, aliases=("collected",), missing="keep"),
    ],
    "durations": [
        Column("sample", "text", aliases=("group", "source", "stage")),
        Column(
            "larval_days", aliases=("pld", "larval_duration", "duration", "days"), positive=True, unit="days"
        ),
        Column("count", "count", required=False, aliases=("n", "frequency"), maximum=100_000),
    ],
}


def read_tables(
    sources: Mapping[str, TableSource], columns: Mapping[str, str], stood_in: Collection[str] = ()
) -> dict[str, Table]:
    """Read every table, and report the problems of all at once. A role that is `stood_in` may be blank."""
    headers, tables, problems = _headers_by_table(sources, columns), {}, list[str]()
    for name, source in sources.items():
        wanted = [replace(c, missing="keep") if c.role in stood_in else c for c in COLUMNS[name]]
        try:
            tables[name] = read_table(source, wanted, headers=headers[name], name=name)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return tables


def _headers_by_table(
    sources: Mapping[str, TableSource], columns: Mapping[str, str]
) -> dict[str, dict[str, str]]:
    """`supply.date=Night` is for one table. `date=Night` is for each table that has that header."""
    roles = [(name, column.role) for name in sources for column in COLUMNS[name]]
    headers: dict[str, dict[str, str]] = {name: {} for name in sources}
    problems = []
    for given, header in sorted(columns.items(), key=lambda pair: "." in pair[0]):
        meant = [(name, role) for name, role in roles if key(given) in (key(role), key(name + role))]
        if not meant:
            known = [f"{name}.{role}" if "." in given else role for name, role in roles]
            problems.append(
                f"--column {given}={header}: these tables have no such role. {suggest(given, known)}"
            )
        bare = DATE_ORDER.sub(r"\1", header)
        found = [name for name, _ in meant if len(meant) > 1 and bare and has_header(sources[name], bare)]
        for name, role in meant:
            if name in found or not found:  # Where no table has the header, the reader says so.
                headers[name][role] = header
    if problems:
        raise InputError(*problems)
    return headers

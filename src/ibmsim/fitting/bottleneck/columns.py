"""The columns of the four settlement tables, and which table each `--column` is meant for."""

import re
from collections.abc import Mapping

from ibmsim.errors import InputError, suggest
from ibmsim.tables.headers import key
from ibmsim.tables.reader import Column, Table, TableSource, read_table

_DATE = Column("date", "date", aliases=("morning", "survey_date", "sample_date"))
_COUNT = Column("count", "count", required=False, aliases=("catch", "n", "fish", "number"))


def _effort(role: str, *aliases: str) -> Column:
    return Column(role, required=False, aliases=aliases, positive=True)


COLUMNS = {
    "supply": [
        _DATE,
        Column("arrivals", required=False, aliases=("supply", "larvae"), minimum=0),
        _COUNT,
        Column("net", "text", required=False, aliases=("net_id",)),
        _effort("nets", "n_nets"),
        _effort("net_width_m", "width_m"),
        _effort("crest_m"),
    ],
    "abundance": [
        _DATE,
        Column("juveniles", required=False, aliases=("abundance", "recruits"), minimum=0),
        _COUNT,
        Column("transect", "text", required=False, aliases=("transect_id",)),
        _effort("transects", "n_transects"),
        _effort("transect_m2", "area_m2", "transect_area_m2"),
        _effort("lagoon_m2"),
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
        Column("larval_days", aliases=("pld", "larval_duration", "duration", "days"), positive=True),
    ],
}


def read_tables(sources: Mapping[str, TableSource], columns: Mapping[str, str]) -> dict[str, Table]:
    """Read every table, and report the problems of all of them at once."""
    headers, tables, problems = _headers_by_table(sources, columns), {}, list[str]()
    for name, source in sources.items():
        try:
            tables[name] = read_table(source, COLUMNS[name], headers=headers[name], name=name)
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
        order = re.search(r":(dmy|mdy|ymd)$", header, re.IGNORECASE)
        bare = header[: order.start()] if order else header
        found = [name for name, _ in meant if len(meant) > 1 and bare and _has(sources[name], name, bare)]
        for name, role in meant:
            if name in found or not found:  # Where no table has the header, the reader says so.
                headers[name][role] = header
    if problems:
        raise InputError(*problems)
    return headers


def _has(source: TableSource, name: str, header: str) -> bool:
    probe = Column(header, "text", required=False, missing="keep")
    return header in read_table(source, [probe], name=name)

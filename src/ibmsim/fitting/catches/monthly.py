"""Monthly catches or length frequencies, in any of their usual layouts, as one long table."""

from collections.abc import Mapping
from dataclasses import replace

from ibmsim.errors import InputError
from ibmsim.fitting.catches.across import read_across
from ibmsim.fitting.catches.groups import one_row_each, with_group
from ibmsim.fitting.catches.lengths import length_classes, midpoints, stack_classes
from ibmsim.fitting.catches.months import number_months, samples
from ibmsim.tables.cells import list_rows
from ibmsim.tables.dates import readings
from ibmsim.tables.headers import DATE_ORDER, key
from ibmsim.tables.reader import Column, Table, TableSource, read_table

_CATCH = Column(
    "catch",
    required=False,
    aliases=("count", "catches", "number", "n", "frequency", "abundance", "total"),
    minimum=0,
    maximum=1e15,
)
_ROLES = [
    Column("month", "text", aliases=("date", "period", "sampling_period", "sample_date")),
    Column("length", "text", False, ("length_mm", "length_cm", "length_class"), missing="keep"),
    Column("year", "count", required=False, maximum=9999),
    Column("effort", required=False, positive=True, minimum=1e-9, maximum=1e15),
    _CATCH,
]


def read_monthly(source: TableSource, columns: Mapping[str, str] | None, by: str | None) -> Table:
    """A table of `month` (a running number), its `label`, `catch`, and any `length`, `effort` and group."""
    roles, headers = with_group(_ROLES, columns, by)
    try:
        table, classes = _read(source, roles, headers)
    except InputError:
        if "month" not in map(key, headers) and (across := read_across(source, roles, headers)):
            return across
        raise
    table.require_rows(2, "a loss is the change between two months")
    if not (classes or "catch" in table or "length" in table):
        raise InputError(
            f"{table.place}: has no column 'catch' or 'length', and no length classes such as '40-59' as "
            "headers. Name one with --column catch=HEADER or --column length=HEADER."
        )
    number_months(table)
    if "length" not in table:
        one_row_each(table, "month")
    else:
        _read_lengths(table)
    _check_effort(table)
    if classes:
        stack_classes(table, classes)
    elif "catch" not in table:
        table.frame["catch"] = 1.0
        table.warnings.append(f"{table.place}: has no column 'catch', so each row was counted as one fish.")
    return table


def _read(
    source: TableSource, roles: list[Column], headers: dict[str, str]
) -> tuple[Table, dict[str, float]]:
    """A first look as text tells what kind each column is; the second reading checks the cells as such."""
    plain = {role: DATE_ORDER.sub(r"\1", header) for role, header in headers.items()}
    look = read_table(source, [replace(role, missing="keep") for role in roles], headers=plain, others="text")
    month, length, *rest = roles
    if any(map(readings, look.frame["month"].dropna().unique()[:20])):
        month = replace(month, kind="date")
    classes, said = {}, len(look.warnings)
    if "length" not in look:
        classes = length_classes(look)
    elif not look.frame["length"].dropna().str.contains(r"[0-9] ?(?:-|–|to|\+)|^[<>≤≥]").any():
        length = replace(length, kind="number", positive=True, maximum=1e9)
    roles = [
        month,
        length,
        *rest,
        *(replace(_CATCH, role=name, aliases=(), missing="keep") for name in classes),
    ]
    headers = headers if month.kind == "date" else plain
    table = read_table(source, roles, headers=headers | {name: name for name in classes})
    table.warnings += look.warnings[said:]
    return table, classes


def _read_lengths(table: Table) -> None:
    frame = table.frame
    if frame["length"].dtype.kind != "f":
        frame["length"] = midpoints(table)
    if "catch" in table and key(header := table.headers["catch"]) != "catch":
        serial = frame["catch"].is_unique and frame["catch"].max() - frame["catch"].min() < 1.5 * len(frame)
        if serial and len(frame) >= 10:
            raise InputError(
                f"{table.place}, column '{header}': seems to number the fish, not to count them. Call it "
                "'tag' if so, and 'catch' if not."
            )
    unmeasured = frame["length"].isna() & (frame.get("catch", 1) > 0)
    if rows := frame.index[unmeasured].tolist():
        table.warnings.append(
            f"{table.place}: the fish in {list_rows(rows)} have no length, so they count in the catch only."
        )


def _check_effort(table: Table) -> None:
    if "effort" not in table:
        return
    effort = table.frame["effort"]
    if problems := [
        f"{table.at(row, 'effort')}: differs within the month. Give the month's whole effort in each row."
        for row in effort.index[effort != effort.groupby(samples(table)).transform("first")]
    ]:
        raise InputError(*problems)

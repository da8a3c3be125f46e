"""Monthly catches or length frequencies, in any of their usual layouts, as one long table."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.fitting.catches.groups import GROUP, refuse_repeats, with_group
from ibmsim.tables.cells import list_rows
from ibmsim.tables.dates import month_of, readings
from ibmsim.tables.headers import DATE_ORDER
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
_NUMBER = r"([0-9]{1,9}(?:[.,][0-9]+)?)"
_LENGTH_CLASS = re.compile(rf"[<>≤≥]?=? ?{_NUMBER}(?: ?(?:-|–|to) ?{_NUMBER})?\+? ?(?:[mc]m)?")


def read_monthly(source: TableSource, columns: Mapping[str, str] | None, by: str | None) -> Table:
    """A table of `month` (a running number), its `label`, `catch`, and any `length`, `effort` and group."""
    table, classes = _read(source, *with_group(_ROLES, columns, by))
    table.require_rows(2, "a loss is the change between two months")
    if not (classes or "catch" in table or "length" in table):
        raise InputError(
            f"{table.place}: has no column 'catch' or 'length', and no length classes such as '40-59' as "
            "headers. Name one with --column catch=HEADER or --column length=HEADER."
        )
    _number_months(table)
    if "length" not in table:
        refuse_repeats(table, ["month"])
    elif table.frame["length"].dtype.kind != "f":
        table.frame["length"] = _midpoints(table)
    _check_effort(table)
    if classes:
        _stack_classes(table, classes)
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
    classes = {}
    if "length" not in look:
        classes = _length_classes([name for name in look.frame if name not in look.headers])
    elif not look.frame["length"].dropna().str.contains(r"[0-9] ?(?:-|–|to|\+)|^[<>≤≥]").any():
        length = replace(length, kind="number", positive=True, maximum=1e9)
    roles = [
        month,
        length,
        *rest,
        *(replace(_CATCH, role=name, aliases=(), missing="keep") for name in classes),
    ]
    headers = headers if month.kind == "date" else plain
    return read_table(source, roles, headers=headers | {name: name for name in classes}), classes


def _bounds(text: str) -> tuple[float, float] | None:
    if not (parts := _LENGTH_CLASS.fullmatch(text)):
        return None
    return float(parts[1].replace(",", ".")), float((parts[2] or parts[1]).replace(",", "."))


def _length_classes(headers: list[str]) -> dict[str, float]:
    """The midpoint of each header that is a length class. One that spans others is their total."""
    bounds = {header: found for header in headers if (found := _bounds(header))}
    return {
        header: (low + high) / 2
        for header, (low, high) in bounds.items()
        if sum(low <= a and b <= high and a < b for a, b in bounds.values()) < 2
    }


def _midpoints(table: Table) -> pd.Series:
    lengths = table.frame["length"].dropna()
    bounds = lengths.map({text: _bounds(text) for text in lengths.unique()})
    if problems := [
        f"{table.at(row, 'length')}: '{text[:40]}' is not a length. Write a number, or a class such as 40-59."
        for row, text in lengths[bounds.isna()].items()
    ]:
        raise InputError(*problems)
    return bounds.map(sum).astype(float) / 2


def _number_months(table: Table) -> None:
    frame = table.frame
    if frame["month"].dtype.kind == "M":
        dates = frame["month"]
        frame["month"] = dates.dt.year.astype(int) * 12 + dates.dt.month - 1
        frame["label"] = dates.dt.strftime("%Y-%m")
        if (dates.groupby(_sample(table)).nunique() > 1).any() and "length" in table:
            table.warnings.append(
                f"{table.place}: dates in the same calendar month were pooled as one sample."
            )
        return
    months = {text: month_of(text) for text in frame["month"].unique()}
    if problems := [
        f"{table.at(row, 'month')}: '{text[:40]}' is not a month. Write it as 2024-03, or number the months."
        for row, text in frame["month"].items()
        if months[text] is None
    ]:
        raise InputError(*problems)
    years, numbers = (frame["month"].map({t: m[i] for t, m in months.items() if m}) for i in (0, 1))
    years = years.astype(float).fillna(frame["year"]) if "year" in table else years.astype(float)
    if years.notna().all() and numbers.between(1, 12).all():
        frame["month"] = years.astype(int) * 12 + numbers - 1
        frame["label"] = [f"{year:.0f}-{number:02}" for year, number in zip(years, numbers, strict=True)]
    elif years.notna().any() and "year" not in table:
        row = years.index[years.isna()][0]
        raise InputError(f"{table.at(row, 'month')}: has no year, as other months do. Write it as 2024-03.")
    else:
        frame["label"], frame["month"] = frame["month"], numbers
        _refuse_new_year(table)


def _refuse_new_year(table: Table) -> None:
    """Without years, months that run from December into January would be sorted wrongly."""
    months = table.frame["month"]
    steps = months.groupby(table.frame[GROUP]).diff() if GROUP in table else months.diff()
    # A table sorted by length class starts its months again, and then no month is new.
    wraps = (steps < -6) & ~table.frame.duplicated([role for role in (GROUP, "month") if role in table])
    if months.max() <= 12 and wraps.any():
        raise InputError(
            f"{table.at(months.index[wraps][0], 'month')}: comes after a later month, so the year may have "
            "changed. Add a column 'year', write months as 2024-03, or put the rows in order."
        )


def _sample(table: Table) -> list[pd.Series]:
    return [table.frame[role] for role in (GROUP, "month") if role in table]


def _check_effort(table: Table) -> None:
    if "effort" not in table:
        return
    effort = table.frame["effort"]
    if problems := [
        f"{table.at(row, 'effort')}: differs within the month. Give the month's whole effort in each row."
        for row in effort.index[effort != effort.groupby(_sample(table)).transform("first")]
    ]:
        raise InputError(*problems)


def _stack_classes(table: Table, classes: dict[str, float]) -> None:
    """One row for each month and length class. A month with no count at all was not sampled."""
    frame, counts = table.frame, table.frame[list(classes)]
    sampled = counts.notna().any(axis=1)
    if "catch" in table:
        sampled |= frame["catch"] == 0
        if len(unequal := frame.index[(counts.sum(axis=1) - frame["catch"]).abs() > 0.01 * frame["catch"]]):
            table.warnings.append(
                f"{table.place}: in {list_rows(list(unequal))}, '{table.headers['catch']}' is not the sum "
                "of the length classes. The classes were used."
            )
    if unsampled := (~sampled).sum():
        table.warnings.append(f"{table.place}: left out the rows with no count in any class ({unsampled}).")
    if blanks := counts[sampled].isna().to_numpy().sum():
        table.warnings.append(f"{table.place}: blank classes in sampled months ({blanks}) were counted as 0.")
    kept = [role for role in (GROUP, "month", "label", "effort") if role in table]
    stacked = (
        frame[sampled].drop(columns="catch", errors="ignore").melt(kept, list(classes), "length", "catch")
    )
    table.frame = stacked.assign(length=stacked["length"].map(classes), catch=stacked["catch"].fillna(0))

"""Length classes, as the headers of a wide table or the cells of a long one."""

import re

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.fitting.catches.groups import GROUP
from ibmsim.tables.cells import counted, list_rows
from ibmsim.tables.dates import month_of, readings
from ibmsim.tables.numbers import is_number
from ibmsim.tables.reader import Table

_NUMBER = r"([0-9]{1,9}(?:[.,][0-9]+)?)"
_LENGTH_CLASS = re.compile(
    rf"[<>≤≥]?=? ?{_NUMBER}(?: ?(?:[-–_ ]|to) ?{_NUMBER})?\+?[ _]?(?:[mc]m|\([mc]m\))?", re.IGNORECASE
)


def _bounds(text: str) -> tuple[float, float] | None:
    if not (parts := _LENGTH_CLASS.fullmatch(text)):
        return None
    return float(parts[1].replace(",", ".")), float((parts[2] or parts[1]).replace(",", "."))


def length_classes(table: Table) -> dict[str, float]:
    """The midpoint of each header that is a length class. One that spans others is their total."""
    headers = [header for header in table.frame if header not in table.headers]
    bounds = {header: found for header in headers if (found := _bounds(header))}
    if bounds and all(re.fullmatch("(?:19|20)[0-9]{2}", header) for header in bounds):
        raise InputError(
            f"{table.place}, column '{next(iter(bounds))}': looks like a year, not a length class. Give each "
            "year's months their own rows, with the columns 'year', 'month' and 'catch'."
        )
    if bounds:
        _check_others(table, [header for header in headers if header not in bounds])
    return {
        header: (low + high) / 2
        for header, (low, high) in bounds.items()
        if sum(low <= a and b <= high and a < b for a, b in bounds.values()) < 2
    }


def _check_others(table: Table, headers: list[str]) -> None:
    """The fish of a class whose header is not understood would be missing from every month."""
    numeric = [header for header in headers if any(map(is_number, table.frame[header].dropna()))]
    if problems := [
        f"{table.place}, column '{header}': looks like a length class that a spreadsheet turned into a date. "
        "Write it as '5 to 9'."
        for header in numeric
        if readings(header) or _is_day_and_month(header)
    ]:
        raise InputError(*problems)
    if numeric:
        table.warnings.append(
            f"{table.place}: did not use {', '.join(map(repr, numeric))}. Write a length class as 40-59."
        )


def _is_day_and_month(header: str) -> bool:
    """Such as 5-Sep or Oct-14."""
    return any(map(str.isdigit, header)) and month_of(re.sub(r"[\W\d]", "", header)) is not None


def midpoints(table: Table) -> pd.Series:
    lengths = table.frame["length"].dropna()
    bounds = lengths.map({text: _bounds(text) for text in lengths.unique()})
    if problems := [
        f"{table.at(row, 'length')}: '{text[:40]}' is not a length. Write a number, or a class such as 40-59."
        for row, text in lengths[bounds.isna()].items()
    ]:
        raise InputError(*problems)
    return bounds.map(sum).astype(float) / 2


def stack_classes(table: Table, classes: dict[str, float]) -> None:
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
    if unsampled := frame.index[~sampled].tolist():
        table.warnings.append(f"{table.place}: left out {list_rows(unsampled)} with no count in any class.")
    if blanks := counts[sampled].isna().to_numpy().sum():
        table.warnings.append(
            f"{table.place}: counted {counted(blanks, 'blank cell')} in sampled months as 0 fish."
        )
    kept = [role for role in (GROUP, "month", "label", "effort") if role in table]
    stacked = (
        frame[sampled].drop(columns="catch", errors="ignore").melt(kept, list(classes), "length", "catch")
    )
    table.frame = stacked.assign(length=stacked["length"].map(classes), catch=stacked["catch"].fillna(0))

"""Length frequencies as they are printed: a row for each length class, and a column for each month."""

from dataclasses import replace

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.fitting.catches.groups import GROUP
from ibmsim.fitting.catches.lengths import midpoints
from ibmsim.tables.cells import counted
from ibmsim.tables.dates import DateReader, month_of, readings
from ibmsim.tables.layout import TOTAL
from ibmsim.tables.numbers import is_number
from ibmsim.tables.reader import Column, Table, TableSource, read_table


def read_across(source: TableSource, roles: list[Column], headers: dict[str, str]) -> Table | None:
    """The long table that `read_monthly` gives, or None if this is not the layout."""
    look = read_table(source, [replace(r, required=False) for r in roles], headers=headers, others="text")
    others = [header for header in look.frame if header not in look.headers]
    dated = [header for header in others if month_of(header) or readings(header)]
    if "month" in look or "effort" in look or "length" not in look or len(dated) < 2:
        return None
    months = _months(dated, look.place)
    keys = [replace(role, missing="refuse") for role in roles if role.role in ("length", GROUP)]
    table = read_table(
        source,
        [*keys, *(Column(header, minimum=0, maximum=1e15, missing="keep") for header in dated)],
        headers={role.role: look.headers[role.role] for role in keys} | {header: header for header in dated},
    )
    table.refuse_repeats(
        ["length", GROUP], "Add the two together, or fit each sample apart with --by COLUMN."
    )
    table.frame["length"] = midpoints(table)
    if unused := [
        f"'{header}'"
        for header in others
        if header not in dated
        and not TOTAL.fullmatch(header)
        and any(map(is_number, look.frame[header].dropna()))
    ]:
        table.warnings.append(f"{table.place}: did not use {', '.join(unused)}. Write a month as 2024-03.")
    _stack_months(table, months)
    return table


def _months(headers: list[str], place: str) -> dict[str, pd.Period]:
    dates, _ = DateReader([headers]).read(headers, None, "")
    months: dict[str, pd.Period] = {}
    for header, date in zip(headers, dates, strict=True):
        year, number = month_of(header) or (None, 0)
        if year is None and pd.isna(date):
            raise InputError(
                f"{place}, column '{header}': leaves the month or the year in doubt. Write it as 2024-03."
            )
        month = pd.Period(date, "M") if year is None else pd.Period(year=year, month=number, freq="M")
        if month in months.values():
            raise InputError(f"{place}, column '{header}': is a second sample in {month}. Add them together.")
        months[header] = month
    return months


def _stack_months(table: Table, months: dict[str, pd.Period]) -> None:
    """A month with no count at all was not sampled."""
    group = [GROUP] if GROUP in table else []
    long = table.frame.melt([*group, "length"], list(months), "label", "catch")
    sampled = long.groupby([*group, "label"])["catch"].transform("count") > 0
    if blanks := int(long["catch"][sampled].isna().sum()):
        table.warnings.append(
            f"{table.place}: counted {counted(blanks, 'blank cell')} in sampled months as 0 fish."
        )
    if empty := len(long[~sampled].drop_duplicates([*group, "label"])):
        table.warnings.append(
            f"{table.place}: left out {counted(empty, 'month')} with no count in any class."
        )
    long = long[sampled]
    table.frame = long.assign(
        month=long["label"].map({header: month.ordinal for header, month in months.items()}),
        label=long["label"].map({header: str(month) for header, month in months.items()}),
        catch=long["catch"].fillna(0),
    )

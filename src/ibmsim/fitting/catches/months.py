"""Months as people write them, turned into running numbers."""

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.fitting.catches.groups import GROUP
from ibmsim.tables.dates import month_of
from ibmsim.tables.reader import Table


def number_months(table: Table) -> None:
    frame = table.frame
    if frame["month"].dtype.kind == "M":
        dates = frame["month"]
        frame["month"] = dates.dt.year.astype(int) * 12 + dates.dt.month - 1
        frame["label"] = dates.dt.strftime("%Y-%m")
        if (dates.groupby(samples(table)).nunique() > 1).any() and "length" in table:
            table.warnings.append(
                f"{table.place}: dates in the same calendar month were pooled as one sample."
            )
        days = dates.dt.day.groupby(samples(table)).mean()
        if days.max() - days.min() > 15:
            table.warnings.append(
                f"{table.place}: samples fall on day {days.min():.0f} of one month and day {days.max():.0f} "
                "of another, but were taken as whole months apart. Date each by the month it stands for."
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
        if "year" in table:
            _refuse_new_year(table, numbers, years)
        frame["month"] = years.astype(int) * 12 + numbers - 1
        frame["label"] = [f"{year:.0f}-{number:02}" for year, number in zip(years, numbers, strict=True)]
    elif years.notna().any() and "year" not in table:
        row = years.index[years.isna()][0]
        raise InputError(f"{table.at(row, 'month')}: has no year, as other months do. Write it as 2024-03.")
    else:
        _refuse_new_year(table, numbers, None)
        frame["label"], frame["month"] = frame["month"], numbers


def _refuse_new_year(table: Table, months: pd.Series, years: pd.Series | None) -> None:
    """Months that run into a new year would be sorted wrongly with no year, or with the cohort's."""
    if months.max() > 12:
        return
    keys = [table.frame.get(GROUP, 0 * months), 0 * months if years is None else years]
    for _, listed in months.groupby(keys):
        listed = listed.drop_duplicates()  # A table sorted by length class starts its months again.
        steps = listed.diff()
        wraps_once = (steps < 0).sum() == 1 and (steps > 0).any() and listed.iloc[-1] < listed.iloc[0]
        if wraps_once or (years is None and steps.min() < -6):
            raise InputError(
                f"{table.at(steps.idxmin(), 'month')}: comes after a later month, so the year may have "
                "changed. Give each month's calendar year, in a column 'year' or as 2024-03, or put the rows "
                "in order."
            )


def samples(table: Table) -> list[pd.Series]:
    """The keys of each group's months."""
    return [table.frame[role] for role in (GROUP, "month") if role in table]

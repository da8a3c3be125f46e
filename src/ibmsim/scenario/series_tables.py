"""A supply by date, and a rate's points, from a user's tables."""

import numpy as np

from ibmsim.errors import InputError
from ibmsim.scenario.linked import Reading
from ibmsim.scenario.model import LONGEST_HORIZON_DAYS
from ibmsim.scenario.reading import Document
from ibmsim.tables.reader import Column, read_table

_SUPPLY = (
    Column("date", "date", unique=True, missing="refuse"),
    Column("count", aliases=("arrivals", "counts", "eggs", "larvae", "supply"), minimum=0, missing="keep"),
)
_AXES = ("length", "age_days", "season")


def read_supply(reading: Reading) -> Document:
    """A count for every morning from the first to the last."""
    table = read_table(reading.source, _SUPPLY, headers=reading.link.columns, name="supply")
    table.require_rows(1, "a row for each morning")
    frame = table.frame.sort_values("date")
    dates, counts = frame["date"].to_numpy().astype("datetime64[D]"), frame["count"].to_numpy(dtype=float)
    every = np.arange(dates[0], dates[-1] + np.timedelta64(1, "D"))
    if len(every) > LONGEST_HORIZON_DAYS:
        raise InputError(f"{table.place}: runs from {dates[0]} to {dates[-1]}. Check these two dates.")
    days = (dates - dates[0]).astype(int)
    filled = np.full(len(every), np.nan)
    filled[days] = counts
    gaps = np.isnan(filled)
    if gaps.all():
        raise InputError(f"{table.place}: has no counts. Fill in the column '{table.headers['count']}'.")
    reading.warnings += table.warnings
    if gaps.any():
        listed = ", ".join(map(str, every[gaps][:4])) + (", …" if gaps.sum() > 4 else "")
        lack = f"{table.place}: has no count for {gaps.sum()} of its {len(every)} mornings ({listed})."
        if reading.link.missing == "refuse":
            raise InputError(
                f'{lack} Add them, or say what they are with supply.missing = "zero" or "interpolate".'
            )
        zero = reading.link.missing == "zero"
        filled[gaps] = 0 if zero else np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), filled[~gaps])
        reading.warnings.append(f"{lack} They were {'taken as zero' if zero else 'interpolated'}.")
    return {"dates": [str(date) for date in every], "counts": filled.tolist()}


def read_rate(reading: Reading) -> Document:
    rate = reading.place.rpartition(".")[2]
    columns = [Column(axis, required=False, missing="refuse") for axis in _AXES]
    columns.append(Column("value", aliases=("values", rate), missing="refuse"))
    table = read_table(reading.source, columns, headers=reading.link.columns, name=reading.place)
    table.require_rows(2, "two points make a line")
    axes = [axis for axis in _AXES if axis in table]
    if ("length" in axes) == ("age_days" in axes):
        raise InputError(
            f"{table.place}: needs one column 'length' or 'age_days', and not both. "
            "Rename a column, or name it with --column length=HEADER."
        )
    frame = table.frame
    if (repeats := frame.index[frame.duplicated(axes)]).size:
        raise InputError(*(f"{table.at(row, axes[0])}: repeats a point. Keep one." for row in repeats))
    reading.warnings += table.warnings
    if "season" not in axes:
        frame = frame.sort_values(axes[0])
        return {axes[0]: frame[axes[0]].tolist(), "values": frame["value"].tolist()}
    grid = frame.pivot(index="season", columns=axes[0], values="value")
    if grid.isna().any(axis=None):
        raise InputError(f"{table.place}: its seasons have different points. Give each the same {axes[0]}s.")
    return {axes[0]: grid.columns.tolist(), "season": grid.index.tolist(), "values": grid.to_numpy().tolist()}

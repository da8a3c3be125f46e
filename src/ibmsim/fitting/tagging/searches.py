"""A table of survival, in either layout: an interval to a row, or a search for one fish to a row."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.errors import InputError
from ibmsim.fitting.tagging import records
from ibmsim.fitting.tagging.captures import LENGTH_1, LENGTH_2
from ibmsim.fitting.tagging.units import check_changes, check_histories, check_units
from ibmsim.tables.reader import Column, Table, TableSource

_COLUMNS = (
    replace(records.LENGTH, aliases=(*records.LENGTH.aliases, "length_1", *LENGTH_1.aliases)),
    LENGTH_2,
    Column("seen", "text", aliases=("alive", "survived", "resighted")),
    records.TAG,
    *records.SPANS,
    *records.CLOCKS,
)


@dataclass(frozen=True)
class Intervals:
    """One row of `table` for each interval, sorted by fish and time."""

    table: Table
    fish: Ints
    days: Floats
    seen: Array
    last_length: Floats
    """The fish's latest measured length when the interval began."""
    since_measured: Floats
    """The days from that measurement to the start of the interval."""
    end_length: Floats
    """The length measured at the end, or NaN."""
    start_day: Floats | None = None


def read_intervals(
    source: TableSource, headers: Mapping[str, str] | None, *, per_days: float, trust_lengths: bool
) -> Intervals:
    """Read and check either layout."""

    def needed(table: Table) -> tuple[str, ...]:
        spans = records.span_roles(table)
        return ("length", "seen", *(("tag",) if _is_history(table) else spans if len(spans) > 1 else ()))

    table = records.read_records(source, _COLUMNS, headers, needed)
    records.read_yes_no(table, "seen")
    if table.frame["seen"].isna().any() and not (table.frame["seen"] == 0).any():
        raise InputError(
            f"{table.place}, column '{table.headers['seen']}': has blanks, and never says that a fish was "
            "not found. Write 0 for a failed search, and leave blank only the searches that were not made."
        )
    if _is_history(table):
        return _from_searches(table, trust_lengths)
    if not _has_spans(table):
        table.frame["days"], table.headers["days"] = float(per_days), "days"
        table.warnings.append(
            f"{table.place}: has no days or dates, so every interval was taken as {per_days:g} days. "
            "If they differ, name the column with --column days=HEADER."
        )
    return _from_intervals(table, trust_lengths)


def _has_spans(table: Table) -> bool:
    return any(column.role in table for column in records.SPANS)


def _is_history(table: Table) -> bool:
    return records.clock_of(table) in table and not _has_spans(table)


def _from_intervals(table: Table, trust_lengths: bool) -> Intervals:
    records.drop_blank(table, "length", "seen")
    records.read_spans(table)
    length, seen = records.numbers(table, "length"), records.numbers(table, "seen") > 0
    end_length = records.numbers(table, "length_2") if "length_2" in table else np.full(len(length), np.nan)
    if not trust_lengths:
        check_units(table, "length", "length_2")
        if "length_2" in table:
            check_changes(table, length, "length_2")
    if "tag" in table:
        in_order = table.frame.assign(lost=~seen)
        if when := next((role for role in ("date_1", "date", "day") if role in table), None):
            in_order = in_order.sort_values(when, kind="stable")
        early = in_order["lost"] & in_order["tag"].notna() & in_order.duplicated("tag", keep="last")
        records.refuse(
            table,
            early.reindex(table.frame.index).to_numpy(),
            "seen",
            "this fish is lost here but has a later row. If fish can be missed, give one search to a row, "
            "with tag, date, length and seen.",
        )
    days = records.numbers(table, "days")
    return Intervals(table, np.arange(len(days)), days, seen, length, np.zeros(len(days)), end_length)


def _from_searches(table: Table, trust_lengths: bool) -> Intervals:
    frame = table.frame
    frame["seen"] = frame["seen"].mask(frame["seen"].isna() & frame["length"].notna(), 1.0)
    records.drop_blank(table, "tag", records.clock_of(table), "seen")
    table.require_rows(2, "a fish must be released and searched for")
    records.refuse(
        table,
        ((table.frame["seen"] == 0) & table.frame["length"].notna()).to_numpy(),
        "length",
        "a fish that was not seen has a length. Leave it blank or, if the row is an interval that began at "
        "this length, add the column 'days'.",
    )
    fish, _, day = records.sort_histories(table)
    if not trust_lengths:
        check_histories(table, fish)
    length, seen = records.numbers(table, "length"), records.numbers(table, "seen") > 0
    latest = pd.DataFrame({"length": length, "day": day + 0 * length}).groupby(fish).ffill().to_numpy()
    unmeasured, frame = np.isnan(latest[:, 0]), table.frame
    records.leave_out(table, unmeasured, "from before the fish was first measured")
    start = np.flatnonzero((np.diff(fish) == 0) & ~unmeasured[:-1])
    return Intervals(
        replace(table, frame=frame.iloc[start + 1]),
        fish[start],
        np.diff(day)[start],
        seen[start + 1],
        latest[start, 0],
        day[start] - latest[start, 1],
        length[start + 1],
        day[start],
    )

"""A table of measured fish, in either layout: a recapture to a row, or a measurement to a row."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.fitting.tagging import records
from ibmsim.fitting.tagging.units import check_changes, check_histories, check_units
from ibmsim.tables.reader import Table, TableSource

LENGTH_1 = records.length_column("length_1", "l1", "release_length")
LENGTH_2 = records.length_column("length_2", "l2", "recapture_length")
_COLUMNS = (LENGTH_1, LENGTH_2, records.LENGTH, records.TAG, *records.SPANS, *records.CLOCKS)


@dataclass(frozen=True)
class Histories:
    """Every measurement, sorted by fish and day."""

    fish: Ints
    day: Floats
    length: Floats
    tags: Array
    first_times: dict[str, Array]
    """Each fish's `first_date` or `first_day`, where the table has a clock."""


@dataclass(frozen=True)
class Captures:
    """`pairs` has length_1, length_2 and days, in the order of the histories."""

    pairs: Table
    fish_of_pair: Ints
    measurements: Histories | None = None

    @property
    def increments(self) -> tuple[Floats, Floats, Floats]:
        """The first lengths, the second lengths and the days between."""
        first, second, days = (records.numbers(self.pairs, role) for role in ("length_1", "length_2", "days"))
        return first, second, days

    def histories(self) -> Histories:
        """The measurements. Recaptures of one fish are joined end to end."""
        if self.measurements is not None:
            return self.measurements
        (first, second, days), fish = self.increments, self.fish_of_pair
        again = np.diff(fish, prepend=-1) == 0
        records.refuse(
            self.pairs,
            again & (first != np.roll(second, 1)),
            "length_1",
            "is not this fish's length at its recapture before, so its rows cannot be joined. "
            "Put them in order, or give one measurement to a row, with tag, date and length.",
        )
        starts, elapsed = np.flatnonzero(~again), np.cumsum(days)
        frame = self.pairs.frame
        return Histories(
            np.insert(fish, starts, fish[starts]),
            np.insert(elapsed - (elapsed - days)[starts][fish], starts, 0),
            np.insert(second, starts, first[starts]),
            np.asarray(frame["tag"] if "tag" in frame else "row " + frame.index.astype(str))[starts],
            {},
        )


def read_captures(source: TableSource, headers: Mapping[str, str] | None, *, trust_lengths: bool) -> Captures:
    """Read and check either layout."""

    def needed(table: Table) -> tuple[str, ...]:
        if _is_paired(table):
            return ("length_1", "length_2", *records.span_roles(table))
        return ("tag", records.clock_of(table), "length")

    table = records.read_records(source, _COLUMNS, headers, needed)
    return (_from_pairs if _is_paired(table) else _from_measurements)(table, trust_lengths)


def _is_paired(table: Table) -> bool:
    return "length_1" in table or "length_2" in table or "length" not in table


def _from_pairs(table: Table, trust_lengths: bool) -> Captures:
    records.drop_blank(table, "length_1", "length_2")
    records.read_spans(table)
    if not trust_lengths:
        check_units(table, "length_1", "length_2")
        check_changes(table, records.numbers(table, "length_1"), "length_2")
    if "tag" not in table:
        return Captures(table, np.arange(len(table.frame)))
    table.frame["tag"] = table.frame["tag"].fillna("row " + table.frame.index.to_series().astype(str))
    fish = records.number_groups(table)[0]
    order = np.argsort(fish, kind="stable")
    table.frame = table.frame.iloc[order]
    return Captures(table, fish[order])


def _from_measurements(table: Table, trust_lengths: bool) -> Captures:
    clock = records.clock_of(table)
    # A search that found no fish has no length, and is no fault.
    table.frame = table.frame[table.frame["length"].notna()]
    records.drop_blank(table, "tag", clock)
    table.require_rows(2, "a fish must be measured twice")
    fish, tags, day = records.sort_histories(table)
    if not trust_lengths:
        check_histories(table, fish)
    length, before = records.numbers(table, "length"), np.flatnonzero(np.diff(fish) == 0)
    pairs = table.frame.iloc[before + 1].assign(
        length_1=length[before], length_2=length[before + 1], days=np.diff(day)[before]
    )
    first_times = {f"first_{clock}": table.frame[clock].to_numpy()[np.diff(fish, prepend=-1) > 0]}
    return Captures(
        replace(table, frame=pairs), fish[before], Histories(fish, day, length, tags, first_times)
    )

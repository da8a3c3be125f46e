"""Settled fish that do not affect one another. They live in parcels, on any thread, in flat memory."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Array
from ibmsim.engine.drifters import Drifters, give_ids, parcels
from ibmsim.engine.layout import Books
from ibmsim.engine.records import PATCH_TALLIES, books_of
from ibmsim.engine.rows import count_cohorts, fish_rows
from ibmsim.engine.setting import Setting
from ibmsim.engine.solitary import Lived, live_out
from ibmsim.tallies import FishRows

FISH_IN_A_PARCEL = 2**15


class _Parcel(NamedTuple):
    settlers: Drifters
    share_done: float
    """Of the settlers known so far, once this parcel is done."""


def run_apart(setting: Setting, settlers: Iterable[Drifters]) -> None:
    tallies, plan, lag_bins = setting.tallies, setting.plan, setting.lag_bins

    def live(parcel: _Parcel) -> tuple[_Parcel, Array, Books, Lived, FishRows | None]:
        patch, fish = int(parcel.settlers["patch"][0]), setting.new_fish(parcel.settlers)
        books = books_of(tallies, patch, lag_bins)
        books = books._replace(**{name: np.zeros_like(getattr(books, name)) for name in PATCH_TALLIES})
        lived = live_out(plan, setting.luck, patch, fish, books)
        rows = fish_rows(plan, fish, patch, lived.values) if setting.record else None
        return parcel, fish, books, lived, rows

    for parcel, fish, books, lived, rows in setting.workers.map(live, _parcels(settlers)):
        patch = parcel.settlers["patch"][0]
        for name in PATCH_TALLIES:
            getattr(tallies, name)[patch] += getattr(books, name)
        tallies.spawners[patch] += lived.spawners
        tallies.fish_days += lived.fish_days
        count_cohorts(tallies.cohort_abundance, fish)
        if setting.record and rows:
            setting.record(rows)
        setting.progress(parcel.share_done)


def _parcels(batches: Iterable[Drifters]) -> Iterator[_Parcel]:
    """Each of one patch."""
    done = 0
    for settlers in batches:
        known = give_ids(settlers, done)
        settlers = settlers.take(np.argsort(settlers["patch"], kind="stable"))
        for in_patch in np.split(settlers, np.flatnonzero(np.diff(settlers["patch"])) + 1):
            for some in parcels(in_patch, FISH_IN_A_PARCEL):
                done += int(some["count"].sum())
                yield _Parcel(some, done / known)

"""Settled fish that do not affect one another. They live in parcels, on any thread, in flat memory."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ibmsim.engine.constants import fish_values
from ibmsim.engine.drifters import Drifters, parcels
from ibmsim.engine.rows import count_cohorts, fish_rows
from ibmsim.engine.setting import Setting
from ibmsim.engine.shoal import PATCH_TALLIES, Shoal, books_of, new_fish
from ibmsim.tallies import FishRows

FISH_IN_A_PARCEL = 2**15


class _Parcel(NamedTuple):
    settlers: Drifters
    first_id: int
    share_done: float
    """Of the settlers known so far, once this parcel is done."""


def run_apart(setting: Setting, settlers: Iterable[Drifters]) -> None:
    scenario, tallies, plan, lag_bins = setting.scenario, setting.tallies, setting.plan, setting.lag_bins

    def live_out(parcel: _Parcel) -> tuple[_Parcel, Shoal, FishRows | None]:
        patch, fish = int(parcel.settlers["patch"][0]), new_fish(parcel.settlers, parcel.first_id)
        values = fish_values(scenario, setting.luck, fish["address"], patch)
        own = plan.own_constants(values, len(fish))
        books = books_of(tallies, patch, lag_bins)
        blank = books._replace(**{name: np.zeros_like(getattr(books, name)) for name in PATCH_TALLIES})
        shoal = Shoal(plan.habitats[patch], setting.luck, blank, len(own))
        shoal.live(shoal.admit(fish, own), int(fish["settled_day"][0]), scenario.horizon_days, final=True)
        return parcel, shoal, fish_rows(plan, fish, patch, values) if setting.record else None

    for parcel, shoal, rows in setting.workers.map(live_out, _parcels(settlers)):
        patch = parcel.settlers["patch"][0]
        for name in PATCH_TALLIES:
            getattr(tallies, name)[patch] += getattr(shoal.books, name)
        tallies.spawners[patch] += shoal.count("spawners")
        tallies.fish_days += shoal.count("fish_days")
        count_cohorts(tallies.cohort_abundance, shoal.waters.fish)
        if setting.record and rows:
            setting.record(rows)
        setting.progress(parcel.share_done)


def _parcels(batches: Iterable[Drifters]) -> Iterator[_Parcel]:
    """Each of one patch, in order of settlement."""
    first_id = 0
    for settlers in batches:
        known = first_id + int(settlers["count"].sum())
        settlers = settlers.take(np.lexsort((settlers["time"], settlers["patch"])))
        for in_patch in np.split(settlers, np.flatnonzero(np.diff(settlers["patch"])) + 1):
            for some in parcels(in_patch, FISH_IN_A_PARCEL):
                count = int(some["count"].sum())
                yield _Parcel(some, first_id, (first_id + count) / known)
                first_id += count

"""Blank records for new fish, and the books that the kernels keep."""

import numpy as np

from ibmsim.biology.arrays import Array, Ints
from ibmsim.engine.drifters import Drifters, addresses_of, nearest_dawn
from ibmsim.engine.kernels.settling import enrol
from ibmsim.engine.layout import FISH, Books
from ibmsim.engine.luck import Luck, Process
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Tallies

PATCH_TALLIES = tuple(name for name in Books._fields if name not in ("first_day", "lag_bins"))


def new_fish(scenario: Scenario, luck: Luck, settlers: Drifters, batches: int = 0) -> Array:
    """A record for each settler, with its sex and the hazard that it can bear."""
    addresses, share = addresses_of(settlers), scenario.start.breeder_share(scenario.values())
    breeders = luck.uniforms(addresses, Process.SEX) < share if share < 1 else np.ones(len(addresses), bool)
    reserves, days = luck.thresholds(addresses, Process.LIFE), nearest_dawn(settlers["time"])
    fish = np.zeros(len(addresses), FISH)
    enrol(settlers, days, reserves, breeders, max(batches, 1), scenario.horizon_days, fish)
    return fish


def runs_of(values: Ints) -> Ints:
    """Each value, beside the number of places for which it lasts from there."""
    ends = np.append(np.flatnonzero(np.diff(values)) + 1, len(values))
    return np.column_stack([values, np.repeat(ends, np.diff(ends, prepend=0)) - np.arange(len(values))])


def books_of(tallies: Tallies, patch: int, lag_bins: Ints) -> Books:
    return Books(0, lag_bins=lag_bins, **{name: getattr(tallies, name)[patch] for name in PATCH_TALLIES})


def scrap_books(stages: int, first_day: int, last_dawn: int) -> Books:
    """For days whose tallies nobody reads."""
    days, none = last_dawn - first_day + 1, np.zeros(0, np.int64)
    by_stage, by_day = np.zeros((stages, days), np.int64), np.zeros(days, np.int64)
    return Books(
        first_day, by_stage, by_day, by_stage, by_stage, by_day, by_day, np.zeros(days),
        none, none, np.zeros(0), np.zeros(0), none, np.zeros((0, 0)), none.reshape(0, 2),
    )  # fmt: skip

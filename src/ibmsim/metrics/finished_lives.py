"""Lifetime output in a population, from the recruits that settled early enough to have lived their lives."""

import math

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.estimate import ROUGH_ABOVE, Estimate, counted_error, quotient
from ibmsim.metrics.pool import Pool
from ibmsim.tallies import Fate, FishRows

_PERIODS = 32
_MOST_EGGS_OF_THE_LIVING = 0.01
_STRAGGLERS = 5
"""So few living fish move a patch's mean by less than chance does."""


class FinishedLives:
    columns = ("eggs", "breeder", "patch", "settled_day", "end_day", "fate")

    def __init__(self, pool: Pool, burn_in_days: int) -> None:
        self._first, self._days = max(burn_in_days, 1), max(pool.days_run - max(burn_in_days, 1), 1)
        self._sums = np.zeros((5, _PERIODS, len(pool.scenario.patches)))
        """By period of settlement and patch: fish, eggs, squares of eggs, the living, and their eggs."""
        self._by_life = np.zeros((2, _PERIODS))
        """The dead and their eggs, by the whole periods that they lived."""

    def add(self, rows: FishRows) -> None:
        days = rows["settled_day"].astype(np.int64) - self._first
        counted = np.flatnonzero((rows["breeder"] > 0) & (days >= 0) & (days < self._days))
        cells = days[counted] * _PERIODS // self._days * self._sums.shape[2] + rows["patch"][counted]
        eggs, living = rows["eggs"][counted], rows["fate"][counted] == Fate.ALIVE
        for sums, weight in zip(self._sums, (None, eggs, eggs**2, living, eggs * living), strict=True):
            sums += np.bincount(cells, weight, sums.size).reshape(sums.shape)
        lived = (rows["end_day"][counted] - self._first - days[counted]) * _PERIODS // self._days
        for sums, weight in zip(self._by_life, (~living, eggs * ~living), strict=True):
            sums += np.bincount(np.minimum(lived, _PERIODS - 1), weight, _PERIODS)

    def by_patch(self) -> tuple[Floats, Floats] | None:
        """Eggs per settler and the variance of their log, or None if the run ended too soon to show them."""
        fish, eggs, squares, living, living_eggs = np.cumsum(self._sums, axis=1)
        # A living fish may have yet to spawn, so it also counts for what the dead that got as old had.
        as_old, their_eggs = np.cumsum(self._by_life[:, ::-1], axis=1)
        promised = np.cumsum(self._sums[3].sum(axis=1) * quotient(their_eggs, as_old, 0))
        unfinished = quotient(np.maximum(living_eggs.sum(axis=1), promised), eggs.sum(axis=1), 1)
        # Fish live longer in some patches, such as reserves.
        lagging = (living > _STRAGGLERS) & (living_eggs > _MOST_EGGS_OF_THE_LIVING * eggs)
        finished = np.flatnonzero((unfinished <= _MOST_EGGS_OF_THE_LIVING) & ~lagging.any(axis=1))
        if not len(finished):
            return None
        fish, eggs, squares = (each[finished[-1]] for each in (fish, eggs, squares))
        spread = np.maximum(quotient(squares * fish, eggs**2) - 1, 0)
        return quotient(eggs, fish), quotient(spread, np.maximum(fish - 1, 0))


def mean_lep(lep: Floats, variances: Floats) -> Estimate:
    """Its error allows for the eggs that the last of these recruits had still to spawn."""
    known = np.isfinite(lep)
    sd = math.hypot(math.sqrt(np.nansum(lep**2 * variances)) / lep[known].sum(), _MOST_EGGS_OF_THE_LIVING / 2)
    return Estimate(float(lep[known].mean()), counted_error(sd, lep[known].sum()), rough=sd > ROUGH_ABOVE)

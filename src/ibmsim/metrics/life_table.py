"""Survivorship by age since settlement, by Kaplan and Meier, for all patches together."""

import math

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.crowding import damped_sums, feedback_by_age, still_to_come
from ibmsim.metrics.estimate import Error, Estimate, counted_error, quotient, wilson
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.reduction import MOST_ROWS, Columns, thinned
from ibmsim.metrics.survival import EarlyLife

_DAILY_ROWS = 1_500
_FEWEST_FOR_A_MEAN = 30


def _at_dawn(ended: Floats, censored: Floats) -> Floats:
    return np.cumsum((ended + censored)[..., ::-1], axis=-1)[..., ::-1]


class LifeTable:
    """Needs at least one settler."""

    def __init__(self, pool: Pool, early: EarlyLife) -> None:
        self.pool = pool
        ended, censored = (pool.groups[name].sum(axis=0) for name in ("ended_by_age", "censored_by_age"))
        ages = slice(int(np.flatnonzero(ended + censored)[-1]) + 1)
        self.ended, self.censored = ended[ages], censored[ages]
        self.alive = _at_dawn(self.ended, self.censored)
        self.at_risk = self.alive - self.censored
        self.dying = quotient(self.ended, self.at_risk, 0)
        self.survivorship = np.cumprod(np.append(1, 1 - self.dying[:-1]))
        self.eggs = pool.total.eggs_by_age.sum(axis=0)[ages]
        self._greenwood = quotient(self.dying, self.at_risk - self.ended, 0)
        """Each day's part of the variance of the log of survivorship."""
        feedback = np.zeros(len(ended)) if pool.by_replicate else feedback_by_age(pool)
        self.errors_too_wide = feedback is None
        self.feedback = np.zeros(len(self.alive)) if feedback is None else feedback[ages]
        self._taken_back = -np.expm1(self.feedback - np.cumsum(self.feedback))
        """The share of a change in settlers that crowding has undone by each age."""
        weights = quotient(early.settlers, early.settlers.sum(), 0)
        self.settlers_error = early.supply_error() + early.settling_error(weights)

    def crowding_error(self, amounts: Floats) -> Error:
        """What chance in the number of settlers does, through crowding, to a sum over ages per settler."""
        return self.settlers_error * -float(quotient(amounts @ self._taken_back, amounts.sum(), 0))

    def variance_from_deaths(self, amounts: Floats) -> tuple[float, float]:
        """The relative variance that deaths give a sum over ages: without crowding, and with it."""
        shares = amounts / amounts.sum()
        free, crowded = (still_to_come(shares, each) for each in (0 * self.feedback, self.feedback))
        return float(self._greenwood @ free**2), float(self._greenwood @ crowded**2)

    def mean_life(self) -> Estimate:
        """A death falls at mid-day on average, but a fish that outlives its stages sees the day out."""
        mean = float(self.survivorship @ np.where(self.at_risk > 0, 1 - self.dying / 2, 0))
        mean += float(self.pool.total.outlived.sum()) / self.alive[0] / 2
        if self.pool.by_replicate:
            return Estimate(mean, Error(self._replicate_parts() @ self.survivorship / mean))
        sd = math.sqrt(self.variance_from_deaths(self.survivorship)[1]) * self.survivorship.sum() / mean
        error = counted_error(sd, self.alive.sum()) + self.crowding_error(self.survivorship)
        rough = bool(0 < self.ended.sum() < _FEWEST_FOR_A_MEAN)
        return Estimate(mean, error if error.sd else None, rough)

    def columns(self) -> Columns:
        """Daily at first, and then evenly spaced. Rates are means over the days up to the next row."""
        count = len(self.alive)
        daily = min(count - 1, _DAILY_ROWS)
        ages = np.append(np.arange(daily), daily + thinned(count - daily, MOST_ROWS - _DAILY_ROWS))
        share, at_risk = self.survivorship[ages], np.add.reduceat(self.at_risk, ages)
        se = share * np.sqrt(self._log_variances()[ages])
        low, high = wilson(share, np.where(se > 0, quotient(share * (1 - share), se**2), self.alive[ages]))
        staying = 1 - quotient(np.add.reduceat(self.ended, ages), at_risk)
        breeding = quotient(self.pool.total.batch_breeders.sum(dtype=float), self.alive[0])
        return {
            "age_days": ages,
            "alive": self.alive[ages],
            "survivorship": share,
            "survivorship_se": se,
            "survivorship_low": np.where(ages > 0, low, 1),
            "survivorship_high": high,
            "daily_survival": staying,
            "daily_survival_se": np.sqrt(quotient(staying * (1 - staying), at_risk)),
            "eggs_per_day": quotient(np.add.reduceat(self.eggs, ages), at_risk * breeding),
        }

    def abundance_variances(self) -> Floats:
        """Of the log of the number alive at each age, which also has the chance in the number of settlers."""
        return np.asarray(self._log_variances() + self.settlers_error.sd**2 * (1 - 2 * self._taken_back))

    def _log_variances(self) -> Floats:
        if self.pool.by_replicate:
            parts = self._replicate_parts()
            return np.asarray((parts**2).sum(axis=0) * len(parts) / (len(parts) - 1))
        # A day's deaths are damped for about half of that day.
        summed = damped_sums(self._greenwood * np.exp(-self.feedback), 2 * self.feedback)
        return np.asarray(np.append(0, summed[:-1]) + (self.settlers_error.sd * self._taken_back) ** 2)

    def _replicate_parts(self) -> Floats:
        """Each group's part of the deviation in the log of survivorship."""
        ages = len(self.alive)
        ended, censored = (self.pool.groups[name][:, :ages] for name in ("ended_by_age", "censored_by_age"))
        surplus = (_at_dawn(ended, censored) - censored) * self.dying - ended
        daily = quotient(surplus, self.at_risk - self.ended, 0)
        return np.cumsum(daily, axis=1) - daily

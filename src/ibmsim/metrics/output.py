"""Lifetime output, and the growth that it would give: R0, λ and the generation time.

Each is a smooth function of the eggs by patch and lag, so its derivatives turn the batches into its error.
"""

import math
from functools import cached_property

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.biology.persistence import network
from ibmsim.biology.renewal import Renewal, renewal
from ibmsim.metrics.estimate import ROUGH_ABOVE, UNSEEN, Error, Estimate, quotient
from ibmsim.metrics.horizon import Unseen
from ibmsim.metrics.life_table import LifeTable
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.survival import EarlyLife
from ibmsim.tallies import lag_bin_starts
from ibmsim.theory.early import SkippedStages

FEWEST_SPAWNERS = 30
_MOST_PATCHES_MISSED = 0.01


class Output:
    """Needs at least one egg."""

    def __init__(self, pool: Pool, early: EarlyLife, life: LifeTable, skipped: SkippedStages) -> None:
        self.pool, self.early, self.life, self.skipped = pool, early, life, skipped
        scenario = pool.scenario
        self._batch_breeders, self._batch_eggs = pool.batches("batch_breeders"), pool.batches("batch_eggs")
        self.breeders, self._eggs = self._batch_breeders.sum(axis=1), self._batch_eggs.sum(axis=1)
        self.lep = quotient(self._eggs.sum(axis=1), self.breeders, 0)
        counted = quotient(early.settlers, early.arrivals, 0) if early.counts_settlement else 1
        self.settling = counted * skipped.settlement_survival * skipped.unharvested
        """Settlers per arrival, by patch."""
        self.pelagic_survival = early.pelagic_survival * skipped.egg_survival * skipped.larval_survival
        self.chances = scenario.connectivity()
        self._per_egg = quotient(self.pelagic_survival * pool.breeder_share * self.settling, self.breeders, 0)
        """What one tallied egg adds to the offspring of an arrival."""
        self.spawners = float(pool.total.spawners.sum(dtype=float))
        self.missed_patches = int(
            ((self.breeders == 0) & self.chances.any(axis=0) & (skipped.unharvested > 0)).sum()
        )
        self._bins = lag_bin_starts(scenario.horizon_days)
        daily = any(
            stage.reproduction and not stage.reproduction.interval_days for stage in scenario.settled_stages
        )
        self._days = np.arange(scenario.horizon_days + 1) + 0.5 * daily + skipped.days
        self._damping = self._damping_by_crowds()

    def mean_lep(self) -> Estimate:
        """Every patch that had settlers counts alike."""
        return self._weighted(self.breeders > 0, self.lep, per_arrival=False)

    def lifetime_eggs(self) -> Estimate:
        arrivals = (
            self.early.arrivals if self.early.counts_settlement else self.pool.total.entered[:, 0].sum(axis=1)
        )
        return self._weighted(arrivals * 1.0, self.lep * self.settling, per_arrival=True)

    def lep_errors(self) -> Floats:
        """The relative standard error of each patch's eggs per settler."""
        eggs = self._batch_eggs.sum(axis=2)
        parts = quotient(eggs - self.lep[:, None] * self._batch_breeders, eggs.sum(axis=1, keepdims=True))
        variances = (parts**2).sum(axis=1) * parts.shape[1] / (parts.shape[1] - 1) * self._damping**2
        return np.where(
            self.breeders > 1, np.sqrt(variances + self.life.crowding_error(self.life.eggs).sd ** 2), np.nan
        )

    @cached_property
    def renewal(self) -> Renewal:
        return renewal(self._days, self.pool.total.eggs_by_lag * self._per_egg[:, None], self.chances)

    @cached_property
    def r0(self) -> Estimate:
        if not self.renewal.r0:
            possible = self.pelagic_survival and network(np.ones(len(self.lep)), self.chances)[0]
            return Estimate(0.0, rough=bool(possible))
        return self._estimate(
            self.renewal.r0, self._growth_error(self._r0_slopes), rough=self.patches_too_noisy
        )

    def growth(self, unseen: Unseen) -> tuple[Estimate, Estimate]:
        """λ and the generation time."""
        rate, generation, r0 = self.renewal.rate_per_day, self.renewal.generation_days, self.renewal.r0
        period = self.pool.scenario.lambda_days
        if not abs(rate * period) < 700:
            return Estimate(None), Estimate(None)
        some = self.pool.total.eggs_by_lag.any(axis=0)
        exponents = np.where(some, -rate * self._days, -np.inf)
        discounts = np.exp(exponents - exponents.max())
        slopes = (self.renewal.rate_weights * self._per_egg)[:, None] * self._bin_means(discounts)
        mean_age = float(
            quotient(
                (self.renewal.rate_weights * self._per_egg)
                @ self.pool.total.eggs_by_lag
                @ (discounts * self._days),
                (slopes * self._eggs).sum(),
            )
        )
        slopes /= (slopes * self._eggs).sum()
        discounted = self._growth_error(slopes) + Error(counted={UNSEEN: unseen.discounted})
        rough = self.r0.rough or discounted.sd > ROUGH_ABOVE
        if abs(math.log(r0)) > 1e-4:
            error = self._growth_error(self._r0_slopes / math.log(r0) - slopes / (mean_age * rate))
            late = unseen.plain / math.log(r0) - unseen.discounted / (mean_age * rate)
        else:  # The generation time is then the parents' mean age.
            error = self._growth_error(self._r0_slopes * (self._bin_means(self._days) / generation - 1))
            late = 0.0
        # Crowding takes back chance in how many eggs there are, and hardly in when they come.
        error = Error(error.batches / self._damping, error.counted | {UNSEEN: late})
        return (
            Estimate(math.exp(rate * period), discounted * (period / mean_age), rough),
            Estimate(generation, error, rough),
        )

    @cached_property
    def patches_too_noisy(self) -> bool:
        """The largest eigenvalue of noisy patches is too large. Halves of the fish show by how much."""
        if (self.chances == self.chances[0]).all():
            return False
        offspring, halves = self._per_egg * self.breeders, []
        for half in (slice(0, None, 2), slice(1, None, 2)):
            lep = quotient(
                self._batch_eggs[:, half].sum(axis=(1, 2)), self._batch_breeders[:, half].sum(axis=1), 0
            )
            halves.append(network(offspring * lep, self.chances)[0])
        return sum(halves) / 2 / self.renewal.r0 - 1 > max(self._growth_error(self._r0_slopes).sd, 1e-9)

    @cached_property
    def _r0_slopes(self) -> Floats:
        return (self.renewal.r0_weights * self._per_egg / self.renewal.r0)[:, None]

    def _bin_means(self, by_lag: Floats) -> Floats:
        return quotient(
            np.add.reduceat(self.pool.total.eggs_by_lag * by_lag, self._bins, axis=1), self._eggs, 0
        )

    def _weighted(self, weights: Floats, by_patch: Floats, *, per_arrival: bool) -> Estimate:
        value = float(weights @ by_patch / weights.sum())
        if not value:
            return Estimate(0.0, rough=True)
        shares = weights * by_patch / (weights @ by_patch)
        error = self._output_error(quotient(shares, self._eggs.sum(axis=1), 0)[:, None])
        return self._estimate(value, error + self.early.settling_error(shares) if per_arrival else error)

    def _estimate(self, value: float, error: Error, *, rough: bool = False) -> Estimate:
        missed = self.missed_patches > _MOST_PATCHES_MISSED * len(self.lep)
        return Estimate(
            value, error, rough or missed or error.sd > ROUGH_ABOVE or self.spawners < FEWEST_SPAWNERS
        )

    def _output_error(self, slopes: Floats) -> Error:
        """`slopes` are the derivatives of a figure's log by the eggs of each patch and bin of lag."""
        slopes = np.broadcast_to(slopes, self._eggs.shape)
        shares = (slopes * self._eggs).sum(axis=1)
        parts = np.einsum("pbl,pl->b", self._batch_eggs, slopes)
        parts -= quotient(shares, self.breeders, 0) @ self._batch_breeders
        return Error(parts * self._damping) + self.life.crowding_error(self.life.eggs) * float(shares.sum())

    def _growth_error(self, slopes: Floats) -> Error:
        """The same for a figure that also depends on survival to settlement."""
        shares = (slopes * self._eggs).sum(axis=1)
        early = self.early.settling_error(shares) + self.early.pelagic_error * float(shares.sum())
        return self._output_error(slopes) + early

    def _damping_by_crowds(self) -> float:
        """Batches spread as independent fish would, but crowding takes back some of the luck in deaths."""
        if not self.life.feedback.any():
            return 1.0
        free, crowded = self.life.variance_from_deaths(self.life.eggs)
        eggs, breeders = self._batch_eggs.sum(axis=(0, 2)), self._batch_breeders.sum(axis=0)
        seen = Error(eggs / eggs.sum() - breeders / breeders.sum()).batch_variance
        return math.sqrt(
            1 - (free - crowded) / max(seen, free / self.pool.breeder_share, 1e-300) * (1 - 1e-9)
        )

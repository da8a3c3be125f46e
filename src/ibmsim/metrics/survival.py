"""Counted survival through the early stages, and the fate of every fish."""

import math
from dataclasses import replace

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.estimate import Error, Estimate, Share, binomial, counted_error, quotient, ratio_error
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.reduction import Columns, Reduction
from ibmsim.scenario.life import ONE, Pelagic
from ibmsim.scenario.reach import extreme_fish
from ibmsim.tallies import PELAGIC_STAGES

_START_STAGES = (*PELAGIC_STAGES, "arrival", "settled")


class EarlyLife:
    """The stages before life on the reef that this run simulated."""

    def __init__(self, pool: Pool) -> None:
        self.pool, scenario, groups = pool, pool.scenario, pool.groups
        first = 0 if scenario.population else _START_STAGES.index(scenario.start.stage)
        self.shares: dict[str, Share] = {}
        for number, (name, stage) in enumerate(
            [("egg_survival", scenario.egg), ("larval_survival", scenario.larva)]
        ):
            if stage and number >= first:
                self.shares[name] = self._share(
                    groups["pelagic_left"][:, number], groups["pelagic_entered"][:, number]
                )
        if not pool.by_replicate:
            self._allow_for_years()
        self.pelagic_survival = math.prod(share.value or 0.0 for share in self.shares.values())
        self.pelagic_error = sum((share.error for share in self.shares.values() if share.error), Error())
        self.arrivals, self.settlers = (groups[name].sum(axis=0) for name in ("arrivals", "settlers"))
        self.counts_settlement = first < _START_STAGES.index("settled")
        self.compensation = self._compensation()
        """By patch, the share of a change in arrivals that the settlement loss takes back."""
        if self.counts_settlement:
            self.shares["settlement_survival"] = self._settlement()

    def report(self, reduction: Reduction) -> None:
        scenario = self.pool.scenario
        stages = {"egg_survival": scenario.egg, "larval_survival": scenario.larva}
        for name, share in self.shares.items():
            safe = share.value == 1 and _kills_none(self.pool, stages.get(name))
            reduction.estimates[name] = Estimate(1.0) if safe else share
            if share.value is None:
                reduction.warnings.append(f"{name} is undefined, because no fish reached that stage.")
            elif not share.value:
                reduction.warnings.append(
                    f"{name}: none of {share.tried:,.0f} came through, so only its upper limit is known."
                )

    def supply_error(self) -> Error:
        """Of the number of arrivals."""
        supply, fish = self.pool.scenario.supply, self._started()
        if supply and (supply.per_day or self.pool.noisy_supply) and fish:
            return self.pelagic_error + counted_error(fish**-0.5, fish)
        return self.pelagic_error

    def settling_error(self, weights: Floats) -> Error:
        """Of a weighted sum of each patch's log of settlers per arrival."""
        if not self.counts_settlement:
            return Error()
        if self.pool.by_replicate:
            settlers, arrivals = (self.pool.groups[name] for name in ("settlers", "arrivals"))
            return Error(
                (quotient(settlers, self.settlers, 0) - quotient(arrivals, self.arrivals, 0)) @ weights
            )
        sd = math.copysign(math.sqrt(weights**2 @ self.settling_variances()), weights.sum())
        own = counted_error(sd, self.settlers.sum(), self.arrivals.sum())
        return own + self.supply_error() * -float(weights @ self.compensation)

    def settling_variances(self) -> Floats:
        """Of each patch's log of settlers per arrival, for the arrivals that it had."""
        return quotient(self.arrivals - self.settlers, self.arrivals * self.settlers, 0)

    def _started(self) -> float:
        return float(sum(self.pool.fates.values()))

    def _share(self, through: Floats, tried: Floats) -> Share:
        share = binomial(through.sum(), tried.sum())
        # A handful of survivors says less about the spread among replicates than the binomial does.
        if self.pool.by_replicate and 30 <= through.sum() <= tried.sum() - 30:
            return replace(share, error=ratio_error(through, tried))
        return share

    def _settlement(self) -> Share:
        tried = self.pool.groups["unharvested"]
        share = self._share(self.pool.groups["settlers"].sum(axis=1), tried.sum(axis=1))
        if self.pool.by_replicate or not (share.value and share.error):
            return share
        scenario, weights, error = self.pool.scenario, self.settlers / self.settlers.sum(), share.error
        if scenario.start.stage == "arrival" and not (scenario.supply or scenario.population):
            # Patches were dealt their arrivals exactly.
            variances = quotient(tried.sum(axis=0) - self.settlers, tried.sum(axis=0) * self.settlers, 0)
            error = counted_error(math.sqrt(weights**2 @ variances), self.settlers.sum(), tried.sum())
        return replace(share, error=error + self.supply_error() * -float(weights @ self.compensation))

    def _compensation(self) -> Floats:
        scenario, compensation = self.pool.scenario, np.zeros(len(self.arrivals))
        if self.pool.crowded_settlement:
            survival = quotient(self.settlers, self.pool.groups["unharvested"].sum(axis=0), 1)
            betas = np.broadcast_to(scenario.settlement.beta(self.pool.patch_values), len(survival))
            for patch in np.flatnonzero(betas).tolist():
                alpha = np.median(scenario.settlement.alpha(extreme_fish(scenario, patch)))
                compensation[patch] = max(0, 1 - survival[patch] * math.exp(min(alpha, 700)))
        return compensation

    def _allow_for_years(self) -> None:
        """Good and bad years move all of a year's larvae together."""
        share, variance = self.shares.get("larval_survival"), self.pool.year_variance()
        if variance and share and share.value and share.error:
            error = share.error + counted_error(math.sqrt(variance), share.tried)
            self.shares["larval_survival"] = replace(share, error=error)


def _kills_none(pool: Pool, stage: Pelagic | None) -> bool:
    """Whether a survival of 1 is by design. Without a stage, of settlement."""
    scenario, values = pool.scenario, pool.patch_values
    if stage:
        stated = stage.survival or ONE
        return not stage.mortality and stated.names <= values.keys() and bool(np.all(stated(values) == 1))
    alpha = scenario.settlement.alpha
    return not pool.crowded_settlement and alpha.names <= values.keys() and not np.any(alpha(values))


def fates_table(pool: Pool) -> Columns:
    """Every fish is in one row. Fates that befell none are left out."""
    fates = {fate: count for fate, count in pool.fates.items() if count}
    total = sum(fates.values())
    shares = [binomial(count, total) for count in fates.values()]
    columns: Columns = {
        "fate": list(fates),
        "fish": np.array(list(fates.values()), np.int64 if total < 2**63 else float),
        "share": np.array([share.value for share in shares], float),
    }
    if not pool.scenario.population:
        columns["share_se"] = np.array([share.se for share in shares], float)
    return columns

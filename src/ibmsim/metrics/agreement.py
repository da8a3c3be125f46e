"""Simulated figures against their exact expectations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.estimate import Estimate, Share, counted_error, normal_deviate, quotient
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.reduction import Reduction
from ibmsim.tallies import BATCHES
from ibmsim.theory.expectation import Expectation, expectation

LIMIT = 4.0
AGREES, WITHIN_SCHEME, DIFFERS = "agrees", "agrees with the daily scheme", "DIFFERS"
TOO_FEW, INEXACT = "not checked: too few fish", "not checked: no exact expectation"
ONE_SUPPLY = "not checked: the supply is noisy"
UNMIXED = "not checked: the patches' shares still change"

_ACCURACY = 5e-4
"""Of theory's sums, and of a life's several units of hazard when rates are tabulated to 1e-4."""
_FEWEST_EXPECTED = 5
_ROUGH_PATCH = 0.1
_OWN_AGES = ("_survival", "life_table", "mean_life_days")
"""Figures that the horizon treats alike, whenever the fish came."""
_FAMILIES = {
    "life_table": (["age_days"], "survivorship"),
    "abundance": (["day"], "abundance"),
    "cohorts": (["settled_day", "day"], "abundance"),
    "patches": (["patch"], "lep"),
}


@dataclass(frozen=True)
class Check:
    check: str
    z: float
    limit: float
    verdict: str


class Agreement:
    def __init__(self, pool: Pool, reduction: Reduction, exact: Expectation) -> None:
        self.pool, self.reduction, self.exact = pool, reduction, exact
        self.tables: dict[str, pd.DataFrame] = {}
        self.checks = [*self._metrics(), *self._families()]

    @cached_property
    def daily(self) -> Expectation:
        """Needed only by a run so large that it can tell whole days from the integrals."""
        return expectation(self.pool.scenario, scheme="daily")

    def _metrics(self) -> Iterator[Check]:
        for name, estimate in self.reduction.estimates.items():
            expected = self.exact.metrics.get(name)
            if expected is None:
                if name in self.exact.approximate or (estimate.error and not self.exact.metrics):
                    yield Check(name, math.nan, math.nan, INEXACT)
            elif name == "lambda" and self.reduction.unmixed:
                yield Check(name, math.nan, math.nan, UNMIXED)
            elif self._hangs_on_the_supply(name):
                yield Check(name, math.nan, math.nan, ONE_SUPPLY)
            elif estimate.error or estimate.value != expected:
                yield self._metric(name, estimate, expected)

    def _hangs_on_the_supply(self, name: str) -> bool:
        """Whether the noise of the supply moves this figure, and is missing from its error."""
        if not self.pool.noisy_supply or self.pool.by_replicate:
            return False
        timing_matters = self.exact.cut_off > _ACCURACY and not name.endswith(_OWN_AGES)
        return name in ("abundance", "cohorts") or timing_matters or len(set(self.pool.scenario.season)) > 1

    def _metric(self, name: str, estimate: Estimate, expected: float) -> Check:
        if estimate.value is None or estimate.rough or estimate.error is None:
            return Check(name, math.nan, math.nan, TOO_FEW)
        if expected and (numerical := self.exact.errors.get(name)):
            estimate = replace(estimate, error=estimate.error + counted_error(numerical / expected))
        assert estimate.value is not None
        if abs(z := estimate.z(expected)) <= LIMIT:
            rare = isinstance(estimate, Share) and 0 < estimate.tried * expected < _FEWEST_EXPECTED
            return Check(name, math.nan, math.nan, TOO_FEW) if rare else Check(name, z, LIMIT, AGREES)
        daily = self.daily.metrics.get(name, expected)
        slack = daily * self._slack(name)
        near = estimate.z(float(np.clip(estimate.value, daily - slack, daily + slack)))
        return (
            Check(name, near, LIMIT, WITHIN_SCHEME) if abs(near) <= LIMIT else Check(name, z, LIMIT, DIFFERS)
        )

    def _slack(self, name: str) -> float:
        """How far, as a share, a sound run's mean can lie from the daily scheme's."""
        scenario, total = self.pool.scenario, self.pool.total
        slack = _ACCURACY
        if self._crowds:
            fish = total.spawners.sum(dtype=float) or total.entered[:, 0].sum(dtype=float)
            slack += self._crowds * self.pool.replicates / fish
        if name != "lambda":
            return slack
        known = self.daily.approximate | self.daily.metrics
        # In a population the clock of a generation is rounded to whole days.
        clock = abs(math.log(known[name])) if scenario.population else 0
        return (slack * scenario.lambda_days + clock) / known["generation_days"]

    @cached_property
    def _crowds(self) -> float:
        """The deterministic cohort matrix can be off by about half a fish in each crowd."""
        crowded = self.pool.crowded or self.pool.crowded_settlement
        return np.count_nonzero(self.pool.total.entered[:, 0]) / 2 if crowded else 0

    def _families(self) -> Iterator[Check]:
        """Each table is one check, with a limit that is as rarely passed by its worst row as 4 is by one."""
        for name, (keys, column) in _FAMILIES.items():
            if name not in self.exact.columns or name not in self.reduction.tables:
                continue
            title = f"{column} by {' and '.join(keys)}"
            if self._hangs_on_the_supply(name):
                yield Check(title, math.nan, math.nan, ONE_SUPPLY)
                continue
            if name == "cohorts" and self.pool.noisy_supply:
                continue  # Replicates are not kept apart by cohort, but their total is checked.
            table = self._compared(name, self.exact, 0.0)
            if table.empty:
                yield Check(title, math.nan, math.nan, TOO_FEW)
                continue
            limit, verdict = -NormalDist().inv_cdf(NormalDist().cdf(-LIMIT) / len(table)), AGREES
            if table["z"].abs().max() > limit:
                near = (
                    self._compared(name, self.daily, self._slack(column))
                    if name in self.daily.columns
                    else table
                )
                table, verdict = (table, DIFFERS) if near["z"].abs().max() > limit else (near, WITHIN_SCHEME)
            self.tables[name] = table
            yield Check(
                f"{title}, worst of {len(table):,}", table["z"][table["z"].abs().idxmax()], limit, verdict
            )

    def _compared(self, name: str, exact: Expectation, slack: float) -> pd.DataFrame:
        keys, column = _FAMILIES[name]
        simulated = pd.DataFrame(self.reduction.tables[name])[[*keys, column, f"{column}_se"]]
        table = simulated.merge(
            exact.tables[name][[*keys, column]].rename(columns={column: "analytic"}), on=keys
        )
        values, errors, expected = (
            table[key].to_numpy(float) for key in (column, f"{column}_se", "analytic")
        )
        gaps = np.sign(values - expected) * np.maximum(np.abs(values - expected) - slack * expected, 0)
        # An error that was estimated from a low value is itself too low.
        errors = errors * np.maximum(quotient(expected, values, 1), 1)
        if name == "patches":
            variances, usable = errors**2, table[f"{column}_se"].to_numpy() < _ROUGH_PATCH * values
        else:
            variances, usable = self._of_counts(name, table, gaps, errors)
        numerical = quotient(
            exact.errors.get("mean_life_days", 0.0), exact.metrics.get("mean_life_days", 0.0), 0
        )
        scores = quotient(gaps, np.sqrt(variances + (3 * numerical * expected) ** 2), 0)
        among = (
            len(self.pool.group_sizes) if self.pool.by_replicate else BATCHES if name == "patches" else 1e9
        )
        table["z"] = normal_deviate(scores, among - 1)
        return table[usable].reset_index(drop=True)

    def _of_counts(
        self, name: str, table: pd.DataFrame, gaps: Floats, errors: Floats
    ) -> tuple[Floats, Floats]:
        """A count's variance moves with its mean, so adding the gap to it allows for the skew."""
        pool, expected = self.pool, table["analytic"].to_numpy(float)
        fish = np.full(len(table), float(pool.replicates))
        if name == "life_table":  # As many settlers as there were, less those that the horizon hid.
            life = self.reduction.tables[name]
            fish = np.interp(
                table["age_days"], life["age_days"], quotient(life["alive"], life["survivorship"], 1)
            )
        usable = (expected * fish >= _FEWEST_EXPECTED) & np.asarray(table.get("age_days", 1) > 0)
        return errors**2 + np.abs(gaps) / fish + (self._crowds * pool.replicates / fish / LIMIT) ** 2, usable

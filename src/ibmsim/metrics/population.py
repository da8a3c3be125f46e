"""A population run's figures: its growth, its end and its risk of extinction."""

import numpy as np

from ibmsim.biology.persistence import log_growth
from ibmsim.metrics.abundance import final_abundance
from ibmsim.metrics.estimate import Estimate, binomial
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.reduction import MOST_ROWS, Columns, Reduction, percent
from ibmsim.metrics.survival import EarlyLife
from ibmsim.metrics.trend import Trend, trend
from ibmsim.scenario.supply import Population
from ibmsim.theory.expectation import Expectation

_FEWEST_GENERATIONS = 3


class Census:
    def __init__(self, pool: Pool, population: Population, exact: Expectation | None) -> None:
        self.pool, self.population, self.reduction = pool, population, Reduction()
        self.extinct_days = [end.extinct_day for end in pool.endings if end.extinct_day is not None]
        self.trend = trend(pool, population.burn_in_days)
        estimates = self.reduction.estimates
        estimates["lambda"] = self.trend.growth if self.trend else Estimate(None)
        if population.year_sd(pool.scenario.values()) and pool.replicates > 1:
            self._typical_growth()
        estimates["final_abundance"] = final_abundance(pool)
        if pool.replicates > 1:
            estimates["extinction_risk"] = binomial(len(self.extinct_days), pool.replicates)
        self.early = EarlyLife(pool)
        self.early.report(self.reduction)
        self._warn_of_limit()
        self._warn_of_trend(self.trend, exact.approximate.get("generation_days", 0) if exact else 0)
        if exact and self.trend and "lambda" in exact.metrics and "patches" in exact.approximate_columns:
            self._warn_of_mixing(self.trend, exact)

    def replicates_table(self) -> Columns:
        endings = self.pool.endings[:MOST_ROWS]
        return {
            "replicate": np.arange(len(endings)),
            "days_run": [end.days_run for end in endings],
            "final_abundance": [end.fish for end in endings],
            "extinct_day": np.array([end.extinct_day for end in endings], float),
        }

    def _typical_growth(self) -> None:
        defined = self.trend and not self.extinct_days
        self.reduction.estimates["lambda_stochastic"] = (
            self.trend.typical_growth if self.trend and defined else Estimate(None)
        )
        if self.extinct_days:
            self.reduction.warnings.append("lambda_stochastic is undefined, because a replicate died out.")

    def _warn_of_limit(self) -> None:
        pool = self.pool
        stopped = sum(end.days_run < pool.scenario.horizon_days for end in pool.endings)
        if stopped:
            who = (
                "The run stopped"
                if pool.replicates == 1
                else f"{stopped} of {pool.replicates} replicates stopped, the first"
            )
            self.reduction.warnings.append(
                f"{who} on day {pool.days_run:,} of {pool.scenario.horizon_days:,}, because the fish and "
                "the next weeks' settlers would have passed population.max_fish "
                f"({self.population.max_fish:,}). What was simulated is kept, and lambda and abundance run "
                "to that day. To go on, raise the limit, start with fewer fish, or add density dependence."
            )

    def _warn_of_trend(self, found: Trend | None, generation_days: float) -> None:
        warnings, burn_in = self.reduction.warnings, self.population.burn_in_days
        if not found or found.growth.value is None:
            warnings.append(
                f"lambda is undefined, because too few days after the burn-in of {burn_in:,} days had fish. "
                "Lower population.burn_in_days, or give the run more days or founders."
            )
            return
        if found.growth.rough:
            self.reduction.advice = "Start with more fish, or add replicates."
            warnings.append(
                f"lambda and its error are rough, because few fish were alive at times. "
                f"{self.reduction.advice}"
            )
        cure = (
            "Raise population.burn_in_days"
            if burn_in
            else "Set population.burn_in_days to a generation or two"
        )
        if found.unsteady:
            warnings.append(
                "The rate of growth changes through the run, so lambda is a mean over it, and its error "
                "covers that change. The founders' ages, crowding or larvae from outside may be the cause. "
                f"{cure}."
            )
        elif not burn_in:
            warnings.append(f"There is no burn-in, so lambda includes the founders' transient. {cure}.")
        if (days := found.last_day - found.first_day) < _FEWEST_GENERATIONS * generation_days:
            warnings.append(
                f"lambda rests on {days:,} days, and a generation takes {generation_days:,.0f}, so it "
                f"need not be the long-run rate. Allow {_FEWEST_GENERATIONS} generations after the burn-in."
            )
        if not found.whole_cycles:
            warnings.append(
                "Fewer than four seasons or spawning intervals follow the burn-in, so lambda depends on "
                "where in the cycle the run ends. Raise horizon_days."
            )

    def _warn_of_mixing(self, found: Trend, exact: Expectation) -> None:
        """The best patches can take many generations to dominate, and the total grows otherwise till then."""
        scenario, generation_days = self.pool.scenario, exact.approximate["generation_days"]
        first, last = (day / generation_days for day in (found.first_day, found.last_day))
        offspring = exact.approximate_columns["patches"]["lifetime_recruits"] / exact.approximate["r0"]
        gain = log_growth(scenario.shares(), offspring, scenario.connectivity(), first, last)
        gap = gain * scenario.lambda_days / (found.last_day - found.first_day)
        if found.growth.error and abs(gap) > found.growth.error.sd:
            self.reduction.unmixed = True
            self.reduction.warnings.append(
                "The patches' shares of the fish are still changing after the burn-in, which puts lambda "
                f"roughly {percent(abs(gap))} {'above' if gap > 0 else 'below'} the long-run rate of the "
                "network. Raise population.burn_in_days and horizon_days, or take lambda from a cohort run."
            )

"""A cohort run's figures, with the warnings that they need."""

import math

from ibmsim.metrics.abundance import final_abundance
from ibmsim.metrics.advice import size_advice
from ibmsim.metrics.estimate import Error, Estimate, binomial
from ibmsim.metrics.horizon import MOST_CUT_OFF, cut_off_share, unseen_output
from ibmsim.metrics.life_table import LifeTable
from ibmsim.metrics.output import Output
from ibmsim.metrics.pool import ENOUGH_REPLICATES, Pool
from ibmsim.metrics.reduction import Reduction, percent
from ibmsim.metrics.survival import EarlyLife
from ibmsim.theory.early import skipped_stages
from ibmsim.theory.expectation import Expectation

_ENOUGH_ALIVE = 100


class Cohort:
    def __init__(self, pool: Pool, exact: Expectation | None) -> None:
        self.pool, self.scenario, self.exact, self.reduction = pool, pool.scenario, exact, Reduction()
        self.early = EarlyLife(pool)
        self.early.report(self.reduction)
        self.life = LifeTable(pool, self.early) if pool.total.entered.any() else None
        self.output: Output | None = None
        self.cut_short = bool(exact and exact.cut_off > MOST_CUT_OFF)
        estimates = self.reduction.estimates
        if any(stage.reproduction for stage in self.scenario.settled_stages):
            self._reproduction()
        estimates["mean_life_days"] = self.life.mean_life() if self.life else Estimate(None)
        if self.output and self.scenario.track != "counts":
            breeders = self.output.breeders.sum()
            estimates["share_without_eggs"] = binomial(breeders - self.output.spawners, breeders)
        if self.scenario.supply:
            estimates["final_abundance"] = final_abundance(pool)
        self._warn_of_size()
        self._warn_of_linked_fish()

    def _reproduction(self) -> None:
        scenario, total, estimates = self.scenario, self.pool.total, self.reduction.estimates
        names = [
            "lep",
            "lifetime_eggs",
            "larval_survival_replacement",
            "r0",
            "lambda_c",
            "generation_days",
            "lambda",
        ]
        absent = {"larval_survival_replacement": not scenario.larva, "lambda_c": len(scenario.patches) == 1}
        found: dict[str, Estimate] = {}
        if self.life and total.eggs.any():
            self.output = Output(self.pool, self.early, self.life, skipped_stages(scenario))
            found = self._growth(self.output)
        elif total.batch_breeders.any():
            found = dict.fromkeys(["lep", "lifetime_eggs", "r0", "lambda_c"], Estimate(0.0, rough=True))
        estimates |= {name: found.get(name, Estimate(None)) for name in names if not absent.get(name)}

    def _growth(self, output: Output) -> dict[str, Estimate]:
        r0, rate = output.r0, output.renewal.rate_per_day
        found = {"lep": output.mean_lep(), "lifetime_eggs": output.lifetime_eggs(), "r0": r0, "lambda_c": r0}
        if r0.value and r0.error:
            found["larval_survival_replacement"] = self._replacement(output, r0.value, r0.error)
        if math.isfinite(rate):
            unseen = unseen_output(output.life, rate)
            found["lambda"], found["generation_days"] = output.growth(unseen)
            if unseen.discounted > MOST_CUT_OFF and not r0.rough:
                self.reduction.warnings.append(
                    "lambda is probably low by about its error: late spawning weighs heavily in a falling "
                    "population, and no fish lived to the latest ages that count."
                )
        if found.get("lambda", Estimate(None)).value is None:
            why = (
                "the rate of growth is too large for a number"
                if r0.value
                else "no egg leads to a settler that breeds"
            )
            self.reduction.warnings.append(f"lambda and generation_days are undefined, because {why}.")
        if not (self.exact and "r0" in self.exact.metrics):  # Which knows better what is cut off.
            self._warn_of_horizon(output.life, rate)
        return found

    def _replacement(self, output: Output, r0: float, r0_error: Error) -> Estimate:
        counted = self.early.shares.get("larval_survival", Estimate(output.skipped.larval_survival))
        target = float(self.scenario.target_r0(self.scenario.values()))
        value = target * (counted.value or 0) / r0
        return Estimate(value, (counted.error or Error()) + r0_error * -1, output.r0.rough)

    def _warn_of_horizon(self, life: LifeTable, rate: float) -> None:
        horizon = f"The horizon of {self.scenario.horizon_days:,} days cuts off"
        cure = "Raise horizon_days."
        if (share := cut_off_share(life)) > MOST_CUT_OFF:
            self.cut_short = True
            self.reduction.warnings.append(
                f"{horizon} {_about(share)} of the lifetime output, so lep, r0 and lambda are too low. {cure}"
            )
        elif rate < 0 and (share := cut_off_share(life, rate)) > MOST_CUT_OFF:
            self.reduction.warnings.append(
                f"{horizon} {_about(share)} of the discounted output, so lambda is too low: late spawning "
                f"weighs heavily in a falling population. {cure}"
            )

    def _warn_of_size(self) -> None:
        reduction, total = self.reduction, self.pool.total
        rough = [name for name, estimate in reduction.estimates.items() if estimate.rough]
        undefined = [name for name, estimate in reduction.estimates.items() if estimate.value is None]
        if self.life and not rough and (self.output or "lep" not in reduction.estimates):
            return
        advice = size_advice(self.pool, reduction, self.output, self.exact)
        unknown = f"{', '.join(undefined)} cannot be estimated"
        if not self.life:
            late = total.arrivals[:, -1].any() and not total.arrivals[:, :-1].any()
            advice = "They were still adrift at the end: raise horizon_days." if late else advice
            reduction.warnings.append(f"No fish settled, so {unknown}. {advice}")
        elif "lep" in reduction.estimates and not self.output:
            if not self.pool.breeder_share:
                advice = "start.breeder_share is 0."
            elif self.exact and self.exact.metrics.get("lep") == 0:
                advice = "None would in a larger run either: check when they mature, or raise horizon_days."
            elif total.censored_by_age.sum(dtype=float) >= _ENOUGH_ALIVE:
                advice = "Many were alive at the end: raise horizon_days, or check when they mature."
            elif total.censored_by_age.any():
                advice = f"Some were alive at the end, so raise horizon_days; or there were too few. {advice}"
            zero = ", and an output of 0 has no error" if total.batch_breeders.any() else ""
            reduction.warnings.append(f"No fish spawned, so {unknown}{zero}. {advice}")
        elif self.output:
            reduction.warnings.append(
                f"This run is too small to estimate {', '.join(rough)}, or their errors: "
                f"{_why(self.output)}. {advice}"
            )
        else:
            reduction.warnings.append(
                f"Too few fish died to estimate {', '.join(rough)}. Raise horizon_days, or follow more fish."
            )
        reduction.advice = advice

    def _warn_of_linked_fish(self) -> None:
        pool, cure = self.pool, f"Set replicates to {ENOUGH_REPLICATES} or more"
        crowded = pool.crowded or pool.crowded_settlement
        if self.life and self.life.errors_too_wide:
            self.reduction.warnings.append(
                "Crowding damps chance in a way that this run cannot measure, so the errors of "
                f"survivorship and output are upper limits. {cure} for exact ones."
            )
        if pool.noisy_supply and not pool.by_replicate:
            timed = crowded or self.cut_short or len(set(self.scenario.season)) > 1
            others = ", survival and output" if timed else ""
            self.reduction.warnings.append(
                f"The errors of abundance{others} hold for the "
                f"supply that was drawn. {cure} to include its noise."
            )
        if (
            self.life
            and not self.output
            and (share := self.life.censored.sum() / self.life.alive[0]) > MOST_CUT_OFF
        ):
            self.reduction.warnings.append(
                f"{percent(share)} of the settlers were alive at the end, so mean_life_days counts only "
                f"the first {len(self.life.alive) - 1:,} days of life."
            )


def _about(share: float) -> str:
    return f"about {percent(share)}" if share < 0.99 else "an unknown but large share"


def _why(output: Output) -> str:
    if output.missed_patches:
        return (
            f"{output.missed_patches:,} of the patches had no settler of the counted sex, and count as barren"
        )
    if output.renewal.r0 and output.patches_too_noisy:
        return "each patch has so few fish that the luckiest ones raise r0"
    if output.spawners < 1_000:
        bound = "at most" if output.pool.scenario.track == "counts" else "only"
        return f"{bound} {output.spawners:,.0f} fish spawned"
    return "a few fish carry most of the weight"

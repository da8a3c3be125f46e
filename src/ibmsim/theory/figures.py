"""The named metrics of a life cycle, for each set of parameters."""

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.biology.renewal import renewal
from ibmsim.theory.lifetime import Lifetimes
from ibmsim.theory.method import Sets, dispersal_names, ratio

_MOST_NEWTON_STEPS = 200


def labels(lambda_days: float) -> dict[str, str]:
    return {
        "egg_survival": "share of eggs that hatch",
        "larval_survival": "share of hatchlings that survive the plankton, S_L",
        "settlement_survival": "share of unharvested arrivals that settle",
        "mean_life_days": "days lived after settlement",
        "lep": "lifetime eggs per settler of the counted sex",
        "lifetime_eggs": "lifetime eggs per arrival of the counted sex",
        "larval_survival_replacement": "the S_L that would give the target R0",
        "r0": "growth per generation",
        "lambda_c": "network persistence, per generation",
        "generation_days": "days from egg to egg",
        "lambda": f"growth per {lambda_days:g} days, by Euler-Lotka",
    }


def figures(sets: Sets, lives: Lifetimes) -> tuple[dict[str, Floats], Floats, Floats]:
    """The metrics, NaN where undefined, and the shares of output, plain and discounted, past the horizon."""
    scenario, plankton = sets.scenario, lives.plankton
    metrics = {"egg_survival": plankton.egg_survival} if scenario.egg else {}
    if scenario.larva and (scenario.larva.survival or scenario.larva.mortality):
        metrics["larval_survival"] = plankton.larval_survival
    passing = lives.unharvested * lives.settling
    arrivals = lives.arriving
    if scenario.start.stage == "settled" and not scenario.population:
        arrivals = arrivals / np.maximum(passing, 1e-100)
    metrics["settlement_survival"] = _mean(lives.settling, arrivals * np.maximum(lives.unharvested, 1e-100))
    metrics["mean_life_days"] = lives.mean_life_days
    nothing = np.zeros(sets.count)
    if not any(stage.reproduction for stage in scenario.settled_stages):
        return metrics, nothing, nothing

    lep, late = (np.where(passing > 0, eggs.sum(axis=2), 0) for eggs in (lives.eggs, lives.late_eggs))
    lep = np.where(np.isnan(passing), np.nan, lep)
    metrics["lep"] = lives.eggs.sum(axis=2).mean(axis=1)
    metrics["lifetime_eggs"] = _mean(passing * lep, arrivals)
    per_egg = plankton.egg_survival * np.nan_to_num(plankton.larval_survival)
    per_egg = (per_egg * scenario.start.breeder_share(sets.common))[:, None] * passing
    offspring, late_offspring = (
        np.where(per_egg[:, :, None] == 0, 0, per_egg[:, :, None] * eggs)
        for eggs in (lives.eggs, lives.late_eggs)
    )
    r0, rate, weights = _growth(sets, lives.days, offspring)
    schedule, late_schedule = (np.einsum("sp,spd->sd", weights, each) for each in (offspring, late_offspring))
    with np.errstate(all="ignore"):
        if scenario.larva:
            needed = scenario.target_r0(sets.common) * plankton.larval_survival / r0
            metrics["larval_survival_replacement"] = np.where(r0 > 0, needed, np.nan)
        metrics |= {"r0": r0, "lambda_c": r0} if len(scenario.patches) > 1 else {"r0": r0}
        # Near R0 = 1 the quotient is all rounding, and tends to the parents' mean age.
        mean_age = _discounted(lives.days, schedule, rate / 2)[1]
        metrics["generation_days"] = np.where(np.abs(np.log(r0)) < 1e-5, mean_age, np.log(r0) / rate)
        metrics["lambda"] = np.exp(rate * scenario.lambda_days)
        in_time, too_late = (_discounted(lives.days, each, rate)[0] for each in (schedule, late_schedule))
        cut = ratio(*((passing * arrivals * eggs).sum(axis=1) for eggs in (late, lep + late)))
        return metrics, np.nan_to_num(cut), np.nan_to_num(1 / (1 + np.exp(in_time - too_late)))


def _mean(values: Floats, weights: Floats) -> Floats:
    return ratio((values * weights).sum(axis=1), weights.sum(axis=1))


def _growth(sets: Sets, days: Floats, offspring: Floats) -> tuple[Floats, Floats, Floats]:
    """R0, the rate per day, and each patch's weight in the Euler-Lotka sum."""
    scenario, names = sets.scenario, dispersal_names(sets.scenario)
    if not scenario.dispersal:
        weights = sets.each(scenario.shares, names)
        pooled = np.einsum("sp,spd->sd", weights, offspring)
        return pooled.sum(axis=1), _rates(days, pooled), weights
    if not sets.changed and np.isfinite(offspring).all():
        # These sets differ only by the error of integration, so one eigenproblem's weights serve them all.
        found = renewal(days, offspring.mean(axis=0), scenario.connectivity())
        weights = np.broadcast_to(found.rate_weights, offspring.shape[:2])
        return offspring.sum(axis=2) @ found.r0_weights, _rates(days, found.rate_weights @ offspring), weights
    r0, rate, weights = (
        np.full(sets.count, np.nan),
        np.full(sets.count, np.nan),
        np.zeros(offspring.shape[:2]),
    )
    for row, chances in enumerate(sets.each(scenario.connectivity, names)):
        if np.isfinite(offspring[row]).all():
            found = renewal(days, offspring[row], chances)
            r0[row], rate[row], weights[row] = found.r0, found.rate_per_day, found.rate_weights
    return r0, rate, weights


def _rates(days: Floats, offspring: Floats) -> Floats:
    """The Euler-Lotka roots of thousands of schedules at once, by Newton's method on the log of the sum."""
    rate, open_rows = np.zeros(len(offspring)), np.arange(len(offspring))
    for _ in range(_MOST_NEWTON_STEPS):
        log_sum, age = _discounted(days, offspring[open_rows], rate[open_rows])
        rate[open_rows] += ratio(log_sum, np.where(age > 1e-9, age, np.nan))
        if not len(open_rows := open_rows[(np.abs(log_sum) > 1e-8) & np.isfinite(rate[open_rows])]):
            break
    rate[open_rows] = np.nan
    return rate


def _discounted(days: Floats, amounts: Floats, rate: Floats) -> tuple[Floats, Floats]:
    """For each row, the log of Σ amount × exp(−rate × day), and the mean day of its terms."""
    used = (amounts > 0).any(axis=0)
    days, amounts = days[used], amounts[:, used]
    with np.errstate(all="ignore"):
        exponents = np.where(amounts > 0, -rate[:, None] * days, -np.inf)
        largest = exponents.max(axis=1, initial=-1e300)
        terms = amounts * np.exp(exponents - largest[:, None])
        return largest + np.log(terms.sum(axis=1)), terms @ days / terms.sum(axis=1)

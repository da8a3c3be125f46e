"""How crowding damps chance. A fish that dies by ill luck leaves the rest a lower hazard.

Errors that treat fish as independent are then too wide. The linear noise approximation corrects them: a
deviation in numbers shrinks each day by the factor exp(−feedback).
"""

import numpy as np

from ibmsim.biology import beverton_holt
from ibmsim.biology.arrays import Floats
from ibmsim.metrics.estimate import quotient
from ibmsim.metrics.pool import Pool


def feedback_by_age(pool: Pool) -> Floats | None:
    """For the average fish. None where cohorts crowd one another, or cannot be told apart."""
    ages = pool.scenario.horizon_days + 1
    if not pool.crowded:
        return np.zeros(ages)
    mornings = np.flatnonzero(pool.total.entered[:, 0].any(axis=0))
    felt, fish = np.zeros(ages), np.zeros(ages)
    if len(mornings) <= 1:
        alive = pool.abundance[:, :, mornings.sum() :] / pool.replicates
        for number, stage in enumerate(pool.scenario.settled_stages):
            own = alive[:, number]
            crowd = own if stage.density and stage.density.crowd == "stage" else alive.sum(axis=1)
            felt[: own.shape[1]] += (own * _feedback(pool, number, crowd)).sum(axis=0)
            fish[: own.shape[1]] += own.sum(axis=0)
    elif (by_cohort := feedback_by_cohort(pool)) is not None:
        for day in mornings.tolist():
            cohort = pool.total.cohort_abundance[day, day:]
            felt[: len(cohort)] += cohort * by_cohort[day, day:]
            fish[: len(cohort)] += cohort
    else:
        return None
    return quotient(felt, fish, 0)


def feedback_by_cohort(pool: Pool) -> Floats | None:
    """By settlement day and day, where each night's settlers crowd only themselves."""
    scenario, stages = pool.scenario, pool.scenario.settled_stages
    simple = scenario.supply and len(stages) == len(scenario.patches) == 1
    if not (simple and stages[0].density and stages[0].density.crowd == "cohort"):
        return None
    return _feedback(pool, 0, pool.total.cohort_abundance / pool.replicates)


def _feedback(pool: Pool, stage: int, crowd: Floats) -> Floats:
    density = pool.scenario.settled_stages[stage].density
    if not density:
        return np.zeros_like(crowd)
    alpha, beta = (np.reshape(rate(pool.patch_values), (-1, 1)) for rate in (density.alpha, density.beta))
    survival = beverton_holt.survival(crowd / pool.scenario.areas()[:, None], alpha, beta)
    return np.asarray(np.maximum(-np.log(np.maximum(survival, 1e-300)) - alpha, 0))


def damped_sums(amounts: Floats, feedback: Floats) -> Floats:
    """Running sums along the last axis, in which each day shrinks what came before by exp(−feedback)."""
    if not feedback.any():
        return np.cumsum(amounts, axis=-1)
    summed = np.cumsum(feedback, axis=-1)
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(np.logaddexp.accumulate(np.log(amounts) + summed, axis=-1) - summed))


def still_to_come(amounts: Floats, feedback: Floats) -> Floats:
    """For each age, the damped sum over all later ages."""
    return np.append(damped_sums(amounts[::-1], feedback[::-1])[::-1][1:], 0)

"""Growth from a schedule of offspring by age: the Euler-Lotka equation, in one patch or in many."""

import math
from dataclasses import dataclass

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.biology.persistence import network

_MOST_STEPS = 200


@dataclass(frozen=True)
class Renewal:
    """The rate and the generation time are NaN where there are no offspring, or they take no time."""

    r0: float
    rate_per_day: float
    """r, so that λ over a period is exp(r × its days)."""
    generation_days: float
    """The time in which the population grows R0-fold: ln(R0) / r, or the parents' mean age if R0 is 1."""
    r0_weights: Floats
    """How much an offspring of each patch adds to R0."""
    rate_weights: Floats
    """The same in the Euler-Lotka sum, which is Σ weight × offspring × exp(−r × age) = 1."""


def renewal(days: Floats, offspring: Floats, chances: Floats | None = None) -> Renewal:
    """R0, r and the generation time.

    `offspring` is what one newcomer leaves at each age in `days`, counted as newcomers before dispersal.
    With several patches it has a row for each, and `chances` takes them from rows to columns.
    """
    offspring = np.atleast_2d(offspring)
    chances = np.ones((1, 1)) if chances is None else chances
    r0, r0_weights = network(offspring.sum(axis=1), chances)
    if not 0 < r0 < math.inf:
        return Renewal(r0, math.nan, math.nan, r0_weights, r0_weights)
    rate, weights = _root(days, r0_weights @ offspring), r0_weights
    if math.isfinite(rate) and not (chances == chances[0]).all():
        rate, weights = _network_root(days, offspring, chances, rate)
    generation = math.log(r0) / rate if rate else math.nan
    if abs(math.log(r0)) < 1e-6:  # The quotient is then all rounding.
        generation = _discounted(days, weights @ offspring, rate / 2)[1]
    return Renewal(r0, rate, generation, r0_weights, weights)


def _discounted(days: Floats, amounts: Floats, rate: float) -> tuple[float, float]:
    """The log of Σ amount × exp(−rate × day), and the mean day of its terms."""
    some = amounts > 0
    if not some.any():
        return -math.inf, math.nan
    logs = np.log(amounts[some]) - rate * days[some]
    terms = np.exp(logs - logs.max())
    return float(logs.max() + np.log(terms.sum())), float(terms @ days[some] / terms.sum())


def _root(days: Floats, offspring: Floats) -> float:
    """Newton's method cannot fail here, because the log of the sum is convex and falls with the rate."""
    rate = 0.0
    for _ in range(_MOST_STEPS):
        log_sum, age = _discounted(days, offspring, rate)
        if not age > 1e-9:
            break
        rate += log_sum / age
        if abs(log_sum) < 1e-10:
            return rate
    return math.nan


def _network_root(days: Floats, offspring: Floats, chances: Floats, rate: float) -> tuple[float, Floats]:
    """The rate at which the discounted connectivity matrix has an eigenvalue of 1, and the patch weights."""
    some = offspring.any(axis=0)
    days, offspring = days[some], offspring[:, some]
    for _ in range(_MOST_STEPS):
        exponents = -rate * days
        discounts = np.exp(exponents - exponents.max())
        value, weights = network(offspring @ discounts, chances)
        if not value > 0:
            break
        excess = math.log(value) + float(exponents.max())
        rate += excess / (float(weights @ offspring @ (discounts * days)) / value)
        if abs(excess) < 1e-6:  # The step just taken leaves about its square.
            log_sum = _discounted(days, weights @ offspring, rate)[0]
            return rate, weights * math.exp(-log_sum)
    return math.nan, np.full(len(offspring), np.nan)

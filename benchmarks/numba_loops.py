"""Plain Numba loops: the formulas, and a random draw for each decision of each day."""

import math

import numba
import numpy as np
from numpy_loops import asymptotes, founders, rates_by_age
from workloads import (
    DAMSELFISH,
    LARVAE,
    POPULATION,
    REEF_DAYS,
    START_LENGTH,
    Outcome,
    abundance_outcome,
    connectivity,
    crowding,
    mean_outcome,
    recruits_per_egg,
)

L_INF, N, K, A0, A1, THETA = (DAMSELFISH[name] for name in ("L_inf", "n", "k", "a0", "a1", "theta"))
ALPHA = tuple(DAMSELFISH[f"alpha{power}"] for power in range(4))
BETA, GAMMA = (tuple(DAMSELFISH[f"{name}{term}"] for term in range(3)) for name in ("beta", "gamma"))


@numba.njit
def length_at(age, limit):
    return (limit + (START_LENGTH ** (-1 / N) - limit) * math.exp(-K * (age + 0.5))) ** -N


@numba.njit
def daily_hazard(length):
    return (
        math.log1p(math.exp(-(ALPHA[0] + length * (ALPHA[1] + length * (ALPHA[2] + length * ALPHA[3]))))) / 30
    )


@numba.njit
def clutch(length, rng):
    if rng.random() < 1 / (1 + math.exp(-(BETA[0] + BETA[1] * length + BETA[2] / 2))):
        return THETA / 4 * math.exp(GAMMA[0] + GAMMA[1] * length + GAMMA[2] / 2)
    return 0.0


@numba.njit
def _reef(asymptote, rng):
    eggs, days = np.zeros(len(asymptote)), 0
    for fish in range(len(asymptote)):
        limit, maturity = asymptote[fish] ** (-1 / N), A0 + A1 * asymptote[fish]
        for age in range(REEF_DAYS):
            days += 1
            length = length_at(age, limit)
            if rng.standard_exponential() < daily_hazard(length):
                break
            if age + 0.5 >= maturity:
                eggs[fish] += clutch(length, rng)
    return days, eggs


def reef(count, seed):
    rng = np.random.default_rng(seed)
    return mean_outcome(*_reef(asymptotes(count, rng), rng))


@numba.njit
def _larvae(count, rng, hatching_length, mean_rate, rate_sd, duration, a, b):
    survivors = days = 0
    for _ in range(count):
        rate = rng.normal(mean_rate, rate_sd)
        for age in range(math.ceil(duration)):
            days += 1
            part = min(duration - age, 1)
            length = hatching_length * math.exp(rate * (age + part / 2))
            if rng.standard_exponential() < part * math.exp(a + b * length):
                break
        else:
            survivors += 1
    return days, survivors


def larvae(count, seed):
    days, survivors = _larvae(count, np.random.default_rng(seed), *LARVAE.values())
    return Outcome(days, survivors / count, np.sqrt(survivors) / count)


@numba.njit
def _population(ages, patches, males, count, days, delay, beta, recruiting, by_age, rng):
    (hazards, chances, clutches), maturity = by_age, A0 + A1 * L_INF
    arriving, lived = np.zeros((days + delay, len(recruiting))), 0
    for day in range(days):
        for patch in range(len(recruiting)):
            for _ in range(rng.poisson(arriving[day, patch])):
                ages[count], patches[count], males[count] = 0, patch, rng.random() < 0.5
                count += 1
        crowd = np.log1p(beta * np.bincount(patches[:count], minlength=len(recruiting)))
        eggs, lived, kept = np.zeros(len(recruiting)), lived + count, 0
        for fish in range(count):
            age = ages[fish]
            if rng.standard_exponential() > hazards[age] + crowd[patches[fish]]:
                if males[fish] and age + 0.5 >= maturity and rng.random() < chances[age]:
                    eggs[patches[fish]] += clutches[age]
                ages[kept], patches[kept], males[kept] = age + 1, patches[fish], males[fish]
                kept += 1
        arriving[day + delay], count = eggs @ recruiting, kept
    return lived, count


def population(count, seed, patches=20, years=20):
    """Like the NumPy loop, it records no parents."""
    rng = np.random.default_rng(seed)
    fish = [np.resize(column, 4 * count) for column in founders(count, patches, rng)]
    rules = POPULATION["delay"], crowding(count, patches), recruits_per_egg() * connectivity(patches)
    days, left = _population(*fish, count, 365 * years, *rules, rates_by_age(years), rng)
    return abundance_outcome(days, left, count)

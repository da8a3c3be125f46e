"""Vectorised NumPy day loops. They drop the dead each day, and work out spawning only for mature fish."""

import numpy as np
from scipy.stats import truncnorm
from workloads import (
    DAMSELFISH,
    L_INF_BOUNDS,
    L_INF_SD,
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

P = DAMSELFISH
POWER, DAILY_KEEP = -1 / P["n"], np.exp(-P["k"])


def asymptotes(count, rng):
    low, high = ((bound - P["L_inf"]) / L_INF_SD for bound in L_INF_BOUNDS)
    return truncnorm.rvs(low, high, P["L_inf"], L_INF_SD, count, random_state=rng)


def daily_hazard(length):
    logit = P["alpha0"] + length * (P["alpha1"] + length * (P["alpha2"] + length * P["alpha3"]))
    return np.log1p(np.exp(-logit)) / 30


def nesting_chance(length):
    return 1 / (1 + np.exp(-(P["beta0"] + P["beta2"] / 2) - P["beta1"] * length))


def clutch(length):
    return P["theta"] / 4 * np.exp(P["gamma0"] + P["gamma2"] / 2 + P["gamma1"] * length)


def reef(count, seed):
    rng = np.random.default_rng(seed)
    asymptote = asymptotes(count, rng)
    limit, maturity = asymptote**POWER, P["a0"] + P["a1"] * asymptote
    fish, eggs, days = np.arange(count), np.zeros(count), 0
    for day in range(REEF_DAYS):
        days += len(fish)
        length = (limit + (START_LENGTH**POWER - limit) * DAILY_KEEP ** (day + 0.5)) ** -P["n"]
        alive = rng.standard_exponential(len(fish)) > daily_hazard(length)
        mature = np.flatnonzero(alive & (maturity <= day + 0.5))
        nesting = mature[rng.random(len(mature)) < nesting_chance(length[mature])]
        eggs[fish[nesting]] += clutch(length[nesting])
        fish, limit, maturity = fish[alive], limit[alive], maturity[alive]
    return mean_outcome(days, eggs)


def larvae(count, seed, at_once=250_000):
    rng, survivors, days = np.random.default_rng(seed), 0, 0
    for start in range(0, count, at_once):
        rate = rng.normal(LARVAE["rate"], LARVAE["rate_sd"], min(at_once, count - start))
        for age in range(int(np.ceil(LARVAE["days"]))):
            days += len(rate)
            part = min(LARVAE["days"] - age, 1)
            length = LARVAE["length"] * np.exp(rate * (age + part / 2))
            rate = rate[
                rng.standard_exponential(len(rate)) > part * np.exp(LARVAE["A"] + LARVAE["B"] * length)
            ]
        survivors += len(rate)
    return Outcome(days, survivors / count, np.sqrt(survivors) / count)


def length_at(age):
    limit = P["L_inf"] ** POWER
    return (limit + (START_LENGTH**POWER - limit) * np.exp(-P["k"] * (age + 0.5))) ** -P["n"]


def founders(count, patches, rng):
    """The ages, patches and sexes of a stationary population."""
    stationary = np.exp(-np.cumsum(daily_hazard(length_at(np.arange(2 * REEF_DAYS)))))
    age = 1 + rng.choice(len(stationary), count, p=stationary / stationary.sum())
    return age, np.arange(count) % patches, rng.random(count) < 0.5


def rates_by_age(years):
    """The population's fish all grow alike, so their hazard, nesting and clutch can be looked up."""
    length = length_at(np.arange(2 * REEF_DAYS + 365 * years + 1))
    return daily_hazard(length), nesting_chance(length), clutch(length)


def population(count, seed, patches=20, years=20):
    """It records no parents, and so does less than the product. The outcome is the final number of fish."""
    rng, beta, maturity = (
        np.random.default_rng(seed),
        crowding(count, patches),
        P["a0"] + P["a1"] * P["L_inf"],
    )
    recruiting = recruits_per_egg() * connectivity(patches)
    hazards, chances, clutches = rates_by_age(years)
    age, patch, male = founders(count, patches, rng)
    arriving, days = np.zeros((365 * years + POPULATION["delay"], patches)), 0
    for day in range(365 * years):
        settlers = np.repeat(np.arange(patches), rng.poisson(arriving[day]))
        age, patch = np.append(age, np.zeros_like(settlers)), np.append(patch, settlers)
        male = np.append(male, rng.random(len(settlers)) < 0.5)
        days += len(age)
        crowd = np.log1p(beta * np.bincount(patch, minlength=patches))
        alive = rng.standard_exponential(len(age)) > hazards[age] + crowd[patch]
        mature = np.flatnonzero(alive & male & (age >= maturity - 0.5))
        nesting = mature[rng.random(len(mature)) < chances[age[mature]]]
        eggs = np.bincount(patch[nesting], clutches[age[nesting]], patches)
        arriving[day + POPULATION["delay"]] = eggs @ recruiting
        age, patch, male = age[alive] + 1, patch[alive], male[alive]
    return abundance_outcome(days, len(age), count)

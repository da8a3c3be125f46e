"""The fish that a run is given: its start and its supply."""

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.engine.drifters import FOUNDER, OUTSIDER, SPAWNED_HERE, Drifters, divided, groups, multinomial
from ibmsim.engine.luck import Luck, Process
from ibmsim.scenario.model import Scenario


def starts_adrift(scenario: Scenario) -> bool:
    return scenario.start.stage in ("egg", "larva")


def starting_fish(scenario: Scenario) -> Drifters:
    """`start.count` fish on day 0. Those at the reef are divided among the patches as evenly as may be."""
    count, origin = scenario.start.count or 0, FOUNDER if scenario.population else SPAWNED_HERE
    counts = np.array([count]) if starts_adrift(scenario) else apportion(count, scenario.shares())
    return groups(counts, np.zeros(len(counts), np.int64), origin, patches=np.arange(len(counts)))


def apportion(count: int, weights: Floats) -> Ints:
    ends = np.rint(count * np.cumsum(weights / weights.sum())).astype(np.int64)
    ends[np.flatnonzero(weights)[-1] :] = count
    return np.asarray(np.diff(np.minimum(ends, count), prepend=0))


def supplied_fish(scenario: Scenario, luck: Luck) -> Drifters:
    counts = np.zeros(0, np.int64)
    if supply := scenario.supply:
        values = scenario.values()
        means, sd = (
            supply.expected(values, scenario.first_date, scenario.horizon_days),
            supply.noise_sd(values),
        )
        means = means * np.exp(sd * luck.generator(Process.SUPPLY, 0).standard_normal(len(means)) - sd**2 / 2)
        drawn = luck.generator(Process.SUPPLY, 1).poisson(means) if supply.per_day or sd else means
        counts = drawn.astype(np.int64)
    fish = groups(counts, np.arange(len(counts)), OUTSIDER if scenario.population else SPAWNED_HERE)
    if starts_adrift(scenario) and not scenario.population:
        return fish
    by_patch = multinomial(luck.generator(Process.SUPPLY, 2), fish["count"], scenario.shares())
    fish, fish["patch"] = divided(fish, by_patch)
    return fish

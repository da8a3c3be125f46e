"""The average fish's growth and rates, as tables for figures."""

from typing import Any

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.life import Stage
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.rates import Rate
from ibmsim.theory.course import Course, Entrants, Kinds
from ibmsim.theory.method import Method, Sets
from ibmsim.theory.variation import with_traits

_POINTS = 200
_AVERAGE = Method(ignored=frozenset(["traits", "seasons", "growth noise"]))


def average_fish(scenario: Scenario) -> dict[str, Any]:
    """The parameters, with every trait at its mean."""
    return with_traits(scenario, scenario.values(), np.zeros(0), _AVERAGE)


def curve_tables(scenario: Scenario, oldest: int) -> dict[str, pd.DataFrame]:
    """With no patch's parameters, in the mean season, and with a geometric stage at its mean duration."""
    values = average_fish(scenario)
    kinds = Kinds(
        Sets(scenario), _AVERAGE, values | scenario.larval_values(values), np.zeros(1, dtype=int), oldest
    )
    season, tables = kinds.sets.seasons(np.zeros(1), _AVERAGE), {}
    with np.errstate(all="ignore"):
        tables["rates"] = pd.concat(_settled(kinds, season), ignore_index=True).dropna(axis=1, how="all")
        larva = scenario.larva
        if larva and larva.mortality and np.isfinite(days := larva.days(values)):
            ages = np.linspace(0, days, _POINTS)
            lengths = larva.length(values, ages)
            hazard = larva.mortality.daily_hazard(values, _at(larva.mortality.rate, lengths, ages), season)
            table = pd.DataFrame({"age_days": ages, "length": lengths, "daily_hazard": hazard})
            tables["larval_rates"] = table.dropna(axis=1, how="all")
    return tables


def _settled(kinds: Kinds, season: Floats) -> list[pd.DataFrame]:
    stages, values, parts = kinds.sets.scenario.settled_stages, kinds.values, []
    growth, age = stages[0].growth, 0
    length = float(growth.start_length(values)) if growth and growth.start_length else np.nan
    for stage in stages:
        fish = Entrants(np.zeros(1, dtype=int), np.array([age]), np.array([length]), np.ones(1))
        course = Course(stage.model_copy(update={"durations": "fixed"}), kinds, fish, 0)
        days = int(min(course.end(0).item(), kinds.span - age))
        # Points crowd together early, where growth is fast.
        times = np.unique(np.rint(days * np.linspace(0, 1, _POINTS) ** 2))
        lengths = np.broadcast_to(course.length(times[None]), (1, len(times)))[0]
        ages = age + times
        columns = {"stage": stage.name, "age_days": ages.astype(int), "length": lengths}
        parts.append(pd.DataFrame(columns | _rates(stage, values, lengths, ages, season)))
        age, length = age + days, float(lengths[-1])
        if age >= kinds.span:
            break
    return parts


def _rates(
    stage: Stage, values: dict[str, Any], lengths: Floats, ages: Floats, season: Floats
) -> dict[str, Floats]:
    rates: dict[str, Floats] = {}
    if mortality := stage.mortality:
        hazard = mortality.daily_hazard(values, _at(mortality.rate, lengths, ages), season)
        rates |= {"daily_hazard": hazard, "survival_30_days": np.exp(-30 * hazard)}
    if breeding := stage.reproduction:
        chance, eggs = breeding.probability, breeding.eggs
        long_enough = lengths >= breeding.maturity_length(values) if breeding.maturity_length else True
        rates["mature"] = ((ages >= breeding.maturity_days(values)) & long_enough).astype(float)
        rates["clutch_chance"] = chance.individual(values, _at(chance, lengths, ages), season, "logit")
        rates["clutch_eggs"] = eggs.individual(values, _at(eggs, lengths, ages), season, "log")
    return rates


def _at(rate: Rate, lengths: Floats, ages: Floats) -> Floats:
    return lengths if rate.by == "L" else ages

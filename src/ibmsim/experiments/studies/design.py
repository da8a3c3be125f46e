"""A study's options, checked, and a run no larger than its surveys need."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np

from ibmsim.engine.cost import estimate
from ibmsim.errors import InputError, suggest
from ibmsim.experiments.studies.estimators import ESTIMATORS
from ibmsim.experiments.studies.repeat import Design
from ibmsim.fitting.joining.outcome import FIGURES
from ibmsim.scenario.loading import load
from ibmsim.scenario.model import Scenario
from ibmsim.survey.effort import Effort
from ibmsim.survey.kinds import Survey
from ibmsim.survey.tagging import TaggingEffort
from ibmsim.theory.analyse import FEWEST_DRAWS, MOST_DRAWS
from ibmsim.theory.expectation import expectation

MOST_LEVELS = 200
MOST_REPEATS = 100_000


def plan(
    scenario: Scenario, survey: Survey, effort: Mapping[str, Any], methods: Any, repeats: Any, draws: Any
) -> Design:
    known = ESTIMATORS[survey.name].methods
    chosen = tuple(dict.fromkeys(_listed(methods) if methods else known[:1]))
    problems = [
        f"method: a {survey.name} study has no '{method}'. {suggest(str(method), known)}"
        for method in chosen
        if method not in known
    ]
    if not (isinstance(repeats, Integral) and 2 <= int(repeats) <= MOST_REPEATS):
        problems.append(f"repeats: is {repeats!r}. Give a whole number from 2 to {MOST_REPEATS:,}.")
    if not (isinstance(draws, Integral) and (draws == 0 or FEWEST_DRAWS <= int(draws) <= MOST_DRAWS)):
        problems.append(
            f"draws: is {draws!r}. Give 0, or a whole number from {FEWEST_DRAWS} to {MOST_DRAWS:,}."
        )
    values, levels = [_listed(each) for each in effort.values()], list[Effort]()
    if not 0 < math.prod(map(len, values)) <= MOST_LEVELS:
        raise InputError(*problems, f"effort: give from 1 to {MOST_LEVELS} combinations of values.")
    for combination in product(*values):
        try:
            levels.append(survey.effort.of(dict(zip(effort, combination, strict=True))))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    expected = {}
    if tagging := [level for level in levels if isinstance(level, TaggingEffort)]:
        expected = _true_output(scenario)
        scenario = _sized(scenario, tagging, expected.get("mean_life_days"))
    return Design(scenario.document, survey.name, tuple(dict.fromkeys(levels)), chosen, int(draws), expected)


def _listed(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    return list(given) if isinstance(given, Iterable) else [given]


def _true_output(scenario: Scenario) -> dict[str, float]:
    exact = expectation(scenario)
    values = exact.metrics | exact.approximate
    if not all(values.get(name) for name in FIGURES):
        raise InputError(
            "study: the scenario has no exact replacement larval survival to hold the estimates against. "
            "It needs a [larva], and fish that breed and do not crowd."
        )
    return values


def _sized(scenario: Scenario, levels: list[TaggingEffort], mean_life: float | None) -> Scenario:
    """A cohort of fish that do not affect each other can be of any size. No life outlasts the horizon."""
    values, count = scenario.values(np.arange(len(scenario.patches))), scenario.start.count
    betas = [scenario.settlement.beta, *(s.density.beta for s in scenario.settled_stages if s.density)]
    if scenario.population or not (count and mean_life) or any(np.any(beta(values)) for beta in betas):
        return scenario
    tags = max(level.tags for level in levels)
    breeders = estimate(scenario).settlers * float(scenario.start.breeder_share(scenario.values()))
    factor = (1.1 * tags + 5 * math.sqrt(tags)) / (breeders * mean_life / scenario.horizon_days)
    if any(level.min_length for level in levels):
        factor = max(3 * factor, 1)
    return load(scenario, overrides={"start.count": min(math.ceil(count * factor), 10**18)})

"""One repeat of a study: a run, surveyed at every level of effort and fitted in every way."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ibmsim.engine.replicate import simulate_replicate
from ibmsim.errors import InputError
from ibmsim.executors import stop_if_abandoned
from ibmsim.experiments.studies.estimators import ESTIMATORS
from ibmsim.results import Metric
from ibmsim.scenario.loading import load
from ibmsim.survey.effort import Effort
from ibmsim.survey.kinds import SURVEYS
from ibmsim.survey.lagoon import LagoonEffort
from ibmsim.survey.truth import Truth, joined
from ibmsim.tallies import FishRows


@dataclass(frozen=True)
class Design:
    """It travels to a cluster's workers."""

    document: dict[str, Any]
    survey: str
    levels: tuple[Effort, ...]
    methods: tuple[str, ...]
    draws: int
    expected: dict[str, float]


def repeat(design: Design, number: int) -> dict[str, list[Any]]:
    """`estimates`, a row for each level, method and metric, and the surveys' `warnings`.

    Levels share the fish and the luck of sampling, so their differences are surer than their values.
    """
    scenario, survey, rows = load(design.document), SURVEYS[design.survey], list[FishRows]()
    record = None if design.survey == "lagoon" else rows.append
    tallies = simulate_replicate(scenario, number, record=record, progress=stop_if_abandoned)
    truth = Truth(scenario, number, tallies, cache(lambda: joined(rows)))
    estimates, warnings = [], []
    for level, effort in enumerate(design.levels):
        if isinstance(effort, LagoonEffort):
            effort = replace(effort, netted_durations=0)  # They do not bear on the losses.
        sample = survey.sample(truth, effort, truth.rng())
        estimator = ESTIMATORS[design.survey](truth, effort, sample.tables, design.draws, design.expected)
        warnings += sample.warnings
        for method in design.methods:
            stop_if_abandoned()
            try:
                metrics, reason = estimator.fit(method), None
            except InputError as error:
                metrics, reason = {}, error.problems[0]
            for name, true_value in estimator.truths().items():
                found = metrics.get(name, Metric(None))
                why = reason or ("The fit left it undefined." if found.value is None else None)
                estimates.append(
                    [level, method, name, true_value, found.value, found.se, found.low, found.high, why]
                )
    return {"estimates": estimates, "warnings": warnings}


COLUMNS = ["level", "method", "metric", "truth", "value", "se", "low", "high", "reason"]

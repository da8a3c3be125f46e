"""What a fitted scenario implies: its lifetime output, and the larval survival that would replace it."""

from dataclasses import replace

import numpy as np

from ibmsim.results import Metric, Result, format_number
from ibmsim.scenario.model import Scenario
from ibmsim.theory.draws import draw_parameters
from ibmsim.theory.expectation import expectation
from ibmsim.theory.figures import labels
from ibmsim.theory.many import analytic_metrics

FIGURES = ("larval_survival_replacement", "lifetime_eggs")


def outcome(scenario: Scenario, draws: int) -> Result:
    """The values are those at the estimates, and the intervals those of `analytic` with as many draws."""
    exact, meanings = expectation(scenario), labels(scenario.lambda_days)
    values, warnings = exact.metrics | exact.approximate, [*exact.reasons, *exact.warnings]
    metrics = {name: Metric(values.get(name), label=meanings[name]) for name in FIGURES}
    if lacking := [name for name in FIGURES if name not in values]:
        warnings.append(
            f"The scenario has no exact expectation of {' or '.join(lacking)}. That needs a [larva] and fish "
            "that breed; where they crowd, simulate it with `run`."
        )
    if draws and len(lacking) < len(FIGURES):
        # Not `bootstrap`, whose search for coarsely rounded covariances costs more than the draws do.
        drawn = draw_parameters(scenario, draws)
        found = analytic_metrics(scenario, drawn.values)
        warnings += drawn.warnings
        for name in (name for name in FIGURES if name in values):
            # Where no fish breeds, no survival is enough. Leaving such draws out would hide the worst.
            each = np.where(found["lifetime_eggs"] == 0, np.inf if name == FIGURES[0] else 0, found[name])
            low, high = np.nanquantile(each, [0.025, 0.975], method="nearest")
            metrics[name] = replace(metrics[name], low=low, high=high)
            if missing := int(np.isnan(each).sum()):
                warnings.append(f"{missing:,} of {draws:,} draws give no {name}, and are left out there.")
    return Result("", "", metrics, {}, warnings, _findings(scenario, metrics[FIGURES[0]]))


def _findings(scenario: Scenario, survival: Metric) -> list[str]:
    if survival.value is None:
        return []
    ends = " to ".join(format_number(end, 3) or "unbounded" for end in (survival.low, survival.high))
    interval = f" (95% interval {ends})" * (survival.low is not None)
    target = float(scenario.target_r0(scenario.values()))
    return [
        f"A larval survival of {format_number(survival.value, 3)}{interval} would give an R0 of {target:g}."
    ]

"""What a fitted scenario implies: its lifetime output, and the larval survival that would replace it."""

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.results import Metric, Result, format_number
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.parameters import with_dependents
from ibmsim.theory.draws import draw_parameters
from ibmsim.theory.expectation import Expectation, expectation, varying_traits
from ibmsim.theory.figures import figures, labels
from ibmsim.theory.lifetime import lifetimes
from ibmsim.theory.many import analytic_metrics
from ibmsim.theory.method import IntractableError, Method, Sets, take

FIGURES = ("larval_survival_replacement", "lifetime_eggs")
_COARSE = Method(nodes=32, widening=0.3)
_COARSE_ENOUGH = 0.15
_DRAWS_AT_ONCE = 256


def outcome(scenario: Scenario, draws: int) -> Result:
    """The values are those at the estimates, and the intervals come from the draws that `analytic` makes."""
    exact, meanings = expectation(scenario), labels(scenario.lambda_days)
    values, warnings = exact.metrics | exact.approximate, [*exact.reasons, *exact.warnings]
    known, ends = [name for name in FIGURES if name in values], {}
    if lacking := [name for name in FIGURES if name not in known]:
        warnings.append(
            f"The scenario has no exact expectation of {' or '.join(lacking)}. That needs a [larva] and fish "
            "that breed; where they crowd, simulate it with `run`."
        )
    if draws and known:
        drawn = draw_parameters(scenario, draws)
        found = _figures(scenario, exact, known, drawn.values)
        # A draw in which no fish breeds needs an unbounded survival, and must not be left out.
        ends = {
            name: np.quantile(
                np.where(np.isnan(found[name]), np.inf, found[name]), [0.025, 0.975], method="nearest"
            )
            for name in known
        }
        warnings += drawn.warnings
    metrics = {n: Metric(values.get(n), None, *ends.get(n, (None, None)), label=meanings[n]) for n in FIGURES}
    return Result("", "", metrics, {}, warnings, _findings(scenario, metrics[FIGURES[0]]))


def _figures(
    scenario: Scenario, exact: Expectation, names: list[str], drawn: dict[str, Floats]
) -> dict[str, Floats]:
    """With many traits a coarse rule is far quicker. Its error, alike in every draw, is divided out."""

    def coarse(sets: Sets) -> dict[str, Floats]:
        return figures(sets, lifetimes(sets, _COARSE))[0]

    reloading = not with_dependents(scenario.parameters, drawn).isdisjoint(scenario.fixed_names)
    if reloading or not varying_traits(scenario) or not exact.metrics.keys() >= set(names):
        return analytic_metrics(scenario, drawn)
    try:
        stated = coarse(Sets(scenario))
        factors = {name: exact.metrics[name] / stated[name][0] for name in names}
        if all(abs(factor - 1) < _COARSE_ENOUGH for factor in factors.values()):
            rows = np.arange(len(next(iter(drawn.values()))))
            batches = np.split(rows, rows[_DRAWS_AT_ONCE::_DRAWS_AT_ONCE])
            found = [coarse(Sets(scenario, len(some), take(drawn, some))) for some in batches]
            return {name: factors[name] * np.concatenate([each[name] for each in found]) for name in names}
    except IntractableError:
        pass
    return analytic_metrics(scenario, drawn)


def _findings(scenario: Scenario, survival: Metric) -> list[str]:
    if survival.value is None:
        return []
    ends = " to ".join(format_number(end, 3) or "unbounded" for end in (survival.low, survival.high))
    interval = f" (95% interval {ends})" * (survival.low is not None)
    target = float(scenario.target_r0(scenario.values()))
    return [
        f"A larval survival of {format_number(survival.value, 3)}{interval} would give an R0 of {target:g}."
    ]

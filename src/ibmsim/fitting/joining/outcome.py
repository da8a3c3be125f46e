"""What a fitted scenario implies: its lifetime output, and the larval survival that would replace it."""

from ibmsim.errors import InputError
from ibmsim.results import Metric, Result, format_number
from ibmsim.scenario.model import Scenario
from ibmsim.theory.bootstrap import bootstrap
from ibmsim.theory.expectation import expectation
from ibmsim.theory.figures import labels

FIGURES = ("larval_survival_replacement", "lifetime_eggs")


def outcome(scenario: Scenario, draws: int) -> Result:
    """The values are those at the estimates, and the intervals those of `analytic` with the same draws."""
    exact, meanings = expectation(scenario), labels(scenario.lambda_days)
    values = exact.metrics | exact.approximate
    metrics = {name: Metric(values.get(name), label=meanings[name]) for name in FIGURES}
    found = Result("", "", metrics, warnings=[*exact.reasons, *exact.warnings])
    if lacking := [name for name in FIGURES if name not in values]:
        found.warnings.append(
            f"{' and '.join(lacking)}: undefined, because the scenario has no exact expectation for it. It "
            "needs a [larva] and fish that breed; where they crowd, simulate it with `run`."
        )
    if draws and len(lacking) < len(FIGURES):
        try:
            drawn = bootstrap(scenario, found, exact.metrics, draws, None)
        except InputError as error:
            found.warnings.append(f"There are no intervals. {error}")
        else:
            ends = {name: (metric.low, metric.high) for name, metric in drawn.metrics.items()}
            metrics = {n: Metric(m.value, None, *ends[n], label=m.label) for n, m in metrics.items()}
            found = Result("", "", metrics, warnings=drawn.warnings)
    if (survival := metrics[FIGURES[0]]).value is not None:
        ends_in_words = " to ".join(
            format_number(end, 3) or "unbounded" for end in (survival.low, survival.high)
        )
        interval = f" (95% interval {ends_in_words})" * (survival.low is not None)
        found.findings.append(
            f"A larval survival of {format_number(survival.value, 3)}{interval} would give an R0 of "
            f"{float(scenario.target_r0(scenario.values())):g}."
        )
    return found

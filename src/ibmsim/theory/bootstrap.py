"""The parametric bootstrap of the analytic metrics."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.results import Metric, Progress, Result, format_number
from ibmsim.scenario.model import Scenario
from ibmsim.theory.draws import draw_parameters
from ibmsim.theory.many import analytic_metrics
from ibmsim.theory.rounding import rounding_warnings

_QUANTILES = {"median": 0.5, "low": 0.025, "high": 0.975}
_ENOUGH_DRAWS = 1000
_DRAWS_IN_TABLE = 1000
_WITHOUT_OFFSPRING = {"larval_survival_replacement": np.inf, "lambda": 0.0}
"""Leaving these draws out would hide the worst of the uncertainty."""


def bootstrap(
    scenario: Scenario, stated: Result, exact: dict[str, float], count: int, progress: Progress | None
) -> Result:
    """The result at the `stated` values, with medians in their place. Other metrics stay as they are."""
    draws = draw_parameters(scenario, count)
    found = analytic_metrics(scenario, draws.values, progress=progress)
    for name in _WITHOUT_OFFSPRING.keys() & found.keys():
        found[name][found["r0"] == 0] = _WITHOUT_OFFSPRING[name]
    metrics, rows = dict(stated.metrics), []
    for name, metric in stated.metrics.items():
        ordered = np.sort(found[name][~np.isnan(found[name])]) if name in found else np.zeros(0)
        if not len(ordered) or (metric.value and np.isclose(ordered[0], ordered[-1], rtol=1e-10, atol=0)):
            continue
        median, low, high = (_quantile(ordered, share) for share in _QUANTILES.values())
        metrics[name] = Metric(median, low=low, high=high, analytic=exact.get(name), label=metric.label)
        errors = {f"{key}_mc_se": _error(ordered, share) for key, share in _QUANTILES.items()}
        rows.append({"metric": name, "median": median, "low": low, "high": high, **errors})
    findings = [
        f"Values are the medians of {count:,} draws of the uncertain parameters. The intervals hold no "
        "demographic noise, and the table `bootstrap` has their Monte Carlo errors.",
        *_persistence(found),
        *([f"At the parameters' stated values: {' '.join(stated.findings)}"] if stated.findings else []),
    ]
    columns = {f"parameter_{n}" if n in found else n: each for n, each in draws.values.items()} | found
    first = pd.DataFrame({name: each[:_DRAWS_IN_TABLE] for name, each in columns.items()})
    return replace(
        stated,
        metrics=metrics,
        tables={**stated.tables, "bootstrap": pd.DataFrame(rows), "draws": first},
        warnings=[*stated.warnings, *draws.warnings, *rounding_warnings(scenario), *_gaps(found, count)],
        findings=findings,
        shown=("bootstrap",) if rows else (),
    )


def _quantile(ordered: Floats, share: float) -> float:
    """An order statistic, because some values may be infinite."""
    return float(ordered[round(min(max(share, 0), 1) * (len(ordered) - 1))])


def _error(ordered: Floats, share: float) -> float:
    """Of a quantile, from those that lie two binomial sds to either side."""
    reach = 2 * math.sqrt(share * (1 - share) / len(ordered))
    return (_quantile(ordered, share + reach) - _quantile(ordered, share - reach)) / 4


def _persistence(found: dict[str, Floats]) -> list[str]:
    r0 = found.get("r0", np.zeros(0))
    if not len(r0 := r0[~np.isnan(r0)]):
        return []
    share = float((r0 >= 1).mean())
    if share in (0, 1):
        return [f"R0 is 1 or more in {'all' if share else 'none'} of the draws."]
    error = format_number(100 * math.sqrt(share * (1 - share) / len(r0)), 2)
    return [f"R0 is 1 or more in {format_number(100 * share, 3)}% (se {error}) of the draws."]


def _gaps(found: dict[str, Floats], count: int) -> list[str]:
    undefined: dict[int, list[str]] = {}
    for name, each in found.items():
        undefined.setdefault(int(np.isnan(each).sum()), []).append(name)
    warnings = [
        f"{missing:,} of {count:,} draws give no value for {', '.join(names)}, and are left out there."
        for missing, names in undefined.items()
        if missing
    ]
    if barren := int((found.get("r0", np.ones(1)) == 0).sum()):
        warnings.append(
            f"In {barren:,} of {count:,} draws the fish leave no offspring before the horizon. These count "
            "as a λ of 0 and an unbounded replacement survival."
        )
    if count < _ENOUGH_DRAWS:
        warnings.append(f"The intervals' ends are rough with {count} draws. Use {_ENOUGH_DRAWS:,} or more.")
    return warnings

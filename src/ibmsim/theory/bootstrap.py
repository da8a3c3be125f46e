"""The parametric bootstrap of the analytic metrics."""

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


def bootstrap(scenario: Scenario, at_means: Result, count: int, progress: Progress | None) -> Result:
    """`at_means` with medians for values. Metrics that are not bootstrapped keep theirs."""
    draws = draw_parameters(scenario, count)
    found = analytic_metrics(scenario, draws.values, progress=progress)
    for name in _WITHOUT_OFFSPRING.keys() & found.keys():
        found[name][found["r0"] == 0] = _WITHOUT_OFFSPRING[name]
    metrics, rows, undefined = dict(at_means.metrics), [], dict[int, list[str]]()
    for name in (name for name in at_means.metrics if name in found):
        ordered, stated = np.sort(found[name][~np.isnan(found[name])]), at_means.metrics[name]
        if len(ordered) < count:
            undefined.setdefault(count - len(ordered), []).append(name)
        if not len(ordered):
            continue
        row = {"metric": name, "at_means": stated.value}
        for key, share in _QUANTILES.items():
            row[key], row[f"{key}_mc_se"] = _quantile(ordered, share)  # type: ignore[assignment]
        rows.append(row)
        median, low, high = (_quantile(ordered, share)[0] for share in _QUANTILES.values())
        metrics[name] = Metric(median, low=low, high=high, analytic=stated.analytic, label=stated.label)
    warnings = [*at_means.warnings, *draws.warnings, *rounding_warnings(scenario)]
    warnings += [
        f"{missing:,} of {count:,} draws give no value for {', '.join(names)}, and are left out of those figures."
        for missing, names in undefined.items()
    ]
    if barren := int((found.get("r0", np.ones(1)) == 0).sum()):
        warnings.append(
            f"In {barren:,} of {count:,} draws the fish leave no offspring before the horizon. These count as a λ "
            "of 0 and an unbounded replacement survival."
        )
    if count < _ENOUGH_DRAWS:
        warnings.append(
            f"The ends of the intervals are rough with {count} draws. Use {_ENOUGH_DRAWS:,} or more."
        )
    findings = [
        f"Values are the medians of {count:,} draws of {len(draws.values)} uncertain parameters, and `analytic` is "
        "the expectation at their stated values. The intervals hold no demographic noise.",
        *_persistence(found),
    ]
    first = {name: each[:_DRAWS_IN_TABLE] for name, each in (draws.values | found).items()}
    first |= {f"parameter_{n}": draws.values[n][:_DRAWS_IN_TABLE] for n in draws.values.keys() & found.keys()}
    return replace(
        at_means,
        metrics=metrics,
        tables={**at_means.tables, "bootstrap": pd.DataFrame(rows), "draws": pd.DataFrame(first)},
        warnings=warnings,
        findings=findings + [f"At the stated values: {finding}" for finding in at_means.findings],
        shown=("bootstrap",),
    )


def _quantile(ordered: Floats, share: float) -> tuple[float, float]:
    """With its Monte Carlo error, from the order statistics two binomial sds to either side."""
    sd = np.sqrt(share * (1 - share) / len(ordered))
    ranks = np.clip(share + 2 * sd * np.array([0, -1, 1]), 0, 1) * (len(ordered) - 1)
    value, below, above = (float(each) for each in ordered[np.rint(ranks).astype(int)])
    return value, (above - below) / 4 if above - below > 1e-12 * abs(value) else 0.0 if np.isfinite(
        value
    ) else np.nan


def _persistence(found: dict[str, Floats]) -> list[str]:
    r0 = found.get("r0", np.zeros(0))
    if not len(r0 := r0[~np.isnan(r0)]):
        return []
    share = float((r0 >= 1).mean())
    if share in (0, 1):
        return [f"R0 is 1 or more in {'all' if share else 'none'} of the draws."]
    error = format_number(100 * np.sqrt(share * (1 - share) / len(r0)), 2)
    return [
        f"R0 is 1 or more in {format_number(100 * share, 3)}% of the draws (Monte Carlo error {error} points)."
    ]

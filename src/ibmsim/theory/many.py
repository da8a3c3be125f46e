"""The analytic metrics of many sets of parameters, for the bootstrap and for sensitivity."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError, suggest
from ibmsim.results import Progress
from ibmsim.scenario.loading import load
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.parameters import with_dependents
from ibmsim.theory.expectation import Expectation, expectation
from ibmsim.theory.figures import figures
from ibmsim.theory.lifetime import lifetimes
from ibmsim.theory.method import IntractableError, Method, Sets, take
from ibmsim.theory.stage_matrix import matrix_lambda

_TOLERANCE = 2e-3
_FISH_AT_ONCE = 8192
_SETS_AT_ONCE = 1024


def analytic_metrics(
    scenario: Scenario, values: Mapping[str, ArrayLike], *, progress: Progress | None = None
) -> dict[str, Floats]:
    """Each metric that `analytic` gives, for each set of these parameters. NaN where it is undefined.

    The rules are the quickest that are within 0.2% of `expectation` at the scenario's own values.
    """
    if unknown := sorted(values.keys() - scenario.parameters.keys()):
        raise InputError(
            *(f"'{name}' is not a parameter. {suggest(name, scenario.parameters)}" for name in unknown)
        )
    changed = {name: np.asarray(each, dtype=float) for name, each in values.items()}
    count = len(next(iter(changed.values())))
    exact = expectation(scenario)
    if not (exact.metrics or exact.approximate):
        raise InputError(f"{' '.join(exact.reasons)} Simulate the scenario instead.")
    method = replace(_quickest(scenario, exact), smooth=True)
    has_matrix = matrix_lambda(scenario) is not None
    reloading = not with_dependents(scenario.parameters, changed).isdisjoint(scenario.fixed_names)
    at_once = max(1, min(_SETS_AT_ONCE, _FISH_AT_ONCE // (method.nodes * len(scenario.patches))))
    at_once = 1 if reloading else at_once
    found: dict[str, Floats] = {}
    refusals = []
    for first in range(0, count, at_once):
        rows = np.arange(first, min(first + at_once, count))
        sets = Sets(scenario, len(rows), take(changed, rows))
        if reloading:
            try:
                sets = Sets(
                    load(scenario, overrides={name: float(each[first]) for name, each in changed.items()})
                )
            except InputError as refusal:
                refusals.append(refusal)
                continue
        for name, each in _metrics(sets, method, has_matrix).items():
            found.setdefault(name, np.full(count, np.nan))[rows] = each
        if progress:
            progress((rows[-1] + 1) / count)
    if len(refusals) == count:
        raise InputError(*(f"With the parameters varied, {problem}" for problem in refusals[0].problems))
    return found


def _metrics(sets: Sets, method: Method, has_matrix: bool = False) -> dict[str, Floats]:
    """Sets that are too much work together are halved."""
    try:
        metrics = figures(sets, lifetimes(sets, method))[0]
    except IntractableError:
        if sets.count == 1:
            return {}
        metrics = {}
        for rows in np.array_split(np.arange(sets.count), 2):
            for name, each in _metrics(
                Sets(sets.scenario, len(rows), take(sets.changed, rows)), method
            ).items():
                metrics.setdefault(name, np.full(sets.count, np.nan))[rows] = each
    if has_matrix:
        rates = [matrix_lambda(sets.scenario, take(sets.changed, row)) for row in range(sets.count)]
        metrics["lambda_matrix"] = np.array(rates, dtype=float)
    return metrics


def _quickest(scenario: Scenario, exact: Expectation) -> Method:
    wanted, most = exact.metrics | exact.approximate, exact.method.nodes
    for widening, nodes in ((0.15, 8), (0.15, 16), (0.12, 32), (0.1, 64), (0.06, 256), (0.02, 1024)):
        method = replace(exact.method, widening=widening, nodes=min(nodes, 4 * most) if most > 1 else 1)
        found = _metrics(Sets(scenario), method)
        if all(name in found and np.isclose(found[name][0], wanted[name], _TOLERANCE, 0) for name in wanted):
            return method
    return replace(exact.method, nodes=4 * most if most > 1 else 1)

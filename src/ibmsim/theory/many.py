"""The analytic metrics of many sets of parameters, for the bootstrap and for sensitivity."""

import math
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

_RULES = ((0.15, 8), (0.15, 16), (0.15, 32), (0.15, 64), (0.1, 256), (0.04, 1024))
"""The widening of panels and the nodes for traits, the quickest first."""
_TOLERANCE, _ROUGH = 2e-3, 0.1
_FEWEST_ROUGH_NODES = 32
_AFFORDABLE_FISH = 60_000
_FISH_AT_ONCE = 8192
_SETS_AT_ONCE = 1024


def analytic_metrics(
    scenario: Scenario, values: Mapping[str, ArrayLike], *, progress: Progress | None = None
) -> dict[str, Floats]:
    """Each metric that `analytic` gives, for each set of these parameters. NaN where it is undefined.

    The rules are the quickest that are within 0.2% of `expectation` at the scenario's own values. If many
    traits make those too slow, rules within 10% are used, and scaled to agree at those values.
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
    method, factors = _quickest(scenario, exact, count)
    method = replace(method, smooth=True)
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
            found.setdefault(name, np.full(count, np.nan))[rows] = each * factors.get(name, 1)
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


def _quickest(scenario: Scenario, exact: Expectation, count: int) -> tuple[Method, dict[str, float]]:
    """A rule, and the factors that correct it if it is a rough one."""
    wanted, most = exact.metrics | exact.approximate, exact.method.nodes
    rough = None
    for widening, nodes in _RULES:
        method = replace(exact.method, widening=widening, nodes=min(nodes, 4 * most) if most > 1 else 1)
        if rough and count * method.nodes > _AFFORDABLE_FISH:
            break
        found = _metrics(Sets(scenario), method)
        pairs = {name: (float(found[name][0]) if name in found else np.nan, v) for name, v in wanted.items()}
        if all(math.isclose(*pair, rel_tol=_TOLERANCE) for pair in pairs.values()):
            return method, {}
        if nodes >= _FEWEST_ROUGH_NODES and all(math.isclose(*p, rel_tol=_ROUGH) for p in pairs.values()):
            rough = method, {name: right / near for name, (near, right) in pairs.items() if near}
    return rough or (replace(exact.method, nodes=4 * most if most > 1 else 1), {})

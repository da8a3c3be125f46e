"""What a simulation of the scenario must find, on average."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import stdev
from typing import TYPE_CHECKING

import numpy as np

from ibmsim.scenario.life import names_in
from ibmsim.scenario.model import Scenario
from ibmsim.theory.expected_tables import Columns, expected_tables
from ibmsim.theory.figures import figures
from ibmsim.theory.lifetime import Lifetimes, lifetimes
from ibmsim.theory.method import Complication, IntractableError, Method, Scheme, Sets, is_seasonal
from ibmsim.theory.settlers import MANY_PATCHES, crowding_acts
from ibmsim.theory.variation import SHIFTS

if TYPE_CHECKING:
    import pandas as pd

_WANTED_ERROR = 1e-3
_ERROR_WORTH_A_WARNING = 5e-3
_MOST_NODES = 2048
_CUT_OFF_WORTH_A_WARNING = 0.01
_BEFORE_THE_REEF = ("egg_survival", "larval_survival")


@dataclass(frozen=True)
class Expectation:
    metrics: dict[str, float] = field(default_factory=dict)
    """Exact expectations, cut at the horizon as a run is. A name is absent where there is none."""
    approximate: dict[str, float] = field(default_factory=dict)
    """Figures that a run need not meet, for the `reasons` given."""
    undefined: frozenset[str] = frozenset()
    """Metrics that the scenario should have, and that have no value."""
    errors: dict[str, float] = field(default_factory=dict)
    """The standard errors that integrating over traits leaves."""
    columns: dict[str, Columns] = field(default_factory=dict)
    """The tables of exact expectations, without pandas."""
    approximate_columns: dict[str, Columns] = field(default_factory=dict)
    reasons: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    cut_off: float = 0.0
    """The share of lifetime output that lies past the horizon."""
    discounted_cut_off: float = 0.0
    """The same when output is discounted at the rate of growth."""
    method: Method = field(default_factory=Method)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        return {name: pd.DataFrame(columns) for name, columns in self.columns.items()}


def expectation(scenario: Scenario, *, scheme: Scheme = "integral") -> Expectation:
    """Under `scheme="daily"` it is the expectation of the simulator's own steps."""
    crowded, reasons = crowding_acts(Sets(scenario)), list[str]()
    first_nodes = (1, 8, 32) if len(scenario.patches) > MANY_PATCHES else (1, 64, 128)
    method = Method(scheme, nodes=first_nodes[min(len(varying_traits(scenario)), 2)])
    if scenario.population:
        method = replace(method, ignored=frozenset[Complication](["crowding", "seasons"]))
    try:
        return _sorted(scenario, worked_out(scenario, method, tables=True), crowded)
    except IntractableError as reason:
        reasons.append(f"There is no exact expectation here, because {reason}.")
    if crowded and not scenario.population:
        try:
            found = worked_out(scenario, replace(method, ignored=frozenset(["crowding"])), tables=True)
        except IntractableError:
            return Expectation(reasons=reasons)
        reasons.append("The analytic figures are those of a sparse cohort, without crowding.")
        return _only(found, _BEFORE_THE_REEF, reasons)
    return Expectation(reasons=reasons)


def varying_traits(scenario: Scenario) -> list[str]:
    """The traits that the life cycle uses."""
    used = names_in(scenario.egg, scenario.larva, scenario.settlement, *scenario.settled_stages)
    return [name for name in scenario.traits if name in used]


def worked_out(scenario: Scenario, method: Method, *, tables: bool = False) -> Expectation:
    """With more fish standing for the traits until the error is small, or the work too great."""
    integrated = varying_traits(scenario) and "traits" not in method.ignored
    sets = Sets(scenario, SHIFTS if integrated else 1)
    found = _once(sets, method, tables)
    while _largest_error(found) > _WANTED_ERROR and found.method.nodes < _MOST_NODES:
        try:
            found = _once(sets, replace(method, nodes=found.method.nodes * 4), tables)
        except IntractableError:
            break
    if (error := _largest_error(found)) > _ERROR_WORTH_A_WARNING:
        found.warnings.append(
            f"The integral over traits has a numerical error of up to {100 * error:.2g}%. "
            "Narrower bounds on the traits would lessen it."
        )
    return found


def _once(sets: Sets, method: Method, tables: bool) -> Expectation:
    lives = lifetimes(sets, method, tables=tables)
    by_set, *cuts = figures(sets, lives)
    cut, discounted = (float(share.mean()) for share in cuts)
    metrics = {name: float(each.mean()) for name, each in by_set.items() if np.isfinite(each).all()}
    errors = {n: stdev(by_set[n].tolist()) / math.sqrt(sets.count) for n in metrics if sets.count > 1}
    return Expectation(
        metrics=metrics,
        undefined=frozenset(by_set.keys() - metrics.keys()),
        errors=errors,
        columns=expected_tables(sets.scenario, lives) if tables else {},
        reasons=_undefined(by_set.keys() - metrics.keys(), metrics, lives),
        warnings=_horizon_warnings(sets.scenario, cut, discounted),
        cut_off=cut,
        discounted_cut_off=discounted,
        method=method,
    )


def _largest_error(found: Expectation) -> float:
    """λ is left out, since its relative error grows with the time unit that it is given in."""
    errors = {name: se for name, se in found.errors.items() if se and name != "lambda"}
    return max((se / abs(found.metrics[name]) for name, se in errors.items()), default=0)


def _undefined(names: set[str], metrics: dict[str, float], lives: Lifetimes) -> list[str]:
    if not names:
        return []
    why = "a rate is not a number, or the fish breed with no delay"
    if not lives.arriving.any():
        why = "no fish reaches the reef before the horizon"
    elif not (lives.settling * lives.unharvested).any():
        why = "no arrival settles"
    elif metrics.get("r0") == 0:
        why = "the fish leave no offspring before the horizon"
    return [f"There is no value for {', '.join(sorted(names))}, because {why}."]


def _horizon_warnings(scenario: Scenario, cut: float, discounted: float) -> list[str]:
    horizon = f"The horizon of {scenario.horizon_days:,} days cuts off at least"
    warnings = []
    if cut > _CUT_OFF_WORTH_A_WARNING:
        warnings.append(f"{horizon} {100 * cut:.3g}% of lifetime output. Raise horizon_days.")
    if discounted > max(_CUT_OFF_WORTH_A_WARNING, 1.5 * cut):
        warnings.append(
            f"{horizon} {100 * discounted:.3g}% of the discounted output, so λ is too low: late eggs weigh "
            "heavily in a shrinking population. Raise horizon_days."
        )
    return warnings


def _sorted(scenario: Scenario, found: Expectation, crowded: bool) -> Expectation:
    """Keep apart the figures that a run need not meet."""
    if population := scenario.population:
        upsets = {
            "crowding": crowded,
            "arrivals from outside": scenario.supply,
            "good and bad years": population.year_sd(scenario.values()) > 0,
            "seasons": is_seasonal(scenario, Method()),
        }
        exact = {"egg_survival", "larval_survival", "settlement_survival", "lep", "lambda"}
        if not (present := [name for name, acts in upsets.items() if acts]):
            return _only(found, exact, [])
        reason = (
            f"A population with {' and '.join(present)} has no exact expectation. The analytic figures "
            "are those of a sparse, closed population in a constant environment."
        )
        return _only(found, [] if upsets["seasons"] else ["egg_survival"], [reason])
    if _mean_life_is_ragged(scenario, found):
        reason = (
            "mean_life_days has no exact expectation, because fish that arrive on different days are still "
            "alive at the horizon. Raise horizon_days."
        )
        metrics = dict(found.metrics)
        approximate = {"mean_life_days": metrics.pop("mean_life_days")}
        found = replace(found, metrics=metrics, approximate=approximate, reasons=[*found.reasons, reason])
    if not crowded:
        return found
    if scenario.supply and scenario.supply.noise_sd(scenario.values()) > 0:
        reason = (
            "Crowding under a noisy supply has no exact expectation. The analytic figures are those of the "
            "deterministic cohort matrix for the mean supply."
        )
        return _only(found, _BEFORE_THE_REEF, [reason])
    reason = (
        "Under crowding the analytic figures are those of the deterministic cohort matrix, which is the "
        "limit of large numbers. A run with few fish in a crowd can differ."
    )
    return replace(found, reasons=[*found.reasons, reason])


def _mean_life_is_ragged(scenario: Scenario, found: Expectation) -> bool:
    """A run sums survivorship up to the age of its earliest arrival, which may be a matter of chance."""
    drifting = {"egg": (scenario.egg, scenario.larva), "larva": (scenario.larva,)}.get(
        scenario.start.stage, ()
    )
    varied = any(
        stage.durations == "geometric"
        or scenario.differs_among_fish(
            stage.duration_days, stage.end_length, stage.end_length and stage.growth
        )
        for stage in drifting
        if stage
    )
    if not (varied and "mean_life_days" in found.metrics):
        return False
    last_month = found.columns["life_table"]["survivorship"][-30:].sum()
    return bool(last_month > _WANTED_ERROR * found.metrics["mean_life_days"])


def _only(found: Expectation, exact: Collection[str], reasons: list[str]) -> Expectation:
    return replace(
        found,
        metrics={name: value for name, value in found.metrics.items() if name in exact},
        approximate=found.approximate | {n: value for n, value in found.metrics.items() if n not in exact},
        columns={},
        approximate_columns=found.columns,
        reasons=[*found.reasons, *reasons],
    )

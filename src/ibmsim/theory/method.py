"""How a life cycle is integrated, and for which sets of parameters."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import names_in
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.parameters import with_dependents

Scheme = Literal["integral", "daily"]
Complication = Literal["traits", "seasons", "growth noise", "crowding"]


class IntractableError(Exception):
    """The scenario has no expectation that can be computed here. The message says why."""


@dataclass(frozen=True)
class Method:
    scheme: Scheme = "integral"
    ignored: frozenset[Complication] = frozenset()
    """What a textbook estimate assumes away."""
    nodes: int = 64
    """The fish that stand for the traits' distribution, in each set. A power of 2."""
    widening: float | None = None
    """The width of a panel of time, as a share of the time before it. By default it suits the work."""
    smooth: bool = False
    """Whether to leave the time of arrival unrounded, so that λ changes smoothly with the durations."""


@dataclass(frozen=True)
class Sets:
    """Sets of parameter values that are worked out together."""

    scenario: Scenario
    count: int = 1
    changed: Mapping[str, Floats] = field(default_factory=dict)
    """The parameters that differ from the scenario's, with a value for each set."""

    @cached_property
    def common(self) -> dict[str, Any]:
        return self.scenario.values(None, self.changed)

    @cached_property
    def local(self) -> dict[str, Any]:
        """The values by place. A place is a set and a patch, numbered set × patches + patch."""
        scenario, patches = self.scenario, len(self.scenario.patches)
        values = {name: np.repeat(v, patches) if np.ndim(v) else v for name, v in self.common.items()}
        if not (self.changed and scenario.patch_parameters):
            return values | {n: np.tile(v, self.count) for n, v in scenario.patch_parameters.items()}
        rows = [scenario.values(patch, self.changed) for patch in range(patches)]
        for name in scenario.patch_parameters:
            values[name] = np.column_stack([np.broadcast_to(row[name], self.count) for row in rows]).ravel()
        return values

    def each(self, function: Callable[[Values], Floats], names: Iterable[str]) -> Floats:
        """`function` of each set's changes, stacked. It is called once if none of `names` differs."""
        if with_dependents(self.scenario.parameters, self.changed).isdisjoint(names):
            once = function({})
            return np.broadcast_to(once, (self.count, *once.shape))
        return np.array([function(take(self.changed, row)) for row in range(self.count)])

    def seasons(self, days: Array, method: Method) -> Floats:
        """On these days of the run."""
        if not is_seasonal(self.scenario, method):
            return np.asarray(self.scenario.season_on(np.arange(365)).mean())
        whole = np.floor(days).astype(np.int64)
        return self.scenario.season_on(np.arange(whole.max(initial=0) + 1))[whole]


def is_seasonal(scenario: Scenario, method: Method) -> bool:
    """Whether any rate changes with the month."""
    if "seasons" in method.ignored or len(set(scenario.season)) == 1:
        return False
    stages = [stage for stage in (scenario.egg, scenario.larva, *scenario.settled_stages) if stage]
    rates = [stage.mortality.rate for stage in stages if stage.mortality]
    for stage in scenario.settled_stages:
        rates += [stage.reproduction.probability, stage.reproduction.eggs] if stage.reproduction else []
    return any("season" in rate.variables for rate in rates)


def dispersal_names(scenario: Scenario) -> frozenset[str]:
    """The parameters that say where larvae go."""
    return names_in(scenario.dispersal, *(patch.share for patch in scenario.patches))


def take(values: Values, rows: Any) -> dict[str, Any]:
    """These rows of the values that are arrays."""
    return {name: value[rows] if np.ndim(value) else value for name, value in values.items()}


def distinct(*columns: Array) -> tuple[Ints, Ints]:
    """One row for each distinct combination of the columns, and each row's combination."""
    order = np.lexsort(columns[::-1])
    new = np.zeros(len(order), dtype=bool)
    new[:1] = True
    for column in columns:
        ordered = column[order]
        new[1:] |= ordered[1:] != ordered[:-1]
    combination = np.empty(len(order), dtype=np.int64)
    combination[order] = np.cumsum(new) - 1
    return order[new], combination


def totals(group: Ints, amounts: Array, groups: int) -> Floats:
    return np.bincount(np.ravel(group), np.ravel(amounts), groups).astype(float, copy=False)


def ratio(above: Array, below: Array) -> Floats:
    """NaN where it is 0/0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(above / below)

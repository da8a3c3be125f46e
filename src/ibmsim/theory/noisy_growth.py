"""A step of noisy growth, as an integral over length by Nyström's method."""

from typing import Any

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.scenario.life import Stage
from ibmsim.theory.course import Entrants, Kinds, length_limits, rates_of
from ibmsim.theory.method import IntractableError, distinct, take
from ibmsim.theory.panels import jumps

_SDS = 6.5
_SDS_PER_PANEL = 2.5
_NODES_PER_PANEL = 6
_MOST_NODES = 1500
_MOST_CELLS = 40_000_000


def is_noisy(stage: Stage, kinds: Kinds) -> bool:
    noise = stage.growth and stage.growth.noise_sd
    return bool(noise and "growth noise" not in kinds.method.ignored and np.any(noise(kinds.values) > 0))


class NoisyGrowth:
    """Each kind has its own nodes, in panels that end at every threshold. The first is the least length."""

    def __init__(self, stage: Stage, kinds: Kinds, fish: Entrants) -> None:
        growth = stage.growth
        assert growth and growth.noise_sd and growth.min_length and growth.interval_days  # noqa: PT018
        self.growth, self.step = growth, growth.interval_days
        self.values = values = take(kinds.values, (slice(None), None))
        column = np.ones((len(kinds.settled_day), 1))
        self.sd, curve = growth.noise_sd(values) * column, growth.curve(values)
        days = kinds.span * column
        if stage.duration_days and stage.durations == "fixed":
            days = np.minimum(days, stage.duration_days(values) + 1)
        shortest, longest = fish.length.min(), fish.length.max()
        remembered = np.minimum(
            np.ceil(days / self.step), 1 / -np.expm1(-2 * curve.decay * self.step - 1e-12)
        )
        spread = _SDS * self.sd * np.sqrt(remembered)
        low = np.minimum(shortest, curve.length_after(shortest, days)) - spread
        low = np.maximum(low, growth.min_length(values))
        high = np.maximum(longest, curve.length_after(longest, days)) + spread
        limits = length_limits(stage, values)
        if stage.end_length:
            limits.append(end := stage.end_length(values))
            last = np.maximum(end, longest)
            high = np.minimum(high, np.maximum(last, curve.length_after(last, self.step)) + _SDS * self.sd)
        high = np.maximum(high, low + _SDS * self.sd)
        for rate in rates_of(stage):
            limits += jumps(rate, values, low, high, kinds.sets.scenario.season[0]) if rate.by == "L" else []
        nodes = np.max((high - low) / self.sd) / _SDS_PER_PANEL * _NODES_PER_PANEL
        in_all = nodes + len(limits) * _NODES_PER_PANEL
        if not (in_all <= _MOST_NODES and in_all**2 * len(column) <= _MOST_CELLS):
            raise IntractableError(
                f"the growth noise of stage '{stage.name}' is too fine, for the range of lengths and the "
                "kinds of fish, to integrate"
            )
        even = low + (high - low) * np.linspace(0, 1, max(6, int(nodes / _NODES_PER_PANEL) + 1) + 1)
        edges = np.sort(np.hstack([even, *(np.clip(limit, low, high) for limit in limits)]), axis=1)
        points, weights = np.polynomial.legendre.leggauss(_NODES_PER_PANEL)
        half = np.diff(edges, axis=1)[:, :, None] / 2
        self.lengths = np.hstack([low, (edges[:, :-1, None] + half * (points + 1)).reshape(len(column), -1)])
        self.widths = np.hstack([0 * low, (half * weights).reshape(len(column), -1)])
        means = curve.length_after(self.lengths, self.step)
        self.kernel = self._chances(means[:, :, None], (slice(None), None))
        self.on_nodes = False

    def grow(self, fish: Entrants) -> Entrants:
        """The fish after one more step."""
        first, group = distinct(fish.kind, fish.age)
        kind, nodes = fish.kind[first], self.lengths.shape[1]
        weights = np.zeros((len(first), nodes))
        if self.on_nodes:
            np.add.at(weights, (group, self._node(fish)), fish.weight)
            weights = np.vstack([weights[rows] @ self.kernel[kind[rows[0]]] for rows in _runs(kind)])
        else:
            curve = self.growth.curve(take(self.values, fish.kind))
            means = curve.length_after(fish.length[:, None], self.step)
            np.add.at(weights, group, fish.weight[:, None] * self._chances(means, fish.kind))
            self.on_nodes = True
        ages = np.repeat(fish.age[first], nodes)
        return Entrants(np.repeat(kind, nodes), ages, self.lengths[kind].ravel(), weights.ravel())

    def _node(self, fish: Entrants) -> Ints:
        """Lifting each kind's lengths above the last kind's lets one search serve them all."""
        kinds, nodes = self.lengths.shape
        lift = np.arange(kinds) * (self.lengths.max() + 1)
        found = np.searchsorted((self.lengths + lift[:, None]).ravel(), fish.length + lift[fish.kind])
        return np.asarray(found % nodes)

    def _chances(self, means: Floats, kinds: Any) -> Floats:
        """Of landing at each node. Those that would fall short of the first land on it."""
        lengths, widths, sd = (array[kinds] for array in (self.lengths, self.widths, self.sd))
        chances: Floats = np.exp(-(((lengths - means) / sd) ** 2) / 2) * (widths / (sd * np.sqrt(2 * np.pi)))
        total, near_least = chances.sum(axis=-1), (means - lengths[..., :1] < _SDS * sd)[..., 0]
        chances[..., 0] = np.maximum(1 - total, 0) * near_least
        return np.asarray(chances / np.maximum(chances.sum(axis=-1, keepdims=True), 1e-300))


def _runs(ordered: Ints) -> list[Ints]:
    return np.split(np.arange(len(ordered)), np.flatnonzero(np.diff(ordered)) + 1)

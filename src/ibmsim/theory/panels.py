"""Time cut into panels of whole days, each summed by a rule with two nodes.

For the integral the rule is Gauss's. For the daily scheme it is the Gauss rule of a sum over mid-days, so
in a panel of one day both nodes fall on mid-day and the scheme is followed to the letter.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.formula import Values
from ibmsim.scenario.rates import Rate
from ibmsim.theory.method import Scheme

_SIDES = np.array([-1.0, 1.0])[:, None, None]
_JUMPS_PER_FUNCTION = 3
_SHARP_TURN = 0.1
"""The relative change of slope that sets a table's corner apart from a point on a smooth curve."""


class Panels(NamedTuple):
    """Arrays have a row for each fish and a column for each panel. Nodes are a first axis of 2."""

    left: Floats
    width: Floats
    offset: Floats
    """From the middle to either node."""

    @classmethod
    def between(cls, edges: Floats, scheme: Scheme) -> "Panels":
        width = np.diff(edges, axis=1)
        spread = np.maximum(width**2 - 1, 0) if scheme == "daily" else width**2
        return cls(edges[:, :-1], width, np.sqrt(spread / 12))

    @property
    def into(self) -> Floats:
        """The time from the left edge to each node."""
        return np.asarray(self.width / 2 + _SIDES * self.offset)

    def slope(self, at_nodes: Floats) -> Floats:
        return np.asarray((at_nodes[-1] - at_nodes[0]) / np.maximum(2 * self.offset, 1e-9))


@lru_cache(maxsize=64)
def widening_edges(days: int, widening: float, daily_until: int) -> Floats:
    """From 0 to `days` or a little beyond. Rates change fastest when a stage is new."""
    edges = list(range(min(daily_until, days) + 1))
    while edges[-1] < days:
        edges.append(edges[-1] + max(1, int(edges[-1] * widening)))
    return np.array(edges, dtype=float)


def with_multiples(edges: Floats, intervals: Iterable[int | None]) -> Floats:
    for interval in filter(None, intervals):
        edges = np.union1d(edges, np.arange(0, edges[-1], interval))
    return edges


def jumps(rate: Rate, values: Values, low: Floats, high: Floats, season: float) -> list[Floats]:
    """Where a rate may jump between `low` and `high`, a column of each. A panel must not straddle one.

    `values` hold columns too. A place found in a rate that is smooth does no harm.
    """
    if axis := rate.length or rate.age_days:
        corners = _corners(np.array(axis), np.array(rate.values))
        within = corners[(corners > np.min(low)) & (corners < np.max(high))]
        return [np.full(np.broadcast(low, high).shape, corner) for corner in within]
    text = rate.formula.text if rate.formula else ""
    count = _JUMPS_PER_FUNCTION if rate.function else sum(text.count(sign) for sign in "<>≤≥")
    if not (count and rate.by):
        return []

    def steps(start: Floats, end: Floats, cells: int) -> tuple[Floats, Floats]:
        points = start + (end - start) * np.linspace(0, 1, cells + 1)
        return points, np.nan_to_num(
            np.diff(rate.typical(values, points, season), axis=1), posinf=0, neginf=0
        )

    points, change = steps(low, high, 256)
    beside = np.pad(change, ((0, 0), (1, 1)), mode="edge")
    surprise = np.minimum(np.abs(change - beside[:, :-2]), np.abs(change - beside[:, 2:]))
    surprise[:, [0, -1]] = np.abs(change[:, [0, -1]] - change[:, [1, -2]]) / 2
    found = []
    for cell in np.argsort(-surprise, axis=1)[:, :count].T:
        start, end = (np.take_along_axis(points, cell[:, None] + side, axis=1) for side in (0, 1))
        for _ in range(5):
            finer, change = steps(start, end, 16)
            worst = np.abs(change - np.median(change, axis=1, keepdims=True)).argmax(axis=1)[:, None]
            start, end = (np.take_along_axis(finer, worst + side, axis=1) for side in (0, 1))
        found.append(end)
    return found


def _corners(points: Floats, rates: Floats) -> Floats:
    """`rates` has a row for each season, and is constant beyond the points."""
    slopes = np.pad(np.diff(rates) / np.diff(points), ((0, 0), (1, 1)))
    steeper = np.maximum(np.abs(slopes[:, :-1]), np.abs(slopes[:, 1:]))
    return np.asarray(points[(np.abs(np.diff(slopes)) > _SHARP_TURN * steeper).any(axis=0)])

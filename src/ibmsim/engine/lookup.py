"""Functions as tables of cubics, so that one compiled kernel serves every formula.

A positive number's leading bits name its cell. The cells are therefore finest for the smallest fish, whose
rates change fastest, and finding one takes only a shift. Cubics keep a smooth rate's cells few and wide.
"""

from collections.abc import Callable
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Floats, Ints

TOLERANCE = 1e-4
MOST_CELLS = 2**16
BOUNDLESS = 1e100
"""What a table holds for infinity."""
EVERYWHERE = 63, 0.0, 1e300
"""The shift and the ends of a table with one cell."""
_MANTISSA_BITS = 52
_FINEST = 40
_NEGLIGIBLE = 1e-12
_PROBES = np.linspace(0, 1, 2048)
"""Across a whole table, to notice a narrow feature that falls between the cells' own points."""
_POINTS = (1 - np.cos(np.arange(9) * np.pi / 8)) / 2
"""Across a cell. A cubic through the odd ones has nearly the least error, and errs most at the even ones."""
_FIT = np.linalg.inv(np.vander(_POINTS[1::2], increasing=True)).T

Function = Callable[[Floats], Floats]
"""It gives a row for each level (of season)."""


class Table(NamedTuple):
    cubics: Floats
    """By level and cell, the coefficients of the distance from the cell's start. The last cell is spare."""
    shift: int
    low: float
    high: float


def _cell_of(x: Floats, shift: int) -> Ints:
    return x.view(np.int64) >> shift


def _table(cubics: Floats, shift: int, low: float, high: float) -> Table:
    return Table(np.concatenate([cubics, cubics[:, -1:]], axis=1), shift, float(low), float(high))


def tabulate(function: Function, low: float, high: float, most_cells: int) -> Table:
    """Refine until the relative error is below `TOLERANCE`, or the table is full."""
    low, high = float(low), float(high)
    probes = np.clip(low * (high / low) ** _PROBES, low, high)
    at_probes = function(probes)
    fineness = min(max(0, 3 - int(np.log2(np.log2(high / low) + 1e-9))), _FINEST)
    while True:
        shift = _MANTISSA_BITS - fineness
        cubics, floors, error = _fitted(function, low, high, shift)
        cells = _cell_of(probes, shift)
        found = _evaluate(cubics[:, cells - cells[0]], (probes - (cells << shift).view(float))[:, None])
        error = max(error, float(_errors(found[..., 0], at_probes, floors[:, cells - cells[0], 0]).max()))
        room = min(int(np.log2(most_cells / cubics.shape[1])), _FINEST - fineness)
        if error <= TOLERANCE or room < 1:
            return _table(cubics, shift, low, high)
        fineness += min(room, int(np.clip(np.log2(error / TOLERANCE) / 4, 1, 3)))


def _fitted(function: Function, low: float, high: float, shift: int) -> tuple[Floats, Floats, float]:
    """Each cell's cubic, the least value that its error is judged against, and the worst error."""
    first, last = _cell_of(np.array([low, high]), shift)
    edges = (np.arange(first, last + 2) << shift).view(float)
    begins, ends = np.maximum(edges[:-1], low), np.minimum(np.nextafter(edges[1:], 0), high)
    points = np.minimum(begins[:, None] + (ends - begins)[:, None] * _POINTS, ends[:, None])
    values = function(points.ravel()).reshape(-1, *points.shape)
    # A rate that comes down to zero has no relative error there.
    floors = 1e-3 * np.abs(values).max(axis=-1, keepdims=True) + _NEGLIGIBLE
    distances, per_width = points - edges[:-1, None], 1 / np.where(ends > begins, ends - begins, np.inf)

    def from_cell_start(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Floats]:
        t = -distances[:, 0] * per_width
        moved = [a + t * (b + t * (c + t * d)), b + t * (2 * c + 3 * t * d), c + 3 * t * d, d]
        cubics = np.stack([term * per_width**power for power, term in enumerate(moved)], axis=-1)
        return cubics, _errors(_evaluate(cubics, distances), values, floors).max(axis=-1)

    start, none = values[..., 0], np.zeros(values.shape[:2])
    rises = np.moveaxis((values[..., 1::2] - start[..., None]) @ _FIT, -1, 0)
    cubics, errors = from_cell_start(start + rises[0], *rises[1:])
    # A cubic would overshoot a jump, so such a cell takes a straight line.
    if (rough := ~(errors <= TOLERANCE)).any():
        lines, line_errors = from_cell_start(start, values[..., -1] - start, none, none)
        cubics[rough], errors[rough] = lines[rough], np.fmin(errors, line_errors)[rough]
        errors[rough] = np.where(line_errors[rough] <= TOLERANCE, 0, errors[rough])
    return cubics, floors, float(errors.max())


def _evaluate(cubics: Floats, distances: Floats) -> Floats:
    a, b, c, d = np.moveaxis(cubics, -1, 0)[..., None]
    return np.asarray(a + distances * (b + distances * (c + distances * d)))


def _errors(found: Floats, values: Floats, floors: Floats) -> Floats:
    return np.asarray(np.abs(found - values) / np.maximum(np.abs(values), floors))


def tabulate_by_age(function: Function, oldest: int, steps_a_day: int) -> Table:
    """Exact at every step, of which a day has a power of two. The table's `low` is to be added to ages."""
    origin, values = 2 ** oldest.bit_length(), function(np.arange(steps_a_day * oldest + 1) / steps_a_day)
    shift = _MANTISSA_BITS + 1 - (origin * steps_a_day).bit_length()
    return _table(_level(values), shift, origin, origin + oldest)


def tabulate_constant(function: Function) -> Table:
    return _table(_level(function(np.ones(1))), *EVERYWHERE)


def _level(values: Floats) -> Floats:
    """Flat cubics. A rate may have no value at an age when it is never read, such as log(age) at 0."""
    return np.asarray(np.nan_to_num(values, posinf=BOUNDLESS, neginf=0)[..., None] * [1, 0, 0, 0])


@cache
def normal_table() -> Table:
    """The lower half of the normal quantile function, to within 1e-7, as one flat level."""
    quantile, shift, low = np.vectorize(NormalDist().inv_cdf), _MANTISSA_BITS - 4, 2.0**-34
    # Offset, so that no error is judged against the quantile 0.
    cubics = _fitted(lambda shares: quantile(shares)[None] - 1, low, 0.5, shift)[0] + [1, 0, 0, 0]
    table = _table(cubics, shift, low, 0.5)
    return table._replace(cubics=table.cubics.ravel())

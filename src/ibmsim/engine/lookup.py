"""Functions as tables of straight lines, so that one compiled kernel serves every formula.

A positive number's leading bits name its cell. The cells are therefore finest for the smallest fish, whose
rates change fastest, and finding one takes only a shift.
"""

from collections.abc import Callable
from functools import cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.engine.jit import inline, kernel
from ibmsim.engine.machine import bits_of, fma

TOLERANCE = 1e-4
MOST_CELLS = 2**16
_MANTISSA_BITS = 52


class Table(NamedTuple):
    lines: Floats
    """An intercept and a slope for each level (of season) and cell."""
    shift: int
    first_key: int


def tabulate(function: Callable[[Floats], Floats], low: float, high: float, most_cells: int) -> Table:
    """Refine until the relative error is below `TOLERANCE`. `function` gives a row for each level."""
    fineness = max(0, 5 - int(np.log2(np.log2(high / low) + 1e-9)))
    while True:
        table, error = _straightened(function, low, high, min(fineness, 40))
        room = int(np.log2(most_cells / table.lines.shape[1]))
        if error <= TOLERANCE or room < 1 or fineness >= 40:
            return table
        fineness += min(room, int(np.ceil(np.log2(error / TOLERANCE) / 2)))


def _straightened(
    function: Callable[[Floats], Floats], low: float, high: float, fineness: int
) -> tuple[Table, float]:
    """The table with 2^fineness cells to each doubling, and its worst error."""
    shift = _MANTISSA_BITS - fineness
    first, last = np.array([low, high]).view(np.int64) >> shift
    edges = np.clip((np.arange(first, last + 2) << shift).view(np.float64), low, high)
    at_edges, at_middles = function(edges), function((edges[:-1] + edges[1:]) / 2)
    slopes = np.diff(at_edges) / np.where(np.diff(edges) > 0, np.diff(edges), np.inf)
    lines = np.stack([at_edges[:, :-1] - slopes * edges[:-1], slopes], axis=-1)
    # Where a rate comes down to zero, its error is judged against its usual size.
    scale = np.maximum(np.abs(at_middles), 1e-3 * np.median(np.abs(at_middles)) + 1e-30)
    errors = np.abs((at_edges[:, :-1] + at_edges[:, 1:]) / 2 - at_middles) / scale
    return Table(lines, shift, int(first)), float(errors.max())


def age_origin(oldest: int) -> float:
    """The power of two that is added to ages, which makes every cell equally wide."""
    return float(2 ** oldest.bit_length())


def tabulate_by_age(function: Callable[[Floats], Floats], oldest: int, origin: float) -> Table:
    """Exact at every dawn and mid-day."""
    values = function(np.arange(2 * oldest + 1) / 2)
    shift = _MANTISSA_BITS - int(origin).bit_length()
    return Table(
        np.stack([values, np.zeros_like(values)], axis=-1),
        shift,
        int(np.array(origin).view(np.int64)) >> shift,
    )


@inline
def look_up(lines: Floats, shift: int, first_key: int, x: float) -> float:
    """`lines` is one level of a table, flattened. Its end cells serve for anything beyond them."""
    cell = np.uint64(min(max((bits_of(x) >> shift) - first_key, 0), len(lines) // 2 - 1) * 2)
    return float(fma(lines[cell + np.uint64(1)], x, lines[cell]))


@cache
def normal_table() -> Table:
    """The lower half of the normal quantile function, to within 2e-6."""
    quantile = np.vectorize(NormalDist().inv_cdf)
    table, _ = _straightened(lambda shares: quantile(shares)[None], 2.0**-40, 0.5, fineness=8)
    return table._replace(lines=table.lines.ravel())


@inline
def normal_at(table: Any, share: float) -> float:
    lower = look_up(table.lines, table.shift, table.first_key, min(share, 1 - share))
    return float(np.copysign(lower, share - 0.5))


def normal_quantile(shares: Floats) -> Floats:
    """Several times faster than SciPy's."""
    quantiles = np.empty(np.shape(shares))
    _fill_normal(normal_table(), np.ascontiguousarray(shares).ravel(), quantiles.ravel())
    return quantiles


@kernel
def _fill_normal(table: Table, shares: Floats, quantiles: Floats) -> None:
    for i in range(len(shares)):
        quantiles[i] = normal_at(table, shares[i])

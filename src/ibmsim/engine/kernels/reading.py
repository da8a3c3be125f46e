"""Reading the tables that `lookup` makes."""

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.engine.jit import inline, kernel, outlined
from ibmsim.engine.lanes import LANES, Lanes
from ibmsim.engine.lookup import Table, normal_table
from ibmsim.engine.machine import bits_of, fma, from_bits, load, pick, pick_fours, spread, store, where


@inline
def look_up(cubics: Floats, start: int, shift: int, low: float, high: float, x: Lanes) -> Lanes:
    """From the table that begins at `cubics[start]`. Its ends serve for anything beyond them."""
    x = min(max(x, low), high)
    cells = bits_of(x) >> shift
    places = (cells << 2) + (start - 4 * (bits_of(low) >> shift))
    if cells ^ cells[0] > 0:
        a, b, c, d = pick_fours(cubics, places)
    else:  # As for fish of one age.
        at = np.int64(places[0])
        a, b = spread(pick(cubics, at)), spread(pick(cubics, at + 1))
        c, d = spread(pick(cubics, at + 2)), spread(pick(cubics, at + 3))
    distance = x - from_bits(cells << shift)
    return fma(fma(fma(d, distance, c), distance, b), distance, a)


@inline
def look_along(cubics: Floats, start: int, shift: int, low: float, high: float, x: Lanes) -> Lanes:
    """The same, for an `x` that only rises or only falls, and so mostly lies in two cells."""
    first, last = bits_of(x[0]), bits_of(x[LANES - 1])
    least, most = min(first, last), max(first, last)
    cell = least >> shift
    if (most >> shift) - cell > 1 or least < bits_of(low) or most > bits_of(high):
        return look_up(cubics, start, shift, low, high, x)
    at, border = start + 4 * (cell - (bits_of(low) >> shift)), from_bits(cell + 1 << shift)
    here = x < border
    a = where(here, pick(cubics, at), pick(cubics, at + 4))
    b = where(here, pick(cubics, at + 1), pick(cubics, at + 5))
    c = where(here, pick(cubics, at + 2), pick(cubics, at + 6))
    d = where(here, pick(cubics, at + 3), pick(cubics, at + 7))
    distance = x - where(here, from_bits(cell << shift), border)
    return fma(fma(fma(d, distance, c), distance, b), distance, a)


@outlined
def normal_at(table: Table, shares: Lanes) -> Lanes:
    lower = look_up(table.cubics, 0, table.shift, table.low, table.high, min(shares, 1 - shares))
    return where(shares < 0.5, lower, 0 - lower)


def normal_quantile(shares: Floats) -> Floats:
    """Several times faster than SciPy's."""
    quantiles = np.empty(np.shape(shares))
    _fill_normal(normal_table(), np.ascontiguousarray(shares).ravel(), quantiles.ravel())
    return quantiles


@kernel
def _fill_normal(table: Table, shares: Floats, quantiles: Floats) -> None:
    for start in range(0, len(shares), LANES):
        store(quantiles, start, normal_at(table, load(shares, start)))

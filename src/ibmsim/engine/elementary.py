"""exp and log in plain arithmetic, to 12 digits. Unlike the C library's, they run in lanes."""

import math

from ibmsim.engine.jit import inline
from ibmsim.engine.lanes import Lanes
from ibmsim.engine.machine import bits_of, fma, from_bits

_LN_2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52
"""Adding this leaves a number's nearest integer in the low bits."""
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12))
_ATANH_SERIES = tuple(2 / power for power in range(1, 16, 2))


@inline
def _cubic(terms: tuple[float, ...], start: int, x: Lanes) -> Lanes:
    """Series are summed four terms at a time, side by side, which is quicker than one after another."""
    return fma(fma(terms[start + 3], x, terms[start + 2]), x * x, fma(terms[start + 1], x, terms[start]))


@inline
def exp(x: Lanes) -> Lanes:
    """Held within e^±300, so that products of it stay finite."""
    x = min(max(x, -300.0), 300.0)
    rounded = fma(x, 1 / _LN_2, _ROUNDER)
    rest = fma(rounded - _ROUNDER, -_LN_2, x)
    fourth = (rest * rest) * (rest * rest)
    series = fma(_cubic(_EXP_SERIES, 8, rest), fourth, _cubic(_EXP_SERIES, 4, rest))
    series = fma(series, fourth, _cubic(_EXP_SERIES, 0, rest))
    return from_bits(bits_of(series) + (bits_of(rounded) << 52))


@inline
def log(x: Lanes) -> Lanes:
    """For a positive, finite x."""
    biased = (bits_of(x) - _SQRT_HALF_BITS + (1024 << 52)) >> 52
    rest = from_bits(bits_of(x) - ((biased - 1024) << 52))
    ratio = (rest - 1) / (rest + 1)
    square = ratio * ratio
    eighth = (square * square) * (square * square)
    series = fma(_cubic(_ATANH_SERIES, 4, square), eighth, _cubic(_ATANH_SERIES, 0, square))
    doublings = from_bits(biased + bits_of(_ROUNDER)) - (_ROUNDER + 1024)
    return fma(doublings, _LN_2, series * ratio)


@inline
def whole(x: Lanes) -> Lanes:
    """Whole numbers of 0 or more, as words."""
    return bits_of(x + _ROUNDER) - bits_of(_ROUNDER)

"""exp and log in plain arithmetic, to 12 digits. Unlike the C library's, they run in vector lanes."""

import math

from ibmsim.engine.jit import inline
from ibmsim.engine.machine import bits_of, fma, from_bits

_LN_2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52
"""Adding this leaves a number's nearest integer in the low bits."""
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(10, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(15, 0, -2))


@inline
def exp(x: float) -> float:
    """Held within e^±300, so that products of it stay finite."""
    x = min(max(x, -300.0), 300.0)
    rounded = fma(x, 1 / _LN_2, _ROUNDER)
    rest = fma(rounded - _ROUNDER, -_LN_2, x)
    total = 0.0
    for term in _EXP_SERIES:
        total = fma(total, rest, term)
    return float(from_bits(bits_of(total) + (bits_of(rounded) << 52)))


@inline
def log(x: float) -> float:
    """For a positive, finite x."""
    biased = (bits_of(x) - _SQRT_HALF_BITS + (1024 << 52)) >> 52 & 0xFFF
    rest = from_bits(bits_of(x) - ((biased - 1024) << 52))
    ratio = (rest - 1) / (rest + 1)
    total = 0.0
    for term in _ATANH_SERIES:
        total = fma(total, ratio * ratio, term)
    doublings = from_bits(bits_of(_ROUNDER) + biased) - (_ROUNDER + 1024)
    return float(fma(doublings, _LN_2, total * ratio))

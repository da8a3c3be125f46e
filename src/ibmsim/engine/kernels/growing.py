"""Growth, and the constants that are a fish's own."""

import math
from typing import Any

from ibmsim.biology.arrays import Floats
from ibmsim.engine import elementary
from ibmsim.engine.jit import inline, outlined
from ibmsim.engine.lanes import Lanes
from ibmsim.engine.layout import LOG_OFFSET, OWN_SHAPE, STEPPED, Constant, Record
from ibmsim.engine.machine import fma, load, pick, spread, where

Slots = Any
"""One fish's slot, or lanes of them."""


@inline
def constant(stage: Record, own: Floats, slot: int, which: int) -> float:
    row = stage.own_row[which + 0]
    return float(stage.shared[which + 0] if row < 0 else pick(own[row], slot))


@inline
def constants(stage: Record, own: Floats, slots: Slots, which: int) -> Lanes:
    row = stage.own_row[which + 0]
    return spread(stage.shared[which + 0]) if row < 0 else spread(pick(own[row], slots))


@inline
def constants_from(stage: Record, own: Floats, first_slot: int, which: int) -> Lanes:
    row = stage.own_row[which + 0]
    return spread(stage.shared[which + 0]) if row < 0 else load(own[row], first_slot)


@outlined
def to_size(length: float, power: float) -> float:
    return math.log(length) + LOG_OFFSET if power == 0 else float(length**power)


@outlined
def to_length(size: float, power: float) -> float:
    return math.exp(size - LOG_OFFSET) if power == 0 else float(size ** (1 / power))


@inline
def size_power(stage: Record, own: Floats, slot: int) -> float:
    return 1.0 if stage.growth == STEPPED else constant(stage, own, slot, Constant.POWER)


@inline
def half_day(stage: Record, own: Floats, slot: int) -> tuple[float, float]:
    """In half a day, size becomes keep × size + gain."""
    if stage.growth == STEPPED:
        return 1.0, 0.0
    return constant(stage, own, slot, Constant.KEEP), constant(stage, own, slot, Constant.GAIN)


@inline
def over_a_spell(keep: float, gain: float) -> tuple[Lanes, Lanes, float, float]:
    """The keeps and gains from a dawn to each of 16 mid-days, and to the dawn after them."""
    keeps, gains = spread(keep), spread(gain)
    for later in (0xAAAA, 0xCCCC, 0xF0F0, 0xFF00):  # The lanes that lie 1, 2, 4 and 8 days further on.
        keep, gain = keep * keep, fma(gain, keep, gain)
        keeps, gains = where(later, keeps * keep, keeps), where(later, fma(gains, keep, gain), gains)
    return keeps, gains, keep * keep, fma(gain, keep, gain)


@inline
def for_tables(stage: Record, own: Floats, slots: Slots, sizes: Lanes) -> Lanes:
    if stage.growth == OWN_SHAPE:
        return _lengths(sizes, constants(stage, own, slots, Constant.POWER))
    return sizes


@outlined
def _lengths(sizes: Lanes, powers: Lanes) -> Lanes:
    return elementary.exp(elementary.log(sizes) / powers)


@outlined
def days_to_reach(stage: Record, own: Floats, slot: int, size: float, target_length: float) -> float:
    """Under continuous growth: 0 for a fish that is already so long, and infinity if it never will be."""
    power = constant(stage, own, slot, Constant.POWER)
    gap = to_size(target_length, power) - size
    if (gap if power >= 0 else -gap) <= 0:
        return 0.0
    decay, drift = constant(stage, own, slot, Constant.DECAY), constant(stage, own, slot, Constant.DRIFT)
    at_first_speed = gap / (drift - decay * size)
    days = -math.log1p(-decay * at_first_speed) / decay if decay else at_first_speed
    return days if days > 0 else math.inf

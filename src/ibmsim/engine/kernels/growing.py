"""One fish's growth."""

import math

from ibmsim.biology.arrays import Floats
from ibmsim.engine.jit import inline
from ibmsim.engine.layout import LOG_OFFSET, OWN_SHAPE, SMOOTH, Constant, Record


@inline
def constant(stage: Record, own: Floats, slot: int, which: int) -> float:
    row = stage.own_row[which + 0]
    return float(stage.shared[which + 0] if row < 0 else own[row, slot])


@inline
def to_size(length: float, power: float) -> float:
    return math.log(length) + LOG_OFFSET if power == 0 else float(length**power)


@inline
def to_length(size: float, power: float) -> float:
    return math.exp(size - LOG_OFFSET) if power == 0 else float(size ** (1 / power))


@inline
def next_length(stage: Record, own: Floats, slot: int, length: float, steps: int) -> float:
    """After some half days or, under stepped growth, whole steps. One step back is -1."""
    keep, gain = constant(stage, own, slot, Constant.KEEP), constant(stage, own, slot, Constant.GAIN)
    power = constant(stage, own, slot, Constant.POWER)
    size = to_size(length, power)
    for _ in range(steps):
        size = size * keep + gain
    return to_length((size - gain) / keep if steps < 0 else size, power)


@inline
def size_at_midday(stage: Record, own: Floats, slot: int, dawn: float) -> float:
    if stage.growth == SMOOTH:
        return dawn * constant(stage, own, slot, Constant.KEEP) + constant(stage, own, slot, Constant.GAIN)
    return next_length(stage, own, slot, dawn, 1) if stage.growth == OWN_SHAPE else dawn


@inline
def size_at_dawn(stage: Record, own: Floats, slot: int, midday: float) -> float:
    if stage.growth == SMOOTH:
        return (midday - constant(stage, own, slot, Constant.GAIN)) / constant(
            stage, own, slot, Constant.KEEP
        )
    return next_length(stage, own, slot, midday, -1) if stage.growth == OWN_SHAPE else midday


@inline
def size_after(stage: Record, own: Floats, slot: int, size: float, days: float) -> float:
    """Under continuous growth, for any time."""
    power = constant(stage, own, slot, Constant.POWER)
    decay, drift = constant(stage, own, slot, Constant.DECAY), constant(stage, own, slot, Constant.DRIFT)
    linear = size if stage.growth == SMOOTH else to_size(size, power)
    linear += (drift - decay * linear) * (-math.expm1(-decay * days) / decay if decay else days)
    return linear if stage.growth == SMOOTH else to_length(linear, power)


@inline
def days_to_reach(stage: Record, own: Floats, slot: int, size: float, target_length: float) -> float:
    """Under continuous growth: 0 for a fish that is already so long, and infinity if it never will be."""
    if target_length <= 0 or target_length == math.inf:
        return max(target_length, 0.0)
    power = constant(stage, own, slot, Constant.POWER)
    linear = size if stage.growth == SMOOTH else to_size(size, power)
    gap = to_size(target_length, power) - linear
    if (gap if power >= 0 else -gap) <= 0:
        return 0.0
    decay, drift = constant(stage, own, slot, Constant.DECAY), constant(stage, own, slot, Constant.DRIFT)
    at_first_speed = gap / (drift - decay * linear)
    days = -math.log1p(-decay * at_first_speed) / decay if decay else at_first_speed
    return days if days > 0 else math.inf

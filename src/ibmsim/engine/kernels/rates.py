"""Rates for a row of fish, from their sizes and ages."""

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.engine import elementary
from ibmsim.engine.jit import inline, outlined
from ibmsim.engine.layout import CHANCE, HAZARD, LENGTH, Constant, Habitat, Record
from ibmsim.engine.lookup import look_up


@inline
def season_level(habitat: Habitat, day: int) -> int:
    return int(habitat.seasons[day + len(habitat.seasons) // 2])


@outlined
def _read_table(lines: Floats, rate: Record, level: int, at: Floats, found: Floats) -> None:
    start = rate.start + level * rate.season_stride
    table, shift, first_key = lines[start : start + rate.span], rate.shift, rate.first_key
    for i in range(len(found)):
        found[i] = look_up(table, shift, first_key, at[i])


@inline
def fill_rates(
    habitat: Habitat,
    stage: int,
    which: int,
    day: int,
    now: float,
    own: Floats,
    slots: Floats,
    sizes: Floats,
    entry_times: Floats,
    work: Floats,
    rates: Floats,
) -> None:
    """Fill `rates` for fish whose age is `now` less their `entry_times`. It uses the first two rows of `work`."""
    rate, count = habitat.rates[stage, which], len(rates)
    at, shifts = work[0][:count], work[1][:count]
    if rate.by_age:
        for i in range(count):
            at[i] = habitat.age_origin + now - entry_times[i]
    _read_table(habitat.lines, rate, season_level(habitat, day), at if rate.by_age else sizes, rates)
    if rate.has_slope and not rate.by_age:
        _read_table(habitat.lines, habitat.rates[stage, LENGTH], 0, sizes, at)
    if rate.has_slope or rate.has_intercept:
        origin = habitat.age_origin if rate.by_age else 0.0
        _add_effects(habitat.stages[stage], which, rate.has_slope, own, slots, at, origin, shifts, rates)


@outlined
def _add_effects(
    stage: Record,
    which: int,
    has_slope: int,
    own: Floats,
    slots: Floats,
    at: Floats,
    origin: float,
    shifts: Floats,
    rates: Floats,
) -> None:
    """Shift each fish's rate on its link scale, by its intercept and by its slope times its length or age."""
    intercept, slope = Constant.INTERCEPT + which, Constant.SLOPE + which
    gather(stage, intercept, own, slots, shifts)
    if has_slope:
        row, shared = stage.own_row[slope], stage.shared[slope]
        for i in range(len(rates)):
            shifts[i] += (shared if row < 0 else own[row, np.uint64(np.int64(slots[i]))]) * (at[i] - origin)
    if which == HAZARD and stage.odds_days:
        per_day = 1 / stage.odds_days
        for i in range(len(rates)):
            rates[i] = elementary.log(1 + rates[i] * elementary.exp(-shifts[i])) * per_day
    elif which == CHANCE:
        for i in range(len(rates)):
            rates[i] /= rates[i] + max(1 - rates[i], 0.0) * elementary.exp(-shifts[i])
    else:
        for i in range(len(rates)):
            rates[i] *= elementary.exp(shifts[i])


@inline
def gather(stage: Record, which: int, own: Floats, slots: Floats, found: Floats) -> None:
    row, shared = stage.own_row[which], stage.shared[which]
    for i in range(len(found)):
        found[i] = shared if row < 0 else own[row, np.uint64(np.int64(slots[i]))]

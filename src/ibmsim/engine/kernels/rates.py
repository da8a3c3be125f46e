"""Rates in lanes: for many days of one fish, or for one day of many fish."""

from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Array, Floats
from ibmsim.engine import elementary
from ibmsim.engine.jit import inline
from ibmsim.engine.kernels.growing import Slots, constants
from ibmsim.engine.kernels.reading import look_along, look_up
from ibmsim.engine.lanes import Lanes
from ibmsim.engine.layout import CHANCE, HAZARD, LENGTH, Constant, Habitat, Record
from ibmsim.engine.lookup import BOUNDLESS
from ibmsim.engine.machine import counting, fma, is_lanes, spread, where


class Moment(NamedTuple):
    """All that a rate can depend on."""

    stage: Record
    tables: Array
    """The stage's."""
    slots: Slots
    sizes: Lanes
    """On the scale of the tables."""
    ages: Lanes
    """For one fish, only the first of its days' ages."""
    season: int


@inline
def season_on(habitat: Habitat, day: int) -> tuple[int, int]:
    """The season's level, and how many days it still lasts."""
    today = habitat.seasons[np.uint64(day + (len(habitat.seasons) >> 1))]
    return today[0], today[1]


@inline
def rates_at(cubics: Floats, own: Floats, which: int, now: Moment) -> Lanes:
    rate = now.tables[which]
    rates = _read(cubics, rate, now.season, now.slots, _ages(now) + rate.low if rate.by_age else now.sizes)
    if not rate.has_effects:
        return rates
    effects = constants(now.stage, own, now.slots, Constant.INTERCEPT + which)
    if rate.has_slope:
        along = _ages(now) if rate.by_age else _read(cubics, now.tables[LENGTH], 0, now.slots, now.sizes)
        effects = fma(constants(now.stage, own, now.slots, Constant.SLOPE + which), along, effects)
    return _shifted(rates, effects, which, now.stage.odds_days)


@inline
def _ages(now: Moment) -> Lanes:
    return spread(now.ages) if is_lanes(now.ages) else counting(spread(now.ages)[0])


@inline
def _read(cubics: Floats, table: Record, season: int, slots: Slots, at: Lanes) -> Lanes:
    start = table.start + season * table.season_stride
    if is_lanes(slots):
        return look_up(cubics, start, table.shift, table.low, table.high, at)
    return look_along(cubics, start, table.shift, table.low, table.high, at)


@inline
def _shifted(rates: Lanes, effects: Lanes, which: int, odds_days: float) -> Lanes:
    """Random effects act on the logit of a chance or a survival, and on the log of anything else."""
    against = which == HAZARD and odds_days > 0
    raised = rates * elementary.exp(0 - effects if against else effects)
    if which == CHANCE:
        return raised / (raised + 1)
    if against:
        return where(rates < BOUNDLESS / 2, elementary.log(1 + raised) * (1 / odds_days), rates)
    return raised


@inline
def fishing_at(stage: Record, sizes: Lanes) -> Lanes:
    return where((sizes >= stage.fished_from) & (sizes <= stage.fished_to), stage.fishing, 0.0)

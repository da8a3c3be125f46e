"""The days of eggs or larvae that differ from one another. A swarm of them advances side by side."""

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.engine import elementary
from ibmsim.engine.jit import inline, kernel
from ibmsim.engine.kernels.growing import constants, constants_from, for_tables
from ibmsim.engine.kernels.rates import Moment, rates_at, season_on
from ibmsim.engine.lanes import LANES, Lanes
from ibmsim.engine.layout import HAZARD, STEPPED, Constant, Habitat, Record
from ibmsim.engine.machine import (
    bits_of,
    count_marked,
    counting,
    first_lanes,
    first_marked,
    fma,
    from_bits,
    load,
    load_padded,
    store,
    store_marked,
    where,
)

_SLOT, _SIZE, _KEEP, _GAIN, _RESERVE, _DURATION = range(6)
SWARM_SHAPE = _DURATION + 1, 129 * LANES
"""Enough fish to fill the lanes when most have died, and few enough to stay in the cache."""


@kernel
def drift(
    habitat: Habitat, own: Floats, durations: Floats, reserves: Floats, day: int, deaths: Ints, swarm: Floats
) -> None:
    """Take each day's hazard from the `reserves` of fish that enter on `day`, until they die or leave.

    Only a survivor's reserve stays above 0. `deaths` counts the others by their age. `swarm` is working room.
    """
    for first in range(0, len(reserves), swarm.shape[1]):
        adrift, age = _gather(habitat.stages[0], own, durations, reserves, first, swarm), 0
        while adrift:
            adrift, deaths_today = _pass_day(habitat, own, swarm, adrift, age, day + age, reserves)
            deaths[age] += deaths_today
            age += 1


@inline
def _gather(
    stage: Record, own: Floats, durations: Floats, reserves: Floats, first: int, swarm: Floats
) -> int:
    count: int = min(len(reserves) - first, swarm.shape[1])
    for start in range(0, count, LANES):
        slot = first + start
        store(swarm[_SLOT], start, from_bits(min(counting(slot), len(reserves) - 1)))
        store(swarm[_SIZE], start, constants_from(stage, own, slot, Constant.START_SIZE))
        store(swarm[_KEEP], start, constants_from(stage, own, slot, Constant.KEEP))
        store(swarm[_GAIN], start, constants_from(stage, own, slot, Constant.GAIN))
        store(swarm[_DURATION], start, load(durations, slot))
        store(swarm[_RESERVE], start, load(reserves, slot))
        store(reserves, slot, 0.0)
    return count


@inline
def _pass_day(
    habitat: Habitat, own: Floats, swarm: Floats, adrift: int, age: int, day: int, left_over: Floats
) -> tuple[int, int]:
    """Give how many are still adrift, and how many died. The former close ranks, to keep the lanes full."""
    stage, season, kept, died = habitat.stages[0], season_on(habitat, day)[0], 0, 0
    for start in range(0, adrift, LANES):
        present, slots = first_lanes(adrift - start), bits_of(load_padded(swarm[_SLOT], start))
        sizes, durations = load_padded(swarm[_SIZE], start), load_padded(swarm[_DURATION], start)
        keeps, gains = load_padded(swarm[_KEEP], start), load_padded(swarm[_GAIN], start)
        middles, parts = fma(sizes, keeps, gains), min(durations - age, 1.0)
        if (parts < 1) & present and stage.growth != STEPPED:
            middles = where(parts < 1, _size_after(stage, own, slots, sizes, parts * 0.5), middles)
        ages = fma(parts, 0.5, age)
        now = Moment(stage, habitat.rates[0], slots, for_tables(stage, own, slots, middles), ages, season)
        reserves = load_padded(swarm[_RESERVE], start) - rates_at(habitat.cubics, own, HAZARD, now) * parts

        alive = (reserves > 0) & present
        staying = alive & (durations > age + 1)
        through = alive ^ staying
        while through:
            lane = first_marked(through)
            left_over[slots[lane]], through = reserves[lane], through & through - 1
        store_marked(swarm[_SLOT], kept, from_bits(slots), staying)
        store_marked(swarm[_SIZE], kept, fma(middles, keeps, gains), staying)
        store_marked(swarm[_KEEP], kept, keeps, staying)
        store_marked(swarm[_GAIN], kept, gains, staying)
        store_marked(swarm[_DURATION], kept, durations, staying)
        store_marked(swarm[_RESERVE], kept, reserves, staying)
        kept, died = kept + count_marked(staying), died + count_marked(present ^ alive)
    return kept, died


@inline
def _size_after(stage: Record, own: Floats, slots: Lanes, sizes: Lanes, days: Lanes) -> Lanes:
    decays, drifts = (
        constants(stage, own, slots, Constant.DECAY),
        constants(stage, own, slots, Constant.DRIFT),
    )
    closed = decays * days
    at_first_speed = where(
        closed < 1e-4, days * (1 - closed * 0.5), (1 - elementary.exp(0 - closed)) / decays
    )
    return fma(drifts - decays * sizes, at_first_speed, sizes)

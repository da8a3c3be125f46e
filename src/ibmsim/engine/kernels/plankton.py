"""The days of eggs or larvae that differ from one another."""

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.engine import elementary
from ibmsim.engine.jit import inline, kernel
from ibmsim.engine.kernels.growing import constants, for_tables
from ibmsim.engine.kernels.rates import Moment, rates_at, season_on
from ibmsim.engine.lanes import LANES, Lanes
from ibmsim.engine.layout import HAZARD, STEPPED, Constant, Habitat, Record
from ibmsim.engine.machine import count_marked, counting, first_lanes, fma, load, store, where


@kernel
def drift(habitat: Habitat, own: Floats, durations: Floats, reserves: Floats, day: int, deaths: Ints) -> None:
    """Take each day's hazard from the `reserves` of fish that enter on `day`, until they die or leave.

    A survivor's reserve stays above 0. `deaths` counts the others by their age.
    """
    stage, count = habitat.stages[0], len(reserves)
    for start in range(0, count, LANES):
        slots, adrift, age = min(counting(start), count - 1), first_lanes(count - start), 0
        days, reserve = load(durations, start), load(reserves, start)
        sizes = constants(stage, own, slots, Constant.START_SIZE)
        keeps, gains = (
            constants(stage, own, slots, Constant.KEEP),
            constants(stage, own, slots, Constant.GAIN),
        )
        while adrift:
            middles, parts = fma(sizes, keeps, gains), min(days - age, 1.0)
            if (parts < 1) & adrift and stage.growth != STEPPED:
                middles = where(parts < 1, _size_after(stage, own, slots, sizes, parts * 0.5), middles)
            ages, season = fma(parts, 0.5, age), season_on(habitat, day + age)[0]
            now = Moment(stage, habitat.rates[0], slots, for_tables(stage, own, slots, middles), ages, season)
            reserve -= where(adrift, rates_at(habitat.cubics, own, HAZARD, now) * parts, 0.0)
            dying = (reserve <= 0) & adrift
            deaths[age] += count_marked(dying)
            sizes, age = fma(middles, keeps, gains), age + 1
            adrift = (adrift ^ dying) & (days > age)
        store(reserves, start, reserve)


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

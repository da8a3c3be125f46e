"""Fish that crowd one another, or breed the next generation. They advance side by side in the lanes.

`live_together` is the order of a day, in one place.
"""

import math

from ibmsim.biology.arrays import Ints
from ibmsim.engine import elementary
from ibmsim.engine.jit import inline, kernel
from ibmsim.engine.kernels.dawn import attend
from ibmsim.engine.kernels.dying import cause_of_death
from ibmsim.engine.kernels.growing import for_tables
from ibmsim.engine.kernels.pools import (
    censor,
    holds_breeders,
    join_pool,
    leave_pool,
    pool_of,
    retire,
    retire_the_dead,
    stage_of,
    welcome,
)
from ibmsim.engine.kernels.rates import Moment, fishing_at, rates_at, season_on
from ibmsim.engine.kernels.spawning import (
    book_clutch,
    clutch_at_dawn,
    clutches_at,
    spawning_draws,
    spawns_at_dawn,
)
from ibmsim.engine.lanes import LANES
from ibmsim.engine.layout import (
    ADDRESS,
    BY_ALL,
    BY_COHORT,
    BY_STAGE,
    DUE_DAY,
    GAIN,
    HAZARD,
    KEEP,
    MATURITY_TIME,
    RESERVE,
    SETTLED_DAY,
    SIZE,
    SLOT,
    Books,
    ClutchLog,
    Habitat,
    Record,
    Waters,
)
from ibmsim.engine.luck import Luck
from ibmsim.engine.machine import (
    bits_of,
    first_lanes,
    first_marked,
    fma,
    last_marked,
    load_padded,
    pick,
    store,
    where,
)
from ibmsim.tallies import Fate


@kernel
def live_together(
    habitat: Habitat,
    luck: Luck,
    waters: Waters,
    books: Books,
    log: ClutchLog,
    newcomers: Ints,
    first_day: int,
    last_dawn: int,
    final: bool,
) -> None:
    """Advance to `last_dawn`, taking in `newcomers`, which are slots in order of settlement."""
    counters, joined = waters.counters[0], 0
    counters.ended = counters.clutches = 0
    for day in range(first_day, last_dawn + 1):
        joined += welcome(waters, newcomers[joined:], day)
        if day == last_dawn:
            break
        _dawn(habitat, luck, waters, books, log, day)
        alive = _census(waters, books, day)
        _crowd_cohorts(habitat, waters, day)
        for pool in range(len(waters.pool_sizes)):
            crowding = _crowding(habitat, waters, stage_of(pool), alive)
            _pass_day(habitat, luck, waters, books, log, pool, day, crowding)
        retire_the_dead(waters, books, day)
        if len(log.ends):
            log.ends[day - first_day] = counters.clutches
    if final:
        censor(waters, books, last_dawn)


@inline
def _dawn(habitat: Habitat, luck: Luck, waters: Waters, books: Books, log: ClutchLog, day: int) -> None:
    counters = waters.counters[0]
    for slot in waters.waiting[: counters.waiting]:
        fish = waters.fish[slot]
        if not attend(habitat, luck, books, fish, waters.own, slot, day):
            retire(waters, books, slot, day, Fate.OUTLIVED + 0)
            continue
        join_pool(habitat.stages[fish.stage], waters, slot, day)
        if spawns_at_dawn(habitat.stages[fish.stage], fish, day):
            _lay(waters, books, log, fish, day, clutch_at_dawn(habitat, luck, fish, waters.own, slot, day))
    counters.waiting = 0


@inline
def _census(waters: Waters, books: Books, day: int) -> int:
    alive = 0
    for stage in range(len(waters.stage_sizes)):
        breeders = waters.pool_sizes[pool_of(stage, True)]
        waters.stage_sizes[stage] = breeders + waters.pool_sizes[pool_of(stage, False)]
        alive += waters.stage_sizes[stage]
        books.adults[day - books.first_day] += breeders
    waters.counters[0].fish_days += alive
    return alive


@inline
def _crowd_cohorts(habitat: Habitat, waters: Waters, day: int) -> None:
    """The hazard that each settlement day's fish cause one another, in each stage."""
    counters, sizes = waters.counters[0], waters.cohort_sizes
    today = len(sizes) // 2 + day if len(sizes) else -1
    while counters.oldest_cohort < today and sizes[counters.oldest_cohort] == 0:
        counters.oldest_cohort += 1
    for cohort in range(counters.oldest_cohort, today + 1):
        for stage in range(len(habitat.stages) if sizes[cohort] else 0):
            waters.cohort_hazards[stage, cohort] = math.log1p(
                habitat.stages[stage].crowd_per_fish * sizes[cohort]
            )


@inline
def _crowding(habitat: Habitat, waters: Waters, number: int, alive: int) -> float:
    """The hazard that all the stage's fish share."""
    stage = habitat.stages[number]
    crowd = alive if stage.crowd == BY_ALL else waters.stage_sizes[number] if stage.crowd == BY_STAGE else 0
    return float(stage.crowd_alpha + (math.log1p(stage.crowd_per_fish * crowd) if crowd else 0.0))


@inline
def _pass_day(
    habitat: Habitat,
    luck: Luck,
    waters: Waters,
    books: Books,
    log: ClutchLog,
    number: int,
    day: int,
    crowding: float,
) -> None:
    """A pool's fish meet their hazards, spawn and grow."""
    stage, pool, count = habitat.stages[stage_of(number)], waters.pools[number], waters.pool_sizes[number]
    tables, season = habitat.rates[stage_of(number)], season_on(habitat, day)[0]
    spawning = holds_breeders(number) and not stage.spawning_interval
    # Backwards, so that the fish that takes a dead one's place has had its day.
    for start in range((count - 1) // LANES * LANES, -1, -LANES):
        present, slots = first_lanes(count - start), bits_of(load_padded(pool[SLOT], start))
        keeps, gains, settled = (
            load_padded(pool[KEEP], start),
            load_padded(pool[GAIN], start),
            load_padded(pool[SETTLED_DAY], start),
        )
        middays, reserves = (
            fma(load_padded(pool[SIZE], start), keeps, gains),
            load_padded(pool[RESERVE], start),
        )
        now = Moment(
            stage, tables, slots, for_tables(stage, waters.own, slots, middays), day + 0.5 - settled, season
        )

        hazards = rates_at(habitat.cubics, waters.own, HAZARD, now) + crowding
        if stage.crowd == BY_COHORT:
            cohorts = elementary.whole(settled + len(waters.cohort_sizes) // 2)
            hazards += pick(waters.cohort_hazards[stage_of(number)], cohorts)
        if stage.fishing:
            hazards += fishing_at(stage, now.sizes)

        if spawning:
            alive_at_midday = (hazards * 0.5 < reserves) & present
            parts = where(alive_at_midday, min(day + 1.0 - load_padded(pool[MATURITY_TIME], start), 1.0), 0.0)
            draws = spawning_draws(luck, bits_of(load_padded(pool[ADDRESS], start)), day)
            clutches = clutches_at(habitat.cubics, waters.own, now, draws, parts)
            nesting = clutches > 0
            while nesting:
                lane = first_marked(nesting)
                nesting &= nesting - 1
                _lay(waters, books, log, waters.fish[bits_of(pool[SLOT, start + lane])], day, clutches[lane])

        store(pool[SIZE], start, fma(middays, keeps, gains))
        store(pool[RESERVE], start, reserves - hazards)
        dying = hazards >= reserves
        leaving = (dying | (load_padded(pool[DUE_DAY], start) <= day + 1.0)) & present
        while leaving:
            lane = last_marked(leaving)
            leaving ^= 1 << lane
            fish = waters.fish[leave_pool(waters, number, start + lane)]
            dies = dying >> lane & 1
            fishing = stage.fishing and dies and fishing_at(stage, now.sizes)[lane]
            # ALIVE is 0. A product spares the processor a branch that it could not predict.
            fish.fate = dies * (cause_of_death(luck, fish, hazards[lane], fishing) + 0)


@inline
def _lay(waters: Waters, books: Books, log: ClutchLog, fish: Record, day: int, eggs: float) -> None:
    book_clutch(books, fish, day, eggs)
    if len(log.ends) and eggs > 0:
        counters = waters.counters[0]
        log.parents[counters.clutches], log.totals[counters.clutches] = fish.id, books.eggs[day]
        counters.clutches += 1

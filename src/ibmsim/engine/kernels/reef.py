"""The days of a shoal on the reef. `live` is the order of a day, in one place."""

import math

import numpy as np

from ibmsim.biology.arrays import Ints
from ibmsim.engine.jit import inline, kernel
from ibmsim.engine.kernels.dawn import attend
from ibmsim.engine.kernels.growing import next_length, size_at_dawn, to_length
from ibmsim.engine.kernels.pools import end_life, enter_census, leave_pool
from ibmsim.engine.kernels.rates import fill_rates
from ibmsim.engine.kernels.spawning import renew_luck, spawn, spawn_at_midday
from ibmsim.engine.layout import (
    BY_ALL,
    BY_COHORT,
    BY_STAGE,
    DAILY_GAIN,
    DAILY_KEEP,
    DUE_DAY,
    HAZARD,
    OWN_SHAPE,
    RESERVE,
    SETTLED_DAY,
    SIZE,
    SLOT,
    TILE,
    Books,
    Habitat,
    Notes,
    Record,
    Waters,
)
from ibmsim.engine.luck import Luck, Process, draw
from ibmsim.engine.machine import LANES, fma, highest_bit, lanes_at_most
from ibmsim.tallies import Fate


@kernel
def live(
    habitat: Habitat,
    luck: Luck,
    waters: Waters,
    books: Books,
    notes: Notes,
    newcomers: Ints,
    first_day: int,
    last_dawn: int,
    final: bool,
) -> None:
    """Advance to `last_dawn`, taking in `newcomers`, which are slots in order of settlement."""
    counters, joined = waters.counters[0], 0
    for day in range(first_day, last_dawn):
        joined += _welcome(waters, newcomers[joined:], day)
        _dawn(habitat, luck, waters, books, notes, day)
        alive = _census(habitat, waters, books, notes, day)
        _crowd_cohorts(habitat, waters, day)
        for stage in range(len(habitat.stages)):
            crowding = _crowding(habitat.stages[stage], waters, stage, alive)
            for number in (2 * stage, 2 * stage + 1):
                # Backwards, so that the fish that takes a dead one's place has had its day.
                for start in range((waters.pool_sizes[number] - 1) // TILE * TILE, -1, -TILE):
                    _pass_day(habitat, luck, waters, books, notes, number, start, day, crowding)
        if len(notes.clutch_ends):
            notes.clutch_ends[day - first_day] = counters.clutches
        elif alive == 0 and joined == len(newcomers):
            break
    _welcome(waters, newcomers[joined:], last_dawn)
    if final:
        _censor(habitat, waters, books, last_dawn)


@inline
def _welcome(waters: Waters, newcomers: Ints, day: int) -> int:
    counters, count = waters.counters[0], 0
    while count < len(newcomers) and waters.fish[newcomers[count]].settled_day <= day:
        if waters.fish[newcomers[count]].has_settled:  # A founder.
            enter_census(waters, waters.fish[newcomers[count]])
        waters.waiting[counters.waiting + count] = newcomers[count]
        count += 1
    counters.waiting += count
    return count


@inline
def _dawn(habitat: Habitat, luck: Luck, waters: Waters, books: Books, notes: Notes, day: int) -> None:
    counters, work = waters.counters[0], waters.work
    for slot in waters.waiting[: counters.waiting]:
        if attend(habitat, luck, waters, books, slot, day):
            fish = waters.fish[slot]
            slots, sizes, settled_days, draws = work[7][:1], work[7][1:2], work[7][2:3], work[7][3:4]
            slots[0], sizes[0], settled_days[0] = slot, fish.size, fish.settled_day
            draws[0] = draw(luck, fish.address, Process.SPAWNING, day >> 2)[day & 3]
            spawn(
                habitat,
                waters,
                books,
                notes,
                np.int64(fish.stage),
                day,
                day + 0.0,
                slots,
                sizes,
                settled_days,
                draws,
            )
    counters.waiting = 0


@inline
def _census(habitat: Habitat, waters: Waters, books: Books, notes: Notes, day: int) -> int:
    alive = 0
    for number, count in enumerate(waters.pool_sizes):
        alive += count
        books.adults[day - books.first_day] += count * (number & 1)
        if len(notes.trace):
            _trace(habitat.stages[number >> 1], waters, notes, number, day)
    waters.counters[0].fish_days += alive
    return alive


@inline
def _trace(stage: Record, waters: Waters, notes: Notes, number: int, day: int) -> None:
    pool = waters.pools[number]
    for place in range(waters.pool_sizes[number]):
        slot = int(pool[SLOT, place])
        line = notes.trace_starts[slot] + day - waters.fish[slot].settled_day
        if line < notes.trace_starts[slot + 1]:
            notes.trace[line, 0] = number >> 1
            notes.trace[line, 1] = to_length(
                size_at_dawn(stage, waters.own, slot, pool[SIZE, place]), stage.size_power
            )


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
def _crowding(stage: Record, waters: Waters, number: int, alive: int) -> float:
    """The hazard that all the stage's fish share."""
    in_stage = waters.pool_sizes[2 * number] + waters.pool_sizes[2 * number + 1]
    crowd = alive if stage.crowd == BY_ALL else in_stage if stage.crowd == BY_STAGE else 0
    return float(stage.crowd_alpha + (math.log1p(stage.crowd_per_fish * crowd) if crowd else 0.0))


@inline
def _pass_day(
    habitat: Habitat,
    luck: Luck,
    waters: Waters,
    books: Books,
    notes: Notes,
    number: int,
    start: int,
    day: int,
    crowding: float,
) -> None:
    """One tile of a pool meets its hazards, spawns and grows."""
    stage, pool = habitat.stages[number >> 1], waters.pools[number]
    stop = min(start + TILE, waters.pool_sizes[number])
    slots, sizes, settled_days = pool[SLOT][start:stop], pool[SIZE][start:stop], pool[SETTLED_DAY][start:stop]
    hazards, fishing = waters.work[2][: stop - start], waters.work[8]

    fill_rates(
        habitat,
        number >> 1,
        HAZARD,
        day,
        day + 0.5,
        waters.own,
        slots,
        sizes,
        settled_days,
        waters.work,
        hazards,
    )
    if crowding:
        for i in range(len(hazards)):
            hazards[i] += crowding
    if stage.crowd == BY_COHORT:
        for i in range(len(hazards)):
            hazards[i] += waters.cohort_hazards[
                number >> 1, len(waters.cohort_sizes) // 2 + int(settled_days[i])
            ]
    if stage.fishing:
        rate, smallest, largest = stage.fishing, stage.fished_from, stage.fished_to
        for i in range(len(hazards)):
            fishing[i] = rate if (sizes[i] >= smallest) & (sizes[i] <= largest) else 0.0
            hazards[i] += fishing[i]

    if number & 1 and not stage.spawning_interval:
        spawn_at_midday(habitat, waters, books, notes, number >> 1, day, pool, start, hazards)
        if day & 3 == 3:
            renew_luck(luck, waters, pool, start, stop, day + 1)

    reserves, keeps, gains = pool[RESERVE][start:], pool[DAILY_KEEP][start:], pool[DAILY_GAIN][start:]
    for i in range(len(hazards)):
        reserves[i] -= hazards[i]
        sizes[i] = fma(sizes[i], keeps[i], gains[i])
    if stage.growth == OWN_SHAPE:
        for i in range(len(hazards)):
            sizes[i] = next_length(stage, waters.own, int(slots[i]), sizes[i], 2)
    _dusk(stage, luck, waters, books, number, start, stop, day)


@inline
def _dusk(
    stage: Record, luck: Luck, waters: Waters, books: Books, number: int, start: int, stop: int, day: int
) -> None:
    """Take out the dead, and those for whom something is due tomorrow. Few are, so it looks at many at once."""
    pool, counters = waters.pools[number], waters.counters[0]
    reserves, due_days, hazards, fishing = pool[RESERVE], pool[DUE_DAY], waters.work[2], waters.work[8]
    for first in range((stop - 1) // LANES * LANES, start - 1, -LANES):
        leaving = lanes_at_most(reserves, first, 0.0) | lanes_at_most(due_days, first, day + 1.0)
        leaving &= (1 << min(stop - first, LANES)) - 1
        while leaving:
            lane = highest_bit(leaving)
            leaving ^= 1 << lane
            slot = leave_pool(stage, waters, pool, number, first + lane)
            fish, i = waters.fish[slot], first + lane - start
            if fish.reserve > 0:
                waters.waiting[counters.waiting] = slot
                counters.waiting += 1
            else:
                caught = (
                    stage.fishing > 0
                    and draw(luck, fish.address, Process.CAUSE_OF_DEATH, 0)[0] * hazards[i] < fishing[i]
                )
                end_life(waters, books, slot, day, Fate.HARVESTED if caught else Fate.DIED)


@inline
def _censor(habitat: Habitat, waters: Waters, books: Books, day: int) -> None:
    for slot in waters.waiting[: waters.counters[0].waiting]:
        books.adults[day - books.first_day] += waters.fish[slot].matured
        end_life(waters, books, slot, day, Fate.ALIVE)
    for number in range(len(waters.pool_sizes)):
        books.adults[day - books.first_day] += waters.pool_sizes[number] * (number & 1)
        for place in range(waters.pool_sizes[number] - 1, -1, -1):
            slot = leave_pool(habitat.stages[number >> 1], waters, waters.pools[number], number, place)
            end_life(waters, books, slot, day, Fate.ALIVE)

"""A shoal's pools. Fish wait outside them for a dawn on which something is due, and leave them for good."""

from ibmsim.biology.arrays import Ints
from ibmsim.engine.jit import inline
from ibmsim.engine.kernels.dawn import next_due
from ibmsim.engine.kernels.dying import end_life
from ibmsim.engine.kernels.growing import half_day
from ibmsim.engine.layout import (
    ADDRESS,
    DUE_DAY,
    GAIN,
    KEEP,
    MATURITY_TIME,
    POOL_ROWS,
    RESERVE,
    SETTLED_DAY,
    SIZE,
    SLOT,
    Books,
    Record,
    Waters,
)
from ibmsim.engine.machine import bits_of, from_bits
from ibmsim.tallies import Fate


@inline
def pool_of(stage: int, breeding: int) -> int:
    """Each stage has two pools: one of breeders, and one of the rest."""
    return 2 * stage + breeding


@inline
def stage_of(pool: int) -> int:
    return pool >> 1


@inline
def holds_breeders(pool: int) -> int:
    return pool & 1


@inline
def welcome(waters: Waters, newcomers: Ints, day: int) -> int:
    """Take in those that have settled by this day, and give their number."""
    count = 0
    while count < len(newcomers) and waters.fish[newcomers[count]].settled_day <= day:
        _change_cohort(waters, waters.fish[newcomers[count]], 1)
        wait_for_dawn(waters, newcomers[count])
        count += 1
    return count


@inline
def wait_for_dawn(waters: Waters, slot: int) -> None:
    counters = waters.counters[0]
    waters.waiting[counters.waiting] = slot
    counters.waiting += 1


@inline
def join_pool(stage: Record, waters: Waters, slot: int, day: int) -> None:
    fish = waters.fish[slot]
    number = pool_of(fish.stage, fish.breeding)
    place = waters.pools[number, :, waters.pool_sizes[number]]
    waters.pool_sizes[number] += 1
    place[SIZE], place[RESERVE] = fish.size, fish.reserve
    place[KEEP], place[GAIN] = half_day(stage, waters.own, slot)
    place[DUE_DAY], place[SETTLED_DAY] = next_due(stage, fish, day), fish.settled_day
    place[MATURITY_TIME] = fish.maturity_time
    place[SLOT], place[ADDRESS] = from_bits(slot), from_bits(fish.address)


@inline
def leave_pool(waters: Waters, number: int, place: int) -> int:
    """Bring the fish's record up to date, and give its slot. It waits, and the last fish takes its place."""
    pool, last = waters.pools[number], waters.pool_sizes[number] - 1
    slot: int = bits_of(pool[SLOT, place])
    fish, waters.pool_sizes[number] = waters.fish[slot], last
    fish.size, fish.reserve = pool[SIZE, place], pool[RESERVE, place]
    for row in range(POOL_ROWS):
        pool[row, place] = pool[row, last]
    wait_for_dawn(waters, slot)
    return slot


@inline
def retire(waters: Waters, books: Books, slot: int, day: int, fate: int) -> None:
    fish, counters = waters.fish[slot], waters.counters[0]
    end_life(books, fish, day, fate)
    _change_cohort(waters, fish, -1)
    waters.ended[counters.ended] = slot
    counters.ended += 1
    counters.spawners += fish.clutches > 0


@inline
def retire_the_dead(waters: Waters, books: Books, day: int) -> None:
    """All at dusk, by when their records have come from memory."""
    counters = waters.counters[0]
    left_today, counters.waiting = waters.waiting[: counters.waiting], 0
    for slot in left_today:
        if waters.fish[slot].fate == Fate.ALIVE:
            wait_for_dawn(waters, slot)
        else:
            retire(waters, books, slot, day, waters.fish[slot].fate + 0)


@inline
def censor(waters: Waters, books: Books, day: int) -> None:
    for number in range(len(waters.pool_sizes)):
        for place in range(waters.pool_sizes[number] - 1, -1, -1):
            leave_pool(waters, number, place)
    for slot in waters.waiting[: waters.counters[0].waiting]:
        books.adults[day - books.first_day] += waters.fish[slot].breeding
        retire(waters, books, slot, day, Fate.ALIVE + 0)


@inline
def _change_cohort(waters: Waters, fish: Record, change: int) -> None:
    if len(waters.cohort_sizes):
        waters.cohort_sizes[len(waters.cohort_sizes) // 2 + fish.settled_day] += change

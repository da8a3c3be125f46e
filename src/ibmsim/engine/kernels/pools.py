"""Leaving a pool, for a dawn or for good."""

from ibmsim.biology.arrays import Floats
from ibmsim.engine.jit import inline
from ibmsim.engine.kernels.growing import size_at_dawn
from ibmsim.engine.layout import LUCK, POOL_ROWS, RESERVE, SIZE, SLOT, Books, Record, Waters
from ibmsim.tallies import Fate


@inline
def enter_census(waters: Waters, fish: Record) -> None:
    middle = len(waters.cohort_sizes) // 2
    if middle:
        waters.cohort_sizes[middle + fish.settled_day] += 1


@inline
def leave_pool(stage: Record, waters: Waters, pool: Floats, number: int, place: int) -> int:
    """Bring the fish's record up to the coming dawn, and give its slot. The pool's last fish takes its place."""
    slot = int(pool[SLOT, place])
    fish = waters.fish[slot]
    fish.size, fish.reserve = size_at_dawn(stage, waters.own, slot, pool[SIZE, place]), pool[RESERVE, place]
    waters.pool_sizes[number] -= 1
    last = waters.pool_sizes[number]
    for row in range(POOL_ROWS if number & 1 else LUCK):
        pool[row, place] = pool[row, last]
    return slot


@inline
def end_life(waters: Waters, books: Books, slot: int, day: int, fate: Fate) -> None:
    fish, counters, today = waters.fish[slot], waters.counters[0], day - books.first_day
    fish.fate, fish.end_day = fate + 0, day
    waters.ended[counters.ended] = slot
    counters.ended += 1
    counters.spawners += fish.clutches > 0
    middle = len(waters.cohort_sizes) // 2
    if middle:
        waters.cohort_sizes[middle + fish.settled_day] -= 1
    if fate == Fate.DIED:
        books.died[fish.stage, today] += 1
    elif fate == Fate.HARVESTED:
        books.harvested[fish.stage, today] += 1
    elif fate == Fate.OUTLIVED:
        books.outlived[today] += 1
    if len(books.ended_by_age):
        by_age = books.censored_by_age if fate == Fate.ALIVE else books.ended_by_age
        by_age[day - fish.settled_day - (fate == Fate.OUTLIVED)] += 1

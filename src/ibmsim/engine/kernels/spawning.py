"""Clutches: who has one, how large it is, and the books that it goes into."""

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.engine.jit import inline
from ibmsim.engine.kernels.rates import fill_rates
from ibmsim.engine.layout import (
    CHANCE,
    EGGS,
    LUCK,
    RESERVE,
    SETTLED_DAY,
    SIZE,
    SLOT,
    Books,
    Habitat,
    Notes,
    Waters,
)
from ibmsim.engine.luck import Luck, Process, draw


@inline
def renew_luck(luck: Luck, waters: Waters, pool: Floats, start: int, stop: int, day: int) -> None:
    """One Philox block serves a fish for four days."""
    slots, addresses = pool[SLOT][start:stop], waters.chosen
    for i in range(stop - start):
        addresses[i] = waters.fish[np.uint64(np.int64(slots[i]))].address
    a, b, c, d = pool[LUCK][start:], pool[LUCK + 1][start:], pool[LUCK + 2][start:], pool[LUCK + 3][start:]
    for i in range(stop - start):
        a[i], b[i], c[i], d[i] = draw(luck, addresses[i], Process.SPAWNING, day >> 2)


@inline
def spawn(
    habitat: Habitat,
    waters: Waters,
    books: Books,
    notes: Notes,
    stage: int,
    day: int,
    now: float,
    slots: Floats,
    sizes: Floats,
    settled_days: Floats,
    draws: Floats,
) -> None:
    """Give a clutch to each fish whose draw is below its chance."""
    work, chosen, count = waters.work, waters.chosen, 0
    chances = work[3][: len(slots)]
    fill_rates(habitat, stage, CHANCE, day, now, waters.own, slots, sizes, settled_days, work, chances)
    for i in range(len(slots)):
        chosen[np.uint64(count)] = i
        count += draws[i] < chances[i]
    parents, their_sizes, their_days, clutches = work[4], work[5], work[6], work[3][:count]
    for j in range(count):
        place = np.uint64(chosen[j])
        parents[j], their_sizes[j], their_days[j] = slots[place], sizes[place], settled_days[place]
    fill_rates(habitat, stage, EGGS, day, now, waters.own, parents, their_sizes, their_days, work, clutches)
    for j in range(count):
        # With 24 bits to a clutch, sums are exact, and so the same in any order.
        eggs = np.float64(np.float32(clutches[j]))
        if eggs > 0:
            _book_clutch(waters, books, notes, np.int64(parents[j]), day, eggs)


@inline
def spawn_at_midday(
    habitat: Habitat,
    waters: Waters,
    books: Books,
    notes: Notes,
    stage: int,
    day: int,
    pool: Floats,
    start: int,
    hazards: Floats,
) -> None:
    """For fish that have yet to bear the day's hazards."""
    stop = start + len(hazards)
    reserves, luck_today, draws = pool[RESERVE][start:], pool[LUCK + (day & 3)][start:], waters.work[7]
    for i in range(len(hazards)):
        draws[i] = luck_today[i] + (0.0 if reserves[i] > hazards[i] / 2 else 2.0)
    slots, sizes, settled_days = pool[SLOT][start:stop], pool[SIZE][start:stop], pool[SETTLED_DAY][start:stop]
    spawn(habitat, waters, books, notes, stage, day, day + 0.5, slots, sizes, settled_days, draws)


@inline
def _book_clutch(waters: Waters, books: Books, notes: Notes, slot: int, day: int, eggs: float) -> None:
    fish, counters, today = waters.fish[np.uint64(slot)], waters.counters[0], np.uint64(day - books.first_day)
    fish.eggs += eggs
    fish.clutches += 1
    books.eggs[today] += eggs
    age, lag = np.uint64(day - fish.settled_day), np.uint64(day - fish.cohort_day)
    if len(books.eggs_by_age):
        books.eggs_by_age[age] += eggs
        books.eggs_by_lag[lag] += eggs
        books.batch_eggs[np.uint64(fish.batch), np.uint64(books.lag_bins[lag])] += eggs
    if len(notes.clutch_ends):
        notes.clutch_parents[counters.clutches] = fish.id
        notes.clutch_totals[counters.clutches] = books.eggs[today]
        counters.clutches += 1
    if len(notes.trace):
        line = notes.trace_starts[slot] + np.int64(age)
        if line < notes.trace_starts[slot + 1]:
            notes.trace[line, 2] = eggs

"""Clutches: who has one, how large it is, and the books that it goes into."""

from ibmsim.biology.arrays import Floats
from ibmsim.engine.jit import inline, outlined
from ibmsim.engine.kernels.growing import for_tables
from ibmsim.engine.kernels.rates import Moment, rates_at, season_on
from ibmsim.engine.lanes import Lanes
from ibmsim.engine.layout import CHANCE, EGGS, Books, Habitat, Record
from ibmsim.engine.luck import Luck, Process, block_of, draw_blocks, from_blocks
from ibmsim.engine.machine import spread, to_24_bits, where


@inline
def clutches_at(cubics: Floats, own: Floats, now: Moment, draws: Lanes, parts: Lanes) -> Lanes:
    """The eggs in each lane, or 0. `parts` is how much of the day the fish can breed in."""
    nesting = draws < rates_at(cubics, own, CHANCE, now) * parts
    # With 24 bits to a clutch, sums are exact, and so the same in any order.
    return where(nesting, to_24_bits(max(rates_at(cubics, own, EGGS, now), 0.0)), 0.0)


@inline
def spawning_draws(luck: Luck, addresses: Lanes, day: int) -> Lanes:
    days = spread(day)
    return from_blocks(draw_blocks(luck, addresses, Process.SPAWNING, block_of(days)), days)


@inline
def spawns_at_dawn(stage: Record, fish: Record, day: int) -> bool:
    interval = stage.spawning_interval
    return bool(fish.breeding and interval > 0 and (day - fish.entry_day) % interval == 0)


@outlined
def clutch_at_dawn(habitat: Habitat, luck: Luck, fish: Record, own: Floats, slot: int, day: int) -> float:
    stage, ages = habitat.stages[fish.stage], float(day - fish.settled_day)
    sizes = for_tables(stage, own, slot, spread(fish.size))
    now = Moment(stage, habitat.rates[fish.stage], slot, sizes, ages, season_on(habitat, day)[0])
    draws = spawning_draws(luck, spread(fish.address), day)
    return float(clutches_at(habitat.cubics, own, now, draws, spread(1.0))[0])


@inline
def book_clutch(books: Books, fish: Record, day: int, eggs: float) -> None:
    fish.eggs += eggs
    fish.clutches += eggs > 0
    books.eggs[day - books.first_day] += eggs
    if len(books.eggs_by_age):
        lag = day - fish.cohort_day
        books.eggs_by_age[day - fish.settled_day] += eggs
        books.eggs_by_lag[lag] += eggs
        books.batch_eggs[fish.batch, books.lag_bins[lag, 0]] += eggs

"""Fish that do not affect one another. Each lives its life in turn, a spell of days in the lanes."""

from ibmsim.biology.arrays import Array, Floats
from ibmsim.engine.jit import inline, kernel
from ibmsim.engine.kernels.dawn import attend, next_due
from ibmsim.engine.kernels.dying import cause_of_death, end_life
from ibmsim.engine.kernels.growing import for_tables, half_day, over_a_spell
from ibmsim.engine.kernels.rates import Moment, fishing_at, rates_at, season_on
from ibmsim.engine.kernels.spawning import book_clutch, clutch_at_dawn, clutches_at, spawns_at_dawn
from ibmsim.engine.lanes import LANES, Lanes
from ibmsim.engine.layout import HAZARD, TRACE_EGGS, TRACE_SIZE, TRACE_STAGE, Books, Habitat, Record
from ibmsim.engine.luck import Luck, Process, block_of, draw_blocks
from ibmsim.engine.machine import (
    count_marked,
    counting,
    first_lanes,
    first_marked,
    fma,
    load,
    running_total,
    spread,
    store,
    total,
    where,
)
from ibmsim.tallies import Fate

DAYS_OF_LUCK = 4 * LANES


@kernel
def live_apart(
    habitat: Habitat, luck: Luck, books: Books, school: Array, own: Floats, trace: Floats, draws: Floats
) -> tuple[int, int]:
    """Give the days lived, and how many fish had eggs. `books.adults` gets only each day's change.

    A `trace` that is not empty takes every day of every life, in order. `draws` is working room.
    """
    fish_days = spawners = 0
    for slot in range(len(school)):
        fish = school[slot]
        day, last_dawn, fate = int(fish.settled_day), int(fish.end_day), Fate.ALIVE
        diary = fish_days - day
        while day < last_dawn and fate == Fate.ALIVE:
            if not attend(habitat, luck, books, fish, own, slot, day):
                fate = Fate.OUTLIVED
                break
            stage = habitat.stages[fish.stage]
            if spawns_at_dawn(stage, fish, day):
                eggs = clutch_at_dawn(habitat, luck, fish, own, slot, day)
                book_clutch(books, fish, day, eggs)
                if trace.size:
                    trace[TRACE_EGGS, diary + day] = eggs
            books.adults[day - books.first_day] += fish.breeding
            until = min(next_due(stage, fish, day), last_dawn)
            day, fate = _live_until(habitat, luck, books, fish, own, slot, day, until, trace, diary, draws)
            books.adults[day - books.first_day] -= fish.breeding and (day < last_dawn or fate != Fate.ALIVE)
        fish_days += day - fish.settled_day
        spawners += fish.clutches > 0
        end_life(books, fish, day - (fate == Fate.DIED or fate == Fate.HARVESTED), fate)
    return fish_days, spawners


@inline
def _live_until(
    habitat: Habitat,
    luck: Luck,
    books: Books,
    fish: Record,
    own: Floats,
    slot: int,
    day: int,
    until: int,
    trace: Floats,
    diary: int,
    draws: Floats,
) -> tuple[int, Fate]:
    """Days on which the fish only meets its hazards, spawns and grows. Give the dawn that follows them."""
    stage, tables = habitat.stages[fish.stage], habitat.rates[fish.stage]
    size, reserve, spawning = fish.size, fish.reserve, fish.breeding and not stage.spawning_interval
    keep, gain = half_day(stage, own, slot)
    keeps, gains, spell_keep, spell_gain = over_a_spell(keep, gain)
    fate, lucky_until, other_hazards = Fate.ALIVE, day, stage.crowd_alpha + stage.fishing > 0
    while day < until and fate == Fate.ALIVE:
        season, days = season_on(habitat, day)
        days = min(days, until - day)
        if spawning:  # A spell must not run past the draws that were made for it.
            days = min(days, LANES - day % LANES)
        elif trace.size:
            days = min(days, LANES)
        while True:  # Most spells pass without incident.
            middays, age = fma(size, keeps, gains), day - fish.settled_day + 0.5
            now = Moment(stage, tables, slot, for_tables(stage, own, slot, middays), age, season)
            hazards = rates_at(habitat.cubics, own, HAZARD, now)
            if other_hazards:
                hazards = hazards + stage.crowd_alpha + fishing_at(stage, now.sizes)
            if days <= LANES or total(hazards) >= reserve:
                break
            size, reserve = fma(size, spell_keep, spell_gain), reserve - total(hazards)
            day, days = day + LANES, days - LANES

        days = min(days, LANES)
        alive_at_midday = first_lanes(days)
        borne = total(where(alive_at_midday, hazards, 0.0))
        if borne >= reserve:
            by_dusk = running_total(hazards)
            last = first_marked((by_dusk >= reserve) | 1 << days - 1)
            days, alive_at_midday = last + 1, (fma(hazards, -0.5, by_dusk) < reserve) & first_lanes(last + 1)
            fishing = stage.fishing and fishing_at(stage, now.sizes)[last]
            fate = cause_of_death(luck, fish, hazards[last], fishing)

        if spawning:
            if day >= lucky_until:
                lucky_until = _draw_ahead(luck, fish, day, draws)
            parts = where(alive_at_midday, min(counting(day + 1.0) - fish.maturity_time, 1.0), 0.0)
            clutches = clutches_at(habitat.cubics, own, now, load(draws, day & DAYS_OF_LUCK - 1), parts)
            _book_clutches(books, fish, day, days, clutches)
            if trace.size:
                store(trace[TRACE_EGGS], diary + day, clutches)
        if trace.size:
            store(trace[TRACE_STAGE], diary + day, float(fish.stage))
            store(trace[TRACE_SIZE], diary + day, (middays - gain) / keep)

        size = fma(size, spell_keep, spell_gain) if days == LANES else fma(middays[days - 1], keep, gain)
        reserve, day = reserve - borne, day + days
    fish.size, fish.reserve = size, reserve
    return day, fate


@inline
def _draw_ahead(luck: Luck, fish: Record, day: int, draws: Floats) -> int:
    """The draws for the run of days that holds this one. Give the day that follows the run."""
    first = day & -DAYS_OF_LUCK
    blocks = draw_blocks(luck, spread(fish.address), Process.SPAWNING, block_of(counting(first)))
    for number, block in enumerate(blocks):
        store(draws, number * LANES, block)
    return first + DAYS_OF_LUCK


@inline
def _book_clutches(books: Books, fish: Record, day: int, days: int, clutches: Lanes) -> None:
    fish.clutches += count_marked(clutches > 0)
    _add(books.eggs, day - books.first_day, clutches)
    if not len(books.eggs_by_age):
        fish.eggs += total(clutches)
        return
    lag, booked = day - fish.cohort_day, 0
    _add(books.eggs_by_age, day - fish.settled_day, clutches)
    _add(books.eggs_by_lag, lag, clutches)
    while booked < days:
        lag_bin, lasts = books.lag_bins[lag + booked, 0], books.lag_bins[lag + booked, 1]
        eggs = total(where(first_lanes(lasts) << booked, clutches, 0.0))
        fish.eggs += eggs
        books.batch_eggs[fish.batch, lag_bin] += eggs
        booked += lasts


@inline
def _add(row: Floats, start: int, lanes: Lanes) -> None:
    store(row, start, load(row, start) + lanes)

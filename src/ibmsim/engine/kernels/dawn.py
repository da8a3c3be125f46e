"""What befalls one fish at dawn: settling, a step of growth, a new stage, maturity."""

import math

from ibmsim.engine.jit import inline
from ibmsim.engine.kernels.growing import (
    constant,
    days_to_reach,
    next_length,
    size_at_midday,
    to_length,
    to_size,
)
from ibmsim.engine.kernels.pools import end_life, enter_census
from ibmsim.engine.layout import (
    DAILY_GAIN,
    DAILY_KEEP,
    DUE_DAY,
    LUCK,
    NEVER,
    RESERVE,
    SETTLED_DAY,
    SIZE,
    SLOT,
    SMOOTH,
    STEPPED,
    Books,
    Constant,
    Habitat,
    Record,
    Waters,
)
from ibmsim.engine.lookup import normal_at
from ibmsim.engine.luck import ORDINAL_BITS, Luck, Process, draw
from ibmsim.tallies import Fate

_ROUNDING = 1e-9
"""Keeps a time that is meant to be whole on its own day."""


@inline
def attend(habitat: Habitat, luck: Luck, waters: Waters, books: Books, slot: int, day: int) -> bool:
    """Do what is due, and put the fish in its pool. True if this is a dawn on which it may spawn."""
    fish = waters.fish[slot]
    entering = not fish.has_settled
    if entering:
        _settle(habitat, luck, waters, books, slot)
    else:
        stage = habitat.stages[fish.stage]
        if stage.growth_interval and (day - fish.entry_day) % stage.growth_interval == 0:
            _grow_a_step(habitat, luck, waters, slot, day)
        entering = day >= fish.stage_end_day
        if entering:
            if fish.stage + 1 == len(habitat.stages):
                end_life(waters, books, slot, day, Fate.OUTLIVED)
                return False
            fish.stage += 1
            fish.size = to_size(to_length(fish.size, stage.size_power), habitat.stages[fish.stage].size_power)
    stage = habitat.stages[fish.stage]
    if entering:
        _enter_stage(stage, luck, waters, slot, day)
        books.entered[fish.stage, day - books.first_day] += 1

    long_enough = stage.growth != STEPPED or fish.size >= constant(
        stage, waters.own, slot, Constant.MATURITY_LENGTH
    )
    breeding = long_enough and day >= _first_breeding_day(stage, fish)
    if breeding and not fish.matured:
        fish.matured, fish.matured_day = 1, day
        books.matured[day - books.first_day] += 1
    _join_pool(stage, luck, waters, slot, day, breeding)
    return bool(
        breeding and stage.spawning_interval > 0 and (day - fish.entry_day) % stage.spawning_interval == 0
    )


@inline
def _settle(habitat: Habitat, luck: Luck, waters: Waters, books: Books, slot: int) -> None:
    fish = waters.fish[slot]
    coarse, fine, sex, _ = draw(luck, fish.address, Process.LIFE, 0)
    fish.has_settled, fish.breeder = 1, sex < habitat.breeder_share
    fish.reserve += -math.log(coarse + (fine - 0.5) * 2.0**-32)
    fish.size = constant(habitat.stages[0], waters.own, slot, Constant.START_SIZE)
    enter_census(waters, fish)
    batches = len(books.batch_breeders)
    if batches:
        fish.batch = ((fish.address & (1 << ORDINAL_BITS) - 1) + fish.cohort_day) % batches
        books.batch_breeders[fish.batch] += fish.breeder


@inline
def _grow_a_step(habitat: Habitat, luck: Luck, waters: Waters, slot: int, day: int) -> None:
    fish, own = waters.fish[slot], waters.own
    stage = habitat.stages[fish.stage]
    fish.size = next_length(stage, own, slot, fish.size, 1)
    noise_sd = constant(stage, own, slot, Constant.NOISE_SD)
    if noise_sd:
        noise = noise_sd * normal_at(habitat.normal, draw(luck, fish.address, Process.GROWTH, day)[0])
        fish.size = max(fish.size + noise, constant(stage, own, slot, Constant.MIN_LENGTH))
    if fish.size >= constant(stage, own, slot, Constant.END_LENGTH):
        fish.stage_end_day = day


@inline
def _enter_stage(stage: Record, luck: Luck, waters: Waters, slot: int, day: int) -> None:
    """Work out when the stage will end, and when the fish will mature in it."""
    fish, own = waters.fish[slot], waters.own
    days = constant(stage, own, slot, Constant.DURATION)
    step = stage.geometric_step
    if step:
        share = draw(luck, fish.address, Process.STAGE_END, fish.stage)[0]
        days = step * (1 + math.log(share) // math.log1p(-step / days)) if days > step else step
    end_length = constant(stage, own, slot, Constant.END_LENGTH)
    maturity = fish.settled_day + constant(stage, own, slot, Constant.MATURITY_DAYS)
    if stage.growth == STEPPED:
        until_long = 0.0 if fish.size >= end_length else math.inf
    else:
        until_long = days_to_reach(stage, own, slot, fish.size, end_length)
        maturity_length = constant(stage, own, slot, Constant.MATURITY_LENGTH)
        maturity = max(maturity, day + days_to_reach(stage, own, slot, fish.size, maturity_length))
    whole_days = min(math.floor(min(days, NEVER) + 0.5), math.ceil(min(until_long, NEVER) - _ROUNDING))
    fish.entry_day, fish.stage_end_day = day, day + max(whole_days, 1)
    fish.maturity_time = min(max(maturity, day), NEVER) if stage.breeds and fish.breeder else NEVER


@inline
def _first_breeding_day(stage: Record, fish: Record) -> int:
    if stage.spawning_interval:
        return int(math.ceil(fish.maturity_time - _ROUNDING))
    return int(math.floor(fish.maturity_time))


@inline
def _next_due(stage: Record, fish: Record, day: int, breeding: bool) -> int:
    due, in_stage = int(fish.stage_end_day), day - fish.entry_day
    if stage.growth_interval:
        due = min(due, day + stage.growth_interval - in_stage % stage.growth_interval)
    if breeding and stage.spawning_interval:
        due = min(due, day + stage.spawning_interval - in_stage % stage.spawning_interval)
    first_breeding_day = _first_breeding_day(stage, fish)
    return min(due, first_breeding_day) if first_breeding_day > day else due


@inline
def _join_pool(stage: Record, luck: Luck, waters: Waters, slot: int, day: int, breeding: bool) -> None:
    fish, own = waters.fish[slot], waters.own
    number = 2 * fish.stage + breeding
    pool, place = waters.pools[number], waters.pool_sizes[number]
    waters.pool_sizes[number] += 1
    keep, gain = constant(stage, own, slot, Constant.KEEP), constant(stage, own, slot, Constant.GAIN)
    pool[SIZE, place] = size_at_midday(stage, own, slot, fish.size)
    pool[DAILY_KEEP, place] = keep * keep if stage.growth == SMOOTH else 1.0
    pool[DAILY_GAIN, place] = gain * (1 + keep) if stage.growth == SMOOTH else 0.0
    pool[RESERVE, place] = fish.reserve
    pool[DUE_DAY, place] = _next_due(stage, fish, day, breeding)
    pool[SLOT, place] = slot
    pool[SETTLED_DAY, place] = fish.settled_day
    if breeding:
        draws = draw(luck, fish.address, Process.SPAWNING, day >> 2)
        for row in range(4):
            pool[LUCK + row, place] = draws[row]
        # A larger draw is a smaller chance, for a fish that matures part of the way through today.
        pool[LUCK + (day & 3), place] /= min(day + 1 - fish.maturity_time, 1.0)

"""What befalls one fish at dawn: settling, a step of growth, a new stage, maturity."""

import math

from ibmsim.biology.arrays import Floats
from ibmsim.engine.jit import inline, outlined
from ibmsim.engine.kernels.growing import constant, days_to_reach, size_power, to_length, to_size
from ibmsim.engine.kernels.reading import normal_at
from ibmsim.engine.layout import NEVER, STEPPED, Books, Constant, Habitat, Record
from ibmsim.engine.lookup import Table
from ibmsim.engine.luck import Luck, Process, draw
from ibmsim.engine.machine import spread

_ROUNDING = 1e-9
"""Keeps a time that is meant to be whole on its own day."""


@inline
def attend(
    habitat: Habitat, luck: Luck, books: Books, fish: Record, own: Floats, slot: int, day: int
) -> bool:
    """Do what is due. False if the fish has come to the end of its last stage."""
    stage, entering = habitat.stages[fish.stage], not fish.has_settled
    if entering:
        fish.has_settled, fish.size = 1, constant(stage, own, slot, Constant.START_SIZE)
        if len(books.batch_breeders):
            books.batch_breeders[fish.batch] += fish.breeder
    else:
        if stage.growth_interval and (day - fish.entry_day) % stage.growth_interval == 0:
            _grow_a_step(stage, habitat.normal, luck, fish, own, slot, day)
        entering = day >= fish.stage_end_day
        if entering:
            if fish.stage + 1 == len(habitat.stages):
                return False
            length = to_length(fish.size, size_power(stage, own, slot))
            fish.stage += 1
            stage = habitat.stages[fish.stage]
            fish.size = to_size(length, size_power(stage, own, slot))
    if entering:
        _enter_stage(stage, luck, fish, own, slot, day)
        books.entered[fish.stage, day - books.first_day] += 1

    long_enough = stage.growth != STEPPED or fish.size >= constant(stage, own, slot, Constant.MATURITY_LENGTH)
    fish.breeding = long_enough and day >= _first_breeding_day(stage, fish)
    if fish.breeding and not fish.matured:
        fish.matured, fish.matured_day = 1, day
        books.matured[day - books.first_day] += 1
    return True


@outlined
def _grow_a_step(
    stage: Record, normal: Table, luck: Luck, fish: Record, own: Floats, slot: int, day: int
) -> None:
    keep, gain = constant(stage, own, slot, Constant.KEEP), constant(stage, own, slot, Constant.GAIN)
    power, noise_sd = (
        constant(stage, own, slot, Constant.POWER),
        constant(stage, own, slot, Constant.NOISE_SD),
    )
    fish.size = to_length(to_size(fish.size, power) * keep + gain, power)
    if noise_sd:
        noise = noise_sd * normal_at(normal, spread(draw(luck, fish.address, Process.GROWTH, day)[0]))[0]
        fish.size = max(fish.size + noise, constant(stage, own, slot, Constant.MIN_LENGTH))
    if fish.size >= constant(stage, own, slot, Constant.END_LENGTH):
        fish.stage_end_day = day


@outlined
def _enter_stage(stage: Record, luck: Luck, fish: Record, own: Floats, slot: int, day: int) -> None:
    """Work out when the stage will end, and when the fish will mature in it."""
    days, step = constant(stage, own, slot, Constant.DURATION), stage.geometric_step
    if step:
        share = draw(luck, fish.address, Process.STAGE_END, fish.stage + 0)[0]
        days = step * (1 + math.log(share) // math.log1p(-step / days)) if days > step else step
    end_length = constant(stage, own, slot, Constant.END_LENGTH)
    maturity_length = constant(stage, own, slot, Constant.MATURITY_LENGTH)
    maturity = fish.settled_day + constant(stage, own, slot, Constant.MATURITY_DAYS)
    until_long = 0.0 if stage.growth == STEPPED and fish.size >= end_length else math.inf
    if stage.growth != STEPPED and end_length < math.inf:
        until_long = days_to_reach(stage, own, slot, fish.size, end_length)
    if stage.growth != STEPPED and maturity_length > 0:
        maturity = max(maturity, day + days_to_reach(stage, own, slot, fish.size, maturity_length))
    whole_days = min(math.floor(min(days, NEVER) + 0.5), math.ceil(min(until_long, NEVER) - _ROUNDING))
    fish.entry_day, fish.stage_end_day = day, day + max(whole_days, 1)
    fish.maturity_time = min(max(maturity, day), NEVER) if stage.breeds and fish.breeder else NEVER


@inline
def _first_breeding_day(stage: Record, fish: Record) -> int:
    time: float = fish.maturity_time
    return math.ceil(time - _ROUNDING) if stage.spawning_interval else math.floor(time)


@inline
def next_due(stage: Record, fish: Record, day: int) -> int:
    """The next dawn at which the fish needs attending to."""
    due, in_stage = int(fish.stage_end_day), day - fish.entry_day
    if stage.growth_interval:
        due = min(due, day + stage.growth_interval - in_stage % stage.growth_interval)
    if fish.breeding and stage.spawning_interval:
        due = min(due, day + stage.spawning_interval - in_stage % stage.spawning_interval)
    first_breeding_day = _first_breeding_day(stage, fish)
    return min(due, first_breeding_day) if first_breeding_day > day else due

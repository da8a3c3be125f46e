"""The days of eggs or larvae that differ from one another."""

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.engine.jit import inline, kernel
from ibmsim.engine.kernels.growing import size_after
from ibmsim.engine.kernels.rates import fill_rates, gather
from ibmsim.engine.layout import HAZARD, SMOOTH, STEPPED, TILE, Constant, Habitat, Record
from ibmsim.engine.machine import fma

PLANKTON_ROWS = 10


@kernel
def drift(
    habitat: Habitat, own: Floats, durations: Floats, reserves: Floats, day: int, deaths: Ints, work: Floats
) -> None:
    """Take each day's hazard from the `reserves` of fish that enter the stage on `day`, until they die or leave.

    A survivor's reserve stays above 0. `deaths` counts the others by their age.
    """
    stage = habitat.stages[0]
    for start in range(0, len(reserves), TILE):
        count = min(TILE, len(reserves) - start)
        slots, sizes = work[2], work[3]
        for i in range(count):
            slots[i] = start + i
        gather(stage, Constant.START_SIZE + 0, own, slots, sizes[:count])
        shortest = np.inf
        for i in range(count):
            shortest = min(shortest, durations[start + i])
        age = 0
        while count:
            alive = _pass_day(habitat, own, durations, reserves, work, count, day, age, shortest <= age + 1)
            deaths[age] += count - alive
            count = _still_adrift(durations, work, alive, age) if shortest <= age + 1 else alive
            age += 1


@inline
def _pass_day(
    habitat: Habitat,
    own: Floats,
    durations: Floats,
    reserves: Floats,
    work: Floats,
    count: int,
    day: int,
    age: int,
    some_leave: bool,
) -> int:
    """The living move to the front of the working rows, and their number is returned."""
    stage = habitat.stages[0]
    slots, sizes, middays, hazards = work[2][:count], work[3][:count], work[4][:count], work[5][:count]
    parts, early = work[6][:count], work[7][:count]
    _grow(stage, own, slots, sizes, middays, work)
    for i in range(count):
        parts[i], early[i] = 1.0, 0.0
    for i in range(count if some_leave else 0):
        part = durations[int(slots[i])] - age
        if part < 1:
            # The middle of a part-day comes early.
            parts[i], early[i] = part, (1 - part) / 2
            if stage.growth != STEPPED:
                middays[i] = size_after(stage, own, int(slots[i]), middays[i], -early[i])
    fill_rates(habitat, 0, HAZARD, day + age, age + 0.5, own, slots, middays, early, work, hazards)
    alive = np.uint64(0)
    for i in range(count):
        slot = np.uint64(np.int64(slots[i]))
        reserves[slot] -= hazards[i] * parts[i]
        slots[alive], sizes[alive] = slots[i], sizes[i]
        alive += np.uint64(reserves[slot] > 0)
    return np.int64(alive)  # type: ignore[return-value]


@inline
def _grow(stage: Record, own: Floats, slots: Floats, sizes: Floats, middays: Floats, work: Floats) -> None:
    """From dawn through mid-day to the next dawn."""
    keeps, gains = work[8][: len(slots)], work[9][: len(slots)]
    if stage.growth == SMOOTH:
        gather(stage, Constant.KEEP + 0, own, slots, keeps)
        gather(stage, Constant.GAIN + 0, own, slots, gains)
        for i in range(len(slots)):
            middays[i] = fma(sizes[i], keeps[i], gains[i])
            sizes[i] = fma(middays[i], keeps[i], gains[i])
    elif stage.growth != STEPPED:
        for i in range(len(slots)):
            middays[i] = size_after(stage, own, int(slots[i]), sizes[i], 0.5)
            sizes[i] = size_after(stage, own, int(slots[i]), middays[i], 0.5)


@inline
def _still_adrift(durations: Floats, work: Floats, count: int, age: int) -> int:
    slots, sizes, staying = work[2], work[3], 0
    for i in range(count):
        slots[staying], sizes[staying] = slots[i], sizes[i]
        staying += durations[int(slots[i])] > age + 1
    return staying

"""Tracing a recruit back to the clutch that it came from."""

from typing import NamedTuple

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.jit import kernel
from ibmsim.engine.luck import Luck, Process, draw


class Clutches(NamedTuple):
    """Those of one window of days, in order of patch and day."""

    eggs: Floats
    """By day and patch."""
    bounds: Ints
    """Where each patch's and day's clutches begin, and where the last end."""
    parents: Ints
    totals: Floats
    """The eggs of the patch and day, up to and including this clutch."""


@kernel
def find_parents(
    luck: Luck, clutches: Clutches, first_day: int, inflows: Floats, fish: Array, patches: Ints, own: Array
) -> None:
    """For the population's `own` fish that were spawned in the window. `inflows` is by destination."""
    days = len(clutches.eggs)
    for i in range(len(fish)):
        day = fish[i].cohort_day - first_day
        if not (own[i] and 0 <= day < days):
            continue
        eggs, chances = clutches.eggs[day], inflows[patches[i]]
        which_patch, which_clutch = draw(luck, fish[i].address, Process.PARENT, 0)
        total = 0.0
        for source in range(len(eggs)):
            total += eggs[source] * chances[source]
        natal, so_far = 0, eggs[0] * chances[0]
        while so_far < which_patch * total:
            natal += 1
            so_far += eggs[natal] * chances[natal]
        first, last = clutches.bounds[natal * days + day], clutches.bounds[natal * days + day + 1] - 1
        # Start where the egg would lie if clutches were equal. A bisection would wait on memory at each step.
        clutch, egg = first + int(which_clutch * (last + 1 - first)), which_clutch * eggs[natal]
        while clutch > first and clutches.totals[clutch - 1] >= egg:
            clutch -= 1
        while clutch < last and clutches.totals[clutch] < egg:
            clutch += 1
        fish[i].natal_patch, fish[i].parent = natal, clutches.parents[clutch]

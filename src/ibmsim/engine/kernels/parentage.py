"""Tracing a recruit back to the clutch that it came from."""

from typing import NamedTuple

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.jit import inline, kernel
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


class Inflows(NamedTuple):
    """The routes that larvae can take, in order of destination."""

    bounds: Ints
    sources: Ints
    chances: Floats


@kernel
def find_parents(
    luck: Luck, clutches: Clutches, first_day: int, inflows: Inflows, fish: Array, patches: Ints, own: Array
) -> None:
    """For the population's `own` fish that were spawned in the window."""
    days = len(clutches.eggs)
    for i in range(len(fish)):
        day = fish[i].cohort_day - first_day
        if not (own[i] and 0 <= day < days):
            continue
        eggs, (which_patch, which_clutch) = clutches.eggs[day], draw(luck, fish[i].address, Process.PARENT, 0)
        natal = _natal_patch(inflows, eggs, patches[i], which_patch)
        first, last = clutches.bounds[natal * days + day], clutches.bounds[natal * days + day + 1] - 1
        # Start where the egg would lie if clutches were equal. A bisection would wait on memory at each step.
        clutch, egg = first + int(which_clutch * (last + 1 - first)), which_clutch * eggs[natal]
        while clutch > first and clutches.totals[clutch - 1] >= egg:
            clutch -= 1
        while clutch < last and clutches.totals[clutch] < egg:
            clutch += 1
        fish[i].natal_patch, fish[i].parent = natal, clutches.parents[clutch]


@inline
def _natal_patch(inflows: Inflows, eggs: Floats, patch: int, share: float) -> int:
    routes, total, so_far = range(inflows.bounds[patch], inflows.bounds[patch + 1]), 0.0, 0.0
    for route in routes:
        total += eggs[inflows.sources[route]] * inflows.chances[route]
    chosen = inflows.bounds[patch]
    for route in routes:
        so_far += eggs[inflows.sources[route]] * inflows.chances[route]
        chosen += so_far < share * total
    return int(inflows.sources[chosen])

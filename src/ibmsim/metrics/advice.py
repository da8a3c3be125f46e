"""About how many fish a run that is too small would need."""

import math

import numpy as np

from ibmsim.metrics.output import FEWEST_SPAWNERS, Output
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.reduction import Reduction
from ibmsim.theory.expectation import Expectation

_WANTED_ERROR = 0.05
_WANTED_SPAWNERS = 2 / _WANTED_ERROR**2
"""Their outputs vary about as an exponential does."""
_STAGES = ("egg_survival", "larval_survival", "settlement_survival")
_MOST_COUNT = 1e18


def size_advice(pool: Pool, reduction: Reduction, output: Output | None, exact: Expectation | None) -> str:
    """A sentence that names the key to change."""
    scenario, bound = pool.scenario, "about"
    if output:
        lep = reduction.estimates["r0"].error or reduction.estimates["lep"].error
        spawners = min(output.spawners, 2 / max(lep.sd if lep else 1, 1e-9) ** 2)
        if output.spawners < FEWEST_SPAWNERS:  # So few may be many times what such a run usually has.
            spawners = min(spawners, _expected_spawners(pool, reduction, exact) or spawners)
        times = _WANTED_SPAWNERS / spawners
        if output.missed_patches or (output.r0.value and output.patches_too_noisy) or times < 1:
            times, bound = max(times, 10), "at least"
    elif expected := _expected_spawners(pool, reduction, exact):
        times = max(_WANTED_SPAWNERS / expected, 10)
    else:
        times, bound = _WANTED_SPAWNERS, "at least"
    aim = f"For an error near {_WANTED_ERROR:.0%}"
    if scenario.supply or not scenario.start.count:
        return f"{aim}, use {bound} {_rounded(times)} times the fish, by supply.scale or replicates."
    count = times * scenario.start.count
    if count > _MOST_COUNT:
        replicates = scenario.replicates * count / _MOST_COUNT
        return f"{aim}, use start.count=1e18 with {bound} {_rounded(replicates)} replicates."
    return f"{aim}, use {bound} start.count={_rounded(count)}."


def _expected_spawners(pool: Pool, reduction: Reduction, exact: Expectation | None) -> float:
    """The fish of the counted sex that should live to the ages at which the eggs are spawned."""
    if not (exact and (table := exact.columns.get("life_table"))):
        return 0.0
    alive = table["survivorship"]
    eggs = np.nan_to_num(alive * table["eggs_per_day"])
    breeding = float(alive @ eggs / eggs.sum()) * pool.breeder_share if eggs.any() else 1.0
    settling = math.prod(exact.metrics.get(name, 1.0) for name in _STAGES if name in reduction.estimates)
    adrift = pool.scenario.start.stage in ("egg", "larva")
    landing = float(pool.scenario.connectivity().sum(axis=1).mean()) if adrift else 1.0
    return sum(pool.fates.values()) * settling * landing * breeding


def _rounded(number: float) -> str:
    """Up to one digit, as it would be typed."""
    exponent = math.floor(math.log10(max(number, 1)))
    whole = math.ceil(number / 10**exponent) * 10**exponent
    return str(whole) if whole < 100_000 else f"{whole:.0e}".replace("e+0", "e").replace("e+", "e")

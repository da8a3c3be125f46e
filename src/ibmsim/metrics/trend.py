"""A population's realised rate of growth, from its numbers after the burn-in.

Numbers are averaged over a few long blocks. That quiets the passing noise of young fish, and leaves steps
from block to block that are nearly independent, whose spread gives the error even for one replicate.
"""

import math
from dataclasses import dataclass

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.estimate import Error, Estimate, counted_error
from ibmsim.metrics.pool import Pool
from ibmsim.scenario.model import Scenario

_BLOCKS = 6
_FEWEST_BLOCKS = 4
_FEWEST_FISH = 30
_UNSTEADY = 3
"""Steps that spread this many times more than replicates do are not chance."""


@dataclass(frozen=True)
class Trend:
    first_day: int
    last_day: int
    growth: Estimate
    """Of the total over replicates."""
    typical_growth: Estimate
    """From the mean of the replicates' logs."""
    unsteady: bool
    """The rate changes through the run by more than chance would make it."""
    whole_cycles: bool


def trend(pool: Pool, burn_in_days: int) -> Trend | None:
    """None if there are too few days with fish."""
    living = np.flatnonzero(pool.groups["alive"][:, : pool.days_run + 1].any(axis=0))
    if not len(living) or (days := int(living[-1]) + 1 - max(burn_in_days, int(living[0]))) < _BLOCKS:
        return None
    stop, cycle = int(living[-1]) + 1, _cycle_days(pool.scenario)
    whole_cycles = days >= _FEWEST_BLOCKS * cycle
    unit = cycle if whole_cycles else 1
    width = int(max(days / unit // _BLOCKS, 1) * unit)
    blocks = days // width
    start = stop - blocks * width

    def block_means(name: str) -> Floats:
        return np.asarray(pool.groups[name][:, start:stop].reshape(-1, blocks, width).mean(axis=2))

    means = block_means("alive")
    totals, scale = means.sum(axis=0), pool.scenario.lambda_days / width
    if not totals.all():
        return None
    among = means[:, -1] / totals[-1] - means[:, 0] / totals[0]
    growth, unsteady = _growth(np.log(totals), among, scale, rough=bool(totals.min() < _FEWEST_FISH))
    logs = block_means("log_alive")
    changes = logs[:, -1] - logs[:, 0]
    among = (changes - changes.sum() * pool.group_sizes / pool.replicates) / pool.replicates
    typical, _ = _growth(logs.sum(axis=0) / pool.replicates, among, scale, rough=growth.rough)
    return Trend(start, stop - 1, growth, typical, unsteady, whole_cycles)


def _growth(logs: Floats, among: Floats, scale: float, *, rough: bool) -> tuple[Estimate, bool]:
    """`among` is each group of replicates' part of the deviation in the change from first block to last."""
    steps = np.diff(logs) * scale
    if abs(steps.mean()) > 700:
        return Estimate(None), False
    value, over_time = math.exp(steps.mean()), math.sqrt(variance_of_mean_step(steps))
    over_replicates = Error(among * scale / len(steps))
    unsteady = len(among) >= len(steps) and over_time > _UNSTEADY * over_replicates.sd > 0
    if len(among) >= len(steps) and not unsteady:
        return Estimate(value, over_replicates, rough), False
    error = counted_error(over_time, *np.frombuffer(logs.tobytes(), np.uint32))
    return Estimate(value, error, rough, freedom=len(steps) - 1), unsteady


def variance_of_mean_step(steps: Floats) -> float:
    """For the n steps between block means of a random walk, which are not quite independent.

    If the walk gains a variance v in a block, a step has 2v/3, and shares v/6 with each neighbour. Their mean
    then has the variance (3n − 1) v / 3n², and their sample variance has the mean (2n − 1) v / 3n.
    """
    n = len(steps)
    return float(steps.var(ddof=1)) / n * (3 * n - 1) / (2 * n - 1)


def _cycle_days(scenario: Scenario) -> float:
    """The longest regular rise and fall in numbers."""
    cycles = [365.25 if len(set(scenario.season)) > 1 else 1.0]
    cycles += [
        stage.reproduction.interval_days or 1 for stage in scenario.settled_stages if stage.reproduction
    ]
    if scenario.supply and scenario.supply.lunar:
        cycles.append(scenario.supply.lunar.period_days)
    return max(cycles)

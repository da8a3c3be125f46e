"""Settlers followed through every stage, without crowding."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.life import Stage
from ibmsim.theory.course import Entrants, Kinds
from ibmsim.theory.ledgers import Ledger
from ibmsim.theory.method import IntractableError, totals
from ibmsim.theory.noisy_growth import NoisyGrowth, is_noisy
from ibmsim.theory.panels import widening_edges, with_multiples
from ibmsim.theory.passage import pass_through

_NEGLIGIBLE = 1e-24
"""Of the fish that entered a stage. It is so small because a shrinking population values late eggs."""
_DAY_BY_DAY_CELLS = 60_000
_CELLS_AT_ONCE = 30_000
_PANELS_AT_ONCE = 512
_MOST_CELLS = 40_000_000


def follow(kinds: Kinds, fish: Entrants, ledgers: Sequence[Ledger]) -> None:
    """Write the lives of these settlers in the ledgers."""
    for number, stage in enumerate(kinds.sets.scenario.settled_stages):
        if not len(fish.kind):
            return
        fish = fish.merged()
        for ledger in ledgers:
            ledger.enter(number, fish)
        fish = _through_stage(stage, kinds, fish, ledgers)
    for ledger in ledgers:
        ledger.leave(fish.kind, fish.age - 1, fish.weight)


def _through_stage(stage: Stage, kinds: Kinds, fish: Entrants, ledgers: Sequence[Ledger]) -> Entrants:
    """Those that leave it alive."""
    noise = NoisyGrowth(stage, kinds, fish) if is_noisy(stage, kinds) else None
    negligible = _NEGLIGIBLE * totals(fish.kind, fish.weight, len(kinds.settled_day))
    edges = _edges(stage, kinds, len(fish.kind) * (noise.lengths.shape[1] if noise else 1))
    starts = np.flatnonzero(edges % noise.step == 0) if noise else np.arange(0, len(edges), _PANELS_AT_ONCE)
    leavers, cells = [fish.at(slice(0))], 0
    for first, last in pairwise(np.union1d(starts, len(edges) - 1)):
        if noise and first:
            fish = noise.grow(fish)
        fish = fish.at(~(fish.weight <= negligible[fish.kind]))
        if not len(fish.kind):
            break
        if (cells := cells + len(fish.kind) * (last - first)) > _MOST_CELLS:
            raise IntractableError(
                f"fish enter stage '{stage.name}' at too many different ages and lengths to integrate"
            )
        stayers, at_once = [], max(1, _CELLS_AT_ONCE // (last - first))
        for row in range(0, len(fish.kind), at_once):
            some, grown = fish.at(slice(row, row + at_once)), edges[first] if noise else 0
            passage = pass_through(stage, kinds, some, edges[first : last + 1], grown)
            for ledger in ledgers:
                ledger.add(passage)
            leavers.append(passage.leavers.at(~(passage.leavers.weight <= negligible[passage.leavers.kind])))
            stayers.append(passage.stayers)
        fish = Entrants.joined(stayers)
        oldest = fish.age + edges[last] >= kinds.span
        for ledger in ledgers:
            ledger.leave(fish.kind[oldest], np.full(oldest.sum(), kinds.span), fish.weight[oldest])
        fish = fish.at(~oldest)
        if not len(fish.kind):
            break
    return Entrants.joined(leavers)


def _edges(stage: Stage, kinds: Kinds, rows: int) -> Floats:
    """A few fish are followed day by day. Many are followed in panels that widen as the stage goes on."""
    horizon, widening = kinds.sets.scenario.horizon_days, kinds.method.widening
    daily_until = horizon if widening is None and rows * horizon <= _DAY_BY_DAY_CELLS else 0
    edges = widening_edges(kinds.span, widening or _widening(rows), daily_until)
    intervals = [part.interval_days for part in (stage.growth, stage.reproduction) if part]
    return with_multiples(edges, [*intervals, stage.step_days if stage.durations == "geometric" else None])


def _widening(rows: int) -> float:
    return 0.025 if rows < 300 else 0.06 if rows < 20_000 else 0.15

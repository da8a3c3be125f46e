"""Finished records become the rows that are stored."""

import numpy as np

from ibmsim.biology.arrays import Array, Ints
from ibmsim.engine.layout import FISH
from ibmsim.engine.plan import Plan
from ibmsim.scenario.formula import Values
from ibmsim.tallies import Fate, FishRows, fish_columns


def fish_rows(plan: Plan, fish: Array, patch: int | Ints, values: Values) -> FishRows:
    """`values` are those of these fish."""
    scenario = plan.scenario
    known = {name: fish[name] for name in FISH.names or ()}
    known |= {f"trait_{name}": values[name] for name in scenario.traits}
    known |= {"patch": np.asarray(patch), "length": plan.lengths(values, fish["stage"], fish["size"].copy())}
    if scenario.larva and scenario.larva.durations == "fixed":
        known["larval_days"] = values["larval_days"]
    if scenario.larva:
        known["larval_length"] = scenario.larva.length(values, known["larval_days"])
    return {
        name: np.broadcast_to(known[name], len(fish)).astype(kind)
        for name, (kind, _, _) in fish_columns(scenario).items()
    }


def count_cohorts(changes: Ints, fish: Array) -> None:
    """Add these fish to the daily changes in each settlement day's abundance."""
    if len(changes):
        settled = fish["settled_day"]
        gone = fish["end_day"] + (fish["fate"] != Fate.OUTLIVED)
        within = gone < changes.shape[1]
        np.add.at(changes, (settled, settled), 1)
        np.subtract.at(changes, (settled[within], gone[within]), 1)

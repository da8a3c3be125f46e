"""What a run's file holds beside its summary: the tallies with their axes, and the columns of its fish."""

from dataclasses import fields
from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Array, Ints
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import PELAGIC_STAGES, Tallies, fish_columns, lag_bin_starts

NOT_SIMULATED = -1
"""The abundance on the days after a population passed its limit."""


class Quantity(NamedTuple):
    dtype: str
    unit: str
    meaning: str
    axes: tuple[str, ...] = ()
    """Of one replicate's tally."""


class Axis(NamedTuple):
    labels: Array
    unit: str
    meaning: str


def stored_columns(scenario: Scenario) -> dict[str, Quantity]:
    units = {"length": scenario.length_unit, "larval length": ""}
    return {"replicate": Quantity("i4", "", "the repeat of the run that it lived in")} | {
        name: Quantity(dtype, units.get(unit, _singular(unit)), meaning)
        for name, (dtype, unit, meaning) in fish_columns(scenario).items()
    }


def stored_tallies(scenario: Scenario) -> dict[str, Quantity]:
    """Those that this kind of run has a use for, and the abundance that follows from them."""
    lengths = Tallies.axis_lengths(scenario)
    tallies = {"abundance": Quantity("i8", "fish", "settled fish alive at dawn", ("patch", "stage", "day"))}
    for tally in fields(Tallies):
        unit, meaning, axes = (tally.metadata[key] for key in ("unit", "meaning", "axes"))
        if all(lengths[axis] for axis in axes):
            tallies[tally.name] = Quantity("f8" if unit == "eggs" else "i8", _singular(unit), meaning, axes)
    return tallies


def abundance(tallies: Tallies) -> Ints:
    alive = tallies.abundance()
    alive[..., int(tallies.days_run) + 1 :] = NOT_SIMULATED
    return alive


def axes(scenario: Scenario) -> dict[str, Axis]:
    lengths = Tallies.axis_lengths(scenario)
    patches = [patch.name for patch in scenario.patches]
    stages = np.array([stage.name for stage in scenario.settled_stages])
    every = {
        "replicate": Axis(np.arange(scenario.replicates), "", "independent repeats of the run"),
        "day": Axis(np.arange(lengths["day"]), "day", f"days from {scenario.first_date}"),
        "patch": Axis(np.array(patches), "", "where fish settle"),
        "stage": Axis(stages, "", "stages after settlement"),
        "pelagic_stage": Axis(np.array(PELAGIC_STAGES), "", "stages before settlement"),
        "larval_day": Axis(np.arange(lengths["larval_day"]), "day", "time as a larva"),
        "age": Axis(np.arange(lengths["age"]), "day", "time since settlement"),
        "lag": Axis(np.arange(lengths["lag"]), "day", "time since the fish's cohort began"),
        "lag_bin": Axis(lag_bin_starts(scenario.horizon_days), "day", "the first lag of each bin"),
        "batch": Axis(np.arange(lengths["batch"]), "", "random batches of fish, for Monte Carlo errors"),
        "cohort": Axis(np.arange(lengths["cohort"]), "day", "the day of settlement"),
        "founder_stage": Axis(stages, "", "the stage on day 0"),
        "origin": Axis(np.array([*patches, "(outside)"]), "", "where recruits were spawned"),
    }
    return {name: axis for name, axis in every.items() if lengths.get(name, 1)}


def _singular(unit: str) -> str:
    """xarray would turn "days" into time spans."""
    return "day" if unit == "days" else unit

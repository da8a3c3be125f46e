"""What one replicate of a run yields: counts by day, and a row for each settled fish.

The simulator fills these, the store keeps them, and the metrics read them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, Self

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.reach import extreme_fish, pelagic_days

PELAGIC_STAGES = ("egg", "larva")
BATCHES = 64
LAG_BIN_WIDTH = 0.05
"""Bins of lag are a day wide, or this share of the lag if that is more."""


class Fate(IntEnum):
    ALIVE = 0
    """Censored by the end of the run."""
    DIED = 1
    HARVESTED = 2
    OUTLIVED = 3
    """Came to the end of the last stage."""


FishRows = dict[str, Array]
"""Columns of equal length: those of `fish_columns`."""
Recorder = Callable[[FishRows], None]

_FISH_COLUMNS = {
    "id": ("i8", "", "the fish's number in its replicate"),
    "address": ("i8", "", "the address of its random draws, from which its life can be replayed"),
    "patch": ("i2", "", "where it settled"),
    "natal_patch": ("i2", "", "where it was spawned, or -1 for a founder or a fish from outside"),
    "parent": ("i8", "", "the id of its parent of the counted sex, or -1"),
    "breeder": ("i1", "", "1 if it is of the counted sex"),
    "cohort_day": ("i4", "day", "when its cohort began"),
    "settled_day": ("i4", "day", "the morning on which it settled; negative for an older founder"),
    "matured_day": ("i4", "day", "the first day on which it could breed, if `matured`"),
    "matured": ("i1", "", "1 if it is of the counted sex and lived to maturity"),
    "end_day": ("i4", "day", "the day of its death, or the morning on which its record ends"),
    "fate": ("i1", "", "0 alive at the end, 1 died, 2 harvested, 3 outlived the last stage"),
    "stage": ("i1", "", "its last stage"),
    "length": ("f4", "length", "its last length"),
    "clutches": ("i4", "", "the days on which it had eggs"),
    "eggs": ("f8", "eggs", "its lifetime output"),
    "larval_days": ("f4", "days", "its time as a larva"),
    "larval_length": ("f4", "larval length", "its length on arrival"),
}


def fish_columns(scenario: Scenario) -> dict[str, tuple[str, str, str]]:
    """Each column's type, unit and meaning. A trait's column is named `trait_NAME`."""
    absent = set() if scenario.population else {"natal_patch", "parent"}
    larva = scenario.larva
    if not (larva and (larva.durations == "geometric" or scenario.differs_among_fish(larva))):
        absent |= {"larval_days", "larval_length"}
    elif not larva.growth:
        absent.add("larval_length")
    traits = {f"trait_{name}": ("f4", "", f"its trait {name}") for name in scenario.traits}
    return {name: column for name, column in _FISH_COLUMNS.items() if name not in absent} | traits


def lag_bin_starts(horizon_days: int) -> Ints:
    starts = [0]
    while (following := starts[-1] + max(1, int(starts[-1] * LAG_BIN_WIDTH))) <= horizon_days:
        starts.append(following)
    return np.array(starts)


def _tally(*axes: str, unit: str = "fish", meaning: str) -> Any:
    return field(metadata={"axes": axes, "unit": unit, "meaning": meaning})


@dataclass
class Tallies:
    """Days run from 0 to the horizon. Fish enter stages and arrive at dawn, and die during a day.

    Eggs and larvae are always followed to the end of their stage, and the last day holds all that befell
    them on or after the horizon. A fish's lag is the time since its own cohort began, and its age the time
    since it settled. An axis that a run has no use for has length 0.
    """

    pelagic_entered: Ints = _tally("pelagic_stage", "day", meaning="eggs spawned and larvae hatched")
    pelagic_died: Ints = _tally("pelagic_stage", "day", meaning="deaths of eggs and larvae")
    pelagic_left: Ints = _tally("pelagic_stage", "day", meaning="those that completed the stage")
    lost: Ints = _tally("day", meaning="larvae that completed their stage and reached no patch")
    arrivals: Ints = _tally("patch", "day", meaning="arrivals; those of the last day came too late to settle")
    arrivals_harvested: Ints = _tally("patch", "day", meaning="arrivals that were taken")
    arrivals_died: Ints = _tally("patch", "day", meaning="deaths in the settlement loss")
    arrival_durations: Ints = _tally("larval_day", meaning="arrivals by their rounded days as larvae")
    entered: Ints = _tally(
        "patch", "stage", "day", meaning="fish that entered the stage; the first are settlers"
    )
    outlived: Ints = _tally("patch", "day", meaning="fish that came to the end of the last stage")
    died: Ints = _tally("patch", "stage", "day", meaning="natural deaths")
    harvested: Ints = _tally("patch", "stage", "day", meaning="fish that were taken")
    matured: Ints = _tally(
        "patch", "day", meaning="fish of the counted sex that could breed for the first time"
    )
    adults: Ints = _tally("patch", "day", meaning="mature fish of the counted sex at dawn")
    eggs: Floats = _tally("patch", "day", unit="eggs", meaning="eggs spawned")

    # Cohort runs only.
    ended_by_age: Ints = _tally(
        "patch", "age", meaning="deaths of any cause; outliving counts on the last day lived"
    )
    censored_by_age: Ints = _tally("patch", "age", meaning="fish that were this old when the run ended")
    eggs_by_age: Floats = _tally("patch", "age", unit="eggs", meaning="eggs spawned at each age")
    eggs_by_lag: Floats = _tally("patch", "lag", unit="eggs", meaning="eggs spawned at each lag")
    batch_breeders: Ints = _tally(
        "patch", "batch", meaning="settlers of the counted sex in each random batch"
    )
    batch_eggs: Floats = _tally("patch", "batch", "lag_bin", unit="eggs", meaning="each batch's eggs")
    spawners: Ints = _tally("patch", meaning="fish that had any eggs; for counts, at most so many")
    cohort_abundance: Ints = _tally(
        "cohort", "day", meaning="fish alive at dawn by settlement day, under a supply"
    )

    # Population runs only.
    founders: Ints = _tally("patch", "founder_stage", meaning="settled founders; `entered` has them on day 0")
    recruits: Ints = _tally(
        "origin", "patch", meaning="settlers after the burn-in by natal patch; last, from outside"
    )

    days_run: Ints = _tally(unit="days", meaning="the horizon, or less if the population passed its limit")
    fish_days: Ints = _tally(unit="days", meaning="days lived after settlement by fish advanced one by one")

    @staticmethod
    def axis_lengths(scenario: Scenario) -> dict[str, int]:
        days, patches, stages = scenario.horizon_days + 1, len(scenario.patches), len(scenario.settled_stages)
        cohort_run = scenario.population is None
        return {
            "pelagic_stage": len(PELAGIC_STAGES),
            "day": days,
            "larval_day": 1000,
            "patch": patches,
            "stage": stages,
            "age": days * cohort_run,
            "lag": days * cohort_run,
            "lag_bin": len(lag_bin_starts(scenario.horizon_days)) * cohort_run,
            "batch": -(-BATCHES // scenario.replicates) * cohort_run,
            "cohort": _settlement_days(scenario) if cohort_run else 0,
            "founder_stage": stages * (not cohort_run),
            "origin": (patches + 1) * (not cohort_run),
        }

    @classmethod
    def zeros(cls, scenario: Scenario) -> Self:
        lengths = cls.axis_lengths(scenario)
        arrays: dict[str, Any] = {
            tally.name: np.zeros(
                [lengths[axis] for axis in tally.metadata["axes"]],
                np.float64 if tally.metadata["unit"] == "eggs" else np.int64,
            )
            for tally in fields(cls)
        }
        return cls(**arrays)

    def abundance(self) -> Ints:
        """Settled fish alive at dawn, by patch, stage and day. It is stale after `days_run`."""
        left = np.concatenate([self.entered[:, 1:], self.outlived[:, None]], axis=1)
        if self.founders.size:
            left[:, :-1, 0] -= self.founders[:, 1:]  # They began in those stages, and so left none.
        deaths = self.died + self.harvested
        return np.asarray(np.cumsum(self.entered - left - deaths, axis=2) + deaths)


def _settlement_days(scenario: Scenario) -> int:
    """How many mornings, from day 0, a supply's fish can settle on."""
    if not scenario.supply:
        return 0
    horizon = scenario.horizon_days
    supplied = np.flatnonzero(scenario.supply.expected(scenario.values(), scenario.first_date, horizon))
    ahead = {"egg": (scenario.egg, scenario.larva), "larva": (scenario.larva,)}.get(scenario.start.stage, ())
    adrift = sum(pelagic_days(stage, extreme_fish(scenario), horizon).max() for stage in ahead if stage)
    return min(horizon, int(supplied.max(initial=0) + np.ceil(adrift)) + 1)

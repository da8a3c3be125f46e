"""The deterministic cohort matrix: each morning's settlers, followed day by day as they crowd each other.

Crowding kills the fish of a crowd alike, so it only scales down each cohort's uncrowded life table.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.scenario.life import Density, names_in
from ibmsim.theory.ledgers import LifeTables, Schedule
from ibmsim.theory.method import IntractableError, Sets, distinct, ratio

_CROWDS = ("cohort", "stage", "all")
_CELLS_AT_ONCE = 100_000
_MOST_CELLS = 150_000_000
_LARGEST_COHORT_TABLE = 500_000


class Cohorts(NamedTuple):
    """Settlers that share a place, a morning and a life table."""

    place: Ints
    day: Ints
    table: Ints
    lag: Floats
    """The days from being spawned to settling."""
    settlers: Floats


@dataclass
class Census:
    """Each array has a row for each set."""

    abundance: Floats
    """At each dawn."""
    survivorship: Floats
    """By age, as Kaplan and Meier would find it. NaN at ages that no fish reaches."""
    eggs_per_day: Floats
    mean_life_days: Floats
    by_cohort: Floats | None
    """The sets' mean abundance by settlement day and dawn, unless that is too large a table."""


def areas(sets: Sets) -> Floats:
    """By place."""
    scenario = sets.scenario
    names = names_in(scenario.area, *(patch.area for patch in scenario.patches))
    return sets.each(scenario.areas, names | scenario.patch_parameters.keys()).ravel()


def is_crowded(sets: Sets) -> bool:
    """Whether settled fish harm one another."""
    densities = [stage.density for stage in sets.scenario.settled_stages if stage.density]
    return any(np.any(density.beta(sets.local) > 0) for density in densities)


def take_census(
    sets: Sets, cohorts: Cohorts, tables: LifeTables, schedule: Schedule, *, crowded: bool
) -> Census:
    """Also writes the cohorts' eggs in the schedule. Past the horizon there is taken to be no crowding."""
    horizon, rows = sets.scenario.horizon_days, len(cohorts.day)
    alive, by_hour = tables.alive(), ((tables.dawn_eggs, 0), (tables.daily_eggs(), 0.5))
    spawnings = [(table, hour) for table, hour in by_hour if table.any()]
    last_age = int(np.flatnonzero(alive.any(axis=0)).max(initial=0))
    days = min(tables.ages, max(horizon, last_age + int(cohorts.day.max(initial=0))) + 1)
    if rows * days > _MOST_CELLS:
        raise IntractableError("there are too many cohorts, over too many days, to follow")
    crowding = _Crowding(sets, cohorts, tables) if crowded else None
    in_set, mornings = cohorts.place // len(sets.scenario.patches), int(cohorts.day.max(initial=0)) + 1
    abundance, at_risk, survivors, outlived, eggs = np.zeros((5, sets.count, horizon + 1))
    by_cohort = np.zeros((mornings, horizon + 1)) if mornings * horizon <= _LARGEST_COHORT_TABLE else None
    spared = cohorts.settlers.copy()
    firsts = np.union1d(np.arange(0, days, max(1, _CELLS_AT_ONCE // max(rows, 1))), [horizon, horizon + 1])
    for first, last in zip(firsts, [*firsts[1:], max(days, horizon + 2)], strict=True):
        day = np.arange(first, last)[:, None]
        age = np.clip(day - cohorts.day, 0, tables.ages - 1)
        cell, settled = cohorts.table * alive.shape[1] + age, day >= cohorts.day
        scale, factor = spared * settled, np.ones(())
        if crowding and first < horizon:
            scale, factor = crowding.thin(spared, alive.take(cell) * settled, age)
            spared, scale = scale[-1] * factor[-1], scale * settled
        clutches = [(scale * table.take(cell) * factor**hour, hour) for table, hour in spawnings]
        for spawned, hour in clutches:
            schedule.add(cohorts.place, cohorts.lag + age + hour, spawned, day >= horizon)
        if first > horizon:
            continue
        present = scale * alive.take(cell)
        _add(abundance, in_set, day, present)
        if by_cohort is not None:
            _add(by_cohort, cohorts.day, day, present / sets.count)
        if first < horizon:
            _add(at_risk, in_set, age, present)
            _add(survivors, in_set, age, scale * factor * alive.take(cell + 1))
            _add(outlived, in_set, age, scale * factor * tables.left.take(cell))
            for spawned, _ in clutches:
                _add(eggs, in_set, age, spawned)
    staying = ratio(survivors, at_risk)
    survivorship = np.cumprod(np.insert(staying[:, :-1], 0, 1, axis=1), axis=1, dtype=np.float64)
    mean_life = np.nansum(survivorship * (1 + staying + ratio(outlived, at_risk)) / 2, axis=1)
    return Census(abundance, survivorship, ratio(eggs, at_risk), mean_life, by_cohort)


def _add(table: Floats, row: Ints, column: Ints, amounts: Floats) -> None:
    np.add.at(table.reshape(-1), (row * table.shape[1] + column).ravel(), amounts.ravel())


class _Crowding:
    def __init__(self, sets: Sets, cohorts: Cohorts, tables: LifeTables) -> None:
        densities = [stage.density or Density.model_construct() for stage in sets.scenario.settled_stages]
        self.entries = tables.earliest_entry[cohorts.table, 1:].T
        alike = all(each == densities[0] for each in densities) and densities[0].crowd != "stage"
        if not alike and (tables.latest_entry > tables.earliest_entry).any():
            raise IntractableError(
                "crowding differs among stages, and the fish of a cohort change stage on different days"
            )
        area, self.place = areas(sets), cohorts.place
        # At a density of 1 / strength, crowding alone halves a day's survivors.
        self.strength = np.array(
            [each.beta(sets.local) * exposure(each.alpha(sets.local)) / area for each in densities]
        )
        self.crowd = np.array([_CROWDS.index(each.crowd) for each in densities])
        self.cohort = distinct(cohorts.place, cohorts.day)[1]

    def thin(self, spared: Floats, alive: Floats, age: Ints) -> tuple[Floats, Floats]:
        """The settlers that crowding has spared by each dawn, and the share that it spares that day."""
        stage = (age >= self.entries[:, None]).sum(axis=0)
        stages, places = self.strength.shape
        crowds = np.broadcast_arrays(
            self.cohort + places * (stages + 1), places + self.place * stages + stage, self.place
        )
        own, strength = np.choose(self.crowd[stage], crowds), self.strength[stage, self.place]
        strength = strength * (alive > 0)  # Cohorts that have yet to settle are spared.
        counted = np.stack([crowds[crowd] for crowd in np.unique(self.crowd)], axis=1)
        alive = np.repeat(alive[:, None], counted.shape[1], axis=1)
        scale, factor = np.empty((2, *age.shape))
        for day in range(len(age)):
            scale[day] = spared
            numbers = np.bincount(counted[day].ravel(), (spared * alive[day]).ravel())
            factor[day] = 1 / (1 + strength[day] * numbers[own[day]])
            spared = spared * factor[day]
        return scale, factor


def exposure(alpha: Floats) -> Floats:
    """(1 − e^−α) / α: the mean share of a cohort that is present through a day."""
    return np.asarray(np.where(alpha > 0, ratio(-np.expm1(-alpha), alpha), 1))

"""The stage matrix of a scenario. Fish are counted every `lambda_days`, just before they spawn.

Every stage keeps its true survival and output, so the matrix has the life cycle's R0. What it loses is
the timing: it lets fish leave a stage with a constant chance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.biology.persistence import network
from ibmsim.biology.projection import staying_chance
from ibmsim.scenario.formula import Values
from ibmsim.scenario.model import Scenario
from ibmsim.theory.matrices.projection import MOST_STAGES, Projection
from ibmsim.theory.matrices.stages import Leg, NoMatrixError, is_crowded, legs, obstacle


@dataclass(frozen=True)
class Life:
    """The life of fish that settle in one place."""

    stages: list[str]
    transitions: Floats
    fertility: Floats
    """Eggs of the counted sex that a fish in each stage spawns in a step."""
    newborn: Floats
    """Where an egg is at the next count."""
    recruits: float
    """The share of arrivals that reach a breeding stage."""
    notes: list[str]

    @property
    def offspring(self) -> float:
        """R0, if every larva came here."""
        steps_lived = np.linalg.solve(np.eye(len(self.stages)) - self.transitions, self.newborn)
        return max(0.0, float(self.fertility @ steps_lived))


def project(scenario: Scenario, changed: Values | None = None) -> Projection:
    """The matrix over all patches, or `NoMatrixError`."""
    if reason := obstacle(scenario):
        raise NoMatrixError(reason)
    if (patches := len(scenario.patches)) * (len(scenario.settled_stages) + 2) > MOST_STAGES:
        raise NoMatrixError(f"{patches:,} patches would give it over {MOST_STAGES:,} rows")
    lives = [life(scenario, scenario.values(patch, changed)) for patch in range(patches)]
    return join(lives, scenario.connectivity(changed), [patch.name for patch in scenario.patches])


def join(lives: Sequence[Life], chances: Floats, places: Sequence[str] = ("",)) -> Projection:
    """One matrix for several places. Larvae are counted under the place that they will reach."""
    ends = np.cumsum([len(one.stages) for one in lives])
    place = np.searchsorted(ends, np.arange(ends[-1]), side="right")
    newborn, fertility = (
        np.concatenate([getattr(one, key) for one in lives]) for key in ("newborn", "fertility")
    )
    matrix = np.outer(newborn, fertility) * chances.T[np.ix_(place, place)]
    for one, end in zip(lives, ends, strict=True):
        matrix[end - len(one.stages) : end, end - len(one.stages) : end] += one.transitions
    stages = [
        f"{name}: {stage}" if len(lives) > 1 else stage
        for name, one in zip(places, lives, strict=True)
        for stage in one.stages
    ]
    r0 = network(np.array([one.offspring for one in lives]), chances)[0]
    return Projection(stages, matrix, r0, list(dict.fromkeys(note for one in lives for note in one.notes)))


def life(scenario: Scenario, values: Values) -> Life:
    step, whole_life = scenario.lambda_days, legs(scenario, values)
    settled = whole_life[-len(scenario.settled_stages) :]
    notes = _doubts(scenario, values, settled)
    unseen, to_go, ahead = _first_step(whole_life, step)
    if to_go > step / 2 and (ahead[0].eggs is not None or ahead[0].days < step / 2):
        raise NoMatrixError(
            f"fish reach or pass the stage '{ahead[0].name}' within `lambda_days` of being spawned"
        )
    if 1e-9 < to_go / step < 1 - 1e-9:
        notes.append(_mistimed(ahead[0], step))
    counted, skipped = [], 1.0
    for leg in ahead:
        if leg.days < step / 2 and leg.eggs is None:
            skipped *= leg.entry * leg.survival
        else:
            counted.append(replace(leg, entry=leg.entry * skipped))
            skipped = 1.0
        if leg.days < step * (1 - 1e-9) or leg.exit_days not in (None, step):
            notes.append(_mistimed(leg, step))

    staying = np.array([_staying(leg, step) for leg in counted])
    leaving = (1 - staying) * [leg.survival for leg in counted]
    transitions = np.diag(staying) + np.diag(leaving[:-1] * [leg.entry for leg in counted[1:]], -1)
    fertility = (1 - staying) * [leg.eggs or 0 for leg in counted] * scenario.start.breeder_share(values)
    newborn = unseen * counted[0].entry * (np.arange(len(counted)) == 0)
    if to_go > step / 2:  # A geometric stage began with the step, so the newborn have had a step of it.
        newborn = transitions @ newborn
    first = next(number for number, leg in enumerate(settled) if leg.eggs is not None)
    recruits = math.prod(leg.entry * leg.survival for leg in settled[:first]) * settled[first].entry
    return Life([leg.name for leg in counted], transitions, fertility, newborn, recruits, notes)


def _first_step(life: list[Leg], step: float) -> tuple[float, float, list[Leg]]:
    """An egg's survival to its first count, the days that no fixed stage could fill, and the life ahead."""
    survival, to_go, ahead = 1.0, step, list(life)
    while to_go > 1e-9 * step and ahead[0].eggs is None and not ahead[0].exit_days:
        leg = ahead.pop(0)
        days = min(to_go, leg.days)
        survival, to_go = survival * leg.entry * math.exp(-leg.hazard * days), to_go - days
        if leg.days - days > 1e-9 * step:
            ahead.insert(0, replace(leg, days=leg.days - days, entry=1.0))
    return survival, to_go, ahead


def _staying(leg: Leg, step: float) -> float:
    if leg.exit_days:
        return max(0.0, 1 - (1 - leg.remaining) * step / leg.exit_days)
    return staying_chance(leg.hazard * step, leg.days / step)


def _mistimed(leg: Leg, step: float) -> str:
    return (
        f"The stage '{leg.name}' does not fit the matrix's steps of {step:g} days. The matrix keeps its "
        "survival and output, but its timing only roughly. Another `lambda_days` may fit better."
    )


def _doubts(scenario: Scenario, values: Values, settled: list[Leg]) -> list[str]:
    notes = [
        f"The matrix takes the stage '{leg.name}' as {leg.days:g} days. The simulator rounds that to whole "
        "days, which changes the survival through it."
        for leg in settled
        if not leg.exit_days and leg.survival > 1e-4 * (leg.eggs is not None)
        if abs(leg.days - round(leg.days)) * leg.hazard > 1e-3
    ]
    if is_crowded(scenario, values):
        notes.append("The matrix leaves out crowding, so its λ is the growth of a sparse population.")
    if scenario.population and (scenario.supply or scenario.population.year_sd(values) > 0):
        notes.append("The matrix is that of a closed population in an average year.")
    return notes

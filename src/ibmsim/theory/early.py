"""Eggs and larvae: who survives the plankton, and when they arrive."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.scenario.life import Pelagic, StartStage
from ibmsim.scenario.model import Scenario
from ibmsim.theory.method import IntractableError, Method, Sets, ratio, take, totals
from ibmsim.theory.variation import SHIFTS, trait_nodes, with_traits

_ORDER = ("egg", "larva", "arrival", "settled")
_RAREST_DURATION = 1e-12
_MOST_FISH = 2_000_000
_MOST_CELLS = 300_000_000
_CELLS_AT_ONCE = 200_000
_PANELS = 96


@dataclass(frozen=True)
class Fish:
    """Weighted kinds of fish. Every array has an entry for each."""

    set: Ints
    shares: Floats
    """Where it lies in each trait's distribution: a row for each trait."""
    weight: Floats
    """Its share of the fish that began in its set."""
    start_day: Ints
    lag: Floats
    """The days since it began."""
    carried: dict[str, Any]
    """`larval_days` and `larval_length`."""

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(
            self.set[rows],
            self.shares[:, rows],
            self.weight[rows],
            self.start_day[rows],
            self.lag[rows],
            take(self.carried, rows),
        )

    def repeated(self, times: int) -> Self:
        if len(self.set) * times > _MOST_FISH:
            raise IntractableError(
                "the fish differ in too many ways at once (traits, durations, dates and patches) to integrate"
            )
        return self[np.repeat(np.arange(len(self.set)), times)]


@dataclass(frozen=True)
class SkippedStages:
    """The expected course of the stages before `start.stage`. One that is simulated has a survival of 1."""

    egg_survival: float
    larval_survival: float
    settlement_survival: Floats
    """In each patch, of unharvested arrivals at low density."""
    unharvested: Floats
    """The share of each patch's arrivals that is not taken."""
    days: float
    """The mean time that the survivors spent in these stages."""


@dataclass(frozen=True)
class Plankton:
    """By set. The survivals are those of the stages, simulated or not."""

    arrivals: Fish
    egg_survival: Floats
    larval_survival: Floats
    skipped_days: Floats


def skipped_stages(scenario: Scenario) -> SkippedStages:
    """What a run does not simulate, and its metrics need."""
    sets, method = Sets(scenario, SHIFTS), Method("daily", nodes=64 if len(scenario.traits) < 2 else 512)
    start, patches = scenario.start.stage, len(scenario.patches)
    survivals, days, settling, unharvested = [1.0, 1.0], 0.0, np.ones(patches), np.ones(patches)
    if start == "egg":
        return SkippedStages(1.0, 1.0, settling, unharvested, days)
    fish = first_fish(sets, method)
    plankton = cross_plankton(sets, fish, start, method)
    survivals[0], days = plankton.egg_survival.mean(), plankton.skipped_days.mean()
    if start != "larva":
        survivals[1] = plankton.larval_survival.mean()
    if start == "settled":
        landed, place, values = landing(sets, plankton.arrivals, method)
        passing = landed.weight * np.exp(-scenario.settlement.alpha(values))
        settling = totals(place % patches, passing, patches) / totals(place % patches, landed.weight, patches)
        unharvested = unharvested_share(Sets(scenario))
    return SkippedStages(float(survivals[0]), float(survivals[1]), settling, unharvested, float(days))


def first_fish(sets: Sets, method: Method) -> Fish:
    """Each set of a scenario's own parameters has another shift; sets of changed ones share the first."""
    traits = len(sets.scenario.traits)
    if traits and "traits" not in method.ignored:
        rules = [trait_nodes(traits, method.nodes, s) for s in range(1 if sets.changed else sets.count)]
        rules *= sets.count // len(rules)
        shares, weight = np.hstack([rule[0] for rule in rules]), np.hstack([rule[1] for rule in rules])
    else:
        shares, weight = np.full((traits, sets.count), 0.5), np.ones(sets.count)
    index = np.repeat(np.arange(sets.count), len(weight) // sets.count)
    return Fish(index, shares, weight, np.zeros_like(index), np.zeros(len(index)), {})


def cross_plankton(sets: Sets, fish: Fish, start: StartStage, method: Method) -> Plankton:
    """Stages before `start` have their expected survival, but they neither select fish nor delay them."""
    scenario, survivals, skipped_days = sets.scenario, [], np.zeros(sets.count)
    for name, stage in (("egg", scenario.egg), ("larva", scenario.larva)):
        if not stage:
            survivals.append(np.ones(sets.count))
            continue
        entering, days, survival = _cross(stage, sets, fish, method)
        leaving = entering.weight * survival
        left = totals(entering.set, leaving, sets.count)
        survivals.append(ratio(left, totals(entering.set, entering.weight, sets.count)))
        simulated = _ORDER.index(name) >= _ORDER.index(start)
        if simulated:
            fish = replace(entering, weight=leaving, lag=entering.lag + days)
        else:
            skipped_days += np.nan_to_num(ratio(totals(entering.set, leaving * days, sets.count), left))
        if name == "larva":
            fish = fish if simulated else entering
            values = with_traits(scenario, take(sets.common, fish.set), fish.shares, method)
            fish = replace(fish, carried={"larval_days": days, "larval_length": stage.length(values, days)})
    return Plankton(fish, survivals[0], survivals[1], skipped_days)


def landing(sets: Sets, fish: Fish, method: Method) -> tuple[Fish, Ints, dict[str, Any]]:
    """A copy of the fish in every patch, with their places and their values there."""
    patches = len(sets.scenario.patches)
    landed = fish.repeated(patches)
    place = landed.set * patches + np.tile(np.arange(patches), len(fish.set))
    values = with_traits(sets.scenario, take(sets.local, place), landed.shares, method)
    return landed, place, values | landed.carried


def unharvested_share(sets: Sets) -> Floats:
    """Of arrivals, by place."""
    harvest, places = sets.scenario.settled_stages[0].harvest, sets.count * len(sets.scenario.patches)
    return np.ones(places) - (harvest.arrivals(sets.local) if harvest else 0)


def _cross(stage: Pelagic, sets: Sets, fish: Fish, method: Method) -> tuple[Fish, Floats, Floats]:
    """The fish, divided by duration if that is a matter of chance, and each one's days and survival."""
    scenario = sets.scenario
    values = with_traits(scenario, take(sets.common, fish.set), fish.shares, method)
    days = np.broadcast_to(np.minimum(stage.days(values), scenario.horizon_days), fish.set.shape)
    if stage.durations == "geometric" and stage.duration_days and stage.step_days:
        chance = np.broadcast_to(
            stage.step_days / np.maximum(stage.duration_days(values), stage.step_days), days.shape
        )
        with np.errstate(divide="ignore"):
            likely = np.log(_RAREST_DURATION) / np.log1p(-chance)
        steps = np.arange(int(np.minimum(likely, scenario.horizon_days / stage.step_days).max()) + 1)
        fish = fish.repeated(len(steps))
        shares = (1 - chance[:, None]) ** steps * np.where(steps < steps[-1], chance[:, None], 1)
        fish = replace(fish, weight=fish.weight * shares.ravel())
        values = take(values, np.repeat(np.arange(len(days)), len(steps)))
        days = np.tile(np.minimum((steps + 1.0) * stage.step_days, scenario.horizon_days), len(days))
    if stage.survival:
        return fish, days, np.broadcast_to(stage.survival(values), days.shape)
    return fish, days, np.exp(-_summed_hazard(stage, sets, values, fish.start_day + fish.lag, days, method))


def _summed_hazard(
    stage: Pelagic, sets: Sets, values: dict[str, Any], entered: Floats, days: Floats, method: Method
) -> Floats:
    summed, mortality = np.zeros(len(days)), stage.mortality
    if not mortality:
        return summed
    panels = max(1, int(np.ceil(days.max()))) if method.scheme == "daily" else _PANELS
    if panels * len(days) > _MOST_CELLS:
        raise IntractableError("eggs or larvae differ in too many ways, for too long, to integrate")
    at_once = max(1, _CELLS_AT_ONCE // panels)
    for first in range(0, len(days), at_once):
        rows = slice(first, first + at_once)
        own, duration = take(values, (rows, None)), days[rows, None]
        if method.scheme == "daily":
            widths = np.clip(duration - np.arange(panels), 0, 1)
            times = np.minimum(np.arange(panels), duration) + widths / 2
        else:
            widths = duration / (2 * panels)
            times = (np.arange(2 * panels) // 2 + 0.5 + np.tile([-1, 1], panels) / np.sqrt(12)) * 2 * widths
        at = stage.length(own, times) if mortality.rate.by == "L" else times
        hazard = mortality.daily_hazard(own, at, sets.seasons(entered[rows, None] + times, method))
        summed[rows] = np.where(widths > 0, hazard * np.maximum(widths, 1e-300), 0).sum(axis=1)
    return summed

"""From the starting fish to the kinds of settler in each patch."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import LARVAL_VALUES, names_in
from ibmsim.scenario.model import Scenario
from ibmsim.theory.cohorts import is_crowded
from ibmsim.theory.course import Entrants, Kinds
from ibmsim.theory.early import Fish, Plankton, cross_plankton, first_fish, landing, unharvested_share
from ibmsim.theory.method import (
    Method,
    Sets,
    dispersal_names,
    distinct,
    is_seasonal,
    take,
    totals,
)

_RAREST_ARRIVAL = 1e-14
A_TRACE = 1e-100
"""Of fish, in a patch that gets none. It gives the patch's figures at low density."""
MANY_PATCHES = 50
_FIVE_YEARS, _CENTURY = 1825, 36_500


class Landed(NamedTuple):
    fish: Fish
    place: Ints
    values: dict[str, Any]
    alpha: Floats
    lag: Floats
    """The days since it was spawned."""


def crowding_acts(sets: Sets) -> bool:
    """At settlement or after."""
    return is_crowded(sets) or crowded_at_settlement(sets)


def crowded_at_settlement(sets: Sets) -> bool:
    passed = sets.scenario.start.stage == "settled" and not sets.scenario.population
    return not passed and bool(np.any(sets.scenario.settlement.beta(sets.local) > 0))


class Cycle:
    """Under seasons each starting day has its own fish. Otherwise the same fish serve every day."""

    def __init__(self, sets: Sets, method: Method) -> None:
        self.sets, self.method = sets, method
        self.scenario = scenario = sets.scenario
        self.start = "egg" if scenario.population else scenario.start.stage
        self.shape = sets.count, len(scenario.patches)
        self.places, horizon = sets.count * len(scenario.patches), scenario.horizon_days
        self.crowded = "crowding" not in method.ignored and crowding_acts(sets)
        self.stages, self.unharvested = len(scenario.settled_stages), unharvested_share(sets)
        self.seasonal = is_seasonal(scenario, method)
        self.span = horizon + _days_beyond(scenario)
        self.supply = None if scenario.population else scenario.supply
        numbers = np.full((sets.count, 1), float(scenario.start.count or 0))
        if supply := self.supply:
            numbers = sets.each(
                lambda changed: supply.expected(scenario.values(None, changed), scenario.first_date, horizon),
                names_in(supply),
            )
        self.start_days = (
            np.flatnonzero(numbers.any(axis=0)) if numbers.any() else np.zeros(1, dtype=np.int64)
        )
        self.numbers = np.maximum(numbers[:, self.start_days], A_TRACE)

    def land(self) -> tuple[Plankton, Landed]:
        """The starters that reach the reef before the horizon, with a copy in every patch."""
        sets, scenario = self.sets, self.scenario
        fish = first_fish(sets, self.method)
        if self.seasonal:
            fish = fish.repeated(len(self.start_days))
            day = np.arange(len(fish.set)) % len(self.start_days)
            share = (self.numbers / self.numbers.sum(axis=1, keepdims=True))[fish.set, day]
            fish = replace(fish, start_day=self.start_days[day], weight=fish.weight * share)
        plankton = cross_plankton(sets, fish, self.start, self.method)
        fish = plankton.arrivals
        fish = fish[fish.weight > _RAREST_ARRIVAL * totals(fish.set, fish.weight, sets.count)[fish.set]]
        fish = fish[fish.start_day + nearest_dawn(fish.lag) < scenario.horizon_days]
        fish, place, values = landing(sets, fish, self.method)
        alpha = np.broadcast_to(scenario.settlement.alpha(values), place.shape)
        lag = (fish.lag if self.method.smooth else nearest_dawn(fish.lag)) + plankton.skipped_days[fish.set]
        return plankton, Landed(fish, place, values, alpha, lag)

    def reaching(self) -> Floats:
        """The share of surviving starters that come to each place."""
        scenario = self.scenario

        def shares(changed: Values) -> Floats:
            origins = scenario.shares(changed) / scenario.shares(changed).sum()
            dispersing = self.start in ("egg", "larva")
            return np.asarray(origins @ scenario.connectivity(changed) if dispersing else origins)

        return np.asarray(np.maximum(self.sets.each(shares, dispersal_names(scenario)).ravel(), A_TRACE))

    def lags_multiply_work(self, fish: Fish) -> bool:
        """Whether a life that is costly to follow would be followed again for each day of arrival."""
        stages = self.scenario.settled_stages
        costly = any(s.durations == "geometric" or (s.growth and s.growth.noise_sd) for s in stages)
        lags = len(distinct(fish.set, nearest_dawn(fish.lag))[0])
        return costly and lags > self.sets.count and not self.life_goes_with_lag()

    def life_goes_with_lag(self) -> bool:
        names = names_in(self.scenario.settlement, *self.scenario.settled_stages)
        return self.seasonal or not names.isdisjoint((*self.scenario.traits, *LARVAL_VALUES))

    def settlers(self, landed: Landed, day: Ints, *keys: Array) -> tuple[Kinds, Entrants, Ints]:
        """The kinds of settler, each fish as an entrant, and one fish of each kind."""
        stages, fish, values = self.scenario.settled_stages, landed.fish, landed.values
        first = stages[0].growth
        length = first.start_length(values) if first and first.start_length else 0.0
        grown = [s.growth.model_copy(update={"start_length": None}) for s in stages if s.growth]
        names = names_in(*grown, *(stage.model_copy(update={"growth": None}) for stage in stages))
        own = names.intersection((*self.scenario.traits, *LARVAL_VALUES))
        one, kind = distinct(
            landed.place, day, *keys, *(values[name] for name in own if np.ndim(values[name]))
        )
        used = take({name: values[name] for name in names & values.keys()}, one)
        passing = fish.weight * (1 if self.start == "settled" else np.exp(-landed.alpha))
        entrants = Entrants(kind, np.zeros_like(kind), np.broadcast_to(length, kind.shape), passing)
        return Kinds(self.sets, self.method, used, day[one], self.span), entrants, one


def nearest_dawn(days: Floats) -> Ints:
    """The nearest dawn."""
    return np.floor(days + 0.5).astype(np.int64)


def _days_beyond(scenario: Scenario) -> int:
    """How far past the horizon fish are followed: to see what it cuts off, or to the end in a population."""
    if not any(stage.reproduction for stage in scenario.settled_stages):
        return 2
    horizon = scenario.horizon_days
    if scenario.population:
        return _CENTURY
    many_kinds = scenario.supply or len(scenario.patches) > MANY_PATCHES
    return _FIVE_YEARS if many_kinds else max(_FIVE_YEARS, min(2 * horizon, 7300), horizon // 2)

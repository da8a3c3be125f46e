"""A whole life cycle, from the starting fish to their eggs, for many sets of parameters at once."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ibmsim.biology import beverton_holt
from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import LARVAL_VALUES, names_in
from ibmsim.theory.cohorts import Census, Cohorts, areas, is_crowded, take_census
from ibmsim.theory.course import Entrants, Kinds
from ibmsim.theory.early import Fish, Plankton, cross_plankton, first_fish, landing, unharvested_share
from ibmsim.theory.ledgers import Ledger, LifeTables, Output, Schedule
from ibmsim.theory.method import (
    IntractableError,
    Method,
    Sets,
    dispersal_names,
    distinct,
    is_seasonal,
    ratio,
    take,
    totals,
)
from ibmsim.theory.reef import follow

_LEAST_DAYS_BEYOND = 7300
_RAREST_ARRIVAL = 1e-14
_A_TRACE = 1e-100
"""Of fish, in a patch that gets none. It gives the patch's figures at low density."""
_MOST_TABLE_CELLS = 10_000_000


@dataclass(frozen=True)
class Lifetimes:
    """Arrays have a row for each set, and those of a patch a column for each patch."""

    plankton: Plankton
    arriving: Floats
    """In each patch, before the horizon."""
    unharvested: Floats
    settling: Floats
    """The share of unharvested arrivals that pass the settlement loss."""
    days: Floats
    """Since a parent was spawned."""
    eggs: Floats
    """Per settler of the counted sex, by set, patch and `days`."""
    late_eggs: Floats
    """The same past the horizon."""
    mean_life_days: Floats
    adult_days: Floats
    """Per settler of the counted sex. NaN under a supply or crowding."""
    life_table: tuple[Floats, Floats] | None
    """Survivorship, and eggs a day per living breeder, by age. The sets are pooled."""
    census: Census | None


def crowding_acts(sets: Sets) -> bool:
    """At settlement or after."""
    return is_crowded(sets) or _crowded_at_settlement(sets)


def _crowded_at_settlement(sets: Sets) -> bool:
    passed = sets.scenario.start.stage == "settled" and not sets.scenario.population
    return not passed and bool(np.any(sets.scenario.settlement.beta(sets.local) > 0))


def lifetimes(sets: Sets, method: Method, *, tables: bool = False) -> Lifetimes:
    """A population is followed from one day's eggs, which needs crowding to be ignored."""
    with np.errstate(all="ignore"):
        return _Cycle(sets, method, tables).solve()


class _Cycle:
    """Under seasons each starting day has its own fish. Otherwise one life serves every day."""

    def __init__(self, sets: Sets, method: Method, tables: bool) -> None:
        self.sets, self.method, self.wants_tables = sets, method, tables
        self.scenario = scenario = sets.scenario
        self.start = "egg" if scenario.population else scenario.start.stage
        self.shape = sets.count, len(scenario.patches)
        self.places, horizon = sets.count * len(scenario.patches), scenario.horizon_days
        self.crowded = "crowding" not in method.ignored and crowding_acts(sets)
        self.stages, self.unharvested = len(scenario.settled_stages), unharvested_share(sets)
        self.seasonal = is_seasonal(scenario, method)
        breeds = any(stage.reproduction for stage in scenario.settled_stages)
        self.span = horizon + (max(_LEAST_DAYS_BEYOND, horizon // 2) if breeds else 2)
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
        self.numbers = np.maximum(numbers[:, self.start_days], _A_TRACE)

    def solve(self) -> Lifetimes:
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
        fish = fish[fish.start_day + _whole(fish.lag) < scenario.horizon_days]
        fish, place, values = landing(sets, fish, self.method)
        alpha = np.broadcast_to(scenario.settlement.alpha(values), place.shape)
        lag = (fish.lag if self.method.smooth else _whole(fish.lag)) + plankton.skipped_days[fish.set]
        coarse = self.method.widening or self.places > 200
        schedule = Schedule(self.places, self.span + lag.max(initial=0) + 1, 0.02 if coarse else 0.004)
        landed = _Landed(fish, place, values, alpha, lag)
        by_cohort = self.supply or self.crowded or self._lags_multiply_work(fish)
        reef = self._by_cohort(landed, schedule) if by_cohort else self._all_at_once(landed, schedule)
        eggs, late_eggs = ratio(schedule.eggs, reef.settlers[:, None]).reshape(2, *self.shape, -1)
        if scenario.population:
            eggs, late_eggs = eggs + late_eggs, 0 * late_eggs
        return Lifetimes(
            plankton,
            reef.arriving.reshape(self.shape),
            self.unharvested.reshape(self.shape),
            reef.settling.reshape(self.shape),
            schedule.days,
            eggs,
            late_eggs,
            reef.mean_life_days,
            reef.adult_days.reshape(self.shape),
            reef.life_table,
            reef.census,
        )

    def _reaching(self) -> Floats:
        """The share of surviving starters that come to each place."""
        scenario = self.scenario

        def shares(changed: Values) -> Floats:
            origins = scenario.shares(changed) / scenario.shares(changed).sum()
            return origins @ scenario.connectivity(changed) if self.start in ("egg", "larva") else origins

        return np.maximum(self.sets.each(shares, dispersal_names(scenario)).ravel(), _A_TRACE)

    def _lags_multiply_work(self, fish: Fish) -> bool:
        """Whether a life that is costly to follow would be followed again for each day of arrival."""
        stages = self.scenario.settled_stages
        costly = any(s.durations == "geometric" or (s.growth and s.growth.noise_sd) for s in stages)
        lags = len(distinct(fish.set, _whole(fish.lag))[0])
        return costly and lags > self.sets.count and not self._life_goes_with_lag()

    def _life_goes_with_lag(self) -> bool:
        names = names_in(self.scenario.settlement, *self.scenario.settled_stages)
        return self.seasonal or not names.isdisjoint((*self.scenario.traits, *LARVAL_VALUES))

    def _settlers(self, landed: "_Landed", day: Ints, *keys: Array) -> tuple[Kinds, Entrants, Ints]:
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

    def _all_at_once(self, landed: "_Landed", schedule: Schedule) -> "_Reef":
        fish, place = landed.fish, landed.place
        kinds, entrants, one = self._settlers(landed, _whole(fish.lag))
        lag = ratio(*(totals(entrants.kind, fish.weight * each, len(one)) for each in (landed.lag, 1)))
        arrivals, settlers = (totals(place, each, self.places) for each in (fish.weight, entrants.weight))
        reaching = self._reaching()
        pooling = reaching * (1 if self.start == "settled" else self.unharvested)
        output, ledgers = Output(kinds, place[one], lag, schedule), list[Ledger]()
        if self.wants_tables:
            ledgers.append(table := LifeTables(0 * one, pooling[place[one]], self.span, self.stages))
        follow(kinds, entrants, [output, *ledgers])
        life_table = None
        if self.wants_tables and len(one):
            alive, ages = table.alive()[0], slice(int(kinds.horizon_age.max()))
            life_table = (
                ratio(alive, alive[0])[ages],
                ratio(table.daily_eggs()[0] + table.dawn_eggs[0], alive)[ages],
            )
        lived, pooled = (
            (each * pooling).reshape(self.shape).sum(axis=1) for each in (output.days_lived, settlers)
        )
        settling = ratio(totals(place, fish.weight * np.exp(-landed.alpha), self.places), arrivals)
        adult_days = ratio(output.adult_days, settlers)
        return _Reef(
            arrivals * reaching, settling, settlers, ratio(lived, pooled), adult_days, life_table, None
        )

    def _by_cohort(self, landed: "_Landed", schedule: Schedule) -> "_Reef":
        """Fish that share a life table are followed once. Their cohorts then scale and shift that table."""
        sets, fish, place = self.sets, landed.fish, landed.place
        day, squeezed = fish.start_day + _whole(fish.lag), self.crowded and _crowded_at_settlement(sets)
        own_day, own_alpha = day * self._life_goes_with_lag(), landed.alpha * squeezed
        firsts, table = distinct(place, own_day, own_alpha)
        if len(firsts) * self.span > _MOST_TABLE_CELLS:
            raise IntractableError("there are too many different cohorts, over too many days, to follow")
        kinds, entrants, one = self._settlers(landed, own_day, table)
        to_one_settler = 1 / np.maximum(totals(table, entrants.weight, len(firsts)), 1e-300)
        tables = LifeTables(table[one], to_one_settler[table[one]], self.span, self.stages)
        follow(kinds, entrants, [tables])

        one, batch = distinct(table, day)
        weight, passing, lag = (
            totals(batch, fish.weight * each, len(one))[:, None]
            for each in (1, np.exp(-landed.alpha), landed.lag)
        )
        numbers = self.numbers.sum(axis=1, keepdims=True) if self.seasonal else self.numbers
        days = day[one, None] + (0 if self.seasonal else self.start_days)
        row, column = np.nonzero(days < self.scenario.horizon_days)
        one, days = one[row], days[row, column]
        arrivals = numbers[fish.set[one], column] * weight[row, 0] * self._reaching()[place[one]]
        survival, unharvested = (
            ratio(passing, weight)[row, 0],
            np.maximum(self.unharvested[place[one]], _A_TRACE),
        )
        if squeezed:
            mornings, morning = distinct(place[one], days)
            density = (
                totals(morning, arrivals * unharvested, len(mornings))[morning] / areas(sets)[place[one]]
            )
            beta = np.broadcast_to(self.scenario.settlement.beta(sets.local), self.places)[place[one]]
            survival = beverton_holt.survival(density, landed.alpha[one], beta)
        settlers = arrivals * (1 if self.start == "settled" else unharvested * survival)
        cohorts = Cohorts(place[one], days, table[one], ratio(lag, weight)[row, 0], settlers)
        census = take_census(sets, cohorts, tables, schedule, crowded=self.crowded and is_crowded(sets))
        arriving, passed, settled = (
            totals(place[one], each, self.places) for each in (arrivals, arrivals * survival, settlers)
        )
        life_table = census.survivorship.mean(axis=0), census.eggs_per_day.mean(axis=0)
        unknown = np.full(self.places, np.nan)
        return _Reef(
            arriving, ratio(passed, arriving), settled, census.mean_life_days, unknown, life_table, census
        )


class _Landed(NamedTuple):
    fish: Fish
    place: Ints
    values: dict[str, Any]
    alpha: Floats
    lag: Floats
    """The days since it was spawned."""


class _Reef(NamedTuple):
    arriving: Floats
    settling: Floats
    settlers: Floats
    """Those whose eggs are in the schedule."""
    mean_life_days: Floats
    adult_days: Floats
    life_table: tuple[Floats, Floats] | None
    census: Census | None


def _whole(days: Floats) -> Ints:
    """The nearest dawn."""
    return np.floor(days + 0.5).astype(np.int64)

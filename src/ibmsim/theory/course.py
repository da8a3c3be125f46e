"""Settlers, and the rules that one stage sets them."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.scenario.life import Reproduction, Stage
from ibmsim.scenario.rates import Rate
from ibmsim.theory.method import Method, Sets, distinct, is_seasonal, take, totals
from ibmsim.theory.panels import Panels, jumps

_SHORTEST_MONTH = 28


class Entrants(NamedTuple):
    """Weighted fish that entered a stage. A fish without a length has a length of 0."""

    kind: Ints
    age: Ints
    """On entering."""
    length: Floats
    weight: Floats

    def at(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in self))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def merged(self) -> Self:
        """Those that no longer differ become one."""
        first, which = distinct(self.kind, self.age, np.round(self.length, 9))
        return self.at(first)._replace(weight=totals(which, self.weight, len(first)))


@dataclass(frozen=True)
class Kinds:
    """Settlers whose lives follow the same rules. Arrays have an entry for each kind."""

    sets: Sets
    method: Method
    values: dict[str, Any]
    settled_day: Ints
    span: int
    """The age to which they are followed."""

    @property
    def horizon_age(self) -> Ints:
        return self.sets.scenario.horizon_days - self.settled_day


def rates_of(stage: Stage) -> list[Rate]:
    rates = [stage.mortality.rate] if stage.mortality else []
    return rates + ([stage.reproduction.probability, stage.reproduction.eggs] if stage.reproduction else [])


def length_limits(stage: Stage, values: dict[str, Any]) -> list[Floats]:
    """The lengths at which breeding or fishing begins or ends."""
    limits = [stage.reproduction and stage.reproduction.maturity_length]
    limits += [stage.harvest.min_length, stage.harvest.max_length] if stage.harvest else []
    return [limit(values) for limit in limits if limit]


class Course:
    """The rules of a stage for a column of fish. Times are days in the stage."""

    def __init__(self, stage: Stage, kinds: Kinds, fish: Entrants, grown: float) -> None:
        self.stage, self.kinds, self.fish, self.grown = stage, kinds, fish, grown
        self.values = take(kinds.values, fish.kind[:, None])
        self.age, self.first_length = fish.age[:, None], fish.length[:, None]
        self.day = kinds.settled_day[fish.kind, None] + self.age
        self.curve = stage.growth.curve(self.values) if stage.growth else None
        self.step = stage.growth.interval_days if stage.growth else None
        self.is_steady = bool(self.step or not self.curve)

    def length(self, time: Floats) -> Floats:
        growing = (time // self.step * self.step if self.step else time) - self.grown
        if not (self.curve and growing.any()):
            return self.first_length
        return np.where(growing > 0, self.curve.length_after(self.first_length, growing), self.first_length)

    def reaching(self, length: Floats) -> Floats:
        """When the fish are first so long."""
        if not self.curve:
            return np.where(self.first_length >= length, self.grown, np.inf)
        days = self.curve.days_to_reach(self.first_length, length)
        return self.grown + (np.ceil(days / self.step - 1e-9) * self.step if self.step else days)

    def end(self, now: float) -> Floats:
        """The dawn on which the stage ends, if chance does not end it."""
        end = np.full(self.age.shape, np.inf)
        if self.stage.duration_days and self.stage.durations == "fixed":
            end = np.minimum(end, np.floor(self.stage.duration_days(self.values) + 0.5))
        if self.stage.end_length:
            end = np.minimum(end, np.ceil(self.reaching(self.stage.end_length(self.values)) - 1e-9))
        return np.asarray(np.maximum(end, max(1, now)))

    def chance_of_ending(self, panels: Panels) -> Floats:
        step, duration = self.stage.step_days, self.stage.duration_days
        if not (self.stage.durations == "geometric" and step and duration):
            return np.zeros(())
        due = (panels.left % step == 0) & (panels.left > 0) & (panels.width > 0)
        return np.asarray(due * step / np.maximum(duration(self.values), step))

    def cuts(self, first: float, last: float) -> list[Array]:
        """Edges that give a day of its own to each sudden change."""
        scenario, stage = self.kinds.sets.scenario, self.stage
        lengths, times = length_limits(stage, self.values), []
        if stage.reproduction:
            times.append(stage.reproduction.maturity_days(self.values) - self.age)
        start, end = (np.full(self.age.shape, time) for time in (first, last))
        for rate in rates_of(stage):
            if rate.by == "age":
                found = jumps(rate, self.values, self.age + start, self.age + end, scenario.season[0])
                times += [age - self.age for age in found]
            elif not self.is_steady:
                lengths += jumps(rate, self.values, self.length(start), self.length(end), scenario.season[0])
        if not self.is_steady:
            times += [self.reaching(length) for length in lengths]
        cuts = [np.floor(time) + np.array([0, 1]) for time in times]
        cuts.append(scenario.horizon_days - self.day)
        if is_seasonal(scenario, self.kinds.method):
            month = scenario.dates(self.day + int(first)).astype("datetime64[M]")
            months = month + np.arange(1, int(last - first) // _SHORTEST_MONTH + 2).astype("timedelta64[M]")
            cuts.append((months.astype("datetime64[D]") - scenario.dates(0)).astype(int) - self.day)
        return cuts

    def hazard(self, length: Floats, time: Floats, season: Floats) -> Floats:
        stage, hazard = self.stage, np.zeros((1, *time.shape[1:]))
        if stage.mortality:
            hazard = hazard + stage.mortality.daily_hazard(
                self.values, self._at(stage.mortality.rate, length, time), season
            )
        if stage.density:
            hazard = hazard + stage.density.alpha(self.values)
        if (harvest := stage.harvest) and harvest.per_days:
            fishing = harvest.hazard(self.values) / harvest.per_days
            fishing = fishing * (length >= harvest.min_length(self.values) if harvest.min_length else 1)
            hazard = hazard + fishing * (
                length <= harvest.max_length(self.values) if harvest.max_length else 1
            )
        return np.minimum(hazard, 1e3)  # A survival of 0 is an infinite hazard.

    def maturity(self, breeding: Reproduction, length: Floats) -> Floats:
        """The time from which fish that are now so long can breed."""
        time = breeding.maturity_days(self.values) - self.age
        if not breeding.maturity_length:
            return time
        least = breeding.maturity_length(self.values)
        return (
            np.where(length >= least, time, np.inf)
            if self.is_steady
            else np.maximum(time, self.reaching(least))
        )

    def clutch(self, breeding: Reproduction, length: Floats, time: Floats, season: Floats) -> Floats:
        """The mean eggs of one occasion."""
        chance, eggs = breeding.probability, breeding.eggs
        return chance.individual(
            self.values, self._at(chance, length, time), season, "logit"
        ) * eggs.individual(self.values, self._at(eggs, length, time), season, "log")

    def leaving(self, weight: Floats, time: Floats) -> Entrants:
        rows, columns = np.nonzero(weight != 0)
        length = np.broadcast_to(self.length(time), time.shape) if len(rows) else time
        age = self.fish.age[rows] + time[rows, columns].astype(np.int64)
        return Entrants(self.fish.kind[rows], age, length[rows, columns], weight[rows, columns])

    def _at(self, rate: Rate, length: Floats, time: Floats) -> Floats:
        return time + self.age if rate.by == "age" else length if rate.by else np.zeros(())

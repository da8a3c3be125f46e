"""Where the lives of settlers are summed: by time for their output, and by age for a life table."""

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.theory.course import Entrants, Kinds
from ibmsim.theory.method import Scheme
from ibmsim.theory.passage import Passage

_EVEN_DAYS = 20.0
_CELLS_AT_ONCE = 100_000


class Schedule:
    """Eggs by place and by the time since their parents were spawned, up to the horizon and past it.

    Each clutch is shared between the two nearest times of a grid, which keeps its mean time.
    """

    def __init__(self, places: int, longest: float, widening: float) -> None:
        """Without `widening`, the grid has every dawn and mid-day."""
        self.widening = widening
        steps = np.arange(int(self._position(np.asarray(longest))) + 2)
        self.days = _EVEN_DAYS * np.expm1(widening * steps) if widening else steps / 2
        self.eggs = np.zeros((2, places, len(self.days)))

    def add(self, place: Array, days: Floats, eggs: Floats, late: Array) -> None:
        # Rates are only checked up to the horizon, so past it they may be undefined.
        some = np.where(late, eggs > 0, eggs != 0)
        place, days, eggs, late = (
            np.broadcast_to(part, some.shape)[some] for part in (place, days, eggs, late)
        )
        below = np.minimum(self._position(days).astype(np.int64), len(self.days) - 2)
        above = eggs * (days - self.days[below]) / np.diff(self.days)[below]
        cell = ((late * self.eggs.shape[1] + place) * len(self.days) + below).ravel()
        np.add.at(self.eggs.reshape(-1), cell, (eggs - above).ravel())
        np.add.at(self.eggs.reshape(-1), cell + 1, above.ravel())

    def _position(self, days: Floats) -> Floats:
        return np.log1p(days / _EVEN_DAYS) / self.widening if self.widening else 2 * days


class Ledger:
    def enter(self, stage: int, fish: Entrants) -> None:
        """Note the fish that enter a stage."""

    def add(self, passage: Passage) -> None:
        """Note a stretch of their lives."""

    def leave(self, kind: Ints, age: Ints, weight: Floats) -> None:
        """Note fish that are last seen at the dawn of this age, and did not die."""


class Output(Ledger):
    """Eggs and days lived, by place."""

    def __init__(self, kinds: Kinds, place: Ints, lag: Floats, schedule: Schedule) -> None:
        self.place, self.lag, self.schedule = place, lag, schedule
        self.horizon_age, self.scheme = kinds.horizon_age, kinds.method.scheme
        self.days_lived, self.adult_days = np.zeros((2, schedule.eggs.shape[1]))

    def add(self, passage: Passage) -> None:
        kind, panels = passage.entrants.kind[:, None], passage.panels
        late, place = panels.left >= self.horizon_age[kind], self.place[kind]
        lived = np.where(late, 0, _present(passage, self.scheme).mean(axis=0) * panels.width)
        np.add.at(self.days_lived, place[:, 0], lived.sum(axis=1))
        np.add.at(self.adult_days, place[:, 0], (lived * passage.mature).sum(axis=1))
        start = self.lag[kind] + panels.left
        if passage.dawn_eggs is not None:
            self.schedule.add(place, start, passage.dawn_eggs, late)
        if passage.daily_eggs is not None:
            self.schedule.add(place, start + panels.into, passage.daily_eggs * panels.width / 2, late)


class LifeTables(Ledger):
    """Survivors and eggs on each day of age, for groups of kinds. Within a panel, rates are linear."""

    def __init__(self, group: Ints, factor: Floats, ages: int, stages: int) -> None:
        """`factor` multiplies each kind's weight."""
        self.group, self.factor, self.ages = group, factor, ages
        self.groups = int(group.max(initial=0)) + 1
        self._changes = {name: np.zeros((2, self.groups, ages + 1)) for name in ("deaths", "eggs")}
        self.left, self.dawn_eggs = np.zeros((2, self.groups, ages + 1))
        self.earliest_entry = np.full((self.groups, stages), np.inf)
        self.latest_entry = np.full((self.groups, stages), -np.inf)

    def enter(self, stage: int, fish: Entrants) -> None:
        np.minimum.at(self.earliest_entry[:, stage], self.group[fish.kind], fish.age)
        np.maximum.at(self.latest_entry[:, stage], self.group[fish.kind], fish.age)

    def add(self, passage: Passage) -> None:
        panels, kind = passage.panels, passage.entrants.kind[:, None]
        start = self.group[kind] * (self.ages + 1) + panels.left.astype(np.int64)
        factor, days = self.factor[kind], np.maximum(panels.width, 1)
        dying = np.where(panels.width > 1, panels.slope(passage.alive * passage.hazard), 0)
        steepest = 2 * passage.deaths / days**2
        self._spread("deaths", passage, start, passage.deaths / days, np.clip(dying, -steepest, steepest))
        if (eggs := passage.daily_eggs) is not None:
            self._spread("eggs", passage, start, eggs.mean(axis=0), panels.slope(eggs))
        if passage.dawn_eggs is not None:
            np.add.at(
                self.dawn_eggs.reshape(-1), start.ravel(), np.nan_to_num(passage.dawn_eggs * factor).ravel()
            )

    def leave(self, kind: Ints, age: Ints, weight: Floats) -> None:
        np.add.at(self.left, (self.group[kind], age), np.nan_to_num(weight) * self.factor[kind])

    def alive(self) -> Floats:
        """At each dawn. Sums run from old to young, so that small numbers stay exact."""
        ending = self._by_day("deaths")
        ending += self.left
        return np.ascontiguousarray(_from_the_end(ending))

    def daily_eggs(self) -> Floats:
        return self._by_day("eggs")

    def _spread(self, name: str, passage: Passage, start: Ints, mean: Floats, slope: Floats) -> None:
        """A line over a panel's days is kept as its two ends, to be summed from old to young."""
        panels, factor = passage.panels, self.factor[passage.entrants.kind, None]
        some = (panels.width > 0) & (mean > 0)
        at_zero = mean - slope * (panels.left + (panels.width - 1) / 2)
        start, end = start[some], (start + panels.width.astype(np.int64))[some]
        for changes, term in zip(self._changes[name], (at_zero, slope), strict=True):
            term = (term * factor)[some]
            np.add.at(changes.reshape(-1), end, term)
            np.add.at(changes.reshape(-1), start, -term)

    def _by_day(self, name: str) -> Floats:
        """A few groups at a time, since seasons give hundreds of groups and each step makes a copy."""
        table = np.zeros((self.groups, self.ages + 1))
        at_once = max(1, _CELLS_AT_ONCE // self.ages)
        for rows in (slice(first, first + at_once) for first in range(0, self.groups, at_once)):
            at_zero, slope = (_from_the_end(part[rows, 1:]) for part in self._changes[name])
            amounts = at_zero + slope * np.arange(self.ages)
            rounding = 1e-11 * np.maximum.accumulate(amounts[:, ::-1], axis=1)[:, ::-1]
            table[rows, :-1] = np.where(amounts > rounding, amounts, 0)
        return table


def _present(passage: Passage, scheme: Scheme) -> Floats:
    """In the daily scheme a fish is taken to die at mid-day."""
    return passage.alive * np.cosh(passage.hazard / 2) if scheme == "daily" else passage.alive


def _from_the_end(amounts: Floats) -> Floats:
    return np.cumsum(amounts[:, ::-1], axis=1)[:, ::-1]

"""From spawning to the end of the larval stage."""

from collections.abc import Iterator

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.engine.drifters import FOUNDER, Drifters, joined, nearest_dawn, number, parcels
from ibmsim.engine.luck import FOUNDERS, Luck, Process, address
from ibmsim.engine.pelagic_counts import CountedStage
from ibmsim.engine.pelagic_individuals import TrackedStage
from ibmsim.engine.workers import Workers
from ibmsim.scenario.life import ZERO, Pelagic
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.reach import extreme_fish
from ibmsim.tallies import PELAGIC_STAGES, Tallies

LARVAE_IN_A_PARCEL = 2**16
_PARCELS_IN_A_TASK = 16
_MOST_CELLS_AT_ONCE = 2**20
_PROCESSES = (Process.EGG, Process.LARVA)
_ENTERED, _DIED, _LEFT = range(3)
_NO_STAGE = Pelagic.model_construct(duration_days=ZERO)


class Plankton:
    def __init__(self, scenario: Scenario, luck: Luck, tallies: Tallies, workers: Workers) -> None:
        self.scenario, self.luck, self.tallies, self.workers = scenario, luck, tallies, workers
        self.stages = [scenario.egg or _NO_STAGE, scenario.larva or _NO_STAGE]
        self.share_done = 1.0
        """Of the individuals that `cross` was last given."""
        self._counted = [
            None if self._one_by_one(stage) else CountedStage(scenario, stage) for stage in self.stages
        ]
        self._tracked: dict[int, TrackedStage] = {}
        sd = scenario.population.year_sd(scenario.values()) if scenario.population else 0.0
        years = luck.generator(Process.YEAR).standard_normal(scenario.horizon_days // 365 + 1)
        self._log_year_factors = sd * years - sd**2 / 2

    def _one_by_one(self, stage: Pelagic) -> bool:
        return "individuals" in (self.scenario.track, stage.track) or self.scenario.differs_among_fish(stage)

    def shortest_days(self) -> float:
        fish = extreme_fish(self.scenario)
        return sum(
            (stage.durations == "geometric" and stage.step_days) or float(stage.days(fish).min())
            for stage in self.stages
        )

    def cross(self, fish: Drifters, first_stage: str) -> Iterator[Drifters]:
        """Those that finish the larval stage: all at once if they are counts, and else in parts."""
        for stage in range(PELAGIC_STAGES.index(first_stage), len(self.stages)):
            if counted := self._counted[stage]:
                fish = self._cross_as_counts(fish, stage, counted)
            else:
                yield from self._cross_as_individuals(fish, stage)
                return
        yield fish

    def _cross_as_counts(self, fish: Drifters, stage: int, counted: CountedStage) -> Drifters:
        books, through = self._new_books(), []
        groups_at_once = max(1, _MOST_CELLS_AT_ONCE // len(counted.steps))
        for start in range(0, len(fish), groups_at_once):
            some = fish[start : start + groups_at_once]
            generator = self.luck.generator(_PROCESSES[stage], _cohorts(some)[0], start)
            survivors, deaths = counted.cross(some, self._log_factors(some, stage), generator)
            _book(books[:, stage], some, nearest_dawn(some["time"])[:, None], deaths, survivors)
            through.append(survivors)
        self._add(books)
        return joined(through)

    def _cross_as_individuals(self, fish: Drifters, first: int) -> Iterator[Drifters]:
        for stage in set(range(first, len(self.stages))) - self._tracked.keys():
            self._tracked[stage] = TrackedStage(
                self.scenario, self.stages[stage], self.luck, _PROCESSES[stage]
            )

        def cross_stages(some: Drifters) -> tuple[Drifters, Ints]:
            books = self._new_books()
            for stage in range(first, len(self.stages)):
                some = joined(self._track(some, stage, books[:, stage]))
            return some.take(np.argsort(some["address"])), books

        total, done = int(fish["count"].sum()), 0
        tasks = parcels(number(fish, address(0, _cohorts(fish), 0)), LARVAE_IN_A_PARCEL * _PARCELS_IN_A_TASK)
        for survivors, books in self.workers.map(cross_stages, tasks):
            self._add(books)
            done += books[_ENTERED, first].sum()
            self.share_done = done / total
            yield survivors

    def _track(self, fish: Drifters, stage: int, books: Ints) -> Iterator[Drifters]:
        entry_days = nearest_dawn(fish["time"])
        for day in np.unique(entry_days).tolist():
            for parcel in parcels(fish.compress(entry_days == day), LARVAE_IN_A_PARCEL):
                survivors, deaths = self._tracked[stage].cross(parcel, self._log_factors(parcel, stage), day)
                _book(books, parcel, np.array(day), deaths, survivors)
                yield survivors

    def _log_factors(self, fish: Drifters, stage: int) -> Floats:
        return np.asarray(
            self._log_year_factors[fish["cohort_day"] // 365] * (PELAGIC_STAGES[stage] == "larva")
        )

    def _new_books(self) -> Ints:
        return np.zeros((3, *self.tallies.pelagic_died.shape), np.int64)

    def _add(self, books: Ints) -> None:
        self.tallies.pelagic_entered += books[_ENTERED]
        self.tallies.pelagic_died += books[_DIED]
        self.tallies.pelagic_left += books[_LEFT]


def _cohorts(fish: Drifters) -> Ints:
    return np.where(fish["origin"] == FOUNDER, FOUNDERS, fish["cohort_day"])


def _book(books: Ints, fish: Drifters, entry_days: Ints, deaths: Ints, survivors: Drifters) -> None:
    horizon = books.shape[1] - 1
    np.add.at(books[_ENTERED], np.minimum(nearest_dawn(fish["time"]), horizon), fish["count"])
    np.add.at(books[_DIED], np.minimum(entry_days + np.arange(deaths.shape[-1]), horizon), deaths)
    np.add.at(books[_LEFT], np.minimum(nearest_dawn(survivors["time"]), horizon), survivors["count"])

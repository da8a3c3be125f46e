"""The closed loop: each window's eggs drift, and come back as the settlers of later windows.

A window is no longer than the quickest larva's journey, so the patches are independent within it.
"""

from collections.abc import Callable
from dataclasses import fields

import numpy as np

from ibmsim.biology.arrays import Array, Ints
from ibmsim.engine import drifters
from ibmsim.engine.drifters import DRIFTER, FOUNDER, SPAWNED_HERE, Drifters, joined, nearest_dawn
from ibmsim.engine.founders import stationary_founders
from ibmsim.engine.layout import FISH
from ibmsim.engine.luck import Process
from ibmsim.engine.pedigree import Pedigree
from ibmsim.engine.reef import LONGEST_WINDOW_DAYS, Reef, State
from ibmsim.engine.setting import Setting
from ibmsim.engine.supply import starting_fish, supplied_fish
from ibmsim.scenario.supply import Population

Checkpoint = Callable[[Callable[[], State]], None]


class PopulationRun:
    def __init__(self, setting: Setting, population: Population) -> None:
        self.setting, self.population, self.day = setting, population, 0
        self.reef = Reef(setting)
        self.pedigree = Pedigree(setting.luck, setting.coast.connectivity, setting.workers)
        self.outsiders = supplied_fish(setting.scenario, setting.luck)
        self.adrift = np.zeros(0, DRIFTER)
        """Larvae that will arrive, each with its patch and time."""
        self.window = int(np.clip(setting.plankton.shortest_days(), 1, LONGEST_WINDOW_DAYS))
        breeding = [stage.reproduction for stage in setting.scenario.settled_stages if stage.reproduction]
        self.spawning_time = 0.0 if all(reproduction.interval_days for reproduction in breeding) else 0.5

    def run(self, checkpoint: Checkpoint | None, resume: State | None) -> None:
        horizon = self.setting.scenario.horizon_days
        if resume:
            self._restore(resume)
        else:
            self._found()
        while self.day < horizon and self._advance(range(self.day, min(self.day + self.window, horizon))):
            self.setting.progress(self.day / horizon)
            if checkpoint and self.day < horizon:
                checkpoint(self._state)
        self.reef.live(np.zeros(0, FISH), np.zeros(0, np.int64), range(self.day, self.day), final=True)
        self.reef.close_books()
        self.adrift["time"] = horizon
        self.setting.coast.book_arrivals(self.adrift)

    def _found(self) -> None:
        """Settled founders wait in their shoals for the first dawn. Others are still adrift."""
        setting, given = self.setting, starting_fish(self.setting.scenario)
        if setting.scenario.start.stage != "settled":
            self.adrift = joined(setting.arrivals(given))
            return
        if self.population.founder_ages == "zero":
            given, fish = self.reef.enrol(setting.coast.number(given))
            patches = np.repeat(given["patch"], given["count"])
        else:
            wanted = [(int(group["patch"]), int(group["count"])) for group in given]
            found = setting.workers.each(lambda i: stationary_founders(setting, *wanted[i]), len(wanted))
            fish = np.concatenate([np.zeros(0, FISH), *found], dtype=FISH)
            patches = np.repeat(given["patch"], [len(some) for some in found])
            fish["id"], self.reef.next_id = np.arange(len(fish)), len(fish)
            np.add.at(setting.tallies.entered[:, :, 0], (patches, fish["stage"]), 1)
        np.add.at(setting.tallies.founders, (patches, fish["stage"]), 1)
        self.reef.live(fish, patches, range(0), final=False)

    def _advance(self, days: range) -> bool:
        """False if the population would pass its limit."""
        settlers = self._settle(days)
        if settlers is None:
            return False
        if self.reef.alive or len(settlers):
            settlers, fish = self.reef.enrol(settlers)
            patches, origins = (np.repeat(settlers[name], settlers["count"]) for name in ("patch", "origin"))
            self.pedigree.find_parents(fish, patches.astype(np.int64), origins == SPAWNED_HERE)
            self._book_recruits(fish, patches, origins)
            alive = np.array([shoal.alive for shoal in self.reef.shoals])
            room = alive + np.bincount(patches, minlength=len(alive))
            logs = self.pedigree.blank_logs(room, len(days))
            self.reef.live(fish, patches, days, final=False, logs=logs)
            eggs = self.setting.tallies.eggs[:, days.start : days.stop].T.copy()
            self.pedigree.keep(days.start, eggs, logs)
            self._release(days, eggs)
        self.pedigree.forget_before(self.adrift["cohort_day"].min(initial=days.stop))
        self.day = days.stop
        return True

    def _settle(self, days: range) -> Drifters | None:
        tallies, due = self.setting.tallies, nearest_dawn(self.adrift["time"]) < days.stop
        visiting = (self.outsiders["cohort_day"] >= days.start) & (self.outsiders["cohort_day"] < days.stop)
        arrivals, self.adrift = (
            joined([self.adrift.compress(due), self.outsiders.compress(visiting)]),
            self.adrift.compress(~due),
        )
        arrivals["time"] = np.maximum(arrivals["time"], days.start)
        settlers, room = [], self.population.max_fish - self.reef.alive
        for some in self.setting.coast.settle(arrivals, days.start):
            settlers.append(some)
            room -= int(some["count"].sum())
            if room < 0:
                break
        if room >= 0:
            return joined(settlers)
        # The run ends before these arrive.
        tallies.days_run[...] = days.start
        tallies.arrivals[:, -1] += tallies.arrivals[:, days.start : -1].sum(axis=1)
        for tally in (tallies.arrivals, tallies.arrivals_died, tallies.arrivals_harvested):
            tally[:, days.start : -1] = 0
        return None

    def _book_recruits(self, fish: Array, patches: Ints, origins: Ints) -> None:
        counted = (fish["settled_day"] >= self.population.burn_in_days) & (origins != FOUNDER)
        recruits = self.setting.tallies.recruits
        cells = (fish["natal_patch"].astype(np.int64) % len(recruits) * recruits.shape[1] + patches)[counted]
        np.add.at(recruits.reshape(-1), cells, 1)

    def _release(self, days: range, eggs: Array) -> None:
        setting, cohorts = self.setting, np.array(days)
        counts = np.floor(eggs.sum(axis=1) + setting.luck.uniforms(cohorts, Process.EGG_ROUNDING))
        spawn = drifters.groups(
            counts.astype(np.int64), cohorts, SPAWNED_HERE, time_of_day=self.spawning_time
        )
        larvae = joined(setting.plankton.cross(spawn, "egg"))
        self.adrift = joined(
            [self.adrift, setting.coast.disperse(larvae, lambda some: eggs[some - days.start])]
        )

    def _state(self) -> State:
        tallies = {
            f"tally_{tally.name}": getattr(self.setting.tallies, tally.name)
            for tally in fields(self.setting.tallies)
        }
        return {
            "day": np.array(self.day),
            "adrift": self.adrift,
            **tallies,
            **self.reef.state(),
            **self.pedigree.state(),
        }

    def _restore(self, state: State) -> None:
        self.day, self.adrift = int(state["day"]), state["adrift"].astype(DRIFTER)
        for tally in fields(self.setting.tallies):
            getattr(self.setting.tallies, tally.name)[...] = state[f"tally_{tally.name}"]
        self.reef.restore(state)
        self.pedigree.restore(state)

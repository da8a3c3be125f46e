"""Identical fish, carried as exact counts through their whole lives.

Fish that settled on one day and keep the same calendar of spawning and leaving share a line. Its columns are
the batches of the counted sex, and then the other sex.
"""

import math
from collections import defaultdict

import numpy as np

from ibmsim.biology.arrays import Ints
from ibmsim.engine.drifters import Drifters, multinomial, nearest_dawn
from ibmsim.engine.layout import NEVER
from ibmsim.engine.luck import Process
from ibmsim.engine.setting import Setting
from ibmsim.scenario.life import Stage

Inflow = dict[int, list[tuple[Ints, Ints]]]
"""By day: some lines' settlement days, and their counts."""


def run_as_counts(setting: Setting, settlers: Drifters) -> None:
    scenario, tallies = setting.scenario, setting.tallies
    batches, share = tallies.batch_breeders.shape[1], float(scenario.start.breeder_share(scenario.values()))
    weights = np.append(np.full(batches, share / batches), 1 - share)
    for patch in np.unique(settlers["patch"]).tolist():
        groups = settlers.compress(settlers["patch"] == patch)
        counts = multinomial(setting.luck.generator(Process.COUNTS, patch), groups["count"], weights)
        tallies.batch_breeders[patch] = counts[:, :-1].sum(axis=0)
        inflow: Inflow = defaultdict(list)
        for day, line in zip(nearest_dawn(groups["time"]).tolist(), counts, strict=True):
            inflow[day].append((np.array([day]), line[None]))
        for number, stage in enumerate(scenario.settled_stages):
            inflow = _CountedStage(setting, patch, number, stage).carry(inflow)
        for day, parts in inflow.items():
            for settled, lines in parts:
                tallies.outlived[patch, day] += lines.sum()
                np.add.at(tallies.ended_by_age[patch], day - 1 - settled, lines.sum(axis=1))
        tallies.spawners[patch] = min(tallies.spawners[patch], tallies.matured[patch].sum())
        setting.progress((patch + 1) / len(scenario.patches))


class _CountedStage:
    def __init__(self, setting: Setting, patch: int, number: int, stage: Stage) -> None:
        self.setting, self.tallies, self.patch, self.number = setting, setting.tallies, patch, number
        self.generator = setting.luck.generator(Process.COUNTS, patch, number)
        values, season = setting.scenario.values(patch), setting.scenario.season[0]
        self.hazard = (
            min(float(stage.mortality.daily_hazard(values, 0, season)), 100) if stage.mortality else 0.0
        )
        days = float(stage.duration_days(values)) if stage.duration_days else NEVER
        geometric = stage.durations == "geometric" and stage.step_days
        self.exit_interval = geometric or max(1, math.floor(min(days, NEVER) + 0.5))
        self.exit_chance = min(1.0, self.exit_interval / days) if geometric else 1.0
        self.breeds = reproduction = stage.reproduction
        self.daily = bool(reproduction and not reproduction.interval_days)
        self.spawning_interval = (reproduction.interval_days or 1) if reproduction else NEVER
        self.chance = (
            float(reproduction.probability.individual(values, 0, season, "logit")) if reproduction else 0.0
        )
        self.clutch = float(reproduction.eggs.individual(values, 0, season, "log")) if reproduction else 0.0
        self.first_to_breed = not any(
            earlier.reproduction for earlier in setting.scenario.settled_stages[:number]
        )
        # Lines that enter a whole number of these apart keep the same calendar.
        self.period = math.lcm(
            self.exit_interval if stage.duration_days else 1, self.spawning_interval if reproduction else 1
        )
        self.memoryless = bool(geometric) or not stage.duration_days
        self.settled = self.entry = np.zeros(0, np.int64)
        self.lines = np.zeros((0, self.tallies.batch_breeders.shape[1] + 1), np.int64)

    def carry(self, inflow: Inflow) -> Inflow:
        """Live through the stage, from one day on which something happens to the next. Give the outflow."""
        outflow: Inflow = defaultdict(list)
        horizon, coming = self.setting.scenario.horizon_days, sorted(inflow, reverse=True)
        day = coming[-1] if coming else horizon
        while day < horizon:
            self._leave(day, outflow)
            if coming and coming[-1] == day:
                self._enter(day, inflow[coming.pop()])
            waits = (
                interval - (day - self.entry) % interval
                for interval in (self.exit_interval, self.spawning_interval)
            )
            following = min(horizon, *coming[-1:], *(day + int(wait.min(initial=NEVER)) for wait in waits))
            self._live(day, following - day)
            day = following
        np.add.at(self.tallies.censored_by_age[self.patch], horizon - self.settled, self.lines.sum(axis=1))
        self.tallies.adults[self.patch, horizon] += self.lines[:, :-1].sum() if self.breeds else 0
        return outflow

    def _leave(self, day: int, outflow: Inflow) -> None:
        due = np.flatnonzero((day - self.entry) % self.exit_interval == 0)
        leaving = self.generator.binomial(self.lines[due], self.exit_chance)
        self.lines[due] -= leaving
        if leaving.any():
            outflow[day].append((self.settled[due], leaving))
        left = self.lines.any(axis=1)
        self.lines, self.settled, self.entry = self.lines[left], self.settled[left], self.entry[left]

    def _enter(self, day: int, parts: list[tuple[Ints, Ints]]) -> None:
        settled, lines = (np.concatenate(columns) for columns in zip(*parts, strict=True))
        self.tallies.entered[self.patch, self.number, day] += lines.sum()
        if self.breeds and self.first_to_breed:
            self.tallies.matured[self.patch, day] += lines[:, :-1].sum()
        entry = np.append(self.entry, np.full(len(lines), day))
        settled, lines = np.append(self.settled, settled), np.vstack([self.lines, lines])
        calendars = entry % self.period if self.memoryless else entry
        _, firsts, merged = np.unique(calendars * NEVER + settled, return_index=True, return_inverse=True)
        self.entry, self.settled, self.lines = entry[firsts], settled[firsts], np.zeros_like(lines[firsts])
        np.add.at(self.lines, merged, lines)

    def _live(self, day: int, days: int) -> None:
        before = self.lines.copy()
        if self.daily:
            self.lines = self.generator.binomial(self.lines, math.exp(-self.hazard / 2))
        if self.breeds:
            self._spawn(day)
        self.lines = self.generator.binomial(
            self.lines, math.exp(-self.hazard * (0.5 if self.daily else days))
        )

        # Which of the days each death fell on matters only to the tallies.
        dead, by_day = before - self.lines, np.exp(-self.hazard * np.arange(days))
        adults, others = (
            multinomial(self.generator, counts, by_day) for counts in (dead[:, :-1].sum(axis=1), dead[:, -1])
        )
        self.tallies.died[self.patch, self.number, day : day + days] += (adults + others).sum(axis=0)
        np.add.at(
            self.tallies.ended_by_age[self.patch],
            (day - self.settled)[:, None] + np.arange(days),
            adults + others,
        )
        if self.breeds:
            daily = adults.sum(axis=0)
            self.tallies.adults[self.patch, day : day + days] += before[:, :-1].sum() - (
                np.cumsum(daily) - daily
            )

    def _spawn(self, day: int) -> None:
        tallies, patch = self.tallies, self.patch
        due = (day - self.entry) % self.spawning_interval == 0
        clutches = self.generator.binomial(self.lines[due, :-1], self.chance)
        eggs = clutches * self.clutch
        tallies.spawners[patch] += clutches.sum()
        tallies.eggs[patch, day] += eggs.sum()
        tallies.eggs_by_lag[patch, day] += eggs.sum()
        np.add.at(tallies.eggs_by_age[patch], day - self.settled[due], eggs.sum(axis=1))
        tallies.batch_eggs[patch, :, self.setting.lag_bins[day, 0]] += eggs.sum(axis=0)

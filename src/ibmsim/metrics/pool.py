"""A run's replicates, added up in one pass. What must stay apart for the errors is kept in groups."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Array, Floats
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import BATCHES, PELAGIC_STAGES, Tallies

ENOUGH_REPLICATES = 10
"""From this many, errors come from the spread among replicates wherever fish are not independent."""


class Ending(NamedTuple):
    days_run: int
    fish: int
    extinct_day: int | None
    """The first dawn from which there was no fish, settled or adrift."""


class Pool:
    def __init__(self, scenario: Scenario, tallies: Sequence[Tallies]) -> None:
        self.scenario, self.replicates = scenario, len(tallies)
        self.fates: Counter[str] = Counter()
        """Python integers, because many replicates of many eggs pass 2^63."""
        self.endings: list[Ending] = []
        self.groups: dict[str, Floats] = {}
        """Sums over the replicates of each group, on the first axis."""
        self.abundance: Floats = np.zeros(())
        """By patch, stage and day. That of `total` would lose the last few fish of 2^53 or more."""
        self.abundance_squares: Floats = np.zeros(())
        """Kept where the spread among replicates may give its error."""
        for number, replicate in enumerate(tallies):
            self._add(number, replicate)

    def _add(self, number: int, tallies: Tallies) -> None:
        if self.replicates == 1:
            self.total = tallies
        elif number == 0:
            self.total = Tallies(
                **{f.name: np.array(getattr(tallies, f.name), float) for f in fields(tallies)}
            )
        else:
            for tally in fields(tallies):
                getattr(self.total, tally.name)[...] += getattr(tallies, tally.name)
        by_patch = tallies.abundance()
        alive = by_patch.sum(axis=(0, 1))
        self.abundance = self.abundance + by_patch
        if self.replicates >= (2 if self.scenario.population else ENOUGH_REPLICATES):
            self.abundance_squares = self.abundance_squares + np.square(by_patch, dtype=float)
        self.fates.update(_fates(self.scenario, tallies, int(alive[tallies.days_run])))
        self.endings.append(_ending(tallies, alive))
        for name, part in _kept_apart(tallies, alive).items():
            if self.replicates == 1:
                self.groups[name] = np.asarray(part, float)[None]
            else:
                if number == 0:
                    self.groups[name] = np.zeros((min(self.replicates, BATCHES), *part.shape))
                self.groups[name][number % BATCHES] += part

    @cached_property
    def group_sizes(self) -> Floats:
        return np.bincount(np.arange(self.replicates) % BATCHES).astype(float)

    @cached_property
    def days_run(self) -> int:
        """By every replicate."""
        return min(ending.days_run for ending in self.endings)

    @cached_property
    def crowded(self) -> bool:
        """Whether a settled fish's hazard depends on the others."""
        densities = [stage.density for stage in self.scenario.settled_stages if stage.density]
        return any(np.any(density.beta(self.patch_values)) for density in densities)

    @cached_property
    def crowded_settlement(self) -> bool:
        beta = self.scenario.settlement.beta(self.patch_values)
        return bool(np.any(beta) and self.total.arrivals.any())

    @cached_property
    def noisy_supply(self) -> bool:
        supply = self.scenario.supply
        return bool(supply and supply.noise_sd(self.scenario.values()))

    @cached_property
    def by_replicate(self) -> bool:
        linked = self.crowded or self.crowded_settlement or self.noisy_supply or self.scenario.population
        return self.replicates >= ENOUGH_REPLICATES and bool(linked)

    @cached_property
    def abundance_by_replicate(self) -> bool:
        """A population's numbers have no other source of an error, so two replicates must do."""
        return self.by_replicate or bool(self.scenario.population and self.replicates > 1)

    @cached_property
    def patch_values(self) -> dict[str, Floats]:
        return self.scenario.values(np.arange(len(self.scenario.patches)))

    @cached_property
    def breeder_share(self) -> float:
        return float(self.scenario.start.breeder_share(self.scenario.values()))

    def year_variance(self, first_day: int = 0) -> float:
        """The relative variance that good and bad years give the survival of the larvae since that day."""
        population = self.scenario.population
        year_sd = float(population.year_sd(self.scenario.values())) if population else 0.0
        larvae, squares = self.groups["larvae_by_year"].sum(axis=0)[:, first_day // 365 :]
        return math.expm1(min(year_sd**2, 100)) * squares.sum() / larvae.sum() ** 2 if larvae.any() else 0.0

    def batches(self, name: str) -> Floats:
        """A tally by patch and batch, with the batches of all groups in a row; or with a group as a batch."""
        kept = np.moveaxis(self.groups[name], 0, 1)
        return kept.sum(axis=2) if self.by_replicate else kept.reshape(len(kept), -1, *kept.shape[3:])


def _kept_apart(tallies: Tallies, alive: Array) -> dict[str, Array]:
    arrivals = tallies.arrivals[:, :-1].sum(axis=1)
    unharvested = arrivals - tallies.arrivals_harvested.sum(axis=1)
    hatched = np.asarray(tallies.pelagic_entered[1], float)
    by_year = np.add.reduceat(hatched, np.arange(0, len(hatched), 365))
    return {
        "larvae_by_year": np.array([by_year, by_year**2]),
        "pelagic_entered": tallies.pelagic_entered.sum(axis=1, dtype=float),
        "pelagic_left": tallies.pelagic_left.sum(axis=1, dtype=float),
        "arrivals": arrivals,
        "unharvested": unharvested,
        "settlers": unharvested - tallies.arrivals_died.sum(axis=1),
        "batch_breeders": tallies.batch_breeders,
        "batch_eggs": tallies.batch_eggs,
        "ended_by_age": tallies.ended_by_age.sum(axis=0),
        "censored_by_age": tallies.censored_by_age.sum(axis=0),
        "alive": alive,
        "log_alive": np.log(np.maximum(alive, 1)) if tallies.recruits.size else alive[:0],
    }


def _fates(scenario: Scenario, tallies: Tallies, alive: int) -> dict[str, int]:
    deaths = zip(scenario.settled_stages, tallies.died.sum(axis=(0, 2)), strict=True)
    egg, larva = (tallies.pelagic_died[number].sum() for number in range(len(PELAGIC_STAGES)))
    counts = {
        "died as an egg": egg,
        "died as a larva": larva,
        "reached no patch": tallies.lost.sum(),
        "still adrift at the end": tallies.arrivals[:, -1].sum(),
        "harvested on arrival": tallies.arrivals_harvested.sum(),
        "died in the settlement loss": tallies.arrivals_died.sum(),
        **{
            f"died in stage {stage.name}" if scenario.stages else "died after settling": n
            for stage, n in deaths
        },
        "harvested after settling": tallies.harvested.sum(),
        "outlived the last stage": tallies.outlived.sum(),
        "alive at the end": alive,
    }
    return {fate: int(count) for fate, count in counts.items()}


def _ending(tallies: Tallies, alive: Array) -> Ending:
    days = int(tallies.days_run)
    if alive[days] or tallies.arrivals[:, -1].any():
        return Ending(days, int(alive[days]), None)
    return Ending(days, 0, int(np.flatnonzero(alive[:days]).max(initial=-1)) + 1)

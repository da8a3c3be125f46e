"""From the end of the larval stage to settlement: dispersal, harvest and the Beverton-Holt loss."""

from collections.abc import Callable, Iterator

import numpy as np

from ibmsim.biology import beverton_holt
from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine import drifters
from ibmsim.engine.constants import fish_values
from ibmsim.engine.drifters import FOUNDER, OUTSIDER, Drifters, nearest_dawn
from ibmsim.engine.luck import FOUNDERS, Luck, Process, address
from ibmsim.scenario.formula import Values
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Tallies

ARRIVALS_IN_A_PARCEL = 2**17


class Coast:
    def __init__(self, scenario: Scenario, luck: Luck, tallies: Tallies) -> None:
        self.scenario, self.luck, self.tallies = scenario, luck, tallies
        self.connectivity, self._areas = scenario.connectivity(), scenario.areas()
        patches, settlement, larva = np.arange(len(scenario.patches)), scenario.settlement, scenario.larva
        values, harvest = scenario.values(patches), scenario.settled_stages[0].harvest
        self._harvested = np.broadcast_to(harvest.arrivals(values) if harvest else 0.0, len(patches))
        self._beta = np.broadcast_to(settlement.beta(values), len(patches))
        self.crowded = bool(self._beta.any())
        """Whether `settle` needs all of a morning's arrivals together."""
        self._one_by_one = "individuals" in (scenario.track, settlement.track) or scenario.differs_among_fish(
            settlement, larva
        )

    def disperse(self, fish: Drifters, sources: Callable[[Ints], Floats]) -> Drifters:
        """Send larvae to their patches. `sources` weighs the natal patches of each of some cohort days."""
        if not len(fish) or (self.connectivity.size == 1 and self.connectivity[0, 0] >= 1):
            return fish
        days, cohorts = np.unique(fish["cohort_day"], return_inverse=True)
        weights = sources(days)
        chances = weights / weights.sum(axis=1, keepdims=True) @ self.connectivity
        lost = np.maximum(1 - chances.sum(axis=1), 0)
        if fish["numbered"][0]:
            # Each cohort's summed chances are raised above the last one's, so that one search serves all.
            bounds = (
                np.minimum(np.cumsum(np.column_stack([chances, lost + 1]), axis=1), 1)
                + np.arange(len(days))[:, None]
            )
            draws = self.luck.uniforms(fish["address"], Process.DISPERSAL) + cohorts
            fish["patch"] = np.searchsorted(bounds.ravel(), draws) % bounds.shape[1]
        else:
            generator = self.luck.generator(Process.DISPERSAL, days[0], fish["origin"][0])
            counts = drifters.multinomial(generator, fish["count"], np.column_stack([chances, lost])[cohorts])
            fish, fish["patch"] = drifters.divided(fish, counts)
        gone = fish["patch"] == len(self.scenario.patches)
        np.add.at(self.tallies.lost, self._days(fish)[gone], fish["count"][gone])
        return fish.compress(~gone)

    def book_arrivals(self, fish: Drifters) -> None:
        self._book(self.tallies.arrivals, fish, fish["count"])

    def settle(self, fish: Drifters, first_day: int = 0) -> Iterator[Drifters]:
        """The arrivals that survive. `first_day` tells this call's counts from those of other calls."""
        self.book_arrivals(fish)
        fish = self._harvest(fish.compress(self._days(fish) < self.scenario.horizon_days), first_day)
        if self.crowded:
            _, mornings = np.unique(self._days(fish) * len(self._areas) + fish["patch"], return_inverse=True)
            fish["density"] = np.bincount(mornings, fish["count"])[mornings] / self._areas[fish["patch"]]
        if self._one_by_one or fish["numbered"].any():
            for parcel in drifters.parcels(self.number(fish), ARRIVALS_IN_A_PARCEL):
                yield self._settle_individuals(drifters.individuals(parcel, np.arange(parcel["count"].sum())))
        else:
            chances = self._chances(fish, self.scenario.values(fish["patch"]))
            settlers = self.luck.generator(Process.SETTLEMENT, first_day).binomial(fish["count"], chances)
            yield self.number(self._leaving(fish, settlers, self.tallies.arrivals_died))

    def number(self, fish: Drifters) -> Drifters:
        """Address counted fish. A cohort that arrives over many mornings is addressed by the morning."""
        if self.scenario.track == "counts":
            return fish
        spread = any(
            stage and stage.durations == "geometric" for stage in (self.scenario.egg, self.scenario.larva)
        )
        founders = fish["origin"] == FOUNDER
        at_the_reef = founders & (fish["time"] == 0)
        if spread:
            cohorts = np.where(at_the_reef, FOUNDERS, self._days(fish))
        else:
            cohorts = np.where(founders, FOUNDERS, fish["cohort_day"])
        # Larvae that were addressed at spawning leave only the outsiders' addresses free.
        apart = (fish["origin"] == OUTSIDER) | at_the_reef
        return drifters.number(fish, address(fish["patch"], cohorts, 0, outsider=apart))

    def _harvest(self, fish: Drifters, first_day: int) -> Drifters:
        if not self._harvested.any():
            return fish
        shares = self._harvested[fish["patch"]]
        counts = self.luck.generator(Process.ARRIVAL_HARVEST, first_day).binomial(
            fish["count"] * ~fish["numbered"], 1 - shares
        )
        spared = self.luck.uniforms(fish["address"], Process.ARRIVAL_HARVEST) > shares
        return self._leaving(
            fish, np.where(fish["numbered"], spared, counts), self.tallies.arrivals_harvested
        )

    def _settle_individuals(self, fish: Drifters) -> Drifters:
        chances = self._chances(fish, fish_values(self.scenario, self.luck, fish["address"], fish["patch"]))
        survives = self.luck.uniforms(fish["address"], Process.SETTLEMENT) < chances
        return self._leaving(fish, survives.astype(np.int64), self.tallies.arrivals_died)

    def _chances(self, fish: Drifters, values: Values) -> Floats:
        """Of surviving settlement. It also books the larval durations, which are known by now."""
        larva, durations = self.scenario.larva, self.tallies.arrival_durations
        values = {**values, **self.scenario.larval_values(values)}
        days = values["larval_days"] if larva and larva.durations == "fixed" else fish["larval_days"]
        days = np.broadcast_to(days, len(fish))
        known = np.isfinite(days)
        np.add.at(durations, np.minimum(nearest_dawn(days[known]), len(durations) - 1), fish["count"][known])
        return beverton_holt.survival(
            fish["density"], self.scenario.settlement.alpha(values), self._beta[fish["patch"]]
        )

    def _leaving(self, fish: Drifters, remaining: Ints, losses: Ints) -> Drifters:
        self._book(losses, fish, fish["count"] - remaining)
        fish["count"] = remaining
        return fish.compress(remaining > 0)

    def _book(self, tally: Array, fish: Drifters, counts: Ints) -> None:
        np.add.at(tally, (fish["patch"], self._days(fish)), counts)

    def _days(self, fish: Drifters) -> Ints:
        return np.minimum(nearest_dawn(fish["time"]), self.scenario.horizon_days)

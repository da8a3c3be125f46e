"""What all the parts of one replicate share."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ibmsim.biology.arrays import Array, Ints
from ibmsim.engine.arrival import ARRIVALS_IN_A_PARCEL, Coast
from ibmsim.engine.drifters import Drifters, joined
from ibmsim.engine.luck import Luck
from ibmsim.engine.plan import Plan
from ibmsim.engine.plankton import Plankton
from ibmsim.engine.records import new_fish, runs_of
from ibmsim.engine.supply import starts_adrift
from ibmsim.engine.workers import Workers
from ibmsim.results import Progress
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Recorder, Tallies, lag_bin_starts


class Setting:
    def __init__(
        self,
        scenario: Scenario,
        replicate: int,
        workers: Workers,
        record: Recorder | None,
        progress: Progress | None,
    ) -> None:
        self.scenario, self.workers, self.record = scenario, workers, record
        self.progress: Progress = progress or (lambda _: None)
        self.luck = Luck(scenario.seed, replicate)
        self.tallies = Tallies.zeros(scenario)
        self.tallies.days_run[...] = scenario.horizon_days
        self.coast = Coast(scenario, self.luck, self.tallies)

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.scenario)

    @cached_property
    def plankton(self) -> Plankton:
        return Plankton(self.scenario, self.luck, self.tallies, self.workers)

    @cached_property
    def lag_bins(self) -> Ints:
        """The bin of each lag, and how many days it still lasts."""
        horizon = self.scenario.horizon_days
        return runs_of(np.searchsorted(lag_bin_starts(horizon), np.arange(horizon + 1), side="right") - 1)

    def new_fish(self, settlers: Drifters) -> Array:
        return new_fish(self.scenario, self.luck, settlers, self.tallies.batch_breeders.shape[1])

    def arrivals(self, given: Drifters) -> Iterator[Drifters]:
        """Bring fish from `start.stage` to their patches."""
        if not starts_adrift(self.scenario):
            yield given
            return
        shares, waiting, count = self.scenario.shares(), [], 0
        for larvae in self.plankton.cross(given, self.scenario.start.stage):
            waiting.append(self.coast.disperse(larvae, lambda days: np.tile(shares, (len(days), 1))))
            self.progress(self.plankton.share_done if self.plankton.share_done < 1 else 0)
            count += len(waiting[-1])
            if count >= ARRIVALS_IN_A_PARCEL and not self.coast.crowded:
                yield joined(waiting)
                waiting, count = [], 0
        yield joined(waiting)

    def settlers(self, given: Drifters) -> Iterator[Drifters]:
        """Bring a cohort run's fish from `start.stage` through settlement."""
        if self.scenario.start.stage == "settled":
            yield self.coast.number(given)
        else:
            for arrivals in self.arrivals(given):
                yield from self.coast.settle(arrivals)

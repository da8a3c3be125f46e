"""Eggs or larvae that differ cross their stage one by one."""

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.engine.constants import fish_values
from ibmsim.engine.drifters import Drifters, addresses_of, individuals
from ibmsim.engine.kernels.plankton import SWARM_SHAPE, drift
from ibmsim.engine.luck import Luck, Process
from ibmsim.engine.plan import Plan
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import Pelagic, names_in
from ibmsim.scenario.model import Scenario


class TrackedStage:
    def __init__(self, scenario: Scenario, stage: Pelagic, luck: Luck, process: Process) -> None:
        self.scenario, self.stage, self.luck, self.process = scenario, stage, luck, process
        self._names = names_in(stage)
        self.plan = Plan(scenario, stage) if stage.mortality else None

    def cross(self, fish: Drifters, log_factors: Floats, entry_day: int) -> tuple[Drifters, Ints]:
        """The individuals that come through, and the deaths by age."""
        addresses = addresses_of(fish)
        values = fish_values(self.scenario, self.luck, addresses, None, used=self._names)
        durations = self._durations(addresses, values)
        reserves = self.luck.thresholds(addresses, self.process)
        if log_factors.any():
            reserves += np.repeat(log_factors, fish["count"])
        if self.plan:
            deaths = np.zeros(int(durations.max()) + 1, np.int64)
            own = self.plan.own_constants(values, len(addresses))
            drift(self.plan.habitats[0], own, durations, reserves, entry_day, deaths, np.empty(SWARM_SHAPE))
        else:
            deaths = self._lose_evenly(values, durations, reserves)
        survivors = np.flatnonzero(reserves > 0)
        through = individuals(fish, survivors)
        through["time"] += durations[survivors]
        through["larval_days"] = durations[survivors]
        return through, deaths

    def _durations(self, addresses: Ints, values: Values) -> Floats:
        days, step = self.stage.days(values), self.stage.step_days
        if self.stage.durations == "geometric" and step:
            shares = self.luck.uniforms(addresses, Process.PELAGIC_DURATION, self.process)
            with np.errstate(divide="ignore"):
                days = step * (1 + np.floor(np.log(shares) / np.log1p(-np.minimum(step / days, 1))))
        return np.full(len(addresses), np.minimum(days, self.scenario.horizon_days), float)

    def _lose_evenly(self, values: Values, durations: Floats, reserves: Floats) -> Ints:
        """Under a constant hazard, a reserve lasts its share of the stage's whole loss."""
        loss = -np.log(np.maximum(self.stage.survival(values), 1e-300)) if self.stage.survival else 0.0
        ages = np.ceil(durations * np.maximum(reserves, 0) / np.maximum(loss, 1e-12)) - 1
        reserves -= loss
        return np.bincount(np.maximum(ages[reserves <= 0], 0).astype(np.int64))

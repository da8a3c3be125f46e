"""Identical eggs or larvae cross their stage as counts, which is exact."""

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.engine.drifters import Drifters, divided, multinomial, nearest_dawn
from ibmsim.scenario.life import Pelagic
from ibmsim.scenario.model import Scenario

_LOG_NEGLIGIBLE = -70.0
"""The log of a chance that none of 2^63 fish would meet."""


class CountedStage:
    def __init__(self, scenario: Scenario, stage: Pelagic) -> None:
        self.scenario, self.stage, self.values = scenario, stage, scenario.values()
        self.durations, self.chances = self._exits()
        self.steps = np.minimum(np.arange(max(np.ceil(self.durations[-1]), 1) + 1), self.durations[-1])
        self.last_steps = np.maximum(np.ceil(self.durations), 1).astype(int) - 1
        leaving = np.bincount(self.last_steps, self.chances)
        self.staying = np.cumsum(leaving[::-1])[::-1]

    def _exits(self) -> tuple[Floats, Floats]:
        """The stage's possible durations, and their chances."""
        days, step, horizon = (
            float(self.stage.days(self.values)),
            self.stage.step_days,
            self.scenario.horizon_days,
        )
        if self.stage.durations == "fixed" or not step or days <= step:
            return np.array([min(days, horizon)], float), np.ones(1)
        log_staying = np.log1p(-step / days)
        count = int(min(np.ceil(horizon / step), np.ceil(_LOG_NEGLIGIBLE / log_staying)))
        reaching = np.exp(log_staying * np.arange(count))
        return np.minimum(step * np.arange(1.0, count + 1), horizon), -np.diff(reaching, append=0)

    def cross(
        self, fish: Drifters, log_factors: Floats, generator: np.random.Generator
    ) -> tuple[Drifters, Ints]:
        """The groups that come through, and each given group's deaths by age."""
        alive = np.exp(np.minimum(log_factors[:, None] - self._summed_hazards(nearest_dawn(fish["time"])), 0))
        dying = np.maximum(-np.diff(alive, prepend=1), 0) * self.staying
        fates = multinomial(
            generator, fish["count"], np.hstack([alive[:, self.last_steps] * self.chances, dying])
        )
        through, exits = divided(fish, fates[:, : len(self.chances)])
        through["time"] += self.durations[exits]
        through["larval_days"] = self.durations[exits]
        return through, fates[:, len(self.chances) :]

    def _summed_hazards(self, entry_days: Ints) -> Floats:
        """To the end of each step."""
        stage, steps = self.stage, self.steps
        if not stage.mortality:
            loss = -np.log(max(float(stage.survival(self.values)), 1e-300)) if stage.survival else 0.0
            return np.asarray(loss * (steps[1:] / steps[-1] if steps[-1] else np.ones(1)))
        ages = (steps[:-1] + steps[1:]) / 2
        at = stage.length(self.values, ages) if stage.mortality.rate.by == "L" and stage.growth else ages
        seasons = self.scenario.season_on(entry_days[:, None] + np.arange(len(ages)))
        hazards = np.minimum(stage.mortality.daily_hazard(self.values, at, seasons), 1e6)
        return np.cumsum(hazards * np.diff(steps), axis=-1)

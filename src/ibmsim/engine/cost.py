"""How many fish will settle, and how much memory that takes, judged before the run."""

import math
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from ibmsim.biology import beverton_holt
from ibmsim.engine.constants import fish_values
from ibmsim.engine.drifters import DRIFTER
from ibmsim.engine.layout import FISH, POOL_ROWS
from ibmsim.engine.luck import Luck
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import Pelagic
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Tallies

_SAMPLED_FISH = 256
_SAMPLED_AGES = 64
_WORKING_BYTES = 100e6
_BYTES_PER_LIVING_FISH = 2 * FISH.itemsize + 8 * (POOL_ROWS + 12)


class Cost(NamedTuple):
    """Of one replicate. A population is taken to keep the size that it starts with."""

    settlers: float
    memory_bytes: float


def estimate(scenario: Scenario) -> Cost:
    values, horizon, stage = (
        fish_values(scenario, Luck(0, 0), np.arange(_SAMPLED_FISH), None),
        scenario.horizon_days,
        scenario.start.stage,
    )
    supply = (
        scenario.supply.expected(values, scenario.first_date, horizon) if scenario.supply else np.zeros(0)
    )
    ahead = {"egg": (scenario.egg, scenario.larva), "larva": (scenario.larva,)}.get(stage, ())
    reaching = math.prod(_survival(scenario, pelagic, values) for pelagic in ahead if pelagic)
    if ahead:
        reaching *= float(scenario.connectivity().sum(axis=1).max())
    arrivals = np.append(
        supply * (1 if scenario.population else reaching), (scenario.start.count or 0) * reaching
    )
    settling = beverton_holt.survival(
        arrivals / scenario.areas().sum(),
        scenario.settlement.alpha(values).min(),
        scenario.settlement.beta(values),
    )
    daily = arrivals if stage == "settled" else arrivals * settling
    settlers, life = float(daily.sum()), _mean_life(scenario, values)
    living = min(settlers, float(daily[-1] + daily[:-1].max(initial=0) * (life + 32)))

    memory = _WORKING_BYTES + _tally_bytes(scenario)
    if scenario.track == "counts":
        return Cost(0, memory)
    if scenario.population:
        living = min(living, scenario.population.max_fish + (scenario.start.count or 0))
        return Cost(max(settlers, living * (1 + horizon / life)), memory + living * _BYTES_PER_LIVING_FISH)
    coupled = any(
        s.density and s.density.beta(scenario.values(np.arange(len(scenario.patches)))).any()
        for s in scenario.settled_stages
    )
    if scenario.differs_among_fish(*ahead) and (coupled or scenario.settlement.beta(values)):
        memory += 3 * DRIFTER.itemsize * float(arrivals.sum())
    return Cost(settlers, memory + coupled * living * _BYTES_PER_LIVING_FISH)


def _tally_bytes(scenario: Scenario) -> float:
    lengths = Tallies.axis_lengths(scenario)
    return 8.0 * sum(math.prod(lengths[axis] for axis in tally.metadata["axes"]) for tally in fields(Tallies))


def _survival(scenario: Scenario, stage: Pelagic, values: Values) -> float:
    if not stage.mortality:
        return float(stage.survival(values).mean()) if stage.survival else 1.0
    days = np.minimum(stage.days(values), scenario.horizon_days)
    ages = (np.arange(_SAMPLED_AGES)[:, None] + 0.5) / _SAMPLED_AGES * days
    at = stage.length(values, ages) if stage.mortality.rate.by == "L" and stage.growth else ages
    hazards = stage.mortality.daily_hazard(values, at, np.mean(scenario.season))
    return float(np.exp(-hazards.mean(axis=0) * days).mean())


def _mean_life(scenario: Scenario, values: Values) -> float:
    """In days, as if the first settled stage never ended."""
    stage, horizon = scenario.settled_stages[0], scenario.horizon_days
    edges = np.expm1(np.linspace(0, np.log1p(horizon), _SAMPLED_AGES + 1))[:, None]
    at, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges, axis=0)
    hazards = np.zeros_like(at) + (stage.density.alpha(values) if stage.density else 0)
    if stage.mortality:
        if stage.mortality.rate.by == "L" and stage.growth and stage.growth.start_length:
            at = stage.growth.curve(values).length_after(stage.growth.start_length(values), at)
        hazards = hazards + np.nan_to_num(
            stage.mortality.daily_hazard(values, at, np.mean(scenario.season)), posinf=100
        )
    return max(1.0, float((np.exp(-np.cumsum(hazards * widths, axis=0)) * widths).sum(axis=0).mean()))

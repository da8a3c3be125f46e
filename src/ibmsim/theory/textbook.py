"""The textbook estimate: identical fish on smooth curves, in a constant season, with room to spare."""

import math
from dataclasses import dataclass, field

import numpy as np

from ibmsim.results import format_number
from ibmsim.scenario.model import Scenario
from ibmsim.theory.expectation import varying_traits, worked_out
from ibmsim.theory.method import Complication, IntractableError, Method, Sets, is_seasonal
from ibmsim.theory.settlers import crowding_acts

_ALL = frozenset[Complication](["traits", "seasons", "growth noise", "crowding"])
_HEADLINES = ("lifetime_eggs", "larval_survival", "settlement_survival", "mean_life_days", "r0")
_NO_BIAS = 5e-4


@dataclass(frozen=True)
class Textbook:
    metrics: dict[str, float] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    """Those that the scenario breaks, each as a clause that follows "it assumes"."""

    def findings(self, expected: dict[str, float]) -> list[str]:
        """Its bias against the `expected` values, in words."""
        if not self.assumptions:
            return ["The average fish gives the exact values, so the textbook estimate is the same."]
        biases = {
            name: self.metrics[name] / expected[name] - 1
            for name in _HEADLINES
            if name in self.metrics and expected.get(name)
        }
        worst = max(biases, key=lambda name: round(abs(biases[name]), 3), default=None)
        assumed = f"assumes {'; and '.join(self.assumptions)}."
        if worst is None or expected.keys().isdisjoint(["lep", "mean_life_days"]):
            return [f"The textbook estimate {assumed} Only a simulation can measure its bias."]
        if abs(biases[worst]) < _NO_BIAS:
            return [f"The textbook estimate is within {100 * _NO_BIAS:g}% here, although it {assumed}"]
        size, side = format_number(100 * abs(biases[worst]), 3), "high" if biases[worst] > 0 else "low"
        values = f"{format_number(self.metrics[worst])} against {format_number(expected[worst])}"
        return [f"The textbook estimate of {worst} is {size}% too {side}: {values}. It {assumed}"]


def textbook(scenario: Scenario) -> Textbook:
    """The fish with the mean of every trait, followed to the scenario's horizon."""
    metrics, broken = _ignoring(scenario, _ALL), _broken(scenario)
    if len(broken) > 1 and not scenario.population:
        # Do not blame a bias on a complication that has no part in it.
        harmless = [key for key in broken if _agree(metrics, _ignoring(scenario, _ALL - {key}))]
        broken = {key: broken[key] for key in broken if key not in harmless} or broken
    assumptions = list(broken.values())
    if scenario.population and scenario.population.year_sd(scenario.values()) > 0:
        assumptions.append("that all years are alike, but here larval survival varies among them")
    if scenario.population and scenario.supply:
        assumptions.append("a closed population, but here larvae come from outside")
    return Textbook(metrics, assumptions)


def _ignoring(scenario: Scenario, complications: frozenset[Complication]) -> dict[str, float]:
    try:
        return worked_out(scenario, Method(ignored=complications)).metrics
    except IntractableError:
        return {}


def _agree(one: dict[str, float], other: dict[str, float]) -> bool:
    return one.keys() == other.keys() and all(math.isclose(one[n], other[n], rel_tol=_NO_BIAS) for n in one)


def _broken(scenario: Scenario) -> dict[Complication, str]:
    sets, broken = Sets(scenario), dict[Complication, str]()
    spreads = {name: scenario.traits[name].sd for name in varying_traits(scenario)}
    if traits := [name for name, sd in spreads.items() if not sd or np.any(sd(sets.local) > 0)]:
        broken["traits"] = f"that all fish are alike, but these differ in {', '.join(traits)}"
    noises = [s.growth.noise_sd for s in scenario.settled_stages if s.growth and s.growth.noise_sd]
    if any(not noise.names <= sets.local.keys() or np.any(noise(sets.local) > 0) for noise in noises):
        broken["growth noise"] = "that fish keep to their growth curve, but here growth is noisy"
    if is_seasonal(scenario, Method()):
        broken["seasons"] = "a constant season, but here rates change by month"
    if crowding_acts(sets):
        broken["crowding"] = "that survival does not depend on density, but here fish crowd each other"
    return broken

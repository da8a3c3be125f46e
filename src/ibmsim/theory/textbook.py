"""The textbook estimate: identical fish on smooth curves, in a constant season, with room to spare."""

from dataclasses import dataclass, field

import numpy as np

from ibmsim.results import format_number
from ibmsim.scenario.life import names_in
from ibmsim.scenario.model import Scenario
from ibmsim.theory.expectation import worked_out
from ibmsim.theory.lifetime import crowding_acts
from ibmsim.theory.method import Complication, IntractableError, Method, Sets, is_seasonal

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
            return [
                "This scenario meets the textbook's assumptions, so the average fish gives the exact values."
            ]
        biases = {
            name: self.metrics[name] / expected[name] - 1
            for name in _HEADLINES
            if name in self.metrics and expected.get(name)
        }
        worst = max(biases, key=lambda name: round(abs(biases[name]), 3), default=None)
        assumed = f"It assumes {'; and '.join(self.assumptions)}."
        if worst is None or abs(biases[worst]) < _NO_BIAS:
            return [
                f"The textbook estimate agrees with these figures, though this scenario breaks it. {assumed}"
            ]
        size, side = format_number(100 * abs(biases[worst]), 3), "high" if biases[worst] > 0 else "low"
        values = f"{format_number(self.metrics[worst])} against {format_number(expected[worst])}"
        return [f"The textbook estimate of {worst} is {size}% too {side}: {values}. {assumed}"]


def textbook(scenario: Scenario) -> Textbook:
    """The fish with the mean of every trait, followed to the scenario's horizon."""
    try:
        metrics = worked_out(scenario, Method(ignored=_ALL)).metrics
    except IntractableError:
        metrics = {}
    return Textbook(metrics, _broken(scenario))


def _broken(scenario: Scenario) -> list[str]:
    sets, broken = Sets(scenario), []
    used = names_in(scenario.egg, scenario.larva, scenario.settlement, *scenario.settled_stages)
    traits = [
        name
        for name, trait in scenario.traits.items()
        if name in used and (not trait.sd or np.any(trait.sd(sets.local) > 0))
    ]
    if traits:
        broken.append(f"that all fish are alike, but these differ in {', '.join(traits)}")
    noises = [s.growth.noise_sd for s in scenario.settled_stages if s.growth and s.growth.noise_sd]
    if any(not noise.names <= sets.local.keys() or np.any(noise(sets.local) > 0) for noise in noises):
        broken.append("that fish keep to their growth curve, but here growth is noisy")
    if is_seasonal(scenario, Method()):
        broken.append("a constant season, but here rates change by month")
    if crowding_acts(sets):
        broken.append("that survival does not depend on density, but here fish crowd each other")
    if scenario.population and scenario.population.year_sd(sets.common) > 0:
        broken.append("that all years are alike, but here larval survival varies among them")
    if scenario.population and scenario.supply:
        broken.append("a closed population, but here larvae come from outside")
    return broken

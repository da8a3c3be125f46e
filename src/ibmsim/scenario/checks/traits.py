"""Whether traits have distributions that can be drawn from."""

import numpy as np

from ibmsim.errors import suggest
from ibmsim.scenario.checks.walk import given
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.formula import Values
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.reach import every_patch
from ibmsim.scenario.traits import Trait, correlation_matrix

_LEAST_SHARE_WITHIN_BOUNDS = 1e-5


def check_keys(scenario: Scenario, faults: Faults) -> None:
    traits = scenario.traits
    for name, trait in traits.items():
        place, uniform = f"traits.{name}", trait.distribution == "uniform"
        if not faults.spares(place):
            continue
        for key in ("min", "max") if uniform else ("mean", "sd"):
            if not given(trait, key):
                faults.add(
                    f"{place}.{key}", f"is missing, and a {trait.distribution} trait needs it. Add it."
                )
        for key in given(trait, "mean", "sd") if uniform else ():
            faults.add(f"{place}.{key}", "a uniform trait has only min and max. Remove this key.")
        for other, correlation in trait.correlation.items():
            at = f"{place}.correlation.{other}"
            if other == name or other not in traits:
                faults.add(at, f"is not another trait. {suggest(other, traits.keys() - {name})}")
            elif not -1 <= correlation <= 1:
                faults.add(at, f"is {correlation:g}. Make it between -1 and 1.")
            elif name < other and traits[other].correlation.get(name, correlation) != correlation:
                faults.add(at, f"differs from traits.{other}.correlation.{name}. Keep one of the two.")
    correlated = any(trait.correlation for trait in traits.values())
    if correlated and faults.sound("traits") and np.linalg.eigvalsh(correlation_matrix(traits))[0] < -1e-13:
        faults.add(
            "traits", "the correlations cannot all hold at once (not positive semidefinite). Weaken one."
        )


def check_values(scenario: Scenario, faults: Faults) -> None:
    values = scenario.values(every_patch(scenario))
    for name, trait in scenario.traits.items():
        if fault := _fault(trait, values):
            faults.add(f"traits.{name}", fault)


def _fault(trait: Trait, values: Values) -> str | None:
    low, high = trait.min(values) if trait.min else -np.inf, trait.max(values) if trait.max else np.inf
    if np.any(low > high):
        return "its min is above its max. Swap them."
    if not (trait.mean and trait.sd):
        return None
    mean, sd = trait.mean(values), trait.sd(values)
    if trait.distribution != "normal" and np.any(mean <= 0):
        return f"a {trait.distribution} trait is positive. Give a mean above 0: its own, not its logarithm's."
    if trait.min or trait.max:
        kept = np.where(sd > 0, trait.share_within_bounds(values), (low <= mean) & (mean <= high))
        if not np.all(kept >= _LEAST_SHARE_WITHIN_BOUNDS):
            return "its min and max leave out nearly every fish. Widen them, or move the mean between them."
    return None

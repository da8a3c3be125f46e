"""Whether the parameters' uncertainty can be drawn from."""

from collections import Counter

import numpy as np

from ibmsim.errors import suggest
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.uncertainty import Covariance

_ROUNDING = 1e-9


def check(scenario: Scenario, faults: Faults) -> None:
    uncertainty = scenario.uncertainty
    blocks = {f"uncertainty.covariance.{n}": block for n, block in enumerate(uncertainty.covariance, 1)}
    named = [
        (f"uncertainty.{key}.{name}", name) for key in ("se", "range") for name in getattr(uncertainty, key)
    ]
    named += [(f"{place}.parameters", name) for place, block in blocks.items() for name in block.parameters]
    for place, name in named:
        if name not in scenario.parameters:
            faults.add(place, f"'{name}' is not a parameter. {suggest(name, scenario.parameters)}")
    for name, count in Counter(uncertainty.parameters).items():
        if count > 1:
            faults.add("uncertainty", f"'{name}' is given {count} times. Keep one se, range or covariance.")
    for name, (low, high) in uncertainty.range.items():
        if low > high:
            faults.add(
                f"uncertainty.range.{name}", f"runs from {low:g} down to {high:g}. Put the lowest first."
            )
    for place, block in blocks.items():
        if fault := _fault(block):
            faults.add(f"{place}.matrix", fault)


def _fault(block: Covariance) -> str | None:
    names, size, lengths = block.parameters, len(block.parameters), [len(row) for row in block.matrix]
    if not size or lengths not in ([size] * size, list(range(1, size + 1))):
        return f"does not fit its {size} parameters. Give their whole matrix, or its lower triangle."
    square = block.square()
    variances = np.diag(square)
    if (variances < 0).any():
        return f"the variance of '{names[variances.argmin()]}' is negative. Correct it."
    scale = np.outer(np.sqrt(variances), np.sqrt(variances))
    if lengths[0] == size and len(off := np.argwhere(np.abs(np.array(block.matrix) - square) > 1e-6 * scale)):
        return (
            f"is not symmetric: '{names[off[0, 0]]}' with '{names[off[0, 1]]}' has two values. Correct one."
        )
    if len(off := np.argwhere(np.abs(square) > scale * (1 + _ROUNDING))):
        return (
            f"is not positive semidefinite: '{names[off[0, 0]]}' and '{names[off[0, 1]]}' have a correlation "
            "beyond ±1. Check the order of the parameters, and that the diagonal holds variances."
        )
    # On the scale of correlations, a parameter's unit cannot hide a fault.
    least = np.linalg.eigvalsh(square / np.where(scale > 0, scale, 1))[0]
    if least < -_ROUNDING:
        return (
            f"is not positive semidefinite (its correlations have the eigenvalue {least:.2g}). "
            f"Check the entries for {', '.join(names[:8])}, or give them with more digits."
        )
    return None

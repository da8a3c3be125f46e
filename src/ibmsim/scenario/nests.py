"""How an area of eggs in a nest stands to a scenario's eggs a day."""

from typing import NamedTuple

import numpy as np

from ibmsim.scenario.model import Scenario


class NestScale(NamedTuple):
    """The eggs spawned in a day are area × `eggs_per_area` / `nest_days`."""

    eggs_per_area: float | None
    nest_days: float
    """The days of spawning that a nest holds."""


def nest_scale(scenario: Scenario) -> NestScale:
    """`theta` if the eggs use it, and D if they are theta × exp(gamma0 + gamma1 L + gamma2 season) / D."""
    values, reproduction = scenario.values(), scenario.settled_stages[-1].reproduction
    formula = reproduction.eggs.formula if reproduction else None
    if not (formula and "theta" in formula.names):
        return NestScale(None, 1.0)
    density = float(values["theta"])
    if "gamma0" not in formula.names:
        return NestScale(density, 1.0)
    slopes = [values[name] if name in formula.names else 0.0 for name in ("gamma1", "gamma2")]
    lengths, seasons = np.array([1.0, 2.0, 3.0]), np.array([0.0, 1.0, 0.25])
    with np.errstate(all="ignore"):
        area = np.exp(values["gamma0"] + slopes[0] * lengths + slopes[1] * seasons)
        days = density * area / formula({**values, "L": lengths, "age": lengths, "season": seasons})
    return NestScale(density, float(f"{days[0]:.12g}") if np.allclose(days, days[0], rtol=1e-9) else 1.0)

"""Draws from a scenario's `[uncertainty]`, kept to values that fish can have."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Array, Floats
from ibmsim.errors import InputError
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.uncertainty import Covariance
from ibmsim.theory.limits import Limit, limits_of
from ibmsim.theory.method import take

_HALVINGS = 60


@dataclass(frozen=True)
class Draws:
    values: dict[str, Floats]
    capped: Array
    """Whether each draw was capped."""
    warnings: list[str]


def draw_parameters(scenario: Scenario, count: int, *, seed: int | None = None) -> Draws:
    """More draws extend fewer, and a parameter's draws do not depend on which others are uncertain."""
    uncertainty, stated = scenario.uncertainty, scenario.values()
    if not uncertainty.parameters:
        raise InputError(
            "uncertainty: the scenario states none, so there is nothing to draw. Add [uncertainty.se], "
            "[uncertainty.range] or [[uncertainty.covariance]]."
        )

    def stream(name: str) -> np.random.Generator:
        return np.random.default_rng([scenario.seed if seed is None else seed, zlib.crc32(name.encode())])

    values = {name: stream(name).normal(stated[name], se, count) for name, se in uncertainty.se.items()}
    values |= {name: stream(name).uniform(*ends, count) for name, ends in uncertainty.range.items()}
    for block in uncertainty.covariance:
        deviations = square_root(block) @ np.array(
            [stream(name).standard_normal(count) for name in block.parameters]
        )
        values |= {name: stated[name] + each for name, each in zip(block.parameters, deviations, strict=True)}
    return cap(scenario, values)


def cap(scenario: Scenario, values: Mapping[str, ArrayLike]) -> Draws:
    """Move each impossible draw straight towards the scenario's own values, until it is just possible.

    Only the parameters behind the impossible key move, so a single one lands on its limit.
    """
    drawn = {name: np.array(each, dtype=float) for name, each in values.items()}
    limits, count = limits_of(scenario, drawn.keys()), len(next(iter(drawn.values())))
    capped = np.zeros((len(limits), count), dtype=bool)
    # Capping one key can push another, which shares a parameter, over its limit.
    for _ in range(len(limits) + 1):
        moved = False
        for number, limit in enumerate(limits):
            if len(rows := np.flatnonzero(limit.is_broken(drawn))):
                for name, each in _at_limit(scenario, limit, take(drawn, rows)).items():
                    drawn[name][rows] = each
                capped[number, rows] = moved = True
        if not moved:
            break
    warnings = [
        f"{rows.sum():,} of {count:,} draws ({100 * rows.mean():.2g}%) of {', '.join(limit.parameters)} were "
        f"capped, to keep {limit.place} {limit.allowed}."
        for limit, rows in zip(limits, capped, strict=True)
        if rows.any()
    ]
    return Draws(drawn, np.asarray(capped.any(axis=0)), warnings)


def _at_limit(scenario: Scenario, limit: Limit, drawn: dict[str, Floats]) -> dict[str, Floats]:
    stated = scenario.values()

    def partway(share: Floats) -> dict[str, Floats]:
        return {name: stated[name] + share * (drawn[name] - stated[name]) for name in limit.parameters}

    possible = np.zeros(len(drawn[limit.parameters[0]]))
    for halving in range(1, _HALVINGS + 1):
        further = possible + 0.5**halving
        possible = np.where(limit.is_broken(drawn | partway(further)), possible, further)
    return partway(possible)


def square_root(block: Covariance) -> Floats:
    """A square root that a singular matrix has too. It uses the correlations, as units differ widely."""
    sd = np.sqrt(np.diag(square := block.square()))
    scale = np.where(sd > 0, sd, 1)
    spreads, axes = np.linalg.eigh(square / np.outer(scale, scale))
    return np.asarray(sd[:, None] * (axes * np.sqrt(np.maximum(spreads, 0))) @ axes.T)

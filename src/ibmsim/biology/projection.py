"""What a projection matrix implies in the long run. Columns are the stages that fish come from."""

import math
from dataclasses import dataclass

import numpy as np

from ibmsim.biology.arrays import Array, Floats
from ibmsim.biology.perron import dominant, loops, reached


@dataclass(frozen=True)
class Spectrum:
    """The vectors are NaN unless exactly one loop of stages leads."""

    growth: float
    """λ."""
    leaders: int
    """How many separate loops of stages grow at λ. There are none if λ is 0."""
    period: int
    """Above 1, the stage structure cycles with this many steps and never settles."""
    in_loop: Array
    """Which stages are in the leading loop. In an irreducible matrix, all."""
    structure: Floats
    """The stable share of each stage."""
    reproductive_value: Floats
    """Relative to the first stage that has any."""

    @property
    def sensitivity(self) -> Floats:
        return np.asarray(
            np.outer(self.reproductive_value, self.structure) / (self.reproductive_value @ self.structure)
        )


def staying_chance(hazard: float, steps: float) -> float:
    """The chance of surviving a step and staying, in a stage of fixed duration with this hazard a step.

    It is the one that keeps the survival through the whole stage.
    """
    if steps <= 1:
        return 0.0
    if hazard == 0:
        return 1 - 1 / steps
    return math.exp(-hazard) * math.expm1(-hazard * (steps - 1)) / math.expm1(-hazard * steps)


def spectrum(matrix: Floats) -> Spectrum:
    groups = loops(matrix)
    rates = [dominant(matrix[np.ix_(group, group)])[0] for group in groups]
    growth, in_loop = max(rates), np.zeros(len(matrix), bool)
    leading = [group for group, rate in zip(groups, rates, strict=True) if rate > growth * (1 - 1e-10)]
    if len(leading) != 1:
        undefined = np.full(len(matrix), np.nan)
        return Spectrum(growth, len(leading), 1, in_loop, undefined, undefined)
    in_loop[leading[0]] = True
    structure, value = _eigenvector(matrix, growth, in_loop), _eigenvector(matrix.T, growth, in_loop)
    period = _period(matrix[np.ix_(in_loop, in_loop)] > 0)
    return Spectrum(growth, 1, period, in_loop, structure / structure.sum(), value / value[value > 0][0])


def _eigenvector(matrix: Floats, growth: float, in_loop: Array) -> Floats:
    """By inverse iteration, which keeps the digits of a stage that holds one fish in a billion."""
    fed = reached(matrix.T > 0, in_loop)
    system = np.eye(fed.sum()) * (1 + 1e-12) - matrix[np.ix_(fed, fed)] / growth
    vector = in_loop.astype(float)
    for _ in range(3):
        vector[fed] = np.abs(np.linalg.solve(system, vector[fed]))
        vector /= vector.max()
    return vector


def _period(links: Array) -> int:
    """The greatest common divisor of the lengths of all cycles."""
    steps, frontier = np.full(len(links), -1), np.arange(len(links)) == 0
    while frontier.any():
        steps[frontier] = steps.max() + 1
        frontier = links[frontier].any(axis=0) & (steps < 0)
    before, after = np.nonzero(links)
    return int(np.gcd.reduce(steps[before] + 1 - steps[after]))

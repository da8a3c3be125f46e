"""What a sensitivity analysis varies: single parameters, and groups that were estimated together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError, suggest
from ibmsim.experiments.varied import bounds
from ibmsim.scenario.model import Scenario
from ibmsim.theory.draws import Draws, cap, square_root

Chosen = Mapping[str, tuple[float, float] | None]
"""Parameters by name, each perhaps with a range in place of its stated uncertainty."""


@dataclass(frozen=True)
class Factor:
    """Its parameters are `centre + root @ scores`, for independent scores with a mean of 0 and an sd of 1."""

    parameters: tuple[str, ...]
    centre: Floats
    root: Floats
    uniform: bool = False

    @property
    def name(self) -> str:
        return " + ".join(self.parameters)

    def scores(self, shares: Floats) -> Floats:
        """The scores that these shares of the distribution lie below."""
        edge = ndtr(-6)
        return np.asarray(
            (shares - 0.5) * 12**0.5 if self.uniform else ndtri(np.clip(shares, edge, 1 - edge))
        )


def chosen_parameters(scenario: Scenario, vary: Mapping[str, Any] | Sequence[str] | None) -> Chosen:
    given = (
        vary if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary or ())
    )
    given = {str(name).removeprefix("parameters."): ends for name, ends in given.items()}
    if unknown := [name for name in given if name not in scenario.parameters]:
        raise InputError(
            *(
                f"--vary {name}: is not a name in [parameters]. {suggest(name, scenario.parameters)}"
                for name in unknown
            )
        )
    return {name: None if ends is None else bounds(name, ends) for name, ends in given.items()}


def factors_of(scenario: Scenario, chosen: Chosen) -> list[Factor]:
    """Every uncertain parameter if none is chosen. Choosing one of a group brings the others."""
    uncertainty, stated = scenario.uncertainty, scenario.values()
    wanted = chosen or dict.fromkeys(uncertainty.parameters)
    factors: dict[tuple[str, ...], Factor] = {}
    problems = []
    for name, ends in wanted.items():
        block = next((block for block in uncertainty.covariance if name in block.parameters), None)
        if block and ends and len(block.parameters) > 1:
            problems.append(
                f"--vary {name}: was estimated together with others ({', '.join(block.parameters)}), so it "
                f"cannot have a range of its own. Write --vary {name} alone, to vary the group."
            )
        elif ends := ends or uncertainty.range.get(name):
            sd = (ends[1] - ends[0]) / 12**0.5
            factors[name,] = Factor((name,), np.array([sum(ends) / 2]), np.array([[sd]]), uniform=True)
        elif block:
            centre = np.array([stated[member] for member in block.parameters])
            factors[block.parameters] = Factor(block.parameters, centre, square_root(block))
        elif name in uncertainty.se:
            factors[name,] = Factor((name,), np.array([stated[name]]), np.array([[uncertainty.se[name]]]))
    if problems:
        raise InputError(*problems)
    return list(factors.values())


def columns_of(factors: Sequence[Factor]) -> list[slice]:
    """Where each factor's scores lie in a row of them all."""
    ends = np.cumsum([0, *(len(factor.parameters) for factor in factors)]).tolist()
    return [slice(ends[number], ends[number + 1]) for number in range(len(factors))]


def parameter_sets(scenario: Scenario, factors: Sequence[Factor], scores: Floats) -> Draws:
    """A set for each row of scores, capped as the bootstrap's draws are."""
    values: dict[str, Floats] = {}
    for factor, columns in zip(factors, columns_of(factors), strict=True):
        rows = factor.centre + np.einsum("sk,pk->sp", scores[:, columns], factor.root)
        values |= dict(zip(factor.parameters, rows.T, strict=True))
    return cap(scenario, values)

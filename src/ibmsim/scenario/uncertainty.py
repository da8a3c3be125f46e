"""How well the parameters are known."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.fields import Fixed, Section


class Covariance(Section):
    parameters: tuple[str, ...]
    """Parameters that were estimated together, and are drawn as a multivariate normal."""
    matrix: tuple[tuple[Fixed, ...], ...]
    """Their covariances: the whole matrix, or its lower triangle by rows."""

    def square(self) -> Floats:
        lower = np.zeros((len(self.parameters),) * 2)
        for number, row in enumerate(self.matrix):
            lower[number, : number + 1] = row[: number + 1]
        return lower + np.tril(lower, -1).T


class Uncertainty(Section):
    se: dict[str, Annotated[Fixed, Field(ge=0)]] = {}  # noqa: RUF012
    """Standard errors by parameter. Each is drawn as an independent normal."""
    range: dict[str, tuple[Fixed, Fixed]] = {}  # noqa: RUF012
    """Lowest and highest values by parameter. Each is drawn uniformly."""
    covariance: tuple[Covariance, ...] = ()
    """Blocks of correlated parameters."""

    @property
    def parameters(self) -> list[str]:
        return [*self.se, *self.range, *(name for block in self.covariance for name in block.parameters)]

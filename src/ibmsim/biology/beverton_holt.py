"""Losses under a per-fish hazard of α + βN, where N is the density of the fish that remain."""

import numpy as np
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Floats


def survival(density: ArrayLike, alpha: ArrayLike, beta: ArrayLike, days: ArrayLike = 1.0) -> Floats:
    """The share of a cohort that is left after `days`, from its starting density."""
    days = np.asarray(days, dtype=float)
    loss = np.asarray(alpha, dtype=float) * days
    with np.errstate(divide="ignore", invalid="ignore"):
        exposure = days * np.where(loss == 0, 1.0, -np.expm1(-loss) / loss)
    return np.asarray(np.exp(-loss) / (1 + np.multiply(beta, density) * exposure))

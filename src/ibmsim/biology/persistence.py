"""Whether patches, alone or together, replace themselves. In `chances`, rows are sources."""

import numpy as np
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Floats
from ibmsim.biology.perron import dominant

_MOST_GENERATIONS = 1000


def network(offspring: Floats, chances: Floats) -> tuple[float, Floats]:
    """λ_c of C_ij = offspring_i × chances_ij, and its derivative by each patch's offspring.

    λ_c is `derivatives @ offspring`.
    """
    if (chances == chances[0]).all():  # One pool of larvae.
        return float(chances[0] @ offspring), np.array(chances[0])
    value, weights = dominant(offspring[:, None] * chances)
    return value, np.divide(value * weights, offspring, out=np.zeros(len(weights)), where=offspring > 0)


def log_growth(founders: Floats, offspring: Floats, chances: Floats, first: float, last: float) -> float:
    """Of the total under that C, between two generations after the founders. They need not be whole."""
    shares, logs, chances = founders / founders.sum(), [0.0], np.ascontiguousarray(chances)
    while len(logs) <= min(last + 1, _MOST_GENERATIONS) and (born := shares * offspring @ chances).any():
        shares = born / born.sum()
        logs.append(logs[-1] + float(np.log(born.sum())))
    return float(np.diff(np.interp([first, last], np.arange(len(logs)), logs))[0])


def recruits_per_egg(pelagic_survival: ArrayLike, chances: Floats, settling: ArrayLike = 1.0) -> Floats:
    """Recruits in each patch (columns) per egg of each patch (rows).

    `settling` is the share of each patch's arrivals that become recruits of the counted sex.
    """
    return np.asarray(np.reshape(pelagic_survival, (-1, 1)) * chances * np.asarray(settling))


def patch_persistence(lep: Floats, recruits: Floats, eggs: Floats | None = None) -> dict[str, Floats]:
    """Each patch's metrics, from its eggs per recruit and `recruits_per_egg`. NaN where one is 0/0.

    `eggs` is each patch's standing production. It adds the metrics that need abundances, with
    `recruits` in the same time unit.
    """
    retention = np.diagonal(recruits).copy()
    metrics = {"local_retention": retention, "self_persistence": lep * retention}
    if eggs is None:
        return metrics
    arriving = eggs @ recruits
    return metrics | {
        "recruits": arriving,
        "self_recruitment": _ratio(eggs * retention, arriving),
        "persistence_with_immigrants": _ratio(lep * arriving, eggs),
    }


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0))

"""Selection on traits: the means of survivors and of parents, against the fish that began."""

import math
from statistics import NormalDist

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.reduction import Columns
from ibmsim.scenario.traits import RAREST
from ibmsim.tallies import FishRows

_GROUPS = ("settlers", "spawners", "parents of the eggs")
_FEWEST_FISH = 10
_normal_quantiles = np.vectorize(NormalDist().inv_cdf, otypes=[float])


class Selection:
    def __init__(self, pool: Pool) -> None:
        self.traits = list(pool.scenario.traits)
        self.columns = ("eggs", *(f"trait_{name}" for name in self.traits))
        self._start = np.array([_start_moments(pool, name) for name in self.traits]).reshape(-1, 2)
        self._sums = np.zeros((len(self.traits), len(_GROUPS), 5))
        """Of w, wx, w², w²x and w²x², for weights w and departures x from the starting mean."""

    def add(self, rows: FishRows) -> None:
        spawned = np.flatnonzero(rows["eggs"] > 0)
        eggs = rows["eggs"][spawned]
        for number, column in enumerate(self.columns[1:]):
            gaps = np.subtract(rows[column], self._start[number, 0], dtype=float)
            for group, some in enumerate((gaps, gaps[spawned])):
                total = some.sum()
                self._sums[number, group] += len(some), total, len(some), total, np.einsum("i,i", some, some)
            weighted = eggs * gaps[spawned]
            self._sums[number, 2] += (
                eggs.sum(),
                weighted.sum(),
                (eggs**2).sum(),
                (eggs * weighted).sum(),
                (weighted**2).sum(),
            )

    def table(self) -> Columns:
        rows = []
        for name, (mean, sd), groups in zip(self.traits, self._start, self._sums, strict=True):
            for group, (weight, gap, squares, cross, gap_squares) in zip(_GROUPS, groups, strict=True):
                if sd > 1e-9 * abs(mean) and weight and (fish := weight**2 / squares) >= _FEWEST_FISH:
                    shift = gap / weight
                    spread = max(gap_squares - 2 * shift * cross + shift**2 * squares, 0)
                    se = math.sqrt(spread * fish / (fish - 1)) / weight
                    rows.append((name, group, mean, mean + shift, se, shift / sd, se / sd))
        names = ("trait", "among", "start_mean", "mean", "mean_se", "shift_in_sd", "shift_in_sd_se")
        return {name: [row[number] for row in rows] for number, name in enumerate(names)}


def _start_moments(pool: Pool, name: str) -> tuple[float, float]:
    """The trait's mean and sd before any death, with the patches weighted by the fish that came to them."""
    scores = np.linspace(-6, 6, 241)[:, None]
    shares = np.clip([[NormalDist().cdf(score)] for score in scores.ravel()], RAREST, 1 - RAREST)
    values = pool.scenario.traits[name].quantile(shares, pool.patch_values, _normal_quantiles)
    weights: Floats = np.exp(-(scores**2) / 2)
    if values.shape[1] > 1:
        came = pool.total.arrivals if pool.total.arrivals.any() else pool.total.entered[:, 0]
        weights = weights * came.sum(axis=1)
    mean = float(np.average(values, weights=weights))
    return mean, math.sqrt(np.average((values - mean) ** 2, weights=weights))

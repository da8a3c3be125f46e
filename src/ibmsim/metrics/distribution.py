"""How lifetime output is spread among the settlers of the counted sex."""

import math

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.estimate import Z_95, Estimate, counted_error
from ibmsim.metrics.reduction import Columns
from ibmsim.tallies import FishRows

_BINS_IN_A_DOUBLING = 256
_SHIFT = 44
"""A positive float's leading bits are in the order of its size, so they name its bin with no logarithm."""
_QUANTILES = (0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_FEWEST_SPAWNERS = 100


class OutputSpread:
    columns = ("eggs", "breeder")

    def __init__(self) -> None:
        self.breeders = 0
        self._fish, self._eggs = np.zeros(1 << 63 - _SHIFT), np.zeros(1 << 63 - _SHIFT)

    def add(self, rows: FishRows) -> None:
        self.breeders += int(np.count_nonzero(rows["breeder"]))
        eggs = np.asarray(rows["eggs"], np.float64).compress(rows["eggs"] > 0)
        if len(eggs):
            bins = eggs.view(np.int64) >> _SHIFT
            first, stop = int(bins.min()), int(bins.max()) + 1
            self._fish[first:stop] += np.bincount(bins - first)
            self._eggs[first:stop] += np.bincount(bins - first, eggs)

    def _outputs(self) -> tuple[Floats, Floats]:
        """Each bin's mean output, from 0 upwards, and its fish."""
        some = np.flatnonzero(self._fish)
        fish = self._fish[some]
        return np.append(0, self._eggs[some] / fish), np.append(self.breeders - fish.sum(), fish)

    def variation(self) -> Estimate:
        """The coefficient of variation."""
        eggs, fish = self._outputs()
        shares = fish / self.breeders
        gaps = eggs / (shares @ eggs) - 1
        if (variance := float(shares @ gaps**2)) < 1e-12:
            return Estimate(0.0)
        influence = (gaps**2 / variance - 1) / 2 - gaps
        error = counted_error(math.sqrt(shares @ influence**2 / self.breeders), self.breeders)
        return Estimate(math.sqrt(variance), error, rough=fish[1:].sum() < _FEWEST_SPAWNERS)

    def quantiles(self) -> Columns:
        """With intervals from the order statistics."""
        eggs, fish = self._outputs()
        levels = np.array([level for level in _QUANTILES if (1 - level) * self.breeders >= 5])
        reach = Z_95 * np.sqrt(levels * (1 - levels) * self.breeders)

        def at(ranks: Floats) -> Floats:
            return eggs[np.minimum(np.searchsorted(np.cumsum(fish), np.maximum(ranks, 1)), len(eggs) - 1)]

        ranks = levels * self.breeders
        return {
            "quantile": levels,
            "eggs": at(ranks),
            "eggs_low": at(ranks - reach),
            "eggs_high": at(ranks + reach + 1),
        }

    def histogram(self) -> Columns:
        """Fish with none, and then a row for each doubling of output."""
        fish, eggs = (bins.reshape(-1, _BINS_IN_A_DOUBLING).sum(axis=1) for bins in (self._fish, self._eggs))
        some = np.flatnonzero(fish)
        rows = np.arange(some[0], some[-1] + 1)
        counts = np.append(self.breeders - fish.sum(), fish[rows])
        shares = counts / self.breeders
        return {
            "eggs_from": np.append(0, 2.0 ** (rows - 1023)),
            "eggs_to": np.append(0, 2.0 ** (rows - 1022)),
            "fish": counts.astype(np.int64),
            "share": shares,
            "share_se": np.sqrt(shares * (1 - shares) / self.breeders),
            "share_of_eggs": np.append(0, eggs[rows] / eggs.sum()),
        }

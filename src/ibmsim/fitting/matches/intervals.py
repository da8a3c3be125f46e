"""Intervals for counts that were scaled up by their sampling effort. They hold down to a count of zero."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, gammaincinv, ndtri

from ibmsim.results import Metric

Floats = NDArray[np.float64]
TAIL = 0.025


@dataclass(frozen=True)
class Ratio:
    """A scaled count over a base, each with a term for every patch, so that patches can be pooled."""

    total: Floats
    """The sum of the weights of the fish that were counted."""
    variance: Floats
    """The Poisson variance of the total, with any excess among siblings."""
    heaviest: Floats
    """The most that one more fish could have added."""
    base: Floats
    total_power: Floats
    """The power of the number of breeders in the total, and next in the base."""
    base_power: Floats
    breeders_cv2: Floats
    trials: Floats
    """The fish that were examined, where the count is a part of them. Otherwise infinite."""
    counted: Floats

    def defined(self) -> NDArray[np.bool_]:
        return np.isfinite(self.total) & np.isfinite(self.heaviest) & (self.base > 0)

    def estimate(self, patches: NDArray[np.bool_] | slice, label: str = "") -> Metric:
        """The ratio of sums over some patches, with its 95% interval."""
        part = Ratio(*(getattr(self, column.name)[patches] for column in fields(self)))
        if not len(part.total) or not part.defined().all():
            return Metric(None, label=label)
        base, total = part.base.sum(), part.total.sum()
        low, high, variance = part._count_interval()
        # The error of mark-recapture is independent of the count's, and the two add on the log scale.
        shares = part.total / total if total else part.base / base
        slopes = part.total_power * shares - part.base_power * part.base / base
        cv2 = float(slopes**2 @ part.breeders_cv2)
        if cv2:
            reach, centre = ndtri(1 - TAIL) * math.sqrt(math.log1p(cv2)), total or part.heaviest.max() / 2
            low = low and total / math.exp(math.hypot(math.log(total / low), reach))
            high = centre * math.exp(math.hypot(math.log(high / centre), reach))
        se = math.sqrt(variance + cv2 * total**2) / base
        return Metric(total / base, se or None, low / base, high / base, label=label)

    def _count_interval(self) -> tuple[float, float, float]:
        """Fay and Feuer's gamma interval, or its beta counterpart. With one weight, each is the exact one."""
        total, variance, heaviest = self.total.sum(), self.variance.sum(), self.heaviest.max()
        raised, raised_variance = total + heaviest, variance + heaviest**2
        # The share of the examined fish that were counted; 0 for a Poisson count.
        share = float(self.counted.sum() / self.trials.sum())
        low = _quantile(total, variance, share, TAIL) if total else 0.0
        raised_share = float((self.counted.sum() + 1) / self.trials.sum())
        if share == 1:
            return low, total, 0.0
        return low, _quantile(raised, raised_variance, raised_share, 1 - TAIL), variance * (1 - share)


def _quantile(total: float, variance: float, share: float, probability: float) -> float:
    """Of a weighted count, taken as the equally weighted one that has the same relative error."""
    count = total**2 / variance
    if share == 0:
        return float(gammaincinv(count, probability)) * total / count
    return float(betaincinv(count, count / share - count + 1, probability)) * total / share

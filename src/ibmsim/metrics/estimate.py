"""A simulated figure with its Monte Carlo error, and the intervals and tests that follow from it."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ibmsim.biology.arrays import Array, Floats
from ibmsim.results import Metric

Z_95 = 1.959964
ROUGH_ABOVE = 0.15
"""Beyond this relative error, a skewed mean's own error is not to be trusted."""

Source = tuple[int, ...]
"""Names an independent source of noise by the counts that came of it."""
UNSEEN: Source = (0,)
"""Fish so old that one was expected. Their number is Poisson with a mean of 1, and so has a skew of 1."""


@dataclass(frozen=True)
class Error:
    """The first-order error of a logarithm, in parts, so that figures which share noise can be combined."""

    batches: Floats = field(default_factory=lambda: np.zeros(1))
    """Each random batch's part of the deviation. They add up to 0."""
    counted: dict[Source, float] = field(default_factory=dict)
    """The signed standard deviation from each source that has no batches."""

    def __add__(self, other: Self) -> "Error":
        sources = self.counted | other.counted
        counted = {key: self.counted.get(key, 0) + other.counted.get(key, 0) for key in sources}
        return Error(self.batches + other.batches, counted)

    def __mul__(self, factor: float) -> "Error":
        return Error(self.batches * factor, {key: sd * factor for key, sd in self.counted.items()})

    @property
    def batch_variance(self) -> float:
        return float(self.batches @ self.batches) * len(self.batches) / max(len(self.batches) - 1, 1)

    @property
    def sd(self) -> float:
        return math.sqrt(self.batch_variance + sum(sd**2 for sd in self.counted.values()))


def counted_error(sd: float, *counts: float) -> Error:
    return Error(counted={tuple(int(count) for count in counts): float(sd)})


def ratio_error(above: Floats, below: Floats) -> Error:
    """Of the ratio of two totals, from each batch's part of them."""
    return Error(above / above.sum() - below / below.sum())


@dataclass(frozen=True)
class Estimate:
    """A positive figure, whose logarithm is nearly normal. With no error it is a plain count."""

    value: float | None
    error: Error | None = None
    rough: bool = False
    """Too few fish stand behind it for its error to be trusted."""
    freedom: float | None = None
    """The error's degrees of freedom, if they are not those of its batches."""

    @property
    def se(self) -> float | None:
        return None if self.value is None or self.error is None else self.value * self.error.sd

    def interval(self) -> tuple[float | None, float | None]:
        if self.value is None or self.error is None:
            return None, None
        reach, skew = self._reach(Z_95), self._skew()
        more = skew * (2 * reach**2 + 1) / 6
        ends = (-reach + min(more, 0), reach + max(more, 0))
        low, high = (self.value * math.exp(min(end * self.error.sd, 100)) for end in ends)
        return low, high

    def z(self, expected: float) -> float:
        """How far the value lies above `expected`, as the normal deviate that is equally rare."""
        assert self.value is not None
        if math.isclose(self.value, expected, rel_tol=1e-9):
            return 0.0
        sign = math.copysign(1, self.value - expected)
        if not (self.error and self.error.sd and self.value > 0 and expected > 0):
            return sign * math.inf
        t = abs(math.log(self.value / expected)) / self.error.sd
        if (skew := -sign * self._skew()) > 0:  # The inverse of the widening in `interval`.
            t = max(0.0, (math.sqrt(max(1 + 4 * skew / 3 * (t - skew / 6), 0)) - 1) * 1.5 / skew)
        return float(normal_deviate(sign * t, self._freedom()))

    def metric(self, label: str, analytic: float | None) -> Metric:
        return Metric(self.value, self.se, *self.interval(), analytic=analytic, label=label)

    def pseudo_values(self, count: int) -> Floats:
        """Values whose mean and standard error are this figure's. Equal counts give two runs equal noise.

        A figure with batches has a value for each, and any other has `count`.
        """
        assert self.value is not None
        if not (self.error and self.se):
            return np.full(count, float(self.value))
        count = len(self.error.batches) if len(self.error.batches) > 1 else count
        parts = self.error.batches + np.zeros(count)
        for source, sd in self.error.counted.items():
            noise = np.random.default_rng(source).standard_normal(count)
            parts += sd * (noise - noise.mean()) / np.linalg.norm(noise - noise.mean())
        return np.asarray(self.value + parts * self.se * math.sqrt(count) / parts.std(ddof=1))

    def _freedom(self) -> float:
        batches = len(self.error.batches) if self.error else 1
        return self.freedom or (batches - 1 if batches > 1 else 1e9)

    def _reach(self, z: float) -> float:
        """The inverse of `normal_deviate`."""
        df = self._freedom()
        return math.sqrt(df * math.expm1((z * (8 * df + 3) / (8 * df + 1)) ** 2 / df))

    def _skew(self) -> float:
        """What the batches and the unseen fish give beyond the skew that taking the logarithm allows for."""
        if not (self.error and (sd := self.error.sd)):
            return 0.0
        skew = float(((np.append(self.error.batches, self.error.counted.get(UNSEEN, 0)) / sd) ** 3).sum())
        return skew if skew < 0 else max(skew - 1.5 * sd, 0.0)


@dataclass(frozen=True)
class Share(Estimate):
    """A proportion. It keeps an interval when none, or all, came through."""

    tried: float = 0

    def interval(self) -> tuple[float | None, float | None]:
        if self.value is None:
            return None, None
        low, high = wilson(np.array(self.value), np.array(self._trials()), self._reach(Z_95))
        return float(low), float(high)

    def z(self, expected: float) -> float:
        """The signed root of the binomial likelihood ratio, which holds for rare events too."""
        assert self.value is not None
        trials, gap = self._trials(), self.value - expected
        gap = math.copysign(max(abs(gap) - 0.5 / trials, 0), gap)
        if not 0 < expected < 1:
            return math.copysign(math.inf, gap) if abs(gap) > 1e-12 else 0.0
        deviance = 2 * trials * (_divergence(expected, gap) + _divergence(1 - expected, -gap))
        return float(normal_deviate(math.copysign(math.sqrt(max(deviance, 0)), gap), self._freedom()))

    def _trials(self) -> float:
        """As many independent trials as would give this error."""
        return (
            self.value * (1 - self.value) / self.se**2
            if self.value and self.se and self.value < 1
            else self.tried
        )


def _divergence(expected: float, gap: float) -> float:
    ratio = gap / expected
    return expected * (
        ratio**2 / 2 if abs(ratio) < 1e-5 else (1 + ratio) * math.log(max(1 + ratio, 1e-300)) - ratio
    )


def binomial(successes: float, tried: float) -> Share:
    if not tried:
        return Share(None)
    sd = math.sqrt((tried - successes) / tried / successes) if successes else 0.0
    return Share(successes / tried, counted_error(sd, successes, tried), tried=float(tried))


def normal_deviate(t: Floats | float, freedom: float) -> Floats:
    """As rare as Student's t, by Wallace's formula. With few degrees of freedom it errs towards 0."""
    return np.asarray(
        np.sign(t) * (8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t**2 / freedom))
    )


def wilson(share: Floats, trials: Floats, reach: float = Z_95) -> tuple[Floats, Floats]:
    """Wilson's interval for a proportion. Without trials there is none."""
    pull = quotient(reach**2, trials)
    high = (share + pull / 2 + np.sqrt(pull * share * (1 - share) + pull**2 / 4)) / (1 + pull)
    return share**2 / ((1 + pull) * high), np.minimum(high, 1)


def quotient(above: Array | float, below: Array | float, otherwise: float = math.nan) -> Floats:
    """A division that gives `otherwise` where there is nothing to divide by."""
    blank = np.full(np.broadcast(above, below).shape, otherwise, float)
    return np.asarray(np.divide(above, below, out=blank, where=np.not_equal(below, 0)))

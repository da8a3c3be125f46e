"""Growth curves. Each is linear in some power of length, which is what makes them cheap to follow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Floats


def linear_size(length: ArrayLike, power: ArrayLike) -> Floats:
    """Length to a power, where the power 0 stands for the logarithm."""
    if np.ndim(power) == 0 and power == 0:
        return np.asarray(np.log(length))
    return np.asarray(np.power(length, power), dtype=float)


def length_of(size: ArrayLike, power: ArrayLike) -> Floats:
    """The inverse of `linear_size`."""
    if np.ndim(power) == 0 and power == 0:
        return np.asarray(np.exp(size))
    return np.asarray(np.power(size, np.divide(1, power)), dtype=float)


def _effective_days(decay: ArrayLike, days: ArrayLike) -> Floats:
    """(1 − e^(−decay × days)) / decay, and its limit where there is no decay."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(decay, 0), days, -np.expm1(-np.multiply(decay, days)) / decay)


class Curve(NamedTuple):
    """Growth at d(size)/dt = drift − decay × size, in `linear_size`. The fields may vary among fish."""

    power: Floats
    decay: Floats
    drift: Floats

    def length_after(self, length: ArrayLike, days: ArrayLike) -> Floats:
        size = linear_size(length, self.power)
        gain = (self.drift - self.decay * size) * _effective_days(self.decay, days)
        return length_of(size + gain, self.power)

    def days_to_reach(self, length: ArrayLike, target: ArrayLike) -> Floats:
        """0 for a fish that is already as long as `target`, and infinity for one that never will be."""
        size = linear_size(length, self.power)
        with np.errstate(divide="ignore", invalid="ignore"):
            at_first_speed = (linear_size(target, self.power) - size) / (self.drift - self.decay * size)
            days = np.where(
                self.decay == 0, at_first_speed, -np.log1p(-self.decay * at_first_speed) / self.decay
            )
        return np.where(np.greater_equal(length, target), 0.0, np.where(days > 0, days, np.inf))

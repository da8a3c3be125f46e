"""Fisher scoring within bounds, for sums of squares and deviances alike.

SciPy's bounded solvers only approach a bound, whereas β = 0 is an answer here, and a fit with profile
intervals needs some hundred warm starts, for which their cost per call is too high.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmsim.biology.arrays import Floats

MOST_STEPS = 200
LEAST_DAMPING = 1e-12
MOST_DAMPING = 1e8


class Misfit(NamedTuple):
    """A deviance, whose gradient is 2 J'r and whose expected curvature is 2 J'J."""

    deviance: float
    residuals: Floats
    jacobian: Floats


def squares(residuals: Floats, jacobian: Floats) -> Misfit:
    return Misfit(float(residuals @ residuals), residuals, jacobian)


def combined(parts: Sequence[Misfit]) -> Misfit:
    deviances, residuals, jacobians = zip(*parts, strict=True)
    return Misfit(sum(deviances), np.concatenate(residuals), np.vstack(jacobians))


class Solution(NamedTuple):
    point: Floats
    misfit: Misfit


@dataclass(frozen=True)
class Problem:
    """A misfit to minimise. A parameter whose two bounds are equal is held fixed."""

    misfit: Callable[[Floats], Misfit]
    lower: Floats
    upper: Floats

    def interior(self, point: Floats) -> NDArray[np.bool_]:
        return (point > self.lower) & (point < self.upper)

    def solve(self, start: Floats, enough: float = 0.0) -> Solution:
        """The minimum downhill of `start`. It stops when a step would gain less than `enough`."""
        with np.errstate(all="ignore"):  # A trial step may overflow: it is then refused.
            point = np.clip(start, self.lower, self.upper)
            best, damping = Solution(point, self.misfit(point)), 1e-4
            for _ in range(MOST_STEPS if np.isfinite(best.misfit.deviance) else 0):
                better, damping = self._improve(best, damping, enough + 1e-12 * best.misfit.deviance)
                if better is None:
                    break
                best = better
        return best

    def best_of(self, starts: Sequence[Floats], enough: float = 0.0) -> Solution:
        return min((self.solve(start, enough) for start in starts), key=_deviance)

    def _improve(self, current: Solution, damping: float, enough: float) -> tuple[Solution | None, float]:
        point, (deviance, residuals, jacobian) = current
        slope = residuals @ jacobian
        free = ((slope < 0) & (point < self.upper)) | ((slope > 0) & (point > self.lower))
        columns, size = _unit_columns(jacobian[:, free])
        curvature, slope = columns.T @ columns, slope[free] / size
        room = (self.lower - point)[free] * size, (self.upper - point)[free] * size
        while damping < MOST_DAMPING:
            step = _bounded_step(curvature + damping * np.eye(len(size)), slope, *room)
            promised = -step @ (2 * slope + curvature @ step)
            trial = point.copy()
            trial[free] = np.where(step == room[0], self.lower[free], point[free] + step / size)
            trial = np.clip(trial, self.lower, self.upper)
            found = self._along(current, trial, descent=float(-2 * step @ slope))
            gain = deviance - found.misfit.deviance
            if gain > 0 and (gain > enough or damping > 1e-6):
                return found, max(damping / 10 if gain > promised / 4 else damping * 4, LEAST_DAMPING)
            if 0 <= promised <= enough:
                break
            damping = max(damping * 10, 1e-7)
        return None, damping

    def _along(self, current: Solution, trial: Floats, descent: float) -> Solution:
        """The trial point, or the bottom of a parabola towards it where the full step overshoots."""
        full = Solution(trial, self.misfit(trial))
        gain = current.misfit.deviance - full.misfit.deviance
        if not -4 * descent < gain < descent / 3:
            return full
        point = current.point + (trial - current.point) * descent / (2 * (descent - gain))
        return min(full, Solution(point, self.misfit(point)), key=_deviance)


def _deviance(solution: Solution) -> float:
    return np.inf if np.isnan(solution.misfit.deviance) else solution.misfit.deviance


def _unit_columns(jacobian: Floats) -> tuple[Floats, Floats]:
    """Columns of length one, so that nothing depends on the units of the parameters."""
    size = np.linalg.norm(jacobian, axis=0)
    size[size == 0] = 1.0
    return jacobian / size, size


def _bounded_step(curvature: Floats, slope: Floats, least: Floats, most: Floats) -> Floats:
    """Newton's step. Parameters that it takes past a bound stop there, and the others step again."""
    step = np.linalg.solve(curvature, -slope)
    moving = np.ones(len(step), dtype=bool)
    while (past := (step < least) | (step > most)).any():
        step = np.clip(step, least, most)
        moving &= ~past
        pull = slope[moving] + curvature[np.ix_(moving, ~moving)] @ step[~moving]
        step[moving] = np.linalg.solve(curvature[np.ix_(moving, moving)], -pull)
    return np.asarray(step, dtype=float)


def covariance(jacobian: Floats) -> Floats:
    """The inverse of J'J. It is huge, but finite, along a direction that the data do not determine."""
    columns, size = _unit_columns(jacobian)
    inverse = np.linalg.inv(columns.T @ columns + LEAST_DAMPING * np.eye(len(size)))
    return np.asarray(inverse / np.outer(size, size))

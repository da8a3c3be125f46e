"""Profile intervals for any smooth function of the parameters. They hold where a parameter is at a bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ibmsim.biology.arrays import Floats
from ibmsim.fitting.bottleneck.solver import Misfit, Problem, Solution, combined, covariance, squares

MOST_TRIALS = 30
STIFFNESS = 4.0
"""How much harder the spring pulls than the data do, on the scale of a standard error."""
OVERSHOOT = 1 + STIFFNESS**-2
"""Anchored this far out, the spring comes to rest at the end of an ordinary interval."""


@dataclass(frozen=True)
class Quantity:
    """A figure to report: its value and gradient at a point, and the range that it can take."""

    at: Callable[[Floats], tuple[float, Floats]]
    least: float = 0.0
    most: float = math.inf
    typical: float = 1.0
    """A large value of it. An end that runs off to 1,000 times this is unbounded."""


@dataclass(frozen=True)
class Noise:
    """The rise in deviance that one standard error makes, and how well that is known."""

    variance: float = 1.0
    df: float = math.inf

    @property
    def critical(self) -> float:
        return float(stdtrit(min(self.df, 1e9), 0.975))


@dataclass(frozen=True)
class Profile:
    """The surroundings of a best fit."""

    problem: Problem
    best: Solution
    noise: Noise

    def standard_error(self, quantity: Quantity) -> float:
        """From the curvature at the best fit, as though there were no bounds."""
        free = self.problem.lower < self.problem.upper
        gradient = quantity.at(self.best.point)[1][free]
        variance = float(gradient @ covariance(self.best.misfit.jacobian[:, free]) @ gradient)
        return math.sqrt(max(variance, 0.0) * self.noise.variance)

    def interval(self, quantity: Quantity) -> tuple[float, float]:
        """The 95% interval. An end that the data do not bound is the end of the quantity's range."""
        value = quantity.at(self.best.point)[0]
        reach = min(self.noise.critical * self.standard_error(quantity), abs(value) + quantity.typical / 4)
        reach = max(reach, 1e-12 * quantity.typical)
        return self._end(quantity, value, -reach), self._end(quantity, value, reach)

    def _end(self, quantity: Quantity, value: float, reach: float) -> float:
        """Move out from the estimate by `reach` at first, until the fit is significantly worse."""
        limit = quantity.most if reach > 0 else quantity.least
        side, room, far = math.copysign(1, reach), abs(limit - value), 1e3 * (abs(value) + quantity.typical)
        critical, pull = self.noise.critical, abs(reach)
        inside, outside = _Trial(0.0, 0.0, 0.0, self.best.point), None
        for _ in range(MOST_TRIALS if room > 0 else 0):
            span = min(pull, room)
            point, rise = self._refit(quantity, value + side * pull * OVERSHOOT, span, inside.point)
            trial = _Trial(pull, side * (quantity.at(point)[0] - value), rise, point)
            if abs(rise - critical) < 0.005 * critical:
                return value + side * min(room, trial.distance * critical / rise)
            if rise > critical:
                outside = trial
            elif trial.distance > min(room * (1 - 1e-4), far):
                return limit
            elif trial.distance < span / 2 and inside.pull == 0 and outside is None:
                pull = span / 8  # The data held the quantity back: a shorter spring is a stiffer one.
                continue
            else:
                inside = trial
            pull = _next_pull(inside, outside, critical)
        return limit if outside is None else value + side * min(room, max(inside.distance, outside.distance))

    def _refit(self, quantity: Quantity, anchor: float, span: float, start: Floats) -> tuple[Floats, float]:
        """Refit with a spring that draws the quantity to `anchor`. Wherever it rests lies on the profile."""
        stiffness = STIFFNESS * self.noise.critical * math.sqrt(self.noise.variance) / span

        def with_spring(point: Floats) -> Misfit:
            found, gradient = quantity.at(point)
            stretch = squares(np.array([stiffness * (found - anchor)]), stiffness * gradient[None])
            return combined([self.problem.misfit(point), stretch])

        point, misfit = replace(self.problem, misfit=with_spring).solve(start, 1e-3 * self.noise.variance)
        rise = misfit.deviance - misfit.residuals[-1] ** 2 - self.best.misfit.deviance
        return point, math.sqrt(max(rise, 0.0) / self.noise.variance)


class _Trial(NamedTuple):
    pull: float
    distance: float
    rise: float
    """The root of the rise in deviance, which is nearly proportional to the distance."""
    point: Floats


def _next_pull(inside: _Trial, outside: _Trial | None, critical: float) -> float:
    if outside is None:
        return inside.pull * min(3.0, 1.02 * critical / max(inside.rise, 1e-9))
    share = (critical - inside.rise) / (outside.rise - inside.rise)
    return inside.pull + min(max(share, 0.1), 0.95) * (outside.pull - inside.pull)

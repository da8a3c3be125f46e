"""One Beverton-Holt curve, fitted to cohorts that were each counted twice."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import xlogy

from ibmsim.biology.arrays import Floats
from ibmsim.fitting.bottleneck.model import exposure
from ibmsim.fitting.bottleneck.profile import Noise, Profile, Quantity
from ibmsim.fitting.bottleneck.solver import Misfit, Problem, squares
from ibmsim.results import Metric

FEWEST_COHORTS = 3
STARTS = 5


@dataclass(frozen=True)
class Cohorts:
    """A point is α and the hazard at the highest density, so that a bound can keep survival below 1."""

    initial: Floats
    final: Floats
    days: Floats
    area: Floats
    likelihood: bool

    @property
    def density(self) -> Floats:
        return self.initial / self.area

    def why_unfit(self) -> str | None:
        """The reason that these cohorts cannot give both rates."""
        if len(self.initial) < FEWEST_COHORTS:
            return (
                f"too few cohorts with fish at the start: {len(self.initial)} of the {FEWEST_COHORTS} needed"
            )
        if not self.final.any():
            return "no fish survived, so the rates have no upper limit"
        if np.ptp(self.density) <= 1e-9 * self.density.max() and np.ptp(self.days) == 0:
            return (
                "every cohort has the same initial density and days, so alpha and beta cannot be told apart"
            )
        if self.likelihood and (self.final > self.initial).any():
            return "a cohort ends with more fish than it began with, which needs --method least-squares"
        return None

    def survival(self, point: Floats) -> tuple[Floats, Floats]:
        """Each cohort's survival and its Jacobian. It is NaN where a negative β makes it infinite."""
        alpha, excess = point[0], point[1] - point[0]
        relative = self.density / self.density.max()
        time, time_slope = exposure(alpha, self.days)
        divisor = 1 + excess * relative * time
        share = np.exp(-alpha * self.days) / np.where(divisor > 0, divisor, np.nan)
        by_alpha = self.days + relative * (excess * time_slope - time) / divisor
        return share, -share[:, None] * np.column_stack([by_alpha, relative * time / divisor])

    def misfit(self, point: Floats) -> Misfit:
        share, jacobian = self.survival(point)
        if not self.likelihood:
            weight = self.density / (self.final / self.area).max()
            return squares(weight * (share - self.final / self.initial), weight[:, None] * jacobian)
        share = np.clip(share, 1e-300, 1 - 1e-12)
        alive, dead = self.initial * share, self.initial - self.final
        deviance = xlogy(self.final, self.final / alive) + xlogy(dead, dead / (self.initial - alive))
        spread = np.sqrt(alive * (1 - share))
        weight = self.initial / spread
        return Misfit(2 * float(deviance.sum()), (alive - self.final) / spread, weight[:, None] * jacobian)


@dataclass(frozen=True)
class Curve:
    alpha: Metric
    beta: Metric
    overdispersion: float | None
    """Pearson's statistic over its degrees of freedom, under the likelihood."""
    survival: Floats


def fit_curve(cohorts: Cohorts) -> Curve:
    pace, highest = 1 / float(np.median(cohorts.days)), float(cohorts.density.max())
    problem = Problem(
        cohorts.misfit, np.array([0.0, 0.0 if cohorts.likelihood else -np.inf]), np.full(2, np.inf)
    )
    grid = pace * np.array(list(product([0, 0.1, 0.4, 1, 2, 4, 8], [0.01, 0.3, 1, 3, 10, 100, 1000])))
    with np.errstate(all="ignore"):
        order = np.argsort([cohorts.misfit(point).deviance for point in grid])
    best = problem.best_of(list(grid[order[:STARTS]]), 1e-20)
    df = len(cohorts.initial) - 2
    scatter = float(best.misfit.residuals @ best.misfit.residuals) / df
    if not cohorts.likelihood:
        noise = Noise(max(scatter, 1e-14), df)
    else:
        noise = Noise(scatter, df) if scatter > 1 else Noise()
    profile = Profile(problem, best, noise)
    alpha = _metric(profile, np.array([1.0, 0.0]), 0.0, pace)
    beta = _metric(profile, np.array([-1.0, 1.0]) / highest, -math.inf, pace / highest)
    return Curve(alpha, beta, scatter if cohorts.likelihood else None, cohorts.survival(best.point)[0])


def _metric(profile: Profile, weights: Floats, least: float, typical: float) -> Metric:
    """A rate that is a weighted sum of the point. On its bound a standard error would mislead."""
    quantity = Quantity(lambda point: (float(weights @ point), weights), least, typical=typical)
    value, (low, high) = quantity.at(profile.best.point)[0], profile.interval(quantity)
    return Metric(value, profile.standard_error(quantity) if value > least else None, low, high)

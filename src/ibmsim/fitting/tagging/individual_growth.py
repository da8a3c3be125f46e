"""Growth when each fish has its own asymptotic length and every length is measured with error.

As in Laslett, Eveson and Polacheck's model, a fish's unknown age at tagging is independent of its L_inf.
Age is expressed as the share of L_inf that the average fish has reached by then. Its distribution is
free: a mixture of narrow normals. Within each, length is taken as linear in the share and in L_inf, which
leaves every integral in closed form.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import boxcox

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.fitting.tagging.estimate import NOT_CONVERGED, Estimate, derivatives, maximise, propagate
from ibmsim.fitting.tagging.increments import POWERS, UNDETERMINED, Curve, estimate_increments, is_determined

PROGRESS = np.append([-0.3, -0.2, -0.1, -0.03], (1 - np.cos(np.linspace(0, np.pi, 22))) / 2)
"""The components, from settlement (0) to L_inf (1). Recruits and old fish crowd the ends, which are finer.
The negative ones are for small recruits, in shares of the length at settlement."""
PRIOR_FISH = 0.02
"""Added to each component, which keeps the likelihood smooth where a weight nears zero."""
LEAST_ERROR = 1e-3
"""As a share of a typical length. It covers the straightening when lengths are exact."""


@dataclass(frozen=True)
class Trajectories:
    """Each fish's expected curve given its measurements, so that regressions on it are not diluted."""

    max_length: Floats
    first_length: Floats
    first_day: Floats
    rate: float
    power: float

    def length(self, fish: Ints, day: Floats) -> Floats:
        """Lengths on any days from first capture on. Earlier days get the length at first capture."""
        curve = Curve(self.max_length[fish], self.rate, self.power)
        return curve.advance(self.first_length[fish], np.maximum(day - self.first_day[fish], 0))


@dataclass(frozen=True)
class IndividualFit:
    """`estimate` holds L_inf, k and, for Richards growth, n; `spread` holds L_inf_sd and length_error."""

    estimate: Estimate
    spread: Estimate
    singular: bool
    """Whether the variation in L_inf is estimated as none."""
    trajectories: Trajectories
    log_likelihood: float


def estimate_individual_growth(
    fish: Ints, day: Floats, length: Floats, *, start_length: float, form: str = "richards"
) -> IndividualFit:
    """Fit every measurement, sorted by fish and day. `fish` runs from 0 without gaps.

    `start_length` is the length at settlement, which all fish share whatever their L_inf.
    Include the fish that were measured only once: they show which sizes were tagged.
    """
    again = np.flatnonzero(np.diff(fish) == 0)
    rough = estimate_increments(length[again], length[again + 1], np.diff(day)[again], form=form)
    scale = float(np.quantile(length, 0.95))
    if rough.estimate.fault:
        rate, power = 0.5 / float(np.diff(day)[again].max()), 1.0
    else:
        scale, rate, power = rough.estimate["L_inf"], rough.curve.rate, rough.curve.power
    model = _Mixture(fish, day, length / scale, start_length / scale, POWERS[form])
    start = [0.0, np.log(rate), 0.5, np.log(max(0.7 * rough.residual_sd / scale, LEAST_ERROR))]
    peak = maximise(model.likelihood, np.array(start + [power] * (POWERS[form] is None)), tolerance=1e-3)

    def natural(x: Floats) -> Floats:
        mean, rate, sd, error, power = model.unpack(x)
        return np.array(
            [scale * mean, rate, *([-1 / power] if len(x) > 4 else []), scale * sd, scale * error]
        )

    values, covariance = propagate(natural, peak.at, peak.covariance)
    fault = None if peak.converged else NOT_CONVERGED
    mean, rate, sd, _, power = model.unpack(peak.at)
    max_length, first_length = model.expected_fish(peak.at)
    if max_length.min() <= 0 or not is_determined(values, covariance, np.inf):
        fault = UNDETERMINED
    return IndividualFit(
        Estimate(("L_inf", "k", "n")[: len(values) - 2], values[:-2], covariance[:-2, :-2], fault),
        Estimate(("L_inf_sd", "length_error"), values[-2:], covariance[-2:, -2:], fault),
        sd < 1e-3 * mean,
        Trajectories(scale * max_length, scale * first_length, day[model.starts], rate, power),
        peak.log_likelihood - len(length) * float(np.log(scale * np.sqrt(2 * np.pi))),
    )


class _Mixture:
    """The likelihood, with the components' weights profiled out. Arrays are fish × components."""

    def __init__(
        self, fish: Ints, day: Floats, length: Floats, start_length: float, power: float | None
    ) -> None:
        self.starts = np.flatnonzero(np.diff(fish, prepend=-1))
        self.start_length, self.power = start_length, power
        times, time_of = np.unique(day - day[self.starts][fish], return_inverse=True)
        self.times = times[:, None]
        self.visits = csr_array((np.ones(len(fish)), (fish, time_of)))
        self.lengths = csr_array((length, (fish, time_of)))
        self.counts, self.squares = np.bincount(fish)[:, None], np.bincount(fish, length**2)[:, None]
        self.weights = np.full(len(PROGRESS), 1 / len(PROGRESS))
        self.sums = lru_cache(maxsize=3)(self._sums)

    def unpack(self, x: Floats) -> tuple[float, float, float, float, float]:
        """The mean L_inf, the rate, the sd of L_inf, the measuring error and the power."""
        mean, error = np.exp(x[0]), np.hypot(np.exp(x[3]), LEAST_ERROR)
        return mean, np.exp(x[1]), mean * abs(x[2]) / 10, error, x[4] if self.power is None else self.power

    def likelihood(self, x: Floats) -> tuple[float, Floats]:
        value, membership = self._membership(x)
        # At the best weights their own change adds nothing to the slope.
        return value, derivatives(lambda near: float(np.vdot(membership, self._solve(near)[0])), x)

    def expected_fish(self, x: Floats) -> tuple[Floats, Floats]:
        """Each fish's asymptotic length and true length at first capture."""
        mean, rate, sd, _, power = self.unpack(x)
        membership, (_, size, age) = self._membership(x)[1], self._solve(x)
        length, by_size, by_age = self._curves(mean, rate, power, np.zeros(1))
        first_length = length + sd * size * by_size + age * by_age
        return mean + sd * (membership * size).sum(axis=1), (membership * first_length).sum(axis=1)

    def _curves(self, mean: float, rate: float, power: float, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The average fish's lengths, their slope on L_inf, and their change across one sd of a component."""
        start = self.start_length / mean
        shares = start + PROGRESS * np.where(PROGRESS < 0, start, 1 - start)
        later = Curve(1.0, rate, power).advance(shares, times)
        by_share = np.exp(-rate * times) * (shares / later) ** (power - 1)
        inherited = shares * (start / shares) ** power * boxcox(shares, power) / boxcox(start, power)
        by_size = later - np.minimum(inherited, shares) * by_share
        return mean * later, by_size, mean * 0.6 * np.gradient(shares) * by_share

    def _sums(self, mean: float, rate: float, power: float) -> tuple[Floats, ...]:
        """Each fish's sums of products of its residuals r and slopes s and a: rr, rs, ra, ss, sa, aa."""
        f, s, a = self._curves(mean, rate, power, self.times)
        visits, lengths = self.visits, self.lengths
        return (
            self.squares - 2 * (lengths @ f) + visits @ (f * f),
            *(lengths @ slope - visits @ (f * slope) for slope in (s, a)),
            *(visits @ product for product in (s * s, s * a, a * a)),
        )

    def _solve(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The log density, and the expected z-scores of L_inf and of age within the component."""
        mean, rate, sd, error, power = self.unpack(x)
        rr, rs, ra, ss, sa, aa = self.sums(mean, rate, power)
        noise, rs, sa = error**2, sd * rs, sd * sa
        ss, aa = noise + sd**2 * ss, noise + aa
        determinant = ss * aa - sa * sa
        size, age = (aa * rs - sa * ra) / determinant, (ss * ra - sa * rs) / determinant
        misfit = (rr - size * rs - age * ra) / noise
        return -(misfit + np.log(determinant) + (self.counts - 2) * np.log(noise)) / 2, size, age

    def _membership(self, x: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and each fish's chance of belonging to each component."""
        log_density = self._solve(x)[0]
        if not np.isfinite(log_density).all():
            return -np.inf, np.zeros_like(log_density)
        largest = log_density.max(axis=1)
        density = np.exp(np.maximum(log_density - largest[:, None], -200))
        self.weights = _best_weights(density, self.weights)
        mixed = density @ self.weights
        value = (largest + np.log(mixed)).sum() + PRIOR_FISH * np.log(len(PROGRESS) * self.weights).sum()
        return float(value), self.weights * density / mixed[:, None]


def _best_weights(density: Floats, weights: Floats) -> Floats:
    """Newton's method on relative changes, each step after one of EM. The problem is concave."""
    total = len(density) + PRIOR_FISH * len(weights)
    for _ in range(100):
        weights = (weights * ((1 / (density @ weights)) @ density) + PRIOR_FISH) / total
        membership = weights * density / (density @ weights)[:, None]
        slope = membership.sum(axis=0) + PRIOR_FISH - total * weights
        change = np.linalg.solve(membership.T @ membership + PRIOR_FISH * np.eye(len(weights)), slope)
        weights = weights * (1 + change / max(1, -change.min() / 0.9))
        weights /= weights.sum()
        if slope @ change < 1e-10:
            break
    return weights

"""Growth when each fish has its own asymptotic length and every length is measured with error.

As in Laslett, Eveson and Polacheck's model, a fish's unknown age at tagging is independent of its L_inf,
unless a hazard says which fish live to each age.
Age is expressed as the share of L_inf that the average fish has reached by then. Its distribution is
free: a mixture of narrow normals. Within each, length is taken as linear in the share and in L_inf, which
leaves every integral in closed form.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import boxcox

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.fitting.tagging.estimate import NOT_CONVERGED, Estimate, derivatives, maximise, propagate
from ibmsim.fitting.tagging.increments import POWERS, UNDETERMINED, Curve, estimate_increments, is_determined
from ibmsim.fitting.tagging.survivors import Hazard, survivors

PROGRESS = np.append([-0.3, -0.2, -0.1, -0.03], (1 - np.cos(np.linspace(0, np.pi, 22))) / 2)
"""The components, from settlement (0) to L_inf (1). Recruits and old fish crowd the ends, which are finer.
The negative ones are for small recruits, in shares of the length at settlement."""
PRIOR_FISH = 0.02
"""Added to each component, which keeps the likelihood smooth where a weight nears zero."""
LEAST_ERROR = 1e-3
"""As a share of a typical length. It covers the straightening when lengths are exact."""
FISH_AT_ONCE = 512
"""Their arrays stay in the processor's cache, so that time grows in step with the fish."""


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
    fish: Ints,
    day: Floats,
    length: Floats,
    *,
    start_length: float,
    form: str = "richards",
    hazard: Hazard | None = None,
) -> IndividualFit:
    """Fit every measurement, sorted by fish and day. `fish` runs from 0 without gaps.

    `start_length` is the length at settlement, which all fish share whatever their L_inf.
    Include the fish that were measured only once: they show which sizes were tagged.
    With a `hazard`, L_inf and its sd are those of settlers, though only survivors were tagged.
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
    if hazard and peak.converged:
        model.select(peak.at, lambda lengths: hazard(scale * lengths))
        peak = maximise(model.likelihood, peak.at, tolerance=1e-3)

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


class _Solved(NamedTuple):
    """Given each component: z-scores of L_inf (size) and of age within it, and their mean products."""

    log_density: Floats
    misfit: Floats
    size: Floats
    age: Floats
    size_size: Floats
    size_age: Floats
    age_age: Floats


class _Block:
    """The measurements of some fish. Arrays are fish × components, and curves are times × components."""

    def __init__(self, fish: Ints, time: Ints, length: Floats, times: int) -> None:
        fish = fish - fish[0]
        self.visits, self.lengths = (
            csr_array((each, (fish, time)), (fish[-1] + 1, times)) for each in (np.ones(len(fish)), length)
        )
        self.counts, self.squares = np.bincount(fish)[:, None], np.bincount(fish, length**2)[:, None]

    def solve(self, curves: Floats, noise: float) -> _Solved:
        """From each fish's sums of products of its residuals r and the slopes s and a."""
        (f, s, a), visits, lengths = curves, self.visits, self.lengths
        rr = self.squares - 2 * (lengths @ f) + visits @ (f * f)
        rs, ra = (lengths @ slope - visits @ (f * slope) for slope in (s, a))
        ss, sa, aa = noise + visits @ (s * s), visits @ (s * a), noise + visits @ (a * a)
        determinant = ss * aa - sa * sa
        size, age = (aa * rs - sa * ra) / determinant, (ss * ra - sa * rs) / determinant
        misfit, doubt = (rr - size * rs - age * ra) / noise, noise / determinant
        log_density = -(misfit + np.log(determinant) + (self.counts - 2) * np.log(noise)) / 2
        products = size * size + doubt * aa, size * age - doubt * sa, age * age + doubt * ss
        return _Solved(log_density, misfit, size, age, *products)

    def slopes(self, curves: Floats, noise: float, solved: _Solved, chance: Floats) -> tuple[Floats, float]:
        """Of the log-likelihood, on the curves and on the log of the error, by Fisher's identity."""
        _, misfit, size, age, size_size, size_age, age_age = solved
        first = [chance, chance * size, chance * age]
        one, s, a, ss, sa, aa = (
            self.visits.T @ each for each in (*first, chance * size_size, chance * size_age, chance * age_age)
        )
        expected = np.einsum("ijtc,jtc->itc", np.array([[one, s, a], [s, ss, sa], [a, sa, aa]]), curves)
        by_curves = (np.array([self.lengths.T @ each for each in first]) - expected) / noise
        return by_curves, float(np.vdot(chance, misfit - size_size - age_age + 2) - self.counts.sum())


class _Mixture:
    """The likelihood, with the components' weights profiled out."""

    def __init__(
        self, fish: Ints, day: Floats, length: Floats, start_length: float, power: float | None
    ) -> None:
        self.starts = np.flatnonzero(np.diff(fish, prepend=-1))
        self.start_length, self.power = start_length, power
        times, time_of = np.unique(day - day[self.starts][fish], return_inverse=True)
        self.times = times[:, None]
        size = max(FISH_AT_ONCE, len(times))
        parts = (np.split(each, self.starts[size::size]) for each in (fish, time_of, length))
        self.blocks = [_Block(f, t, x, len(times)) for f, t, x in zip(*parts, strict=True)]
        self.weights = np.full(len(PROGRESS), 1 / len(PROGRESS))
        self.shift, self.stretch = np.zeros(len(PROGRESS)), np.ones(len(PROGRESS))

    def select(self, x: Floats, hazard: Hazard) -> None:
        """Give each component the L_inf of the fish that live to its age, if growth is about `x`."""
        mean, rate, sd, _, power = self.unpack(x)
        average = Curve(mean, rate, power)
        self.shift, self.stretch = survivors(hazard, average, sd, self.start_length, self._shares(mean))

    def unpack(self, x: Floats) -> tuple[float, float, float, float, float]:
        """The mean L_inf, the rate, the sd of L_inf, the measuring error and the power."""
        mean, error = np.exp(x[0]), np.hypot(np.exp(x[3]), LEAST_ERROR)
        return mean, np.exp(x[1]), mean * abs(x[2]) / 10, error, x[4] if self.power is None else self.power

    def likelihood(self, x: Floats) -> tuple[float, Floats]:
        curves, error = self._curves(x, self.times), self.unpack(x)[3]
        value, solved, chances = self._solve(curves, error)
        # At the best weights their own change adds nothing to the slope.
        each_block = zip(self.blocks, solved, chances, strict=True)
        slopes = [block.slopes(curves, error**2, found, chance) for block, found, chance in each_block]
        by_curves, by_error = map(sum, zip(*slopes, strict=True))

        def tangent(near: Floats) -> float:
            moved = np.vdot(by_curves, self._curves(near, self.times) - curves)
            return float(moved + by_error * np.log(self.unpack(near)[3]))

        return value, derivatives(tangent, x)

    def expected_fish(self, x: Floats) -> tuple[Floats, Floats]:
        """Each fish's asymptotic length and true length at first capture."""
        mean, _, sd, error, _ = self.unpack(x)
        _, solved, chances = self._solve(self._curves(x, self.times), error)
        chance, size, age = map(np.vstack, (chances, [s.size for s in solved], [s.age for s in solved]))
        length, by_size, by_age = self._curves(x, np.zeros(1))
        first_length = length + size * by_size + age * by_age
        max_length = mean + sd * (self.shift + self.stretch * size)
        return (chance * max_length).sum(axis=1), (chance * first_length).sum(axis=1)

    def _shares(self, mean: float) -> Floats:
        start = self.start_length / mean
        return np.asarray(start + PROGRESS * np.where(PROGRESS < 0, start, 1 - start))

    def _curves(self, x: Floats, times: Floats) -> Floats:
        """The average fish's lengths, and their changes across one sd of L_inf and one of a component."""
        mean, rate, sd, _, power = self.unpack(x)
        start, shares = self.start_length / mean, self._shares(mean)
        later = Curve(1.0, rate, power).advance(shares, times)
        by_share = np.exp(-rate * times) * (shares / later) ** (power - 1)
        inherited = shares * (start / shares) ** power * boxcox(shares, power) / boxcox(start, power)
        by_size = sd * (later - np.minimum(inherited, shares) * by_share)
        by_age = mean * 0.6 * np.gradient(shares) * by_share
        return np.array([mean * later + self.shift * by_size, self.stretch * by_size, by_age])

    def _solve(self, curves: Floats, error: float) -> tuple[float, list[_Solved], list[Floats]]:
        """The log-likelihood and, for each block, its solution and each fish's chance of each component."""
        solved = [block.solve(curves, error**2) for block in self.blocks]
        logs = [each.log_density for each in solved]
        if not all(np.isfinite(each).all() for each in logs):
            return -np.inf, solved, [np.zeros_like(each) for each in logs]
        largest = [each.max(axis=1, keepdims=True) for each in logs]
        densities = [np.exp(np.maximum(each - top, -200)) for each, top in zip(logs, largest, strict=True)]
        self.weights = _best_weights(np.vstack(densities), self.weights)
        value, chances = PRIOR_FISH * np.log(len(PROGRESS) * self.weights).sum(), []
        for density, top in zip(densities, largest, strict=True):
            mixed = density @ self.weights[:, None]
            value += (top + np.log(mixed)).sum()
            chances.append(self.weights * density / mixed)
        return float(value), solved, chances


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

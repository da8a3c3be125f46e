"""A growth curve by least squares on the length at recapture (Fabens's method, in Richards's form)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import boxcox, exprel, inv_boxcox, stdtrit

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.fitting.tagging.estimate import NOT_CONVERGED, Estimate, propagate

POWERS = {"richards": None, "von-bertalanffy": 1.0, "gompertz": 0.0}
"""The power of length, −1/n, that grows linearly. Richards's is estimated."""
UNDETERMINED = (
    "The data do not determine L∞: growth does not clearly slow with length, so a far larger L_inf with a "
    "smaller k fits as well. Add large fish or longer times at liberty."
)
FEWEST_FISH_TO_CLUSTER = 20


@dataclass(frozen=True)
class Curve:
    """dy/dt = gain − rate × y, where y is the Box-Cox transform of length / scale.

    This stays smooth through Gompertz growth (power 0) and growth without an asymptote (rate 0).
    With no gain, the scale is the asymptotic length.
    """

    scale: float | Floats
    rate: float
    power: float
    gain: float = 0.0

    def advance(self, length: Floats, days: Floats | float) -> Floats:
        """The length some days later."""
        decay = -self.rate * days
        later = boxcox(length / self.scale, self.power) * np.exp(decay) + self.gain * days * exprel(decay)
        return np.asarray(self.scale * inv_boxcox(later, self.power))


@dataclass(frozen=True)
class IncrementFit:
    """`estimate` holds L_inf, k and, for Richards growth, n. `curve` predicts even without an L_inf."""

    estimate: Estimate
    curve: Curve
    residual_sd: float
    clustered: bool
    """Whether the errors allow for fish that were recaptured more than once."""


def estimate_increments(
    first: Floats, second: Floats, days: Floats, *, form: str = "richards", fish: Ints | None = None
) -> IncrementFit:
    """Fit lengths at recapture to those at release. `fish` numbers the fish from 0."""
    scale, span, fixed_power = float(np.quantile(second, 0.75)), float(days.mean()), POWERS[form]

    def curve(x: Floats) -> Curve:
        return Curve(scale, x[1] / span, x[2] if fixed_power is None else fixed_power, x[0] / span)

    def residuals(x: Floats) -> Floats:
        misses = (curve(x).advance(first, days) - second) / scale
        return np.clip(np.nan_to_num(misses, nan=1e3), -1e3, 1e3)

    def natural(x: Floats) -> Floats:
        found = curve(x)
        max_length = scale * inv_boxcox(x[0] / x[1], found.power)
        return np.array([max_length, found.rate, *([-1 / x[2]] if fixed_power is None else [])])

    start = np.array([0.05, 0.2, 1.0][: 3 if fixed_power is None else 2])
    with np.errstate(all="ignore"):
        best = least_squares(residuals, start, jac="3-point", xtol=1e-12, ftol=1e-12, gtol=1e-12)
    freedom = len(first) - len(start)
    variance = 2 * best.cost / freedom
    covariance = np.linalg.pinv(best.jac.T @ best.jac, rcond=1e-15)
    clustered = fish is not None and FEWEST_FISH_TO_CLUSTER <= len(np.unique(fish)) < len(fish)
    if fish is not None and clustered:
        freedom = len(np.unique(fish)) - 1
        scores = np.stack([np.bincount(fish, slope * best.fun) for slope in best.jac.T])
        covariance = covariance @ scores @ scores.T @ covariance * (freedom + 1) / freedom
    else:
        covariance = covariance * variance
    values, covariance = propagate(natural, best.x, covariance)
    names = ("L_inf", "k", "n")[: len(start)]
    fault = None if best.success else NOT_CONVERGED
    if np.linalg.cond(best.jac) > 1e7 or not is_determined(values, covariance, freedom):
        fault = UNDETERMINED
    estimate = Estimate(names, values, covariance, fault, freedom)
    return IncrementFit(estimate, curve(best.x), scale * float(np.sqrt(variance)), clustered)


def is_determined(values: Floats, covariance: Floats, freedom: float) -> bool:
    """Whether the 95% intervals of L_inf and k, the first two values, stay above zero."""
    margins = stdtrit(freedom, 0.975) * np.sqrt(np.abs(np.diag(covariance)[:2]))
    return bool((values[:2] > margins).all())

"""Estimates with their covariance, and the search for the top of a likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ibmsim.biology.arrays import Floats

Likelihood = Callable[[Floats], tuple[float, Floats]]
"""Parameters → the log-likelihood and its gradient."""

STEP = 1e-4
"""For differences of parameters that have been scaled to be of order one."""
MOST_STEPS = 300
NOT_CONVERGED = "The fit did not converge, so it gives no estimates."


@dataclass(frozen=True)
class Estimate:
    """Named values and their covariance. With a `fault`, they are only where the search stopped."""

    names: tuple[str, ...]
    values: Floats
    covariance: Floats
    fault: str | None = None
    """Why the values must not be used, as a sentence."""
    degrees_of_freedom: float | Floats = np.inf

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.names.index(name)])

    @property
    def errors(self) -> Floats:
        """The standard errors."""
        return np.sqrt(np.abs(np.diag(self.covariance)))


@dataclass(frozen=True)
class Peak:
    """Where a search ended."""

    at: Floats
    log_likelihood: float
    information: Floats
    converged: bool

    @property
    def covariance(self) -> Floats:
        """The inverse information. A direction without curvature gets a huge variance."""
        return _inverse(self.information, floor=1e-9)


def maximise(likelihood: Likelihood, start: Floats, *, tolerance: float = 1e-5) -> Peak:
    """Climb in units of about one standard error, so that the steps needed ignore the sample size."""
    with np.errstate(all="ignore"):
        units = np.linalg.cholesky(_inverse(_information(likelihood, start), floor=1.0))

        def downhill(move: Floats) -> tuple[float, Floats]:
            value, gradient = likelihood(start + units @ move)
            if not (np.isfinite(value) and np.isfinite(gradient).all()):
                return np.inf, np.zeros_like(move)
            return -value, -units.T @ gradient

        options = {"gtol": tolerance, "maxiter": MOST_STEPS}
        move = minimize(downhill, np.zeros_like(start), jac=True, method="BFGS", options=options).x
        at = start + units @ move
        information = _information(likelihood, at)
        value, gradient = likelihood(at)
    still_to_gain = gradient @ _inverse(information, floor=1e-3) @ gradient / 2
    curvatures = np.linalg.eigvalsh(information)
    at_top = still_to_gain < 1e-3 and curvatures[0] > -1e-6 * max(curvatures[-1], 1e3)
    return Peak(at, value, information, bool(at_top and np.isfinite(value)))


def derivatives(function: Callable[[Floats], Floats | float], at: Floats) -> Floats:
    """Central differences, with the parameters along the last axis."""
    slopes = [(function(at + step) - function(at - step)) / (2 * STEP) for step in STEP * np.eye(len(at))]
    return np.stack(slopes, axis=-1)


def propagate(function: Callable[[Floats], Floats], at: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """A function of the parameters, and its covariance by the delta method."""
    with np.errstate(all="ignore"):
        slopes = derivatives(function, at)
        return function(at), symmetric(slopes @ covariance @ slopes.T)


def symmetric(matrix: Floats) -> Floats:
    """The matrix without the asymmetry that rounding leaves."""
    return (matrix + matrix.T) / 2


def standardise(columns: Sequence[Floats]) -> tuple[Floats, Floats]:
    """A design of ones and the columns' z-scores, and the matrix that restores its coefficients' units."""
    means, spreads = np.mean(columns, axis=1), np.std(columns, axis=1)
    restore = np.diag([1, *(1 / spreads)])
    restore[0, 1:] = -means / spreads
    return np.column_stack([np.ones(len(columns[0])), (np.transpose(columns) - means) / spreads]), restore


def is_separated(peak: Peak, logits: Floats, coefficients: int) -> bool:
    """Whether a logistic fit ran off towards certainty. Its predictors must be standardised."""
    largest_error = np.sqrt(np.diag(peak.covariance)[:coefficients].max())
    return bool(np.abs(logits).max() > 10 and (largest_error > 30 or not peak.converged))


def _information(likelihood: Likelihood, at: Floats) -> Floats:
    return np.nan_to_num(symmetric(-derivatives(lambda x: likelihood(x)[1], at)), posinf=0, neginf=0)


def _inverse(matrix: Floats, *, floor: float) -> Floats:
    sizes, axes = np.linalg.eigh(matrix)
    return symmetric(axes / np.maximum(np.abs(sizes), max(floor, 1e-14 * sizes[-1])) @ axes.T)

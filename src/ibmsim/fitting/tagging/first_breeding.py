"""Age at first reproduction as a straight line in asymptotic length."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.fitting.tagging.estimate import NOT_CONVERGED, Estimate, maximise, standardise, symmetric


@dataclass(frozen=True)
class MaturityFit:
    """`estimate` holds a0 and a1. Where L_inf does not vary it holds only a0, the mean age."""

    estimate: Estimate
    mean_age: Estimate
    """maturity_days: the age at the fish's mean L_inf."""
    residual_sd: float
    fitted: Floats


def calibrate(max_length: Floats, errors: Floats) -> Floats:
    """Draw noisy values towards their mean, so that a slope on them is not diluted."""
    true_variance = max_length.var(ddof=1) - np.mean(errors**2)
    if true_variance <= 0:
        return np.full_like(max_length, max_length.mean())
    trust = true_variance / (true_variance + errors**2)
    return np.asarray(max_length.mean() + trust * (max_length - max_length.mean()))


def estimate_maturity(age: Floats, max_length: Floats, bound: Ints) -> MaturityFit:
    """Least squares, or a censored fit if any `bound` is not 0: 1 for a lower bound, and −1 for an upper."""
    dated = bound == 0
    if np.ptp(max_length[dated]) > 1e-4 * max_length.mean():
        design, restore = standardise([max_length])
    else:
        design, restore = np.ones((len(age), 1)), np.eye(1)
    freedom = int(dated.sum()) - design.shape[1]
    values = np.linalg.lstsq(design[dated], age[dated])[0].astype(np.float64)
    sd = float(np.linalg.norm((age - design @ values)[dated]) / np.sqrt(freedom))
    covariance, fault = sd**2 * np.linalg.inv(design[dated].T @ design[dated]), None
    if not dated.all():
        unit = max(sd, 1.0)
        offsets = (age - design @ values) / unit
        peak = maximise(lambda x: _censored(x, offsets, design, bound, 1 / unit), np.zeros(len(values) + 1))
        values, covariance = values + unit * peak.at[:-1], unit**2 * peak.covariance[:-1, :-1]
        sd, fault = float(np.hypot(unit * np.exp(peak.at[-1]), 1)), None if peak.converged else NOT_CONVERGED
    restored = symmetric(restore @ covariance @ restore.T)
    return MaturityFit(
        Estimate(("a0", "a1")[: len(values)], restore @ values, restored, fault, freedom),
        Estimate(("maturity_days",), values[:1], covariance[:1, :1], fault, freedom),
        sd,
        design @ values,
    )


def _censored(x: Floats, age: Floats, design: Floats, bound: Ints, one_day: float) -> tuple[float, Floats]:
    """Ages are known to a day at best, which keeps the likelihood finite when they lie on the line."""
    sd = np.hypot(np.exp(x[-1]), one_day)
    z = (age - design @ x[:-1]) / sd
    dated, log_density, log_beyond = bound == 0, -(z**2 + np.log(2 * np.pi)) / 2, log_ndtr(-bound * z)
    pull = np.where(dated, z, bound * np.exp(log_density - log_beyond))
    by_log_sd = (pull @ z - dated.sum()) * np.exp(2 * x[-1]) / sd**2
    value = np.where(dated, log_density - np.log(sd), log_beyond).sum()
    return value, np.append(pull @ design / sd, by_log_sd)

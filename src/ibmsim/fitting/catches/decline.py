"""Three estimators of a constant hazard from catches that fall with age or time."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax, stdtrit

from ibmsim.biology.arrays import Floats
from ibmsim.results import Metric, format_number


@dataclass(frozen=True)
class Decline:
    """An instantaneous mortality, and the catches that it predicts."""

    hazard: Metric
    fitted: Floats
    dispersion: float = 1.0
    """The variance of the catches over that of random sampling alone."""

    def labelled(self, label: str) -> Metric:
        return replace(self.hazard, label=label)


def log_regression(ages: Floats, catches: Floats) -> Decline:
    """Least squares of ln(catch) on age, over three or more catches above zero."""
    x, y = ages[catches > 0], np.log(catches[catches > 0])
    spread = x - x.mean()
    hazard = -float(spread @ y / (spread @ spread))
    residuals = y - y.mean() + hazard * spread
    se = math.sqrt(residuals @ residuals / (len(x) - 2) / (spread @ spread))
    half = stdtrit(len(x) - 2, 0.975) * se
    with np.errstate(over="ignore"):
        fitted = np.exp(y.mean() - hazard * (ages - x.mean()))
    return Decline(Metric(hazard, se, hazard - half, hazard + half), fitted)


def chapman_robson(classes: Floats, catches: Floats, step: float) -> Decline:
    """The bias-corrected estimator, from counts in age classes 0, 1, … that are `step` apart.

    Uneven year classes scatter the counts more than sampling does, so the error is inflated to match.
    """
    n, total_age = catches.sum(), float(classes @ catches)
    survival = total_age / (n + total_age - 1)
    hazard = -math.log(survival) - (n - 1) * (n - 2) / (n * (total_age + 1) * (n + total_age - 1))
    # Pearson's statistic needs enough fish expected in each class: the oldest are pooled.
    last = int(np.clip(math.log(2 / n) / math.log(survival), 2, classes.max() + 1))
    expected = n * survival ** np.arange(last + 1) * np.append(np.full(last, 1 - survival), 1)
    observed = np.bincount(np.minimum(classes, last).astype(int), catches, last + 1)
    dispersion = max(1.0, float(np.sum((observed - expected) ** 2 / expected)) / (last - 1))
    se = (1 - survival) / math.sqrt(n * survival) * math.sqrt(dispersion)
    factor = math.exp(min(stdtrit(max(last - 1, 4), 0.975) * se / hazard, 50))
    metric = Metric(hazard / step, se / step, hazard / factor / step, hazard * factor / step)
    return Decline(metric, n * -math.expm1(-hazard) * np.exp(-hazard * classes), dispersion)


def poisson_regression(times: Floats, catches: Floats, effort: Floats) -> Decline | None:
    """Quasi-Poisson regression of three or more catches on time. None if all fish are at one end."""
    times, n = times - times[0], catches.sum()
    if n in (catches[0], catches[-1]):
        return None
    offsets = np.log(effort) - logsumexp(np.log(effort))

    def shares(hazard: float) -> Floats:
        return np.asarray(softmax(offsets - hazard * times))

    # The likelihood is greatest where the fitted and observed mean times agree.
    hazard = brentq(lambda hazard: (shares(hazard) - catches / n) @ times, -800, 800, xtol=1e-12)
    fitted = n * shares(hazard)
    pearson = float(np.sum((catches - fitted) ** 2 / np.maximum(fitted, 1e-300))) / (len(times) - 2)
    # Counts are at least as noisy as Poisson's. Densities have no such floor.
    dispersion = max(pearson, 1.0) if are_counts(catches) else pearson
    se = math.sqrt(dispersion / (fitted @ (times - fitted @ times / n) ** 2))
    half = stdtrit(len(times) - 2, 0.975) * se
    return Decline(Metric(hazard, se, hazard - half, hazard + half), fitted, dispersion)


def are_counts(catches: Floats) -> bool:
    return bool(np.all(catches == np.round(catches)))


def in_words(metric: Metric) -> str:
    """Such as "0.702 (95% interval 0.463 to 1.06)"."""
    value, low, high = (format_number(number, 3) for number in (metric.value, metric.low, metric.high))
    return f"{value} (95% interval {low} to {high})"

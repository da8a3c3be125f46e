"""Whether a covariance matrix is printed too coarsely for the answer that is drawn from it."""

from decimal import Decimal

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.uncertainty import Covariance
from ibmsim.theory.many import analytic_metrics

_NEARLY_SINGULAR = 0.05
"""The least eigenvalue of the correlations."""
_DECISIVE = 0.25
"""Of a metric's variance."""
_STEP_IN_SDS = 1e-3


def rounding_warnings(scenario: Scenario) -> list[str]:
    """By the delta method: a metric's variance is g′Σg, and rounding Σ by δ can move it by |g|′δ|g|."""
    uncertainty = scenario.uncertainty
    suspects = {
        n: block for n, block in enumerate(uncertainty.covariance, 1) if _least(block) < _NEARLY_SINGULAR
    }
    if not suspects:
        return []
    names = uncertainty.parameters
    variances = [se**2 for se in uncertainty.se.values()] + [
        np.ptp(ends) ** 2 / 12 for ends in uncertainty.range.values()
    ]
    covariance = np.diag(np.pad(variances, (0, len(names) - len(variances))))
    for block in uncertainty.covariance:
        covariance[_cells(names, block)] = block.square()
    steps, stated = _STEP_IN_SDS * np.sqrt(np.diag(covariance)), scenario.values()
    nudges = np.hstack([np.diag(steps), -np.diag(steps)])
    metrics = analytic_metrics(
        scenario, {name: stated[name] + row for name, row in zip(names, nudges, strict=True)}
    )
    with np.errstate(all="ignore"):
        slopes = {
            name: np.nan_to_num(np.subtract(*np.log(each).reshape(2, -1)) / (2 * steps), posinf=0, neginf=0)
            for name, each in metrics.items()
        }
    warnings = []
    for number, block in suspects.items():
        doubt = np.zeros_like(covariance)
        doubt[_cells(names, block)] = _half_units(block.square())
        shares = {
            name: np.abs(slope) @ doubt @ np.abs(slope) / variance
            for name, slope in slopes.items()
            if (variance := slope @ covariance @ slope) > 1e-12
        }
        if shares and shares[worst := max(shares, key=shares.__getitem__)] > _DECISIVE:
            warnings.append(
                f"uncertainty.covariance.{number} ({', '.join(block.parameters)}) is so nearly singular "
                f"that its rounding decides the answer: it could change the variance of {worst} by "
                f"{100 * shares[worst]:,.0f}%. Give more digits, or refit with centred predictors."
            )
    return warnings


def _cells(names: list[str], block: Covariance) -> tuple[np.ndarray, ...]:
    index = [names.index(name) for name in block.parameters]
    return np.ix_(index, index)


def _least(block: Covariance) -> float:
    sd = np.sqrt(np.diag(square := block.square()))
    some = sd > 0
    return float(np.linalg.eigvalsh(square[some][:, some] / np.outer(sd[some], sd[some])).min(initial=1))


def _half_units(square: Floats) -> Floats:
    """Reading loses trailing zeros, so every entry gets the block's most digits, or its most decimals."""
    written = [Decimal(repr(float(entry))).normalize().as_tuple() for entry in square.ravel() if entry]
    digits, last_place = (
        max(len(each.digits) for each in written),
        min(int(each.exponent) for each in written),
    )
    with np.errstate(divide="ignore"):
        places = np.maximum(np.floor(np.log10(np.abs(square))) - digits + 1, last_place)
    return np.asarray(10**places / 2)

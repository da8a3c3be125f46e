"""Survival against length from searches for tagged fish: Cormack-Jolly-Seber with a hazard along growth."""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.special import expit, log_expit

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.fitting.tagging.estimate import (
    NOT_CONVERGED,
    Estimate,
    is_separated,
    maximise,
    symmetric,
)

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# Gauss's rule in the square root of time, since a recruit's hazard changes fastest at the start.
MOMENTS = ((_POINTS + 1) / 2) ** 2
MOMENT_WEIGHTS = _WEIGHTS * (_POINTS + 1) / 2
SEPARATED = (
    "Complete separation: over some lengths every fish lived or every fish died, so the coefficients run "
    "to infinity and there are no estimates. Lower the degree, or add fish."
)


@dataclass(frozen=True)
class SurvivalFit:
    """`estimate` holds alpha0, alpha1, … and then `resighting`, if that was estimated."""

    estimate: Estimate
    log_likelihood: float
    at_risk: Floats
    """For each interval, the chance that the fish was alive at its start, given all the searches."""
    alive: Floats
    """The same at its end."""
    fitted: Floats
    """The modelled survival through each interval."""


def lengths_along(length_after: Callable[[Floats], Floats], days: Floats) -> Floats:
    """Each interval's lengths at the `MOMENTS`, from a function of the days since the intervals began."""
    return np.column_stack([length_after(moment * days) for moment in MOMENTS])


def was_missed(fish: Ints, seen: Array) -> Array:
    """The searches that failed though the fish was seen later."""
    return np.asarray(~seen & ~_after_last_sighting(fish, seen))


def estimate_survival(
    fish: Ints,
    days: Floats,
    seen: Array,
    lengths: Floats,
    *,
    degree: int = 3,
    per_days: float = 30.0,
    resighting: float | None = None,
) -> SurvivalFit:
    """Fit survival over `per_days` as logistic(a polynomial in length).

    A row is the interval that ends in one search for one fish, sorted by fish and time. `lengths` comes
    from `lengths_along`, or is one length to hold through each interval. Unless `resighting` is given, it
    is estimated if any fish was missed and seen again, and is 1 otherwise.
    """
    if resighting is None and not was_missed(fish, seen).any():
        resighting = 1.0
    lengths = lengths.reshape(len(days), -1)
    centre, spread = float(lengths.mean()), float(lengths.std()) or 1.0
    design = np.polynomial.polynomial.polyvander((lengths - centre) / spread, degree)
    exposure = np.outer(days / per_days, MOMENT_WEIGHTS if lengths.shape[1] > 1 else [1.0])
    histories = _Histories(fish, seen)

    def evaluate(x: Floats) -> tuple[float, Floats, Floats, Floats, Floats]:
        logits = np.tensordot(design, x[: degree + 1], 1)
        hazard = np.maximum(-(exposure * log_expit(logits)).sum(axis=1), 1e-300)
        chance = float(expit(x[-1])) if resighting is None else resighting
        value, alive, died = histories.fates(hazard, chance)
        by_hazard = died / np.expm1(hazard) - alive
        gradient = -np.tensordot(by_hazard[:, None] * exposure * expit(-logits), design, 2)
        if resighting is None:
            gradient = np.append(gradient, seen.sum() - chance * alive.sum())
        return value, gradient, alive, died, hazard

    deaths = max(len(np.unique(fish[histories.lost])), 0.5)
    start = np.zeros(degree + 1 + (resighting is None))
    start[0] = -np.log(np.expm1(min(deaths / exposure[~histories.lost].sum().clip(1), 3)))
    peak = maximise(lambda x: evaluate(x)[:2], start)
    with np.errstate(all="ignore"):
        _, _, alive, died, hazard = evaluate(peak.at)

    fault = None if peak.converged else NOT_CONVERGED
    if is_separated(peak, design @ peak.at[: degree + 1], degree + 1):
        fault = SEPARATED
    restore = np.eye(len(start))
    restore[: degree + 1, : degree + 1] = _unscale(centre, spread, degree)
    names, values = [f"alpha{power}" for power in range(degree + 1)], restore @ peak.at
    if resighting is None:
        names.append("resighting")
        values[-1] = expit(peak.at[-1])
        restore[-1, -1] = values[-1] * (1 - values[-1])
    estimate = Estimate(tuple(names), values, symmetric(restore @ peak.covariance @ restore.T), fault)
    return SurvivalFit(estimate, peak.log_likelihood, alive + died, alive, np.exp(-hazard))


class _Histories:
    """The searches, split at each fish's last sighting. Only after it is the fish's fate in doubt."""

    def __init__(self, fish: Ints, seen: Array) -> None:
        self.lost = _after_last_sighting(fish, seen)
        self.sightings, self.misses = int(seen.sum()), int((~seen & ~self.lost).sum())
        rows = np.flatnonzero(self.lost)
        searches_since = np.arange(len(rows)) - np.searchsorted(fish[rows], fish[rows])
        order = np.argsort(searches_since, kind="stable")
        self.steps = np.split(rows[order], np.flatnonzero(np.diff(searches_since[order])) + 1)
        """The rows of every first failed search, of every second, and so on."""

    def fates(self, hazard: Floats, chance: float) -> tuple[float, Floats, Floats]:
        """The log-likelihood, and for each interval the chances that the fish outlived it and died in it."""
        dies, hides = -np.expm1(-hazard), np.exp(-hazard) * (1 - chance)
        unseen, unseen_later = np.ones(len(hazard)), np.ones(len(hazard))
        for step in reversed(range(len(self.steps))):
            rows = self.steps[step]
            unseen[rows] = dies[rows] + hides[rows] * unseen_later[rows]
            if step:
                unseen_later[rows - 1] = unseen[rows]
        alive, died = np.ones(len(hazard)), np.zeros(len(hazard))
        for step, rows in enumerate(self.steps):
            at_risk = alive[rows - 1] if step else 1.0
            died[rows] = at_risk * dies[rows] / unseen[rows]
            alive[rows] = at_risk - died[rows]
        value = np.log(unseen[self.steps[0]]).sum() - hazard[~self.lost].sum()
        value += self.sightings * np.log(chance) + (self.misses * np.log1p(-chance) if self.misses else 0)
        return float(value), alive, died


def _after_last_sighting(fish: Ints, seen: Array) -> Array:
    last = np.full(fish.max() + 1, -1)
    np.maximum.at(last, fish[seen], np.flatnonzero(seen))
    return np.asarray(np.arange(len(fish)) > last[fish])


def _unscale(centre: float, spread: float, degree: int) -> Floats:
    """Turns the coefficients of powers of (L − centre) / spread into those of powers of L."""
    powers = range(degree + 1)
    return np.array([[comb(j, i) * (-centre) ** max(j - i, 0) / spread**j for j in powers] for i in powers])

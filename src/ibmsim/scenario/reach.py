"""The traits and lengths that fish can reach. Rates are checked, and tabulated, over these."""

import itertools
from statistics import NormalDist
from typing import Any

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import Growth, Pelagic, Reproduction, Stage
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.traits import RAREST

Span = tuple[float, float]
_NOISE_SDS = 6.4
_ALONG_EACH_TRAIT = (RAREST, 1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1 - 1e-3, 1 - 1e-6, 1 - RAREST)


def _few_normal_quantiles(shares: Floats) -> Floats:
    """Spares a run without SciPy its import."""
    distinct, where = np.unique(shares, return_inverse=True)
    normal = NormalDist()
    return np.array([normal.inv_cdf(s) if 0 < s < 1 else (s - 0.5) * np.inf for s in distinct])[where]


def every_patch(scenario: Scenario) -> Ints:
    """As a column, so that values have a row for each patch and a column for each fish."""
    return np.arange(len(scenario.patches))[:, None]


def extreme_fish(scenario: Scenario, patch: int | Ints | None = None) -> dict[str, Any]:
    """The values of a set of fish that spans the traits: every corner, and a line along each trait."""
    values, count = scenario.values(patch), len(scenario.traits)
    if count:
        corners = np.array(list(itertools.product((RAREST, 1 - RAREST), repeat=count)))
        lines = [np.where(own, share, 0.5) for own in np.eye(count) for share in _ALONG_EACH_TRAIT]
        shares = np.vstack([corners, lines]).T
        for share, (name, trait) in zip(shares, scenario.traits.items(), strict=True):
            values[name] = trait.quantile(share, values, _few_normal_quantiles)
    with np.errstate(all="ignore"):
        return values | scenario.larval_values(values)


def pelagic_days(stage: Pelagic, fish: Values, horizon_days: int) -> Floats:
    """The longest that each fish can stay in the stage. Nothing drifts for longer than the horizon."""
    return np.minimum(np.inf if stage.durations == "geometric" else stage.days(fish), horizon_days)


def pelagic_lengths(stage: Pelagic, fish: Values, horizon_days: int) -> Span:
    """NaN where there is no growth."""
    with np.errstate(all="ignore"):
        return _span(stage.length(fish, 0), stage.length(fish, pelagic_days(stage, fish, horizon_days)))


def oldest_age(scenario: Scenario) -> int:
    """In days since settlement. A population's founders can be a horizon old when it starts."""
    return scenario.horizon_days * (2 if scenario.population else 1)


def settled_ages(scenario: Scenario, fish: Values) -> list[Span]:
    """For each settled stage."""
    spans, youngest, oldest, limit = [], 0.0, 0.0, float(oldest_age(scenario))
    for stage in scenario.settled_stages:
        fixed = stage.duration_days and stage.durations == "fixed"
        days = np.floor(np.maximum(stage.duration_days(fish), 1) + 0.5) if stage.duration_days else np.ones(1)
        oldest = min(oldest + days.max(), limit) if fixed else limit
        spans.append((min(youngest, oldest), oldest))
        youngest += days.min() if fixed and not stage.end_length else 1
    return spans


def shortest_breeder(scenario: Scenario, reproduction: Reproduction, fish: Values) -> float:
    """No shorter fish breeds. Its age at maturity tells only where one smooth curve serves for life."""
    shortest = reproduction.maturity_length(fish) if reproduction.maturity_length else np.zeros(())
    growth = scenario.settled_stages[0].growth
    for_life = all(stage.growth is growth for stage in scenario.settled_stages)
    if growth and growth.start_length and for_life and not growth.interval_days:
        days = np.maximum(reproduction.maturity_days(fish), 0)
        with np.errstate(all="ignore"):
            mature, last = (
                growth.curve(fish).length_after(growth.start_length(fish), d)
                for d in (days, days + oldest_age(scenario))
            )
        shortest = np.maximum(shortest, np.minimum(mature, last))
    return float(np.min(shortest))


def settled_lengths(scenario: Scenario, fish: Values) -> list[Span]:
    """For each settled stage. NaN where fish have no length."""
    first = scenario.settled_stages[0].growth
    if not (first and first.start_length):
        return [(np.nan, np.nan)] * len(scenario.settled_stages)
    shortest = longest = first.start_length(fish)
    spans = []
    with np.errstate(all="ignore"):
        for stage in scenario.settled_stages:
            if stage.growth:
                shortest, longest = _widen(stage, stage.growth, fish, shortest, longest, oldest_age(scenario))
            spans.append(_span(shortest, longest))
            if stage.end_length and not stage.duration_days:
                shortest = np.minimum(np.maximum(shortest, stage.end_length(fish)), longest)
    return spans


def _widen(
    stage: Stage, growth: Growth, fish: Values, shortest: Floats, longest: Floats, oldest: int
) -> tuple[Floats, Floats]:
    curve, step = growth.curve(fish), growth.interval_days or 1
    days = np.asarray(float(oldest))
    if stage.duration_days and stage.durations == "fixed":
        days = np.minimum(days, stage.duration_days(fish) + 1)
    low, high = curve.length_after(shortest, days), curve.length_after(longest, days)
    if stage.end_length:
        high = np.minimum(high, curve.length_after(np.maximum(stage.end_length(fish), longest), step))
    low, high = np.minimum(low, shortest), np.maximum(high, longest)
    if growth.noise_sd and growth.min_length:
        steps_remembered = np.minimum(np.ceil(days / step), 1 / -np.expm1(-2 * curve.decay * step - 1e-12))
        spread = _NOISE_SDS * growth.noise_sd(fish) * np.sqrt(steps_remembered)
        floor = np.where(spread > 0, growth.min_length(fish), 0)
        return np.minimum(shortest, np.maximum(low - spread, floor)), np.maximum(high, floor) + spread
    return low, high


def _span(*lengths: Floats) -> Span:
    every = np.concatenate([np.ravel(length) for length in lengths])
    return float(every.min()), float(every.max())

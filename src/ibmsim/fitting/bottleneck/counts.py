"""A series of counts by day, and what its replicate nets or transects show of its noise."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtrit

from ibmsim.biology.arrays import Array, Floats, Ints

SITES_DIFFER_BELOW = 0.01
"""The p value below which lasting differences among nets or transects are allowed for."""


@dataclass(frozen=True)
class Counts:
    """One count a day. Days are numbered from the first night of supply."""

    days: Ints
    count: Floats
    effort: Floats
    """The share of the crest or lagoon that was sampled. It is 1 for totals."""
    clumping: Floats
    """Each count's variance is μ + clumping × μ²."""
    raw: bool = False
    patchiness: float | None = None
    """The CV among a day's nets or transects beyond Poisson, where there are replicates."""
    site_variance: float = 0.0
    """The variance of the log of the series' level, from lasting differences among its sites."""

    @property
    def total(self) -> Floats:
        """Scaled to the whole crest or lagoon."""
        return self.count / self.effort

    def only(self, kept: Array) -> Self:
        arrays = {name: getattr(self, name)[kept] for name in ("days", "count", "effort", "clumping")}
        return replace(self, **arrays)


def totals(days: Ints, values: Floats) -> Counts:
    order = np.argsort(days)
    return Counts(days[order], values[order], np.ones(len(days)), np.zeros(len(days)))


def pooled(days: Ints, count: Floats, effort: Floats, sites: Array | None) -> Counts:
    """Rows of single nets or transects, summed by day."""
    unique, day = np.unique(days, return_inverse=True)
    daily_count, daily_effort = (np.bincount(day, rows).astype(float) for rows in (count, effort))
    site_variance, site_df, weight = 0.0, 0, effort
    if sites is not None:
        site_variance, site_df, weight = _site_effects(day, pd.factorize(sites)[0], count, effort)
    clumping = _clumping(count, _expected(day, count, weight), _replicates(day, count) - site_df)
    return Counts(
        unique,
        daily_count,
        daily_effort,
        (clumping or 0.0) * np.bincount(day, weight**2) / np.bincount(day, weight) ** 2,
        raw=True,
        patchiness=None if clumping is None else clumping**0.5,
        site_variance=site_variance,
    )


def _expected(day: Array, count: Floats, weight: Floats) -> Floats:
    """Each day's count, shared among its rows."""
    return np.asarray(weight * (np.bincount(day, count) / np.bincount(day, weight))[day])


def _replicates(day: Array, count: Floats) -> int:
    """The degrees of freedom within days on which fish were seen."""
    return int((np.bincount(day) - 1)[np.bincount(day, count) > 0].sum())


def _clumping(count: Floats, expected: Floats, df: int) -> float | None:
    """The negative binomial's 1/k at which Pearson's statistic equals its degrees of freedom."""
    if df < 3:
        return None
    count, expected = count[expected > 0], expected[expected > 0]
    candidates = np.append(0.0, np.geomspace(1e-6, 1e2, 400))
    pearson = [((count - expected) ** 2 / (expected + c * expected**2)).sum() for c in candidates]
    return float(np.interp(-df, np.negative(pearson), candidates))


def _site_effects(day: Array, site: Array, count: Floats, effort: Floats) -> tuple[float, int, Floats]:
    """The variance that lasting site differences add, their degrees of freedom, and the rows' weights.

    A fixed transect that is always rich is one sample of the lagoon, however often it is swum.
    """
    sites = int(site.max()) + 1
    df = _replicates(day, count) - (sites - 1)
    if sites < 2 or df < 3:
        return 0.0, 0, effort
    richness = np.ones(sites)
    for _ in range(20):
        due = np.bincount(site, _expected(day, count, effort * richness[site]))
        richness *= (np.bincount(site, count) + 0.5) / (due + 0.5)
        richness /= richness.mean()
    alike, apart = (_expected(day, count, weight) for weight in (effort, effort * richness[site]))
    seen, clumping = alike > 0, _clumping(count, alike, df + sites - 1) or 0.0
    variance = alike[seen] * (1 + clumping * alike[seen])
    before, after = (float(((count - fit)[seen] ** 2 / variance).sum()) for fit in (alike, apart))
    ratio = max(before - after, 0.0) / (sites - 1) / max(after / df, 1e-9)
    if fdtrc(sites - 1, df, ratio) > SITES_DIFFER_BELOW:
        return 0.0, 0, effort
    few_sites = (stdtrit(sites - 1, 0.975) / 1.96) ** 2
    lasting = richness.var(ddof=1) * (1 - 1 / ratio)
    return float(few_sites * lasting / sites), sites - 1, effort * richness[site]

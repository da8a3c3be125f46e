"""Values that are drawn once for each fish."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.fields import Fixed, PatchNonNegative, PatchNumber, Section
from ibmsim.scenario.formula import Values

RAREST = 2.0**-33
"""Draws have 32 bits, so no trait lies further into a tail than this: 6.3 standard deviations."""

NormalQuantile = Callable[[Floats], Floats]


def normal_quantile(share: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(share))


def normal_share(z: Any) -> Floats:
    if np.ndim(z) == 0:
        return np.asarray(math.erfc(-z / math.sqrt(2)) / 2)
    from scipy.special import ndtr

    return np.asarray(ndtr(z))


class Trait(Section):
    distribution: Literal["normal", "lognormal", "gamma", "uniform"] = "normal"
    """The family. A uniform trait has only `min` and `max`."""
    mean: PatchNumber | None = None
    """The mean of the trait itself (never of its logarithm), before any bounds."""
    sd: PatchNonNegative | None = None
    """Its standard deviation, likewise."""
    min: PatchNumber | None = None
    """The distribution is truncated below this."""
    max: PatchNumber | None = None
    """The distribution is truncated above this."""
    correlation: dict[str, Fixed] = {}  # noqa: RUF012
    """Correlations with other traits, by name, between their normal scores (a Gaussian copula)."""

    @property
    def names(self) -> frozenset[str]:
        """The parameters that it uses."""
        return frozenset().union(*(f.names for f in (self.mean, self.sd, self.min, self.max) if f))

    def quantile(self, share: Floats, values: Values, normal: NormalQuantile = normal_quantile) -> Floats:
        """The value that `share` of the fish lie below."""
        low, high = (self.min(values) if self.min else -np.inf), (self.max(values) if self.max else np.inf)
        if not (self.mean and self.sd):
            return np.asarray(low + share * (high - low))
        mean, sd = self.mean(values), self.sd(values)
        with np.errstate(all="ignore"):
            below, at = self._family(mean, sd, normal)
            if self.min or self.max:
                least, most = below(low), below(high)
                trait = np.clip(at(least + share * (most - least)), low, high)
            else:
                trait = at(share)
        return np.asarray(trait) if np.all(sd > 0) else np.where(sd > 0, trait, mean)

    def share_within_bounds(self, values: Values) -> Floats:
        """How much of a distribution with a mean and an sd is kept by its `min` and `max`."""
        assert self.mean
        assert self.sd
        with np.errstate(all="ignore"):
            below, _ = self._family(self.mean(values), self.sd(values), normal_quantile)
            return np.asarray(
                (below(self.max(values)) if self.max else 1) - (below(self.min(values)) if self.min else 0)
            )

    def _family(self, mean: Floats, sd: Floats, normal: NormalQuantile) -> tuple[Callable[[Any], Any], ...]:
        """The distribution function and its inverse."""
        if self.distribution == "normal":
            return (lambda x: normal_share((x - mean) / sd)), (lambda share: mean + sd * normal(share))
        if self.distribution == "lognormal":
            log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
            log_mean = np.log(mean) - log_sd**2 / 2
            return (
                lambda x: normal_share((np.log(np.maximum(x, 0)) - log_mean) / log_sd),
                lambda share: np.exp(log_mean + log_sd * normal(share)),
            )
        from scipy.special import gammainc, gammaincinv

        shape, scale = (mean / sd) ** 2, sd**2 / mean
        return (lambda x: gammainc(shape, np.maximum(x, 0) / scale)), (
            lambda share: scale * gammaincinv(shape, share)
        )


def correlation_matrix(traits: Mapping[str, Trait]) -> Floats:
    names, matrix = list(traits), np.eye(len(traits))
    for row, trait in enumerate(traits.values()):
        for other, correlation in trait.correlation.items():
            matrix[row, names.index(other)] = matrix[names.index(other), row] = correlation
    return matrix


def mixing_matrix(traits: Mapping[str, Trait]) -> Floats:
    """The lower Cholesky factor of the correlations, which may be as strong as ±1."""
    nearly = 1 - 1e-12
    return np.asarray(
        np.linalg.cholesky(nearly * correlation_matrix(traits) + (1 - nearly) * np.eye(len(traits)))
    )


def trait_values(
    traits: Mapping[str, Trait], shares: Floats, values: Values, normal: NormalQuantile = normal_quantile
) -> dict[str, Floats]:
    """Every trait, from independent uniform draws that have a row for each."""
    drawn = {}
    mixing = (
        mixing_matrix(traits) if any(trait.correlation for trait in traits.values()) else np.eye(len(traits))
    )
    for row, (name, trait) in enumerate(traits.items()):
        share = shares[row]
        if mixing[row, :row].any():
            score = sum(weight * normal(shares[other]) for other, weight in enumerate(mixing[row]) if weight)
            share = np.clip(normal_share(score), RAREST, 1 - RAREST)
        drawn[name] = trait.quantile(share, values, normal)
    return drawn

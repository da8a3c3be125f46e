"""Linear and binomial mixed models with a random intercept, and perhaps a slope on length, per group.

Both follow lme4 (Bates et al. 2015): the random effects are a triangular factor times standard normals.
Every group is solved at once, so time grows in step with the records.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.fitting.tagging.estimate import (
    NOT_CONVERGED,
    Estimate,
    Peak,
    derivatives,
    is_separated,
    maximise,
    propagate,
    standardise,
    symmetric,
)

SINGULAR_SD = 5e-3
"""In logits or in sds about the fixed effects, with length standardised."""
LEAST_RESIDUAL = 1e-3
"""In sds about the fixed effects. It keeps the likelihood finite when records have no noise."""
SEPARATING_SD = 15
SEPARATED = (
    "Complete separation: length, season or the male alone tells whether there were eggs, so the "
    "coefficients run to infinity and there are no estimates. Add checks, or males of other sizes."
)


@dataclass(frozen=True)
class MixedFit:
    """A fitted mixed model, in the units of its data."""

    estimate: Estimate
    """The fixed effects: the intercept, then one for each predictor."""
    variances: Estimate
    """intercept_variance (at length 0); with a slope, intercept_slope_covariance and slope_variance;
    and in a linear model, residual_variance."""
    at_mean_length: Estimate
    """The same variation as level_sd and, with a slope, slope_sd and correlation. At the mean length the
    two effects are far from collinear, so their errors can be drawn apart."""
    singular: bool
    """Whether the random effects lie on a boundary: no variance, or a correlation of ±1."""
    log_likelihood: float
    effects: Floats
    """Each group's predicted intercept and slope, as departures from the fixed effects."""
    fitted: Floats
    """Each record's linear predictor, with its group's effects."""


class _Design:
    """Standardised predictors, of which the first is length."""

    def __init__(self, predictors: Sequence[Floats], group: Ints, slope: bool) -> None:
        self.fixed, self.restore = standardise(predictors)
        self.group, self.size = group, 1 + slope
        self.random = self.fixed[:, : self.size]
        self.triangle = np.tril_indices(self.size)
        self.start = 0.5 * np.eye(self.size)[self.triangle]

    def factor(self, entries: Floats) -> Floats:
        factor = np.zeros((self.size, self.size))
        factor[self.triangle] = entries
        return factor

    def sums(self, left: Floats, right: Floats) -> Floats:
        """Each group's cross-products of two sets of columns."""
        return np.array([[np.bincount(self.group, a * b) for a in left.T] for b in right.T]).T

    def finish(
        self, estimate: Estimate, peak: Peak, normals: Floats, *, unit: float | None = None
    ) -> MixedFit:
        """The peak ends with the factor and, in a linear model, the residual, both in `unit`s."""
        linear, scale = unit is not None, unit or 1.0
        count, restore = len(self.start) + linear, self.restore[: self.size, : self.size]

        def variances(x: Floats) -> Floats:
            root = restore @ self.factor(x[: len(self.start)])
            return np.asarray(
                scale**2 * np.append((root @ root.T)[self.triangle], [_residual_sd(x) ** 2] * linear)
            )

        def spreads(x: Floats) -> Floats:
            root = scale * self.factor(x[: len(self.start)])
            sds = np.linalg.norm(root, axis=1)
            return np.append(sds * np.diag(restore), [root[0] @ root[-1] / sds.prod()] * (self.size - 1))

        around = peak.at[-count:], peak.covariance[-count:, -count:]
        values, covariance = propagate(variances, *around)
        names = ("intercept_variance", "intercept_slope_covariance", "slope_variance")[: len(self.start)]
        factor = self.factor(peak.at[-count:][: len(self.start)])
        effects = scale * normals @ factor.T
        coefficients = np.linalg.solve(self.restore, estimate.values)
        return MixedFit(
            estimate,
            Estimate(names + ("residual_variance",) * linear, values, covariance, estimate.fault),
            Estimate(
                ("level_sd", "slope_sd", "correlation")[: len(self.start)], *propagate(spreads, *around)
            ),
            bool(np.linalg.svd(factor, compute_uv=False)[-1] < SINGULAR_SD),
            peak.log_likelihood,
            np.pad(effects @ restore.T, ((0, 0), (0, 2 - self.size))),
            self.fixed @ coefficients + (self.random * effects[self.group]).sum(axis=1),
        )

    def estimate(
        self, names: Sequence[str], values: Floats, covariance: Floats, fault: str | None
    ) -> Estimate:
        # A term that varies among groups is replicated only by the groups.
        freedom = np.full(len(values), float(max(len(self.group) - self.group.max() - len(values), 1)))
        freedom[: self.size] = max(self.group.max(), 1)
        restored = symmetric(self.restore @ covariance @ self.restore.T)
        return Estimate(tuple(names), self.restore @ values, restored, fault, freedom)


def estimate_linear(
    response: Floats,
    predictors: Sequence[Floats],
    group: Ints,
    *,
    names: Sequence[str],
    slope: bool = True,
    restricted: bool = True,
) -> MixedFit:
    """Fit by restricted maximum likelihood, or by plain. `group` runs from 0 without gaps."""
    design = _Design(predictors, group, slope)
    terms = design.fixed.shape[1]
    ordinary = np.linalg.lstsq(design.fixed, response)[0]
    departures = response - design.fixed @ ordinary
    unit = max(float(departures.std()), 1e-9)
    both = np.column_stack([design.fixed, departures / unit])
    products, by_group = both.T @ both, design.sums(design.random, both)
    freedom = len(response) - terms * restricted

    def solve(x: Floats) -> tuple[float, Floats, Floats, Floats]:
        sd = _residual_sd(x)
        factor = design.factor(x[:-1]) / sd
        loadings = factor.T @ by_group
        inverse, log_determinant = _invert(loadings[:, :, : design.size] @ factor + np.eye(design.size))
        shrunk = inverse @ loadings
        left = products - np.tensordot(loadings, shrunk, ([0, 1], [0, 1]))
        unit_covariance = np.linalg.pinv(np.nan_to_num(left[:-1, :-1]), hermitian=True)
        change = unit_covariance @ left[:-1, -1]
        deviance = log_determinant + (left[-1, -1] - change @ left[:-1, -1]) / sd**2
        deviance += freedom * np.log(2 * np.pi * (sd * unit) ** 2)
        if restricted:
            deviance += np.linalg.slogdet(left[:-1, :-1])[1] - 2 * np.linalg.slogdet(design.restore)[1]
        normals = shrunk @ np.append(-change, 1) / sd
        return -deviance / 2, change * unit, unit_covariance * (sd * unit) ** 2, normals

    start = np.append(design.start, np.log(0.7))
    peak = maximise(lambda x: (solve(x)[0], derivatives(lambda near: solve(near)[0], x)), start)
    _, change, covariance, normals = solve(peak.at)
    estimate = design.estimate(
        names, ordinary + change, covariance, None if peak.converged else NOT_CONVERGED
    )
    return design.finish(estimate, peak, normals, unit=unit)


def estimate_binomial(
    success: Array, predictors: Sequence[Floats], group: Ints, *, names: Sequence[str], slope: bool = True
) -> MixedFit:
    """Fit a logit link by Laplace's approximation. `group` runs from 0 without gaps."""
    design = _Design(predictors, group, slope)
    terms, sign = design.fixed.shape[1], np.where(success, 1.0, -1.0)

    def pooled(x: Floats) -> tuple[float, Floats]:
        logits = sign * (design.fixed @ x)
        return log_expit(logits).sum(), design.fixed.T @ (sign * expit(-logits))

    rough = maximise(pooled, np.zeros(terms))
    separated = is_separated(rough, design.fixed @ rough.at, terms)
    laplace = _Laplace(design, sign)
    start = np.append(rough.at, design.start)
    peak = (
        Peak(start, np.nan, np.eye(len(start)), False) if separated else maximise(laplace.likelihood, start)
    )
    fault = None if peak.converged else NOT_CONVERGED
    if separated or np.abs(peak.at[terms:]).max() > SEPARATING_SD:
        fault = SEPARATED
    singular = np.linalg.svd(design.factor(peak.at[terms:]), compute_uv=False)[-1] < SINGULAR_SD
    # On a boundary the factor may have no curvature to invert, so it is held fixed.
    covariance = np.asarray(np.linalg.pinv(peak.information[:terms, :terms])) if singular else peak.covariance
    estimate = design.estimate(names, peak.at[:terms], covariance[:terms, :terms], fault)
    return design.finish(estimate, peak, laplace.normals)


class _Laplace:
    """The approximate likelihood. Each call starts from the modes that the last one found."""

    def __init__(self, design: _Design, sign: Floats) -> None:
        self.design, self.sign = design, sign
        self.normals = np.zeros((design.group.max() + 1, design.size))

    def likelihood(self, x: Floats) -> tuple[float, Floats]:
        design, group, terms = self.design, self.design.group, self.design.fixed.shape[1]
        offset, loadings = design.fixed @ x[:terms], design.random @ design.factor(x[terms:])
        logits, heights = self._find_modes(offset, loadings)
        chance = expit(logits)
        residual, weight = (self.sign > 0) - chance, chance * (1 - chance)
        inverse, log_determinant = self._curvature(loadings, weight)
        # The determinant depends on the weights, which move with the parameters and with the modes.
        solved = np.einsum("nij,nj->ni", inverse[group], loadings)
        through_weight = -_dots(solved, loadings) * weight * (0.5 - chance)
        through_mode = design.sums(solved, through_weight[:, None])[group, :, 0]
        by_logit = residual + through_weight - weight * _dots(loadings, through_mode)
        by_loading = by_logit * self.normals[group].T + residual * through_mode.T - weight * solved.T
        gradient = np.append(by_logit @ design.fixed, (by_loading @ design.random).T[design.triangle])
        return heights.sum() - log_determinant / 2, gradient

    def _curvature(self, loadings: Floats, weight: Floats) -> tuple[Floats, float]:
        return _invert(self.design.sums(loadings, weight[:, None] * loadings) + np.eye(self.design.size))

    def _find_modes(self, offset: Floats, loadings: Floats) -> tuple[Floats, Floats]:
        """Newton's method in every group, halving the steps that overshoot."""
        group = self.design.group

        def evaluate(normals: Floats) -> tuple[Floats, Floats]:
            logits = offset + _dots(loadings, normals[group])
            return logits, np.bincount(group, log_expit(self.sign * logits)) - _dots(normals, normals) / 2

        logits, heights = evaluate(self.normals)
        for _ in range(50):
            chance = expit(logits)
            slope = self.design.sums(loadings, ((self.sign > 0) - chance)[:, None])[:, :, 0] - self.normals
            step = np.einsum("gij,gj->gi", self._curvature(loadings, chance * (1 - chance))[0], slope)
            step = np.nan_to_num(step, posinf=0, neginf=0)
            for _ in range(30):
                logits, new_heights = evaluate(self.normals + step)
                if not (overshot := new_heights < heights - 1e-9).any():
                    break
                step[overshot] /= 2
            self.normals, heights = self.normals + step, new_heights
            if np.abs(step).max() < 1e-6:
                break
        return logits, heights


def _residual_sd(x: Floats) -> float:
    return float(np.hypot(np.exp(x[-1]), LEAST_RESIDUAL))


def _dots(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", left, right))


def _invert(matrices: Floats) -> tuple[Floats, float]:
    """The inverses of symmetric 1 × 1 or 2 × 2 matrices, and the sum of their log determinants."""
    if matrices.shape[1] == 1:
        return 1 / matrices, float(np.log(matrices).sum())
    determinants = matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] ** 2
    adjugates = matrices[:, ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return adjugates / determinants[:, None, None], float(np.log(determinants).sum())

"""How badly a point of the model fits a survey, by least squares or by likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlog1py

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.fitting.bottleneck import model
from ibmsim.fitting.bottleneck.counts import Counts
from ibmsim.fitting.bottleneck.model import AGEING_VARIANCE, ALPHA_S, NIGHTS, SITE_BIAS
from ibmsim.fitting.bottleneck.solver import Misfit, Problem, combined, squares

PEAK_WEIGHT = 10.0
MOST_ALPHA = 20.0
MOST_AGEING_DAYS = 10.0
LEAST_ROUGHNESS = 0.5
"""A missed night is never taken to be more like its neighbours than this, in log units."""


@dataclass(frozen=True)
class Survey:
    """The tables of one fit, with days numbered from the first night of supply."""

    first_date: np.datetime64
    supply: Counts
    abundance: Counts | None
    ages: Counts | None
    collected: int
    """The day on which the otoliths were taken."""

    @property
    def nights(self) -> int:
        return int(self.supply.days[-1]) + 1

    @cached_property
    def missed(self) -> Ints:
        return np.setdiff1d(np.arange(self.nights), self.supply.days)

    @cached_property
    def arrivals(self) -> Floats:
        """Each night's supply as the nets show it, with straight lines across missed nights."""
        return np.asarray(np.interp(np.arange(self.nights), self.supply.days, self.supply.total))


@dataclass(frozen=True)
class Objective:
    """A survey and the way to fit it."""

    survey: Survey
    likelihood: bool
    hold_peak: bool = False
    ageing_error: float | None = None
    """In days. The likelihood estimates it if it is None."""
    noise: float = 1e-3
    """The variance of series whose effort is unknown, at their mean and relative to its square."""

    def problem(self) -> Problem:
        """The coupled model, with everything free that these tables and this method can estimate."""
        survey = self.survey
        lower = np.concatenate([np.zeros(NIGHTS.start), survey.arrivals])
        upper = lower.copy()
        upper[: len(model.RATES)] = MOST_ALPHA, np.inf, MOST_ALPHA, np.inf
        if survey.abundance is None:
            upper[ALPHA_S] = 0.0  # Shares are the same for any value, so the betas take it up.
        if self.ageing_error is not None:
            lower[AGEING_VARIANCE] = upper[AGEING_VARIANCE] = self.ageing_error**2
        elif self.likelihood and survey.ages is not None:
            upper[AGEING_VARIANCE] = MOST_AGEING_DAYS**2
        if self.site_variance:
            lower[SITE_BIAS], upper[SITE_BIAS] = -np.inf, np.inf
        unknown = np.arange(survey.nights) if self.likelihood else survey.missed
        lower[NIGHTS][unknown], upper[NIGHTS][unknown] = 0.0, np.inf
        return Problem(lambda point: combined(list(self.parts(point).values())), lower, upper)

    def start(self) -> Floats:
        """A point at which every count is possible, whatever the rates."""
        arrivals = np.maximum(self.survey.arrivals, 1e-3 * self.survey.arrivals.mean())
        return np.concatenate([[0.0, 0.0, 0.0, 0.0, 1.0, 0.0], arrivals])

    @property
    def site_variance(self) -> float:
        if not self.likelihood or self.survey.abundance is None:
            return 0.0
        return self.survey.supply.site_variance + self.survey.abundance.site_variance

    def series(self) -> dict[str, Counts]:
        """The observations that are fitted."""
        survey = self.survey
        abundance = survey.abundance
        if self.hold_peak and abundance is not None and survey.ages is not None:
            abundance = abundance.only(abundance.total.argmax(0, keepdims=True))
        given = {
            "supply": survey.supply if self.likelihood else None,
            "abundance": abundance,
            "ages": survey.ages,
        }
        return {name: counts for name, counts in given.items() if counts is not None}

    def predict(self, name: str, counts: Counts, point: Floats) -> tuple[Floats, Floats]:
        """The fitted totals of a series, and their Jacobian."""
        if name == "abundance":
            return model.juveniles(point, counts.days)
        if name == "ages":
            shares, jacobian = model.age_shares(point, self.survey.collected, counts.days)
            return shares * counts.count.sum(), jacobian * counts.count.sum()
        return point[NIGHTS][counts.days], np.eye(self.survey.nights, len(point), NIGHTS.start)[counts.days]

    def sampled(self, counts: Counts) -> float:
        """What turns a series into counts: for totals, the sampled share that their noise implies."""
        if counts.raw:
            return 1.0
        level = next(series for series in self.series().values() if not series.raw)
        return float(1 / (self.noise * level.total.mean()))

    def parts(self, point: Floats) -> dict[str, Misfit]:
        """The misfit of each series, and of what is assumed of missed nights and of the sites."""
        parts = {}
        for name, counts in self.series().items():
            fitted, jacobian = self.predict(name, counts, point)
            if self.likelihood:
                scale = self.sampled(counts)
                effort = scale * counts.effort
                parts[name] = _count_misfit(
                    scale * counts.count, effort * fitted, effort[:, None] * jacobian, counts.clumping
                )
            else:
                parts[name] = self._squares(counts, fitted, jacobian, self.hold_peak and name == "abundance")
        if len(self.survey.missed):
            parts["missed"] = self._missed_misfit(point)
        if self.site_variance:
            weight = np.eye(1, len(point), SITE_BIAS) / self.site_variance**0.5
            parts["sites"] = squares(weight @ point, weight)
        return parts

    def _squares(self, counts: Counts, fitted: Floats, jacobian: Floats, held: bool) -> Misfit:
        """Weights are equal within a series, and make abundance and ages count alike whatever their units."""
        total = counts.total
        errors, weight = fitted - total, (self.noise * np.mean(total**2)) ** -0.5
        if held:  # In logs the peak is nearly linear in the rates, which keeps the search quick.
            peak = total.argmax()
            errors[peak] = PEAK_WEIGHT * total[peak] * np.log(fitted[peak] / total[peak])
            jacobian[peak] *= PEAK_WEIGHT * total[peak] / fitted[peak]
        return squares(weight * errors, weight * jacobian)

    @cached_property
    def _supply_walk(self) -> tuple[float, float]:
        """The offset that lets a catch of zero have a log, and the size of the log supply's nightly step."""
        supply = self.survey.supply
        offset = 0.05 * supply.total.mean()
        steps = np.diff(np.log(supply.total + offset)) / np.sqrt(np.diff(supply.days))
        return offset, max(LEAST_ROUGHNESS, float(np.sqrt(np.mean(steps**2))))

    def _missed_misfit(self, point: Floats) -> Misfit:
        """Across missed nights the log of the supply takes a random walk between the catches."""
        survey, (offset, roughness) = self.survey, self._supply_walk
        missed, arrivals = survey.missed, survey.arrivals + offset
        arrivals[missed] = point[NIGHTS][missed] + offset
        slopes = np.zeros((survey.nights, len(point)))
        slopes[missed, NIGHTS.start + missed] = 1 / arrivals[missed]
        steps = np.union1d(missed - 1, missed)
        return squares(
            np.diff(np.log(arrivals))[steps] / roughness, np.diff(slopes, axis=0)[steps] / roughness
        )


def _count_misfit(count: Floats, mean: Floats, jacobian: Floats, clumping: Floats) -> Misfit:
    """The negative binomial's deviance, which is Poisson's where there is no clumping."""
    mean, clumping = mean + 1e-9, np.maximum(clumping, 1e-30)
    excess = count - mean
    log_ratio = np.log1p(clumping * excess / (1 + clumping * mean))
    deviance = 2 * (xlog1py(count, excess / mean) - (count + 1 / clumping) * log_ratio).sum()
    # The information in a count of zero grows without end as its mean falls, which would stall the search.
    level = np.where(count == 0, np.maximum(mean, 1.0), mean)
    spread = np.sqrt(level * (1 + clumping * level))
    residuals = -excess * spread / (mean * (1 + clumping * mean))
    return Misfit(float(deviance), residuals, jacobian / spread[:, None])

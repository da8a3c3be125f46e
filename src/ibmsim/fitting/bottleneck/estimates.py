"""The metrics of a settlement fit, each with its profile interval."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ibmsim.fitting.bottleneck import model
from ibmsim.fitting.bottleneck.fitted import BEYOND_AGES
from ibmsim.fitting.bottleneck.model import AGEING_VARIANCE, NIGHTS, RATES
from ibmsim.fitting.bottleneck.objective import MOST_AGEING_DAYS, MOST_ALPHA
from ibmsim.fitting.bottleneck.profile import Profile, Quantity
from ibmsim.fitting.bottleneck.search import Fits
from ibmsim.results import Metric

LABELS = {
    "settlement_loss": "Share of all arrivals lost by their first morning",
    "alpha_s": "Density-independent hazard of settlement",
    "beta_s": "Hazard of settlement per fish of the cohort",
    "alpha_p": "Density-independent hazard per day afterwards",
    "beta_p": "Hazard per day per fish of the cohort",
    "first_day_loss_min": "Share of the smallest cohort lost on its first day",
    "first_day_loss_max": "Share of the largest cohort lost on its first day",
    "ageing_error_days": "Standard deviation of an otolith's reading",
}


def quantities(fits: Fits) -> dict[str, Quantity]:
    """The figures that this survey can give."""
    arrivals, problem = fits.best.point[NIGHTS], fits.objective.problem()
    largest, smallest = int(arrivals.argmax()), int(np.where(arrivals > 0, arrivals, np.inf).argmin())
    found = {"settlement_loss": Quantity(model.settlement_loss, most=1.0)}
    for index, name in enumerate(RATES):
        scale = {"most": MOST_ALPHA} if name.startswith("alpha") else {"typical": 10 / arrivals[largest]}
        found[name] = Quantity(partial(model.rate, index), **scale)
    found["first_day_loss_min"] = Quantity(partial(model.first_day_loss, smallest), most=1.0)
    found["first_day_loss_max"] = Quantity(partial(model.first_day_loss, largest), most=1.0)
    if problem.lower[AGEING_VARIANCE] < problem.upper[AGEING_VARIANCE]:
        found["ageing_error_days"] = Quantity(partial(model.rate, AGEING_VARIANCE), most=MOST_AGEING_DAYS**2)
    return found


def estimates(fits: Fits, *, profiled: Collection[str] = LABELS) -> dict[str, Metric]:
    """The intervals take most of a fit's time, and only the `profiled` metrics get one."""
    profile = Profile(fits.objective.problem(), fits.best, fits.noise)
    unknown = ["settlement_loss", *BEYOND_AGES] if fits.objective.survey.abundance is None else []
    metrics = {}
    for name, quantity in quantities(fits).items():
        metric = Metric(None)
        if name not in unknown:
            ends = profile.interval(quantity) if name in profiled else (np.nan, np.nan)
            figures = np.array([quantity.at(fits.best.point)[0], *ends])
            figures[figures == MOST_ALPHA] = np.inf  # That bound only keeps the search finite.
            value, low, high = np.sqrt(figures) if name == "ageing_error_days" else figures
            metric = Metric(value, low=low, high=high)
        metrics[name] = replace(metric, label=LABELS[name])
    return metrics


def residual_trend(residuals: pd.DataFrame) -> Metric:
    """The share of the residuals' variance that a line in cohort size explains."""
    varies = len(residuals) > 2 and residuals[["arrivals", "residual"]].nunique().min() > 1
    r2 = residuals["residual"].corr(residuals["arrivals"]) ** 2 if varies else None
    return Metric(r2, label="r² of the residuals against cohort size")

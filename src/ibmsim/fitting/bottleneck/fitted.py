"""The tables of a settlement fit: observed beside fitted values, and the comparison of models."""

import math

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.fitting.bottleneck import model
from ibmsim.fitting.bottleneck.counts import Counts
from ibmsim.fitting.bottleneck.model import NIGHTS, RATES
from ibmsim.fitting.bottleneck.search import COUPLED, SINGLE, Fits

BEYOND_AGES = ["alpha_s", "beta_s", "beta_p"]
"""The rates that ages alone leave undetermined."""


def fitted_tables(fits: Fits) -> dict[str, pd.DataFrame]:
    survey = fits.objective.survey
    tables = {"models": _models(fits), "supply": _supply(fits)}
    if survey.abundance is not None:
        tables["abundance"] = _abundance(fits, survey.abundance)
    if survey.ages is not None:
        tables["ages"] = _ages(fits, survey.ages)
    return tables | {"residuals": _residuals(fits)}


def _main_series(fits: Fits) -> tuple[str, Counts]:
    survey = fits.objective.survey
    return next((name, counts) for name in ("abundance", "ages") if (counts := getattr(survey, name)))


def _dates(fits: Fits, days: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(fits.objective.survey.first_date + days.astype("timedelta64[D]"))


def _observed(fits: Fits, counts: Counts) -> pd.DataFrame:
    """Every night of the survey, with NaN where nothing was observed."""
    nights = np.arange(fits.objective.survey.nights)
    error = np.sqrt(counts.count * (1 + counts.clumping * counts.count)) / counts.effort
    table = pd.DataFrame({"observed": counts.total, "se": error if counts.raw else np.nan}, counts.days)
    table = table.reindex(nights)
    table.insert(0, "date", _dates(fits, nights))
    return table


def _supply(fits: Fits) -> pd.DataFrame:
    survey, point = fits.objective.survey, fits.best.point
    settled, next_day = model.cohort_survival(point, np.tile([[0], [1]], survey.nights)).share
    known = np.nan if survey.abundance is None else 1.0
    return _observed(fits, survey.supply).assign(
        fitted=point[NIGHTS],
        settlers=known * settled * point[NIGHTS],
        settlement_loss=known * (1 - settled),
        first_day_loss=1 - next_day / settled,
    )


def _abundance(fits: Fits, abundance: Counts) -> pd.DataFrame:
    mornings = np.arange(fits.objective.survey.nights)
    coupled, single = (model.juveniles(fits.solutions[name].point, mornings)[0] for name in (COUPLED, SINGLE))
    return _observed(fits, abundance).assign(fitted=coupled, fitted_single=single)


def _ages(fits: Fits, ages: Counts) -> pd.DataFrame:
    coupled, single = (_fitted(fits, name, "ages", ages) for name in (COUPLED, SINGLE))
    dates = _dates(fits, ages.days)
    return pd.DataFrame(
        {"settlement_date": dates, "observed": ages.count, "fitted": coupled, "fitted_single": single}
    )


def _fitted(fits: Fits, model_name: str, series: str, counts: Counts) -> Floats:
    return fits.objective.predict(series, counts, fits.solutions[model_name].point)[0]


def _residuals(fits: Fits) -> pd.DataFrame:
    """Each date's residual beside the size of the cohort that arrived on it."""
    series, counts = _main_series(fits)
    return pd.DataFrame(
        {
            "date": _dates(fits, counts.days),
            "arrivals": fits.best.point[NIGHTS][counts.days],
            "residual": counts.total - _fitted(fits, COUPLED, series, counts),
        }
    )


def _models(fits: Fits) -> pd.DataFrame:
    series, counts = _main_series(fits)
    most, df = len(RATES) - (series == "ages"), min(fits.noise.df, 1e9)
    spread = ((counts.total - counts.total.mean()) ** 2).sum() or math.nan
    rows = []
    for name, (point, misfit) in fits.solutions.items():
        parameters = {COUPLED: most, SINGLE: 2}.get(name, most - 1)
        rise = max(misfit.deviance - fits.best.misfit.deviance, 0.0) / fits.noise.variance
        p_value = math.nan
        if dropped := most - parameters:
            p_value = float(fdtrc(dropped, df, rise / dropped))
        if name not in (COUPLED, SINGLE) and rise > 1e-3:
            p_value /= 2  # A β of zero lies on its bound, where half of all estimates come to rest.
        elif name not in (COUPLED, SINGLE):
            p_value = 1.0
        rows.append(
            {
                "model": name,
                "parameters": parameters,
                **dict(zip(RATES, point, strict=False)),
                "r2": 1 - ((counts.total - _fitted(fits, name, series, counts)) ** 2).sum() / spread,
                # Where the noise is estimated this is n ln(RSS), and otherwise the deviance.
                "delta_aic": (df + most) * math.log1p(rise / df) + 2 * parameters,
                "p_value": p_value,
            }
        )
    table = pd.DataFrame(rows)
    table["delta_aic"] -= table["delta_aic"].min()
    if series == "ages":
        table[BEYOND_AGES] = np.nan
    return table

"""How well an estimator did, with Monte Carlo errors as in Morris, White and Crowther (2019)."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

NORMAL_95 = 1.959964
MEASURES = {
    "bias": "mean of the estimate less the truth",
    "empirical_se": "standard deviation of that error",
    "model_se": "root mean square of the standard errors that the fits gave",
    "rmse": "root mean square error",
    "coverage": "share of the fits whose 95% interval held the truth",
    "width": "mean width of that interval",
    "failed": "share of the surveys that gave no estimate",
}


def performance(estimates: pd.DataFrame, design: Sequence[str]) -> pd.DataFrame:
    """A row for each design and metric. `shift` is the paired change in error from the first design."""
    estimates = estimates.assign(error=estimates["value"] - estimates["truth"])
    first: dict[str, pd.Series] = {}
    rows = []
    for labels, group in estimates.groupby([*design, "metric"], sort=False, dropna=False):
        errors = group.set_index("repeat")["error"]
        reference = first.setdefault(labels[-1], errors)
        measures = _measures(group) | {
            "shift": _mean((errors - reference)[: 0 if errors is reference else None])
        }
        rows.append(
            dict(zip([*design, "metric"], labels, strict=True))
            | {"truth": group["truth"].mean(), "fits": int(errors.count())}
            | {name + end: pair[i] for name, pair in measures.items() for i, end in enumerate(("", "_mcse"))}
        )
    return pd.DataFrame(rows)


def _measures(group: pd.DataFrame) -> dict[str, tuple[float, float]]:
    fits = group[group["value"].notna()]
    errors, bounded = fits["error"], fits[fits["low"].notna() | fits["high"].notna()]
    low, high, truth = bounded["low"].fillna(-np.inf), bounded["high"].fillna(np.inf), bounded["truth"]
    width = fits["high"] - fits["low"]
    return {
        "bias": _mean(errors),
        "empirical_se": _spread(errors),
        "model_se": _root_mean(fits["se"].fillna(width / (2 * NORMAL_95)) ** 2),
        "rmse": _root_mean(errors**2),
        "coverage": _share((low <= truth) & (truth <= high)),
        "width": _mean(width),
        "failed": _share(group["value"].isna()),
    }


def _mean(values: pd.Series) -> tuple[float, float]:
    return float(values.mean()), float(values.sem())


def _root_mean(squares: pd.Series) -> tuple[float, float]:
    mean, se = _mean(squares)
    return math.sqrt(mean), se / (2 * math.sqrt(mean)) if mean else se


def _spread(errors: pd.Series) -> tuple[float, float]:
    """Its error comes from the fourth moment, since the errors of these estimators are seldom normal."""
    count, sd = len(errors), float(errors.std())
    if count < 2 or not sd:
        return sd, sd
    fourth = float(((errors - errors.mean()) ** 4).mean())
    return sd, math.sqrt((fourth - sd**4 * (count - 3) / (count - 1)) / count) / (2 * sd)


def _share(happened: pd.Series) -> tuple[float, float]:
    """The error is Agresti and Coull's, which is not 0 when all or none happened."""
    if happened.empty:
        return math.nan, math.nan
    trials = len(happened) + 4
    drawn_in = (happened.sum() + 2) / trials
    return float(happened.mean()), math.sqrt(drawn_in * (1 - drawn_in) / trials)

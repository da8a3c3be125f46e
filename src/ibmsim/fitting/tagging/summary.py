"""From estimates to the metrics and tables of a result. A faulty estimate shows no numbers."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from ibmsim.biology.arrays import Array, Floats
from ibmsim.fitting.tagging.estimate import Estimate
from ibmsim.results import Metric
from ibmsim.tables.cells import list_rows
from ibmsim.tables.reader import Table

BINS = 12
OUTLIER_SDS = 6


def metrics_of(
    estimate: Estimate, labels: Mapping[str, str], *, positive: Collection[str] = ()
) -> dict[str, Metric]:
    """A metric for each label, undefined if it was not estimated. `positive` ones get log-scale intervals."""
    metrics = {name: Metric(None, label=label) for name, label in labels.items()}
    if estimate.fault:
        return metrics
    margins = stdtrit(estimate.degrees_of_freedom, 0.975) * estimate.errors
    for name, value, se, margin in zip(
        estimate.names, estimate.values, estimate.errors, margins, strict=True
    ):
        if name in labels:
            with np.errstate(all="ignore"):
                ends = np.array([-margin, margin])
                low, high = value * np.exp(ends / value) if name in positive else value + ends
            metrics[name] = Metric(value, se, low, high, label=labels[name])
    return metrics


def standard_tables(
    estimate: Estimate, fitted: pd.DataFrame, **diagnostics: float
) -> dict[str, pd.DataFrame]:
    """`covariance`, `diagnostics` and `fitted`."""
    covariance = pd.DataFrame(estimate.covariance * (np.nan if estimate.fault else 1), columns=estimate.names)
    covariance.insert(0, "parameter", estimate.names)
    values = {name: float(value) for name, value in {**diagnostics, "usable": not estimate.fault}.items()}
    return {
        "covariance": covariance,
        "diagnostics": pd.DataFrame({"diagnostic": list(values), "value": list(values.values())}),
        "fitted": fitted,
    }


def by_record(table: Table, observed: Floats, fitted: Floats, **columns: Array) -> pd.DataFrame:
    """Observed and fitted values, with the user's row numbers."""
    return pd.DataFrame({"row": table.frame.index, **columns, "observed": observed, "fitted": fitted})


def by_length(length: Floats, trials: Floats, successes: Floats, fitted: Floats) -> pd.DataFrame:
    """Observed and fitted shares in equal classes of length."""
    edges = np.linspace(length.min(), length.max(), BINS + 1)[1:-1]
    sums = pd.DataFrame(
        {"length": length * trials, "records": trials, "observed": successes, "fitted": fitted * trials}
    )
    sums = sums.groupby(np.digitize(length, edges)).sum(min_count=1)
    shares = sums.div(sums["records"], axis=0).assign(records=sums["records"])
    return shares[shares["records"] > 0].reset_index(drop=True)


def outlier_warnings(table: Table, residuals: Floats, least: float) -> list[str]:
    """Name the rows far from the fit, by a spread that they cannot inflate and that is at least `least`."""
    distances = np.abs(residuals - np.median(residuals))
    spread = max(float(np.quantile(distances, 0.8) / ndtri(0.9)), least)
    if not (far := distances > OUTLIER_SDS * spread).any():
        return []
    return [
        f"{table.place}: the fit misses {list_rows(sorted(table.frame.index[far]))} by over {OUTLIER_SDS} "
        "standard deviations. They were kept: check them for slips and mixed units."
    ]


def fault_warnings(estimate: Estimate) -> list[str]:
    """The estimate's fault, if it has one."""
    return [estimate.fault] if estimate.fault else []


def provenance(table: Table, **options: Any) -> dict[str, Any]:
    """What was fitted, and how."""
    return {"options": {"table": table.place, "columns": table.headers, **options}}

"""A sweep over the bootstrap's draws, which tells parameter uncertainty from demographic noise."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.experiments.experiment import Experiment
from ibmsim.experiments.layout import beside, leading, outcome_row
from ibmsim.experiments.points import Point
from ibmsim.experiments.remarks import Remarks
from ibmsim.metrics.wording import labels
from ibmsim.results import Metric, Result, format_number
from ibmsim.scenario.loading import load
from ibmsim.theory.draws import draw_parameters
from ibmsim.theory.rounding import rounding_warnings

_NOISY_SHARE = 0.1
_FEW_DRAWS = 200
_QUANTILES = (0.5, 0.025, 0.975)


def sweep_draws(
    experiment: Experiment,
    options: dict[str, Any],
    points: Sequence[Point],
    settings: pd.DataFrame,
    chosen: list[str],
    warnings: list[str],
) -> Result:
    """A draw has the same deviates and the same luck at every point, and other luck than any other draw."""
    count, scenario, capping = options["draws"], experiment.scenario, Remarks()
    varied = {name.removeprefix("parameters.") for point in points for name in point}
    if ranged := sorted(varied & scenario.uncertainty.range.keys()):
        raise InputError(
            *(
                f"{name}: is drawn from its range, so varying it would change nothing. "
                f"Remove the range with --set uncertainty.range.{name}=none."
                for name in ranged
            )
        )
    drawn = []
    for point in points:
        draws = draw_parameters(at_point := load(scenario, overrides=point), count)
        capping.add(point, draws.warnings)
        seeds = np.random.default_rng(at_point.seed).integers(2**63 - 1, size=count)
        drawn.append(draws.values | ({} if experiment.analytic else {"seed": seeds}))
    with experiment.started(options, count * len(points)):
        found = [
            pd.DataFrame(map(outcome_row, experiment.run_sets(point, sets)), index=range(count))
            for point, sets in zip(points, drawn, strict=True)
        ]
        warnings += capping.sentences() if len(points) > 1 else draws.warnings
        warnings += experiment.baseline.set_in_vain(scenario.uncertainty.parameters) + rounding_warnings(
            scenario
        )
        return experiment.finish(_result(experiment, settings, drawn, found, chosen, warnings))


def _result(
    experiment: Experiment,
    settings: pd.DataFrame,
    drawn: list[dict[str, Any]],
    found: list[pd.DataFrame],
    chosen: list[str],
    warnings: list[str],
) -> Result:
    count, every = len(found[0]), pd.concat(found, ignore_index=True)
    names = leading(name for name in every if name != "failure" and not name.endswith("_se"))
    found = [every.iloc[first : first + count] for first in range(0, len(every), count)]
    spreads = [{name: _spread(table, name) for name in names} for table in found]
    suffixes = {"": "median", "_se": "median_se", "_low": "low", "_high": "high"}
    medians = [{n + end: s[n][key] for n in names for end, key in suffixes.items()} for s in spreads]
    sets = pd.concat([pd.DataFrame(sets).assign(draw=range(1, count + 1)) for sets in drawn])
    sets = sets[["draw", *sets.columns.drop("draw")]].astype({"seed": str} if "seed" in sets else {})

    def by_metric(rows: list[dict[str, Any]], first: int) -> pd.DataFrame:
        return beside(settings.iloc[np.repeat(np.arange(first, len(found)), len(names))], pd.DataFrame(rows))

    apart = by_metric([{"metric": name, **s[name]} for s in spreads for name in names], 0)
    tables = {
        "points": beside(settings, pd.DataFrame(medians)),
        "uncertainty": apart,
        "contrasts": by_metric(
            [_contrast(name, table, found[0]) for table in found[1:] for name in names], 1
        ),
        "draws": beside(beside(settings.iloc[np.repeat(np.arange(len(found)), count)], sets), every),
    }
    if not names:
        return Result("sweep", experiment.scenario.name, tables=tables, warnings=warnings)
    shown = [name for name in chosen if name in names] or names[: 1 if len(found) > 1 else 4]
    hidden = ["draws", "total_sd", "median_se"]
    hidden += ["point", "median", "low", "high"] * (len(found) == 1)  # The metrics hold these.
    hidden += ["demographic_sd"] * experiment.analytic
    tables["overview"] = apart[apart["metric"].isin(shown)].drop(columns=hidden).reset_index(drop=True)
    warnings += [f"No point has a value for {name}." for name in chosen if name not in names]
    warnings += _cautions(apart, shown[0], count)
    meanings, first = labels(experiment.scenario), spreads[0]
    metrics = {
        name: Metric(s["median"], low=s["low"], high=s["high"], label=meanings.get(name, ""))
        for name, s in first.items()
        if len(found) == 1
    }
    findings = ["Values are medians of the draws, and intervals hold 95% of the draws."]
    if not experiment.analytic and len(found) == 1 and (lead := first[shown[0]])["total_sd"] > 0:
        findings.insert(
            0,
            f"{shown[0]} varies with an sd of {format_number(lead['parameter_sd'], 3)} from the uncertain "
            f"parameters, and of {format_number(lead['demographic_sd'], 3)} from demographic noise.",
        )
    title = f"{experiment.scenario.name}: {count:,} {experiment.model} draws of the parameters"
    return Result("sweep", title, metrics, tables, warnings, findings, ("overview",))


def _cautions(apart: pd.DataFrame, lead: str, count: int) -> list[str]:
    cautions = []
    if partial := list(dict.fromkeys(apart["metric"][apart["draws"] < count])):
        cautions.append(
            f"Some draws have no value for {', '.join(partial)}, and are left out of its figures, which may "
            "bias them. The table `uncertainty` says how many were used."
        )
    rows = apart[apart["metric"] == lead]
    if (rows["demographic_sd"] ** 2 > _NOISY_SHARE * rows["total_sd"] ** 2).any():
        cautions.append(
            f"Demographic noise is over {_NOISY_SHARE:.0%} of the variance of {lead}, and widens its "
            "interval. Simulate more fish or replicates for the interval of the parameters alone."
        )
    if count < _FEW_DRAWS:
        cautions.append(f"The ends of a 95% interval are rough with {count} draws. Use {_FEW_DRAWS} or more.")
    return cautions


def _spread(table: pd.DataFrame, metric: str) -> dict[str, float]:
    """By the law of total variance: what the draws' own errors do not explain is due to the parameters."""
    defined = table[table[metric].notna()]
    values, count = defined[metric].to_numpy(float), len(defined)
    keys = (
        "median",
        "median_se",
        "low",
        "high",
        "total_sd",
        "parameter_sd",
        "parameter_sd_se",
        "demographic_sd",
    )
    if count < 2:
        return dict.fromkeys(keys, math.nan) | {"draws": count}
    noise = (
        defined[f"{metric}_se"].fillna(0).to_numpy(float) ** 2 if f"{metric}_se" in table else np.zeros(count)
    )
    squares = (values - values.mean()) ** 2 * count / (count - 1)
    variance, error = max((squares - noise).mean(), 0), (squares - noise).std(ddof=1) / math.sqrt(count)
    sd_error = (math.sqrt(variance + error) - math.sqrt(max(variance - error, 0))) / 2
    median, low, high = np.quantile(values, _QUANTILES, method="nearest")
    figures = (
        median,
        _median_se(values),
        low,
        high,
        math.sqrt(squares.mean()),
        math.sqrt(variance),
        sd_error,
        math.sqrt(noise.mean()),
    )
    return dict(zip(keys, figures, strict=True)) | {"draws": count}


def _median_se(values: Floats) -> float:
    """From the quantiles that lie two binomial standard deviations either side."""
    reach = min(0.5, 1 / math.sqrt(len(values)))
    return float(np.diff(np.quantile(values, [0.5 - reach, 0.5 + reach]))[0] / 4)


def _contrast(metric: str, table: pd.DataFrame, first: pd.DataFrame) -> dict[str, Any]:
    """Draw by draw, so that uncertainty which two points share cancels."""
    values, base = table[metric].to_numpy(float), first[metric].to_numpy(float)
    row: dict[str, Any] = {"metric": metric}
    with np.errstate(all="ignore"):
        for name, each in (("difference", values - base), ("ratio", values / base)):
            each = each[np.isfinite(each)]
            figures = np.quantile(each, _QUANTILES) if len(each) else (math.nan,) * 3
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), figures, strict=True))
    return row

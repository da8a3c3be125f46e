"""A scenario at many values, with the same luck at each."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ibmsim.errors import InputError
from ibmsim.experiments.cases import Case, read_cases
from ibmsim.experiments.experiment import MOST_POINTS, Experiment, Running, check_count
from ibmsim.experiments.layout import beside, leading, outcome_row, plus_minus, settings_table
from ibmsim.experiments.points import Outcome, Point, paired_se
from ibmsim.experiments.remarks import describe
from ibmsim.experiments.uncertainty import sweep_draws
from ibmsim.experiments.varied import listed
from ibmsim.files import PathLike
from ibmsim.results import Progress, Result
from ibmsim.scenario.loading import ScenarioSource
from ibmsim.tables.reader import TableSource

_CONTRAST = ("difference", "difference_se", "unpaired_se", "ratio", "ratio_se")
_METRICS_SHOWN = 2


def sweep(
    scenario: ScenarioSource,
    *,
    vary: Mapping[str, Any] | None = None,
    cases: TableSource | None = None,
    labels: Sequence[str] = (),
    draws: int | None = None,
    metrics: Sequence[str] = (),
    analytic: bool = False,
    replicates: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    force: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    command: str | None = None,
) -> Result:
    """Run a scenario at every combination of the values in `vary`, for each row of `cases`.

    `draws` repeats every point with that many draws from the scenario's `[uncertainty]`. The table `points`
    has every metric, and `contrasts` sets each point against the first. `metrics` chooses what is printed.
    """
    running = Running(threads, scheduler, output, force, resume, progress, command)
    experiment = Experiment(scenario, overrides, seed, replicates, analytic, running)
    labels, metrics = ([given] if isinstance(given, str) else list(given) for given in (labels, metrics))
    grid = listed(vary)
    check_count("draws", draws, 10)
    if not grid and cases is None and not draws:
        raise InputError("sweep: has nothing to vary. Give --vary NAME=a,b,c, --cases TABLE or --draws N.")
    if labels and cases is None:
        raise InputError("--label: names a column of the cases, and there are none. Give --cases TABLE.")
    rows, warnings = ([Case()], []) if cases is None else read_cases(cases, experiment.scenario, labels)
    names = [*rows[0].labels, *rows[0].changes, *grid]
    experiment.baseline.check_names([*rows[0].changes, *grid], metrics, drawn=bool(draws))
    plain_names = [name.removeprefix("parameters.") for name in names]
    if twice := sorted({name for name in plain_names if plain_names.count(name) > 1}):
        raise InputError(*(f"{name}: is varied twice. Keep one of the two." for name in twice))
    if (count := len(rows) * math.prod(map(len, grid.values())) * (draws or 1)) > MOST_POINTS:
        raise InputError(
            f"sweep: has {count:,} points, over the limit of {MOST_POINTS:,}. Vary fewer values."
        )

    combinations = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    pairs = list(itertools.product(rows, combinations))
    points = [{k: v for k, v in case.changes.items() if v is not None} | values for case, values in pairs]
    places = None if cases is None else (case.place for case, _ in pairs)
    experiment.baseline.check(points, places, drawn=bool(draws))
    settings = settings_table([case.labels | case.changes | values for case, values in pairs])
    options = {
        "vary": {
            name: [v if isinstance(v, int | float) else _text(v) for v in values]
            for name, values in grid.items()
        },
        "cases": [case.labels | case.changes for case in rows if cases is not None],
        "draws": draws,
    }
    if draws:
        return sweep_draws(experiment, options, points, settings, metrics, warnings)
    with experiment.started(options, count):
        return experiment.finish(_swept(experiment, points, settings, metrics, warnings))


def _text(value: Any) -> str:
    return getattr(value, "__name__", None) or str(value)


def _swept(
    experiment: Experiment,
    points: Sequence[Point],
    settings: pd.DataFrame,
    chosen: list[str],
    warnings: list[str],
) -> Result:
    rows, compared = [], np.zeros((0, 0, len(_CONTRAST)))
    for number, outcome in enumerate(experiment.run(points, checked=True)):
        if number == 0:
            first, names = outcome, leading(outcome.values)
            compared = np.empty((len(points), len(names), len(_CONTRAST)))
        rows.append(outcome_row(outcome))
        for column, name in enumerate(names):
            compared[number, column] = _contrast(name, outcome, first)
    found = pd.DataFrame(rows)
    contrasts = pd.DataFrame(compared[1:].reshape(-1, len(_CONTRAST)), columns=_CONTRAST)
    contrasts.insert(0, "metric", names * (len(points) - 1))
    contrasts = beside(settings.iloc[np.repeat(np.arange(1, len(points)), len(names))], contrasts)
    if experiment.analytic:
        contrasts = contrasts.drop(columns=["difference_se", "unpaired_se", "ratio_se"])

    warnings += [f"No point has a value for {name}." for name in chosen if name not in found]
    offered = leading(name for name in found if name != "failure" and not name.endswith("_se"))
    changing = [name for name in offered if found[name].nunique() > 1]
    shown = [name for name in chosen if name in found] or (changing or offered)[:_METRICS_SHOWN]
    overview = found[[column for name in shown for column in (name, f"{name}_se") if column in found]].copy()
    findings = []
    if shown and shown[0] in names and len(points) > 1:
        ratios = compared[:, names.index(shown[0]), 3:]
        findings = _findings(shown[0], found, points, paired=not experiment.analytic)
        place = 1 + (f"{shown[0]}_se" in overview)
        if not experiment.analytic:
            overview.insert(place, "ratio_se", ratios[:, 1])
        overview.insert(place, "ratio", ratios[:, 0])
    if first.failure and offered:
        warnings.append("There are no contrasts, because the first point failed.")
    if len(points) > 1 and offered and not changing and found[offered].notna().nunique().max() == 1:
        warnings.append(
            "Every point gave the same result, so what was varied has no effect on these metrics."
        )
    tables = {
        "points": beside(settings, found),
        "contrasts": contrasts,
        "overview": beside(settings, overview),
    }
    title = f"{experiment.scenario.name}: {len(points):,} {experiment.model} point{'s' * (len(points) > 1)}"
    return Result("sweep", title, {}, tables, warnings, findings, ("overview",))


def _contrast(metric: str, outcome: Outcome, first: Outcome) -> tuple[float, ...]:
    value, base = outcome.value(metric), first.value(metric)
    if math.isnan(value - base):
        return (math.nan,) * len(_CONTRAST)
    ratio = value / base if base else math.nan
    if (metric in outcome.errors) != (metric in first.errors) or metric not in first.errors:
        return value - base, math.nan, math.nan, ratio, math.nan
    unpaired = math.hypot(outcome.se(metric), first.se(metric))
    ratio_se = paired_se(metric, outcome, first, (1, ratio)) / abs(base) if base else math.nan
    return value - base, paired_se(metric, outcome, first), unpaired, ratio, ratio_se


def _findings(metric: str, found: pd.DataFrame, points: Sequence[Point], *, paired: bool) -> list[str]:
    if found[metric].nunique() < 2:
        return []

    def quoted(row: int) -> str:
        se = found.at[row, f"{metric}_se"] if f"{metric}_se" in found else 0
        return f"{plus_minus(found.at[row, metric], se)} (at {describe(points[row])})"

    errors = " Its error is paired." if paired else ""
    return [
        f"{metric} runs from {quoted(found[metric].idxmin())} to {quoted(found[metric].idxmax())}.",
        f"The ratio is of each point's {metric} to the first point's.{errors}",
    ]

"""`ibmsim.analytic`: all that can be said of a scenario without simulating it."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ibmsim.errors import InputError
from ibmsim.results import Metric, Progress, Result, format_number
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.portable import portable
from ibmsim.theory.bootstrap import bootstrap
from ibmsim.theory.curves import curve_tables
from ibmsim.theory.expectation import Expectation, expectation
from ibmsim.theory.figures import labels
from ibmsim.theory.method import Sets
from ibmsim.theory.settlers import crowding_acts
from ibmsim.theory.stage_matrix import matrix_analysis
from ibmsim.theory.textbook import textbook

FEWEST_DRAWS, MOST_DRAWS = 10, 1_000_000
_DAILY_ROWS, _LATER_ROWS = 1500, 500
_MOST_DAYS_SHOWN = 31
_RARELY_OUTLIVED = 1e-4


def analytic(
    scenario: ScenarioSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The scenario's exact expectation, and the textbook estimate for its average fish.

    With `draws`, each value is the median of so many draws from the scenario's `[uncertainty]`, and has
    their 95% interval. `progress` is called with the share of the draws that is done.
    """
    if draws is not None and not (isinstance(draws, Integral) and FEWEST_DRAWS <= draws <= MOST_DRAWS):
        raise InputError(f"draws: is {draws!r}. Give a whole number from {FEWEST_DRAWS} to {MOST_DRAWS:,}.")
    loaded = load(scenario, overrides=overrides, seed=seed)
    exact = expectation(loaded)
    result = _at_stated_values(loaded, exact)
    if draws:
        result = bootstrap(loaded, result, exact.metrics, int(draws), progress)
        result.warnings.extend(_set_in_vain(loaded, overrides or {}))
    options: dict[str, int] = {"draws": int(draws)} if draws else {}
    return replace(result, provenance={"scenario": portable(loaded).document, "options": options})


def _set_in_vain(scenario: Scenario, overrides: Mapping[str, Any]) -> list[str]:
    """A range does not move with its parameter, as a standard error does."""
    return [
        f"--set {name}: changes none of the draws, because {name} is drawn from its range. "
        f"To hold it fixed, add --set uncertainty.range.{name}=none."
        for name in (key.removeprefix("parameters.") for key in overrides)
        if name in scenario.uncertainty.range
    ]


def _at_stated_values(scenario: Scenario, exact: Expectation) -> Result:
    average = textbook(scenario)
    values, meanings = exact.metrics | exact.approximate, labels(scenario.lambda_days)
    if len(scenario.patches) > 1:
        meanings["lep"] += ", mean of patches"
    breeds = "r0" in values
    metrics = {
        name: Metric(values.get(name), exact.errors.get(name) if _shows(exact, name) else None, label=label)
        for name, label in meanings.items()
        if name in values or name in average.metrics or name in exact.undefined
    }
    tables = {
        name: pd.DataFrame(columns) for name, columns in (exact.approximate_columns | exact.columns).items()
    }
    oldest = scenario.horizon_days
    if (life := tables.get("life_table")) is not None and len(life):
        tables["life_table"] = _thinned(life if breeds else life.drop(columns="eggs_per_day"))
        usual = life.survivorship >= _RARELY_OUTLIVED
        spawning = life.survivorship * life.eggs_per_day.fillna(0)
        last_day = life.age_days[usual | (spawning > _RARELY_OUTLIVED * spawning.max())].max()
        oldest = min(int(last_day) + 1, oldest)
    tables |= curve_tables(scenario, oldest)
    shown = []
    if (patches := tables.get("patches")) is not None:
        shown.append("patches")
        if patches.lep.equals(patches.lifetime_eggs):
            del patches["lifetime_eggs"]
    if "abundance" in tables and len(tables["abundance"]) <= _MOST_DAYS_SHOWN:
        shown.append("abundance")
    r0_misleads = crowding_acts(Sets(scenario)) or (scenario.population and exact.reasons)
    findings = [] if r0_misleads else _headline(scenario, values)
    if average.metrics:
        tables["textbook"] = _comparison(average.metrics, exact)
        findings += average.findings(values if scenario.population and not exact.reasons else exact.metrics)
        shown += (
            ["textbook"] if average.assumptions and tables["textbook"].bias_percent.fillna(0).any() else []
        )
    warnings = [*scenario.warnings, *exact.reasons, *exact.warnings]
    if matrix := matrix_analysis(scenario):
        metrics, tables = metrics | matrix.metrics, tables | matrix.tables
        findings, warnings, shown = (
            findings + matrix.findings,
            warnings + matrix.warnings,
            [*shown, *matrix.shown],
        )
        findings += _two_lambdas(values.get("lambda"), metrics["lambda_matrix"].value)
    return Result(
        "analytic", scenario.name, metrics, tables, list(dict.fromkeys(warnings)), findings, tuple(shown)
    )


def _shows(exact: Expectation, name: str) -> bool:
    """Whether the error of integration reaches the digits that are printed."""
    return exact.errors.get(name, 0) > 5e-5 * abs((exact.metrics | exact.approximate).get(name, 0))


def _headline(scenario: Scenario, values: dict[str, float]) -> list[str]:
    if not {"lifetime_eggs", "r0"} <= values.keys():
        return []
    eggs, r0 = format_number(values["lifetime_eggs"]), values["r0"]
    fate = "about replaces itself" if abs(r0 - 1) < 0.005 else "grows" if r0 > 1 else "shrinks"
    return [
        f"An arriving fish of the counted sex leaves {eggs} eggs. R0 is {format_number(r0)}, so a closed "
        f"{'network' if len(scenario.patches) > 1 else 'population'} with these rates {fate}."
    ]


def _two_lambdas(own: float | None, matrix: float | None) -> list[str]:
    if not (own and matrix) or abs(own / matrix - 1) < 1e-3:
        return []
    return [
        f"The fish themselves have λ = {format_number(own, 5)}, which a simulation will find. The matrix "
        "differs chiefly because it lets fish leave a stage at a constant chance, so a few mature very early."
    ]


def _comparison(average: dict[str, float], exact: Expectation) -> pd.DataFrame:
    table = pd.DataFrame({"metric": list(average), "textbook": list(average.values())})
    table["expectation"] = table.metric.map(exact.metrics).astype(float)
    bias = 100 * (table.textbook / table.expectation.where(table.expectation != 0) - 1)
    return table.assign(bias_percent=bias.round(2) + 0.0)


def _thinned(life: pd.DataFrame) -> pd.DataFrame:
    """Daily at first, and then evenly spaced. Eggs are means over the days up to the next row."""
    step = max(1, -(-(len(life) - _DAILY_ROWS) // _LATER_ROWS))
    rows = np.union1d(np.arange(min(len(life), _DAILY_ROWS)), np.arange(_DAILY_ROWS, len(life), step))
    table = life.iloc[rows].reset_index(drop=True)
    if "eggs_per_day" in life:
        eggs = np.add.reduceat((life.survivorship * life.eggs_per_day.fillna(0)).to_numpy(), rows)
        table["eggs_per_day"] = pd.Series(eggs) / np.add.reduceat(life.survivorship.to_numpy(), rows)
    return table

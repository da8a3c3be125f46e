"""`fit settlement`: the loss at settlement, from a nightly supply and the juveniles that it left."""

import datetime
from collections.abc import Mapping
from typing import Any

from ibmsim.errors import InputError
from ibmsim.fitting.bottleneck import verdicts
from ibmsim.fitting.bottleneck.columns import read_tables
from ibmsim.fitting.bottleneck.estimates import estimates, residual_trend
from ibmsim.fitting.bottleneck.fitted import fitted_tables
from ibmsim.fitting.bottleneck.inputs import SurveyReader
from ibmsim.fitting.bottleneck.objective import MOST_AGEING_DAYS, Objective, Survey
from ibmsim.fitting.bottleneck.options import (
    LEAST_SQUARES,
    LIKELIHOOD,
    flag,
    method_problems,
    number_problems,
    source_name,
)
from ibmsim.fitting.bottleneck.search import fit_models
from ibmsim.fitting.bottleneck.selection import selection_on_duration
from ibmsim.results import Result
from ibmsim.tables.reader import TableSource

_TABLE_NEEDED = {
    "hold_peak": "abundance",
    "transect_m2": "abundance",
    "lagoon_m2": "abundance",
    "detection": "abundance",
    "collection_date": "ages",
    "ageing_error_days": "ages",
}


def fit_settlement(
    *,
    supply: TableSource,
    abundance: TableSource | None = None,
    ages: TableSource | None = None,
    durations: TableSource | None = None,
    method: str | None = None,
    hold_peak: bool = False,
    net_width_m: float | None = None,
    crest_m: float | None = None,
    transect_m2: float | None = None,
    lagoon_m2: float | None = None,
    detection: float | None = None,
    collection_date: datetime.date | str | None = None,
    ageing_error_days: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> Result:
    """Fit coupled Beverton-Holt losses to the abundance of juveniles, to their ages, or to both.

    Each table is a file or a DataFrame, of totals or of raw counts with their effort. `method` is
    "least-squares" or "likelihood"; by default raw counts get the likelihood and totals least squares.
    `hold_peak` forces the fit through the highest abundance, and with `ages` uses no other morning.
    The four sizes and `collection_date` stand in for the columns of the same names. `detection` is the share
    of the juveniles that a count sees. The likelihood estimates `ageing_error_days` unless it is given.
    """
    sources = _given(supply=supply, abundance=abundance, ages=ages, durations=durations)
    effort = _given(net_width_m=net_width_m, crest_m=crest_m, transect_m2=transect_m2, lagoon_m2=lagoon_m2)
    options = effort | _given(
        method=method,
        hold_peak=hold_peak or None,
        detection=detection,
        collection_date=collection_date and str(collection_date)[:10],
        ageing_error_days=ageing_error_days,
    )
    _check_options(sources, effort, options)
    tables = read_tables(sources, columns or {}, effort)
    reader = SurveyReader(tables, effort, detection or 1.0, options.get("collection_date"))
    survey = reader.survey()
    selection = selection_on_duration(tables["durations"]) if "durations" in tables else Result("", "")
    method = method or _default_method(survey, hold_peak)
    fits = fit_models(Objective(survey, method == LIKELIHOOD, hold_peak, ageing_error_days))
    fitted = fitted_tables(fits)
    metrics = estimates(fits) | {"residual_r2": residual_trend(fitted["residuals"])}
    left_out = [warning for table in tables.values() for warning in table.warnings]
    options |= {name: source_name(source) for name, source in sources.items()}
    return Result(
        kind="fit settlement",
        title=f"Settlement over {survey.nights} nights from {survey.first_date}",
        metrics=metrics | selection.metrics,
        tables=fitted | selection.tables,
        findings=verdicts.findings(fits, metrics, fitted["models"]) + reader.notes + selection.findings,
        warnings=left_out + reader.warnings + verdicts.cautions(fits, metrics) + selection.warnings,
        shown=("models",),
        provenance={"options": options | {"method": method, "columns": dict(columns or {})}},
    )


def _given(**options: object) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _default_method(survey: Survey, hold_peak: bool) -> str:
    raw = survey.supply.raw and (survey.abundance is None or survey.abundance.raw)
    return LIKELIHOOD if raw and not hold_peak else LEAST_SQUARES


def _check_options(sources: dict[str, Any], effort: dict[str, Any], options: dict[str, Any]) -> None:
    problems = method_problems(options.get("method"))
    if "supply" not in sources or not {"abundance", "ages"} & set(sources):
        problems.append("fit settlement: has nothing to fit. Give --supply with --abundance, --ages or both.")
    problems += [
        f"{flag(option)}: applies to the table {flag(table)}. Give that table, or leave the option out."
        for option, table in _TABLE_NEEDED.items()
        if option in options and table not in sources
    ]
    if "hold_peak" in options and options.get("method") == LIKELIHOOD:
        problems.append("--hold-peak: takes one count as exact, so it goes with --method least-squares only.")
    for name, size in effort.items():
        problems += number_problems(flag(name), size)
    problems += number_problems("--detection", options.get("detection"), most=1)
    error = options.get("ageing_error_days")
    problems += number_problems("--ageing-error-days", error, zero=True, most=MOST_AGEING_DAYS)
    if (date := options.get("collection_date")) is not None and not _is_iso_date(date):
        problems.append(f"--collection-date: '{date}' is not a date. Write it as 1998-03-04.")
    if problems:
        raise InputError(*problems)


def _is_iso_date(text: str) -> bool:
    try:
        return datetime.date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False

"""`study`: simulate, observe and fit many times, to learn how well the estimators work."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.executors import Failure, executor
from ibmsim.executors.journal import Journal
from ibmsim.experiments.studies.design import plan
from ibmsim.experiments.studies.performance import MEASURES, performance
from ibmsim.experiments.studies.repeat import COLUMNS, Design, repeat
from ibmsim.files import PathLike
from ibmsim.results import Metric, Progress, Result, format_number
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.portable import portable
from ibmsim.store.naming import check_stored_output
from ibmsim.store.results import save
from ibmsim.survey.kinds import choose_survey

_MOST_WARNINGS = 3


def study(
    scenario: ScenarioSource,
    *,
    survey: str | None = None,
    effort: Mapping[str, Any] | None = None,
    method: str | Sequence[str] | None = None,
    repeats: int = 200,
    draws: int = 250,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    force: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """The bias, precision and coverage of a survey's estimates, each with its Monte Carlo error.

    `survey` and `effort` are those of `observe`, but a setting may be a list, as in `{"nets": [2, 7, 20]}`.
    Every combination is fitted by each `method`. A tagging study's intervals come from `draws` of the fitted
    parameters. With an `output`, an interrupted study can `resume`.
    """
    if output is not None:
        check_stored_output(output, force=force)
    loaded = portable(load(scenario, overrides=overrides, seed=seed))
    design = plan(loaded, choose_survey(loaded, survey), effort or {}, method, repeats, draws)
    options = {
        "survey": design.survey,
        "effort": [asdict(level) for level in design.levels],
        "method": design.methods,
        "repeats": int(repeats),
        "draws": design.draws,
    }
    provenance = {"scenario": loaded.document, "options": options}
    with (
        Journal(output, provenance, resume=resume, force=force) as journal,
        executor(threads=threads, scheduler=scheduler) as pool,
    ):
        outcomes = []
        for outcome in journal.map(pool, partial(repeat, design), range(repeats)):
            outcomes.append(outcome)
            if len(outcomes) == min(repeats, 5) and all(isinstance(each, Failure) for each in outcomes):
                raise InputError(outcomes[0].reason)
            if progress:
                progress(len(outcomes) / repeats)
        title = f"{repeats:,} {design.survey} surveys: {loaded.name}"
        result = _result(design, outcomes, list(effort or {}), title, provenance)
        result.warnings[:0] = loaded.warnings
        if output is not None:
            save(result, output, force=force)
    return result


def _result(
    design: Design, outcomes: list[Any], settings: list[str], title: str, provenance: dict[str, Any]
) -> Result:
    done = {number: each for number, each in enumerate(outcomes) if not isinstance(each, Failure)}
    rows = [[number, *row] for number, each in done.items() for row in each["estimates"]]
    estimates = pd.DataFrame(rows, columns=["repeat", *COLUMNS]).astype(dict.fromkeys(COLUMNS[3:-1], float))
    level = estimates.pop("level")
    for place, name in enumerate(settings):
        estimates.insert(place, name, [_cell(getattr(design.levels[number], name)) for number in level])
    labels, main = [*settings, "method"], estimates["metric"].iloc[0]
    table = performance(estimates, labels)
    headline = table[table["metric"] == main]
    first = headline.iloc[0]
    metrics = {
        name: Metric(first[name], first[f"{name}_mcse"], label=label) for name, label in MEASURES.items()
    }
    findings = [
        f"The figures are for {main}, whose true value is {format_number(first['truth'])}. The metrics "
        f"are for {', '.join(f'{name} = {first[name]}' for name in labels)}.",
        "The table `performance` has every estimated quantity, and `estimates` every fit.",
    ]
    tables = {"summary": _summary(headline, labels), "performance": table, "estimates": estimates}
    failures = [each.reason for each in outcomes if isinstance(each, Failure)]
    unfitted = estimates["reason"][estimates["metric"] == main].dropna()
    warnings = [
        *_commonest("repeats could not be simulated or surveyed, and are left out", failures),
        *_commonest("fits failed, and count only in `failed`", unfitted),
        *_commonest("surveys warned", [warning for each in done.values() for warning in each["warnings"]]),
    ]
    if undefined := [name for name, metric in metrics.items() if metric.value is None]:
        why = "too few fits gave an estimate and an interval" if design.draws else "there were no draws"
        warnings.append(f"Undefined, because {why}: {', '.join(undefined)}.")
    shown = ("summary",) if len(headline) > 1 else ()
    return Result("study", title, metrics, tables, warnings, findings, shown, provenance, len(failures))


def _cell(value: Any) -> Any:
    return "/".join(map(str, value)) if isinstance(value, tuple) else value


def _summary(headline: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """The main quantity's performance, as text that is short enough to print."""

    def with_error(value: float, error: float) -> str:
        digits = f"{error:.1e}".partition("e")[2]
        if not (digits and error):
            return format_number(value, 3)
        places = max(0, 1 - int(digits))
        return f"{value:.{places}f}±{error:.{places}f}" if places < 6 else f"{value:.2e}±{error:.1e}"

    columns = {
        name: list(map(with_error, headline[name], headline[f"{name}_mcse"]))
        for name in ("bias", "shift", "rmse", "coverage", "width", "failed")
    }
    return headline[labels].assign(**columns).reset_index(drop=True)


def _commonest(what: str, reasons: Any) -> list[str]:
    counted = Counter(reasons)
    if not counted:
        return []
    common = [f"{count:,}: {reason}" for reason, count in counted.most_common(_MOST_WARNINGS)]
    return [f"{counted.total():,} {what}. The commonest reasons were these. {' '.join(common)}"]

"""Published, analytic and simulated values side by side."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ibmsim.errors import InputError, suggest
from ibmsim.experiments.published import Call, Figure, Study, studies
from ibmsim.experiments.sweep import sweep
from ibmsim.results import Metric, Progress, Result, format_metric, format_number
from ibmsim.runs.simulate import simulate
from ibmsim.scenario.finding import bundled, bundled_folder
from ibmsim.theory.analyse import analytic
from ibmsim.theory.user_matrix import matrix

_MOST_ERRORS = 4
_COLUMNS = ("analytic", "simulated")


def reproduce(
    study: str | None = None,
    *,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Work out the figures of the bundled studies, or of one, beside those that were published.

    The table `figures` has them all as numbers, with the commands that give them. `failed` counts the
    simulated values that are more than 4 standard errors from their analytic ones.
    """
    chosen = _choose(study)
    rows: list[dict[str, Any]] = []
    tables, warnings = {}, []
    done, calls = 0, sum(len(each.calls) for each in chosen.values())
    for name, each in chosen.items():
        results = {}
        for key, call in each.calls.items():
            results[key] = _perform(call, seed, threads)
            done += 1
            if progress:
                progress(done / calls)
        own = [{"study": name, **_row(figure, each, results, seed)} for figure in each.figures]
        rows += own
        tables[name], tables[f"{name}_notes"] = _for_reading(each, own)
        warnings += [f"{name}: {warning}" for warning in _relevant(each, results)]
    compared = [row for row in rows if row["analytic"] is not None and row["simulated"] is not None]
    off = [row for row in compared if _differs(row)]
    warnings += [
        f"{row['study']}: '{row['figure']}' is more than {_MOST_ERRORS} standard errors from its analytic "
        "value. If another --seed does the same, the fault is ibmsim's."
        for row in off
    ]
    findings = [
        f"{len(compared) - len(off)} of {len(compared)} simulated values are within {_MOST_ERRORS} standard "
        "errors of the analytic ones. The notes say where and why the published values differ.",
        "Only the published column is quoted; the others were computed just now. ± is one Monte Carlo "
        "standard error.",
        *(f"{name}: {each.title}" for name, each in chosen.items()),
    ]
    figures = pd.DataFrame(rows).astype(
        dict.fromkeys(["published", "analytic", "analytic_se", "simulated", "simulated_se"], float)
    )
    return Result(
        "reproduce",
        "Published, analytic and simulated values",
        tables={"figures": figures, **tables},
        warnings=list(dict.fromkeys(warnings)),
        findings=findings,
        shown=tuple(tables),
        provenance={"options": {"study": study, "seed": seed}},
        failed=len(off),
    )


def _choose(study: str | None) -> dict[str, Study]:
    known = studies()
    if study is None:
        return known
    if not isinstance(study, str) or study not in known:
        raise InputError(f"study: there is no '{study}'. {suggest(str(study), known)}")
    return {study: known[study]}


def _perform(call: Call, seed: int | None, threads: int | None) -> Result:
    # By their full paths, so that no file in the user's folder can stand in for them.
    scenario = bundled()[call.scenario]
    options = {**call.options, **call.seeding(seed), "overrides": call.overrides}
    if "cases" in options:
        options["cases"] = bundled_folder() / options["cases"]
    match call.verb:
        case "run":
            return simulate(scenario, threads=threads, **options).summary()
        case "sweep":
            return sweep(scenario, threads=threads, **options)
        case "analytic":
            return analytic(scenario, **options)
        case "matrix":
            return matrix(scenario, **options)


def _row(figure: Figure, study: Study, results: dict[str, Result], seed: int | None) -> dict[str, Any]:
    numbers: dict[str, float | None] = {}
    commands = {}
    for column in _COLUMNS:
        reading = getattr(figure, column)
        found = figure.converted(reading.read(results[reading.call])) if reading else Metric(None)
        numbers |= {column: found.value, f"{column}_se": found.se}
        commands[f"{column}_command"] = study.calls[reading.call].command(seed) if reading else ""
    published = float(figure.published.replace(",", "")) if figure.published else None
    note = study.notes[figure.note] if figure.note else ""
    return {"figure": figure.figure, "published": published, **numbers, "note": note, **commands}


def _for_reading(study: Study, rows: list[dict[str, Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A study's figures as text, and its notes, numbered as they first appear."""
    notes = list(dict.fromkeys(row["note"] for row in rows if row["note"]))
    lines = [
        {
            "figure": figure.figure,
            "published": figure.published,
            **_cells(row),
            "note": str(notes.index(row["note"]) + 1) if row["note"] else "",
        }
        for figure, row in zip(study.figures, rows, strict=True)
    ]
    return pd.DataFrame(lines), pd.DataFrame({"note": range(1, len(notes) + 1), "explanation": notes})


def _cells(row: dict[str, Any]) -> dict[str, str]:
    """Both values to the digits that the simulation's error calls for."""
    text = format_metric(Metric(row["simulated"], row["simulated_se"], analytic=row["analytic"]))
    values = {"analytic": text["analytic"], "simulated": "" if row["simulated"] is None else text["value"]}
    return {
        column: value + (f" ± {format_number(se, 2)}" if (se := row[f"{column}_se"]) else "")
        for column, value in values.items()
    }


def _differs(row: dict[str, Any]) -> bool:
    error = math.hypot(row["simulated_se"] or 0, row["analytic_se"] or 0)
    return bool(abs(row["simulated"] - row["analytic"]) > _MOST_ERRORS * error)


def _relevant(study: Study, results: dict[str, Result]) -> Iterator[str]:
    for key, result in results.items():
        expected = study.calls[key].expected_warnings
        yield from (warning for warning in result.warnings if not any(part in warning for part in expected))

"""The verb `matrix`: a user's matrices, or a scenario's under several cases."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeGuard

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Array
from ibmsim.errors import InputError, suggest
from ibmsim.results import Metric, Result
from ibmsim.scenario.finding import bundled, find_table
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.portable import portable
from ibmsim.tables.reader import TableSource
from ibmsim.theory.matrices.building import project
from ibmsim.theory.matrices.cases import at_mean_rates, read_cases, thresholds
from ibmsim.theory.matrices.comparing import Case, Mean, compare, grouped, merged, pick, same_stages
from ibmsim.theory.matrices.projection import Projection
from ibmsim.theory.matrices.reading import Matrices, read_matrices
from ibmsim.theory.matrices.stages import NoMatrixError
from ibmsim.theory.stage_matrix import analyse_matrix

MatrixSource = TableSource | Array


def matrix(
    source: MatrixSource | ScenarioSource,
    *,
    cases: TableSource | None = None,
    by: str | None = None,
    average: str | None = None,
    reference: MatrixSource | None = None,
    baseline: str | None = None,
    sources: Literal["rows", "columns"] | None = None,
    columns: Mapping[str, str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Result:
    """λ, stable structure, reproductive value, sensitivity, elasticity and LTRE.

    `source` is a table of matrices, an array, or a scenario, which each row of `cases` may vary.
    `by` is a label within whose groups the matrices are compared, and `average` one that is averaged away
    first. The LTRE is against `reference`, a case's name or another matrix, or else against the mean.
    `baseline` is a habitat: the share of settlers that must avoid it for λ ≥ 1 is found.
    """
    if sources not in (None, "rows", "columns"):
        raise InputError(f"sources: is {sources!r}. Give 'rows' or 'columns'.")
    if by and by == average:
        raise InputError(f"--average: '{average}' is also given to --by. Choose another column.")
    if _is_scenario(source):
        _refuse("is for a matrix file, and this is a scenario", sources=sources, column=columns or None)
        scenario = load(source, overrides=overrides)
        try:
            result = _of_scenario(scenario, cases, by, average, reference, baseline)
        except NoMatrixError as reason:
            raise InputError(
                f"{scenario.name}: has no stage matrix, as {reason}. A matrix needs [[stages]] with constant "
                "rates; 'ibmsim analytic' gives λ without one."
            ) from None
        warnings = list(dict.fromkeys([*scenario.warnings, *result.warnings]))
        result = replace(result, warnings=warnings, provenance={"scenario": portable(scenario).document})
    else:
        _refuse(
            "is for a scenario, and this is a matrix", cases=cases, baseline=baseline, set=overrides or None
        )
        read = partial(read_matrices, sources=sources, columns=columns)
        found = read(_table(source), labels=[label for label in (by, average) if label])
        chosen = _averaged(found, _mean_matrix, by, average)
        result = _compared(found, chosen, _mean_matrix, by, _reference(reference, chosen, read), "step")
    options = {"cases": cases, "by": by, "average": average, "reference": reference, "baseline": baseline}
    options |= {"source": source, "sources": sources}
    named = {key: os.fspath(given) for key, given in options.items() if isinstance(given, str | Path)}
    return replace(result, provenance={**result.provenance, "options": named})


def _is_scenario(source: object) -> TypeGuard[ScenarioSource]:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Scenario | Mapping)
    name = os.fspath(source)
    unknown_word = not Path(name).suffix and not os.path.exists(name)  # noqa: PTH110 - Never raises.
    return name in bundled() or name.lower().endswith(".toml") or unknown_word


def _table(source: Any) -> TableSource:
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        return source
    try:
        _rows, _columns = np.shape(source)
        return pd.DataFrame(np.asarray(source, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            "matrix: is not a grid of numbers. Give a file, a DataFrame or a square array."
        ) from None


def _refuse(why: str, **options: object) -> None:
    if problems := [
        f"--{name}: {why}. Leave it out." for name, given in options.items() if given is not None
    ]:
        raise InputError(*problems)


def _of_scenario(
    scenario: Scenario,
    cases: TableSource | None,
    by: str | None,
    average: str | None,
    reference: MatrixSource | None,
    baseline: str | None,
) -> Result:
    if cases is None:
        _refuse("needs --cases", by=by, average=average, reference=reference)
        return analyse_matrix(scenario, baseline)
    project(scenario)  # A life cycle without a matrix is refused once, and not for each case.
    found, mean = read_cases(scenario, find_table(cases)), partial(at_mean_rates, scenario)
    chosen = _averaged(found, mean, by, average)
    against = _reference(reference, chosen, partial(read_matrices, sources=None, columns=None))
    result = _compared(
        replace(found, place=scenario.name), chosen, mean, by, against, f"{scenario.lambda_days:g} days"
    )
    return merged(result, thresholds(scenario, chosen, by, baseline)) if baseline else result


def _averaged(found: Matrices, mean: Mean, by: str | None, average: str | None) -> list[Case]:
    labels = list(found.cases[0].labels)
    if problems := [
        f"--{option}: {found.place} has no label column '{label}'. {suggest(label, labels)}"
        for option, label in (("by", by), ("average", average))
        if label and label not in labels
    ]:
        raise InputError(*problems)
    if not average:
        return found.cases
    groups = grouped(found.cases, [label for label in labels if label != average])
    return [replace(mean(members), labels=kept) for kept, members in groups]


def _mean_matrix(cases: Sequence[Case]) -> Case:
    if not same_stages(case.projection for case in cases):
        raise InputError(
            f"--average: '{cases[0].name}' and the rest of its group differ in their stages. Name them alike."
        )
    stages = cases[0].projection.stages
    return Case({}, Projection(stages, np.mean([case.projection.in_order(stages) for case in cases], axis=0)))


def _reference(
    given: MatrixSource | None, cases: Sequence[Case], read: partial[Matrices]
) -> str | Matrices | None:
    """A case's name as it is, or else a table's one matrix."""
    if given is None or (isinstance(given, str) and (pick(cases, given) or not Path(given).suffix)):
        return given
    found = read(_table(given))
    if len(found.cases) > 1:
        raise InputError(f"--reference: {found.place} holds {len(found.cases)} matrices. Give one.")
    return found


def _compared(
    found: Matrices,
    cases: list[Case],
    mean: Mean,
    by: str | None,
    reference: str | Matrices | None,
    step: str,
) -> Result:
    opening = Result("matrix", found.place, warnings=found.warnings, findings=[found.reading])
    against = reference.cases[0].projection if isinstance(reference, Matrices) else reference
    if isinstance(reference, Matrices):
        opening = replace(opening, warnings=found.warnings + reference.warnings)
    if len(cases) > 1:
        return merged(replace(compare(cases, mean, by, against), title=found.place), opening)
    result = cases[0].projection.result(found.place, step)
    if against is not None:
        both = compare([replace(cases[0], labels={})], mean, None, against)
        if "ltre" not in both.tables:
            raise InputError("--reference: has other stages than the matrix. Name their stages alike.")
        row = both.tables["cases"].iloc[0]
        metrics = {
            "lambda_reference": Metric(row["lambda_reference"], label="the reference matrix's growth"),
            "ltre_sum": Metric(row["ltre_sum"], label="the sum of the contributions to the difference in λ"),
        }
        result = merged(
            result, replace(both, metrics=metrics, tables={"ltre": both.tables["ltre"]}, shown=("ltre",))
        )
    return merged(result, opening)

"""A simulation beside what theory says it must find."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike as OsPathLike
from typing import Any

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.files import expanded
from ibmsim.metrics import agreement
from ibmsim.metrics.agreement import Agreement, Check
from ibmsim.metrics.pool import ENOUGH_REPLICATES, Pool
from ibmsim.metrics.reduction import Reduction
from ibmsim.metrics.summary import reduce
from ibmsim.metrics.wording import labels
from ibmsim.results import Metric, Progress, Result, format_number
from ibmsim.runs.run import Run, open_run
from ibmsim.runs.simulate import simulate
from ibmsim.scenario.loading import ScenarioSource
from ibmsim.scenario.model import Scenario
from ibmsim.theory.expectation import Expectation, expectation
from ibmsim.theory.stage_matrix import matrix_lambda
from ibmsim.theory.textbook import textbook

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_SAME_GROWTH = 1e-4
_COARSE_STEP = 0.005
_CLEAR_BIAS = 3
"""In standard errors, where the textbook is held against a simulated value."""


def validate(
    scenario: ScenarioSource | Run,
    *,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Hold a simulation against the scenario's exact expectations, and the textbook estimate against those.

    `scenario` may also be a finished run, or its file. The result's `failed` counts the checks that are more
    than 4 standard errors off.
    """
    if isinstance(scenario, Run) or _is_stored(scenario):
        if overrides or seed is not None:
            raise InputError(
                "--set and --seed: cannot change a finished run. Leave them out, or name its scenario."
            )
        run = scenario if isinstance(scenario, Run) else open_run(str(scenario))
    else:
        run = simulate(scenario, overrides=overrides, seed=seed, threads=threads, progress=progress)
    return _compare(run)


def _is_stored(source: ScenarioSource) -> bool:
    if not isinstance(source, str | OsPathLike):
        return False
    path = expanded(source)
    if path.suffix.lower() in (".h5", ".hdf5"):
        return True
    try:
        with path.open("rb") as file:
            return path.is_file() and file.read(len(_HDF5_MARK)) == _HDF5_MARK
    except (OSError, ValueError):
        return False  # A bundled name, or a fault that loading will explain.


def _compare(run: Run) -> Result:
    scenario = run.scenario
    pool, exact, meanings = Pool(scenario, run.stored), expectation(scenario), labels(scenario)
    reduction = reduce(pool, fish=run.stored.fish, exact=exact)
    agreed = Agreement(pool, reduction, exact)
    compared = {check.check for check in agreed.checks}
    metrics = {
        n: e.metric(meanings[n], exact.metrics.get(n))
        for n, e in reduction.estimates.items()
        if n in compared
    }
    tables = {
        "checks": pd.DataFrame(
            [asdict(check) for check in agreed.checks], columns=list(Check.__annotations__)
        )
    }
    findings, shown = _verdict(agreed.checks, reduction), ["checks"] if agreed.checks else []

    average = textbook(scenario)
    expected = {name: value for name in average.metrics if (value := _best_known(name, exact, reduction))}
    if expected:
        tables["textbook"] = _textbook_table(average.metrics, expected, exact, reduction)
        sure = tables["textbook"].query(
            f"`from` == 'exact' or abs(bias_percent) > {_CLEAR_BIAS} * bias_percent_se"
        )
        findings += average.findings({name: expected[name] for name in sure["metric"]})
        shown += ["textbook"] if average.assumptions else []
    if "lambda" in metrics and scenario.stages and (of_matrix := matrix_lambda(scenario)) is not None:
        metrics["lambda_matrix"] = Metric(of_matrix, label="the stage matrix's growth")
        findings += _durations(scenario, of_matrix, exact)

    warnings = [
        *scenario.warnings,
        *reduction.warnings,
        *exact.reasons,
        *exact.warnings,
        *_coarse_step(agreed),
    ]
    return Result(
        "validate",
        f"Validation: {scenario.name}",
        metrics,
        tables | agreed.tables,
        warnings,
        findings,
        tuple(shown),
        {"scenario": run.summary().provenance["scenario"]},
        failed=sum(check.verdict == agreement.DIFFERS for check in agreed.checks),
    )


def _verdict(checks: list[Check], reduction: Reduction) -> list[str]:
    def named(verdict: str) -> list[str]:
        return [check.check for check in checks if check.verdict == verdict]

    made = [check for check in checks if not math.isnan(check.z)]
    too_few, inexact = named(agreement.TOO_FEW), named(agreement.INEXACT)
    if failed := named(agreement.DIFFERS):
        found = [
            f"FAILED: {len(failed)} of {len(made)} checks are off their exact expectation: "
            f"{'; '.join(failed)}."
        ]
    elif not made:
        found = ["Nothing was checked, so this is not a pass."]
    else:
        extent = "" if len(made) == len(checks) else ", as far as it could be checked"
        found = [
            f"The simulation agrees with the exact expectation{extent}. Checks made: {len(made)} of "
            f"{len(checks)}; the largest |z| is {max(abs(check.z) for check in made):.1f}."
        ]
    if noisy := named(agreement.ONE_SUPPLY):
        found.append(
            f"With a noisy supply it takes {ENOUGH_REPLICATES} replicates to check {'; '.join(noisy)}."
        )
    if too_few:
        found.append(f"There were too few fish to check {'; '.join(too_few)}. {reduction.advice}".strip())
    if inexact:
        found.append(f"There is no exact expectation for {', '.join(inexact)}. The warning below says why.")
    return found


def _best_known(name: str, exact: Expectation, reduction: Reduction) -> float | None:
    """What the textbook is held against: the exact expectation, or else a sound simulated value."""
    if name not in reduction.estimates:
        return None
    if name in exact.metrics:
        return exact.metrics[name]
    return None if reduction.estimates[name].rough else reduction.value(name)


def _textbook_table(
    average: dict[str, float], expected: dict[str, float], exact: Expectation, reduction: Reduction
) -> pd.DataFrame:
    rows = []
    for name, value in expected.items():
        se = exact.errors.get(name) if name in exact.metrics else reduction.estimates[name].se
        rows.append(
            {
                "metric": name,
                "textbook": average[name],
                "reference": value,
                "from": "exact" if name in exact.metrics else "simulated",
                "bias_percent": round(100 * (average[name] / value - 1), 3) + 0.0,
                "bias_percent_se": round(100 * average[name] * (se or 0) / value**2, 3) or math.nan,
            }
        )
    return pd.DataFrame(rows)


def _durations(scenario: Scenario, of_matrix: float, exact: Expectation) -> list[str]:
    """Why the stage matrix's λ is, or is not, the scenario's."""
    if (own := exact.metrics.get("lambda")) is None:
        return []
    matrix = f"The stage matrix gives λ = {format_number(of_matrix, 5)}"
    if abs(of_matrix - own) < _SAME_GROWTH:
        geometric = any(stage.durations == "geometric" for stage in scenario.settled_stages)
        why = " Its constant chance of leaving a stage is a geometric duration." if geometric else ""
        return [f"{matrix}, as these fish do.{why}"]
    matrix += f", against {format_number(own, 5)} for these fish."
    if not any(stage.duration_days and stage.durations == "fixed" for stage in scenario.settled_stages):
        why = (
            "The horizon cuts off their late spawning"
            if exact.discounted_cut_off > 1e-3
            else "It takes whole steps, and they do not"
        )
        return [f"{matrix} {why}."]
    weighs = (
        "the few that mature very early dominate a growing"
        if own > 1
        else "the few that spawn very late dominate a shrinking"
    )
    effect = "further from" if abs(math.log(of_matrix)) > abs(math.log(own)) else "nearer to"
    return [
        f"{matrix} That is a difference of models, not a fault. These fish spend a fixed time in each "
        "stage. The matrix lets them leave at a constant chance, which is a geometric duration with the same "
        f"survival, and {weighs} population's rate. Its λ is {effect} 1."
    ]


def _coarse_step(agreed: Agreement) -> list[str]:
    names = [check.check for check in agreed.checks if check.verdict == agreement.WITHIN_SCHEME]
    gaps = {
        name: abs(agreed.daily.metrics[name] / agreed.exact.metrics[name] - 1)
        for name in names
        if agreed.exact.metrics.get(name) and name in agreed.daily.metrics
    }
    if not gaps or gaps[worst := max(gaps, key=gaps.__getitem__)] < _COARSE_STEP:
        return []
    return [
        f"Steps of one day put {worst} {100 * gaps[worst]:.2g}% off its integral. The simulator follows its "
        "scheme, but some rate here changes too much within a day for that scheme."
    ]

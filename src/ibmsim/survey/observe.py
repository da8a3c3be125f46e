"""`observe`: a stored run, as a field team would have recorded it."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import asdict
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ibmsim.errors import InputError
from ibmsim.files import PathLike, expanded
from ibmsim.results import Result
from ibmsim.scenario.loading import load
from ibmsim.scenario.nests import nest_scale
from ibmsim.store.results import load_result
from ibmsim.store.run_reader import StoredRun
from ibmsim.survey.kinds import choose_survey
from ibmsim.survey.truth import Truth, joined
from ibmsim.tables.writer import write_folder

if TYPE_CHECKING:
    from ibmsim.runs.run import Run

_TABLE_OF_FIT = {
    "growth": "searches",
    "survival": "searches",
    "maturity": "maturity",
    "nesting": "nests",
    "fecundity": "nests",
}


def observe(
    run: Run | PathLike,
    *,
    output: PathLike | None = None,
    survey: str | None = None,
    effort: Mapping[str, Any] | None = None,
    replicate: int = 0,
    seed: int | None = None,
    force: bool = False,
) -> Result:
    """Survey one replicate of a run. The result's tables are those that `fit` reads.

    `survey` is "lagoon", "parentage" or "tagging", and by default the one that suits the run. `effort`
    changes its settings, as in `{"tags": 200}`. With `output`, the tables are written to that folder as CSV.
    `seed` is that of the sampling, and by default the run's.
    """
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed: is {seed!r}. Give a whole number of 0 or more.")
    stored = _opened(run)
    scenario, replicate = stored.scenario, stored.checked_replicate(replicate)
    kind = choose_survey(scenario, survey)
    settings = kind.effort.of(effort or {})
    truth = Truth(scenario, replicate, stored[replicate], lambda: joined(stored.fish(None, replicate)))
    sample = kind.sample(truth, settings, truth.rng(seed))
    findings = [sample.finding]
    if output is not None:
        paths = dict(zip(sample.tables, write_folder(sample.tables, output, force=force), strict=True))
        words = _next_command(kind.name, {name: str(path) for name, path in paths.items()}, stored)
        findings += [f"Wrote {', '.join(map(str, paths.values()))}. Fit them with:", shlex.join(words)]
    options = {"survey": kind.name, "effort": asdict(settings), "replicate": replicate, "seed": seed}
    return Result(
        "observe",
        f"A {kind.name} survey: {scenario.name}",
        tables=sample.tables,
        warnings=sample.warnings,
        findings=findings,
        provenance={"scenario": scenario.document, "options": options},
    )


def _opened(run: Run | PathLike) -> StoredRun:
    if stored := getattr(run, "stored", None):
        assert isinstance(stored, StoredRun)
        return stored
    if not isinstance(run, str) and not hasattr(run, "__fspath__"):
        raise InputError(f"run: is a {type(run).__name__}. Give the Run from `simulate`, or its file.")
    path = Path(run)
    if (result := load_result(path)).kind != "run":
        raise InputError(f"{run}: holds the result of `{result.kind}`, not a run. Name a file from `run -o`.")
    return StoredRun(expanded(path).absolute(), load(result.provenance["scenario"]))


def _next_command(survey: str, paths: dict[str, str], stored: StoredRun) -> list[str]:
    if survey == "parentage":
        return ["ibmsim", "fit", "parentage", paths["recruits"], paths["patches"]]
    if survey == "lagoon":
        return ["ibmsim", "fit", "settlement", *(w for name in paths for w in (f"--{name}", paths[name]))]
    base = str(stored.source) if isinstance(stored.source, Path) else "SCENARIO"
    words = ["ibmsim", "fit", "demography", "--base", base.removeprefix(str(Path.cwd() / "_")[:-1])]
    words += [w for fit, name in _TABLE_OF_FIT.items() if name in paths for w in (f"--{fit}", paths[name])]
    if "nests" in paths and nest_scale(stored.scenario).eggs_per_area is None:
        words += ["--eggs-per-area", "1"]
    growth = stored.scenario.settled_stages[0].growth
    if growth and growth.form in ("von-bertalanffy", "gompertz"):
        words += ["--form", growth.form]
    return [*words, "-o", str(Path(paths["searches"]).with_name("fitted.toml"))]

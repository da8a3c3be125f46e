"""`fit demography`: the fits of tagged fish, joined into a scenario and its larval survivorship."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ibmsim.errors import InputError
from ibmsim.files import PathLike, check_output
from ibmsim.fitting.bottleneck.options import number_problems
from ibmsim.fitting.joining import parts as made
from ibmsim.fitting.joining.document import join
from ibmsim.fitting.joining.fits import PARTS, FitSource, Fitter, diagnostics, median_fish, start_length
from ibmsim.fitting.joining.outcome import outcome
from ibmsim.fitting.joining.parts import Part
from ibmsim.fitting.tagging.increments import POWERS
from ibmsim.fitting.tagging.records import choose
from ibmsim.results import Result
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.nests import nest_scale
from ibmsim.scenario.portable import portable
from ibmsim.scenario.writing import write_scenario
from ibmsim.theory.analyse import FEWEST_DRAWS, MOST_DRAWS

_MOST_UNLIKE = 4
"""A fitted L_inf that is this many times the base's, or this small a part of it, suggests another unit."""


def fit_demography(
    *,
    base: ScenarioSource,
    growth: FitSource | None = None,
    survival: FitSource | None = None,
    maturity: FitSource | None = None,
    nesting: FitSource | None = None,
    fecundity: FitSource | None = None,
    form: str = "richards",
    eggs_per_area: float | None = None,
    nest_days: float | None = None,
    fixed_effects: bool = False,
    draws: int = 1000,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    output: PathLike | None = None,
    force: bool = False,
) -> Result:
    """Put fitted parts in place of those of the `base` scenario, and give its replacement larval survival.

    Each part is a table for the fit of its name, or that fit's result or stored file. `overrides` change the
    base. `fixed_effects` leaves out the variation among fish. The intervals come from `draws` of every
    uncertain parameter. The new scenario is written to `output`, and kept in `provenance["scenario"]`.
    """
    given = zip(PARTS, (growth, survival, maturity, nesting, fecundity), strict=True)
    sources = {part: source for part, source in given if source is not None}
    _check_options(sources, form, eggs_per_area, nest_days, draws)
    if output is not None:
        check_output(output, force=force)
    old = portable(load(_scenario_of(base), overrides=overrides, seed=seed))
    fitter = Fitter(old, form)
    scale = _egg_scale(old, eggs_per_area, nest_days) if fecundity is not None else ("", 1.0)
    fits = fitter.fit_all(sources)
    parts = _parts(old, fits, scale, varied=not fixed_effects)
    document, warnings = join(old, parts, {name: fit.title for name, fit in fits.items()})
    kept = f"{old.name}{f' ({old.source})' * bool(old.source)}"
    document |= {"name": f"{old.name}, refitted", "source": f"Fitted: {', '.join(fits)}. The rest: {kept}"}
    try:
        scenario = load(document)
    except InputError as error:
        raise InputError(*(f"In the fitted scenario, {problem}" for problem in error.problems)) from None

    found = outcome(scenario, draws)
    warnings = [f"{name}: {warning}" for name, fit in fits.items() for warning in fit.warnings] + warnings
    warnings = [*old.warnings, *fitter.warnings, *warnings, *_unlike(old, fits)]
    findings = [*found.findings, f"Fitted: {', '.join(fits)}. The rest is from the base, {old.name}."]
    if fecundity is not None:
        findings.append(f"A male's eggs a day are his nest's area × {scale[0]} / {scale[1]:g}.")
    if output is not None:
        notes = "\n".join(["Written by `ibmsim fit demography`.", *(f"Warning: {w}" for w in warnings)])
        write_scenario(document, output, force=force, comments={"": notes})
        findings.append(f"Wrote {output}, for `analytic --draws`, `validate` and `run`.")
    options = {"form": form, "fixed_effects": fixed_effects, "draws": draws}
    return Result(
        "fit demography",
        "Larval survivorship from tagged fish",
        found.metrics | {name: metric for part in parts.values() for name, metric in part.parameters.items()},
        {"diagnostics": _diagnostics(fits)},
        warnings + found.warnings,
        findings,
        provenance={"scenario": document, "options": options | {n: f.provenance for n, f in fits.items()}},
    )


def _check_options(sources: Mapping[str, Any], form: str, area: Any, days: Any, draws: Any) -> None:
    choose("form", form, POWERS)
    problems = number_problems("--eggs-per-area", area) + number_problems("--nest-days", days)
    if not sources:
        problems.append(f"fit demography: has nothing to fit. Give any of --{', --'.join(PARTS)}.")
    if "fecundity" not in sources and (area is not None or days is not None):
        problems.append("--eggs-per-area and --nest-days: apply to --fecundity. Give it, or leave them out.")
    if not (isinstance(draws, int | np.integer) and (draws == 0 or FEWEST_DRAWS <= draws <= MOST_DRAWS)):
        problems.append(
            f"draws: is {draws!r}. Give 0, or a whole number from {FEWEST_DRAWS} to {MOST_DRAWS:,}."
        )
    if problems:
        raise InputError(*problems)


def _scenario_of(base: ScenarioSource) -> ScenarioSource:
    if isinstance(base, Scenario | Mapping) or Path(base).suffix.lower() != ".h5":
        return base
    from ibmsim.store.results import load_result

    document: Mapping[str, Any] | None = load_result(base).provenance.get("scenario")
    if document is None:
        raise InputError(f"{base}: holds no scenario. Give a scenario, or a stored run.")
    return document


def _egg_scale(base: Scenario, eggs_per_area: float | None, nest_days: float | None) -> tuple[str, float]:
    scale = nest_scale(base)
    if eggs_per_area is None and scale.eggs_per_area is None:
        raise InputError(
            "--eggs-per-area: the base's eggs have no parameter theta, so an area gives no eggs. "
            "Give the eggs in a unit of area, or 1 if the column counts eggs."
        )
    return "theta" if eggs_per_area is None else f"{eggs_per_area:.15g}", nest_days or scale.nest_days


def _parts(
    base: Scenario, fits: dict[str, Result], scale: tuple[str, float], *, varied: bool
) -> dict[str, Part]:
    parts, growth = {}, base.document.get("growth", {})
    if "growth" in fits:
        start = fits["growth"].provenance["options"]["start_length"]
        own = start not in (None, start_length(base))
        parts["growth"] = made.growth_part(
            fits["growth"], start if own else growth["start_length"], varied=varied
        )
        growth = parts["growth"].keys["growth"]
    if "survival" in fits:
        parts["survival"] = made.survival_part(fits["survival"])
    if "maturity" in fits:
        max_length = growth.get("max_length")
        parts["maturity"] = made.maturity_part(fits["maturity"], max_length and str(max_length))
    if "nesting" in fits:
        parts["nesting"] = made.nesting_part(fits["nesting"], varied=varied)
    if "fecundity" in fits:
        parts["fecundity"] = made.fecundity_part(fits["fecundity"], *scale, varied=varied)
    return parts


def _unlike(base: Scenario, fits: dict[str, Result]) -> list[str]:
    """Lengths in another unit than the base's would be joined to its rates without any other sign."""
    if not (base.growth and base.growth.max_length):
        return []
    stated = float(base.growth.max_length(median_fish(base)))
    longest = {name: fit.tables["fitted"]["length"].max() for name, fit in fits.items()}
    if not (odd := [name for name, x in longest.items() if not 1 / _MOST_UNLIKE < x / stated < _MOST_UNLIKE]):
        return []
    return [
        f"The fish in the {' and '.join(odd)} data reach a length of {longest[odd[0]]:.3g}, and the base's "
        f"L_inf is {stated:.3g} {base.length_unit}. Check that the units are the same, and that the base's "
        "length at settlement and its other parts suit your fish."
    ]


def _diagnostics(fits: dict[str, Result]) -> pd.DataFrame:
    rows = [(name, *entry) for name, fit in fits.items() for entry in diagnostics(fit).items()]
    return pd.DataFrame(rows, columns=["fit", "diagnostic", "value"])

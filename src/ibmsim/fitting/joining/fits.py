"""The five fits that a scenario is made of: those that were stored, and those that are run here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ibmsim.errors import InputError
from ibmsim.fitting.fecundity import fit_fecundity
from ibmsim.fitting.growth import fit_growth
from ibmsim.fitting.maturity import fit_maturity
from ibmsim.fitting.nesting import fit_nesting
from ibmsim.fitting.survival import fit_survival
from ibmsim.results import Result
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.traits import trait_values
from ibmsim.tables.reader import TableSource

FitSource: TypeAlias = Result | TableSource
"""A table to fit, a fit, or the .h5 file that it was stored in."""
PARTS = ("growth", "survival", "maturity", "nesting", "fecundity")


def is_stored(source: FitSource) -> bool:
    return not isinstance(source, Result | pd.DataFrame) and Path(source).suffix.lower() in (".h5", ".hdf5")


def median_fish(scenario: Scenario) -> dict[str, Any]:
    values = scenario.values()
    values |= trait_values(scenario.traits, np.full(len(scenario.traits), 0.5), values)
    return values | scenario.larval_values(values)


def start_length(base: Scenario) -> float:
    if not (base.growth and base.growth.start_length):
        raise InputError(
            "--base: has no growth.start_length, the length at settlement, which recaptures cannot give. "
            "Add a [growth] to it."
        )
    return float(base.growth.start_length(median_fish(base)))


@dataclass
class Fitter:
    """Fits tables with the richest model that they support."""

    base: Scenario
    form: str
    fits: dict[str, Result] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def fit_all(self, sources: Mapping[str, FitSource]) -> dict[str, Result]:
        """Raises with the fault of every part that gave no estimates."""
        problems: list[str] = []
        for part in (part for part in PARTS if part in sources):
            try:
                self.fits[part] = _usable(part, self._fit(part, sources[part]))
                if part == "survival" and "growth" in sources:
                    self._allow_for_survival(sources["growth"])
            except InputError as error:
                problems += error.problems
                if part == "growth":  # The others rest on it.
                    break
        if problems:
            raise InputError(*problems)
        return self.fits

    def _fit(self, part: str, source: FitSource) -> Result:
        if isinstance(source, Result):
            return source
        if not isinstance(source, pd.DataFrame) and is_stored(source):
            from ibmsim.store.results import load_result

            return load_result(source)
        if part == "growth":
            return self._growth(source)
        if part == "survival":
            return self._along_curves(part, partial(fit_survival, source))
        if part == "maturity":
            return self._along_curves(part, partial(fit_maturity, source))
        return self._mixed(part, partial(fit_nesting if part == "nesting" else fit_fecundity, source))

    def _growth(self, table: TableSource) -> Result:
        start = start_length(self.base)
        try:
            return fit_growth(table, form=self.form, individual=True, start_length=start)
        except InputError as error:
            fit = fit_growth(table, form=self.form)
            self.warnings.append(f"growth: one curve was fitted to all fish. {error.problems[0]}")
            return fit

    def _allow_for_survival(self, source: FitSource) -> None:
        """A scenario starts from settlers, whose L_inf is not that of the fish that lived to be tagged."""
        survival, options = self.fits["survival"], self.fits["growth"].provenance["options"]
        if not (options["individual"] and survival.provenance["options"]["degree"]) or options.get(
            "survival"
        ):
            return
        if isinstance(source, Result) or is_stored(source):
            reason = "Give the table, or a `fit growth` with --survival."
        else:
            start = options["start_length"]
            fit = fit_growth(source, form=self.form, individual=True, start_length=start, survival=survival)
            if _has_estimates(fit):
                self.fits["growth"] = fit
                return
            reason = "A fit that allowed for it gave no estimates."
        self.warnings.append(
            "growth: L_inf is that of the tagged survivors, so the larval survival leans low if larger fish "
            f"survive better. {reason}"
        )

    def _along_curves(self, part: str, fit: Callable[..., Result]) -> Result:
        """With each fish's own curve if the tables can be matched, and else with the table's own lengths."""
        growth = self.fits.get("growth")
        if growth is None or not (part == "survival" or "fish" in growth.tables):
            return fit()
        try:
            return fit(growth=growth)
        except InputError as error:
            if any("mixed units" in problem for problem in error.problems):
                raise
            try:
                found = fit()
            except InputError:
                raise error from None
            self.warnings.append(f"{part}: the growth fit's curves were not used. {error.problems[0]}")
            return found

    def _mixed(self, part: str, fit: Callable[..., Result]) -> Result:
        found = self._along_curves(part, fit)
        if len(found.tables["variation"]):
            return found
        found = self._along_curves(part, partial(fit, random="intercept"))
        differ = "differ only in their intercepts" if len(found.tables["variation"]) else "do not differ"
        self.warnings.append(f"{part}: a random slope could not be estimated, and the males {differ}.")
        return found


def diagnostics(fit: Result) -> dict[str, Any]:
    return dict(fit.tables["diagnostics"].to_numpy())


def _has_estimates(fit: Result) -> bool:
    shapeless = fit.provenance["options"].get("form") == "richards" and fit.metrics["n"].value is None
    return bool(diagnostics(fit)["usable"]) and not shapeless


def _usable(part: str, fit: Result) -> Result:
    if fit.kind != f"fit {part}":
        raise InputError(f"--{part}: is the result of `{fit.kind}`. Give that of `fit {part}`, or a table.")
    if _has_estimates(fit):
        return fit
    raise InputError(
        f"--{part}: gave no usable estimates, so no scenario was written. {' '.join(fit.warnings)} "
        f"Mend it with `fit {part}` and pass the stored fit, or leave out --{part} to keep the base's values."
    )

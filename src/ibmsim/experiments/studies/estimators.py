"""For each survey: the ways to fit it, and the truth that they aim at."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ibmsim import fit
from ibmsim.fitting.joining.fits import Fitter
from ibmsim.fitting.joining.outcome import FIGURES
from ibmsim.results import Metric, Result
from ibmsim.scenario.loading import load
from ibmsim.scenario.nests import nest_scale
from ibmsim.survey import nightly, parentage
from ibmsim.survey.truth import Truth

Tables = Mapping[str, pd.DataFrame]
LOG_SURVIVAL = "log_larval_survival"


@dataclass
class Estimator:
    """The fits of one survey of one run. The first method is the default, and the first truth the main one."""

    truth: Truth
    effort: Any
    tables: Tables
    draws: int
    expected: Mapping[str, float]
    methods: ClassVar[tuple[str, ...]]

    def truths(self) -> dict[str, float]:
        raise NotImplementedError

    def fit(self, method: str) -> Mapping[str, Metric]:
        raise NotImplementedError


class Settlement(Estimator):
    methods = ("likelihood", "least-squares")

    def truths(self) -> dict[str, float]:
        """The loss that these arrivals met, and those rates that mean the same in the scenario as in the fit."""
        scenario, lagoon = self.truth.scenario, nightly.lagoon_of(self.truth, self.effort)
        truths = {"settlement_loss": 1 - float(np.trace(lagoon.abundance) / lagoon.arrivals.sum())}
        stage, values, area = scenario.settled_stages[0], scenario.values(0), scenario.areas()[0]
        if len(scenario.patches) > 1 or stage.harvest or scenario.differs_among_fish(scenario.settlement):
            return truths
        pairs: dict[str, Any] = {"s": scenario.settlement}
        if stage.density and stage.density.crowd == "cohort" and not (stage.mortality or scenario.stages):
            pairs["p"] = stage.density
        for suffix, pair in pairs.items():
            truths[f"alpha_{suffix}"] = float(pair.alpha(values))
            truths[f"beta_{suffix}"] = float(pair.beta(values) / area)
        return truths

    def fit(self, method: str) -> Mapping[str, Metric]:
        result: Result = fit.settlement(**self.tables, method=method)
        return result.metrics


class Parentage(Estimator):
    methods = ("scaled-matches",)

    def truths(self) -> dict[str, float]:
        """Of the same days' eggs, had every fish been genotyped."""
        census = parentage.census(self.truth, self.effort.days)
        return {name: value for name, value in census.items() if math.isfinite(value)}

    def fit(self, method: str) -> Mapping[str, Metric]:
        result: Result = fit.parentage(self.tables["recruits"], self.tables["patches"])
        return result.metrics


class Demography(Estimator):
    methods = ("full", "fixed-effects", "start-length", "immature-included")

    def truths(self) -> dict[str, float]:
        truths = {name: self.expected[name] for name in FIGURES}
        return {LOG_SURVIVAL: math.log(truths[FIGURES[0]]), **truths}

    def fit(self, method: str) -> Mapping[str, Metric]:
        """What tagging cannot give is held at its true value."""
        scenario, fits = self.truth.scenario, dict(self._full)
        if method == "start-length":
            fits["survival"] = fit.survival(self.tables["searches"], lengths="start")
        elif method == "immature-included":
            fits |= self._fitter(fits).fit_all({"nesting": self.tables["nests"].drop(columns="mature")})
        metrics = fit.demography(
            base=load({key: value for key, value in scenario.document.items() if key != "uncertainty"}),
            **fits,
            eggs_per_area=None if nest_scale(scenario).eggs_per_area else 1,
            fixed_effects=method == "fixed-effects",
            draws=self.draws,
            seed=int(self.truth.rng().integers(2**62)),
        ).metrics
        survival = metrics[FIGURES[0]]
        logs = {key: _log(getattr(survival, key)) for key in ("value", "low", "high")}
        return {LOG_SURVIVAL: replace(survival, **logs), **metrics}

    def _fitter(self, fits: dict[str, Result]) -> Fitter:
        scenario = self.truth.scenario
        form = scenario.growth.form if scenario.growth else ""
        return Fitter(scenario, form if form in ("von-bertalanffy", "gompertz") else "richards", dict(fits))

    @cached_property
    def _full(self) -> dict[str, Result]:
        searches, nests = self.tables["searches"], self.tables["nests"]
        tables = {"growth": searches, "survival": searches, "nesting": nests, "fecundity": nests}
        return self._fitter({}).fit_all(tables | {"maturity": self.tables["maturity"]})


def _log(number: float | None) -> float | None:
    return math.log(number) if number else None


ESTIMATORS: dict[str, type[Estimator]] = {"lagoon": Settlement, "parentage": Parentage, "tagging": Demography}

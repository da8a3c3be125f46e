"""For each survey: the ways to fit it, and the truth that they aim at."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ibmsim import fit
from ibmsim.fitting.bottleneck.columns import read_tables
from ibmsim.fitting.bottleneck.estimates import estimates
from ibmsim.fitting.bottleneck.inputs import SurveyReader
from ibmsim.fitting.bottleneck.objective import Objective, Survey
from ibmsim.fitting.bottleneck.options import LEAST_SQUARES, LIKELIHOOD
from ibmsim.fitting.bottleneck.search import fit_models
from ibmsim.fitting.joining.fits import Fitter
from ibmsim.fitting.joining.outcome import FIGURES
from ibmsim.results import Metric, Result
from ibmsim.scenario.nests import nest_scale
from ibmsim.survey import nightly, parentage
from ibmsim.survey.truth import Truth

Tables = Mapping[str, pd.DataFrame]
LOG_SURVIVAL = "log_larval_survival"


@dataclass
class Estimator:
    """The fits of one survey. The first method is the default, and the first truth the main one."""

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
    methods = (LIKELIHOOD, LEAST_SQUARES)

    def truths(self) -> dict[str, float]:
        """The loss that these arrivals met, and the scenario's rates where the fit's mean the same."""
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
        fits = fit_models(Objective(self._survey, method == LIKELIHOOD))
        return estimates(fits, profiled=["settlement_loss"])

    @cached_property
    def _survey(self) -> Survey:
        return SurveyReader(read_tables(self.tables, {}), {}, 1.0, None).survey()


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
    methods = ("full", "base-errors", "fixed-effects", "start-length", "immature-included")

    def truths(self) -> dict[str, float]:
        truths = {name: self.expected[name] for name in FIGURES}
        return {LOG_SURVIVAL: math.log(truths[FIGURES[0]]), **truths}

    def fit(self, method: str) -> Mapping[str, Metric]:
        """What tagging cannot give is held at its true value, and only "base-errors" doubts it."""
        scenario, fits = self.truth.scenario, dict(self._full)
        if method == "start-length":
            fits["survival"] = fit.survival(self.tables["searches"], lengths="start")
        elif method == "immature-included":
            fits |= self._fitter(fits).fit_all({"nesting": self.tables["nests"].drop(columns="mature")})
        certain = {key: value for key, value in scenario.document.items() if key != "uncertainty"}
        metrics = fit.demography(
            base=scenario if method == "base-errors" else certain,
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
        tables = {"growth": searches, "survival": searches, "maturity": self.tables["maturity"]}
        # The fits would pass over the other checks, but only after reading them.
        tables |= {"nesting": nests[nests["mature"] == 1], "fecundity": nests[nests["egg_area"] > 0]}
        return self._fitter({}).fit_all(tables)


def _log(number: float | None) -> float | None:
    return math.log(number) if number else None


ESTIMATORS: dict[str, type[Estimator]] = {"lagoon": Settlement, "parentage": Parentage, "tagging": Demography}

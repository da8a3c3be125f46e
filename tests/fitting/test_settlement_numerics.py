"""The hand-written derivatives, search and profiles, held against SciPy and the plain decay curve."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from fitting.lagoons import ARRIVALS, PUBLISHED, expected_cohorts, surveyed
from scipy import optimize, stats

from ibmsim import fit
from ibmsim.fitting.bottleneck import model
from ibmsim.fitting.bottleneck.columns import read_tables
from ibmsim.fitting.bottleneck.inputs import SurveyReader
from ibmsim.fitting.bottleneck.objective import Objective

POINT = np.concatenate([[0.7, 4e-5, 0.1, 3e-5, 1.3, 0.1], ARRIVALS])


def slopes(function, point):
    steps = np.diag(1e-5 * point)
    return np.array(
        [(function(point + step) - function(point - step)) / (2 * step.sum()) for step in steps]
    ).T


@pytest.mark.parametrize(
    "function",
    [
        partial(model.juveniles, mornings=np.array([0, 3, 15])),
        partial(model.age_shares, collected=14, nights=np.array([0, 1, 5, 13, 14])),
        model.settlement_loss,
        partial(model.first_day_loss, 5),
    ],
)
def test_derivatives_match_differences(function):
    differences = slopes(lambda point: function(point)[0], POINT)
    assert function(POINT)[1] * POINT == pytest.approx(differences * POINT, rel=1e-5, abs=1e-6)


def test_the_deviance_has_the_gradient_that_the_search_follows():
    tables = surveyed(np.random.default_rng(1), net_patchiness=0.8, missed_nights=3)
    survey = SurveyReader(read_tables(tables, {}), {}, 1.0, None).survey()
    survey = replace(survey, supply=replace(survey.supply, site_variance=0.01))
    for objective in (Objective(survey, True), Objective(survey, False, hold_peak=True)):
        misfit = objective.problem().misfit
        differences = slopes(lambda point, misfit=misfit: misfit(point).deviance, POINT)
        gradient = 2 * misfit(POINT).residuals @ misfit(POINT).jacobian
        assert gradient * POINT == pytest.approx(differences * POINT, rel=1e-4, abs=1e-4)


def test_least_squares_and_its_profile_match_scipy():
    tables = surveyed(np.random.default_rng(1), missed_days=0)
    result = fit.settlement(supply=tables["supply"], abundance=tables["abundance"], method="least-squares")
    arrivals, juveniles = (result.tables[name]["observed"].to_numpy() for name in ("supply", "abundance"))

    def errors(rates):
        rates = dict(zip(PUBLISHED, np.multiply(rates, [1, 1e-4, 1, 1e-4]), strict=True))
        return expected_cohorts(arrivals, rates).sum(axis=0) - juveniles

    def least(function, size):
        starts = np.random.default_rng(2).uniform(0, 1, (3, size))
        return min(2 * optimize.least_squares(function, start, bounds=(0, np.inf)).cost for start in starts)

    best = least(errors, 4)
    assert (result.tables["residuals"]["residual"] ** 2).sum() == pytest.approx(best, rel=1e-5)
    for end in (result.metrics["alpha_s"].low, result.metrics["alpha_s"].high):
        rise = (least(lambda rest, end=end: errors([end, *rest]), 3) / best - 1) * 12
        critical = stats.f.isf(0.05, 1, 12)
        assert rise == pytest.approx(critical, rel=0.02) if end else rise < critical

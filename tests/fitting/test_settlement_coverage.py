"""How often the 95% interval for the settlement loss covers the truth. `-s` prints the figures."""

import numpy as np
import pytest
from fitting.lagoons import ARRIVALS, PUBLISHED, expected_loss, lunar_arrivals, surveyed

from ibmsim.fitting.bottleneck.columns import read_tables
from ibmsim.fitting.bottleneck.estimates import quantities
from ibmsim.fitting.bottleneck.inputs import SurveyReader
from ibmsim.fitting.bottleneck.objective import Objective
from ibmsim.fitting.bottleneck.profile import Profile
from ibmsim.fitting.bottleneck.search import NO_BETA_S, fit_models

pytestmark = pytest.mark.slow
SURVEYS = 300


def raw_counts(rng, arrivals=ARRIVALS, rates=PUBLISHED, *, ages=False, **effort):
    tables = surveyed(rng, arrivals, rates, **effort)
    return {name: tables[name] for name in ("supply", "abundance", "ages")[: 2 + ages]}


def as_totals(rng):
    nets, transects = (table.groupby("date")["count"].mean() for table in raw_counts(rng).values())
    return {
        "supply": (nets * 1000 / 1.8).rename("arrivals").reset_index(),
        "abundance": (transects * 1000).rename("juveniles").reset_index(),
    }


def with_rich_and_poor_transects(rng):
    tables = raw_counts(rng)
    transects = tables["abundance"]
    richness = rng.gamma(1 / 0.4**2, 0.4**2, 6)[transects["transect"] - 1]
    nearly_exact = surveyed(rng, transect_m2=1e6 / 6 - 1, missed_days=0)["abundance"]
    due = transects["date"].map(nearly_exact.groupby("date")["count"].sum()) / 1000
    return tables | {"abundance": transects.assign(count=rng.poisson(due * richness))}


def coverage(name, survey, *, likelihood=True, truth=None):
    """Only the one interval is profiled, which is several times quicker than the whole fit."""
    rng, rows, truth = np.random.default_rng(1), [], truth or expected_loss(ARRIVALS, PUBLISHED)
    for _ in range(SURVEYS):
        reader = SurveyReader(read_tables(survey(rng), {}), {}, 1.0, None)
        fits = fit_models(Objective(reader.survey(), likelihood))
        loss = quantities(fits)["settlement_loss"]
        low, high = Profile(fits.objective.problem(), fits.best, fits.noise).interval(loss)
        rise = fits.solutions[NO_BETA_S].misfit.deviance - fits.best.misfit.deviance
        excludes_zero = rise / fits.noise.variance > fits.noise.critical**2
        rows.append((low <= truth <= high, loss.at(fits.best.point)[0] - truth, high - low, excludes_zero))
    covered, bias, width, excludes_zero = np.mean(rows, axis=0)
    errors = np.std(rows, axis=0) / SURVEYS**0.5
    print(
        f"\n{name}: covers {covered:.1%} ± {errors[0]:.1%}, bias {bias:+.3f} ± {errors[1]:.3f}, "
        f"mean width {width:.2f}, beta_s interval excludes 0 in {excludes_zero:.1%}"
    )
    return covered


SURVEY_KINDS = {
    "abundance": raw_counts,
    "abundance and ages": lambda rng: raw_counts(rng, ages=True),
    "patchy nets": lambda rng: raw_counts(rng, net_patchiness=0.7),
    "missed nights": lambda rng: raw_counts(rng, missed_nights=3),
    "rich and poor transects": with_rich_and_poor_transects,
    "totals": as_totals,
}


@pytest.mark.parametrize("kind", SURVEY_KINDS)
def test_the_likelihood_interval_covers(kind):
    assert 0.90 <= coverage(f"likelihood, {kind}", SURVEY_KINDS[kind]) <= 0.99


def test_it_covers_when_settlement_depends_on_density():
    rates = PUBLISHED | {"alpha_s": 0.5, "beta_s": 1e-4}
    truth = expected_loss(ARRIVALS, rates)
    assert (
        0.90
        <= coverage("likelihood, beta_s > 0", lambda rng: raw_counts(rng, rates=rates), truth=truth)
        <= 0.99
    )


def test_it_covers_over_three_moons():
    arrivals = lunar_arrivals(90, np.random.default_rng(1))
    assert 0.90 <= coverage("likelihood, 90 nights", lambda rng: raw_counts(rng, arrivals)) <= 0.99


def test_least_squares_covers_too_seldom_as_its_warning_says():
    standard_error = (0.95 * 0.05 / SURVEYS) ** 0.5
    assert coverage("least squares", raw_counts, likelihood=False) < 0.95 - 2 * standard_error

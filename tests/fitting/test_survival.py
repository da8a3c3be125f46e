import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from fitting.tagged_fish import ALPHA, GROWTH, SEED, length_at, monthly_survival, searches
from scipy.integrate import quad
from scipy.stats import chi2

from ibmsim import InputError, fit
from ibmsim.fitting.tagging.resighting import MOMENT_WEIGHTS, MOMENTS


@pytest.fixture
def intervals():
    rng = np.random.default_rng(SEED)
    length = rng.uniform(1.5, 9, 1500)
    return pd.DataFrame({"length": length, "days": 30, "alive": rng.random(1500) < monthly_survival(length)})


def alphas(result):
    return np.array([metric.value for name, metric in result.metrics.items() if name.startswith("alpha")])


def fits_the_truth(result):
    miss, covariance = alphas(result) - ALPHA, result.tables["covariance"].iloc[:4, 1:5].to_numpy()
    return miss @ np.linalg.solve(covariance, miss) < chi2.isf(1e-4, 4)


def test_the_first_length_gives_a_logistic_regression(intervals):
    result = fit.survival(intervals, lengths="start")
    design = np.vander(intervals.length, 4, increasing=True)
    expected = sm.GLM(intervals.alive.to_numpy(float), design, sm.families.Binomial()).fit(tol=1e-12)
    assert alphas(result) == pytest.approx(expected.params, rel=1e-4)
    assert result.tables["covariance"].iloc[:, 1:].to_numpy() == pytest.approx(
        expected.cov_params(), rel=1e-3
    )


@pytest.mark.parametrize("days", [30, 365])
def test_a_recruits_hazard_is_integrated_closely(days):
    def hazard(age):
        return -np.log(monthly_survival(length_at(age)))

    assert days * MOMENT_WEIGHTS @ hazard(days * MOMENTS) == pytest.approx(quad(hazard, 0, days)[0], rel=3e-3)


def test_the_default_follows_growth_and_the_first_length_is_biased():
    found = searches(np.random.default_rng(SEED), 8000, gaps=(30, 45, 20, 90), mean_age=150)
    assert fits_the_truth(fit.survival(found))
    assert fits_the_truth(
        fit.survival(found.assign(length=found.length.where(found.day == 0)), growth=GROWTH)
    )
    assert not fits_the_truth(fit.survival(found, lengths="start"))


def test_missed_fish_are_not_deaths():
    found = searches(np.random.default_rng(SEED), 2000, resighting=0.6, error=0.1, spread=0.6)
    result = fit.survival(found)
    assert fits_the_truth(result)
    assert result.metrics["resighting"].value == pytest.approx(0.6, abs=4 * result.metrics["resighting"].se)
    with pytest.raises(InputError, match="missed and seen later"):
        fit.survival(found, resighting=1)


def test_the_likelihood_is_cormack_jolly_sebers():
    histories = ["1101", "1000", "1110", "1011", "1100", "1001", "1111"]
    rows = [(i, 30 * t, 5 if s == "1" else None, s) for i, h in enumerate(histories) for t, s in enumerate(h)]
    result = fit.survival(
        pd.DataFrame(rows, columns=["tag", "day", "length", "seen"]), degree=0, lengths="start"
    )
    phi, p = monthly_survival(5, alphas(result)), result.metrics["resighting"].value

    def chance(rest):
        if not rest:
            return 1
        return phi * (p if rest[0] == "1" else 1 - p) * chance(rest[1:]) + (1 - phi) * ("1" not in rest)

    expected = sum(np.log(chance(history[1:])) for history in histories)
    assert dict(result.tables["diagnostics"].to_numpy())["log_likelihood"] == pytest.approx(expected)


def test_each_fishs_own_curve_is_used():
    found = searches(np.random.default_rng(SEED), 500, error=0.2, spread=0.6)
    result = fit.survival(found, growth=fit.growth(found, individual=True, start_length=1.5))
    assert fits_the_truth(result)
    assert "own curve in 6,000 intervals" in result.findings[1]


def test_without_growth_the_bias_is_named(intervals):
    assert "pass --growth" in fit.survival(intervals).warnings[0]


@pytest.mark.parametrize("cut", [0, 4, 100])
def test_separation_is_named_and_gives_no_numbers(intervals, cut):
    result = fit.survival(intervals.assign(alive=intervals.length > cut), lengths="start")
    assert "Complete separation" in result.warnings[0]
    assert set(alphas(result)) == {None}


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda t: t.assign(days=-30), {}, "before its release"),
        (lambda t: t.assign(length=t.length.mask(t.index < 9, t.length * 10)), {}, "mixed units"),
        (lambda t: t.assign(length=t.length * 10), {"growth": GROWTH}, "mixed units"),
        (lambda t: t.assign(tag=t.index // 5), {}, "has a later row"),
        (lambda t: t.rename(columns={"days": "day"}).assign(tag=t.index), {}, "not seen has a length"),
        (lambda t: t.assign(alive=t.alive.where(t.alive > 0)), {}, "Write 0 for a failed search"),
        (lambda t: t.assign(length=5), {}, "--degree 0"),
        (lambda t: t, {"growth": {"L_inf": 9}}, "Give L_inf, k"),
        (lambda t: t, {"per_days": float("nan"), "degree": 9}, "2 problems"),
    ],
)
def test_bad_input_is_refused(intervals, spoil, options, message):
    with pytest.raises(InputError, match=message):
        fit.survival(spoil(intervals), **options)

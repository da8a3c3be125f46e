import numpy as np
import pandas as pd
import pytest
from fitting.tagged_fish import SEED, searches
from scipy.stats import linregress

from ibmsim import InputError, fit


@pytest.fixture
def males():
    rng = np.random.default_rng(SEED)
    max_length = rng.normal(8.58, 0.6, 3000)
    return pd.DataFrame({"L_inf": max_length, "age_days": -1120 + 217 * max_length + rng.normal(0, 50, 3000)})


def errors_off(result):
    return abs(result.metrics["a1"].value - 217) / result.metrics["a1"].se


def test_the_plain_fit_is_a_regression(males):
    metrics, line = fit.maturity(males).metrics, linregress(males.L_inf, males.age_days)
    assert (metrics["a0"].value, metrics["a0"].se) == pytest.approx((line.intercept, line.intercept_stderr))
    assert (metrics["a1"].value, metrics["a1"].se) == pytest.approx((line.slope, line.stderr))


def test_error_in_the_asymptote_is_corrected(males):
    males["L_inf"] += np.random.default_rng(SEED + 1).normal(0, 0.4, len(males))
    assert errors_off(fit.maturity(males.assign(L_inf_se=0.4))) < 4 < errors_off(fit.maturity(males))


def test_fish_that_have_not_bred_are_censored(males):
    watched = males.assign(bred=males.age_days < 720, age_days=males.age_days.clip(upper=720))
    assert errors_off(fit.maturity(watched)) < 4 < errors_off(fit.maturity(watched[watched.bred]))


def test_fish_that_already_bred_give_upper_bounds(males):
    watched = males.assign(bred_earlier=males.age_days < 760, age_days=males.age_days.clip(lower=760))
    assert errors_off(fit.maturity(watched)) < 4 < errors_off(fit.maturity(watched[~watched.bred_earlier]))
    with pytest.raises(InputError, match="has not bred"):
        fit.maturity(watched.assign(bred=False))


def test_one_asymptote_gives_only_the_mean_age(males):
    result = fit.maturity(males.assign(L_inf=8.58))
    assert result.metrics["a0"].value is result.metrics["a1"].value is None
    assert result.metrics["maturity_days"].value == pytest.approx(males.age_days.mean())


def test_asymptotes_come_from_a_growth_fit():
    found = searches(np.random.default_rng(SEED), 100, error=0.1, spread=0.6)
    growth = fit.growth(found, individual=True, start_length=1.5)
    fish = growth.tables["fish"][::-1]
    ages = pd.DataFrame({"tag": [*fish.tag, "stray"], "age_days": [*(100 + 50 * fish.L_inf), 1]})
    result = fit.maturity(ages, growth=growth)
    assert result.metrics["a1"].value == pytest.approx(50)
    assert "not in the growth fit" in result.warnings[0]
    with pytest.raises(InputError, match="--individual"):
        fit.maturity(ages, growth=fit.growth(found))

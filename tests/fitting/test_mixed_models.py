from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fitting.tagged_fish import BETA, SEED, larval_rates, length_at, nest_checks, searches

from ibmsim import InputError, fit

LME4 = Path(__file__).parent / "lme4"
FITS = {
    "nesting slope": lambda: fit.nesting(LME4 / "nests.csv"),
    "nesting intercept": lambda: fit.nesting(LME4 / "nests.csv", random="intercept"),
    "fecundity slope": lambda: fit.fecundity(LME4 / "nests.csv"),
    "fecundity intercept": lambda: fit.fecundity(LME4 / "nests.csv", random="intercept"),
    "larvae": lambda: fit.larval_mortality(LME4 / "larvae.csv"),
}


@pytest.fixture
def checks():
    return pd.read_csv(LME4 / "nests.csv").assign(mature=1)


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def values(result):
    return {name: metric.value for name, metric in result.metrics.items()}


@pytest.mark.parametrize("model", FITS)
def test_agrees_with_lme4(model):
    result = FITS[model]()
    found = dict(result.tables["diagnostics"].to_numpy()) | values(result)
    answers = pd.read_csv(LME4 / "answers.csv").query("model == @model")
    assert len(answers) >= 5
    for name, value, se in answers[["name", "value", "se"]].itertuples(index=False):
        if name.endswith("log_likelihood"):
            assert found[name] == pytest.approx(value, abs=0.02)
        elif np.isnan(se):
            assert found[name] == pytest.approx(value, rel=0.01), name
        else:
            assert found[name] == pytest.approx(value, abs=0.02 * se), name
            assert result.metrics[name].se == pytest.approx(se, rel=0.02), name


def test_the_covariance_table_holds_the_errors(checks):
    result = fit.fecundity(checks)
    covariance = result.tables["covariance"].set_index("parameter")
    assert np.array_equal(covariance, covariance.T)
    assert np.sqrt(np.diag(covariance)) == pytest.approx([result.metrics[name].se for name in covariance])


def test_fitted_areas_are_the_fixed_effects_plus_each_males(checks):
    result = fit.fecundity(checks)
    laid, gamma = checks[checks.egg_area > 0], values(result)
    own = result.tables["males"].set_index("tag").loc[laid.tag]
    slope = gamma["gamma1"] + own.slope.to_numpy()
    logs = gamma["gamma0"] + own.intercept.to_numpy() + slope * laid.length + gamma["gamma2"] * laid.season
    assert result.tables["fitted"].fitted.to_numpy() == pytest.approx(np.exp(logs).to_numpy())


def test_the_unit_of_length_only_scales_the_slope(checks):
    cm, mm = values(fit.nesting(checks)), values(fit.nesting(checks.assign(length=checks.length * 10)))
    assert (mm["beta0"], mm["beta1"] * 10) == pytest.approx((cm["beta0"], cm["beta1"]), rel=1e-4)
    assert mm["slope_variance"] * 100 == pytest.approx(cm["slope_variance"], rel=1e-3)


def test_immature_males_bias_nesting_unless_left_out():
    checks = nest_checks(np.random.default_rng(SEED), 600, spread=0.5)
    checks["age_days"] = 742 + (checks.length - 7.5) * 500
    checks.loc[checks.age_days < 742, "egg_area"] = 0
    everyone = fit.nesting(checks, random="intercept")
    by_age = fit.nesting(checks, random="intercept", maturity_days=742)
    marked = checks.assign(mature=np.where(checks.age_days < 742, "No", "yes"))
    by_column = fit.nesting(marked, random="intercept")
    assert warns(everyone, "nothing says which males were mature")
    assert everyone.metrics["beta1"].value - BETA[1] > 4 * everyone.metrics["beta1"].se
    assert by_age.metrics["beta1"].value == pytest.approx(BETA[1], abs=4 * by_age.metrics["beta1"].se)
    assert values(by_column) == values(by_age)
    assert not by_age.warnings


@pytest.mark.parametrize(
    ("lengths", "mixed"), [((0.8, 2.2), False), ((0.8, 8), True), ((2.2, 0.8), True), ((0.8, 0.8), True)]
)
def test_a_recruit_that_grows_up_to_the_rest_is_not_in_another_unit(checks, lengths, mixed):
    young = checks.iloc[:6].assign(
        tag=[-1, -1, -2, -2, -2, -2], length=[*lengths, 2.5, 3.2, 4, 5], egg_area=0
    )
    table = pd.concat([checks, young], ignore_index=True)
    if mixed:
        with pytest.raises(InputError, match="mixed units"):
            fit.fecundity(table)
    else:
        assert values(fit.fecundity(table)) == pytest.approx(values(fit.fecundity(checks)))


def test_after_first_eggs_drops_the_first_eggs_too():
    checks = nest_checks(np.random.default_rng(SEED), 60)
    later = (checks.egg_area > 0).groupby(checks.tag).transform(lambda e: e.cummax().shift(fill_value=False))
    result = fit.nesting(checks.sample(frac=1, random_state=SEED), after_first_eggs=True, random="intercept")
    assert values(result) == pytest.approx(values(fit.nesting(checks[later], random="intercept")), rel=1e-4)
    assert warns(result, "leans high")


@pytest.mark.parametrize("verb", [fit.nesting, fit.fecundity])
def test_lengths_that_are_carried_forward_are_pointed_out(verb):
    checks = nest_checks(np.random.default_rng(SEED), 30)
    carried = checks.assign(length=checks.length.where(checks.day % 35 == 0).ffill())
    assert warns(verb(carried), "480 of 600 checks repeat an earlier length")
    assert not warns(verb(checks), "repeat an earlier length")


def test_each_males_own_curve_undoes_measuring_error():
    rng = np.random.default_rng(SEED)
    found = searches(rng, 400, error=0.4, spread=0.6, mean_age=900).dropna()
    found["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(found.pop("day"), "D")
    growth = fit.growth(found, individual=True, start_length=length_at(0))
    found["egg_area"] = np.exp(found.true_length + rng.normal(0, 0.3, len(found)))
    raw = fit.fecundity(found, random="intercept").metrics["gamma1"]
    smoothed = fit.fecundity(found.drop(columns="length"), random="intercept", growth=growth).metrics[
        "gamma1"
    ]
    assert raw.value < 1 - 10 * raw.se
    assert smoothed.value == pytest.approx(1, abs=4 * smoothed.se)


@pytest.mark.parametrize(
    "eggs",
    [
        lambda c: c.length > 7.9,
        lambda c: (c.egg_area > 0) & (c.season == 1),
        lambda c: c.length > 0,
        lambda c: c.length < 0,
        lambda c: c.tag.str[-1] < "5",
    ],
    ids=["length", "season", "always", "never", "male"],
)
def test_separation_is_named_and_gives_no_numbers(checks, eggs):
    result = fit.nesting(checks.assign(eggs=eggs(checks)).drop(columns="egg_area"))
    assert warns(result, "Complete separation")
    assert set(values(result).values()) == {None}
    assert result.tables["covariance"].beta0.isna().all()


@pytest.mark.parametrize(("verb", "slope"), [(fit.nesting, "beta1"), (fit.fecundity, "gamma1")])
def test_identical_males_are_a_singular_fit(checks, verb, slope):
    one = checks.head(200)
    result = verb(pd.concat([one.assign(tag=tag) for tag in "ABCDE"]))
    assert warns(result, "singular")
    assert result.metrics["slope_variance"].value is None
    assert result.metrics[slope].se > 0


def test_identical_species_are_a_singular_fit():
    one = larval_rates(np.random.default_rng(SEED), 1)
    result = fit.larval_mortality(pd.concat([one.assign(species=name) for name in "ABCD"]))
    assert warns(result, "singular")
    assert result.metrics["species_sd"].value is None
    assert result.metrics["p_value"].value == pytest.approx(1)


@pytest.mark.parametrize("verb", [fit.nesting, fit.fecundity])
def test_a_fit_that_does_not_converge_gives_no_numbers(checks, verb, monkeypatch):
    monkeypatch.setattr("ibmsim.fitting.tagging.estimate.MOST_STEPS", 1)
    result = verb(checks)
    assert warns(result, "did not converge")
    assert set(values(result).values()) == {None}


def test_areas_without_noise_give_the_males_own_variance(checks):
    own = np.random.default_rng(SEED).normal(0, 0.3, 80)
    exact = np.exp(own.repeat(20) + 0.25 * checks.length)
    found = values(fit.fecundity(checks.assign(egg_area=exact), random="intercept"))
    assert (found["gamma1"], found["intercept_variance"]) == pytest.approx((0.25, own.var(ddof=1)), rel=1e-3)


def test_one_season_leaves_its_effect_undefined(checks):
    result = fit.fecundity(checks.assign(season=1))
    assert result.metrics["gamma2"].value is None
    assert warns(result, "gamma2 is undefined")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c.assign(length=c.length.mask(c.index < 40, c.length * 10)), "mixed units"),
        (lambda c: c.assign(mature=0), "an immature male has eggs"),
        (lambda c: c.assign(mature="maybe"), "neither yes nor no"),
        (lambda c: c.assign(eggs=0), "without eggs has an area"),
        (lambda c: c.assign(egg_area=c.egg_area.replace(0, np.nan)), "Write 0 for an empty nest"),
        (lambda c: c.assign(season=2), "at most 1"),
        (lambda c: c.assign(tag="A"), "at least 3"),
        (lambda c: c.assign(tag=c.index), "more than one row"),
        (lambda c: c.assign(length=7), "every length is the same"),
        (lambda c: c.drop(columns="tag"), "no column 'tag'"),
    ],
)
def test_bad_nest_checks_are_refused(checks, spoil, message):
    with pytest.raises(InputError, match=message):
        fit.nesting(spoil(checks))

import numpy as np
import pandas as pd
import pytest
from fitting.tagged_fish import GROWTH, SEED, length_at, searches

from ibmsim import InputError, fit

LOGGERHEAD = {"length_1": "clmark", "length_2": "clrecap", "days": "timeoutd"}


@pytest.fixture
def pairs():
    rng = np.random.default_rng(SEED)
    age, days = rng.uniform(0, 1500, 200), rng.integers(30, 400, 200)
    second = length_at(age + days) + rng.normal(0, 0.1, 200)
    return pd.DataFrame({"length_1": length_at(age), "length_2": second, "days": days})


def values(result):
    return {name: metric.value for name, metric in result.metrics.items()}


def assert_within_four_errors(result, truth):
    for name, value in truth.items():
        assert result.metrics[name].value == pytest.approx(value, abs=4 * result.metrics[name].se), name


def test_loggerhead_as_saved(shared_data):
    columns = LOGGERHEAD | {"date_1": "markd", "date_2": "recapd"}
    result = fit.growth(shared_data / "growth/loggerhead_tags.txt", form="von-bertalanffy", columns=columns)
    max_length, k = result.metrics["L_inf"], result.metrics["k"]
    assert (max_length.value, max_length.se) == pytest.approx((88.04809, 3.5192), rel=2e-5)
    assert (k.value * 365, k.se * 365) == pytest.approx((0.084548, 0.008202), rel=1e-4)
    assert "dates disagree" in result.warnings[0]


@pytest.mark.parametrize("form", ["richards", "von-bertalanffy", "gompertz"])
def test_bonito_do_not_determine_the_asymptote(shared_data, form):
    result = fit.growth(shared_data / "growth/bonito_tags.csv", form=form)
    assert set(values(result).values()) == {None}
    assert "do not determine L∞" in result.findings[0]


def test_richards_is_recovered_and_shrinking_fish_are_kept(pairs):
    result = fit.growth(pairs)
    assert_within_four_errors(result, GROWTH)
    assert (result.tables["fitted"].observed < 0).sum() == (pairs.length_2 < pairs.length_1).sum() > 0
    assert not result.warnings


def test_gompertz_is_recovered(pairs):
    pairs["length_2"] = 10 * (pairs.length_1 / 10) ** np.exp(-0.003 * pairs.days)
    assert values(fit.growth(pairs, form="gompertz")) == pytest.approx({"L_inf": 10, "k": 0.003, "n": None})


def test_steady_growth_has_no_asymptote(pairs):
    pairs["length_2"] = pairs.length_1 + 0.004 * pairs.days + np.resize([0.1, -0.1], len(pairs))
    assert fit.growth(pairs, form="von-bertalanffy").metrics["L_inf"].value is None


def test_every_layout_gives_the_same_fit(pairs):
    released = pd.Timestamp("2021-03-01")
    dated = pairs.assign(date_1=released, date_2=released + pd.to_timedelta(pairs.days, "D"))
    long = pd.concat(
        pd.DataFrame({"tag": pairs.index, "date": dated[f"date_{i}"], "length": dated[f"length_{i}"]})
        for i in (2, 1)
    )
    expected = values(fit.growth(pairs))
    for table in (
        dated.drop(columns="days"),
        long,
        pairs.assign(years=pairs.days / 365).drop(columns="days"),
    ):
        assert values(fit.growth(table)) == pytest.approx(expected, rel=1e-6)


def test_repeating_a_fish_does_not_narrow_the_errors(pairs):
    tagged = pairs.assign(tag=pairs.index)
    twice, four_times = (fit.growth(pd.concat([tagged] * copies)).metrics["k"].se for copies in (2, 4))
    assert four_times == pytest.approx(twice, rel=1e-4)


@pytest.mark.parametrize("mean_age", [1e-6, 300], ids=["recruits", "all ages"])
def test_the_individual_fit_removes_the_bias_of_least_squares(mean_age):
    found = searches(np.random.default_rng(SEED), 1000, error=0.1, spread=0.6, mean_age=mean_age)
    result, plain = fit.growth(found, individual=True, start_length=1.5), fit.growth(found).metrics["k"]
    assert_within_four_errors(result, GROWTH | {"L_inf_sd": 0.6, "length_error": 0.1})
    assert plain.high < GROWTH["k"]
    assert len(result.tables["fish"]) == 1000


def test_recaptures_of_one_fish_are_joined():
    found = searches(np.random.default_rng(SEED), 100, error=0.1, spread=0.6).dropna()
    found = found[found.duplicated("tag", keep=False)]
    joined = found.assign(
        length_1=found.groupby("tag").length.shift(), length_2=found.length, days=30
    ).dropna()
    options = {"individual": True, "start_length": 1.5}
    assert values(fit.growth(joined, **options)) == pytest.approx(values(fit.growth(found, **options)))
    with pytest.raises(InputError, match="cannot be joined"):
        fit.growth(joined[::-1], **options)


def test_fish_that_do_not_differ_are_a_singular_fit():
    found = searches(np.random.default_rng(SEED), 100)
    result = fit.growth(found, individual=True, start_length=1.5)
    assert result.metrics["L_inf_sd"].value is None
    assert "singular" in result.warnings[0]


def test_a_slip_is_named(pairs):
    pairs.loc[10, "length_2"] *= 2.54
    assert "check them for slips" in " ".join(fit.growth(pairs).warnings)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.assign(days=p.days.mask(p.index == 3, -5)), "before its release"),
        (
            lambda p: p.drop(columns="days").assign(date_1="2020-05-01", date_2="2020-04-01"),
            "before its release",
        ),
        (lambda p: p.assign(length_2=p.length_2 * 10), "mixed units"),
        (lambda p: p.assign(length_1=p.length_1.mask(p.index == 3, p.length_1 * 10)), "mixed units"),
        (lambda p: p.mask(p.index.to_series() < 50, p * [10, 10, 1], axis=0), "mixed units"),
        (lambda p: p.rename(columns={"length_1": "l1_cm", "length_2": "l2_mm"}), "mixed units"),
        (lambda p: p.head(3), "at least 5"),
        (lambda p: p.drop(columns="days"), "no column 'days'"),
    ],
)
def test_bad_recaptures_are_refused(pairs, spoil, message):
    with pytest.raises(InputError, match=message):
        fit.growth(spoil(pairs))


def test_trusted_lengths_are_fitted(pairs):
    pairs.loc[0] = [0.9, 7.0, 500]
    assert fit.growth(pairs, trust_lengths=True).metrics["L_inf"].value is not None


def test_years_are_not_taken_for_days(pairs):
    with pytest.raises(InputError, match="is in years"):
        fit.growth(pairs.rename(columns={"days": "time_years"}), columns={"days": "time_years"})

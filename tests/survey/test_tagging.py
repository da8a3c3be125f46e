import numpy as np
import pandas as pd
import pytest
from survey.reefs import HAZARD, PLAIN, truth_of

from ibmsim import InputError
from ibmsim.survey.standing import standing_fish
from ibmsim.survey.tagging import TaggingEffort, survey
from ibmsim.survey.truth import first_dawn_gone


@pytest.fixture(scope="module")
def reef():
    return truth_of(PLAIN)


def tagged(truth, **effort):
    return survey(truth, TaggingEffort(**{"tags": 2000} | effort), truth.rng())


def assert_mean(values, expected):
    assert np.mean(values) == pytest.approx(expected, abs=4 * pd.Series(values).sem())


def test_the_standing_fish_have_the_stationary_ages_and_their_whole_future(reef):
    """Under a constant hazard both are exponential. Choosing fish alike, not by their lives, halves them."""
    fish = reef.fish()
    rows, met = standing_fish(reef, fish, 360, reef.rng())
    assert len(np.unique(rows)) == len(rows) > 2000
    assert fish["breeder"][rows].all()
    assert_mean(met, 1 / np.expm1(HAZARD))
    assert_mean(first_dawn_gone(fish)[rows] - met, 1 / -np.expm1(-HAZARD))


def test_a_population_is_met_as_it_stood():
    truth = truth_of(PLAIN | {"population": {}}, **{"start.count": 300, "horizon_days": 200})
    rows, met = standing_fish(truth, truth.fish(), 60, truth.rng())
    fish = truth.fish()
    assert set(met) == {139}
    assert len(rows) == (fish["breeder"] * (fish["settled_day"] <= 139) * (first_dawn_gone(fish) > 139)).sum()


@pytest.mark.parametrize(
    ("effort", "kept"),
    [
        ({}, 1),
        ({"tag_loss": 0.5}, 0.5 ** (180 / 365)),
        ({"emigration": 0.5, "tag_loss": 0.2}, 0.4 ** (180 / 365)),
        ({"emigration": 0.9, "resident_length": 1}, 1),
        ({"resighting": 0.6}, 0.6),
    ],
)
def test_fish_are_found_as_often_as_they_live_stay_and_show(reef, effort, kept):
    searches = tagged(reef, days=180, **effort).tables["searches"]
    assert searches.query("day == 0")["seen"].all()
    assert_mean(searches.query("day == 180")["seen"], np.exp(-180 * HAZARD) * kept)
    assert searches["length"].notna().equals(searches["seen"] == 1)


def test_lengths_are_the_true_ones_with_the_stated_error(reef):
    first = tagged(reef, days=30, length_error=0.2).tables["nests"].query("day == 0")
    errors = first["length"] - (10 - 8 * np.exp(-0.004 * first["age_days"]))
    assert_mean(errors, 0)
    assert_mean(errors**2, 0.04)


def test_nests_show_the_clutches_and_maturity(reef):
    tables = tagged(reef, tags=600).tables
    nests, maturity = tables["nests"], tables["maturity"]
    assert (nests["mature"] == 1).equals(nests["age_days"] >= 200)
    mature = nests[nests["mature"] == 1]
    assert_mean(mature["egg_area"] > 0, 0.3)
    full = mature[mature["egg_area"] > 0]
    assert_mean(full["egg_area"] / (10 - 8 * np.exp(-0.004 * full["age_days"])), 1)
    dated = maturity.query("bred == 1 and bred_earlier == 0")["age_days"]
    assert dated.between(196, 204).all()
    assert (
        maturity.query("bred == 0")["age_days"].max()
        < 200
        <= maturity.query("bred_earlier == 1")["age_days"].min()
    )


def test_small_fish_are_spared_and_some_searches_only_sight(reef):
    searches = tagged(reef, tags=300, min_length=7, length_error=0, measure_every=3).tables["searches"]
    assert searches["tag"].nunique() == 300
    assert searches["length"].min() >= 7
    assert set(searches.dropna()["day"]) == {0, 90, 180, 270, 360}


def test_too_few_fish_or_days_are_named(reef):
    assert "gave only" in tagged(reef, tags=20_000, days=30).warnings[0]
    with pytest.raises(InputError, match="does not fit in a run"):
        tagged(reef, days=3000)
    with pytest.raises(InputError, match="before its first search"):
        tagged(reef, days=20)
    with pytest.raises(InputError, match="no fish to tag"):
        tagged(reef, min_length=11)

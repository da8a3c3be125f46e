import json
import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import linregress

from ibmsim import InputError, fit
from ibmsim.cli.main import ibmsim

CATCHES = pd.DataFrame({"age": range(8), "catch": [20, 90, 130, 70, 41, 15, 9, 2]})


def test_the_published_answers(shared_data):
    answers = pd.read_csv(shared_data / "catch-curves/answers.csv")
    result = fit.catch_curve(shared_data / "catch-curves/catch_at_age.csv", by="group", min_age=2)
    names = ["z_regression", "z_chapman_robson"]
    np.testing.assert_allclose(result.tables["estimates"][names], answers[names], rtol=1e-6)


def test_the_regression_starts_at_the_peak_and_agrees_with_scipy():
    result = fit.catch_curve(CATCHES)
    line = linregress(CATCHES["age"][2:], np.log(CATCHES["catch"][2:]))
    z = result.metrics["z_regression"]
    assert (z.value, z.se) == pytest.approx((-line.slope, line.stderr))
    table = result.tables["catches"]
    assert table["used"].tolist() == [False] * 2 + [True] * 6
    assert table["fitted_regression"][4] == pytest.approx(math.exp(line.intercept + 4 * line.slope))


def test_a_row_for_each_fish_gives_the_same():
    fish = pd.DataFrame({"age": CATCHES["age"].repeat(CATCHES["catch"])})
    assert fit.catch_curve(fish).metrics == fit.catch_curve(CATCHES).metrics


def test_ages_may_be_written_with_a_plus_but_a_plus_group_is_refused():
    classes = CATCHES.assign(age=[f"{age}+" for age in range(8)])
    assert fit.catch_curve(classes).metrics == fit.catch_curve(CATCHES).metrics
    with pytest.raises(InputError, match="plus group"):
        fit.catch_curve(CATCHES.assign(age=[*range(7), "7+"]))


def test_z_is_per_unit_of_age():
    weekly = fit.catch_curve(CATCHES.assign(age=CATCHES["age"] * 7).rename(columns={"age": "Age (days)"}))
    for name in ("z_regression", "z_chapman_robson"):
        assert weekly.metrics[name].value == pytest.approx(fit.catch_curve(CATCHES).metrics[name].value / 7)
        assert "per day" in weekly.metrics[name].label


@pytest.mark.parametrize(("catch", "reason"), [(41.5, "whole numbers"), (None, "blank")])
def test_chapman_robson_needs_every_count(catch, reason):
    result = fit.catch_curve(CATCHES.assign(catch=[20, 90, 130, 70, catch, 15, 9, 2]))
    assert result.metrics["z_chapman_robson"].value is None
    assert result.metrics["z_regression"].value > 0
    assert reason in result.warnings[0]


def test_cutting_off_old_fish_and_rising_catches_are_warned_of():
    assert "too high" in fit.catch_curve(CATCHES, max_age=5).warnings[-1]
    assert "do not clearly fall" in fit.catch_curve(CATCHES, min_age=0, max_age=2).warnings[0]


def test_percentages_are_not_silently_counts():
    result = fit.catch_curve(CATCHES.rename(columns={"catch": "%"}), columns={"catch": "%"})
    assert "looks scaled" in result.warnings[0]


def test_a_tail_of_single_fish_is_warned_of():
    result = fit.catch_curve(CATCHES.assign(catch=[20, 90, 130, 70, 41, 15, 1, 1]))
    assert "z_regression is probably too low" in result.warnings[0]


def test_a_group_that_cannot_be_fitted_does_not_stop_the_others():
    table = pd.concat([CATCHES.assign(site="North"), CATCHES[:2].assign(site="South")])
    estimates = fit.catch_curve(table, by="site").tables["estimates"].set_index("site")
    assert estimates["z_regression"]["North"] == fit.catch_curve(CATCHES).metrics["z_regression"].value
    assert "3 are needed" in estimates["reason"]["South"]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (pd.concat([CATCHES, CATCHES]), {}, "row 9, column 'age': repeats the age of row 1.*--by"),
        (CATCHES.rename(columns={"catch": "fish"}), {}, "--column catch=HEADER"),
        (CATCHES, {"min_age": 6}, "3 are needed"),
        (CATCHES, {"min_age": 20}, "no fish"),
        (CATCHES, {"min_age": 4, "max_age": 2}, "--max-age"),
        (CATCHES, {"min_age": math.nan}, "--min-age"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises(InputError, match=message):
        fit.catch_curve(table, **options)


def test_the_command(tmp_path):
    CATCHES.rename(columns={"catch": "Fish"}).to_csv(path := tmp_path / "ages.csv")
    run = CliRunner().invoke(ibmsim, ["fit", "catch-curve", str(path), "--column", "catch=Fish", "--json"])
    assert json.loads(run.stdout)["metrics"] == fit.catch_curve(CATCHES).to_dict()["metrics"]


@pytest.mark.slow
@pytest.mark.parametrize("year_class_sd", [0, 0.4])
def test_coverage(year_class_sd):
    rng, ages, z, samples = np.random.default_rng(1), np.arange(40), 0.4, 1000
    covered = []
    for _ in range(samples):
        shares = np.exp(rng.normal(-z * ages, year_class_sd))
        table = pd.DataFrame({"age": ages, "catch": rng.multinomial(300, shares / shares.sum())})
        metrics = fit.catch_curve(table, min_age=0).metrics
        covered.append(
            [metrics[name].low <= z <= metrics[name].high for name in ("z_chapman_robson", "z_regression")]
        )
    chapman_robson, regression = np.mean(covered, axis=0)
    print(
        f"year classes sd {year_class_sd}: Chapman-Robson {chapman_robson:.1%}, regression {regression:.1%}"
    )
    assert chapman_robson > 0.9 - 3 * math.sqrt(0.9 * 0.1 / samples)

"""The verb and its command."""

import json

import pytest
from click.testing import CliRunner
from theory.lives import BREEDING, FEATURES, life

import ibmsim
from ibmsim.cli.main import ibmsim as command


def run(*words):
    return CliRunner().invoke(command, ["analytic", *words])


def test_json_with_an_override():
    printed = json.loads(run("damselfish", "--set", "season=1", "--json").stdout)
    assert printed["metrics"]["lifetime_eggs"] == {"value": pytest.approx(4018.1, rel=5e-4)}
    assert {"life_table", "rates", "textbook"} <= printed["tables"].keys()


def test_both_lambdas_are_given_and_told_apart():
    result = ibmsim.analytic("halibut")
    assert result.metrics["lambda"].value == pytest.approx(1.0463, abs=1e-4)
    assert result.metrics["lambda_matrix"].value == pytest.approx(1.1918, abs=1e-4)
    assert "mature very early" in result.findings[-1]


def test_a_bootstrap_is_stored_and_follows_its_seed(tmp_path):
    words = "damselfish", "--draws", "50", "--json", "--seed"
    first = run(*words, "4", "-o", str(tmp_path / "draws.h5"))
    assert first.stdout == run(*words, "4").stdout != run(*words, "5").stdout
    assert ibmsim.summary(tmp_path / "draws.h5").to_dict()["metrics"] == json.loads(first.stdout)["metrics"]


@pytest.mark.parametrize(
    ("words", "cure"),
    [(["damselfish", "--draws", "0"], "from 10 to"), (["unicornfish", "--draws", "100"], "[uncertainty.se]")],
)
def test_bad_draws(words, cure):
    outcome = run(*words)
    assert outcome.exit_code == 2
    assert cure in outcome.stderr


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"reproduction": BREEDING | {"eggs": 0}}, "leave no offspring"),
        ({"egg": {"duration_days": 2, "survival": 0}}, "no fish reaches the reef"),
        ({"larva": {"duration_days": 399, "survival": 0.5}}, "no fish reaches the reef"),
        ({"harvest": {"arrivals": 1}}, "no arrival settles"),
        ({"mortality": {"survival": 0, "per_days": 1}}, "leave no offspring"),
    ],
)
def test_an_undefined_value_is_none_with_its_reason(keys, why):
    result = ibmsim.analytic(life(**keys))
    assert result.metrics["lambda"].value is None
    assert any(why in warning for warning in result.warnings)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("feature", "assumption"),
    [
        ("seasons", "constant season"),
        ("noisy growth and harvest", "growth is noisy"),
        ("crowded stages", "crowd each other"),
        ("selection carries over", "differ in g"),
    ],
)
def test_the_bias_comes_with_the_assumption_broken(feature, assumption):
    result = ibmsim.analytic(life(**FEATURES[feature]))
    assert any("% too" in finding and assumption in finding for finding in result.findings)
    assert "textbook" in result.shown


def test_a_trait_that_changes_nothing_is_not_blamed():
    [finding] = ibmsim.analytic("unicornfish").findings
    assert "crowd each other" in finding
    assert "alike" not in finding

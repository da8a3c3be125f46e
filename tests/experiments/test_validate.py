import json

import numpy as np
import pytest
from click.testing import CliRunner
from metrics.lives import GOBY, POPULATION, goby

import ibmsim
from ibmsim.cli.main import ibmsim as command
from ibmsim.engine import arrival
from ibmsim.experiments import validate as module
from ibmsim.theory.expectation import expectation

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def verdicts(result):
    return dict(zip(result.tables["checks"]["check"], result.tables["checks"]["verdict"], strict=True))


def differing(result):
    return {name.partition(",")[0] for name, verdict in verdicts(result).items() if verdict == "DIFFERS"}


def test_a_sound_run_passes():
    result = ibmsim.validate(GOBY)
    assert result.failed == 0
    assert set(verdicts(result).values()) == {"agrees"}
    assert result.metrics["r0"].analytic == pytest.approx(expectation(goby()).metrics["r0"])


def test_a_broken_settlement_loss_fails_with_exit_status_1(monkeypatch):
    sound = arrival.Coast._chances
    monkeypatch.setattr(arrival.Coast, "_chances", lambda *given: 0.98 * sound(*given))
    outcome = CliRunner().invoke(command, ["validate", "unicornfish", "--json"])
    assert outcome.exit_code == 1
    checks = json.loads(outcome.stdout)["tables"]["checks"]
    failed = {row["check"].partition(",")[0] for row in checks if row["verdict"] == "DIFFERS"}
    assert {"settlement_survival", "abundance by day"} <= failed


@pytest.mark.parametrize(
    ("fault", "caught"),
    [
        ({"reproduction.eggs": 440}, "lep"),
        ({"z": 0.042}, "survivorship by age_days"),
        ({"larva.duration_days": 22}, "generation_days"),
        ({"S_L": 0}, "larval_survival"),
    ],
)
def test_a_simulator_that_runs_another_model_fails(monkeypatch, fault, caught):
    large = {"start.count": 2e7}
    monkeypatch.setattr(module, "expectation", lambda _: expectation(goby(large)))
    monkeypatch.setattr(module.Agreement, "daily", expectation(goby(large), scheme="daily"))
    result = ibmsim.validate(goby(large | fault))
    assert caught in differing(result)
    assert result.failed == len(differing(result))
    assert result.findings[0].startswith("FAILED")


def test_the_daily_schemes_bias_raises_no_alarm_in_a_huge_run():
    result = ibmsim.validate("halibut", overrides={"start.count": 1e18})
    life = result.metrics["mean_life_days"]
    assert abs(life.value - life.analytic) > 100 * life.se
    assert result.failed == 0
    assert verdicts(result)["mean_life_days"] == "agrees with the daily scheme"


def test_nothing_checked_is_not_a_pass():
    result = ibmsim.validate(GOBY, overrides={"start.stage": "settled", "start.count": 3})
    assert result.failed == 0
    assert result.findings[0] == "Nothing was checked, so this is not a pass."
    assert "start.count=" in result.findings[1]


def test_luck_in_the_supply_is_not_taken_for_a_fault():
    noisy = {
        "start": {"stage": "arrival"},
        "supply": {"per_day": 300, "days": 30, "noise_sd": 1},
        "horizon_days": 100,
    }
    once, repeated = (ibmsim.validate(GOBY, overrides=noisy | {"replicates": count}) for count in (1, 10))
    assert once.failed == repeated.failed == 0
    assert verdicts(once)["lep"] == "not checked: the supply is noisy"
    assert set(verdicts(repeated).values()) == {"agrees"}


def test_it_says_where_there_is_no_exact_expectation():
    result = ibmsim.validate(GOBY, overrides=POPULATION | {"density": {"beta": 1e-6, "crowd": "all"}})
    assert verdicts(result)["lambda"] == "not checked: no exact expectation"
    assert any("crowding" in warning for warning in result.warnings)


def test_the_textbooks_bias_is_a_finding_and_not_a_failure():
    result = ibmsim.validate("damselfish-varied", overrides={"start.count": 2e8})
    assert result.failed == 0
    row = result.tables["textbook"].set_index("metric").loc["lifetime_eggs"]
    assert row.bias_percent == pytest.approx(100 * (3053.6 / 3531.2 - 1), abs=0.05)
    assert any("too low" in finding and "all fish are alike" in finding for finding in result.findings)


@pytest.mark.parametrize(
    ("name", "growth", "words"),
    [("halibut", 1.0463, "fixed time"), ("halibut-geometric", 1.1918, "as these fish do")],
)
def test_fixed_and_geometric_durations_are_explained(name, growth, words):
    result = ibmsim.validate(name)
    assert result.failed == 0
    assert result.metrics["lambda"].value == pytest.approx(growth, abs=1e-4 + 4 * result.metrics["lambda"].se)
    assert result.metrics["lambda_matrix"].value == pytest.approx(1.1918, abs=1e-4)
    assert words in result.findings[-1]


def test_a_stored_run_gives_the_same_result_and_cannot_be_changed(tmp_path):
    stored, output = tmp_path / "lagoon.run", tmp_path / "checked.h5"
    ibmsim.simulate("unicornfish", output=stored, seed=3)
    outcome = CliRunner().invoke(command, ["validate", str(stored), "-o", str(output)])
    assert outcome.exit_code == 0
    direct = ibmsim.validate("unicornfish", seed=3)
    assert ibmsim.summary(output).to_dict() == direct.to_dict()
    assert np.isfinite(direct.tables["cohorts"]["z"]).all()
    for bad in ([str(stored), "--seed", "1"], [str(output)], [str(tmp_path / "absent.h5")]):
        assert CliRunner().invoke(command, ["validate", *bad]).exit_code == 2

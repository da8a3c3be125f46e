"""Where larger fish survive better, tagged fish have a larger L_inf than settlers do."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from fitting.tagged_fish import SEED, monthly_survival

import ibmsim
from ibmsim import InputError, fit
from ibmsim.cli.main import ibmsim as command

MAX_LENGTH, SD, RATE, ALPHA = 9.0, 0.8, 0.003, np.array([-1.0, 0.45])
OPTIONS = {"form": "von-bertalanffy", "individual": True, "start_length": 1.5}


@pytest.fixture(scope="module")
def searches():
    """Of 1,000 fish from the standing population of steady recruitment."""
    rng, z, ages = np.random.default_rng(SEED), np.linspace(-4, 4, 81)[:, None], np.arange(9000)
    length = 1.5 + (MAX_LENGTH + SD * z - 1.5) * -np.expm1(-RATE * ages)
    hazard = -np.log(monthly_survival(length, ALPHA)).cumsum(axis=1) / 30
    living = np.exp(-(z**2) / 2 - hazard)[:, :-360]
    chosen = rng.choice(living.size, (1000, 1), p=living.ravel() / living.sum())
    (kind, age), days = np.unravel_index(chosen, living.shape), np.arange(0, 361, 60)
    seen = hazard[kind, age + days] - hazard[kind, age] < rng.exponential(size=age.shape)
    measured = np.where(seen, length[kind, age + days] + rng.normal(0, 0.05, seen.shape), np.nan)
    tags, day = (each.ravel() for each in np.meshgrid(range(1000), days, indexing="ij"))
    return pd.DataFrame({"tag": tags, "day": day, "length": measured.ravel(), "seen": seen.ravel() * 1})


@pytest.fixture(scope="module")
def growth(searches):
    return fit.growth(searches, **OPTIONS)


@pytest.fixture(scope="module")
def survival(searches, growth):
    return fit.survival(searches, growth=growth, degree=1)


def errors_off(metric):
    return (metric.value - MAX_LENGTH) / metric.se


def test_survival_turns_the_survivors_l_inf_into_the_settlers(searches, growth, survival):
    assert errors_off(growth.metrics["L_inf"]) > 4
    assert "survivors" in growth.findings[-1]
    assert abs(errors_off(fit.growth(searches, **OPTIONS, survival=survival).metrics["L_inf"])) < 3.5


def test_survival_that_ignores_length_changes_nothing(searches, growth):
    level = fit.growth(searches, **OPTIONS, survival=fit.survival(searches, growth=growth, degree=0))
    assert abs(errors_off(level.metrics["L_inf"]) - errors_off(growth.metrics["L_inf"])) < 0.05


def test_a_scenario_gets_the_settlers_l_inf_or_a_warning(searches, growth, survival):
    options = {"base": "damselfish", "form": "von-bertalanffy", "survival": survival, "draws": 0}
    from_table, stored = (fit.demography(growth=each, **options) for each in (searches, growth))
    assert abs(errors_off(from_table.metrics["L_inf"])) < 3.5
    assert "tagged survivors" not in " ".join(from_table.warnings)
    assert "tagged survivors" in " ".join(stored.warnings)


def test_the_command_takes_a_stored_survival_fit(searches, survival, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    searches.to_csv("searches.csv", index=False)
    ibmsim.save(survival, "survival.h5")
    words = "fit growth searches.csv --form von-bertalanffy --individual --start-length 1.5"
    assert "that of settlers" in CliRunner().invoke(command, f"{words} --survival survival.h5").output


def test_a_survival_that_does_not_apply_is_refused(searches, growth, survival):
    with pytest.raises(InputError, match="applies to --individual"):
        fit.growth(searches, survival=survival)
    with pytest.raises(InputError, match="Give that of `fit survival`"):
        fit.growth(searches, **OPTIONS, survival=growth)
    with pytest.raises(InputError, match="mixed units"):
        fit.growth(searches.assign(length=searches.length * 10), **OPTIONS, survival=survival)

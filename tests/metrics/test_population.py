import json
from types import SimpleNamespace

import numpy as np
import pytest
from metrics.lives import ISLANDS, POPULATION, brief, goby, summary_of, warned

from ibmsim.metrics.finished_lives import FinishedLives
from ibmsim.metrics.trend import variance_of_mean_step
from ibmsim.scenario.loading import load
from ibmsim.tallies import Fate
from ibmsim.theory.expectation import expectation

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def population(changes=(), **more):
    return goby(POPULATION | dict(changes), **more)


@pytest.mark.parametrize("larval_survival", [0.017, 0.024])
def test_realised_growth_is_the_euler_lotka_rate(larval_survival):
    result = summary_of(population({"start.count": 4000}, S_L=larval_survival))
    growth = result.metrics["lambda"]
    assert growth.se < abs(growth.analytic - 1) / 4
    assert abs(growth.value - growth.analytic) < 5 * growth.se
    assert ("grew" if growth.analytic > 1 else "shrank") + ":" in result.findings[0]
    assert abs(result.metrics["lep"].value - result.metrics["lep"].analytic) < 4 * result.metrics["lep"].se


@pytest.mark.slow
@pytest.mark.parametrize("times", [0.9, 1.0, 1.1])
def test_damselfish_change_at_the_euler_lotka_rate(times):
    scenario = load("damselfish-population", overrides={"S_L": times * 1.0916e-3})
    growth, exact = brief(scenario).metrics["lambda"], expectation(scenario).metrics["lambda"]
    print(f"\n{times} × replacement: λ {growth.value:.4f} (se {growth.se:.4f}), Euler-Lotka {exact:.4f}")
    assert abs(growth.value - exact) < 4 * growth.se < 0.02


def test_realised_connectivity_and_persistence():
    scenario = population(ISLANDS | {"start.count": 6000}, S_L=0.015)
    tables = summary_of(scenario).tables
    links, patches = tables["connectivity"], tables["patches"]
    wanted = (0.5 * 0.015 * np.exp(-0.7) * scenario.connectivity()).ravel()
    assert (abs(links.recruits_per_egg - wanted[wanted > 0]) < 4 * links.recruits_per_egg_se).all()
    exact = expectation(goby(ISLANDS, S_L=0.015)).tables["patches"]
    assert (abs(patches.self_persistence - exact.self_persistence) < 4 * patches.self_persistence_se).all()
    returning = links.query("source == destination").share_of_destination.to_numpy()
    assert patches.self_recruitment.to_numpy() == pytest.approx(returning)
    assert (patches.persistence_with_immigrants * returning).to_numpy() == pytest.approx(
        patches.self_persistence
    )
    by_day = tables["abundance_by_patch"].groupby("day").abundance.sum()
    assert by_day.to_numpy() == pytest.approx(tables["abundance"].set_index("day").abundance[by_day.index])


def test_founders_in_later_stages_are_counted():
    stages = [{"name": "young", "duration_days": 10}, {"name": "old"}]
    tables = summary_of(population(stages=stages, horizon_days=300)).tables
    assert tables["abundance"].abundance[0] == 1000
    assert tables["abundance_by_patch"].query("day == 0").abundance.sum() == 1000


def test_immigrants_come_from_outside():
    result = summary_of(population({"supply": {"per_day": 40}, "horizon_days": 500}, S_L=0.005))
    assert result.tables["connectivity"].source.tolist() == ["all", "(outside)"]
    assert result.tables["patches"].self_recruitment[0] < 0.5
    assert result.metrics["lambda"].analytic is None
    assert warned(result, "no exact expectation")


def test_extinction_is_a_result():
    result = summary_of(population({"start.count": 20, "replicates": 4, "horizon_days": 500}, S_L=1e-6))
    json.dumps(result.to_dict(), allow_nan=False)
    risk = result.metrics["extinction_risk"]
    assert (risk.value, risk.low, risk.high) == pytest.approx((1, 0.5101, 1), abs=1e-4)
    assert "died out" in result.findings[0]
    assert result.tables["replicates"].extinct_day.between(1, 500).all()


def test_a_stop_at_the_limit_is_explained():
    result = summary_of(population({"population": {"max_fish": 5000}, "replicates": 2}, S_L=0.1))
    assert "outgrew its limit" in result.findings[0]
    assert warned(result, "population.max_fish")
    assert warned(result, "no burn-in")
    assert result.tables["abundance"].day.max() == result.tables["replicates"].days_run.min() < 1000


def test_good_and_bad_years_widen_the_error_of_larval_survival():
    steady, varied = (brief(population({"population.year_sd": sd}, replicates=2)).metrics for sd in (0, 0.3))
    assert varied["larval_survival"].se > 10 * steady["larval_survival"].se
    assert varied["lambda_stochastic"].se
    assert "lambda_stochastic" not in steady


def test_good_and_bad_years_widen_the_errors_of_retention_and_persistence():
    """After the burn-in there are three years at most, so their luck alone is 0.3 / √3 or more."""
    tables = summary_of(population(ISLANDS | {"population.year_sd": 0.3}, S_L=0.02)).tables
    for table, name in [
        ("patches", "local_retention"),
        ("patches", "self_persistence"),
        ("patches", "persistence_with_immigrants"),
        ("connectivity", "recruits_per_egg"),
    ]:
        assert (tables[table][f"{name}_se"] / tables[table][name] > 0.3 / np.sqrt(3)).all(), name


def test_recruits_that_have_yet_to_spawn_do_not_lower_lep():
    """These fish spawn once and die, so the living never hold any eggs."""
    stages = [
        {"name": "young", "duration_days": 300},
        {"name": "spawner", "duration_days": 1, "reproduction": {"eggs": 1100, "interval_days": 1}},
    ]
    life = {"stages": stages, "reproduction": None, "z": 0.003, "start.count": 8000, "horizon_days": 800}
    lep = summary_of(population(life)).metrics["lep"]
    assert abs(lep.value - 1100 * np.exp(-0.9)) < 4 * lep.se


def test_a_small_reserve_does_not_lose_the_eggs_of_its_long_lives():
    """Fish lay an egg a day, for 300 days in a reserve that has 1 settler in 1,000, and 10 days elsewhere."""
    patch = np.tile(np.arange(1000) > 0, 999).astype(int)
    settled = np.repeat(np.arange(1, 1000), 1000)
    end = np.minimum(settled + np.where(patch, 10, 300), 1000)
    rows = {"patch": patch, "settled_day": settled, "end_day": end, "eggs": (end - settled) * 1.0}
    rows |= {"breeder": np.ones(len(end)), "fate": np.where(end < 1000, Fate.DIED, Fate.ALIVE)}
    lives = FinishedLives(SimpleNamespace(days_run=1000, scenario=SimpleNamespace(patches="ab")), 0)
    lives.add(rows)
    assert lives.by_patch()[0] == pytest.approx([300, 10], rel=1e-3)


def test_abundance_by_patch_has_the_spread_among_replicates():
    stages = [{"name": "young", "duration_days": 1000}, {"name": "old"}]
    tables = summary_of(population(stages=stages, horizon_days=300, replicates=3, S_L=0.02)).tables
    young = tables["abundance_by_patch"].query("stage == 'young'").iloc[-1]
    assert young.abundance_se == pytest.approx(tables["abundance"].abundance_se.iloc[-1])
    assert young.abundance_se > 0


@pytest.mark.parametrize("blocks", [4, 7])
def test_the_error_of_the_mean_step_is_that_of_a_random_walk(blocks):
    walks = np.random.default_rng(0).standard_normal((20_000, blocks * 30)).cumsum(axis=1)
    steps = np.diff(walks.reshape(-1, blocks, 30).mean(axis=2))
    gaps = np.array([variance_of_mean_step(each) for each in steps]) - steps.mean(axis=1) ** 2
    assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(len(gaps))


def test_patches_that_have_not_yet_mixed_are_warned_of():
    """One patch in ten grows, and nearly all larvae stay at home."""
    patches = [{"name": f"p{n}", "z": 0.04 if n else 0.035} for n in range(10)]
    apart = {"matrix": (0.99 * np.eye(10) + 0.001).tolist(), "sources": "rows"}
    life = {"patches": patches, "horizon_days": 600, "start.count": 6000, "S_L": 0.018}
    result = summary_of(population(life, dispersal=apart))
    growth = result.metrics["lambda"]
    assert growth.value < growth.analytic - 2 * growth.se
    assert warned(result, "below the long-run rate")
    assert not warned(summary_of(population(life)), "still changing")

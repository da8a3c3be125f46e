import json
import re
import subprocess
import sys

import numpy as np
import pytest
from metrics.lives import CROWDED, ISLANDS, brief, goby, simulated, summary_of, warned

from ibmsim.metrics.pool import Pool
from ibmsim.metrics.summary import reduce, summarise
from ibmsim.scenario.loading import load
from ibmsim.theory.expectation import expectation

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
VARIED = {"traits": {"vigour": {"mean": 1, "sd": 0.2, "min": 0.2}, "spots": {"mean": 5, "sd": 1}}}


def near(metric, expected):
    return abs(metric.value - expected) < 4 * metric.se


def test_figures_meet_the_closed_forms():
    metrics = summary_of(goby({"start.count": 2e7})).metrics
    lep = 0.2 * 400 * np.exp(-0.04 * 40.5) / -np.expm1(-0.04)
    r0 = 0.5 * 0.02 * np.exp(-0.7) * 0.5 * lep
    days = np.arange(40, 380) + 0.5
    discounted = r0 / lep * 80 * np.exp(-0.04 * days) @ metrics["lambda"].value ** (-(days + 20) / 30)
    assert near(metrics["lep"], lep)
    assert near(metrics["lifetime_eggs"], lep * np.exp(-0.7))
    assert near(metrics["r0"], r0)
    assert near(metrics["larval_survival_replacement"], 0.02 / r0)
    assert near(metrics["mean_life_days"], 25)
    assert abs(np.log(discounted)) < 4 * metrics["r0"].se / r0
    assert metrics["r0"].analytic == pytest.approx(r0, rel=1e-3)


@pytest.mark.parametrize("stage", ["larva", "arrival", "settled"])
def test_skipped_stages_take_their_expected_survival_and_time(stage):
    scenario = goby({"start.stage": stage, "start.count": 1e6 if stage == "larva" else 20_000, "S_L": 0.06})
    metrics, whole = brief(scenario).metrics, expectation(goby(S_L=0.06)).metrics
    assert "egg_survival" not in metrics
    for name in ("lifetime_eggs", "r0", "lambda", "generation_days"):
        assert near(metrics[name], whole[name]), name


def test_every_egg_has_one_fate():
    harvest = {"harvest": {"hazard": 0.01, "per_days": 1, "arrivals": 0.1}}
    fates = summary_of(goby(ISLANDS | harvest, horizon_days=100, replicates=3)).tables["fates"]
    assert fates["fish"].sum() == 3_000_000
    assert len(fates) == 8


def test_counts_beyond_64_bits_add_up():
    result = summary_of(load("halibut", overrides={"start.count": 1e18, "replicates": 10}))
    assert result.tables["fates"]["fish"].sum() == pytest.approx(1e19)
    assert result.metrics["lambda"].value == pytest.approx(1.0463, abs=5e-5)
    assert (
        result.tables["abundance_by_patch"].query("stage == 'juvenile' and day > 400").abundance.eq(0).all()
    )


def test_the_life_table_is_exponential_and_allows_for_censoring():
    supplied = {"start": {"stage": "settled"}, "supply": {"per_day": 500}, "horizon_days": 60}
    row = summary_of(goby(supplied)).tables["life_table"].set_index("age_days").loc[45]
    assert abs(row.survivorship - np.exp(-0.04 * 45)) < 4 * row.survivorship_se
    assert abs(row.daily_survival - np.exp(-0.04)) < 4 * row.daily_survival_se
    assert row.survivorship_low < row.survivorship < row.survivorship_high


def test_the_spread_of_output_is_that_of_the_rows():
    scenario, rows = goby({"start.count": 4e6, "reproduction.eggs": "100 + age"}), []
    result = summarise(scenario, simulated(scenario, rows.append), fish=lambda columns: iter(rows))
    eggs = np.concatenate([some["eggs"][some["breeder"] == 1] for some in rows])
    quantiles, histogram = result.tables["output_quantiles"], result.tables["output_histogram"]
    assert result.metrics["lep"].value == pytest.approx(eggs.mean())
    assert result.metrics["lep_cv"].value == pytest.approx(eggs.std() / eggs.mean(), rel=1e-4)
    assert result.metrics["share_without_eggs"].value == pytest.approx(np.mean(eggs == 0))
    wanted = np.quantile(eggs, quantiles["quantile"], method="inverted_cdf")
    assert quantiles["eggs"].to_numpy() == pytest.approx(wanted, rel=0.004)
    edges = np.append(histogram["eggs_from"], np.inf)
    assert histogram["fish"].tolist() == np.histogram(eggs, edges)[0].tolist()


def test_selection_shows_on_the_trait_that_matters_only():
    """Survival of exp(−2 × trait) shifts a normal trait's mean by −2 × its variance."""
    result = summary_of(goby(VARIED | {"settlement.alpha": "2 * vigour", "start.count": 3e6}))
    settlers = result.tables["selection"].query("among == 'settlers'").set_index("trait")
    assert abs(settlers["mean"]["vigour"] - (1 - 2 * 0.04)) < 4 * settlers["mean_se"]["vigour"]
    assert abs(settlers["mean"]["spots"] - 5) < 4 * settlers["mean_se"]["spots"]
    assert "clearest on vigour" in result.findings[-1]


def test_patches_meet_theory():
    breeders = [patch | {"breeders": n} for patch, n in zip(ISLANDS["patches"], (50, 10, 200), strict=True)]
    scenario = goby(ISLANDS | {"patches": breeders, "start.count": 1e7})
    table, exact = summary_of(scenario).tables["patches"], expectation(scenario).tables["patches"]
    names = "lep local_retention self_persistence self_recruitment persistence_with_immigrants adult_balance"
    for name in names.split():
        assert (abs(table[name] - exact[name]) < 4 * table[f"{name}_se"]).all(), name


def test_lucky_patches_are_not_taken_for_persistent_ones():
    patches = [{"name": f"reef {number}"} for number in range(100)]
    matrix = (0.9 * np.eye(100) + 0.01 * np.roll(np.eye(100), 1, axis=1)).tolist()
    dispersal = {"matrix": matrix, "sources": "rows"}
    assert warned(brief(goby(patches=patches, dispersal=dispersal, horizon_days=200)), "too small")


@pytest.mark.parametrize("count", [0, 10, 1000, 20_000])
def test_a_small_run_says_so_and_the_advice_is_enough(count):
    result = summary_of(goby({"start.count": count}))
    json.dumps(result.to_dict(), allow_nan=False)
    assert "cannot estimate R0" in result.findings[0]
    if count:
        advised = re.search(r"start\.count=([\de]+)", " ".join(result.warnings))[1]
        larger = brief(goby({"start.count": float(advised)}))
        assert not larger.warnings
        assert 0.01 < larger.metrics["r0"].se / larger.metrics["r0"].value < 0.1


def test_a_lucky_spawner_does_not_shrink_the_advice():
    """About 2 in 10 of these runs have a spawner."""
    runs = [summary_of(goby({"start.count": 500, "seed": seed})) for seed in range(20)]
    advised = [float(re.search(r"start\.count=([\de]+)", " ".join(run.warnings))[1]) for run in runs]
    assert any(run.metrics["lep"].value for run in runs)
    assert min(advised) == max(advised)


def test_fish_that_cannot_spawn_get_no_advice_on_size():
    result = summary_of(goby({"reproduction.probability": 0}))
    assert warned(result, "None would in a larger run")
    assert not warned(result, "start.count")


def test_no_survivors_still_give_an_upper_limit():
    result = brief(goby(S_L=1e-12))
    survival = result.metrics["larval_survival"]
    assert (survival.value, survival.low) == (0, 0)
    assert survival.high == pytest.approx(3.84 / 500_000, rel=0.01)
    assert result.metrics["r0"].value is None
    assert warned(result, "No fish settled")


@pytest.mark.parametrize("summary", [brief, summary_of])
def test_a_short_horizon_is_warned_of_with_or_without_theory(summary):
    """40 days after maturity, a share exp(−0.04 × 40) of the output is still to come."""
    short = summary(goby({"horizon_days": 100, "start.count": 1e7}))
    share = float(re.search(r"cuts off \D*([\d.]+)%", " ".join(short.warnings))[1])
    assert share == pytest.approx(100 * np.exp(-1.6), rel=0.2)
    assert not warned(summary(goby()), "cuts off")


def test_for_lambda_the_horizon_is_judged_on_discounted_output():
    coast = {"z_j": 0.97, "d_j": 9, "horizon_days": 7200}
    assert warned(brief(load("halibut-geometric", overrides=coast)), "discounted output")


def test_fish_that_crowd_across_cohorts_get_a_warning_until_there_are_replicates():
    linked = CROWDED | {"density": {"beta": 2e-5, "crowd": "all"}, "horizon_days": 100}
    linked |= {"start": {"stage": "settled"}, "supply": {"per_day": 50, "days": 20}}
    assert warned(brief(goby(linked)), "upper limits")
    assert not warned(brief(goby(linked, replicates=10)), "upper limits")


def test_pseudo_values_keep_each_error_and_pair_runs_with_one_seed():
    plain, richer = goby(), goby({"reproduction.eggs": 404})
    metrics, others = (reduce(Pool(s, simulated(s))).estimates for s in (plain, richer))
    first, second = ({name: e.pseudo_values(64) for name, e in each.items()} for each in (metrics, others))
    for name in ("larval_survival", "r0", "lambda"):
        assert first[name].mean() == pytest.approx(metrics[name].value)
        assert first[name].std(ddof=1) / 8 == pytest.approx(metrics[name].se)
    assert (second["r0"] - first["r0"]).std(ddof=1) / 8 == pytest.approx(0.01 * metrics["r0"].se)


def test_a_supply_gives_the_final_abundance_with_an_error_that_pairs_replicates():
    scenario = goby(start={"stage": "settled"}, supply={"per_day": 50}, horizon_days=30, replicates=9)
    tallies = simulated(scenario)
    alive = np.array([each.abundance()[0, 0, -1] for each in tallies])
    final = reduce(Pool(scenario, tallies)).estimates["final_abundance"]
    assert (final.value, final.se) == pytest.approx((alive.mean(), alive.std(ddof=1) / 3))
    assert final.pseudo_values(64) == pytest.approx(alive)


def test_abundance_by_patch_has_the_binomial_error_of_each_patch():
    scenario = goby(ISLANDS | {"start.stage": "settled", "start.count": 30_000}, horizon_days=40)
    table = summary_of(scenario).tables["abundance_by_patch"]
    assert not table.query("day == 0").abundance_se.any()
    left = np.exp(-20 * np.array([0.04, 0.03, 0.05]))
    expected = np.sqrt(10_000 * left * (1 - left))
    assert table.query("day == 20").abundance_se.to_numpy() == pytest.approx(expected, rel=0.02)


def test_summaries_load_no_scipy():
    code = "import sys, ibmsim.metrics.summary; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

import json
import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from experiments.toys import spawning_days, toy

import ibmsim
from ibmsim.cli.main import ibmsim as command
from ibmsim.engine import replicate
from ibmsim.experiments.varied import listed
from ibmsim.scenario.writing import write_scenario


def contrast(result, metric="lep"):
    return result.tables["contrasts"].query("metric == @metric").iloc[0]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,1e3", [1, 2.5, 1000.0]),
        ("0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("1:100:3:log,5", [1, 10, 100, 5]),
        ("cohort,min(a, b),[1, 2]", ["cohort", "min(a, b)", "[1, 2]"]),
    ],
)
def test_values_are_lists_or_ranges(text, values):
    assert listed({"x": text}) == {"x": values}


@pytest.mark.parametrize(
    "text", ["0:1", "0:0.1:1", "0:1:0.1", "0:1:5:log", "1,,2", "1:2:3:lin", "1,000,2,000", "0,05", []]
)
def test_unclear_values_are_refused(text):
    with pytest.raises(ibmsim.InputError, match="--vary x"):
        listed({"x": text})


def test_a_grid_matches_the_known_answers_and_single_runs():
    points = ibmsim.sweep(toy(), vary={"m": [0.05, 0.1], "reproduction.eggs": "1,3*f"}, replicates=2).tables[
        "points"
    ]
    assert points[["point", "m", "reproduction.eggs"]].values.tolist() == [
        [1, 0.05, "1"], [2, 0.05, "3*f"], [3, 0.1, "1"], [4, 0.1, "3*f"],
    ]  # fmt: skip
    expected = points["m"].map(spawning_days) * [1, 30, 1, 30]
    assert (abs(points["lep"] - expected) < 4 * points["lep_se"]).all()
    swept = ibmsim.sweep(toy(), vary={"m": [0.1]}, replicates=2).tables["points"].iloc[0]
    alone = ibmsim.simulate(toy(m=0.1), overrides={"replicates": 2}).summary().metrics["r0"]
    assert (swept["r0"], swept["r0_se"]) == pytest.approx((alone.value, alone.se), rel=1e-12)


def test_shared_luck_cuts_the_variance_of_a_contrast_and_its_error_says_so():
    seeds = range(40)
    results = [
        ibmsim.sweep(toy(count=1000), vary={"m": [0.05, 0.051]}, seed=seed, threads=1) for seed in seeds
    ]
    first, second = np.array([result.tables["points"]["lep"] for result in results]).T
    shared, apart = (second - first).var(ddof=1), (np.roll(second, 1) - first).var(ddof=1)
    assert apart > 5 * shared
    # The log of a variance from n values has an sd of √(2 / (n − 1)).
    for seen, column in ((shared, "difference_se"), (apart, "unpaired_se")):
        claimed = np.mean([contrast(result)[column] ** 2 for result in results])
        assert abs(math.log(seen / claimed)) < 4 * math.sqrt(3 / (len(seeds) - 1))
    truth = spawning_days(0.051) / spawning_days(0.05)
    scores = [(contrast(result).ratio - truth) / contrast(result).ratio_se for result in results]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=4 / math.sqrt(2 * len(seeds)))


def test_other_seeds_share_no_luck():
    row = contrast(ibmsim.sweep(toy(), vary={"seed": [1, 2]}))
    assert row.difference_se / row.unpaired_se == pytest.approx(1, abs=4 / math.sqrt(4 * 64))


def test_every_point_is_checked_before_any_runs(monkeypatch):
    ran = []
    monkeypatch.setattr(replicate, "simulate_replicate", lambda *given, **_: ran.append(given))
    with pytest.raises(ibmsim.InputError) as refusal:
        ibmsim.sweep(toy(), vary={"S": [0.5, 1.5, -1]})
    assert [problem.partition(":")[0] for problem in refusal.value.problems] == ["At S = 1.5", "At S = -1"]
    assert not ran


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to vary"),
        ({"vary": {"mortality.hazzard": [1]}}, "hazard"),
        ({"vary": {"m": [1]}, "overrides": {"m": 2}}, "both set and varied"),
        ({"vary": {"m": [1], "parameters.m": [2]}}, "varied twice"),
        ({"vary": {"m": [1]}, "metrics": ["R0"]}, "Did you mean 'r0'"),
        ({"vary": {"m": "1:2:2000", "f": "1:2:2000"}}, "over the limit"),
        ({"draws": 20}, "states none"),
        ({"cases": pd.DataFrame({"m": [1], "F": [2]})}, "Did you mean 'f'"),
        ({"cases": pd.DataFrame({"f": [1], "m (per day)": [2]})}, "Did you mean 'm'"),
        ({"cases": pd.DataFrame({"f": [1], "mortalty.hazard": [2]})}, "Did you mean 'mortality.hazard'"),
        ({"cases": pd.DataFrame({"site": ["a"]})}, "no column names a parameter"),
    ],
)
def test_bad_sweeps_are_refused(options, message):
    with pytest.raises(ibmsim.InputError, match=message):
        ibmsim.sweep(toy(), **options)


def test_cases_keep_their_labels(tmp_path):
    (cases := tmp_path / "cases.csv").write_text(
        "site;year;tag;m;f\nNorth;1987;007;0,1;20\nSouth;1988;008;0,05;\n"
    )
    result = ibmsim.sweep(toy(), cases=cases, analytic=True)
    points = result.tables["points"]
    assert points[["site", "year", "tag"]].values.tolist() == [["North", 1987, "007"], ["South", 1988, "008"]]
    assert points["lep"].tolist() == pytest.approx([20 * spawning_days(0.1), 10 * spawning_days()], rel=1e-3)
    assert [w for w in result.warnings if "'tag'" in w]
    assert [w for w in result.warnings if "blank cells" in w]
    assert not [
        w for w in ibmsim.sweep(toy(), cases=cases, labels=["tag"], analytic=True).warnings if "tag" in w
    ]


def test_a_bundled_table_is_found_by_its_name():
    points = ibmsim.sweep("halibut", cases="halibut-cases.csv", analytic=True).tables["points"]
    bay = points.query("habitat == 'bay' and year == 1988").iloc[0]
    assert (bay["lambda"], bay["lambda_matrix"]) == pytest.approx((1.0463, 1.1918), abs=1e-4)


def test_a_point_too_large_for_memory_fails_alone(monkeypatch):
    monkeypatch.setattr("ibmsim.runs.room.free_memory", lambda: 2e8)
    crowded = toy() | {"density": {"beta": 1e-9}}
    points = ibmsim.sweep(crowded, vary={"start.count": [100, 2e6]}).tables["points"]
    assert points["lep"].notna().tolist() == [True, False]
    assert "GB of memory" in points["failure"][1]


def test_a_parameter_named_like_a_metric_keeps_its_own_column():
    points = ibmsim.sweep(toy(eggs="f * lep", lep=1), vary={"lep": [1, 2]}, analytic=True).tables["points"]
    assert points["varied_lep"].tolist() == [1, 2]
    assert points["lep"].tolist() == pytest.approx([10 * spawning_days(), 20 * spawning_days()], rel=1e-3)


def test_a_python_rate_is_tabulated_for_each_point():
    scenario = toy(eggs=lambda L: L, size=1) | {"growth": {"form": "constant", "start_length": "size"}}
    assert contrast(ibmsim.sweep(scenario, vary={"size": [1, 8]})).ratio == pytest.approx(8, rel=1e-3)


def test_a_failed_point_is_recorded_and_the_others_finish(tmp_path, monkeypatch):
    simulate = replicate.simulate_replicate

    def short_of_memory(scenario, *given, **options):
        if scenario.values()["f"] == 2:
            raise MemoryError
        return simulate(scenario, *given, **options)

    write_scenario(toy(), tmp_path / "toy.toml", force=False)
    words = [
        "sweep",
        str(tmp_path / "toy.toml"),
        "--vary",
        "f=1,2,3",
        "-o",
        str(tmp_path / "out.h5"),
        "--json",
    ]
    with monkeypatch.context() as patch:
        patch.setattr(replicate, "simulate_replicate", short_of_memory)
        ran = CliRunner().invoke(command, words)
    tables = json.loads(ran.stdout)["tables"]
    assert ran.exit_code == 3
    assert [row["lep"] is None for row in tables["points"]] == [False, True, False]
    assert "Out of memory" in tables["points"][1]["failure"]
    assert tables["findings"][0]["finding"].startswith("1 of 3 points failed")
    assert ibmsim.summary(tmp_path / "out.h5").failed == 1
    assert CliRunner().invoke(command, [*words, "--resume", "--force"]).exit_code == 0
    assert ibmsim.summary(tmp_path / "out.h5").tables["points"]["lep"].notna().all()


def test_draws_tell_parameter_uncertainty_from_demographic_noise():
    count, fish = 150, 200
    scenario = toy(count=fish, uncertainty={"se": {"f": 0.7}})
    result = ibmsim.sweep(scenario, draws=count, threads=1)
    row = result.tables["uncertainty"].query("metric == 'lep'").iloc[0]
    noise = 10 * spawning_days() / math.sqrt(fish)  # Lives are exponential, so their CV is 1.
    assert row.demographic_sd == pytest.approx(noise, rel=0.05)
    assert abs(row.parameter_sd - 0.7 * spawning_days()) < 4 * row.parameter_sd_se
    assert row.total_sd == pytest.approx(
        math.hypot(noise, 0.7 * spawning_days()), rel=4 / math.sqrt(2 * count)
    )
    assert any("Demographic noise" in warning for warning in result.warnings)
    exact = ibmsim.sweep(scenario, draws=count, analytic=True)
    assert exact.tables["draws"]["f"].equals(result.tables["draws"]["f"])
    bootstrap = ibmsim.analytic(scenario, draws=count).metrics["lep"]
    assert (exact.metrics["lep"].value, exact.metrics["lep"].high) == pytest.approx(
        (bootstrap.value, bootstrap.high)
    )


def test_uncertainty_that_two_points_share_cancels_in_their_contrast():
    row = contrast(
        ibmsim.sweep(toy(uncertainty={"se": {"f": 2}}), vary={"S": [0.1, 0.2]}, draws=50, analytic=True), "r0"
    )
    assert (row.ratio_low, row.ratio_high) == pytest.approx((2, 2))


def test_a_supply_leaves_the_abundance_that_beverton_and_holt_give():
    last = ibmsim.sweep("stress-crowding", vary={"seed": [1]}, replicates=16).tables["points"].iloc[0]
    settlers = np.array(ibmsim.load("stress-crowding").supply.counts) * math.exp(-0.9362)
    left = np.exp(-0.0933 * np.arange(16, 0, -1))
    expected = (settlers * left / (1 + 2.67e-5 * settlers * (1 - left) / 0.0933)).sum()
    assert abs(last.final_abundance - expected) < 5 * last.final_abundance_se


def test_cases_that_r_wrote_keep_the_scenarios_value_for_na(tmp_path):
    (cases := tmp_path / "cases.csv").write_text('"","m","f"\n"1",NA,20\n"2",0.1,-\n')
    points = ibmsim.sweep(toy(), cases=cases, analytic=True).tables["points"]
    assert points["lep"].tolist() == pytest.approx([20 * spawning_days(), 10 * spawning_days(0.1)], rel=1e-3)


def test_one_result_is_not_called_the_same_at_every_point():
    result = ibmsim.sweep(toy(), vary={"start.count": [4000, 1e15]})
    assert result.failed == 1
    assert not [w for w in result.warnings if "same result" in w]
    assert "same result" in ibmsim.sweep(toy(x=1), vary={"x": [1, 2]}).warnings[0]


def test_setting_a_parameter_that_is_drawn_from_a_range_is_pointed_out():
    scenario = toy(uncertainty={"range": {"f": [5, 15]}, "se": {"m": 0.001}})
    options = {"overrides": {"f": 12, "m": 0.06}, "analytic": True}
    for result in (
        ibmsim.sweep(scenario, draws=10, **options),
        ibmsim.sensitivity(scenario, method="morris", samples=4, **options),
    ):
        assert [w[:24] for w in result.warnings if w.startswith("--set")] == ["--set f: changes nothing"]


@pytest.mark.parametrize("analytic", [True, False])
def test_the_uncertainty_itself_can_vary_when_it_is_drawn_from(analytic):
    scenario, vary = toy(uncertainty={"se": {"f": 1}}), {"uncertainty.se.f": [1, 2]}
    result = ibmsim.sweep(scenario, vary=vary, draws=10, analytic=analytic)
    narrow, wide = result.tables["uncertainty"].query("metric == 'lep'")["total_sd"]
    assert wide / narrow == pytest.approx(2, abs=0.2)
    with pytest.raises(ibmsim.InputError, match="unless parameters are drawn"):
        ibmsim.sweep(scenario, vary=vary, analytic=analytic)


def test_equal_risks_of_extinction_in_other_replicates_differ_by_chance():
    doomed = toy(count=3) | {"population": {"burn_in_days": 0}, "horizon_days": 60, "replicates": 6}
    result = ibmsim.sweep(doomed, vary={"seed": range(12)})
    risks = result.tables["contrasts"].query("metric == 'extinction_risk' and difference == 0")
    assert (risks["difference_se"] > 0).any()


def test_a_spreadsheet_is_refused_as_the_output_before_any_point_runs(tmp_path, monkeypatch):
    monkeypatch.delattr(replicate, "simulate_replicate")
    with pytest.raises(ibmsim.InputError, match="export"):
        ibmsim.sweep(toy(), vary={"f": [1]}, output=tmp_path / "out.csv", progress=pytest.fail)

import numpy as np
import pytest
from scipy.stats import norm
from theory.lives import FEATURES, IN_PATCHES, NOISY, life

import ibmsim
from ibmsim.theory.draws import cap, draw_parameters
from ibmsim.theory.expectation import expectation
from ibmsim.theory.many import analytic_metrics
from ibmsim.theory.rounding import rounding_warnings

AS_PRINTED = [[0.263], [-0.230, 0.207], [0.0532, -0.0490, 0.012], [-3.60e-3, 3.36e-3, -8.33e-4, 5.97e-5]]


def uncertain(keys=(), **se):
    return ibmsim.load(life(**dict(keys), uncertainty={"se": se}))


def test_damselfish():
    result = ibmsim.analytic("damselfish", draws=10_000)
    references = {
        "lifetime_eggs": (2970, 670, 12_300),
        "larval_survival_replacement": (1.12e-3, 2.70e-4, 5.01e-3),
    }
    for name, (median, *ends) in references.items():
        metric = result.metrics[name]
        assert metric.value == pytest.approx(median, rel=0.04)
        assert [metric.low, metric.high] == pytest.approx(ends, rel=0.12)
    assert result.metrics["lifetime_eggs"].analytic == pytest.approx(3053.6, rel=5e-4)
    assert result.metrics["larval_survival"].low is None
    [warning] = result.warnings
    share = norm.cdf(-1.18 / 0.34**0.5)
    assert "mu_s were capped" in warning
    assert int(warning.split()[0]) == pytest.approx(10_000 * share, abs=4 * (10_000 * share) ** 0.5)

    egg = result.tables["bootstrap"].set_index("metric").loc["egg_survival"]
    assert egg.median_mc_se == pytest.approx(1.2533 * 1.23e-3**0.5 / 100, rel=0.3)


def test_larval_survival_from_mortality_rates():
    metric = ibmsim.analytic("damselfish-houde", draws=10_000).metrics["larval_survival"]
    assert metric.value == pytest.approx(4.7e-5, rel=0.15)
    assert np.abs(np.log2([metric.low / 3.8e-9, metric.high / 6.0e-3])).max() < 1


def test_draws_have_their_covariance_and_extend_fewer():
    scenario = ibmsim.load("damselfish")
    many, few = (draw_parameters(scenario, count).values for count in (20_000, 7))
    for block in scenario.uncertainty.covariance:
        whitened = np.linalg.solve(np.linalg.cholesky(block.square()), [many[n] for n in block.parameters])
        np.testing.assert_allclose(np.cov(whitened), np.eye(len(whitened)), atol=4.5 * (2 / 20_000) ** 0.5)
    assert all(few[name] == pytest.approx(many[name][:7]) for name in few)
    assert (draw_parameters(scenario, 7, seed=99).values["k"] != few["k"]).all()


def test_impossible_draws_land_on_their_limit_and_the_scenario_takes_them():
    keys = {
        "parameters": {"s": 0.9, "z": 0.01, "half_z": "z / 2", "free": 1},
        "egg": {"duration_days": 2, "survival": "s"},
        "mortality": {"hazard": "half_z * L", "per_days": 1},
        "reproduction": {"eggs": "exp(free)"},
    }
    scenario = ibmsim.load(life(**keys))
    draws = cap(scenario, {"s": [1.2, 0.5, -0.1], "z": [0.02, 0.03, -0.5], "free": [9, -9, 3]})
    assert draws.values["s"] == pytest.approx([1, 0.5, 0], abs=1e-12)
    assert draws.values["z"] == pytest.approx([0.02, 0.03, 0], abs=1e-12)
    assert list(draws.values["free"]) == [9, -9, 3]
    assert list(draws.capped) == [True, False, True]
    assert [warning[:6] for warning in draws.warnings] == ["2 of 3", "1 of 3"]
    for row in range(3):
        ibmsim.load(scenario, overrides={name: each[row] for name, each in draws.values.items()})


def test_only_the_coarsely_printed_covariance_is_warned_of():
    scenario = ibmsim.load("damselfish")
    assert rounding_warnings(scenario) == []
    [warning] = rounding_warnings(
        ibmsim.load(scenario, overrides={"uncertainty.covariance.3.matrix": AS_PRINTED})
    )
    assert "alpha0" in warning
    assert "rounding decides" in warning


@pytest.mark.parametrize(
    "keys",
    [
        {"season": "x / 2", "reproduction": {"eggs": "season * L"}},
        {"mortality": {"hazard": 0.1, "per_days": "10 * x"}},
        {"growth": NOISY | {"noise_sd": "x"}},
        {
            "traits": {"t": {"mean": 0, "sd": "x / 2"}},
            "reproduction": {"eggs": {"formula": 1, "intercept": "t"}},
        },
        {"supply": {"per_day": "1000 * x", "days": 9}, "density": {"beta": 1e-5, "crowd": "all"}},
        FEATURES["crowded cohorts"] | {"area": "x"},
        IN_PATCHES
        | {"patches": [{"name": "a", "share": "x / 3", "m": "x / 50"}, {"name": "b", "share": 0.3}]},
        {
            "patches": [{"name": n, "position_km": km, "width_m": 900} for n, km in (("a", 0), ("b", 2))],
            "dispersal": {"kernel": {"scale_per_km": "x", "shape": 1}},
        },
    ],
)
def test_many_sets_at_once_are_the_scenarios_one_by_one(keys):
    scenario = ibmsim.load(life(**keys | {"parameters": keys.get("parameters", {}) | {"x": 1}}))
    together = analytic_metrics(scenario, {"x": [0.7, 1.4]})
    assert together["r0"][0] != pytest.approx(together["r0"][1], rel=0.01)
    for row, x in enumerate([0.7, 1.4]):
        alone = expectation(ibmsim.load(scenario, overrides={"x": x})).metrics
        for name in ("lifetime_eggs", "r0", "mean_life_days"):
            assert together[name][row] == pytest.approx(alone[name], rel=3e-3)


def test_draws_without_offspring_widen_the_interval():
    keys = {"parameters": {"ripe": 300}}
    scenario = uncertain(keys | {"reproduction": {"eggs": 1, "maturity_days": "ripe"}}, ripe=80)
    result = ibmsim.analytic(scenario, draws=400)
    assert result.metrics["larval_survival_replacement"].high is None
    assert result.metrics["lambda"].low == 0
    assert any("leave no offspring" in warning for warning in result.warnings)


def test_setting_a_parameter_that_is_drawn_from_a_range_is_warned_of():
    document = life(**IN_PATCHES | {"patches": None}, uncertainty={"range": {"m": [0.03, 0.05]}})
    plain, changed = (ibmsim.analytic(document, overrides=given, draws=10) for given in ({}, {"m": 0.1}))
    assert [any("drawn from its range" in w for w in each.warnings) for each in (plain, changed)] == [
        False,
        True,
    ]

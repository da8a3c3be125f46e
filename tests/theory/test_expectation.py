"""Expectations that have a closed form, and those that do not exist."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm
from theory.lives import BREEDING, FEATURES, GROWTH, NOISY, geometric, life, staged

import ibmsim
from ibmsim.theory.early import skipped_stages
from ibmsim.theory.expectation import expectation, worked_out
from ibmsim.theory.method import Method

HAZARD = 0.02
CONSTANT = {
    "horizon_days": 3000,
    "growth": None,
    "mortality": {"hazard": HAZARD, "per_days": 1},
    "reproduction": {"eggs": 1},
}


def expected(scheme="integral", **keys):
    return expectation(ibmsim.load(life(**CONSTANT | keys)), scheme=scheme)


def test_constant_rates():
    integral, daily = expected().metrics, expected("daily").metrics
    assert integral["lep"] == pytest.approx(1 / HAZARD, rel=1e-6)
    assert daily["lep"] == pytest.approx(1 / (2 * math.sinh(HAZARD / 2)), rel=1e-6)
    assert integral["r0"] == pytest.approx(0.9 * 0.7 * math.exp(-0.2) * 0.5 / HAZARD, rel=1e-6)
    rate = math.log(integral["lambda"]) / 30
    assert integral["r0"] * HAZARD / (HAZARD + rate) * math.exp(-22 * rate) == pytest.approx(1, rel=1e-4)


def test_the_horizon_counts_from_the_start_and_not_from_settlement():
    found = expected(horizon_days=122)
    assert found.metrics["lep"] == pytest.approx(-math.expm1(-100 * HAZARD) / HAZARD, rel=1e-6)
    assert found.cut_off == pytest.approx(math.exp(-100 * HAZARD), rel=1e-5)


def test_correlated_random_effects_are_within_their_stated_error():
    traits = {"u": {"mean": 0, "sd": 0.3}, "v": {"mean": 0, "sd": 0.9, "correlation": {"u": -0.5}}}
    traits |= {name: {"mean": 0, "sd": 0.4} for name in "xyz"}
    found = expected(
        traits=traits,
        mortality={"hazard": {"formula": HAZARD, "intercept": "u"}, "per_days": 1},
        reproduction={"eggs": {"formula": 1, "intercept": "v + x + y + z"}},
    )
    variance = 0.3**2 + 0.9**2 + 2 * 0.5 * 0.3 * 0.9 + 3 * 0.4**2
    error = found.errors["lep"]
    assert found.metrics["lep"] == pytest.approx(math.exp(variance / 2) / HAZARD, abs=5 * error)
    assert error < 2e-3 * found.metrics["lep"]


def test_selection_carries_over_unless_the_larval_stage_is_skipped():
    keys = {
        "traits": {"d": {"mean": 30, "sd": 3}},
        "larva": {"duration_days": "d", "mortality": {"hazard": 0.4, "per_days": 1}},
        "reproduction": {"eggs": {"formula": 1, "intercept": "log(larval_days)"}},
    }
    survivors_days = 30 - 0.4 * 3**2
    assert expected(**keys).metrics["lep"] == pytest.approx(survivors_days / HAZARD, rel=1e-5)
    keys["start"] = {"stage": "settled"}
    assert expected(**keys).metrics["lep"] == pytest.approx(30 / HAZARD, rel=1e-5)
    skipped = skipped_stages(ibmsim.load(life(**CONSTANT | keys)))
    assert skipped.larval_survival == pytest.approx(math.exp(-0.4 * 30 + (0.4 * 3) ** 2 / 2), rel=1e-5)
    assert skipped.days == pytest.approx(2.3 + survivors_days, rel=1e-5)
    assert skipped.settlement_survival == pytest.approx([math.exp(-0.2)])


def test_a_jump_in_a_rate_is_found_inside_a_wide_panel():
    jumping = {"reproduction": {"eggs": "where(age > 333, 5, 0)"}}
    found = worked_out(ibmsim.load(life(**CONSTANT | jumping)), Method(widening=0.1))
    assert found.metrics["lep"] == pytest.approx(5 * math.exp(-333 * HAZARD) / HAZARD, rel=1e-4)


def test_one_step_of_noisy_growth_with_a_floor_and_a_threshold():
    growth = {"form": "constant", "start_length": 3, "interval_days": 10, "noise_sd": 1, "min_length": 2}
    breeding = {"eggs": "L * where(L > 3.7, 2, 1)", "interval_days": 10, "maturity_days": 10}
    found = expected(growth=growth, **staged({"duration_days": 15}, breeding=breeding))
    pieces = ((2, 3.7, 1), (3.7, 12, 2))
    mean = 2 * norm.cdf(-1) + sum(k * quad(lambda x: x * norm.pdf(x - 3), a, b)[0] for a, b, k in pieces)
    assert found.metrics["lep"] == pytest.approx(mean * math.exp(-10 * HAZARD), rel=1e-5)


@pytest.mark.parametrize("feature", ["seasons", "stepped growth", "stages with their own growth"])
def test_wide_panels_agree_with_single_days(feature):
    scenario = ibmsim.load(life(**FEATURES[feature]))
    by_day, wide = (worked_out(scenario, Method("daily", widening=w), tables=True) for w in (1e-3, 0.06))
    assert wide.metrics == pytest.approx(by_day.metrics, rel=1e-4)
    for column in ("survivorship", "eggs_per_day"):
        np.testing.assert_allclose(*(e.tables["life_table"][column] for e in (wide, by_day)), rtol=5e-3)


def test_a_supply_of_one_morning_is_a_cohort():
    cohort, supplied = (
        expected("daily", horizon_days=200, **keys) for keys in ({}, {"supply": {"counts": [1e5]}})
    )
    assert supplied.metrics == pytest.approx(cohort.metrics, rel=1e-4)
    assert supplied.cut_off == pytest.approx(cohort.cut_off, rel=1e-3)


def test_a_closed_population_has_the_euler_lotka_rate_whatever_its_horizon():
    population = expected(horizon_days=100, population={}, start={"stage": "settled"})
    assert population.metrics["lambda"] == pytest.approx(expected().metrics["lambda"], rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"population": {}, "density": {"beta": 1e-6}}, "crowding"),
        ({"population": {"year_sd": 0.5}}, "good and bad years"),
        ({"supply": {"per_day": 100, "days": 5, "noise_sd": 1}, "density": {"beta": 1e-4}}, "noisy supply"),
        (staged(geometric(50, 10) | {"density": {"beta": 1e-4}}, {}, breeding={"eggs": 1}), "change stage"),
    ],
)
def test_where_there_is_no_exact_expectation_it_says_why(keys, why):
    found = expected(**keys)
    assert why in found.reasons[0]
    assert "lambda" not in found.metrics
    assert found.approximate["lambda"] > 1
    assert not found.tables


def test_noise_too_fine_to_integrate_is_refused():
    found = expected(growth=GROWTH | {"interval_days": 30, "noise_sd": 1e-4, "min_length": 1})
    assert not found.metrics
    assert "too fine" in found.reasons[0]


@pytest.mark.parametrize(
    ("by", "axis", "step", "growth"),
    [("age", "age_days", 101, GROWTH), ("L", "length", 7.3, GROWTH), ("L", "length", 7.3, NOISY)],
)
def test_a_step_in_a_table_gives_what_it_does_in_a_formula(by, axis, step, growth):
    table, formula = (
        {axis: [step - 1e-6, step], "values": [0.05, 0.002]},
        f"where({by} < {step}, 0.05, 0.002)",
    )
    keys = {"growth": growth, "reproduction": BREEDING}
    by_table, by_formula = (
        worked_out(
            ibmsim.load(life(mortality={"hazard": hazard, "per_days": 1}, **keys)), Method(widening=0.15)
        )
        for hazard in (table, formula)
    )
    assert by_table.metrics["lep"] == pytest.approx(by_formula.metrics["lep"], rel=1e-4)

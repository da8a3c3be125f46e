"""The expectation and the simulator share no code, so each checks the other."""

import numpy as np
import pytest
from theory.lives import BREEDING, FEATURES, life

import ibmsim
from ibmsim.engine.replicate import simulate_replicate
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.summary import reduce
from ibmsim.theory.expectation import expectation

MOST_ERRORS = 4.5
"""About 150 comparisons then fail by chance once in 1,000 seeds."""


def deviations(scenario, expected):
    """In standard errors, of each metric and of survivorship at a few ages."""
    tallies = simulate_replicate(scenario, 0, threads=1)
    found = {
        name: (metric.value - expected.metrics[name]) / np.hypot(metric.se, expected.errors.get(name, 0))
        for name, metric in reduce(Pool(scenario, [tallies])).estimates.items()
        if metric.se and name in expected.metrics
    }
    ended = (tallies.ended_by_age + tallies.censored_by_age).sum(axis=0)
    for age in (10, 45):
        share = expected.columns["life_table"]["survivorship"][age]
        found[age] = (ended[age:].sum() / ended.sum() - share) / np.sqrt(share * (1 - share) / ended.sum())
    return found


def agree(feature, count):
    scenario = ibmsim.load(life(count, **FEATURES[feature]))
    found = deviations(scenario, expectation(scenario, scheme="daily"))
    assert {"lep", "lambda"} <= found.keys()
    assert {name: z for name, z in found.items() if not abs(z) < MOST_ERRORS} == {}


@pytest.mark.parametrize("feature", [name for name in FEATURES if name != "crowded fish that differ"])
def test_simulated_fish_meet_the_expectation(feature):
    agree(feature, 100_000)


@pytest.mark.slow
@pytest.mark.parametrize("feature", FEATURES)
def test_many_simulated_fish_meet_the_expectation(feature):
    agree(feature, 2_000_000)


def test_the_comparison_notices_a_wrong_model():
    wrong = expectation(ibmsim.load(life(reproduction=BREEDING | {"eggs": "3.3 * L^2"})), scheme="daily")
    assert deviations(ibmsim.load(life()), wrong)["lep"] < -MOST_ERRORS

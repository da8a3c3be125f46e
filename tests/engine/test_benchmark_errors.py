"""The standard error by which the benchmarks judge whether two populations agree."""

import runpy
from pathlib import Path

import pytest

WORKLOADS = Path(__file__).parents[2] / "benchmarks" / "workloads.py"


@pytest.mark.parametrize(("founders", "cv"), [(100_000, 0.015), (1000, 0.15)])
def test_a_smaller_population_is_allowed_more_chance(founders, cv):
    outcome = runpy.run_path(str(WORKLOADS))["abundance_outcome"](1, 700, founders)
    assert outcome.se / outcome.value == pytest.approx(cv)

"""Rates that are Python functions, and numbers typed in a paper's units."""

import math

import numpy as np
import pytest

from ibmsim import InputError, load
from ibmsim.scenario.portable import portable

LENGTHS = np.array([1.6, 3.0, 8.0])


def with_hazard(function, **more):
    return load("damselfish", overrides={"mortality": {"hazard": function, "per_days": 1}, **more})


def in_place(L):
    L[L < 2] = 2
    return L


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda L: 0.3 if L < 2 else 0.1, [0.3, 0.1, 0.1]),
        (lambda L: math.exp(-L), np.exp(-LENGTHS)),
        (lambda L: np.max([L, 0 * L + 2]), [2, 3, 8]),
        (lambda L, a=3, season=0: a * season / L, 1.5 / LENGTHS),
        (lambda *, season, L: season / L, 0.5 / LENGTHS),
        (in_place, [2, 3, 8]),
        (lambda: 0.1, [0.1] * 3),
    ],
)
def test_a_function_gives_what_it_would_give_one_fish(function, expected):
    scenario = with_hazard(function)
    for form in (scenario, portable(scenario)):
        assert form.mortality.hazard.typical({}, LENGTHS, 0.5) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("function", [lambda t: 1 / t, lambda age_days: 0.1, lambda L, k: k / L, np.sqrt])
def test_no_other_argument_is_taken_for_the_length(function):
    with pytest.raises(InputError, match="Name its arguments L or age"):
        with_hazard(function)


def test_a_random_function_is_refused():
    generator = np.random.default_rng(1)
    with pytest.raises(InputError, match="other values each time"):
        with_hazard(lambda L: generator.random() / L)


@pytest.mark.filterwarnings("error")
def test_fish_that_do_not_grow_need_one_point():
    scenario = with_hazard(lambda L: 1 / L, growth={"form": "constant", "start_length": 4})
    assert portable(scenario).document["mortality"]["hazard"] == {"length": [4], "values": [0.25]}


@pytest.mark.parametrize(
    ("scenario", "overrides", "says"),
    [
        ("damselfish", {"k": 0.54}, "If it is per year"),
        ("damselfish", {"reproduction.maturity_length": 65}, "no fish passes 8.58"),
        ("damselfish-houde", {"larva.duration_days": None, "larva.end_length": 1.2}, "takes no time"),
    ],
)
def test_a_likely_slip_of_unit_is_pointed_out(scenario, overrides, says):
    assert [warning for warning in load(scenario, overrides=overrides).warnings if says in warning]

import math

import numpy as np
import pytest

from ibmsim.biology.perron import dominant
from ibmsim.biology.persistence import network, patch_persistence, recruits_per_egg
from ibmsim.biology.renewal import renewal


@pytest.mark.parametrize("size", [1, 2, 3, 7, 30])
def test_the_dominant_eigenvalue_is_lapacks_for_sparse_and_reducible_matrices(size):
    rng = np.random.default_rng(size)
    for _ in range(40):
        matrix = rng.random((size, size)) ** 8 * (rng.random((size, size)) < rng.random())
        assert dominant(matrix)[0] == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-10)


def test_a_long_coast_with_a_current_has_its_closed_form():
    size = 300
    matrix = 0.3 * np.eye(size, k=1) + 0.1 * np.eye(size, k=-1)
    assert dominant(matrix)[0] == pytest.approx(
        2 * math.sqrt(0.03) * math.cos(math.pi / (size + 1)), rel=1e-10
    )


def test_the_networks_derivatives_are_finite_differences():
    rng = np.random.default_rng(1)
    offspring, chances = rng.uniform(1, 3, 6), rng.random((6, 6)) / 6
    value, derivatives = network(offspring, chances)
    steps = [(network(offspring + 1e-6 * one, chances)[0] - value) / 1e-6 for one in np.eye(6)]
    assert derivatives == pytest.approx(steps, rel=1e-4)


@pytest.mark.parametrize("r0", [1e-9, 0.5, 1, 3, 1e9])
def test_one_spawning_gives_the_textbook_rate(r0):
    found = renewal(np.array([0.0, 730]), np.array([0, r0]))
    assert (found.r0, found.generation_days) == pytest.approx((r0, 730))
    assert found.rate_per_day == pytest.approx(math.log(r0) / 730, abs=1e-14)


def test_two_spawnings_give_the_golden_ratio():
    assert math.exp(renewal(np.array([1.0, 2]), np.ones(2)).rate_per_day) == pytest.approx(
        (1 + math.sqrt(5)) / 2
    )


@pytest.mark.parametrize("offspring", [[0, 0], [2, 0], [2, 1]])
def test_without_offspring_or_time_there_is_no_rate(offspring):
    assert math.isnan(renewal(np.array([0.0, 1]), np.array(offspring, float)).rate_per_day)


def test_patches_grow_as_their_leslie_matrix_does():
    rng = np.random.default_rng(2)
    offspring, chances = rng.random((3, 4)) ** 3 * 9, rng.random((3, 3)) / 3
    leslie = np.eye(12, k=-3)
    leslie[:3] = np.hstack([chances.T * offspring[:, age] for age in range(4)])
    days = np.arange(1.0, 5)
    found = renewal(days, offspring, chances)
    assert math.exp(found.rate_per_day) == pytest.approx(np.abs(np.linalg.eigvals(leslie)).max(), rel=1e-9)


def test_the_fastest_of_two_isolated_patches_need_not_have_the_greatest_r0():
    found = renewal(np.array([1.0, 10]), np.array([[2.0, 0], [0, 5]]), np.eye(2))
    assert (found.r0, found.rate_per_day) == pytest.approx((5, math.log(2)))


def test_a_sink_is_sustained_by_its_neighbour():
    recruits = recruits_per_egg(0.01, np.array([[0.5, 0.3], [0, 0.1]]))
    found = patch_persistence(np.array([400.0, 100]), recruits, eggs=np.array([9000.0, 1000]))
    assert found["self_persistence"] == pytest.approx([2, 0.1])
    assert found["self_recruitment"] == pytest.approx([1, 1 / 28])
    assert found["persistence_with_immigrants"] == pytest.approx([2, 2.8])

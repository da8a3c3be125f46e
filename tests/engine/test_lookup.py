"""Tables and arithmetic in lanes, against NumPy and SciPy."""

import numba
import numpy as np
import pytest
from scipy.special import ndtri

from ibmsim.engine import elementary
from ibmsim.engine.kernels.reading import look_along, look_up, normal_quantile
from ibmsim.engine.lanes import LANES
from ibmsim.engine.lookup import MOST_CELLS, TOLERANCE, tabulate
from ibmsim.engine.machine import load, store


@numba.njit
def read_both_ways(cubics, shift, low, high, x):
    found = np.empty((2, len(x)))
    for start in range(0, len(x), LANES):
        store(found[0], start, look_up(cubics, 0, shift, low, high, load(x, start)))
        store(found[1], start, look_along(cubics, 0, shift, low, high, load(x, start)))
    return found


def read(function, low, high, x):
    table = tabulate(lambda at: function(at)[None], low, high, MOST_CELLS)
    any_order, in_order = read_both_ways(table.cubics.ravel(), table.shift, table.low, table.high, x)
    np.testing.assert_array_equal(any_order, in_order)
    return in_order


@pytest.mark.parametrize(
    ("function", "low", "high"),
    [
        (lambda x: np.log1p(np.exp(1.4 - 2 * x**0.32 + 0.35 * x**0.64 - 0.02 * x**0.96)), 3.5, 1800),
        (lambda x: np.exp(-0.143 * np.maximum(x, 6)), 2.17, 20),
        (lambda x: np.exp(-0.1 * np.exp(x - 64)), 64.7, 67.2),
        (lambda x: x**-3, 1e-3, 8 + 1e-12),
        (lambda x: 1 + np.exp(-(((x - 5.03) / 0.02) ** 2)), 1, 10),
        (np.sqrt, 5, 5),
        (lambda x: x**3 * np.where(x < 2, 3 - x, 1), 1, 1e6),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_tables_hold_their_error(function, low, high, direction):
    x = np.geomspace(low * 0.9, high * 1.1, 2**14)[::direction].copy()
    np.testing.assert_allclose(read(function, low, high, x), function(np.clip(x, low, high)), TOLERANCE)


def test_a_jump_is_not_overshot_and_is_wrong_in_one_narrow_cell():
    x = np.linspace(7.29, 7.31, 2**14)
    found = read(lambda at: np.where(at > 7.3, 1.0, 0.0), 1, 10, x)
    assert found.min() >= 0
    assert found.max() <= 1 + 1e-9
    assert np.abs(x[np.abs(found - (x > 7.3)) > 1e-9] / 7.3 - 1).max() < TOLERANCE


def test_normal_quantiles():
    tail = np.geomspace(2.0**-33, 0.5, 5001)
    shares = np.concatenate([tail, 1 - tail])
    np.testing.assert_allclose(normal_quantile(shares), ndtri(shares), rtol=0, atol=1e-7)


def test_exp_and_log():
    @numba.njit
    def both(x):
        found = np.empty((2, len(x)))
        for start in range(0, len(x), LANES):
            store(found[0], start, elementary.exp(load(x, start)))
            store(found[1], start, elementary.log(load(found[0], start)))
        return found

    x = np.linspace(-200, 200, 100_003)
    exps, logs = both(x)
    np.testing.assert_allclose(exps, np.exp(x), rtol=1e-12)
    np.testing.assert_allclose(logs, x, rtol=0, atol=1e-12)

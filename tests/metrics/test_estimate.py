import numpy as np
import pytest
from scipy import stats

from ibmsim.metrics.estimate import Error, Estimate, binomial, counted_error, ratio_error
from ibmsim.metrics.reduction import thinned


@pytest.mark.parametrize(("successes", "tried"), [(0, 20), (3, 1000), (50, 100), (20, 20)])
def test_shares_have_wilsons_interval(successes, tried):
    wanted = stats.binomtest(successes, tried).proportion_ci(method="wilson")
    assert binomial(successes, tried).interval() == pytest.approx(wanted, abs=1e-6)


def test_rare_events_raise_no_false_alarm():
    """Three survivors for 0.2 expected is 6 plain standard errors off, but happens once in 900 runs."""
    exact = stats.norm.isf(stats.poisson.sf(2, 0.2))
    assert binomial(3, 10**9).z(2e-10) == pytest.approx(exact, abs=0.3)
    assert binomial(0, 10**9).z(2e-8) < -4


@pytest.mark.parametrize("freedom", [4, 9, 63])
def test_intervals_use_students_t(freedom):
    _, high = Estimate(1.0, counted_error(0.1), freedom=freedom).interval()
    assert np.log(high) / 0.1 == pytest.approx(stats.t.ppf(0.975, freedom), rel=0.006)


def test_a_ratios_error_is_its_jackknife_error():
    generator = np.random.default_rng(0)
    fish = generator.poisson(500, 64).astype(float)
    eggs = generator.gamma(fish / 30)
    left_out = np.log((eggs.sum() - eggs) / (fish.sum() - fish))
    assert ratio_error(eggs, fish).sd == pytest.approx(left_out.std() * np.sqrt(63), rel=0.005)


def test_skewed_batches_lengthen_the_upper_side_and_z_agrees_with_the_interval():
    parts = np.append(np.zeros(61), [0.03, 0.02, 0.02])
    estimate = Estimate(10.0, Error(parts - parts.mean()))
    low, high = estimate.interval()
    assert np.log(high / 10) > 1.2 * np.log(10 / low)
    assert (estimate.z(low), estimate.z(high)) == pytest.approx((1.96, -1.96), abs=1e-3)


def test_shared_noise_cancels():
    survival = counted_error(0.1, 5, 50)
    assert (survival + (survival + counted_error(0.2, 7)) * -1).sd == pytest.approx(0.2)


@pytest.mark.parametrize("count", [1, 2, 2000, 2001, 120_001])
def test_long_tables_are_thinned_and_keep_their_ends(count):
    days = thinned(count)
    assert (days[0], days[-1]) == (0, count - 1)
    assert min(count, 1000) <= len(days) <= 2000

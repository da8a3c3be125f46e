"""The bias that two shortcuts leave in the damselfish's lifetime output when sampling has no noise."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from fitting.tagged_fish import ALPHA, BETA, GAMMA, GROWTH, length_at, monthly_survival
from scipy.special import expit

from ibmsim import fit

AGES = np.arange(7300) + 0.5
NESTING = (BETA[0] + BETA[2] / 2, BETA[1])


def lives(max_lengths, alpha=ALPHA):
    """Length, the share alive and maturity, by L_inf (rows) and age."""
    length = length_at(AGES, max_lengths[:, None])
    hazard = -np.log(monthly_survival(length, alpha)) / 30
    mature = -1120 + 217 * max_lengths[:, None] <= AGES
    return length, np.exp(hazard / 2 - hazard.cumsum(axis=1)), mature


def output(max_lengths, shares=1.0, alpha=ALPHA, nesting=NESTING):
    length, alive, mature = lives(max_lengths, alpha)
    return (
        shares * alive * mature * expit(nesting[0] + nesting[1] * length) * np.exp(GAMMA[1] * length)
    ).sum()


@pytest.mark.parametrize(("lengths", "bias"), [("start", 0.047), ("along-growth", 0)])
def test_the_length_at_the_start_raises_the_output(lengths, bias):
    average, fish = np.array([GROWTH["L_inf"]]), 50_000
    alive = lives(average)[1][0]
    age = np.interp((np.arange(fish) + 0.5) / fish, alive.cumsum() / alive.sum(), AGES + 0.5)
    dying = 1 - np.interp(age + 30, AGES, alive) / np.interp(age, AGES, alive)
    # A fish dies whenever the expected deaths pass a whole number, so there is no luck.
    deaths = np.diff(np.rint(dying.cumsum()), prepend=0)
    table = pd.DataFrame({"length": length_at(age), "days": 30, "alive": 1 - deaths})
    found = fit.survival(table, lengths=lengths, growth=GROWTH).metrics
    alpha = [found[f"alpha{power}"].value for power in range(4)]
    assert output(average, alpha=alpha) / output(average) - 1 == pytest.approx(bias, abs=0.005)


@pytest.mark.parametrize(("sd", "bias"), [(0, -0.096), (0.6, -0.38)])
def test_immature_males_lower_the_output_of_a_plain_logistic_regression(sd, bias):
    z = np.linspace(-4, 4, 17 if sd else 1)
    max_lengths, shares = GROWTH["L_inf"] + sd * z, np.exp(-(z[:, None] ** 2) / 2)
    length, alive, mature = lives(max_lengths)
    chance = mature * expit(NESTING[0] + NESTING[1] * length)
    design, weights = sm.add_constant(length.ravel()), (shares / shares.sum() * alive).ravel()
    nesting = sm.GLM(chance.ravel(), design, sm.families.Binomial(), var_weights=weights).fit().params
    found = output(max_lengths, shares, nesting=nesting) / output(max_lengths, shares) - 1
    assert found == pytest.approx(bias, abs=0.005)

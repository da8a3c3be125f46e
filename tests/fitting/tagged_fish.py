"""Invented tagging studies, made without the simulator or the estimators' own formulas."""

import numpy as np
import pandas as pd
from scipy.special import expit

GROWTH = {"L_inf": 8.58, "k": 1.48e-3, "n": -0.32}
ALPHA = np.array([-1.382, 1.985, -0.351, 0.0201])
BETA = np.array([-13.5, 1.69, 0.418])
GAMMA = np.array([0.428, 0.257, 0.368])
SEED = 1


def length_at(age, max_length=GROWTH["L_inf"]):
    n, k = GROWTH["n"], GROWTH["k"]
    return max_length * (1 - (1 - (1.5 / max_length) ** (-1 / n)) * np.exp(-k * age)) ** -n


def monthly_survival(length, alpha=ALPHA):
    return expit(np.polynomial.polynomial.polyval(length, alpha))


def searches(rng, fish, *, resighting=1.0, error=0.0, spread=0.0, gaps=(30,) * 12, mean_age=300):
    """Fish of mixed ages, searched for after each gap and measured when seen. They die day by day."""
    age = rng.exponential(mean_age, fish)[:, None]
    max_length = rng.normal(GROWTH["L_inf"], spread, fish)[:, None]
    days = np.cumsum([0, *gaps])
    hazard = -np.log(monthly_survival(length_at(age + np.arange(days[-1]) + 0.5, max_length))) / 30
    alive = np.pad(hazard.cumsum(axis=1), ((0, 0), (1, 0)))[:, days] < rng.exponential(size=(fish, 1))
    seen = alive & ((rng.random(alive.shape) < resighting) | (days == 0))
    true_length = length_at(age + days, max_length)
    columns = {
        "tag": np.repeat([f"F{i}" for i in range(fish)], len(days)),
        "day": np.tile(days, fish),
        "length": np.where(seen, true_length + rng.normal(0, error, seen.shape), np.nan).ravel(),
        "seen": seen.ravel().astype(int),
        "true_length": true_length.ravel(),
    }
    return pd.DataFrame(columns)


def nest_checks(rng, males, checks=20, *, spread=1.0):
    """Mature males whose intercepts and slopes vary, at 7.8 cm, by amounts in proportion to `spread`."""
    male, week = np.repeat(np.arange(males), checks), np.tile(np.arange(checks), males)
    length = np.round(rng.uniform(6.2, 8.4, males)[male] + 1.5 * week / checks, 2)
    season = rng.choice([0, 0.5, 1], len(male))
    own = spread * rng.standard_normal((4, males))[:, male]
    fixed, centred = np.column_stack([np.ones(len(male)), length, season]), length - 7.8
    eggs = rng.random(len(male)) < expit(fixed @ BETA + 0.9 * own[0] + 0.8 * own[1] * centred)
    area = np.exp(fixed @ GAMMA + 0.3 * own[2] + 0.25 * own[3] * centred + rng.normal(0, 0.4, len(male)))
    columns = {"day": 7 * week, "length": length, "season": season, "egg_area": np.round(area * eggs, 3)}
    return pd.DataFrame({"tag": [f"M{i}" for i in male], **columns})


def larval_rates(rng, species, rates=8, *, slope_sd=0.0):
    which = np.repeat(np.arange(species), rates)
    length = np.round(rng.uniform(3, 15, len(which)), 1)
    own = rng.normal(0, 0.34, species)[which] + rng.normal(0, slope_sd, species)[which] * (length - 9)
    mortality = np.round(np.exp(-0.231 - 0.143 * length + own + rng.normal(0, 0.3, len(which))), 5)
    return pd.DataFrame({"species": [f"S{i}" for i in which], "length": length, "mortality": mortality})

"""Coverage of the 95% intervals over repeated invented studies. `-s` prints the tables."""

import numpy as np
import pandas as pd
import pytest
from fitting.tagged_fish import ALPHA, BETA, GAMMA, GROWTH, SEED, nest_checks, searches

from ibmsim import fit

STUDIES = 200


def named(prefix, values):
    return {f"{prefix}{i}": value for i, value in enumerate(values)}


def tagging(rng):
    return searches(rng, 500, error=0.1, spread=0.6, resighting=0.9)


def repeat(study, truth):
    rng = np.random.default_rng(SEED)
    results = [study(rng).metrics_table().set_index("metric").loc[list(truth)] for _ in range(STUDIES)]
    rows = pd.concat(results)[["value", "low", "high"]].astype(float)
    rows["truth"] = rows.index.map(truth)
    rows["covered"] = (rows.low < rows.truth) & (rows.truth < rows.high)
    table = rows.groupby(level=0, sort=False).agg(
        truth=("truth", "first"),
        mean=("value", "mean"),
        mean_se=("value", "sem"),
        coverage=("covered", "mean"),
    )
    print(f"\n{table}")
    return table


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "truth"),
    [
        (
            lambda rng: fit.growth(tagging(rng), individual=True, start_length=1.5),
            GROWTH | {"L_inf_sd": 0.6, "length_error": 0.1},
        ),
        (lambda rng: fit.survival(tagging(rng)), named("alpha", ALPHA) | {"resighting": 0.9}),
        (lambda rng: fit.nesting(nest_checks(rng, 100)), named("beta", BETA)),
        (
            lambda rng: fit.fecundity(nest_checks(rng, 100)),
            named("gamma", GAMMA) | {"residual_variance": 0.16},
        ),
    ],
    ids=["growth", "survival", "nesting", "fecundity"],
)
def test_intervals_cover(study, truth):
    coverage = repeat(study, truth).coverage.to_numpy()
    assert coverage == pytest.approx(0.95, abs=3.5 * np.sqrt(0.95 * 0.05 / STUDIES))


@pytest.mark.slow
def test_least_squares_growth_is_biased_when_fish_differ():
    k = repeat(lambda rng: fit.growth(tagging(rng)), GROWTH).loc["k"]
    assert k["mean"] < k.truth - 4 * k.mean_se

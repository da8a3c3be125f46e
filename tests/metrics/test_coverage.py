"""Over many seeds, 95% intervals must hold the exact expectation about 95% of the time."""

from collections import defaultdict

import numpy as np
import pytest
from metrics.lives import CROWDED, GOBY, ISLANDS, POPULATION, brief
from scipy.stats import binom

from ibmsim.scenario.loading import load
from ibmsim.theory.expectation import expectation

COAST_1987 = {"z_j": 0.97, "d_j": 9}
CASES = {
    "goby": (GOBY, {}),
    "crowded goby": (GOBY, CROWDED),
    "crowded goby, 10 replicates": (GOBY, {**CROWDED, "replicates": 10}),
    "goby on three islands": (GOBY, ISLANDS),
    "goby population": (GOBY, POPULATION),
    "goby population, 5 replicates": (GOBY, {**POPULATION, "replicates": 5, "horizon_days": 600}),
    "damselfish": ("damselfish", {"start.count": 1e8}),
    "damselfish-varied": ("damselfish-varied", {"start.count": 2e8}),
    "halibut, 200 adults": ("halibut", {**COAST_1987, "start.count": 1e10}),
    "halibut-geometric": ("halibut-geometric", {**COAST_1987, "start.count": 1e13}),
    "unicornfish": ("unicornfish", {"replicates": 1}),
    "clownfish": ("clownfish", {"start.count": 4e4}),
    "damselfish-population": ("damselfish-population", {"replicates": 1, "start.count": 2000}),
}


def coverage(case, seeds):
    """By metric: the share of intervals that hold the truth, and the mean se over the sd among seeds."""
    source, overrides = CASES[case]
    scenario = load(source, overrides=overrides)
    exact, found = expectation(scenario, scheme="daily").metrics, defaultdict(list)
    for seed in range(seeds):
        seeded = scenario.model_copy(update={"seed": seed})
        for name, metric in brief(seeded).metrics.items():
            if name in exact and metric.se:
                found[name].append((metric.low <= exact[name] <= metric.high, metric.value, metric.se))
    assert all(len(rows) == seeds for rows in found.values())
    columns = {name: np.array(rows).T for name, rows in found.items()}
    return {name: (held.mean(), se.mean() / value.std(ddof=1)) for name, (held, value, se) in columns.items()}


@pytest.mark.parametrize("case", ["goby", "crowded goby"])
def test_errors_match_the_spread_among_seeds(case):
    seeds = 80
    found = coverage(case, seeds)
    assert {"larval_survival", "settlement_survival", "lep", "r0", "lambda", "mean_life_days"} <= found.keys()
    for name, (held, ratio) in found.items():
        assert held * seeds >= binom.ppf(1e-4, seeds, 0.95), name
        assert abs(np.log(ratio)) < 4 / np.sqrt(2 * seeds), name


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_90_to_99_percent(case):
    found = coverage(case, 200)
    print(
        f"\n{case}:", ", ".join(f"{name} {held:.1%} ({ratio:.2f})" for name, (held, ratio) in found.items())
    )
    assert found
    # The latest spawners weigh so heavily there that the allowance for unseen ones is most of the error.
    wide = ("lambda", "generation_days") if case == "halibut-geometric" else ()
    assert all(0.90 <= held <= (1 if name in wide else 0.99) for name, (held, _) in found.items())

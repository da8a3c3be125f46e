"""Short, invented life cycles that between them use every process."""

import copy
from dataclasses import fields

import numpy as np

import ibmsim
from ibmsim.engine.replicate import simulate_replicate

SEASONS = [0, 0.5, 1, 1, 0.5, 0, 0, 0.5, 1, 1, 0.5, 0]
GROWTH = {"form": "richards", "start_length": 1.5, "max_length": 8.5, "rate_per_day": 0.02, "shape": -0.32}
MORTALITY = {"survival": "logistic(0.2 + 0.25*L)", "per_days": 30}
BREEDING = {"maturity_days": 30.3, "probability": "logistic(-4 + 0.6*L)", "eggs": "20 * exp(0.3*L)"}
PLAIN = {
    "format": 1,
    "horizon_days": 130,
    "start": {"stage": "settled", "count": 60, "breeder_share": 0.7},
    "growth": GROWTH,
    "mortality": MORTALITY,
    "reproduction": BREEDING,
}
NIGHTLY = {"start": {"stage": "settled", "breeder_share": 0.7}, "supply": {"counts": [25, 0, 10, 5, 20]}}
STAGES = [
    {"name": "juvenile", "end_length": 5, "density": {"alpha": 0.002}},
    {
        "name": "subadult",
        "duration_days": 25,
        "durations": "geometric",
        "step_days": 5,
        "growth": {"form": "gompertz", "max_length": 9, "rate_per_day": 0.02},
    },
    {
        "name": "adult",
        "duration_days": 49.6,
        "growth": {"form": "exponential", "rate_per_day": 0.002},
        "reproduction": {**BREEDING, "maturity_days": 0, "interval_days": 7},
    },
]
REEFS = {
    "plain": {},
    "varied": {
        "season": SEASONS,
        "traits": {
            "limit": {"mean": 8.5, "sd": 0.6, "min": 7, "max": 10},
            "vigour": {"mean": 0, "sd": 0.4, "correlation": {"limit": 0.5}},
            "tilt": {"distribution": "uniform", "min": -0.05, "max": 0.05},
        },
        "growth": {**GROWTH, "max_length": "limit"},
        "mortality": {
            **MORTALITY,
            "survival": {"formula": MORTALITY["survival"], "intercept": "vigour", "slope": "tilt"},
        },
        "reproduction": {
            "maturity_days": "3 * limit",
            "maturity_length": 6.5,
            "probability": {
                "formula": "logistic(-4 + 0.5*L + season)",
                "intercept": "vigour",
                "slope": "tilt",
            },
            "eggs": {"formula": "20 * exp(0.3*L + season)", "intercept": "vigour / 2", "slope": "tilt"},
        },
    },
    "own shapes, by age": {
        **NIGHTLY,
        "traits": {"bend": {"distribution": "uniform", "min": -1, "max": -0.3}},
        "growth": {**GROWTH, "shape": "bend"},
        "mortality": {
            "hazard": {"formula": "where(age < 10, 0.02, 0.004)", "slope": "bend / 100"},
            "per_days": 1,
        },
        "harvest": {"hazard": 0.01, "per_days": 1, "min_length": 4, "max_length": 7.5},
    },
    "kinks": {
        "mortality": {"hazard": {"length": [1, 3, 9], "values": [0.03, 0.005, 0.004]}, "per_days": 1},
        "reproduction": {**BREEDING, "probability": "where(L > 7.5, 0.8, 0.1)"},
    },
    "stages": {**NIGHTLY, "stages": STAGES},
    "noisy steps": {
        "growth": {
            "form": "von-bertalanffy",
            "start_length": 4,
            "max_length": 9,
            "rate_per_day": 0.02,
            "interval_days": 10,
            "noise_sd": 1,
            "min_length": 3,
        },
        "reproduction": {**BREEDING, "maturity_days": 0, "maturity_length": 7, "interval_days": 10},
    },
    "own cohort": {**NIGHTLY, "density": {"alpha": 0.003, "beta": 4e-4, "crowd": "cohort"}},
    "two crowded patches": {
        **NIGHTLY,
        "parameters": {"beta": 2e-4},
        "patches": [{"name": "bay", "beta": 6e-4, "area": 2}, {"name": "coast"}],
        "density": {"beta": "beta", "crowd": "stage"},
        "harvest": {"hazard": 0.005, "per_days": 1, "min_length": 4},
        "stages": STAGES,
    },
}
REEFS["varied and crowded"] = REEFS["varied"] | {"density": {"beta": 1e-4, "crowd": "all"}}

LARVA = {
    "duration_days": 6.4,
    "growth": {"form": "exponential", "start_length": 2, "rate_per_day": 0.1},
    "mortality": {"hazard": "exp(-0.8 - 0.3*L)", "per_days": 1},
}
FROM_EGGS = {
    "start": {"stage": "egg", "count": 20_000, "breeder_share": 0.5},
    "egg": {"duration_days": 2.5, "survival": 0.6},
    "larva": LARVA,
    "settlement": {"alpha": 0.5, "beta": 1e-4},
}
VARIED_LARVAE = {
    "traits": {"pace": {"distribution": "lognormal", "mean": 0.1, "sd": 0.02}},
    "larva": {
        **LARVA,
        "duration_days": 12,
        "end_length": 4,
        "growth": {**LARVA["growth"], "rate_per_day": "pace"},
    },
}
POPULATION = {
    **FROM_EGGS,
    "horizon_days": 400,
    "start": {"stage": "settled", "count": 600, "breeder_share": 0.5},
    "larva": {"duration_days": 12, "survival": 0.002},
    "density": {"beta": 1e-5, "crowd": "all"},
    "patches": [{"name": "north"}, {"name": "middle"}, {"name": "south"}],
    "dispersal": {"matrix": [[0.5, 0.3, 0], [0.1, 0.6, 0.2], [0, 0, 0.9]], "sources": "rows"},
    "population": {"year_sd": 0.3},
}


def life(*changes, **keys):
    document = dict(PLAIN)
    for change in (*changes, keys):
        document |= change
    return ibmsim.load({key: value for key, value in copy.deepcopy(document).items() if value is not None})


def run(scenario, replicate=0, **options):
    """The tallies, and the fish in order of id."""
    parts = []
    tallies = simulate_replicate(scenario, replicate, record=parts.append, **options)
    return tallies, by_id(parts)


def by_id(parts):
    fish = {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
    return {name: column[np.argsort(fish["id"])] for name, column in fish.items()}


def assert_same(first, second):
    (tallies, fish), (other_tallies, other_fish) = first, second
    for tally in fields(tallies):
        np.testing.assert_array_equal(
            getattr(tallies, tally.name), getattr(other_tallies, tally.name), tally.name
        )
    np.testing.assert_equal(fish, other_fish)

"""Small invented scenarios whose answers are known."""

import numpy as np

import ibmsim
from ibmsim.engine.replicate import simulate_replicate
from ibmsim.survey.truth import Truth, joined

HAZARD = 0.005
PLAIN = {
    "format": 1,
    "horizon_days": 3000,
    "parameters": {"theta": 50},
    "start": {"stage": "settled", "count": 60_000, "breeder_share": 0.5},
    "larva": {"duration_days": 20, "survival": 0.001},
    "growth": {"form": "von-bertalanffy", "start_length": 2, "max_length": 10, "rate_per_day": 0.004},
    "mortality": {"hazard": HAZARD, "per_days": 1},
    "reproduction": {"maturity_days": 200, "probability": 0.3, "eggs": "theta * L"},
}
CHANCES = np.array([[0.5, 0.2], [0.1, 0.3]])
TWO_PATCHES = {
    "format": 1,
    "horizon_days": 500,
    "start": {"stage": "settled", "count": 600},
    "population": {"burn_in_days": 30},
    "larva": {"duration_days": 20, "survival": 0.01},
    "mortality": {"hazard": 0.05, "per_days": 1},
    "reproduction": {"probability": 0.5, "eggs": 17},
    "patches": [{"name": "North"}, {"name": "=South"}],
    "dispersal": {"matrix": CHANCES.tolist(), "sources": "rows"},
}


def truth_of(scenario, **overrides):
    scenario, rows = ibmsim.load(scenario, overrides=overrides), []
    tallies = simulate_replicate(scenario, 0, record=rows.append)
    fish = joined(rows)
    return Truth(scenario, 0, tallies, lambda: fish)

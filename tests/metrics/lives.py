"""Invented life cycles that are quick to simulate, and ways to run them."""

from ibmsim.engine.replicate import simulate_replicate
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.summary import reduce, summarise
from ibmsim.results import Result
from ibmsim.scenario.loading import load

GOBY = {
    "format": 1,
    "horizon_days": 400,
    "lambda_days": 30,
    "parameters": {"S_L": 0.02, "z": 0.04},
    "start": {"stage": "egg", "count": 1_000_000, "breeder_share": 0.5},
    "egg": {"duration_days": 2, "survival": 0.5},
    "larva": {"duration_days": 18, "survival": "S_L"},
    "settlement": {"alpha": 0.7},
    "mortality": {"hazard": "z", "per_days": 1},
    "reproduction": {"maturity_days": 40, "probability": 0.2, "eggs": 400},
}
CROWDED = {"density": {"beta": 2e-5}, "settlement.beta": 2e-4, "z": 0.02, "horizon_days": 700}
POPULATION = {
    "population": {"burn_in_days": 200},
    "horizon_days": 1000,
    "start.stage": "settled",
    "start.count": 1000,
}
ISLANDS = {
    "patches": [{"name": "north"}, {"name": "middle", "z": 0.03}, {"name": "south", "z": 0.05}],
    "dispersal": {"matrix": [[0.5, 0.2, 0], [0.1, 0.4, 0.3], [0, 0.3, 0.6]], "sources": "rows"},
}


def goby(changes=(), **more):
    return load(GOBY, overrides={**dict(changes), **more})


def simulated(scenario, record=None):
    return [simulate_replicate(scenario, number, record=record) for number in range(scenario.replicates)]


def summary_of(scenario):
    rows = []
    return summarise(scenario, simulated(scenario, rows.append), fish=lambda columns: iter(rows))


def brief(scenario):
    """What a point of a sweep gets: metrics and warnings, with no theory."""
    found = reduce(Pool(scenario, simulated(scenario)))
    metrics = {name: estimate.metric("", None) for name, estimate in found.estimates.items()}
    return Result("run", scenario.name, metrics, warnings=found.warnings)


def warned(result, words):
    return any(words in warning for warning in result.warnings)

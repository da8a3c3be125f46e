"""The benchmarks' scenarios, and the same biology as plain numbers for the baselines."""

import copy
from typing import NamedTuple

import numpy as np

import ibmsim

DAMSELFISH = {name: float(value) for name, value in ibmsim.load("damselfish").values().items()}
START_LENGTH, L_INF_SD, L_INF_BOUNDS = 1.5, 0.6, (6, 11)
REEF_DAYS = 3650

# Invented, as are the larvae's variation and the population's patches and crowding.
EFFECT_SDS = {"nest_intercept": 0.5, "nest_slope": 0.05, "egg_intercept": 0.2, "egg_slope": 0.02}
SEASONS = [0, 0, 0.5, 0.5, 0.5, 1, 1, 1, 0.5, 0.5, 0.5, 0]
LARVAE = {"length": 2.17, "rate": 0.06566, "rate_sd": 0.008, "days": 27.5, "A": -0.231, "B": -0.143}
POPULATION = {"surplus": 1.5, "beta_by_fish": 1.6e-4, "retained": 0.5, "delay": 32, "cv": 0.015}
"""`cv` is that of the final abundance among 20 seeds, at 100,000 fish."""


class Outcome(NamedTuple):
    """The days that were simulated one by one, and a figure on which the programs must agree."""

    days: int
    value: float
    se: float


def mean_outcome(days, each):
    return Outcome(int(days), float(np.mean(each)), float(np.std(each) / np.sqrt(len(each))))


def abundance_outcome(days, left, founders):
    """Chance moves a smaller population further, by the square root of its size."""
    return Outcome(int(days), left, POPULATION["cv"] * np.sqrt(1e5 / founders) * left)


def _damselfish(**changes):
    document = copy.deepcopy(ibmsim.load("damselfish").document)
    del document["uncertainty"], document["sources"]
    return document | changes


def reef(count, *, days=REEF_DAYS, effects=False, frailty=False):
    """Varied males from settlement to death."""
    low, high = L_INF_BOUNDS
    document = _damselfish(
        horizon_days=days,
        start={"stage": "settled", "count": count},
        traits={"own_L_inf": {"mean": "L_inf", "sd": L_INF_SD, "min": low, "max": high}},
    )
    reproduction = document["reproduction"]
    document["growth"]["max_length"], reproduction["maturity_days"] = "own_L_inf", "a0 + a1 * own_L_inf"
    if effects:
        document["season"] = SEASONS
        document["traits"] |= {name: {"mean": 0, "sd": sd} for name, sd in EFFECT_SDS.items()}
        for rate, kind in (("probability", "nest"), ("eggs", "egg")):
            own = {"intercept": f"{kind}_intercept", "slope": f"{kind}_slope"}
            reproduction[rate] = {"formula": reproduction[rate], **own}
    if frailty:
        document["traits"] |= {
            "hardiness": {"mean": 0, "sd": 0.2},
            "hardiness_slope": {"mean": 0, "sd": 0.02},
        }
        own = {"intercept": "hardiness", "slope": "hardiness_slope"}
        document["mortality"]["survival"] = {"formula": document["mortality"]["survival"], **own}
    return ibmsim.load(document)


def larvae(count):
    """Hatchlings that each grow at their own rate, and die by length."""
    return ibmsim.load(
        {
            "format": 1,
            "horizon_days": 30,
            "start": {"stage": "larva", "count": count},
            "traits": {"rate": {"mean": LARVAE["rate"], "sd": LARVAE["rate_sd"]}},
            "larva": {
                "duration_days": LARVAE["days"],
                "growth": {"form": "exponential", "start_length": LARVAE["length"], "rate_per_day": "rate"},
                "mortality": {"hazard": f"exp({LARVAE['A']} + {LARVAE['B']} * L)", "per_days": 1},
            },
        }
    )


def connectivity(patches):
    """A ring of patches. Those larvae that leave go to the two neighbours."""
    here = np.eye(patches)
    leaving = (np.roll(here, 1, axis=1) + np.roll(here, -1, axis=1)) / 2
    return POPULATION["retained"] * here + (1 - POPULATION["retained"]) * leaving


def crowding(count, patches):
    """The β that holds the population near `count`."""
    return POPULATION["beta_by_fish"] * 2.6 * patches / count


def recruits_per_egg():
    return DAMSELFISH["S_E"] * DAMSELFISH["S_L"] * POPULATION["surplus"] * np.exp(DAMSELFISH["mu_s"])


def population(count, *, patches=20, years=20):
    """A closed population with more larvae than it needs, held back by crowding in each patch."""
    document = _damselfish(
        horizon_days=365 * years,
        start={"stage": "settled", "count": count, "breeder_share": 0.5},
        density={"beta": crowding(count, patches), "crowd": "all"},
        patches=[{"name": f"patch {number}"} for number in range(patches)],
        dispersal={"matrix": connectivity(patches).tolist(), "sources": "rows"},
        population={"founder_ages": "stationary"},
    )
    document["parameters"]["S_L"] *= POPULATION["surplus"]
    return ibmsim.load(document)

"""A small result of every kind, made once. All values are invented."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import ibmsim
from ibmsim import fit

ODD_NAMES = ["_first $x^$ reef", "<b>bold</b> & co", "A very long name of a protected area, north, site 1"]
LIFE = {
    "format": 1,
    "name": "<script>alert(1)</script> $a_b$",
    "source": "<i>invented</i>",
    "horizon_days": 900,
    "length_unit": "mm",
    "parameters": {"z": 3.0, "clutch": 20},
    "sources": {"z": "<img src=x>"},
    "uncertainty": {"se": {"z": 0.2, "clutch": 2}},
    "start": {"stage": "egg", "count": 4e6},
    "egg": {"duration_days": 3, "survival": 0.5},
    "larva": {"duration_days": 20, "mortality": {"hazard": 0.3, "per_days": 1}},
    "settlement": {"alpha": 0.5},
    "growth": {"form": "von-bertalanffy", "start_length": 10, "max_length": 100, "rate_per_day": 0.01},
    "mortality": {"hazard": "z * (1.5 - L / 200)", "per_days": 365},
    "reproduction": {"maturity_days": 100, "probability": "L / 200", "eggs": "clutch"},
}


def network(names):
    gaps = np.abs(np.subtract.outer(*[np.arange(len(names))] * 2))
    chances = 0.3 * 0.5**gaps * np.where(np.tri(len(names)), 1, 0.1)
    return LIFE | {
        "patches": [{"name": name, "z": 2.5 + number % 3 / 2} for number, name in enumerate(names)],
        "dispersal": {"sources": "rows", "matrix": chances.round(9).tolist()},
    }


def _population(**changes):
    start = {"stage": "settled", "count": 100}
    return ibmsim.simulate(network(ODD_NAMES) | {"population": {}, "start": start}, overrides=changes)


def _tagged():
    rng = np.random.default_rng(1)
    length, tag = rng.uniform(3, 8, 400), np.arange(400) % 25
    level, season = rng.normal(0, 0.3, 25)[tag], rng.integers(2, size=400)
    area = np.exp(0.4 + 0.25 * length + 0.3 * season + level + rng.normal(0, 0.2, 400))
    return pd.DataFrame(
        {
            "tag": tag,
            "length": length,
            "later": 9 - (9 - length) * np.exp(-0.003 * 60) + rng.normal(0, 0.1, 400),
            "days": 60,
            "season": season,
            "seen": (rng.random(400) < expit(0.3 * length) ** 2).astype(int),
            "egg_area": area * (rng.random(400) < expit(length - 5 + level)),
            "age_days": 100 * length + rng.normal(0, 30, 400),
            "mortality": np.exp(-0.2 - 0.15 * length + level + rng.normal(0, 0.2, 400)),
        }
    )


def _of(*columns, **renamed):
    return _tagged()[[*columns, *renamed.values()]].rename(columns={v: k for k, v in renamed.items()})


_COHORTS = {"reef": [*"NNNSSS"], "initial": [8, 30, 90] * 2, "final": [6, 17, 36, 5, 20, 55], "days": 30}
_CATCHES = [90, 130, 70, 41, 15, 9]
_RECRUITS = {"patch": [*"NNNSS"], "natal_patch": ["N", "S", "", "N", ""], "count": [6, 2, 52, 3, 37]}
_REEFS = {
    "patch": [*"NS"],
    "parents_sampled": 0.4,
    "recruits_sampled": 0.5,
    "eggs": 1e5,
    "lifetime_eggs": 800,
}
_MAKERS = {
    "run": lambda: ibmsim.simulate(LIFE),
    "no survivors": lambda: ibmsim.simulate(LIFE, overrides={"start.count": 3}),
    "patches": lambda: ibmsim.simulate(network(ODD_NAMES)),
    "many patches": lambda: ibmsim.simulate(network([f"Reef {number}" for number in range(40)])),
    "population": lambda: _population(replicates=4),
    "extinct": lambda: _population(replicates=2, clutch=0, **{"start.count": 3, "horizon_days": 2000}),
    "lagoon": lambda: ibmsim.simulate("unicornfish", overrides={"replicates": 1}),
    "validate": lambda: ibmsim.validate(sample("run")),
    "draws": lambda: ibmsim.analytic(LIFE, draws=50),
    "nurseries": lambda: ibmsim.matrix("halibut-nurseries"),
    "cases": lambda: ibmsim.matrix("halibut", cases="halibut-cases.csv"),
    "check": lambda: ibmsim.check(LIFE),
    "observe": lambda: ibmsim.observe(sample("lagoon")),
    "sweep": lambda: ibmsim.sweep(LIFE, vary={"z": [4, 2, 3]}, metrics=["r0"], threads=1),
    "threshold": lambda: ibmsim.threshold(LIFE, vary={"clutch": [1, 40]}, analytic=True),
    "sensitivity": lambda: ibmsim.sensitivity(LIFE, analytic=True),
    "study": lambda: ibmsim.study("unicornfish", effort={"otoliths": 0}, repeats=2, threads=1),
    "reproduce": lambda: ibmsim.reproduce("unicornfish"),
    "fit settlement": lambda: fit.settlement(**sample("observe").tables),
    "fit decay": lambda: fit.decay(pd.DataFrame(_COHORTS), by="reef"),
    "fit catch-curve": lambda: fit.catch_curve(pd.DataFrame({"age_years": range(6), "catch": _CATCHES})),
    "fit cohort-table": lambda: fit.cohort_table(pd.DataFrame({"month": range(1, 7), "catch": _CATCHES})),
    "fit parentage": lambda: fit.parentage(pd.DataFrame(_RECRUITS), pd.DataFrame(_REEFS)),
    "fit growth": lambda: fit.growth(
        _of("days", length_1="length", length_2="later"), form="von-bertalanffy"
    ),
    "fit survival": lambda: fit.survival(_of("length", "days", "seen"), degree=1, lengths="start"),
    "fit maturity": lambda: fit.maturity(_of("age_days", L_inf="length")),
    "fit nesting": lambda: fit.nesting(_of("tag", "length", "season", "egg_area"), random="intercept"),
    "fit fecundity": lambda: fit.fecundity(_of("tag", "length", "season", "egg_area"), random="intercept"),
    "fit larval-mortality": lambda: fit.larval_mortality(_of("length", "mortality", species="tag")),
    "fit demography": lambda: fit.demography(base="damselfish", growth=sample("fit growth"), draws=0),
}
NAMES = list(_MAKERS)


@cache
def sample(name):
    return _MAKERS[name]()

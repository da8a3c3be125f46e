"""Invented scenarios that are quick, and whose answers can be worked out by hand."""

import math

HAZARD, DAYS = 0.05, 400


def toy(*, eggs="f", count=4000, uncertainty=None, **parameters):
    """Settlers that spawn `eggs` at each mid-day that they reach."""
    return {
        "format": 1,
        "name": "Toy",
        "horizon_days": DAYS,
        "parameters": {"m": HAZARD, "f": 10, "S": 0.005} | parameters,
        "start": {"stage": "settled", "count": count},
        "larva": {"duration_days": 10, "survival": "S"},
        "mortality": {"hazard": "m", "per_days": 1},
        "reproduction": {"eggs": eggs},
        "uncertainty": uncertainty or {},
    }


def spawning_days(hazard=HAZARD):
    return 1 / (2 * math.sinh(hazard / 2))

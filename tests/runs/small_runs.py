"""Invented life cycles that run in a moment, and ways to compare their files."""

import h5py
import numpy as np

LIFE = {
    "format": 1,
    "name": "An invented goby",
    "parameters": {"hazard": 0.01},
    "traits": {"size": {"mean": 8, "sd": 0.5, "min": 6, "max": 10}},
    "growth": {"form": "von-bertalanffy", "start_length": 1.5, "max_length": "size", "rate_per_day": 0.01},
    "mortality": {"hazard": "hazard", "per_days": 1},
    "reproduction": {"maturity_days": 40, "probability": 0.1, "eggs": "10 * L"},
    "egg": {"duration_days": 3, "survival": 0.5},
    "larva": {"duration_days": 10, "survival": 0.012},
    "patches": [{"name": "Île nord"}, {"name": "NA"}],
}


def cohort(count=2000, **changes):
    start = {"stage": "settled", "count": count, "breeder_share": 0.5}
    return LIFE | {"horizon_days": 400, "start": start} | changes


def population(count=2000, **changes):
    return cohort(count, **{"population": {}, "density": {"beta": 1e-3 / count, "crowd": "all"}} | changes)


def content(path):
    """Every dataset's bytes, but for the command that made the file."""
    found = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset) and name != "notes/provenance":
            found[name] = (item.shape, np.asarray(item[...]).tobytes())

    with h5py.File(path) as file:
        file.visititems(note)
    return found


def differences(first, second):
    first, second = content(first), content(second)
    return sorted(name for name in first | second if first.get(name) != second.get(name))

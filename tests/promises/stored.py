"""A small file of each kind in format 1, and the values that it held when it was written."""

import hashlib
import json
import lzma

import numpy as np
from promises.interface import KEPT
from reporting.samples import LIFE, NAMES, sample

import ibmsim

_ONLY_FOR_FIGURES = ("no survivors", "patches", "many patches", "extinct", "lagoon", "nurseries")
SAMPLES = ["nightly", *(name for name in NAMES if name not in _ONLY_FOR_FIGURES)]
TALLIES = ("entered", "died", "eggs", "pelagic_died")


def made(name):
    if name != "nightly":
        return sample(name)
    nightly = {"start": {"stage": "arrival"}, "supply": {"counts": [90, 0, 40]}, "horizon_days": 150}
    return ibmsim.simulate(LIFE | nightly)


def packed_file(name):
    """Most of a small HDF5 file is padding."""
    return KEPT / f"{name.replace(' ', '-')}.h5.xz"


def values_file(name):
    return KEPT / f"{name.replace(' ', '-')}.json"


def recorded(name):
    return json.loads(values_file(name).read_text(encoding="utf-8"))


def unpack(name, folder):
    (path := folder / "kept.h5").write_bytes(lzma.decompress(packed_file(name).read_bytes()))
    return path


def values_of(source):
    """Metrics and words in full, and a fingerprint of each table."""
    result = ibmsim.summary(source)
    printed = result.to_dict()
    values = {
        "kind": result.kind,
        "title": result.title,
        "findings": result.findings,
        "warnings": result.warnings,
        "metrics": printed["metrics"],
        "tables": {name: _fingerprint(printed["tables"][name]) for name in result.tables},
    }
    if isinstance(source, ibmsim.Run):
        fish, tallies = ibmsim.Result("", "", tables={"fish": source.fish()}), source.tallies()
        values["fish"] = _fingerprint(fish.to_dict()["tables"]["fish"])
        values["tallies"] = {name: _digest(np.asarray(getattr(tallies, name)).tolist()) for name in TALLIES}
    return values


def _fingerprint(rows):
    return {"rows": len(rows), "columns": " ".join(rows[0] if rows else ()), "digest": _digest(rows)}


def _digest(cells):
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()[:16]

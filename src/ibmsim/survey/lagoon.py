"""What crest nets, transects and otoliths would have shown of a lagoon whose fish are all known."""

import datetime
import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.errors import InputError


@dataclass(frozen=True)
class Lagoon:
    """The truth. Night 0 ends on morning 0, which is `first_date`."""

    first_date: datetime.date
    arrivals: Array
    """Fish that cross the whole crest on each night."""
    abundance: Array
    """Fish in the whole lagoon, by night of arrival (rows) and morning (columns)."""
    arrival_durations: Array = field(default_factory=lambda: np.empty(0))
    """Larval durations of the arrivals, or of a random sample of them, in days."""
    survivor_durations: Array = field(default_factory=lambda: np.empty(0))
    crest_m: float = 1000.0
    lagoon_m2: float = 1e6


@dataclass(frozen=True)
class LagoonEffort:
    """The work of a field team."""

    nets: int = 7
    net_width_m: float = 1.8
    first_nets: tuple[int, ...] = (2, 4)
    """How many nets are set on the first nights, before all are."""
    missed_nights: int = 0
    """Nights without nets, at random but never the first or the last."""
    net_patchiness: float = 0.0
    """The CV of a net's expected catch, drawn anew for each net and night. At 0 catches are Poisson."""
    transects: int = 6
    transect_m2: float = 1000.0
    detection: float = 1.0
    """The share of the fish on a transect that is seen. The tables do not reveal it."""
    missed_days: int = 2
    """Mornings without transects, at random but never the last."""
    otoliths: int = 181
    ageing_error_days: float = 1.0
    """The standard deviation of a reading."""
    otolith_days_before_end: int = 1
    netted_durations: int = 146
    survivor_durations: int = 181

    def __post_init__(self) -> None:
        problems = [
            f"{option.name}: {getattr(self, option.name)!r} cannot be used. Give {need}."
            for option in fields(self)
            if (need := _need(option.name, getattr(self, option.name), option.default))
        ]
        if problems:
            raise InputError(*problems)


def _need(name: str, value: object, default: object) -> str | None:
    """What an option should have been, if it is not that."""
    if isinstance(default, tuple):
        whole = isinstance(value, tuple | list) and all(
            isinstance(n, Integral) and int(n) >= 1 for n in value
        )
        return None if whole else "a list of whole numbers of 1 or more"
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if isinstance(default, int):
        least = int(name in ("nets", "transects"))
        return (
            None if isinstance(value, Integral) and number >= least else f"a whole number of {least} or more"
        )
    if name == "detection":
        return None if 0 < number <= 1 else "a share above 0 and up to 1"
    if name in ("net_width_m", "transect_m2"):
        return None if 0 < number < math.inf else "a number above 0"
    return None if 0 <= number < math.inf else "a number of 0 or more"


def survey_lagoon(truth: Lagoon, effort: LagoonEffort, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The raw tables `supply`, `abundance`, `ages` and `durations`, over the nights of `truth.arrivals`.

    A table of which nothing could be sampled is left out. Sampling removes no fish.
    """
    _check_room(truth, effort)
    # Each table has its own stream, so that more nets leave the transects as they were.
    nets, transects, otoliths, durations = rng.spawn(4)
    tables = {
        "supply": _nets(truth, effort, nets),
        "abundance": _transects(truth, effort, transects),
        "ages": _otoliths(truth, effort, otoliths),
        "durations": _durations(truth, effort, durations),
    }
    return {name: table for name, table in tables.items() if len(table)}


def _check_room(truth: Lagoon, effort: LagoonEffort) -> None:
    problems = []
    if effort.nets * effort.net_width_m > truth.crest_m:
        problems.append(
            f"nets: {effort.nets} nets of {effort.net_width_m:g} m are wider than the crest of "
            f"{truth.crest_m:g} m. Use fewer or narrower nets."
        )
    if effort.transects * effort.transect_m2 > truth.lagoon_m2:
        problems.append(
            f"transects: {effort.transects} transects of {effort.transect_m2:g} m² are larger than the "
            f"lagoon of {truth.lagoon_m2:g} m². Use fewer or smaller transects."
        )
    if problems:
        raise InputError(*problems)


def _mornings(truth: Lagoon) -> int:
    return min(len(truth.arrivals), int(truth.abundance.shape[1]))


def _dates(truth: Lagoon, days: Array | int) -> Array:
    return np.asarray(np.datetime64(truth.first_date, "D") + days)


def _worked(days: int, may_miss: Ints, missed: int, rng: np.random.Generator) -> Ints:
    return np.setdiff1d(np.arange(days), rng.permutation(may_miss)[:missed])


def _nets(truth: Lagoon, effort: LagoonEffort, rng: np.random.Generator) -> pd.DataFrame:
    nights = len(truth.arrivals)
    nets_set = np.minimum(np.append(effort.first_nets, np.full(nights, effort.nets))[:nights], effort.nets)
    worked = _worked(nights, np.arange(1, nights - 1), effort.missed_nights, rng)
    row, net = np.nonzero(np.arange(effort.nets) < nets_set[worked, None])
    due: Floats = truth.arrivals[worked[row]] * effort.net_width_m / truth.crest_m
    if (variance := effort.net_patchiness**2) > 0:
        due = due * rng.gamma(1 / variance, variance, len(due))
    return pd.DataFrame(
        {
            "date": _dates(truth, worked[row]),
            "net": net + 1,
            "count": rng.poisson(due),
            "net_width_m": effort.net_width_m,
            "crest_m": truth.crest_m,
        }
    )


def _transects(truth: Lagoon, effort: LagoonEffort, rng: np.random.Generator) -> pd.DataFrame:
    mornings = _mornings(truth)
    worked = _worked(mornings, np.arange(mornings - 1), effort.missed_days, rng)
    present = np.rint(truth.abundance.sum(axis=0)[worked]).astype(np.int64)
    seen = rng.binomial(present, effort.detection * effort.transects * effort.transect_m2 / truth.lagoon_m2)
    return pd.DataFrame(
        {
            "date": _dates(truth, np.repeat(worked, effort.transects)),
            "transect": np.tile(np.arange(effort.transects) + 1, len(worked)),
            "count": rng.multinomial(seen, np.full(effort.transects, 1 / effort.transects)).ravel(),
            "transect_m2": effort.transect_m2,
            "lagoon_m2": truth.lagoon_m2,
        }
    )


def _otoliths(truth: Lagoon, effort: LagoonEffort, rng: np.random.Generator) -> pd.DataFrame:
    collected = max(_mornings(truth) - 1 - effort.otolith_days_before_end, 0)
    last_fish = np.cumsum(np.rint(truth.abundance[:, collected]).astype(np.int64))
    fish = rng.choice(last_fish[-1], min(effort.otoliths, last_fish[-1]), replace=False)
    if not len(fish):
        return pd.DataFrame()
    errors = np.rint(rng.normal(0, effort.ageing_error_days, len(fish))).astype(np.int64)
    read = np.minimum(np.searchsorted(last_fish, fish, side="right") + errors, collected)
    first = min(read.min(), 0)
    return pd.DataFrame(
        {
            "settlement_date": _dates(truth, np.arange(first, collected + 1)),
            "count": np.bincount(read - first, minlength=collected + 1 - first),
            "collection_date": _dates(truth, collected)[()],
        }
    )


def _durations(truth: Lagoon, effort: LagoonEffort, rng: np.random.Generator) -> pd.DataFrame:
    def sample(durations: Array, size: int) -> Array:
        return np.asarray(rng.choice(durations, min(size, len(durations)), replace=False).round())

    netted = sample(truth.arrival_durations, effort.netted_durations)
    survivors = sample(truth.survivor_durations, effort.survivor_durations)
    if not (len(netted) and len(survivors)):
        return pd.DataFrame()
    return pd.DataFrame(
        {
            "sample": ["netted"] * len(netted) + ["survivor"] * len(survivors),
            "larval_days": np.concatenate([netted, survivors]).astype(np.int64),
        }
    )

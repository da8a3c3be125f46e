"""What crest nets, transects and otoliths would have shown of a lagoon whose fish are all known."""

import datetime
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.errors import InputError
from ibmsim.survey.effort import AMOUNT, COUNT, SHARE, SIZE, SOME, Effort, setting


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
    lagoon_m2: float = 1e6


@dataclass(frozen=True)
class LagoonEffort(Effort):
    """Crest nets by night, transects by morning, and one collection of otoliths."""

    nights: int = setting(365, SOME)
    """The survey begins with the first arrivals, and ends with the last or after so many nights."""
    nets: int = setting(7, SOME)
    net_width_m: float = setting(1.8, SIZE)
    crest_m: float = setting(1000.0, SIZE)
    first_nets: tuple[int, ...] = setting((2, 4), SOME)
    """How many nets are set on the first nights, before all are."""
    missed_nights: int = setting(0, COUNT)
    """Nights without nets, at random but never the first or the last."""
    net_patchiness: float = setting(0.0, AMOUNT)
    """The CV of a net's expected catch, drawn anew for each net and night. At 0 catches are Poisson."""
    transects: int = setting(6, SOME)
    transect_m2: float = setting(1000.0, SIZE)
    lagoon_m2: float | None = setting(None, SIZE)
    """By default the scenario's area."""
    detection: float = setting(1.0, SHARE)
    """The share of the fish on a transect that is seen. The tables do not reveal it."""
    missed_days: int = setting(2, COUNT)
    """Mornings without transects, at random but never the last."""
    otoliths: int = setting(181, COUNT)
    ageing_error_days: float = setting(1.0, AMOUNT)
    """The standard deviation of a reading."""
    otolith_days_before_end: int = setting(1, COUNT)
    netted_durations: int = setting(146, COUNT)
    survivor_durations: int = setting(181, COUNT)

    def collection_morning(self, mornings: int) -> int:
        return max(mornings - 1 - self.otolith_days_before_end, 0)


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
    if effort.nets * effort.net_width_m > effort.crest_m:
        problems.append(
            f"effort nets: {effort.nets} nets of {effort.net_width_m:g} m are wider than the "
            f"crest of {effort.crest_m:g} m. Use fewer or narrower nets."
        )
    if effort.transects * effort.transect_m2 > truth.lagoon_m2:
        problems.append(
            f"effort transects: {effort.transects} transects of {effort.transect_m2:g} m² are larger than "
            f"the lagoon of {truth.lagoon_m2:g} m². Use fewer or smaller transects."
        )
    if problems:
        raise InputError(*problems)


def _mornings(truth: Lagoon) -> int:
    return min(len(truth.arrivals), int(truth.abundance.shape[1]))


def _dates(truth: Lagoon, days: Array | int) -> Array:
    return np.asarray(np.datetime64(truth.first_date, "D") + np.asarray(days).astype("timedelta64[D]"))


def _worked(days: int, may_miss: Ints, missed: int, rng: np.random.Generator) -> Ints:
    return np.setdiff1d(np.arange(days), rng.permutation(may_miss)[:missed])


def _nets(truth: Lagoon, effort: LagoonEffort, rng: np.random.Generator) -> pd.DataFrame:
    nights = len(truth.arrivals)
    nets_set = np.minimum(np.append(effort.first_nets, np.full(nights, effort.nets))[:nights], effort.nets)
    worked = _worked(nights, np.arange(1, nights - 1), effort.missed_nights, rng)
    row, net = np.nonzero(np.arange(effort.nets) < nets_set[worked, None])
    due: Floats = truth.arrivals[worked[row]] * effort.net_width_m / effort.crest_m
    if (variance := effort.net_patchiness**2) > 0:
        due = due * rng.gamma(1 / variance, variance, len(due))
    return pd.DataFrame(
        {
            "date": _dates(truth, worked[row]),
            "net": net + 1,
            "count": rng.poisson(due),
            "net_width_m": effort.net_width_m,
            "crest_m": effort.crest_m,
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
    collected = effort.collection_morning(_mornings(truth))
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

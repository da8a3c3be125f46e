"""The records and rows that Python lays out and the kernels read."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.lookup import Table

Record = Any
"""One element of a structured array."""

NEVER = 2**30
LOG_OFFSET = 64.0
"""Added to sizes that are logarithms, since tables need positive numbers."""


class Constant(IntEnum):
    """What a fish keeps through a stage. Each is shared by a patch's fish, or is its own."""

    START_SIZE = 0
    POWER = 1
    DECAY = 2
    DRIFT = 3
    KEEP = 4
    """Over half a day, or one step of stepped growth, linear size becomes KEEP × size + GAIN."""
    GAIN = 5
    NOISE_SD = 6
    MIN_LENGTH = 7
    DURATION = 8
    END_LENGTH = 9
    MATURITY_DAYS = 10
    MATURITY_LENGTH = 11
    INTERCEPT = 12
    """With the next two, one for each of the first three rates."""
    SLOPE = 15


CONSTANTS = 18

# The rates of a stage. LENGTH turns a size back into the length that a random slope needs.
HAZARD, CHANCE, EGGS, LENGTH = range(4)

# A fish's size is its length if growth is STEPPED, and otherwise the linear size of its growth curve.
# Tables are read by size, or by length where each fish has its OWN_SHAPE of curve.
SMOOTH, STEPPED, OWN_SHAPE = range(3)

UNCROWDED, BY_COHORT, BY_STAGE, BY_ALL = range(4)

STAGE = np.dtype(
    [
        ("shared", "f8", (CONSTANTS,)),
        ("own_row", "i8", (CONSTANTS,)),  # Where the fish's own values are, or -1.
        ("growth", "i8"),
        ("table_power", "f8"),
        ("growth_interval", "i8"),
        ("geometric_step", "i8"),
        ("breeds", "i8"),
        ("spawning_interval", "i8"),
        ("odds_days", "f8"),  # If above 0, HAZARD holds the odds against surviving so many days.
        ("crowd", "i8"),
        ("crowd_alpha", "f8"),
        ("crowd_per_fish", "f8"),
        ("fishing", "f8"),
        ("fished_from", "f8"),  # On the scale of the tables.
        ("fished_to", "f8"),
    ]
)

RATE = np.dtype(
    [
        ("start", "i8"),
        ("season_stride", "i8"),
        ("shift", "i8"),
        ("low", "f8"),
        ("high", "f8"),
        ("by_age", "?"),
        ("has_effects", "?"),
        ("has_slope", "?"),
    ],
    align=True,
)

FISH = np.dtype(
    [
        ("eggs", "f8"),
        ("id", "i8"),
        ("clutches", "i4"),
        ("settled_day", "i4"),
        ("cohort_day", "i4"),
        ("batch", "i4"),
        ("address", "i8"),
        ("parent", "i8"),
        ("size", "f8"),  # At dawn. Like `reserve`, it is stale while the fish is in a pool.
        ("reserve", "f8"),  # The hazard that it can still bear.
        ("maturity_time", "f8"),
        ("entry_day", "i4"),
        ("stage_end_day", "i4"),
        ("matured_day", "i4"),
        ("end_day", "i4"),  # Until its life ends, the dawn at which it would be censored.
        ("larval_days", "f4"),
        ("natal_patch", "i2"),
        ("stage", "i1"),
        ("fate", "i1"),
        ("breeder", "i1"),
        ("matured", "i1"),
        ("breeding", "i1"),
        ("has_settled", "i1"),
    ],
    align=True,
)

# The rows of a pool, which holds side by side what a day needs. The last two hold the bits of integers.
SIZE, KEEP, GAIN, RESERVE, DUE_DAY, SETTLED_DAY, MATURITY_TIME, SLOT, ADDRESS = range(9)
POOL_ROWS = ADDRESS + 1


class Habitat(NamedTuple):
    """The rules of life in one patch."""

    stages: Array
    rates: Array
    """By stage and rate."""
    cubics: Floats
    seasons: Ints
    """For each day, its season's level and how many days that still lasts. Day 0 is in the middle."""
    normal: Table


class Books(NamedTuple):
    """One patch's tallies. Those by age and lag are empty in a population."""

    first_day: int
    entered: Ints
    outlived: Ints
    died: Ints
    harvested: Ints
    matured: Ints
    adults: Ints
    eggs: Floats
    ended_by_age: Ints
    censored_by_age: Ints
    eggs_by_age: Floats
    eggs_by_lag: Floats
    batch_breeders: Ints
    batch_eggs: Floats
    lag_bins: Ints
    """For each lag, its bin and how many days that still lasts."""


class ClutchLog(NamedTuple):
    """A population's clutches, from which parents are drawn. Empty in a cohort run."""

    ends: Ints
    """How many clutches there have been by the end of each day."""
    parents: Ints
    totals: Floats
    """The day's eggs so far."""


NO_LOG = ClutchLog(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

# The rows of a trace, which holds each day of each replayed life.
TRACE_STAGE, TRACE_SIZE, TRACE_EGGS = range(3)
NO_TRACE = np.empty((3, 0))

COUNTERS = np.dtype(
    [(name, "i8") for name in ("waiting", "ended", "clutches", "spawners", "fish_days", "oldest_cohort")]
)


class Waters(NamedTuple):
    """The fish of a shoal, as the kernels see them."""

    fish: Array
    own: Floats
    """Their own constants, by row and slot."""
    pools: Floats
    """Two for each stage, the second for its breeding fish; then by row and place."""
    pool_sizes: Ints
    stage_sizes: Ints
    """At dawn."""
    waiting: Ints
    """The slots of fish that have left their pool, because something is due at the next dawn."""
    ended: Ints
    counters: Array
    cohort_sizes: Ints
    """By settlement day, with day 0 in the middle. Empty unless cohorts are crowds."""
    cohort_hazards: Floats

"""The fish that a team would meet on one day."""

import numpy as np

from ibmsim.biology.arrays import Ints
from ibmsim.errors import InputError
from ibmsim.survey.truth import Truth, first_dawn_gone
from ibmsim.tallies import FishRows


def standing_fish(truth: Truth, fish: FishRows, days: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Rows of the counted sex in random order, and for each the day of the run on which it is met.

    The run follows each of them for `days` more, unless it dies. A population is met as it stood. A cohort
    stands for steady recruitment: its fish are given settlement dates spread evenly over the past, so that
    each is met with a chance in proportion to its life, at any age alike, and at most once.
    """
    last_day = int(truth.tallies.days_run) - 1 - days
    if last_day < 0:
        raise InputError(
            f"effort days: a study of {days:,} days does not fit in a run of {last_day + 1 + days:,}. "
            "Shorten the study, or raise horizon_days."
        )
    settled, gone = fish["settled_day"].astype(np.int64), np.minimum(first_dawn_gone(fish), last_day + 1)
    if truth.scenario.population:
        met = np.full(len(settled), last_day)
    else:
        met = settled + rng.integers((gone - settled).max(initial=1), size=len(settled))
    rows = rng.permutation(np.flatnonzero((fish["breeder"] == 1) & (settled <= met) & (met < gone)))
    return rows, met[rows]

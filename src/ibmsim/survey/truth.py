"""What a survey samples, and what it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Ints
from ibmsim.errors import InputError
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Fate, FishRows, Tallies


@dataclass(frozen=True)
class Truth:
    """One replicate of a run."""

    scenario: Scenario
    replicate: int
    tallies: Tallies
    fish: Callable[[], FishRows]
    """Reads every settled fish's row."""

    def rng(self, seed: int | None = None) -> np.random.Generator:
        """The chance of a survey, which is apart from that of the fish."""
        return np.random.default_rng([self.scenario.seed if seed is None else seed, self.replicate])


@dataclass(frozen=True)
class Sample:
    """The field tables, by the names of their files."""

    tables: dict[str, pd.DataFrame]
    finding: str
    warnings: list[str] = field(default_factory=list)


def first_dawn_gone(fish: FishRows) -> Ints:
    """The first dawn on which each fish was no longer there, or no longer followed."""
    return np.asarray(fish["end_day"].astype(np.int64) + np.isin(fish["fate"], (Fate.DIED, Fate.HARVESTED)))


def joined(chunks: Iterable[FishRows]) -> FishRows:
    """A replicate's rows as one set of columns."""
    if not (pieces := list(chunks)):
        raise InputError("survey: no fish settled in this run. Simulate more.")
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}

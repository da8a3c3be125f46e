"""What the parts of a summary write into."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.metrics.estimate import Estimate
from ibmsim.results import format_metric, format_number
from ibmsim.tallies import FishRows

FishReader = Callable[[list[str]], Iterable[FishRows]]
"""Takes column names, and yields the stored rows of all replicates in chunks."""
Columns = dict[str, ArrayLike]
MOST_ROWS = 2_000
"""Of a table by day or age."""
MOST_CELLS = 50_000
"""Rows of a table by day and by something else."""


@dataclass
class Reduction:
    estimates: dict[str, Estimate] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)
    """Each as its `Columns`, so that the points of a sweep need no pandas."""
    warnings: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    shown: list[str] = field(default_factory=list)
    advice: str = ""
    """How large a run would be large enough, if this one is not."""
    unmixed: bool = False
    """The patches' shares of a population still change, so its λ is not yet the long-run one."""

    def value(self, name: str) -> float | None:
        return self.estimates[name].value if name in self.estimates else None

    def quoted(self, name: str, unit: str = "") -> str:
        """A figure with its interval, for a sentence."""
        cells = format_metric(self.estimates[name].metric("", None))
        interval = f" (95% interval {cells['95% interval']})" if self.estimates[name].se else ""
        return cells["value"] + unit + interval


def thinned(count: int, most: int = MOST_ROWS) -> Ints:
    """At most so many of `count` days, evenly spaced, with the first and the last."""
    step = max(1, -(-(count - 1) // max(most - 1, 1)))
    return np.unique(np.append(np.arange(0, count, step), count - 1))


def with_errors(figures: dict[str, tuple[Floats, Floats]]) -> Columns:
    """A column and its `_se` for each figure and the variance of its log."""
    columns: Columns = {}
    for name, (values, variances) in figures.items():
        columns |= {name: values, f"{name}_se": values * np.sqrt(np.where(variances < 0, np.nan, variances))}
    return columns


def percent(share: float) -> str:
    return f"{format_number(100 * share, 2)}%"

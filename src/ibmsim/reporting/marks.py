"""The marks that figures are made of. Simulated and observed values are blue, and theory is orange."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.estimate import Z_95
from ibmsim.reporting.style import BLUE, COLOURS, DASHES, GREY, MARKERS, ORANGE
from ibmsim.reporting.wording import literal
from ibmsim.results import Metric

_MOST_VECTOR_POINTS = 1000
_POINTS_APART = 2.2
SET_APART = " Series are set slightly apart, so that their bars show."


class Values(NamedTuple):
    """With the ends of their 95% intervals, which are NaN where there is none."""

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def exact(cls, values: ArrayLike) -> "Values":
        numbers = np.asarray(values, float)
        return cls(numbers, numbers * np.nan, numbers * np.nan)

    @classmethod
    def of(cls, table: pd.DataFrame, column: str, se: str | None = None) -> "Values":
        """A column, with its own interval or else one from its standard error."""
        value = table[column].to_numpy(float)
        for ends in ([f"{column}_low", f"{column}_high"], ["low", "high"] * (column == "value")):
            if ends and set(ends) <= set(table):
                return cls(value, *(table[end].to_numpy(float) for end in ends))
        se = se or f"{column}_se"
        reach = Z_95 * table[se].to_numpy(float) if se in table else np.nan
        return cls(value, value - reach, value + reach)

    @classmethod
    def of_metrics(cls, metrics: Sequence[Metric]) -> "Values":
        return cls(*np.array([[m.value, m.low, m.high] for m in metrics], float).reshape(-1, 3).T)

    def at(self, rows: Any) -> "Values":
        return Values(*(each[rows] for each in self))

    def within(self, least: float, most: float = np.inf) -> "Values":
        return Values(self.value, np.maximum(self.low, least), np.minimum(self.high, most))

    @property
    def extent(self) -> Floats:
        """The numbers that choose a scale. An interval of ± 2 se can end anywhere near 0, or below it."""
        skewed = ~np.isclose(self.value - self.low, self.high - self.value, atol=0)
        return np.concatenate([self.value, self.high, self.low[skewed & (self.low > 0)]])

    @property
    def errors(self) -> Floats | None:
        reach = np.maximum([self.value - self.low, self.high - self.value], 0)
        return np.where(np.isfinite(reach), reach, 0) if np.isfinite(reach).any() else None


def look(number: int) -> dict[str, Any]:
    """Of one of several series of points."""
    return {"color": COLOURS[number], "marker": MARKERS[number]}


def stroke(number: int) -> dict[str, Any]:
    """Of one of several lines."""
    return {"color": COLOURS[number], "linestyle": DASHES[number]}


def place(number: int, count: int) -> float:
    """How far aside one of several series goes, so that its error bars hide no other's."""
    return (number - (count - 1) / 2) * _POINTS_APART


def theory(ax: Axes, x: ArrayLike, y: ArrayLike, name: str = "Analytic", **style: Any) -> None:
    """Broad, so that it still shows under a simulation that agrees with it."""
    broad = {} if "linewidth" in style else {"linewidth": 3.4, "alpha": 0.6}
    style = {"color": ORANGE, "zorder": 1.5, "solid_capstyle": "butt", **broad, **style}
    ax.plot(x, y, label=literal(name), **style)


def line(ax: Axes, x: ArrayLike, y: Values, name: str = "", **style: Any) -> None:
    """With its band, if it has one."""
    style = {"color": BLUE, "linewidth": 1.1, "zorder": 2.5, **style}
    ax.plot(x, y.value, label=literal(name), **style)
    if y.errors is not None:
        ax.fill_between(x, y.low, y.high, color=style["color"], alpha=0.22, linewidth=0, zorder=1.2)


def points(ax: Axes, x: ArrayLike, y: Values, name: str = "", *, aside: float = 0, **style: Any) -> None:
    """With their error bars, if they have any. `aside` moves them right by so many printer's points."""
    style = {"color": BLUE, "marker": "o", "markersize": 3.2, "linestyle": "none", "linewidth": 0.9, **style}
    drawn: list[Artist] = [*ax.plot(x, y.value, label=literal(name), zorder=3, **style)]
    if y.errors is not None:
        bars = ax.errorbar(
            x, y.value, y.errors, fmt="none", ecolor=style["color"], elinewidth=0.8, zorder=2.8
        )
        drawn += bars.get_children()
    if aside:  # Only now, because Matplotlib leaves shifted marks out of the axes' limits.
        for mark in drawn:
            mark.set_transform(ax.transData + ScaledTranslation(aside / 72, 0, ax.figure.dpi_scale_trans))


def cloud(ax: Axes, x: ArrayLike, y: ArrayLike, name: str = "Observed", **style: Any) -> None:
    """Raw records, fainter as they grow in number."""
    many = np.size(y) > 200
    faint = {"markersize": 2 if many else 3.2, "alpha": 0.35 if many else 0.8, "markeredgewidth": 0}
    style = {"color": BLUE, "marker": "o", "linestyle": "none", "zorder": 1, **faint, **style}
    ax.plot(x, y, label=literal(name), rasterized=np.size(y) > _MOST_VECTOR_POINTS, **style)


def level(ax: Axes, y: float) -> None:
    ax.axhline(y, color=GREY, linewidth=0.6, linestyle=":", zorder=0.8)


def upright(ax: Axes, x: float) -> None:
    ax.axvline(x, color=GREY, linewidth=0.6, linestyle=":", zorder=0.8)

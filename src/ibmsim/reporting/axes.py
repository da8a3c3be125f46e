"""Scales, labels and legends."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from numpy.typing import ArrayLike

from ibmsim.reporting.style import GREY
from ibmsim.reporting.wording import literal, tick

_LEGEND_LETTERS = 52


class _Numbers(ticker.Formatter):
    """One notation along an axis, with no offset or factor in a corner."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return tick(x)

    def format_ticks(self, values: list[float]) -> list[str]:
        low, high = sorted(self.axis.get_view_interval()) if self.axis else (0, 0)
        linear = isinstance(self.axis, Axis) and self.axis.get_scale() == "linear"
        values = [0.0 if linear and abs(v) < 1e-9 * (high - low) else float(v) for v in values]
        sizes = [abs(v) for v in values if v and low <= v <= high] or [1.0]
        if max(sizes) >= 1e6 or (max if linear else min)(sizes) < 2e-4:
            return [tick(v, powers=True) for v in values]
        if not linear:
            return [tick(v) for v in values]
        places = max(len(f"{v:.10f}".rstrip("0").partition(".")[2]) for v in values or [0.0])
        return [f"{v:,.{places}f}".replace("-", "−") for v in values]


def label(ax: Axes, x: str, y: str = "") -> None:
    """Name the axes and add the legend. Call it last, when the limits are known."""
    rows = ax.yaxis_inverted()
    ax.set_xlabel(literal(x, 30 if rows else 44, 3))
    ax.set_ylabel(literal(y or ax.get_ylabel(), 24 if rows else 32, 3))
    for axis, most in ((ax.xaxis, 4 if rows else 5), (ax.yaxis, 6)):
        if isinstance(axis.get_major_locator(), dates.AutoDateLocator):
            axis.set_major_locator(dates.AutoDateLocator(minticks=2, maxticks=5))  # type: ignore[no-untyped-call]
            axis.set_major_formatter(dates.DateFormatter("%d %b\n%Y"))  # type: ignore[no-untyped-call]
        elif not isinstance(axis.get_major_locator(), ticker.FixedLocator):
            number_ticks(axis, most)
    _legend(ax)


def number_ticks(axis: Axis, most: int) -> None:
    low, high = sorted(axis.get_view_interval())
    formatter = _Numbers()
    axis.set_major_formatter(formatter)
    axis.set_minor_formatter(ticker.NullFormatter())
    if axis.get_scale() == "symlog":
        return
    if axis.get_scale() == "log" and high > 6 * low:
        decades = math.log10(high / low)
        steps = (1, 2, 5) if decades < most / 3.5 else (1, 3) if decades < most / 2 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=most + 1 if steps == (1,) else 20))
        return
    locator = ticker.MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=3)
    if (
        isinstance(axis, XAxis)
        and max(map(len, formatter.format_ticks(list(locator.tick_values(low, high))))) > 6
    ):
        locator = ticker.MaxNLocator(3, steps=[1, 2, 3, 4, 5, 10], min_n_ticks=2)
    axis.set_major_locator(locator)


def _legend(ax: Axes) -> None:
    """Above the axes, where it can hide no data."""
    handles, labels = ax.get_legend_handles_labels()
    if not labels:
        return
    widths = [max(map(len, text.split("\n"))) + 6 for text in labels]
    columns = max(
        count
        for count in range(1, len(labels) + 1)
        if count == 1 or sum(column.max() for column in np.array_split(widths, count)) <= _LEGEND_LETTERS
    )
    columns = math.ceil(len(labels) / math.ceil(len(labels) / columns))
    ax.legend(
        handles,
        labels,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        borderpad=0,
        borderaxespad=0.5,
        handlelength=1.7,
        handletextpad=0.5,
        columnspacing=1.2,
        labelspacing=0.3,
    )


def name_rows(ax: Axes, names: Sequence[object], at: ArrayLike | None = None) -> None:
    ax.set_yticks(np.arange(len(names)) if at is None else at, [literal(name, 24) for name in names])
    ax.tick_params(axis="y", length=0)


def spans_decades(*values: ArrayLike, ratio: float = 30) -> bool:
    """Whether a log scale would show all these numbers, and show them better."""
    numbers = np.concatenate([np.ravel(np.asarray(each, float)) for each in values])
    numbers = numbers[np.isfinite(numbers)]
    return bool(len(numbers) and numbers.min() > 0 and numbers.max() > ratio * numbers.min())


def from_zero(ax: Axes) -> None:
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.04 * ax.dataLim.y1) if ax.dataLim.y1 > 0 else 1)


def say(ax: Axes, text: str) -> None:
    """Why there is nothing, or less than usual, to see."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
    ax.text(0.5, 0.55, literal(text, 26, 4), transform=ax.transAxes, ha="center", color=GREY, bbox=box)

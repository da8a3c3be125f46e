"""Values by name: a row for each, or a grid of two sets of names."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Floats
from ibmsim.reporting.axes import name_rows, number_ticks, spans_decades
from ibmsim.reporting.marks import Values, look
from ibmsim.reporting.style import BLUE, GREY, ORANGE, PALE
from ibmsim.reporting.wording import literal

MOST_ROWS = 24
_MOST_COLUMNS_NAMED = 14
_LETTERS_ACROSS = 24


def dots(
    ax: Axes,
    names: Sequence[object],
    series: Mapping[str, Values],
    analytic: Mapping[str, ArrayLike] | None = None,
    *,
    stems: bool = False,
    lacking: str = "undefined",
) -> str:
    """A row for each name, and a mark in it for each series, over that series' analytic value.

    Of too many rows, those with the largest values are kept. Returns a sentence that then says so.
    """
    analytic, kept = analytic or {}, np.arange(len(names))
    if cut := len(names) > MOST_ROWS:
        sizes = np.nan_to_num(np.abs(next(iter(series.values())).value), nan=-1)
        kept = np.argsort(-sizes, kind="stable")[:MOST_ROWS]
        ax.set_ylabel(f"The largest {MOST_ROWS} of {len(names):,}")
    rows, empty, named = np.arange(len(kept)), np.ones(len(kept), bool), False
    for number, (name, values) in enumerate(series.items()):
        y = rows + (number - (len(series) - 1) / 2) * min(0.3, 0.7 / len(series))
        shown = values.at(kept)
        style = look(number + (number > 0 and bool(analytic)))  # Orange is then taken.
        expected = np.asarray(analytic[name], float)[kept] if name in analytic else shown.value * np.nan
        if np.isfinite(expected).any():
            tag, named = "" if named else "Analytic", True
            ax.plot(expected, y, "|", color=ORANGE, markersize=9, markeredgewidth=2, label=tag)
        if stems:
            ax.hlines(y, 0, shown.value, color=style["color"], alpha=0.3, linewidth=3 / len(series))
        if shown.errors is not None:
            ax.errorbar(shown.value, y, xerr=shown.errors, fmt="none", ecolor=style["color"], elinewidth=0.9)
        if np.isfinite(shown.value).any():
            ax.plot(shown.value, y, linestyle="none", markersize=3.6, label=literal(name), zorder=3, **style)
        empty &= ~np.isfinite(shown.value) & ~np.isfinite(expected)
    for row in rows[empty]:
        place = ax.get_yaxis_transform()
        ax.text(0.03, row, lacking, transform=place, va="center", color=GREY, fontsize="small")
    name_rows(ax, [names[row] for row in kept.tolist()])
    ax.set_ylim(len(kept) - 0.4, -0.6)
    ax.set_xmargin(0.08)
    ax.grid(axis="y", color=PALE, linewidth=0.4)
    ax.set_axisbelow(True)
    return f" Only the {MOST_ROWS} largest of {len(names):,} are shown." * cut


def grid(ax: Axes, cells: Floats, rows: Sequence[object], columns: Sequence[object], unit: str) -> None:
    """White is 0, and grey is undefined. Of too many names, some are written, evenly spaced."""
    largest = float(np.nanmax(np.abs(cells), initial=0)) or 1.0
    shades = colors.LinearSegmentedColormap.from_list("", ["white", BLUE, "#00243A"])
    norm, tail = colors.Normalize(0, largest), False
    if (cells < 0).any():
        shades = colors.LinearSegmentedColormap.from_list("", ["#8A5A00", ORANGE, "white", "#56B4E9", BLUE])
        norm = colors.Normalize(-largest, largest)
    elif spans_decades(positive := cells[cells > 0], ratio=1000):
        norm, tail = (
            colors.LogNorm(max(positive.min() / 2, largest / 1e4), largest),
            positive.min() < largest / 1e4,
        )
    cells = np.where(cells == 0, max(norm.vmin or 0, 0), cells)  # A log scale would take 0 for undefined.
    image = ax.imshow(
        cells, shades.with_extremes(bad="#AAAAAA"), norm, aspect="auto", interpolation="nearest"
    )
    bar = ax.figure.colorbar(
        image, ax=ax, location="top", aspect=25, pad=0.02, extend="min" if tail else "neither"
    )
    bar.set_label(literal(unit, 30))
    bar.ax.tick_params(labelsize=ax.get_xticklabels()[0].get_fontsize(), length=2, width=0.5)
    number_ticks(bar.ax.xaxis, 4)
    down = np.arange(0, len(rows), 1 if len(rows) <= MOST_ROWS else -(-len(rows) // _MOST_COLUMNS_NAMED))
    across = np.arange(0, len(columns), -(-len(columns) // _MOST_COLUMNS_NAMED))
    name_rows(ax, [rows[row] for row in down.tolist()], down)
    lines = 2 if len(across) <= _MOST_COLUMNS_NAMED / 2 else 1
    names = [literal(columns[column], 22, lines) for column in across.tolist()]
    level = len(names) * (max(map(len, names)) + 1) <= _LETTERS_ACROSS
    ax.set_xticks(across, names, rotation=0 if level else 90)
    ax.tick_params(axis="x", length=0)
    ax.spines[:].set(visible=True, color=GREY)

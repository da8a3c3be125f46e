"""The one look of all figures, and the sheet that they are drawn on."""

import io
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette. Series differ in their markers or dashes too, for print in grey.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
BLUE, ORANGE, GREEN, RED = COLOURS[:4]
INK, GREY, PALE = "#222222", "#777777", "#DDDDDD"
MARKERS = ("o", "s", "^", "D", "v", "P")
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (6, 1.5)), (0, (4, 1, 1, 1, 1, 1)))
MOST_SERIES = len(COLOURS)

WIDTH_INCHES = 85 / 25.4
_SMALL_POINTS = 7
_SAVING: dict[Any, Any] = {
    "savefig.dpi": 300,
    "savefig.bbox": None,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "svg.fonttype": "none",
    "svg.hashsalt": "ibmsim",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
}
DRAWING: dict[Any, Any] = _SAVING | {
    "font.family": "sans-serif",
    "font.size": 8,
    "text.usetex": False,
    "text.parse_math": True,
    "axes.labelsize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": _SMALL_POINTS,
    "legend.title_fontsize": _SMALL_POINTS,
    "xtick.labelsize": _SMALL_POINTS,
    "ytick.labelsize": _SMALL_POINTS,
}


class Sheet(Figure):
    """A figure one journal column wide. It needs no pyplot, even in a notebook."""

    def __init__(self) -> None:
        super().__init__(figsize=(WIDTH_INCHES, 2.5), dpi=150, layout="constrained")

    def add_panel(self) -> Axes:
        ax = self.add_subplot()
        # Ticks are made when the figure is shown, and by then the style has gone.
        ax.tick_params(labelsize=_SMALL_POINTS, length=2.5, width=0.6, pad=2)
        ax.tick_params(which="minor", length=1.3, width=0.4)
        return ax

    def fit(self, ax: Axes) -> None:
        """Grow to hold the named rows, their label, the upright names of columns, and the legend."""
        rows, columns = ([t.get_text() for t in axis.get_ticklabels()] for axis in (ax.yaxis, ax.xaxis))
        height = 2.4
        if ax.yaxis_inverted():
            pitch = 0.07 + 0.11 * max((row.count("\n") + 1 for row in rows), default=1)
            pitch = max(pitch, 0.07 * len(ax.get_legend_handles_labels()[0]))
            height = max(0.75 + pitch * len(rows), 2.4 if ax.images else 1.4)
            height = max(height, 0.6 + ax.yaxis.label.get_window_extent().height / self.dpi)
        if ax.images:
            height += 0.2 + 0.055 * max((len(line) for c in columns for line in c.split("\n")), default=0)
        if legend := ax.get_legend():
            height += legend.get_window_extent().height / self.dpi
        self.set_figheight(height + 0.13 * ax.get_xlabel().count("\n"))

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with matplotlib.rc_context(_SAVING):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=self.dpi)
        return image.getvalue()

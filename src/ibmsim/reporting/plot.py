"""`ibmsim.plot`: a figure of any result."""

import warnings

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibmsim.errors import InputError
from ibmsim.reporting.catalogue import choose
from ibmsim.reporting.style import DRAWING, Sheet
from ibmsim.reporting.subject import Draw, Source, Subject


def plot(source: Source, figure: str | None = None, *, ax: Axes | None = None) -> Figure:
    """Draw a Result, a Run or a stored file: its main figure, or the `figure` that is named.

    The figure is 85 mm wide. With `ax`, it is drawn there instead, in the fonts of your own style.
    """
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax: is a {type(ax).__name__}. Give one Matplotlib Axes, such as axes[0].")
    subject = Subject(source)
    draw = next(iter(choose(subject, figure).values()))
    if ax is None:
        return on_sheet(subject, draw)[0]
    with np.errstate(all="ignore"):
        draw(subject, ax)
    return ax.figure.figure


def on_sheet(subject: Subject, draw: Draw) -> tuple[Sheet, str]:
    """The figure, and its caption."""
    with matplotlib.style.context(["default", DRAWING]), np.errstate(all="ignore"):
        sheet = Sheet()
        caption = draw(subject, ax := sheet.add_panel())
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # It is said when the figure is shown or saved.
            sheet.fit(ax)
    return sheet, caption

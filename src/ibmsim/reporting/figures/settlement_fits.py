"""A settlement fit: supply, abundance, ages and larval durations."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmsim.reporting import marks
from ibmsim.reporting.axes import from_zero, label
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import BLUE, GREY, INK
from ibmsim.reporting.subject import Offers, Subject


def offer(subject: Subject) -> Offers:
    for name, table, draw in (
        ("abundance", "abundance", _abundance),
        ("age_structure", "ages", _ages),
        ("supply", "supply", _supply),
        ("durations", "durations", _durations),
        ("residuals", "residuals", _residuals),
    ):
        if table in subject.tables:
            yield name, draw


def _against_models(ax: Axes, table: pd.DataFrame, x: str) -> str:
    observed = Values.of(table, "observed", "se").within(0)
    marks.points(ax, table[x], observed, "Observed")
    marks.theory(
        ax, table[x], table["fitted"], "Coupled" if "fitted_single" in table else "Fitted", linewidth=1.6
    )
    if "fitted_single" in table:
        marks.theory(ax, table[x], table["fitted_single"], "Single", color=GREY, linewidth=1, linestyle="--")
    from_zero(ax)
    return " Bars are 95% intervals of the counts." * (observed.errors is not None)


def _abundance(subject: Subject, ax: Axes) -> str:
    note = _against_models(ax, subject.tables["abundance"], "date")
    label(ax, "Date", "Abundance (juveniles)")
    return (
        f"Observed abundance, and that which the coupled and the single model predict from the supply.{note}"
    )


def _ages(subject: Subject, ax: Axes) -> str:
    _against_models(ax, subject.tables["ages"], "settlement_date")
    label(ax, "Date of settlement", "Aged juveniles (number)")
    return "The age structure from otoliths, and that which the coupled and the single model predict."


def _supply(subject: Subject, ax: Axes) -> str:
    note = _against_models(ax, subject.tables["supply"], "date")
    label(ax, "Date", "Supply (arrivals per night)")
    return f"The supply that the nets gave, and the supply in the fit.{note}"


def _durations(subject: Subject, ax: Axes) -> str:
    table = subject.tables["durations"].sort_values("larval_days")
    days = np.append(table["larval_days"].iloc[0], table["larval_days"])
    for column, colour, dashes in zip(table.columns[1:], (BLUE, INK), ("-", "--"), strict=False):
        shares = np.append(0, table[column].cumsum() / table[column].sum())
        name = f"{column.capitalize()} ({table[column].sum():,.0f})"
        ax.step(days, shares, where="post", color=colour, linestyle=dashes, linewidth=1.1, label=name)
    label(ax, "Larval duration (days)", "Cumulative share of fish")
    return "The larval durations of netted arrivals and of survivors. A shift between them is selection."


def _residuals(subject: Subject, ax: Axes) -> str:
    table = subject.tables["residuals"]
    marks.cloud(ax, table["arrivals"], table["residual"], "")
    marks.level(ax, 0)
    label(ax, "Arrivals on that date (fish)", "Observed − fitted (fish)")
    return "The coupled model's residuals. A trend would be density dependence that it misses."

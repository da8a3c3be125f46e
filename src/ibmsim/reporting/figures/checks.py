"""Simulation held against theory, and both against published values."""

import re
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmsim.reporting import marks
from ibmsim.reporting.axes import label, spans_decades
from ibmsim.reporting.categories import MOST_ROWS, dots
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import ORANGE, RED
from ibmsim.reporting.subject import Offers, Subject


def offer(subject: Subject) -> Offers:
    tables = subject.tables
    if "checks" in tables:
        yield "checks", _checks
    if "textbook" in tables and tables["textbook"]["bias_percent"].fillna(0).any():
        yield "textbook", _textbook
    if "figures" in tables:
        for study, rows in tables["figures"].groupby("study", sort=False):
            computed = rows.dropna(how="all", subset=["analytic", "simulated"])
            # A study whose data are not bundled can only be held against theory.
            for against, kept in (("published", computed), ("analytic", computed.dropna(subset="simulated"))):
                if len(compared := kept[kept[against].fillna(0) != 0]):
                    yield re.sub(r"\W+", "_", str(study)), partial(_ratios, compared, against)
                    break


def _checks(subject: Subject, ax: Axes) -> str:
    table = subject.tables["checks"].reset_index(drop=True)
    names = [check.partition(",")[0].replace("_", " ") for check in table["check"]]
    dots(ax, names, {"": Values.of(table, "z")}, lacking="not checked")
    if len(made := table[table["z"].notna()]):
        ax.barh(made.index, 2 * made["limit"], 1, -made["limit"], color="#E6F0F6", zorder=0, label="Allowed")
    reach = np.fmax(1.15 * table[["z", "limit"]].abs().replace(np.inf, np.nan).max().max(), 5)
    ax.set_xlim(-reach, reach)
    if len(failed := made[made["z"].abs() > made["limit"]]):
        ax.plot(
            failed["z"].clip(-0.95 * reach, 0.95 * reach),
            failed.index,
            "X",
            color=RED,
            markersize=6,
            zorder=4,
            label="Beyond the limit",
        )
    marks.upright(ax, 0)
    label(ax, "Simulated − exact (standard errors)")
    return "Each check's distance from the exact expectation. A check of a whole table shows its worst row."


def _textbook(subject: Subject, ax: Axes) -> str:
    table = subject.tables["textbook"]
    dots(ax, list(table["metric"].str.replace("_", " ")), {"": Values.of(table, "bias_percent")}, stems=True)
    marks.upright(ax, 0)
    label(ax, "Bias of the textbook estimate (%)")
    return "How far the average fish's estimates lie from this scenario's, with any 95% intervals."


def _ratios(rows: pd.DataFrame, against: str, subject: Subject, ax: Axes) -> str:
    note, rows = f" The first {MOST_ROWS} are shown." * (len(rows) > MOST_ROWS), rows[:MOST_ROWS]
    simulated, analytic = (
        Values(*(each / rows[against].to_numpy(float) for each in Values.of(rows, column)))
        for column in ("simulated", "analytic")
    )
    dots(ax, list(rows["figure"]), {"Simulated": simulated}, {"Simulated": analytic.value})
    ax.hlines(np.arange(len(rows)), analytic.low, analytic.high, color=ORANGE, linewidth=2.4, alpha=0.5)
    if spans_decades(*simulated, *analytic, ratio=5):
        ax.set_xscale("log")
    marks.upright(ax, 1)
    label(ax, f"Ratio to the {against} value")
    lacking = "No published value can be computed here. " * (against == "analytic")
    return f"{lacking}Computed values over the {against} ones. Lines are 95% Monte Carlo intervals.{note}"

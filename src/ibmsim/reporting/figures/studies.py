"""How well a survey's estimates do: coverage, bias and error."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmsim.metrics.estimate import wilson
from ibmsim.reporting import marks
from ibmsim.reporting.axes import label
from ibmsim.reporting.categories import dots
from ibmsim.reporting.marks import Values
from ibmsim.reporting.subject import Offers, Subject
from ibmsim.reporting.wording import measure, setting

_MOST_REPEATS = 100
_MEASURES = {"bias": "Bias", "rmse": "Root mean square error", "width": "Mean interval width"}


def offer(subject: Subject) -> Offers:
    if "performance" in subject.tables:
        yield "coverage", _coverage
        yield from ((name, partial(_performance, name)) for name in _MEASURES)
        yield "intervals", _intervals


def _main(subject: Subject) -> tuple[str, pd.DataFrame, list[str]]:
    """The main quantity, its rows, and the design of each."""
    table = subject.tables["performance"]
    metric = subject.tables["estimates"]["metric"].iloc[0]
    rows = table[table["metric"] == metric]
    labels = [name for name in table.columns[: table.columns.get_loc("metric")] if rows[name].nunique() > 1]
    labels = labels or ["method"]
    return metric, rows, [setting(labels, row) for row in rows[labels].astype(object).to_numpy().tolist()]


def _coverage(subject: Subject, ax: Axes) -> str:
    metric, rows, designs = _main(subject)
    share = rows["coverage"].to_numpy(float)
    low, high = wilson(share, rows["fits"].to_numpy(float))
    note = dots(ax, designs, {"": Values(100 * share, 100 * low, 100 * high)})
    marks.upright(ax, 95)
    ax.set_xlim(min(ax.get_xlim()[0], 80), 101.5)
    label(ax, "Coverage (% of intervals that hold the truth)")
    return f"Coverage of the 95% intervals for {metric}, with its own 95% interval. It should be 95%.{note}"


def _performance(column: str, subject: Subject, ax: Axes) -> str:
    metric, rows, designs = _main(subject)
    note = dots(ax, designs, {"": Values.of(rows, column, f"{column}_mcse")})
    ax.update_datalim([[0, 0]])
    ax.autoscale_view(scaley=False)
    marks.upright(ax, 0)
    unit = measure(metric, subject.scenario)
    label(ax, f"{_MEASURES[column]}: {unit[0].lower()}{unit[1:]}")
    return f"{_MEASURES[column]} of {metric}, with 95% Monte Carlo intervals.{note}"


def _intervals(subject: Subject, ax: Axes) -> str:
    metric, _, designs = _main(subject)
    fits = subject.tables["estimates"]
    fits = fits[fits["metric"] == metric].groupby("repeat").head(1)[:_MOST_REPEATS].sort_values("value")
    rank, values = np.arange(1, len(fits) + 1), Values.of(fits, "value")
    missed = ((fits["truth"] < fits["low"]) | (fits["truth"] > fits["high"])).to_numpy()
    ax.plot(rank, fits["truth"], "_", color=marks.look(1)["color"], markeredgewidth=1.6, label="Truth")
    for rows, name, number in ((~missed, "Estimate", 0), (missed, "Interval misses", 3)):
        if rows.any():
            marks.points(ax, rank[rows], values.at(rows), name, markersize=2.4, **marks.look(number))
    label(ax, "Survey, in order of its estimate", measure(metric, subject.scenario))
    return f"The estimates and 95% intervals of the first {len(fits)} surveys, for {designs[0]}."

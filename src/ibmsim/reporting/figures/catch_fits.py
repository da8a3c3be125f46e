"""Fits to falling numbers: cohort decay, catch curves and cohort tables."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmsim.biology.beverton_holt import survival
from ibmsim.metrics.estimate import wilson
from ibmsim.reporting import marks
from ibmsim.reporting.axes import from_zero, label, spans_decades
from ibmsim.reporting.categories import dots
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import COLOURS, GREY, MOST_SERIES, ORANGE
from ibmsim.reporting.subject import Offers, Subject

_LINES = {"fitted_chapman_robson": ("Chapman-Robson", "-"), "fitted_regression": ("Regression", "--")}
_HAZARDS = {"z_chapman_robson": "Chapman-Robson", "z_regression": "Regression", "hazard_per_month": ""}


def offer(subject: Subject) -> Offers:
    tables = subject.tables
    if subject.kind == "fit decay":
        yield "decay", _decay
    elif subject.kind == "fit catch-curve":
        yield "catch_curve", _catch_curve
    else:
        yield "cohort", _cohort
        if "mean_length" in tables["cohort"]:
            yield "growth", _growth
    if "estimates" in tables:
        yield "estimates", _estimates


def _groups(subject: Subject, name: str) -> tuple[list[tuple[str, pd.DataFrame]], str]:
    """The first few groups' rows, with no name if the table is one group; and what a caption must add."""
    table = subject.tables[name]
    if not subject.options.get("by"):
        return [("", table)], ""
    groups = [(str(group), rows) for group, rows in table.groupby(table.columns[0], sort=False)]
    note = f" The first {MOST_SERIES} of {len(groups):,} groups are shown." * (len(groups) > MOST_SERIES)
    return groups[:MOST_SERIES], note


def _fit(ax: Axes, x: pd.Series, y: pd.Series, group: str, number: int, name: str, dashes: str = "-") -> None:
    colour = COLOURS[number] if group else ORANGE if dashes == "-" else GREY
    marks.theory(
        ax, x, y, "" if group else name, color=colour, linewidth=1 if group else 1.4, linestyle=dashes
    )


def _key(subject: Subject, ax: Axes, *lines: tuple[str, str]) -> None:
    """A group's lines take its colour, so after the groups the legend shows the kinds of line in grey."""
    for name, dashes in lines * bool(subject.options.get("by")):
        ax.plot([], [], color=GREY, linewidth=1, linestyle=dashes, label=name)


def _decay(subject: Subject, ax: Axes) -> str:
    groups, note = _groups(subject, "cohorts")
    counted, table = subject.options["method"] == "likelihood", subject.tables["cohorts"]
    barred = counted and len(table) <= 60
    note += marks.SET_APART * (barred and len(groups) > 1)
    for number, (group, rows) in enumerate(groups):
        aside = marks.place(number, len(groups)) * barred
        density, share = (
            rows["initial"] / rows.get("area", 1),
            (rows["final"] / rows["initial"]).to_numpy(float),
        )
        observed = Values.exact(share)
        if barred:
            observed = Values(share, *wilson(share, rows["initial"].to_numpy(float)))
        marks.points(ax, density, observed, group or "Observed", aside=aside, **marks.look(number))
        if rows["days"].nunique() > 1:
            colour = COLOURS[number] if group else ORANGE
            fitted = Values.exact(rows["fitted"] / rows["initial"])
            marks.points(
                ax,
                density,
                fitted,
                "" if group else "Fitted",
                aside=aside,
                color=colour,
                marker="_",
                markersize=7,
            )
            continue
        rates = (
            subject.tables["estimates"].iloc[number]
            if group
            else subject.result.metrics_table().set_index("metric")["value"]
        )
        along = pd.Series(np.geomspace(density.min(), density.max(), 100))
        _fit(
            ax,
            along,
            survival(along, rates["alpha"], rates["beta"], rows["days"].iloc[0]),
            group,
            number,
            "Fitted",
        )
    _key(subject, ax, ("Fitted", "-"))
    if spans_decades(table["initial"] / table.get("area", 1), ratio=100):
        ax.set_xscale("log")
    from_zero(ax)
    days = f"{table['days'].iloc[0]:g} days" if table["days"].nunique() == 1 else "its interval"
    unit = "fish per unit of area" if "area" in table else "fish"
    label(ax, f"Initial density ({unit})", f"Survival (share over {days})")
    return f"Each cohort's survival, and the fitted hazard α + βN. Any bars are binomial 95% intervals.{note}"


def _age_unit(subject: Subject) -> str:
    found = re.search(r" per (\w+) by (?:regression|Chapman)", " ".join(subject.result.findings))
    return found[1] if found else ""


def _catch_curve(subject: Subject, ax: Axes) -> str:
    groups, note = _groups(subject, "catches")
    for number, (group, rows) in enumerate(groups):
        caught, look = rows[rows["catch"] > 0], marks.look(number)
        used, spare = caught[caught["used"]], caught[~caught["used"]]
        marks.points(ax, used["age"], Values.of(used, "catch"), group or "Used", **look)
        if len(spare):
            name = "" if group else "Not used"
            marks.points(ax, spare["age"], Values.of(spare, "catch"), name, markerfacecolor="white", **look)
        for column, (name, dashes) in _LINES.items():
            if len(line := rows.dropna(subset=column)):
                _fit(ax, line["age"], line[column], group, number, name, dashes)
    _key(subject, ax, *_LINES.values())
    ax.set_yscale("log")
    unit = _age_unit(subject)
    label(ax, f"Age ({unit}s)" if unit else "Age (table's unit)", "Catch (fish)")
    return (
        f"Catch by age, and the fitted declines. Open points were not used, and zeros cannot be shown.{note}"
    )


def _cohort(subject: Subject, ax: Axes) -> str:
    groups, note = _groups(subject, "cohort")
    for number, (group, rows) in enumerate(groups):
        effort, months = rows.get("effort", 1), rows["months_from_peak"]
        marks.points(
            ax, months, Values.exact(rows["catch"] / effort), group or "Observed", **marks.look(number)
        )
        if rows["fitted"].notna().any():
            _fit(ax, months, rows["fitted"] / effort, group, number, "Constant hazard")
    _key(subject, ax, ("Constant hazard", "-"))
    unit = "fish per unit of effort" if "effort" in subject.tables["cohort"] else "fish"
    label(ax, "Time since the peak catch (months)", f"Catch ({unit})")
    return f"The cohort's monthly catch, and the constant hazard fitted from its peak.{note}"


def _growth(subject: Subject, ax: Axes) -> str:
    groups, note = _groups(subject, "cohort")
    for number, (group, rows) in enumerate(groups):
        lengths = Values.of(rows, "mean_length")
        marks.points(ax, rows["months_from_peak"], lengths, group, linestyle="-", **marks.look(number))
    ends = [length for key in ("start_length", "end_length") if (length := subject.options.get(key))]
    for length in ends:
        marks.level(ax, length)
    label(ax, "Time since the peak catch (months)", "Mean length (table's unit)")
    return f"The cohort's mean length.{' Dotted lines bound the stage.' * bool(ends)}{note}"


def _estimates(subject: Subject, ax: Axes) -> str:
    table = subject.tables["estimates"]
    names = table.iloc[:, 0]
    if subject.kind == "fit decay":
        series, unit = {"": Values.of(table, "beta")}, "β (per day per unit of density)"
        marks.upright(ax, 0)
    else:
        intervals = subject.tables["intervals"]
        series = {
            _HAZARDS[metric]: Values.of(rows.set_index(rows.columns[0]).reindex(names), "value")
            for metric, rows in intervals[intervals["metric"].isin(_HAZARDS)].groupby("metric")
        }
        step = "month" if "cohort" in subject.tables else _age_unit(subject) or "unit of age"
        unit = f"Mortality (per {step})"
    note = dots(ax, list(names), series)
    label(ax, unit)
    return f"Each group's estimate, with its 95% interval.{note}"

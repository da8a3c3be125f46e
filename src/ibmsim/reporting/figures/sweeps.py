"""A metric against what was varied: sweeps and thresholds."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.experiments.layout import leading
from ibmsim.reporting import marks
from ibmsim.reporting.axes import label, say, spans_decades
from ibmsim.reporting.categories import dots, grid
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import INK, MOST_SERIES
from ibmsim.reporting.subject import Offers, Subject
from ibmsim.reporting.wording import REPLACED_AT_ONE, measure, setting, varied
from ibmsim.results import format_number
from ibmsim.scenario.loading import load
from ibmsim.theory.expectation import expectation

_MOST_POINTS_WORKED_OUT = 30
_MOST_MARKERS = 40


def offer(subject: Subject) -> Offers:
    points = subject.tables.get("points", ())
    if subject.kind == "threshold":
        yield "threshold", _threshold
    elif len(points) > 1:
        found = _split(subject)[1]
        names = [n for n in found if n != "failure" and not n.endswith(("_se", "_low", "_high"))]
        overview = subject.tables.get("overview", pd.DataFrame())
        printed = [*overview.get("metric", ()), *overview]
        for name in dict.fromkeys([*(n for n in printed if n in names), *leading(names)]):
            if found[name].nunique() > (name not in printed):
                yield name, partial(_sweep, name)


def _split(subject: Subject) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The points' settings, and what was found at them."""
    points, cases = subject.tables["points"], subject.options.get("cases") or [{}]
    count = 1 + len(cases[0]) + len(subject.options["vary"])
    settings = points.iloc[:, 1:count].set_axis([*cases[0], *subject.options["vary"]], axis=1)
    years = [name for name in cases[0] if name.casefold() == "year"]
    settings = settings.astype(dict.fromkeys(years, str))  # A year needs no "year =" before it.
    return settings, points.iloc[:, count:]


def _expected(subject: Subject, metric: str) -> Floats:
    """Exact expectations under a few simulated points, and otherwise NaN."""
    options, (settings, _) = subject.options, _split(subject)
    if (
        options.get("analytic")
        or options.get("draws")
        or options.get("cases")
        or len(settings) > _MOST_POINTS_WORKED_OUT
    ):
        return np.full(len(settings), np.nan)
    if "points" not in subject.worked_out:
        values = (
            settings.to_numpy()
            if subject.kind == "threshold"
            else itertools.product(*options["vary"].values())
        )
        subject.worked_out["points"] = [
            _at(subject, dict(zip(settings, each, strict=True))) for each in values
        ]
    return np.array([point.get(metric, np.nan) for point in subject.worked_out["points"]])


def _at(subject: Subject, overrides: dict[str, object]) -> dict[str, float]:
    try:
        return expectation(load(subject.scenario, overrides=overrides)).metrics
    except InputError:  # A Python function or a file was varied, and only its name was kept.
        return {}


def _sweep(metric: str, subject: Subject, ax: Axes) -> str:
    settings, found = _split(subject)
    values, expected = Values.of(found, metric).within(0), _expected(subject, metric)
    unit, simulated = measure(metric, subject.scenario), not subject.options.get("analytic")
    changed = [name for name in subject.options["vary"] if settings[name].nunique(dropna=False) > 1]
    numeric = [name for name in changed if settings[name].dtype.kind in "if"]
    x = max(numeric, key=lambda name: settings[name].nunique(), default=None)
    groups = _names(settings.drop(columns=x) if x else settings)
    caption = f"{unit} at each point."
    if subject.options.get("draws"):
        caption += " Points are medians of the draws, and bars hold 95% of the draws."
    elif simulated:
        caption += " Bars are 95% intervals."
        caption += " Points share their luck, so differences are surer than they look." * (
            "seed" not in settings
        )
    if x is None:
        name = "Simulated" * simulated
        caption += dots(ax, list(groups), {name: values}, {name: expected})
        if spans_decades(values.extent):
            ax.set_xscale("log")
        if metric in REPLACED_AT_ONE and ax.get_xlim()[0] < 1 < ax.get_xlim()[1]:
            marks.upright(ax, 1)
        label(ax, unit, ax.get_ylabel() or ", ".join(changed))
    elif groups.nunique() > MOST_SERIES:
        cells = (
            pd.Series(values.value).groupby([groups, settings[x]]).mean().unstack().reindex(groups.unique())
        )
        grid(ax, cells.to_numpy(float), list(cells.index), [f"{v:.4g}" for v in cells.columns], unit)
        label(ax, varied(x, subject.scenario))
        caption = f"{unit} at each point. Any errors are in the table `points`."
    else:
        _curves(ax, settings[x].to_numpy(float), groups, values, expected, simulated=simulated)
        if metric in REPLACED_AT_ONE and ax.get_ylim()[0] < 1 < ax.get_ylim()[1]:
            marks.level(ax, 1)
        label(ax, varied(x, subject.scenario), unit)
        apart = (
            values.errors is not None
            and groups.nunique() > 1
            and (groups.value_counts() <= _MOST_MARKERS).any()
        )
        caption += marks.SET_APART * bool(apart)
    if lacking := int(np.isnan(values.value).sum()):
        caption += f" It is undefined at {lacking:,} of the {len(found):,} points."
    return caption + " Pale lines are the exact expectations." * bool(
        x and 1 < groups.nunique() <= MOST_SERIES and np.isfinite(expected).any()
    )


def _names(settings: pd.DataFrame) -> pd.Series:
    """By as few columns as tell the rows apart."""
    kept: list[str] = []
    for name in settings:
        if len(settings[[*kept, name]].drop_duplicates()) > (
            len(settings[kept].drop_duplicates()) if kept else 1
        ):
            kept.append(name)
    return pd.Series([setting(kept, row) for row in settings[kept].astype(object).to_numpy().tolist()])


def _curves(
    ax: Axes, x: Floats, groups: pd.Series, values: Values, expected: Floats, *, simulated: bool
) -> None:
    alone = groups.nunique() == 1
    for number, group in enumerate(groups.unique()):
        rows = np.flatnonzero(groups == group)
        rows, look = rows[np.argsort(x[rows], kind="stable")], marks.look(number)
        if exact := bool(np.isfinite(expected[rows]).any()):
            pale = {} if alone else {"color": look["color"], "alpha": 0.3}
            marks.theory(ax, x[rows], expected[rows], "Analytic" * alone, **pale)
        name = "Simulated" * simulated if alone else group
        if len(rows) > _MOST_MARKERS:
            marks.line(ax, x[rows], values.at(rows), name, **marks.stroke(number))
        else:
            aside = marks.place(number, groups.nunique()) * (values.errors is not None)
            look["linestyle"] = "none" if exact else "-"
            marks.points(ax, x[rows], values.at(rows), name, aside=aside, **look)
    steps = np.diff(np.unique(x))
    if spans_decades(x) and steps[-1] > 5 * steps[0]:
        ax.set_xscale("log")
    if spans_decades(values.extent, ratio=100):
        ax.set_yscale("log")


def _threshold(subject: Subject, ax: Axes) -> str:
    (settings, found), metric = _split(subject), subject.options["metric"]
    name, crossing = settings.columns[0], subject.metrics["threshold"]
    target, simulated = subject.options["target"], not subject.options["analytic"]
    x = settings[name].to_numpy(float)
    if metric in found:
        groups, values = pd.Series("", found.index), Values.of(found, metric).within(0)
        _curves(ax, x, groups, values, _expected(subject, metric), simulated=simulated)
    else:
        say(ax, f"No point has a value for {metric}")
    marks.level(ax, target)
    caption = f"{metric} against {name}. The dotted line is the target, {format_number(target)}."
    if crossing.value is None:
        caption += " It was not crossed."
    else:
        ax.axvline(
            crossing.value, color=INK, linewidth=0.8, label=f"Threshold {format_number(crossing.value, 3)}"
        )
    if crossing.low is not None and crossing.high is not None:
        ax.axvspan(crossing.low, crossing.high, color=INK, alpha=0.1, linewidth=0)
    label(ax, varied(name, subject.scenario), measure(metric, subject.scenario))
    return caption + " Bars and the shading are 95% intervals." * simulated

"""Fits against length: the data, and the fitted curve with its band."""

import re
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit

from ibmsim.biology.arrays import Floats
from ibmsim.fitting.tagging.increments import Curve
from ibmsim.metrics.estimate import wilson
from ibmsim.reporting import marks
from ibmsim.reporting.axes import label
from ibmsim.reporting.fitted_curve import fitted_curve, polynomial
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import INK, ORANGE
from ibmsim.reporting.subject import Offers, Subject

_BAND = "The band is the curve's 95% interval."


def offer(subject: Subject) -> Offers:
    kind, table = subject.kind.removeprefix("fit ").replace("-", "_"), subject.tables["fitted"]
    figures = (_growth, _survival, _maturity, _nesting, _fecundity, _larval_mortality)
    yield kind, {draw.__name__: draw for draw in figures}[f"_{kind}"]
    if "row" in table and table["fitted"].notna().any():
        yield "residuals", _residuals


def _unit(subject: Subject) -> str:
    """As the headers of the lengths give it, if they do."""
    columns = subject.options.get("columns", {})
    headers = " ".join(header for role, header in columns.items() if role.startswith(("length", "L_inf")))
    units = set(re.findall(r"(?<![a-z])(mm|cm)(?![a-z])", headers.lower()))
    return units.pop() if len(units) == 1 else "table's unit"


def _growth(subject: Subject, ax: Axes) -> str:
    table, unit = subject.tables["fitted"], _unit(subject)
    days = float(table["days"].median())
    # Over a short time a measuring error would pass for an enormous rate.
    if table["days"].min() < days / 4 or subject.metrics["L_inf"].value is None:
        return _increments(subject, ax)
    power = subject.tables["diagnostics"].set_index("diagnostic")["value"]["linear_power"]

    def gain(values: dict[str, float], lengths: Floats) -> Floats:
        curve = Curve(values["L_inf"], values["k"], -1 / values["n"] if "n" in values else power)
        return (curve.advance(lengths, days) - lengths) / days

    marks.cloud(ax, table["length"], table["observed"] / table["days"])
    fitted_curve(subject, ax, gain, name=f"Fitted, over {days:,.0f} days")
    marks.level(ax, 0)
    label(ax, f"Length at release ({unit})", f"Growth ({unit} per day)")
    return f"Each recapture's growth, and the fitted curve over the median time at liberty. {_BAND}"


def _increments(subject: Subject, ax: Axes) -> str:
    table = subject.tables["fitted"]
    marks.cloud(ax, table["days"], table["observed"])
    marks.cloud(ax, table["days"], table["fitted"], "Fitted", color=ORANGE, marker="D", markersize=2.4)
    marks.level(ax, 0)
    label(ax, "Time at liberty (days)", f"Growth ({_unit(subject)})")
    return "Each recapture's growth, and what the fit gives for its length at release and time at liberty."


def _shares(subject: Subject, ax: Axes) -> None:
    table = subject.tables["fitted"]
    share = table["observed"].to_numpy(float)
    marks.points(
        ax, table["length"], Values(share, *wilson(share, table["records"].to_numpy(float))), "Observed"
    )


def _survival(subject: Subject, ax: Axes) -> str:
    table, per_days = subject.tables["fitted"], subject.options["per_days"]
    _shares(subject, ax)
    fitted_curve(
        subject,
        ax,
        polynomial(*(n for n in subject.metrics if n.startswith("alpha"))),
        expit,
        f"Curve, {per_days:g} days",
    )
    if table["fitted"].notna().any():
        marks.points(
            ax,
            table["length"],
            Values.of(table, "fitted"),
            "Fitted class",
            color=INK,
            marker="_",
            markersize=6,
        )
    label(ax, f"Length ({_unit(subject)})", "Survival (share)")
    return (
        f"Survival by class of length, with 95% intervals, and the fitted survival over {per_days:g} days. "
        f"Dashes are the fit over each class's own intervals, as the points are. {_BAND}"
    )


def _maturity(subject: Subject, ax: Axes) -> str:
    table = subject.tables["fitted"]
    for rows, name, style in (
        (table["bred"] & ~table["bred_earlier"], "First bred", marks.look(0)),
        (~table["bred"], "Not yet", marks.look(2)),
        (table["bred_earlier"], "Bred earlier", marks.look(4)),
    ):
        if rows.any():
            marks.cloud(ax, table["length"][rows], table["observed"][rows], name, **style)
    sloped = "a1" in subject.tables["covariance"]
    fitted_curve(subject, ax, polynomial("a0", "a1") if sloped else polynomial("maturity_days"))
    label(ax, f"Asymptotic length ({_unit(subject)})", "Age at first breeding (days)")
    return f"Age at first reproduction. A triangle is a bound, and points towards the true age. {_BAND}"


def _by_season(subject: Subject, ax: Axes, prefix: str, inverse: Callable[[Floats], Floats]) -> None:
    line, effect = polynomial(f"{prefix}0", f"{prefix}1"), f"{prefix}2"
    if subject.metrics[effect].value is None:
        fitted_curve(subject, ax, line, inverse, "Typical male")
    else:
        fitted_curve(subject, ax, line, inverse, "Season 0")
        fitted_curve(
            subject,
            ax,
            lambda values, at: line(values, at) + values[effect],
            inverse,
            "Season 1",
            second=True,
        )


def _nesting(subject: Subject, ax: Axes) -> str:
    _shares(subject, ax)
    _by_season(subject, ax, "beta", expit)
    label(ax, f"Length ({_unit(subject)})", "Nest checks with eggs (share)")
    return (
        "The share of checks with eggs, with 95% intervals that take checks as independent, and the curve of "
        f"a male with no random effect. {_BAND}"
    )


def _fecundity(subject: Subject, ax: Axes) -> str:
    table = subject.tables["fitted"]
    marks.cloud(ax, table["length"], table["observed"])
    _by_season(subject, ax, "gamma", np.exp)
    ax.set_yscale("log")
    label(ax, f"Length ({_unit(subject)})", "Egg area (table's unit)")
    return (
        f"The egg area at each check that found eggs, and the median of a male with no random effect. {_BAND}"
    )


def _larval_mortality(subject: Subject, ax: Axes) -> str:
    table = subject.tables["fitted"]
    marks.cloud(ax, table["length"], table["observed"])
    fitted_curve(subject, ax, polynomial("A", "B"), np.exp, "Typical species")
    ax.set_yscale("log")
    label(ax, f"Larval length ({_unit(subject)})", "Mortality (per day)")
    return f"Larval mortality against length, over all species. {_BAND}"


def _residuals(subject: Subject, ax: Axes) -> str:
    table, unit = subject.tables["fitted"], _unit(subject)
    if subject.kind == "fit maturity":
        table = table[table["bred"] & ~table["bred_earlier"]]
    gaps, name = np.log(table["observed"] / table["fitted"]), "ln(observed / fitted)"
    if subject.kind in ("fit growth", "fit maturity"):
        gaps = table["observed"] - table["fitted"]
        name = f"Observed − fitted ({unit if subject.kind == 'fit growth' else 'days'})"
    marks.cloud(ax, table["length"], gaps, "")
    marks.level(ax, 0)
    label(ax, f"Length ({unit})", name)
    return "Residuals. A trend or a funnel means that the model misses something."

"""Persistence by patch, and connectivity."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmsim.biology.arrays import Floats
from ibmsim.reporting import marks
from ibmsim.reporting.axes import label, spans_decades
from ibmsim.reporting.categories import MOST_ROWS, dots, grid
from ibmsim.reporting.marks import Values
from ibmsim.reporting.subject import Offers, Subject
from ibmsim.reporting.wording import measure

_PERSISTENCE = {"self_persistence": "Alone", "persistence_with_immigrants": "With immigrants"}


def offer(subject: Subject) -> Offers:
    fitted, table = subject.kind == "fit parentage", _patches(subject)
    if fitted or len(table) > 1:
        for name, column, draw in (
            ("persistence", "self_persistence", _persistence),
            ("retention", "local_retention", _retention),
            ("patch_output", "lep", _output),
        ):
            if column in table and table[column].notna().any():
                yield name, draw
    if "connectivity" in subject.tables and len(table) > 1:
        yield "connectivity", _realised
    elif subject.has_scenario and subject.scenario.dispersal:
        yield "connectivity", _dispersal


def _patches(subject: Subject) -> pd.DataFrame:
    if subject.kind != "fit parentage":
        table = subject.tables.get("patches", pd.DataFrame())
        return table if "patch" in table else pd.DataFrame()
    wide = subject.tables["intervals"].pivot(index="patch", columns="metric")
    wide.columns = [metric if key == "value" else f"{metric}_{key}" for key, metric in wide.columns]
    return wide.reindex(subject.tables["estimates"]["patch"]).reset_index()


def _by_patch(
    subject: Subject, ax: Axes, columns: dict[str, str], unit: str, *, reach: float | None = None
) -> str:
    table = _patches(subject)
    columns = {c: name for c, name in columns.items() if c in table and table[c].notna().any()}
    series = {name: Values.of(table, column).within(0) for column, name in columns.items()}
    expected = subject.expected("patches") if subject.simulated else None
    analytic = {}
    if expected is not None:
        expected = expected.set_index("patch").reindex(table["patch"])
        # A population has abundances of its own, and not those that the scenario states.
        exact = [c for c in columns if not (subject.scenario.population and "immigrants" in c)]
        analytic = {columns[c]: expected[c].to_numpy(float) for c in exact if c in expected}
    if len(table) > MOST_ROWS:
        return _ranked(ax, series, analytic, unit, reach)
    dots(ax, list(table["patch"]), series, analytic)
    if spans_decades(*(values.extent for values in series.values()), [reach or np.nan], ratio=20):
        ax.set_xscale("log")
    else:
        ax.update_datalim([[0, 0]])
    if reach:
        ax.update_datalim([[reach, 0]])
        marks.upright(ax, reach)
    ax.autoscale_view(scaley=False)
    label(ax, unit)
    return " Lines are 95% intervals." * (subject.kind != "analytic")


def _ranked(
    ax: Axes, series: dict[str, Values], analytic: dict[str, Floats], unit: str, reach: float | None
) -> str:
    """Every patch. Ranked by their simulated values, the lucky ones would seem to beat theory."""
    first = next(iter(series))
    order = np.argsort(-analytic.get(first, series[first].value), kind="stable")
    rank = np.arange(1, len(order) + 1)
    for number, (name, values) in enumerate(series.items()):
        look = marks.look(2 * number)
        ax.vlines(rank, *values.at(order)[1:], color=look["color"], linewidth=0.4, alpha=0.2, zorder=0.9)
        marks.cloud(ax, rank, values.value[order], name, alpha=0.8, **look)
    if first in analytic:
        marks.theory(ax, rank, analytic[first][order], linewidth=1.4)
    if reach:
        marks.level(ax, reach)
    if spans_decades(*(values.value for values in series.values()), [reach or np.nan], ratio=20):
        ax.set_yscale("log")
        ax.set_ylim(min(np.nanmin(values.value) for values in series.values()) / 2, None)
    label(ax, f"Patch (rank by the {'analytic ' * (first in analytic)}value)", unit)
    return f" All {len(rank):,} patches are drawn, with any 95% intervals. The tables name them."


def _persistence(subject: Subject, ax: Axes) -> str:
    note = _by_patch(subject, ax, _PERSISTENCE, "Persistence (recruits per recruit)", reach=1)
    return f"Persistence by patch. At 1 or more, the dotted line, a patch replaces itself.{note}"


def _retention(subject: Subject, ax: Axes) -> str:
    columns = {"local_retention": "Simulated" * subject.simulated}
    note = _by_patch(subject, ax, columns, measure("local_retention", None))
    return f"The recruits that return to each patch, per egg spawned in it.{note}"


def _output(subject: Subject, ax: Axes) -> str:
    note = _by_patch(subject, ax, {"lep": "Simulated" * subject.simulated}, measure("lep", None))
    return f"The lifetime eggs of a settler of the counted sex in each patch.{note}"


def _realised(subject: Subject, ax: Axes) -> str:
    links, names = subject.tables["connectivity"], list(_patches(subject)["patch"])
    sources = list(dict.fromkeys([*names, *links["source"]]))
    cells = links.pivot(index="source", columns="destination", values="recruits").reindex(
        sources, columns=names
    )
    grid(ax, cells.fillna(0).to_numpy(float), sources, names, "Recruits (fish)")
    label(ax, "Destination", "Source")
    if subject.simulated:
        return (
            "Realised connectivity: settlers of both sexes after the burn-in. Their errors are in the table."
        )
    return "Connectivity: the recruits that the matches to parents stand for."


def _dispersal(subject: Subject, ax: Axes) -> str:
    names = [patch.name for patch in subject.scenario.patches]
    grid(ax, subject.scenario.connectivity(), names, names, "Share of surviving larvae")
    label(ax, "Destination", "Source")
    return "The scenario's connectivity: the chance that a surviving larva from one patch reaches another."

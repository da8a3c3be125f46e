"""What a simulated survey saw."""

from functools import partial

from matplotlib.axes import Axes

from ibmsim.reporting import marks
from ibmsim.reporting.axes import from_zero, label
from ibmsim.reporting.categories import grid
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import INK
from ibmsim.reporting.subject import Offers, Subject

_GEAR = {"abundance": "transect", "supply": "net"}


def offer(subject: Subject) -> Offers:
    tables = subject.tables
    yield from ((name, partial(_counts, name)) for name in _GEAR if name in tables)
    for name, draw in (("searches", _searches), ("nests", _nests), ("recruits", _recruits)):
        if name in tables:
            yield name, draw


def _counts(name: str, subject: Subject, ax: Axes) -> str:
    table, gear = subject.tables[name], _GEAR[name]
    marks.cloud(ax, table["date"], table["count"], f"One {gear}", alpha=0.5)
    means = table.groupby("date")["count"].mean()
    marks.line(ax, means.index, Values.exact(means), "Mean", color=INK)
    label(ax, "Date", f"Count (fish per {gear})")
    return f"The count of each {gear}."


def _searches(subject: Subject, ax: Axes) -> str:
    seen = subject.tables["searches"].groupby("day")["seen"].sum()
    marks.points(ax, seen.index, Values.exact(seen), linestyle="-")
    from_zero(ax)
    label(ax, "Time since tagging (days)", "Tagged fish seen (number)")
    return "The tagged fish that each search found."


def _nests(subject: Subject, ax: Axes) -> str:
    nests = subject.tables["nests"]
    marks.cloud(ax, nests["length"], nests["egg_area"], "")
    label(ax, f"Length ({subject.scenario.length_unit})", "Egg area (table's unit)")
    return "The area of eggs at each nest check."


def _recruits(subject: Subject, ax: Axes) -> str:
    recruits, names = subject.tables["recruits"], list(subject.tables["patches"]["patch"])
    matches = recruits.groupby(["natal_patch", "patch"]).size().unstack().reindex(names, columns=names)
    grid(ax, matches.fillna(0).to_numpy(float), names, names, "Matched recruits (fish)")
    label(ax, "Destination", "Source")
    return "The sampled recruits that were matched to a parent."

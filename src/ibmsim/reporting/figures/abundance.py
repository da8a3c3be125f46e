"""Supply, abundance, age structure and population trajectories."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import stdtrit

from ibmsim.reporting import marks
from ibmsim.reporting.axes import from_zero, label, say
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import GREEN, GREY, MOST_SERIES, ORANGE, RED
from ibmsim.reporting.subject import Offers, Subject
from ibmsim.results import format_number

_MOST_REPLICATES = 20
_FEWEST_FOR_A_BAND = 4  # With fewer, the replicates themselves show the spread better.
_MOST_POINTS = 40
_SUPPLIED = {"egg": "eggs", "larva": "hatchlings", "arrival": "arrivals", "settled": "settlers"}
_FISH = "Abundance (settled fish)"


def offer(subject: Subject) -> Offers:
    scenario, tables = subject.scenario, subject.tables
    if not (scenario.population or scenario.supply):
        return
    if "abundance" in tables:
        yield "abundance", _population if scenario.population and subject.simulated else _abundance
    if scenario.supply:
        yield "supply", _supply
    if "cohorts" in tables:
        yield "age_structure", _age_structure
    for key in ("patch", "stage"):
        if "abundance_by_patch" in tables and tables["abundance_by_patch"][key].nunique() > 1:
            yield f"abundance_by_{key}", partial(_by_part, key)


def _clock(subject: Subject, last_day: float) -> tuple[float, str]:
    """The days in a unit of the time axis, and its label."""
    scenario = subject.scenario
    dated = scenario.start_date or (scenario.supply and scenario.supply.dates)
    days, unit = (365, "years") if last_day > 1500 else (1, "days")
    return days, f"Time ({unit}{f' since {scenario.first_date}' if dated else ''})"


def _compare(
    subject: Subject, ax: Axes, found: pd.DataFrame, expected: pd.DataFrame | None, x: str, unit: float = 1
) -> str:
    if expected is not None:
        marks.theory(ax, expected[x] / unit, expected["abundance"])
    if subject.simulated:
        mark = marks.points if len(found) <= _MOST_POINTS else marks.line
        mark(ax, found[x] / unit, Values.of(found, "abundance").within(0), "Simulated")
    from_zero(ax)
    replicates = subject.scenario.replicates
    what = f"the mean of {replicates:,} replicates" if replicates > 1 else "one replicate"
    return f" The simulation is {what}, with its 95% interval." * subject.simulated


def _abundance(subject: Subject, ax: Axes) -> str:
    found, expected = subject.tables["abundance"], subject.expected("abundance")
    if expected is not None and found["abundance"].any():
        expected = expected[expected["day"] <= found["day"].max()]
    unit, name = _clock(subject, found["day"].max())
    note = _compare(subject, ax, found, expected, "day", unit)
    label(ax, name, _FISH)
    return f"Settled fish at dawn.{note}"


def _supply(subject: Subject, ax: Axes) -> str:
    scenario = subject.scenario
    assert scenario.supply
    fish = scenario.supply.expected(scenario.values(), scenario.first_date, scenario.horizon_days)
    fish = fish[: np.flatnonzero(fish).max(initial=0) + 1]
    unit, name = _clock(subject, len(fish))
    ax.stairs(fish, (np.arange(len(fish) + 1) - 0.5) / unit, fill=True, color=ORANGE, alpha=0.6)
    from_zero(ax)
    start = "arrival" if scenario.population else scenario.start.stage
    label(ax, name, f"Supply ({_SUPPLIED[start]} per day)")
    return "The scenario's supply, before any daily noise."


def _age_structure(subject: Subject, ax: Axes) -> str:
    cohorts, expected = subject.tables["cohorts"], subject.expected("cohorts")
    alive = cohorts[cohorts["abundance"] > 0]
    # The first day in the table that has every cohort.
    later = cohorts["day"][cohorts["day"] >= (alive if len(alive) else cohorts)["settled_day"].max()]
    day = int(later.min())

    def on_day(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["day"] == day].assign(age=lambda rows: day - rows["settled_day"])

    note = _compare(subject, ax, on_day(cohorts), None if expected is None else on_day(expected), "age")
    label(ax, "Age (days since settlement)", f"Fish of each age on day {day:,}")
    return f"Age structure after the last cohort has settled.{note}"


def _population(subject: Subject, ax: Axes) -> str:
    table, scenario = subject.tables["abundance"], subject.scenario
    unit, name = _clock(subject, table["day"].max())
    time, several = table["day"] / unit, scenario.replicates > 1
    caption = "The population's settled fish at dawn."
    banded = "abundance_se" in table and (scenario.replicates >= _FEWEST_FOR_A_BAND or not subject.run)
    if banded:
        caption += f" The band is the 95% interval of the mean of {scenario.replicates:,} replicates."
    if subject.run and several:
        shown = min(scenario.replicates, _MOST_REPLICATES)
        for replicate in range(shown):
            tallies = subject.run.tallies(replicate)
            days = table["day"][table["day"] <= tallies.days_run].to_numpy()
            alive = tallies.abundance().sum(axis=(0, 1))[days]
            tag = "" if replicate else "Replicates"
            ax.plot(days / unit, alive, color=GREY, linewidth=0.4, alpha=0.6, zorder=1.3, label=tag)
        caption += f" The first {shown} replicates are drawn." * (shown < scenario.replicates)
    caption += _trend(subject, ax, table, unit)
    fish = Values.exact(table["abundance"])
    if banded:
        reach = stdtrit(scenario.replicates - 1, 0.975) * table["abundance_se"].to_numpy()
        fish = Values(fish.value, fish.value - reach, fish.value + reach)
    steep = bool(fish.value.min() > 0 and fish.value.max() > 100 * fish.value.min())
    marks.line(ax, time, fish.within(fish.value.min() / 3 if steep else 0), "Mean" if several else "All fish")
    if "adults" in table:
        marks.line(ax, time, Values.of(table, "adults"), "Adults", color=GREEN, linestyle="--")
        caption += " Adults are the mature fish of the counted sex."
    ends = subject.tables["replicates"]["extinct_day"].dropna() if "replicates" in subject.tables else ()
    if len(ends):
        place = ax.get_xaxis_transform()
        ax.plot(
            np.divide(ends, unit),
            np.zeros(len(ends)),
            "x",
            color=RED,
            markersize=4,
            transform=place,
            clip_on=False,
            label="Extinction",
        )
    if steep:
        ax.set_yscale("log")
    else:
        from_zero(ax)
    if not fish.value.any():
        say(ax, "No fish settled")
    label(ax, name, _FISH)
    return caption


def _trend(subject: Subject, ax: Axes, table: pd.DataFrame, unit: float) -> str:
    scenario, growth = subject.scenario, subject.metrics.get("lambda", None)
    assert scenario.population
    if burn_in := scenario.population.burn_in_days:
        ax.axvspan(0, min(burn_in, table["day"].max()) / unit, color="#F1F1F1", linewidth=0, zorder=0)
    note = " The burn-in is shaded." * bool(burn_in)
    after = table[(table["day"] >= burn_in) & (table["abundance"] > 0)]
    if not (growth and growth.analytic and len(after) > 1):
        return note
    logs = np.log(growth.analytic) * after["day"] / scenario.lambda_days
    trend = np.exp(logs + (np.log(after["abundance"]) - logs).mean())
    marks.theory(ax, after["day"] / unit, trend, f"Analytic λ = {format_number(growth.analytic, 3)}")
    return f"{note} The analytic line has the exact slope, and is placed at the simulation's level."


def _by_part(key: str, subject: Subject, ax: Axes) -> str:
    table = subject.tables["abundance_by_patch"]
    parts = table.pivot_table("abundance", "day", key, "sum", sort=False).sort_index()
    largest = parts.sum().nlargest(MOST_SERIES).index
    unit, name = _clock(subject, parts.index.max())
    if len(rest := parts.columns.difference(largest)):
        others = ax.plot(
            parts.index / unit, parts[rest], color="#BBBBBB", linewidth=0.4, rasterized=len(rest) > 50
        )
        others[0].set_label(f"{len(rest):,} more")
    for number, part in enumerate(part for part in parts if part in largest):
        marks.line(ax, parts.index / unit, Values.exact(parts[part]), part, **marks.stroke(number))
    from_zero(ax)
    label(ax, name, _FISH)
    several = subject.simulated and subject.scenario.replicates > 1
    return f"Settled fish in each {key}{', as means over replicates' * several}. No errors are drawn."

"""Survivorship from egg to adult."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from ibmsim.biology.arrays import Floats
from ibmsim.reporting import marks
from ibmsim.reporting.axes import label, say
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import GREY
from ibmsim.reporting.subject import Offers, Subject
from ibmsim.results import Metric
from ibmsim.theory.curves import average_fish

_STEPS = np.linspace(0, 1, 60)


@dataclass(frozen=True)
class Passage:
    """A stage before life on the reef."""

    name: str
    days: float
    expected: float
    counted: Metric | None
    """None if the stage was not simulated."""
    course: Floats
    """The share of the stage's hazard that has acted at each of `_STEPS`."""


def offer(subject: Subject) -> Offers:
    cohort = subject.simulated and not subject.scenario.population
    if cohort or (not subject.simulated and subject.expected("life_table") is not None):
        yield "survivorship", _survivorship


def _survivorship(subject: Subject, ax: Axes) -> str:
    passages = _passages(subject)
    ends = np.cumsum([0, *(passage.days for passage in passages)])
    exact = _expected(subject, ax, passages, ends)
    if subject.simulated:
        _simulated(subject, ax, passages, ends)
    if not (ax.dataLim.y1 > 0):
        say(ax, "No fish settled")
        ax.set_ylim(0.01, 1.2)
    elif ends[-1] or ax.dataLim.y0 < 0.03:
        ax.update_datalim([[0, 1]])
        ax.set_yscale("log")
    else:
        ax.set_ylim(0, 1.04)
    first = passages[0].name if passages else "settlers"
    if ends[-1]:
        ax.set_xscale("symlog", linthresh=1, linscale=0.35)
        _name_stages(ax, passages, ends)
    origin = "settlement" if not ends[-1] else "spawning" if first == "eggs" else "hatching"
    label(ax, f"Age (days since {origin})", f"Share of {first} alive")
    scenario = subject.scenario
    caption = f"The share of {first} still alive{', in all patches together' * (len(scenario.patches) > 1)}."
    caption += " Age is on a log scale after the first day." * bool(ends[-1])
    if ends[-1] and scenario.differs_among_fish(scenario.egg, scenario.larva):
        caption += " Eggs and larvae take the average fish's time."
    if scenario.connectivity().sum(axis=1).min() < 0.999:
        caption += " The loss of larvae that reach no patch is left out."
    if (harvest := scenario.settled_stages[0].harvest) and "arrivals" in harvest.model_fields_set:
        caption += " Any harvest of arrivals is left out."
    if subject.simulated:
        caption += " Bars and the band are 95% intervals."
        caption += " Stages that were not simulated take their expected survival." * any(
            passage.counted is None for passage in passages
        )
    return caption + " There is no exact expectation after settlement." * (not exact)


def _passages(subject: Subject) -> list[Passage]:
    scenario, passages = subject.scenario, list[Passage]()
    fish, exact = average_fish(scenario), subject.exact
    for name, metric, stage in (
        ("eggs", "egg_survival", scenario.egg),
        ("larvae", "larval_survival", scenario.larva),
        ("arrivals", "settlement_survival", None),
    ):
        counted = subject.metrics.get(metric) if subject.simulated else None
        known = exact.metrics if counted else exact.approximate | exact.metrics
        expected = known.get(metric, np.nan)
        if (not counted and np.isnan(expected)) or (expected == 1 and not (stage and passages)):
            continue
        days, course = float(stage.days(fish)) if stage else 0.0, _STEPS
        if name == "larvae" and "daily_hazard" in (rates := subject.curves.get("larval_rates", {})):
            hazard = rates["daily_hazard"].to_numpy()
            summed = np.append(0, np.cumsum(hazard[1:] + hazard[:-1]))
            course = np.interp(_STEPS, np.linspace(0, 1, len(summed)), summed / (summed[-1] or 1))
        passages.append(Passage(name, days if np.isfinite(days) else 0.0, expected, counted, course))
    return passages


def _expected(subject: Subject, ax: Axes, passages: list[Passage], ends: Floats) -> bool:
    ages, shares, alive = [np.zeros(1)], [np.ones(1)], 1.0
    for passage, start in zip(passages, ends, strict=False):
        ages.append(start + passage.days * _STEPS)
        shares.append(alive * passage.expected**passage.course)
        alive *= passage.expected
    if (life := subject.expected("life_table")) is not None:
        life = life[life["age_days"] <= subject.oldest]
        ages.append(ends[-1] + life["age_days"].to_numpy())
        shares.append(alive * life["survivorship"].to_numpy())
    share = np.concatenate(shares)
    if (share > 0).sum() > 2:
        marks.theory(ax, np.concatenate(ages), np.where(share > 0, share, np.nan))
    return life is not None


def _simulated(subject: Subject, ax: Axes, passages: list[Passage], ends: Floats) -> None:
    alive, name = Values(*np.ones((3, 1))), "Simulated"
    for passage, age in zip(passages, ends[1:], strict=True):
        counted = passage.counted or Metric(passage.expected)
        if not counted.value:
            if counted.high:
                limit = Values.exact(alive.high * counted.high)
                marks.points(ax, [age], limit, "None left: upper limit", marker="v", markersize=4.5)
            return
        alive = _times(alive, Values.of_metrics([counted]))
        if passage.counted:
            marks.points(ax, [age], alive, "" if "life_table" in subject.tables else name)
            name = ""
    if (life := subject.tables.get("life_table")) is not None:
        life = life[life["survivorship"] > 0]
        after = Values.of(life, "survivorship")
        after = Values(after.value, np.maximum(after.low, after.value / 10), after.high)
        marks.line(ax, ends[-1] + life["age_days"], _times(alive, after), "Simulated")


def _times(first: Values, second: Values) -> Values:
    """The stages are independent, so on the log scale their errors add in quadrature."""
    value = first.value * second.value
    below, above = (
        np.hypot(*(np.nan_to_num(np.log(each[end] / each.value)) for each in (first, second)))
        for end in (1, 2)
    )
    return Values(value, value * np.exp(-below), value * np.exp(above))


def _name_stages(ax: Axes, passages: list[Passage], ends: Floats) -> None:
    ax.set_xlim(0, max(ax.dataLim.x1 * 1.3, 2 * ends[-1]))
    edges = (ax.transScale + ax.transLimits).transform([[end, 1] for end in ends])[:, 0]
    names = [*(passage.name.capitalize() for passage in passages), "Settled fish"]
    for name, left, right in zip(names, edges, [*edges[1:], 1], strict=True):
        if right - left > 0.024 * len(name):
            middle = (left + right) / 2
            ax.text(middle, 0.025, name, transform=ax.transAxes, ha="center", color=GREY, fontsize="small")
    for end in np.unique(ends[ends > 0]):
        marks.upright(ax, end)
    low, high = ax.get_ylim()
    ax.set_ylim(low * (low / high) ** 0.05 if ax.get_yscale() == "log" else low, high)

"""Whether each rate is well formed, and has a possible value wherever fish can be."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ibmsim.scenario import reach
from ibmsim.scenario.checks.values import allowed, breaks, in_words
from ibmsim.scenario.checks.walk import Parts, given
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.fields import Rule
from ibmsim.scenario.formula import Values
from ibmsim.scenario.functions import RATE_VARIABLES, arguments
from ibmsim.scenario.life import Pelagic, Stage
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.rates import Rate

RULES = {"hazard": Rule(0), "survival": Rule(0, 1), "probability": Rule(0, 1), "eggs": Rule(0)}
_POINTS = 512
_LONGEST = 1e30


def check_forms(parts: Parts, faults: Faults) -> None:
    for place, rate in parts.of(Rate):
        if faults.spares(place) and (fault := _form_fault(rate, RULES[place.rpartition(".")[2]])):
            faults.add(place, fault)


def _form_fault(rate: Rate, rule: Rule) -> str | None:
    forms, axes = given(rate, "formula", "function", "values"), given(rate, "length", "age_days")
    if len(forms) != 1:
        return f"has {' and '.join(forms) or 'no value'}. Give one: a formula, or points with their values."
    if rate.values is None:
        if extra := axes + given(rate, "season"):
            return f"has {extra[0]}, which applies only to a table of points. Remove it."
        if rate.function and (odd := [n for n in arguments(rate.function) if n not in RATE_VARIABLES]):
            return (
                f"the function takes '{odd[0]}'. Name its arguments L or age (in days), and perhaps season, "
                "as in lambda L: f(L)."
            )
        if {"L", "age"} <= rate.variables:
            return "depends on both L and age. Use one; stages can give each span of ages its own rate."
        return None
    if len(axes) != 1:
        return "has values, so it needs their points. Give either length or age_days."
    for key in axes + given(rate, "season"):
        points = getattr(rate, key)
        if not points or any(a >= b for a, b in pairwise(points)):
            return f"its {key} does not rise. Put the points in order, each once."
    rows, count = len(rate.season or (0,)), len(getattr(rate, axes[0]))
    if [len(row) for row in rate.values] != [count] * rows:
        each = f", in a list for each of its {rows} seasons" if rate.season else ""
        return f"its values do not match its {axes[0]}. Give {count} values{each}."
    values = np.array(rate.values)
    if (wrong := breaks(rule, values)).any():
        return f"has the value {values[wrong][0]:g}. Make each {allowed(rule)}."
    return None


def check_reach(parts: Parts, scenario: Scenario, fish: Values, faults: Faults) -> None:
    """`fish` spans the traits, with a row for each patch."""
    for place, pelagic in parts.of(Pelagic):
        if faults.sound(
            *(f"{place}.{key}" for key in ("growth", "duration_days", "end_length", "step_days"))
        ):
            span = reach.pelagic_lengths(pelagic, fish, scenario.horizon_days)
            days = reach.pelagic_days(pelagic, fish, scenario.horizon_days).max()
            if _is_usable(parts, pelagic, span, faults):
                for at, rate in _rates(parts, pelagic, faults):
                    if fault := _fault(scenario, at, pelagic, rate, fish, span, (0, days)):
                        faults.add(at, fault)
    stages = parts.stages()
    keys = ("growth", "duration_days", "end_length", "step_days")
    if not faults.sound("growth", *(f"{place}.{key}" for place, _ in stages for key in keys)):
        return
    spans, ages = reach.settled_lengths(scenario, fish), reach.settled_ages(scenario, fish)
    for number, (_, stage) in enumerate(stages):
        if not _is_usable(parts, stage, spans[number], faults):
            return
        for at, rate in _rates(parts, stage, faults):
            fault = _fault(scenario, at, stage, rate, fish, spans[number], ages[number])
            if fault and len(scenario.patches) > 1:
                fault = _fault_in_a_patch(scenario, at, number, rate, fault)
            if fault:
                faults.add(at, fault)


def _is_usable(parts: Parts, stage: Pelagic | Stage, span: reach.Span, faults: Faults) -> bool:
    if stage.growth and not 1 / _LONGEST < span[0] <= span[1] < _LONGEST:
        cure = (
            'Near a shape of 0, use form = "gompertz".'
            if stage.growth.shape
            else "Check its rate, or end the stage."
        )
        faults.add(parts.place(stage.growth), f"gives lengths too great or small to compute. {cure}")
        return False
    return True


def _rates(parts: Parts, stage: Pelagic | Stage, faults: Faults) -> Iterator[tuple[str, Rate]]:
    """Those that can be evaluated. A table's values were checked with its form."""
    for section in filter(None, (stage.mortality, getattr(stage, "reproduction", None))):
        place = parts.place(section)
        for key in given(section, *RULES):
            rate, at = getattr(section, key), f"{place}.{key}"
            if rate.values is None and faults.sound(at, f"{place}.maturity_days", f"{place}.maturity_length"):
                yield at, rate


def _fault_in_a_patch(scenario: Scenario, place: str, number: int, rate: Rate, anywhere: str) -> str | None:
    """All patches together reach further than each does, so look again at each."""
    for index, patch in enumerate(scenario.patches):
        fish = reach.extreme_fish(scenario, index)
        span, ages = reach.settled_lengths(scenario, fish)[number], reach.settled_ages(scenario, fish)[number]
        if fault := _fault(scenario, place, scenario.settled_stages[number], rate, fish, span, ages):
            return f"in the patch '{patch.name}', {fault}" if scenario.patch_parameters else anywhere
    return None


def _fault(
    scenario: Scenario,
    place: str,
    stage: Pelagic | Stage,
    rate: Rate,
    fish: Values,
    span: reach.Span,
    ages: reach.Span,
) -> str | None:
    key, by_length = place.rpartition(".")[2], "L" in rate.variables
    if by_length and np.isnan(span[0]):
        return None  # Its lack of growth has been reported.
    breeding = stage.reproduction if isinstance(stage, Stage) and key in ("probability", "eggs") else None
    points, first = np.ones(1), -np.inf
    if by_length:
        points = np.geomspace(*span, _POINTS)
        first = reach.shortest_breeder(scenario, breeding, fish) if breeding else first
    elif rate.by == "age":
        start = max(ages[0], breeding.maturity_days(fish).min()) if breeding else ages[0]
        days = np.floor(
            np.minimum(np.append(start + np.arange(_POINTS), np.linspace(start, ages[1], _POINTS)), ages[1])
        )
        points = days if breeding and breeding.interval_days else np.minimum(days + 0.5, ages[1])
    seasons = np.unique(scenario.season)[:, None, None]
    try:
        values = rate.typical(fish, points, seasons)
        if rate.function and not np.array_equal(values, rate.typical(fish, points, seasons), equal_nan=True):
            return "the function gives other values each time. Let fish differ by a trait, as its intercept."
    except Exception as error:  # A user's function may raise anything.
        return f"the function failed ({type(error).__name__}: {error}). Give one that returns a number."
    # Fish too small to breed have no clutches, but their rates are tabulated too.
    wrong = breaks(RULES[key], values) & ((points >= first) | ~np.isfinite(values))
    if not wrong.any():
        return None
    season, patch, point = np.argwhere(wrong)[0]
    where = [f"L = {points[point]:.4g}"] if by_length else [f"age = {points[point]:g}"] * (rate.by == "age")
    where += [f"season = {seasons[season].item():g}"] * ("season" in rate.variables)
    fault = f"is {in_words(values[season, patch, point])}" + (f" at {' and '.join(where)}" if where else "")
    if by_length:
        fault += f", and fish can be from {span[0]:.4g} to {span[1]:.4g} long"
    return f"{fault}. Make it {allowed(RULES[key])}{', as with max() or min()' if where else ''}."

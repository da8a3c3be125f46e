"""Whether each key's value is in its range: in every patch, and for the most extreme fish."""

import math

import numpy as np
from numpy.typing import NDArray

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.checks.walk import Parts
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.fields import Rule
from ibmsim.scenario.formula import Formula, Values
from ibmsim.scenario.life import LARVAL_VALUES, Growth, Harvest, Timed
from ibmsim.scenario.model import Scenario


def allowed(rule: Rule) -> str:
    if math.isfinite(rule.high):
        return f"between {rule.low:g} and {rule.high:g}"
    if math.isfinite(rule.low):
        return f"above {rule.low:g}" if rule.above else f"{rule.low:g} or more"
    return "a finite number"


def breaks(rule: Rule, value: Floats) -> NDArray[np.bool_]:
    low = value <= rule.low if rule.above else value < rule.low
    return np.asarray(low | (value > rule.high) | ~np.isfinite(value))


def in_words(value: float) -> str:
    return "not a number" if math.isnan(value) else "infinite" if math.isinf(value) else f"{value:.8g}"


def check_rules(parts: Parts, fish: Values, faults: Faults, *, in_traits: bool) -> None:
    """`fish` has a row for each patch and a column for each fish."""
    passed = set()
    for place, formula, rule, _ in (use for use in parts.uses if not use.is_rate):
        if place.startswith("traits.") != in_traits or (formula, rule) in passed or place in faults.places:
            continue
        carried_over = not formula.names.isdisjoint(LARVAL_VALUES)
        if not formula.names <= fish.keys() or (carried_over and not faults.sound("larva")):
            faults.places.add(place)
        elif (wrong := breaks(rule, value := formula(fish))).any():
            faults.add(place, _out_of_range(parts.scenario, formula, rule, fish, value, wrong))
        else:
            passed.add((formula, rule))


def _out_of_range(
    scenario: Scenario, formula: Formula, rule: Rule, fish: Values, value: Floats, wrong: NDArray[np.bool_]
) -> str:
    value, wrong = np.atleast_2d(value, wrong)
    patch, one = np.argwhere(wrong)[0]
    used = {name: np.broadcast_to(fish[name], value.shape)[patch, one] for name in sorted(formula.names)}
    fault = f"is {in_words(value[patch, one])}"
    if len(value) > 1:
        fault += f" in the patch '{scenario.patches[patch].name}'"
    if used:
        fault += f", with {', '.join(f'{name} = {each:.6g}' for name, each in list(used.items())[:6])}"
    if not wrong[patch].all():
        return f"{fault}, which some fish will have. Keep it {allowed(rule)}: give the trait a min or a max."
    percent = " (a share, not a percentage)" if rule.high == 1 and 1 < value[patch, one] <= 100 else ""
    return f"{fault}. Make it {allowed(rule)}{percent}."


def check_pairs(parts: Parts, fish: Values, faults: Faults) -> None:
    """Values that are wrong only beside another."""
    for place, growth in parts.of(Growth):
        if growth.shape and faults.sound(f"{place}.shape"):
            shapes = np.atleast_1d(growth.shape(fish))
            if (shapes.min(axis=-1) * shapes.max(axis=-1) <= 0).any():
                faults.add(f"{place}.shape", 'cannot be 0, or cross it. Near 0, use form = "gompertz".')
    for place, stage in parts.of(Timed):
        if stage.durations == "geometric" and stage.duration_days and stage.step_days:
            at = f"{place}.duration_days"
            if faults.sound(at) and (shortest := stage.duration_days(fish).min()) < stage.step_days * (
                1 - 1e-9
            ):
                faults.add(
                    at,
                    f"is {shortest:.6g}, and a geometric stage lasts at least one step of {stage.step_days} "
                    "days. Raise it, or lower step_days.",
                )
    for place, harvest in parts.of(Harvest):
        limits = harvest.min_length, harvest.max_length
        if limits[0] and limits[1] and faults.sound(place) and (limits[0](fish) > limits[1](fish)).all():
            faults.add(f"{place}.min_length", "is above max_length, so no fish is caught. Swap them.")

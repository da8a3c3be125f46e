"""The limits that a scenario's keys put on its parameters, such as a survival of at most 1."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from ibmsim.biology.arrays import Array, Floats
from ibmsim.scenario.checks.rates import RULES
from ibmsim.scenario.checks.values import allowed, breaks
from ibmsim.scenario.checks.walk import Parts, Use
from ibmsim.scenario.fields import Rule
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import LARVAL_VALUES, Timed, names_in
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.parameters import with_dependents
from ibmsim.scenario.reach import extreme_fish, oldest_age, pelagic_days, pelagic_lengths, settled_lengths
from ibmsim.scenario.traits import RAREST, trait_values

_POINTS = 9


@dataclass(frozen=True)
class Limit:
    place: str
    allowed: str
    parameters: list[str]
    """The drawn parameters that bear on it."""
    is_broken: Callable[[Values], Array]
    """By each draw."""


def limits_of(scenario: Scenario, drawn: Collection[str]) -> list[Limit]:
    """Those that these parameters could break. The traits' come first, since other keys use the traits."""
    limits = []
    for use in sorted(Parts(scenario).uses, key=lambda use: not use.place.startswith("traits.")):
        if parameters := _behind(scenario, use.formula.names, drawn):
            rule = _rule(scenario, use)
            faults = partial(_faults, scenario, use, rule, _states(scenario, use))
            # A rate shared by stages is tried at lengths where it may not apply, and may always be wrong.
            limits.append(Limit(use.place, allowed(rule), parameters, partial(_newly, faults, faults({}))))
    shares = [patch.share for patch in scenario.patches if patch.share]
    if parameters := _behind(scenario, names_in(*shares), drawn):

        def too_many(changed: Values) -> Array:
            values = scenario.values(None, changed)
            return np.asarray(sum(share(values) for share in shares) > 1 + 1e-12)

        limits.append(Limit("the sum of the patches' shares", "1 or less", parameters, too_many))
    return limits


def _newly(faults: Callable[[Values], Array], always: Array, changed: Values) -> Array:
    return np.asarray((faults(changed) & ~always).any(axis=0))


def _behind(scenario: Scenario, names: frozenset[str], drawn: Collection[str]) -> list[str]:
    if not names.isdisjoint(LARVAL_VALUES):
        names |= names_in(scenario.larva)
    names = names.union(*(trait.names for name, trait in scenario.traits.items() if name in names))
    if not names.isdisjoint(scenario.patch_parameters):
        names |= names_in(*(formula for patch in scenario.patches for formula in patch.parameters.values()))
    return [name for name in drawn if not with_dependents(scenario.parameters, [name]).isdisjoint(names)]


def _rule(scenario: Scenario, use: Use) -> Rule:
    section, key = use.section, use.place.rpartition(".")[2]
    if use.is_rate:
        return RULES[key]
    if key == "duration_days" and isinstance(section, Timed) and section.durations == "geometric":
        return Rule(section.step_days or 0)
    return use.rule


def _states(scenario: Scenario, use: Use) -> dict[str, Floats]:
    """The lengths, ages and seasons at which a rate is tried, with axes for themselves, fish and draws."""
    if not use.is_rate:
        return {}
    fish, horizon = extreme_fish(scenario), scenario.horizon_days
    if use.is_pelagic:
        stage = getattr(scenario, use.place.partition(".")[0])
        lengths, oldest = (
            np.array(pelagic_lengths(stage, fish, horizon)),
            pelagic_days(stage, fish, horizon).max(),
        )
    else:
        lengths, oldest = np.array(settled_lengths(scenario, fish)), oldest_age(scenario)
    along = np.linspace(0, 1, _POINTS)[:, None, None]
    seasons = np.unique([min(scenario.season), max(scenario.season)])[:, None, None, None]
    return {"L": lengths.min() + along * np.ptp(lengths), "age": along * oldest, "season": seasons}


def _faults(scenario: Scenario, use: Use, rule: Rule, states: Values, changed: Values) -> Array:
    """A row for each patch, fish and state, and a column for each draw."""
    names, rows = use.formula.names, []
    of_fish = not names.isdisjoint((*scenario.traits, *LARVAL_VALUES))
    local = scenario.patch_parameters and (of_fish or not names.isdisjoint(scenario.patch_parameters))
    count = len(next(iter(changed.values()))) if changed else 1
    for patch in range(len(scenario.patches)) if local else [None]:
        values = scenario.values(patch, changed)
        if of_fish:
            shares = np.tile(np.array([RAREST, 0.5, 1 - RAREST])[:, None], (len(scenario.traits), 1, 1))
            values |= trait_values(scenario.traits, shares, values)
            with np.errstate(all="ignore"):
                values |= scenario.larval_values(values)
        wrong = breaks(rule, use.formula({**values, **states}))
        rows.append((wrong | np.zeros(count, dtype=bool)).reshape(-1, count))
    return np.vstack(rows)

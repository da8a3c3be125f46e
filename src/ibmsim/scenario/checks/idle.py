"""What is allowed but has no effect, or not the one that was meant. These are warnings."""

import re

import numpy as np

from ibmsim.errors import suggest
from ibmsim.scenario.checks.walk import Parts, given
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.fields import Context
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import Mortality, Pelagic, Timed
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.parameters import with_origins
from ibmsim.scenario.places import Patch
from ibmsim.scenario.rates import Rate
from ibmsim.scenario.reach import settled_lengths

_GARBLED = re.compile("[\xa1-\xff]{4}|Ã[\xa0-\xbf]")
"""What other code pages turn into when they are read as Windows-1252."""
_FASTEST_GROWTH = 0.08
"""Per day. Few fish exceed it, and few published rates per year are below it."""


def check(parts: Parts, context: Context, changed: set[str], fish: Values, faults: Faults) -> None:
    scenario = parts.scenario
    for name in sorted(changed):
        if doubt := _idle_change(parts, context, name):
            faults.warn(f"--set {name}", doubt)
    mentioned = {name for use in parts.uses for name in use.formula.names}
    for name in [name for name in scenario.traits if name not in mentioned]:
        faults.warn(f"traits.{name}", "no formula uses it, so it changes nothing. Use its name in a key.")
    if given(scenario, "season") and not any("season" in rate.variables for _, rate in parts.of(Rate)):
        faults.warn("season", "no rate uses it, so it changes nothing.")
    if given(scenario, "area") and all(patch.area for patch in scenario.patches):
        faults.warn("area", "every patch has its own, so it changes nothing.")
    known = [*scenario.parameters, *scenario.traits, *Scenario.model_fields]
    for key in scenario.sources:
        if key.split(".")[0] not in known:
            faults.warn(f"sources.{key}", f"is not a parameter or a key. {suggest(key, known)}")
    labels = [scenario.source, *(getattr(section, "name", "") for _, section in parts.sections)]
    if garbled := next(filter(_GARBLED.search, labels), None):
        faults.warn(f"'{garbled[:40]}'", "looks garbled by its encoding. Save the file as UTF-8.")
    _check_start(parts, faults)
    _check_stages(parts, fish, faults)
    _check_maturity(parts, fish, faults)


def unused_parameters(scenario: Scenario) -> list[str]:
    """Those that no key depends on."""
    mentioned = {name for use in Parts(scenario).uses for name in use.formula.names}
    used = with_origins(scenario.parameters, mentioned | scenario.fixed_names)
    return [name for name in scenario.parameters if name not in used]


def _idle_change(parts: Parts, context: Context, name: str) -> str | None:
    scenario = parts.scenario
    local = [use for use in parts.uses if isinstance(use.section, Patch) and use.rule.varies_by == "patch"]
    mentioned = {n for use in parts.uses for n in use.formula.names} | context.fixed_names.keys()
    if name not in with_origins(scenario.parameters, mentioned):
        return "no key uses this parameter, so it changes nothing."
    if not local:
        return None
    # A general value reaches a patch through the formulas that the patch keeps, and those that it writes.
    general = {
        n
        for use in parts.uses
        if use.rule.varies_by != "patch" and isinstance(use.section, Patch)
        for n in use.formula.names
    }
    in_patches = {n for use in parts.uses if not isinstance(use.section, Patch) for n in use.formula.names}
    if name in with_origins(scenario.parameters, general | context.fixed_names.keys()):
        return None
    deaf = []
    for patch in scenario.patches:
        kept = {n: formula for n, formula in scenario.parameters.items() if n not in patch.parameters}
        written = {n for formula in patch.parameters.values() for n in formula.names}
        through_kept = name in kept and name in with_origins(kept, in_patches)
        if not (through_kept or name in with_origins(scenario.parameters, written)):
            deaf.append(patch)
    if not deaf:
        return None
    cure = (
        f"Set it in a patch, as in patches.{deaf[0].name}.{name if name in deaf[0].parameters else 'NAME'}."
    )
    if len(deaf) == len(scenario.patches):
        return f"every patch has its own value, so this changes nothing. {cure}"
    keep = "keeps its" if len(deaf) == 1 else "keep their"
    return f"{len(deaf)} of the {len(scenario.patches)} patches {keep} own value. {cure}"


def _check_start(parts: Parts, faults: Faults) -> None:
    scenario = parts.scenario
    population, settled = scenario.population, scenario.start.stage == "settled"
    if population and given(population, "founder_ages") and not settled:
        faults.warn("population.founder_ages", 'applies only when start.stage is "settled".')
    if population and not (scenario.egg or scenario.larva):
        faults.warn("population", "has no [egg] or [larva], so every egg arrives alive on the next morning.")
    if settled and not population and given(scenario.settlement, "track"):
        faults.warn("settlement.track", "changes nothing, because the fish begin already settled.")


def _check_stages(parts: Parts, fish: Values, faults: Faults) -> None:
    scenario = parts.scenario
    for place, timed in parts.of(Timed):
        if timed.step_days and timed.durations == "fixed":
            faults.warn(f"{place}.step_days", 'applies only to durations = "geometric".')
    for place, mortality in parts.of(Mortality):
        by_age = mortality.rate.formula and mortality.rate.by == "age"
        if by_age and np.isinf(mortality.daily_hazard(fish, 0.0, scenario.season[0])).any():
            faults.warn(place, "is infinite at age 0, which daily steps follow badly. Use max(age, 1).")
    for place, pelagic in parts.of(Pelagic):
        days = float(np.median(pelagic.days(fish)))
        if np.isinf(days):
            faults.add(f"{place}.end_length", "is never reached. Lower it, or give duration_days too.")
        elif days <= 0 and pelagic.end_length:
            faults.warn(f"{place}.end_length", "is so short that the stage takes no time. Check its unit.")
        elif days > scenario.horizon_days and (scenario.start.stage in ("egg", place) or scenario.population):
            faults.warn(place, f"lasts {days:.4g} days, and is cut short by the horizon. Raise horizon_days.")
    for number, (place, stage) in enumerate(parts.stages()):
        growth = stage.growth
        if not (growth and growth.max_length) or growth.noise_sd:
            continue
        longest, at = growth.max_length(fish), parts.place(growth)
        if number == 0 and growth.start_length and np.all(growth.start_length(fish) > longest):
            faults.warn(f"{at}.start_length", "is above max_length, so fish shrink. Check their units.")
        rate = float(np.median(growth.rate_per_day(fish))) if growth.rate_per_day else 0
        if rate >= _FASTEST_GROWTH and not stage.duration_days and scenario.horizon_days >= 365:
            doubt = f"is {rate:.3g}, so fish are full-grown in weeks. If it is per year, divide it by 365."
            faults.warn(f"{at}.rate_per_day", doubt)
        if stage.end_length and not stage.duration_days and np.all(stage.end_length(fish) >= longest):
            faults.warn(f"{place}.end_length", "is not below max_length, so the stage never ends.")


def _check_maturity(parts: Parts, fish: Values, faults: Faults) -> None:
    """By the last stage, fish have had all their time to grow."""
    last = parts.scenario.settled_stages[-1].reproduction
    if last and last.maturity_length:
        needed, longest = np.min(last.maturity_length(fish)), settled_lengths(parts.scenario, fish)[-1][1]
        if needed > longest:
            doubt = f"is {needed:.4g}, but no fish passes {longest:.4g}. Check its unit, and horizon_days."
            faults.warn(f"{parts.place(last)}.maturity_length", doubt)

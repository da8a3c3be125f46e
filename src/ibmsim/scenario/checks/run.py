"""Whether the run has fish to start with, and is of a kind that the engine can do."""

from collections import Counter

import numpy as np

from ibmsim.scenario.checks.walk import Parts, given
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.life import LARVAL_VALUES, Density, Growth, Harvest, Reproduction
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.rates import Rate
from ibmsim.scenario.supply import Population, Supply

MOST_SUPPLIED = 1e17
_LARGEST_LOG_SD = 5


def check(parts: Parts, faults: Faults) -> None:
    scenario = parts.scenario
    if len(scenario.season) not in (1, 12):
        faults.add(
            "season", f"has {len(scenario.season)} values. Give one, or twelve for January to December."
        )
    if faults.spares("start", "supply", "population"):
        if scenario.start.count is None and not scenario.supply:
            faults.add("start.count", "is missing. Give the number of fish to begin with, or a [supply].")
        elif scenario.start.count is not None and scenario.supply and not scenario.population:
            faults.add("start.count", "a cohort run has this or a [supply], not both. Remove one.")
    if scenario.supply and faults.spares("supply"):
        _check_supply_keys(scenario.supply, faults)
        if faults.sound("supply", "start_date", "horizon_days"):
            _check_supply(scenario, scenario.supply, faults)
    if scenario.population:
        _check_population(scenario, scenario.population, faults)
    if scenario.track == "counts":
        for place in _beyond_counts(parts):
            faults.add(
                place,
                'cannot be used with track = "counts", which carries identical fish at constant rates. '
                'Remove it, or set track = "auto".',
            )


def _check_supply_keys(supply: Supply, faults: Faults) -> None:
    if len(given(supply, "counts", "per_day")) != 1:
        has = "both counts (or a table) and per_day" if supply.per_day else "no numbers"
        faults.add("supply", f"has {has}. Give one of counts, table and per_day.")
        return
    for key in given(supply, "dates") if supply.per_day else given(supply, "days", "lunar"):
        faults.add(
            f"supply.{key}", f"applies only to {'counts' if supply.per_day else 'per_day'}. Remove it."
        )
    if supply.counts == ():
        faults.add("supply.counts", "is empty. Give a count for each day.")
    if supply.counts and supply.dates is not None:
        if len(supply.dates) != len(supply.counts):
            faults.add(
                "supply.dates", f"has {len(supply.dates)} dates for {len(supply.counts)} counts. Match them."
            )
        for date in [date for date, count in Counter(supply.dates).items() if count > 1][:10]:
            faults.add("supply.dates", f"{date} is repeated. Correct it, or combine its counts.")


def _check_supply(scenario: Scenario, supply: Supply, faults: Faults) -> None:
    values, first, horizon = scenario.values(), scenario.first_date, scenario.horizon_days
    if supply.dates and min(supply.dates) < first:
        faults.add("start_date", f"is after the supply's first date, {min(supply.dates)}. Move or remove it.")
        return
    if supply.noise_sd(values) > _LARGEST_LOG_SD:
        faults.add("supply.noise_sd", f"is the sd of a logarithm. Make it at most {_LARGEST_LOG_SD}.")
    with np.errstate(all="ignore"):
        total = supply.expected(values, first, horizon).sum()
    if not total <= MOST_SUPPLIED:
        faults.add("supply", f"adds up to over {MOST_SUPPLIED:g} fish. Make it smaller.")
    elif supply.counts:
        days = np.array(
            [(date - first).days for date in supply.dates] if supply.dates else range(len(supply.counts))
        )
        counts = np.array(supply.counts) * supply.scale(values)
        if counts[days >= horizon].any():
            faults.warn(
                "supply", f"runs to day {days.max()}, past the horizon, so the rest of it is left out."
            )
        if abs(total - (exact := counts[days < horizon].sum())) > 0.01 * exact:
            faults.warn(
                "supply", f"rounding to whole fish turns {exact:.4g} into {total:.0f}. Raise supply.scale."
            )


def _check_population(scenario: Scenario, population: Population, faults: Faults) -> None:
    if not any(s.reproduction for s in scenario.settled_stages) and faults.spares("reproduction", "stages"):
        faults.add("population", "needs fish that breed. Add a section [reproduction].")
    if population.burn_in_days >= scenario.horizon_days and faults.spares("horizon_days"):
        faults.add("population.burn_in_days", "leaves no days to measure. Make it less than horizon_days.")
    if scenario.start.stage == "settled" and (scenario.start.count or 0) > population.max_fish:
        faults.add("start.count", f"is over population.max_fish, {population.max_fish:,}. Raise that limit.")
    if faults.sound("population.year_sd") and (sd := population.year_sd(scenario.values())):
        if not scenario.larva and faults.spares("larva"):
            faults.add("population.year_sd", "varies larval survival, and there is no [larva]. Add one.")
        elif sd > _LARGEST_LOG_SD:
            faults.add("population.year_sd", f"is the sd of a logarithm. Make it at most {_LARGEST_LOG_SD}.")


def _beyond_counts(parts: Parts) -> list[str]:
    scenario = parts.scenario
    found = given(scenario, "population") + [f"traits.{name}" for name in scenario.traits]
    found += [use.place for use in parts.uses if not use.formula.names.isdisjoint(LARVAL_VALUES)]
    for place, section in parts.sections:
        if getattr(section, "track", None) == "individuals":
            found.append(f"{place}.track")
        elif place.split(".")[0] in ("egg", "larva"):
            continue
        elif isinstance(section, Growth | Density):
            found.append(place)
        elif isinstance(section, Harvest | Reproduction):
            found += [f"{place}.{key}" for key in given(section, "hazard", "maturity_days")]
        elif isinstance(section, Rate):
            seasonal = "season" in section.variables and len(set(scenario.season)) > 1
            found += [place] if section.by or seasonal else []
    return found

"""A run with a supply, as the lagoon that the nets and transects sample."""

import datetime

import numpy as np

from ibmsim.biology.arrays import Array
from ibmsim.errors import InputError
from ibmsim.scenario.model import Scenario
from ibmsim.survey.lagoon import Lagoon, LagoonEffort, survey_lagoon
from ibmsim.survey.truth import Sample, Truth, first_dawn_gone
from ibmsim.tallies import fish_columns

_SQUARE_METRES = {"km²": 1e6, "km2": 1e6, "km^2": 1e6, "ha": 1e4, "m²": 1.0, "m2": 1.0, "m^2": 1.0}
_MOST_DURATIONS = 1_000_000


def why_not(scenario: Scenario) -> str | None:
    if not scenario.supply or scenario.population or scenario.start.stage == "settled":
        return "needs a cohort run whose [supply] arrives across the crest"
    return None


def survey(truth: Truth, effort: LagoonEffort, rng: np.random.Generator) -> Sample:
    lagoon = lagoon_of(truth, effort)
    tables = survey_lagoon(lagoon, effort, rng)
    finding = (
        f"In {len(lagoon.arrivals)} nights from {lagoon.first_date}, the nets caught "
        f"{tables['supply']['count'].sum():,} of {lagoon.arrivals.sum():,} arrivals, and the transects "
        f"counted {tables['abundance']['count'].sum():,} juveniles."
    )
    warnings = []
    if effort.detection < 1:
        warnings.append(
            f"The transects saw {effort.detection:.0%} of the fish, which the tables do not show. A fit "
            f"takes the rest for losses, unless it is given --detection {effort.detection:g}."
        )
    if others := _beyond_the_fit(truth.scenario):
        warnings.append(
            f"This scenario has {' and '.join(others)}. The fit knows only one hazard α + βN, with N a "
            "night's cohort, so its alpha_p and beta_p are not the scenario's and its loss may be biased."
        )
    return Sample(tables, finding, warnings)


def _beyond_the_fit(scenario: Scenario) -> list[str]:
    stages = scenario.settled_stages
    found = {
        "crowding by other cohorts": any(s.density and s.density.crowd != "cohort" for s in stages),
        "a [mortality]": any(stage.mortality for stage in stages),
        "a [harvest]": any(stage.harvest for stage in stages),
        "several stages": len(stages) > 1,
        "several patches": len(scenario.patches) > 1,
    }
    return [name for name, present in found.items() if present]


def lagoon_of(truth: Truth, effort: LagoonEffort) -> Lagoon:
    """All patches together, from the first night with arrivals."""
    scenario, tallies = truth.scenario, truth.tallies
    arrivals = tallies.arrivals.sum(axis=0)[:-1]
    if not len(nights := np.flatnonzero(arrivals)):
        raise InputError("lagoon survey: no fish arrived in this run. Raise the supply or the horizon.")
    first, end = int(nights[0]), int(min(nights[-1] + 1, nights[0] + effort.nights))
    return Lagoon(
        scenario.first_date + datetime.timedelta(first),
        arrivals[first:end],
        tallies.cohort_abundance[first:end, first:end],
        *_durations(truth, effort, first + effort.collection_morning(end - first)),
        lagoon_m2=effort.lagoon_m2 or _area_m2(scenario),
    )


def _area_m2(scenario: Scenario) -> float:
    if (unit := scenario.area_unit.strip().lower()) not in _SQUARE_METRES:
        raise InputError(
            f"area_unit: '{scenario.area_unit}' is not km², ha or m², so the lagoon's size is unknown. "
            "Give it with --effort lagoon_m2=AREA."
        )
    return float(scenario.areas().sum()) * _SQUARE_METRES[unit]


def _durations(truth: Truth, effort: LagoonEffort, collected: int) -> tuple[Array, Array]:
    """Of the arrivals and of the fish alive when the otoliths are taken, where larvae differ."""
    wanted = effort.netted_durations and effort.survivor_durations
    if not (wanted and "larval_days" in fish_columns(truth.scenario)):
        return np.empty(0), np.empty(0)
    fish, arrived = truth.fish(), truth.tallies.arrival_durations
    alive = (fish["settled_day"] <= collected) & (first_dawn_gone(fish) > collected)
    thinned = np.rint(arrived * min(1, _MOST_DURATIONS / max(arrived.sum(), 1))).astype(np.int64)
    durations = fish["larval_days"][alive]
    return np.repeat(np.arange(len(arrived)), thinned), durations[np.isfinite(durations)]

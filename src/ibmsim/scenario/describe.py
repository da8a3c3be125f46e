"""`check`: a scenario in words, with its parameters and their sources."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ibmsim.results import Result
from ibmsim.scenario.checks.idle import unused_parameters
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.portable import portable
from ibmsim.scenario.supply import Population, Supply
from ibmsim.scenario.wording import Wording, listed, number, span

if TYPE_CHECKING:
    import pandas as pd

_STARTERS = {
    "egg": "eggs",
    "larva": "hatchlings",
    "arrival": "arrivals at the reef",
    "settled": "settled fish",
}


def check(
    scenario: ScenarioSource, *, overrides: Mapping[str, Any] | None = None, seed: int | None = None
) -> Result:
    """Validate a scenario and describe it. The tables are `parameters` and `sources`."""
    import pandas as pd

    loaded = load(scenario, overrides=overrides, seed=seed)
    others = [(key, source) for key, source in loaded.sources.items() if key not in loaded.parameters]
    tables = {
        "parameters": parameter_table(loaded),
        "sources": pd.DataFrame(others, columns=["key", "source"]),
    }
    warnings = list(loaded.warnings)
    if unused := unused_parameters(loaded):
        warnings.append(f"parameters: no key uses {listed(unused)}. Use them in formulas, or remove them.")
    source = f" Source: {loaded.source.rstrip('.')}." if loaded.source else ""
    return Result(
        "check",
        loaded.name,
        tables=tables,
        warnings=warnings,
        findings=[f"The scenario is valid.{source}", *in_words(loaded)],
        shown=tuple(name for name, table in tables.items() if len(table)),
        provenance={"scenario": portable(loaded).document},
    )


def parameter_table(scenario: Scenario) -> pd.DataFrame:
    """Each parameter's general value, with its uncertainty, its span over patches and its source."""
    import pandas as pd

    values, uncertainty, rows = scenario.values(), scenario.uncertainty, []
    errors = dict(uncertainty.se)
    for block in uncertainty.covariance:
        errors |= dict(zip(block.parameters, np.sqrt(np.diag(block.square())).tolist(), strict=True))
    for name, formula in scenario.parameters.items():
        local = scenario.patch_parameters.get(name)
        rows.append(
            {
                "parameter": name,
                "value": float(values[name]),
                "se": errors.get(name, math.nan),
                "range": " to ".join(map(number, uncertainty.range.get(name, ()))),
                "formula": formula.text if formula.names else "",
                "in_patches": "" if local is None else span(local),
                "source": scenario.sources.get(name, ""),
            }
        )
    return pd.DataFrame(
        rows, columns=["parameter", "value", "se", "range", "formula", "in_patches", "source"]
    )


def in_words(scenario: Scenario) -> list[str]:
    """The model as short paragraphs, in the order of a fish's life."""
    words = Wording(scenario)
    paragraphs = [" ".join(_run(scenario, words))]
    paragraphs += [words.trait(name, trait) for name, trait in scenario.traits.items()]
    paragraphs += [
        words.pelagic(n, stage) for n, stage in (("egg", scenario.egg), ("larval", scenario.larva)) if stage
    ]
    paragraphs += [" ".join(_places(scenario, words)), " ".join(_settlement(scenario, words))]
    for stage in scenario.settled_stages:
        paragraphs += [" ".join(words.settled(stage))] if scenario.stages else words.settled(stage)
    if scenario.start.breeder_share(scenario.values()) < 1:
        share = words.value(scenario.start.breeder_share)
        paragraphs.append(f"A share of {share} is of the sex whose output is counted.")
    if "season" in scenario.model_fields_set:
        seasons = ", ".join(map(number, scenario.season))
        monthly = f" from January to December, and day 0 is {scenario.first_date}"
        paragraphs.append(f"The season is {seasons}{monthly if len(scenario.season) > 1 else ' all year'}.")
    return [paragraph for paragraph in paragraphs if paragraph]


def _run(scenario: Scenario, words: Wording) -> Iterator[str]:
    fish, count = _STARTERS[scenario.start.stage], scenario.start.count
    length = f"for {scenario.horizon_days:,} days"
    length += f", in {scenario.replicates:,} replicates" if scenario.replicates > 1 else ""
    if scenario.population:
        yield f"A population{f' that is founded by {count:,} {fish}' if count else ''} is followed {length}."
        yield from _population(scenario.population, words)
    elif scenario.supply:
        yield f"A supply of {fish} is followed {length}."
    else:
        yield f"A cohort of {count:,} {fish} is followed {length}."
    if scenario.supply:
        yield _supply(scenario, scenario.supply, words)
    if scenario.track == "counts":
        yield "The fish are identical, and are carried as exact counts."
    if not scenario.population and scenario.start.stage != "egg" and (scenario.egg or scenario.larva):
        yield "Earlier stages are not simulated, and count at their expected survival."


def _population(population: Population, words: Wording) -> Iterator[str]:
    yield "Its eggs become the next larvae."
    if population.year_sd(words.scenario.values()):
        yield f"Larval survival varies among years, with a log-scale sd of {words.value(population.year_sd)}."
    if population.burn_in_days:
        yield f"The first {population.burn_in_days:,} days are a burn-in."


def _supply(scenario: Scenario, supply: Supply, words: Wording) -> str:
    expected = supply.expected(scenario.values(), scenario.first_date, scenario.horizon_days)
    text = f"{'From outside come' if scenario.population else 'It brings'} "
    text += f"{'about ' if supply.per_day else ''}{expected.sum():,.0f} fish"
    text += f" on {np.count_nonzero(expected):,} mornings from {scenario.first_date}"
    if supply.lunar:
        text += f", in pulses {number(supply.lunar.period_days)} days apart"
    if supply.noise_sd(scenario.values()):
        text += f", with daily noise of log-scale sd {words.value(supply.noise_sd)}"
    return f"{text}."


def _places(scenario: Scenario, words: Wording) -> Iterator[str]:
    patches, dispersal = scenario.patches, scenario.dispersal
    if "patches" not in scenario.model_fields_set and not dispersal:
        return
    unclear = any("," in patch.name or " and " in patch.name for patch in patches)
    names = listed([f"'{patch.name}'" if unclear else patch.name for patch in patches])
    yield (
        f"There are {len(patches):,} patches: {names}."
        if len(patches) > 1
        else f"There is one patch: {names}."
    )
    if not dispersal:
        yield f"Their shares of the fish are {listed([number(share) for share in scenario.shares()])}."
        return
    if kernel := dispersal.kernel:
        scale, shape = words.value(kernel.scale_per_km, "per km"), words.value(kernel.shape)
        yield f"Larvae disperse by a kernel with the scale {scale} and the shape {shape}."
    elif dispersal.matrix:
        yield f"Larvae disperse by a matrix whose {dispersal.sources} are the sources."
    else:
        yield f"Larvae disperse along {len(dispersal.links or ()):,} links."
    low, high = (f"{100 * end(scenario.connectivity().sum(axis=1)):.3g}%" for end in (np.min, np.max))
    yield f"Of a patch's surviving larvae, {low if low == high else f'{low} to {high}'} reach a patch."


def _settlement(scenario: Scenario, words: Wording) -> Iterator[str]:
    settlement, harvest = scenario.settlement, scenario.settled_stages[0].harvest
    if harvest and "arrivals" in harvest.model_fields_set:
        yield f"A share of {words.value(harvest.arrivals)} of the arrivals is harvested."
    if settlement.model_fields_set - {"track"}:
        yield (
            f"Arrivals pass a Beverton-Holt loss with α {words.value(settlement.alpha)} "
            f"and β {words.value(settlement.beta)}."
        )
        if (
            settlement.alpha.names <= words.values.keys()
            and np.ndim(alpha := settlement.alpha(words.values)) == 0
        ):
            yield f"Without crowding, {100 * np.exp(-alpha):.3g}% survive it."

"""A scenario's values, rates and stages as phrases."""

from collections.abc import Iterator

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.checks.walk import given
from ibmsim.scenario.formula import Formula
from ibmsim.scenario.life import Density, Growth, Harvest, Mortality, Pelagic, Reproduction, Stage, Timed
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.rates import Rate
from ibmsim.scenario.traits import Trait

_CURVES = {
    "richards": "along a Richards curve",
    "von-bertalanffy": "along a von Bertalanffy curve",
    "gompertz": "along a Gompertz curve",
    "exponential": "exponentially",
}
_CROWDS = {
    "cohort": "a fish's own nightly cohort",
    "stage": "the fish in its stage",
    "all": "all settled fish",
}


def number(value: float) -> str:
    """Without the trailing zeros that would claim a precision."""
    mantissa, _, exponent = f"{value + 0:,.{6 if abs(value) < 1e6 else 13}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def span(values: Floats) -> str:
    low, high = number(float(values.min())), number(float(values.max()))
    return low if low == high else f"{low} to {high}"


def days(count: float) -> str:
    return "day" if count == 1 else f"{number(count)} days"


def listed(words: list[str], most: int = 6) -> str:
    words = words if len(words) <= most else [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


class Wording:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.values = scenario.values(np.arange(len(scenario.patches)))

    def value(self, formula: Formula, unit: str = "") -> str:
        """The number and where it comes from, or the formula if it differs among fish."""
        if not formula.names <= self.values.keys():
            if formula.text.isidentifier():
                return f"each fish's {formula}" + f" ({unit})" * bool(unit)
            return f"({formula}) {unit}".rstrip()
        text = span(formula(self.values))
        unit = " day" if (text, unit) == ("1", "days") else f" {unit}".rstrip()
        origin = f" ({formula}{', by patch' if ' to ' in text else ''})" if formula.names else ""
        return f"{text}{unit}{origin}"

    def rate(self, rate: Rate) -> str:
        by = listed(sorted(rate.variables))
        if rate.formula:
            text = str(rate.formula) if rate.variables else self.value(rate.formula)
        elif rate.values:
            text = f"a value interpolated from {len(rate.values[0]):,} points by {by}"
        else:
            text = f"a Python function of {by}" if by else "a Python function"
        effects = [f"{key} {getattr(rate, key)}" for key in given(rate, "intercept", "slope")]
        return f"{text} (with each fish's own {listed(effects)})" if effects else text

    def trait(self, name: str, trait: Trait) -> str:
        keys = [
            f"{key} {self.value(getattr(trait, key))}" for key in given(trait, "mean", "sd", "min", "max")
        ]
        keys += [f"a correlation of {number(r)} with {other}" for other, r in trait.correlation.items()]
        return f"Each fish draws its own {name}: {trait.distribution}, with {listed(keys, 20)}."

    def pelagic(self, fish: str, stage: Pelagic) -> str:
        sentences = [f"The {fish} stage {self._ending(stage, stage.length_unit)}."]
        if stage.growth:
            sentences.append(self._growth(stage.growth, stage.length_unit, first=True))
        if stage.mortality:
            return " ".join([*sentences, self._mortality(stage.mortality)])
        share = (
            f"A share of {self.value(stage.survival)} survives it." if stage.survival else "None die in it."
        )
        return " ".join([*sentences, share])

    def settled(self, stage: Stage) -> Iterator[str]:
        """A sentence for each process."""
        stages, unit = self.scenario.settled_stages, self.scenario.length_unit
        if self.scenario.stages:
            last = (
                ", and then life ends"
                if stage is stages[-1] and (stage.duration_days or stage.end_length)
                else ""
            )
            yield f"The stage '{stage.name}' {self._ending(stage, unit)}{last}."
        if stage.growth:
            yield self._growth(stage.growth, unit, first=stage is stages[0])
        if stage.mortality:
            yield self._mortality(stage.mortality)
        if stage.density:
            yield self._density(stage.density)
        if stage.harvest and stage.harvest.per_days:
            yield self._harvest(stage.harvest, stage.harvest.per_days)
        if not (stage.mortality or stage.density or stage.harvest):
            yield "No settled fish dies." if len(stages) == 1 else "None die in it."
        if stage.reproduction:
            yield self._reproduction(stage.reproduction)

    def _ending(self, stage: Timed, unit: str) -> str:
        ends = [f"lasts {self.value(stage.duration_days, 'days')}"] if stage.duration_days else []
        if stage.durations == "geometric":
            ends[0] += f" on average, with a constant chance of ending every {days(stage.step_days or 1)}"
        if stage.end_length:
            ends.append(f"ends at a length of {self.value(stage.end_length, unit)}")
        return " or, if sooner, ".join(ends) or "lasts until death"

    def _growth(self, growth: Growth, unit: str, *, first: bool) -> str:
        text = f"Fish grow {_CURVES[growth.form]}" if growth.form in _CURVES else "Fish keep their length"
        if first and growth.start_length:
            text += f" from {self.value(growth.start_length, unit)}"
        if growth.max_length:
            text += f" towards {self.value(growth.max_length, unit)}"
        if growth.rate_per_day:
            text += f", at a rate of {self.value(growth.rate_per_day, 'a day')}"
        if growth.shape:
            text += f" and with the shape {self.value(growth.shape)}"
        if growth.interval_days:
            text += f", in a step every {days(growth.interval_days)}"
        if growth.noise_sd and growth.min_length:
            text += f" with a noise of sd {self.value(growth.noise_sd, unit)}"
            text += f", to no less than {self.value(growth.min_length, unit)}"
        return f"{text}."

    def _mortality(self, mortality: Mortality) -> str:
        what = "instantaneous hazard of death per" if mortality.hazard else "share that survives each"
        return f"The {what} {days(mortality.per_days)} is {self.rate(mortality.rate)}."

    def _density(self, density: Density) -> str:
        return (
            f"Crowding adds the daily hazard α + βN, with α {self.value(density.alpha)} and β "
            f"{self.value(density.beta)}, where N counts {_CROWDS[density.crowd]} "
            f"per {self.scenario.area_unit}."
        )

    def _harvest(self, harvest: Harvest, per_days: float) -> str:
        limits = (("from", harvest.min_length), ("up to", harvest.max_length))
        sizes = "".join(f" {word} {self.value(at, self.scenario.length_unit)}" for word, at in limits if at)
        hazard = f"a hazard per {days(per_days)} of {self.value(harvest.hazard)}"
        return f"Fishing adds {hazard}{f', for fish{sizes}' if sizes else ''}."

    def _reproduction(self, reproduction: Reproduction) -> str:
        when = []
        if given(reproduction, "maturity_days"):
            when.append(f" from {self.value(reproduction.maturity_days, 'days')} after settlement")
        if reproduction.maturity_length:
            when.append(
                f" while at least {self.value(reproduction.maturity_length, self.scenario.length_unit)} long"
            )
        text = f"Fish breed{','.join(when)}. " if when else ""
        text += f"Every {days(reproduction.interval_days or 1)}"
        if given(reproduction, "probability"):
            text += f", with the chance {self.rate(reproduction.probability)},"
        return f"{text} a breeder has a clutch, whose number of eggs is {self.rate(reproduction.eggs)}."

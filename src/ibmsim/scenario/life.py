"""The stages of life, and the processes that act in them."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ibmsim.biology.arrays import Floats
from ibmsim.biology.growth import Curve, linear_size
from ibmsim.scenario.fields import (
    Chance,
    CommonChance,
    Fixed,
    NonNegative,
    Number,
    PatchChance,
    PatchNonNegative,
    Positive,
    Section,
    Whole,
    as_formula,
)
from ibmsim.scenario.formula import Formula, Values
from ibmsim.scenario.rates import Rate

ZERO, ONE = as_formula(0), as_formula(1)
LARVAL_VALUES = ("larval_days", "larval_length")
"""What a fish carries from the plankton. Settlement and later per-fish constants may use them."""

Days = Annotated[Whole, Field(ge=1, le=1_000_000)]
Period = Annotated[Fixed, Field(gt=0)]
StartStage = Literal["egg", "larva", "arrival", "settled"]


class Start(Section):
    stage: StartStage = "egg"
    """Where the fish begin: as eggs, hatchlings, arrivals at the reef, or past the settlement loss."""
    count: Annotated[Whole, Field(ge=0, le=10**18)] | None = None
    """How many begin on day 0, in each replicate. A cohort run has this or a `[supply]`."""
    breeder_share: CommonChance = ONE
    """The share of the sex whose output is counted. The others live and die alike, and have no output."""


class Growth(Section):
    form: Literal["richards", "von-bertalanffy", "gompertz", "exponential", "constant"]
    """The curve."""
    start_length: Positive | None = None
    """Length at hatching, or at settlement. Later stages carry on from the length reached."""
    max_length: Positive | None = None
    """The asymptote, L∞."""
    rate_per_day: NonNegative | None = None
    """k, or the relative rate of exponential growth."""
    shape: Number | None = None
    """n in the Richards curve L = L∞ (1 − B e^−kt)^−n. Von Bertalanffy is −1."""
    interval_days: Days | None = None
    """Grow in steps this far apart, counted from entering the stage, and not continuously."""
    noise_sd: NonNegative | None = None
    """The normal noise that is added to length at each step. It needs `interval_days` and `min_length`."""
    min_length: Positive | None = None
    """Noise cannot shrink a fish below this."""

    def curve(self, values: Values) -> Curve:
        zero = np.zeros(())
        rate = self.rate_per_day(values) if self.rate_per_day else zero
        if not self.max_length:
            return Curve(zero if self.form == "exponential" else zero + 1, zero, rate)
        power = -1 / self.shape(values) if self.shape else zero + (self.form == "von-bertalanffy")
        return Curve(np.asarray(power), rate, rate * linear_size(self.max_length(values), power))


class Mortality(Section):
    hazard: Rate | None = None
    """The instantaneous rate of death, over `per_days`. Give this or `survival`."""
    survival: Rate | None = None
    """The share that would survive `per_days` at this length or age."""
    per_days: Period
    """The time unit of the hazard or the survival."""

    @property
    def rate(self) -> Rate:
        rate = self.hazard or self.survival
        assert rate
        return rate

    def daily_hazard(self, values: Values, at: ArrayLike, season: ArrayLike) -> Floats:
        """For the fish whose traits are in `values`, `at` lengths or ages."""
        if self.hazard:
            return self.hazard.individual(values, at, season, "log") / self.per_days
        with np.errstate(all="ignore"):
            return -np.log(self.rate.individual(values, at, season, "logit")) / self.per_days


class Reproduction(Section):
    maturity_days: Number = ZERO
    """The age, in days since settlement, from which a fish breeds."""
    maturity_length: NonNegative | None = None
    """A fish breeds only while it is at least this long."""
    probability: Rate = Rate.model_construct(formula=ONE)
    """The chance of a clutch on each day, or on each occasion if there is an interval."""
    eggs: Rate
    """The eggs in a clutch."""
    interval_days: Days | None = None
    """Spawn on entering the stage and this often after, and not daily."""


class Density(Section):
    alpha: PatchNonNegative = ZERO
    """α in the daily hazard α + βN, which adds to `[mortality]`."""
    beta: PatchNonNegative = ZERO
    """β, per day and per fish in a unit of area."""
    crowd: Literal["cohort", "stage", "all"] = "cohort"
    """Who counts in N: the fish that settled in the patch on the same day, its fish in the same stage,
    or all of its fish."""


class Harvest(Section):
    hazard: PatchNonNegative = ZERO
    """The instantaneous rate of fishing on settled fish, over `per_days`."""
    per_days: Period | None = None
    """The time unit of the hazard."""
    min_length: PatchNonNegative | None = None
    """Shorter fish are spared."""
    max_length: PatchNonNegative | None = None
    """Longer fish are spared."""
    arrivals: PatchChance = ZERO
    """The share of arrivals that is taken before the settlement loss."""


class Timed(Section):
    """What ends a stage. With a duration and a length, the first to come does."""

    duration_days: NonNegative | None = None
    """How long the stage lasts, or its mean if durations are geometric."""
    durations: Literal["fixed", "geometric"] = "fixed"
    """A geometric stage lasts one or more whole steps, with a constant chance of ending after each."""
    step_days: Days | None = None
    """The step of geometric durations."""
    end_length: Positive | None = None
    """The stage ends when a fish is this long."""


class Pelagic(Timed):
    """The egg or the larval stage."""

    survival: Chance | None = None
    """The share that survives the whole stage. Give this or `mortality`."""
    growth: Growth | None = None
    """Continuous growth in this stage."""
    mortality: Mortality | None = None
    """Death by length or age in this stage."""
    length_unit: str = "mm"
    """For labels."""
    track: Literal["auto", "individuals"] = "auto"
    """Identical fish cross the stage as exact counts, unless this is "individuals"."""

    def days(self, values: Values) -> Floats:
        """How long the stage takes each fish. For geometric durations, the mean."""
        days = self.duration_days(values) if self.duration_days else np.asarray(np.inf)
        if self.end_length and self.growth and self.growth.start_length:
            start, end = self.growth.start_length(values), self.end_length(values)
            return np.minimum(days, self.growth.curve(values).days_to_reach(start, end))
        return days

    def length(self, values: Values, days: ArrayLike) -> Floats:
        """Length after so many days in the stage, and NaN if it has no growth."""
        if self.growth and self.growth.start_length:
            return self.growth.curve(values).length_after(self.growth.start_length(values), days)
        return np.asarray(np.nan)


class Settlement(Section):
    alpha: NonNegative = ZERO
    """α of the Beverton-Holt loss that a night's arrivals pass: e^−α of a small cohort survives."""
    beta: PatchNonNegative = ZERO
    """β, per arrival in a unit of area."""
    track: Literal["auto", "individuals"] = "auto"
    """Identical arrivals pass the loss as exact counts, unless this is "individuals"."""


class Stage(Timed):
    """A stage after settlement. A section that it leaves out is taken from the top of the scenario."""

    name: Annotated[str, Field(min_length=1)]
    """Its name in results."""
    growth: Growth | None = None
    mortality: Mortality | None = None
    reproduction: Reproduction | None = None
    density: Density | None = None
    harvest: Harvest | None = None


def formulas_in(part: object) -> list[Formula]:
    """Every formula in a section, however deep."""
    if isinstance(part, Formula):
        return [part]
    if isinstance(part, Section):
        return [found for key in type(part).model_fields for found in formulas_in(getattr(part, key))]
    return []


def names_in(*parts: object) -> frozenset[str]:
    """Every name that the sections' formulas use."""
    return frozenset().union(*(formula.names for part in parts for formula in formulas_in(part)))

"""Fish that come day after day, and the population that makes its own."""

import datetime
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.fields import CommonNonNegative, Fixed, Section, Whole
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import ONE, ZERO, Days, Period


class Lunar(Section):
    period_days: Period = 29.53
    """The time between pulses."""
    peak_day: Fixed = 0
    """The day of one peak."""
    width_days: Period = 2
    """The standard deviation of a pulse."""

    def weights(self, days: Floats) -> Floats:
        """Bell-shaped pulses whose mean over a cycle is 1."""
        width = min(self.width_days / self.period_days, 2)
        phase = ((days - self.peak_day) / self.period_days % 1)[:, None] + np.arange(-12, 12)
        return np.asarray(np.exp(-((phase / width) ** 2) / 2).sum(axis=1) / (width * np.sqrt(2 * np.pi)))


class Supply(Section):
    """In a cohort run these fish begin at `start.stage`. In a population they are arrivals from outside."""

    counts: tuple[Annotated[Fixed, Field(ge=0)], ...] | None = None
    """The number on each day from day 0, or on each of `dates`."""
    dates: tuple[datetime.date, ...] | None = None
    """The mornings of `counts`. Other mornings have none."""
    per_day: CommonNonNegative | None = None
    """Or a mean number a day. Each day's number is then a Poisson draw."""
    days: Days | None = None
    """How many days `per_day` lasts. By default, the whole run."""
    lunar: Lunar | None = None
    """Gathers `per_day` into pulses."""
    noise_sd: CommonNonNegative = ZERO
    """The sd of the log of a factor, with a mean of 1, that varies the supply from day to day."""
    scale: CommonNonNegative = ONE
    """Multiplies the supply."""

    def expected(self, values: Values, first_date: datetime.date, horizon_days: int) -> Floats:
        """The mean number on each day of the run. Listed counts are rounded to whole fish."""
        numbers = np.zeros(horizon_days)
        if self.per_day:
            days = np.arange(min(self.days or horizon_days, horizon_days))
            numbers[days] = self.per_day(values) * (
                self.lunar.weights(days.astype(float)) if self.lunar else 1
            )
            return numbers * self.scale(values)
        counts = np.array(self.counts)
        days = (
            np.array([(date - first_date).days for date in self.dates])
            if self.dates
            else np.arange(len(counts))
        )
        numbers[days[days < horizon_days]] = counts[days < horizon_days]
        return np.rint(numbers * self.scale(values))


class Population(Section):
    """Closes the loop: the eggs of each day become the next larvae."""

    founder_ages: Literal["stationary", "zero"] = "stationary"
    """Settled founders have the ages of a population that neither grows nor shrinks, or are all new."""
    burn_in_days: Annotated[Whole, Field(ge=0)] = 0
    """The days that realised growth and connectivity leave out."""
    year_sd: CommonNonNegative = ZERO
    """The sd of the log of a factor, with a mean of 1, on the survival of each year's larvae."""
    max_fish: Annotated[Whole, Field(ge=1, le=2 * 10**9)] = 5_000_000
    """A replicate stops, and keeps what it has, when the settled fish, with those of the next few weeks,
    pass this."""

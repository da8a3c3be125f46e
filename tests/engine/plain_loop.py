"""The day loop of docs/model.md in plain Python: one fish and one day at a time, with no tables."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from ibmsim.engine.luck import Process
from ibmsim.scenario.traits import trait_values
from ibmsim.tallies import Fate


def philox(counter, key):
    (a, b, c, d), (k, other) = counter, key
    for _ in range(10):
        first, second = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = second >> 32 ^ b ^ k, second % 2**32, first >> 32 ^ d ^ other, first % 2**32
        k, other = (k + 0x9E3779B9) % 2**32, (other + 0xBB67AE85) % 2**32
    return a, b, c, d


def block(seed, who, process, index):
    words = philox((who % 2**32, who >> 32, process, index % 2**32), (seed % 2**32, seed >> 32))
    return [(word + 0.5) / 2**32 for word in words]


def shared(number):
    """The block that a fish or a day shares with three others, and its word in it."""
    return number // 64 * 16 + number % 16, number // 16 % 4


def once(seed, address, process, index=0):
    who, word = shared(address)
    return block(seed, who, process, index)[word]


def values_of(scenario, address, patch=None):
    shares = [once(scenario.seed, address, Process.TRAIT, n) for n in range(len(scenario.traits))]
    values = scenario.values(patch)
    values |= trait_values(scenario.traits, np.array(shares), values)
    return values | scenario.larval_values(values)


def rate_of(rate, values, length, age, season, link):
    return float(rate.individual(values, length if rate.by == "L" else age, season, link))


def hazard_of(mortality, values, length, age, season):
    at = length if mortality and mortality.rate.by == "L" else age
    return float(mortality.daily_hazard(values, at, season)) if mortality else 0.0


def larva(scenario, address):
    """Whether a hatchling of day 0 comes through, and how near it was to the other fate."""
    stage, values = scenario.larva, values_of(scenario, address)
    days, summed = float(stage.days(values)), 0.0
    for day in range(math.ceil(days)):
        part = min(1, days - day)
        age, season = day + part / 2, scenario.season_on(np.array(day))
        summed += part * hazard_of(stage.mortality, values, stage.length(values, age), age, season)
    threshold = -math.log(once(scenario.seed, address, Process.LARVA))
    return summed < threshold, abs(summed / threshold - 1)


@dataclass
class Fish:
    scenario: object
    address: int
    settled_day: int
    patch: int
    stage_number: int = -1
    fate: Fate = Fate.ALIVE
    end_day: int | None = None
    matured_day: int | None = None
    summed_hazard: float = 0.0
    closest_call: float = 1.0
    """The least relative change in a rate that would have altered this life."""
    clutches: dict = field(default_factory=dict)

    def __post_init__(self):
        self.seed, self.values = self.scenario.seed, values_of(self.scenario, self.address, self.patch)
        self.threshold = -math.log(once(self.seed, self.address, Process.LIFE))
        self.breeder = once(self.seed, self.address, Process.SEX) < self.value(
            self.scenario.start.breeder_share
        )
        growth = self.scenario.settled_stages[0].growth
        self.length = self.value(growth.start_length) if growth else math.nan

    @property
    def stage(self):
        return self.scenario.settled_stages[self.stage_number]

    def value(self, formula, otherwise=None):
        return float(formula(self.values)) if formula else otherwise

    def below(self, draw, limit):
        self.closest_call = min(self.closest_call, abs(limit / draw - 1))
        return draw < limit

    def grown(self, days):
        return float(self.stage.growth.curve(self.values).length_after(self.length, days))

    @property
    def grows_smoothly(self):
        return self.stage.growth and not self.stage.growth.interval_days

    def dawn(self, day):
        if self.stage_number >= 0:
            self.grow_a_step(day)
            long_enough = self.length >= self.value(self.stage.end_length, math.inf)
            if day < self.leaving_day and not long_enough:
                return
        if self.stage_number + 1 == len(self.scenario.settled_stages):
            self.fate, self.end_day = Fate.OUTLIVED, day
            return
        self.stage_number, self.entry_day = self.stage_number + 1, day
        days, step = self.value(self.stage.duration_days, 1e9), self.stage.step_days
        if self.stage.durations == "geometric" and days > step:
            draw = block(self.seed, self.address, Process.STAGE_END, self.stage_number)[0]
            days = step * (1 + math.floor(math.log(draw) / math.log(1 - step / days)))
        self.leaving_day = day + max(1, math.floor(days + 0.5))

    def grow_a_step(self, day):
        growth = self.stage.growth
        if growth and growth.interval_days and (day - self.entry_day) % growth.interval_days == 0:
            noise = NormalDist().inv_cdf(block(self.seed, self.address, Process.GROWTH, day)[0])
            self.length = self.grown(growth.interval_days)
            if sd := self.value(growth.noise_sd):
                self.length = max(self.length + sd * noise, self.value(growth.min_length))

    def days_to_maturity(self, day):
        """From this dawn."""
        rules = self.stage.reproduction
        if not (rules and self.breeder):
            return math.inf
        by_age, needed = (
            self.settled_day + self.value(rules.maturity_days) - day,
            self.value(rules.maturity_length, 0),
        )
        if self.grows_smoothly and needed:
            return max(by_age, float(self.stage.growth.curve(self.values).days_to_reach(self.length, needed)))
        return math.inf if self.length < needed else max(by_age, 0)

    def spawn(self, day, length, age, part):
        rules, now = (
            self.stage.reproduction,
            (self.values, length, age, self.scenario.season_on(np.array(day))),
        )
        index, word = shared(day)
        draw = block(self.seed, self.address, Process.SPAWNING, index)[word]
        if day >= 0 and self.below(draw, part * rate_of(rules.probability, *now, "logit")):
            self.clutches[day] = rate_of(rules.eggs, *now, "log")

    def live_a_day(self, day, crowd):
        stage, age, wait = self.stage, day - self.settled_day, self.days_to_maturity(day)
        interval = stage.reproduction and stage.reproduction.interval_days
        if self.matured_day is None and (wait <= 0 if interval else wait < 1):
            self.matured_day = day
        if interval and wait <= 0 and (day - self.entry_day) % interval == 0:
            self.spawn(day, self.length, age, 1)

        midday = self.grown(0.5) if self.grows_smoothly else self.length
        natural = hazard_of(
            stage.mortality, self.values, midday, age + 0.5, self.scenario.season_on(np.array(day))
        )
        hazard = natural + self.crowding(crowd) + self.fishing(midday)
        if not interval and wait < 1 and not self.below(self.threshold, self.summed_hazard + hazard / 2):
            self.spawn(day, midday, age + 0.5, 1 - wait)

        self.summed_hazard += hazard
        self.length = self.grown(1) if self.grows_smoothly else self.length
        if self.below(self.threshold, self.summed_hazard):
            draw = block(self.seed, self.address, Process.CAUSE_OF_DEATH, 0)[0]
            self.fate = Fate.HARVESTED if self.below(draw, self.fishing(midday) / hazard) else Fate.DIED
            self.end_day = day

    def crowding(self, neighbours):
        if not (density := self.stage.density):
            return 0.0
        crowd = {
            "cohort": sum(settled == self.settled_day for settled, _ in neighbours),
            "stage": sum(stage == self.stage_number for _, stage in neighbours),
            "all": len(neighbours),
        }[density.crowd] / self.scenario.areas()[self.patch]
        alpha, beta = self.value(density.alpha), self.value(density.beta)
        return alpha + math.log(1 + beta * crowd * ((1 - math.exp(-alpha)) / alpha if alpha else 1))

    def fishing(self, length):
        harvest = self.stage.harvest
        if harvest and self.value(harvest.min_length, 0) <= length <= self.value(
            harvest.max_length, math.inf
        ):
            return self.value(harvest.hazard) / harvest.per_days
        return 0.0


def live(school, horizon_days):
    """A population's founders settled before day 0, and until then had no neighbours."""
    for day in range(min(fish.settled_day for fish in school), horizon_days):
        for fish in school:
            if fish.settled_day <= day and fish.end_day is None:
                fish.dawn(day)
        alive = [fish for fish in school if fish.settled_day <= day and fish.end_day is None]
        census = {
            patch: [(f.settled_day, f.stage_number) for f in alive if f.patch == patch and day >= 0]
            for patch in {f.patch for f in alive}
        }
        for fish in alive:
            fish.live_a_day(day, census[fish.patch])
    for fish in school:
        fish.end_day = horizon_days if fish.end_day is None else fish.end_day

"""A scenario's stages, each reduced to the few numbers that a matrix can hold."""

import math
from dataclasses import dataclass, replace

from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import LARVAL_VALUES, Pelagic, Reproduction, Stage, names_in
from ibmsim.scenario.model import Scenario


class NoMatrixError(Exception):
    """The life cycle does not fit a stage matrix. The message says why."""


@dataclass(frozen=True)
class Leg:
    """One stage of life, at low density."""

    name: str
    days: float
    """Its duration, or the mean if that is geometric. Infinite if only death ends it."""
    exit_days: int | None
    """The step of a geometric duration."""
    hazard: float
    """Per day."""
    entry: float = 1.0
    """The share that survives a loss on entering."""
    eggs: float | None = None
    """What a fish that enters will spawn in the stage, if it is one of breeding."""

    @property
    def remaining(self) -> float:
        """The chance of being alive and still in a geometric stage after one of its steps."""
        assert self.exit_days
        return math.exp(-self.hazard * self.exit_days) * (1 - self.exit_days / max(self.days, self.exit_days))

    @property
    def survival(self) -> float:
        """The chance of leaving alive."""
        if math.isinf(self.days):
            return 0.0
        if not self.exit_days:
            return math.exp(-self.hazard * self.days)
        return (math.exp(-self.hazard * self.exit_days) - self.remaining) / (1 - self.remaining)


def obstacle(scenario: Scenario) -> str | None:
    """What keeps a scenario from having a stage matrix, whatever its parameters' values."""
    if not any(stage.reproduction for stage in scenario.settled_stages):
        return "no stage breeds"
    varying = {"L", "age"} | ({"season"} if len(set(scenario.season)) > 1 else set())
    for name, stage in _named(scenario):
        breeding = stage.reproduction if isinstance(stage, Stage) else None
        rates = [stage.mortality.rate] if stage.mortality else []
        rates += [breeding.probability, breeding.eggs] if breeding else []
        if any(rate.by or rate.variables & varying for rate in rates):
            return f"the rates of the stage '{name}' change with length, age or season"
        if isinstance(stage, Stage):
            harvest = stage.harvest
            limits = (harvest.min_length, harvest.max_length) if harvest else ()
            if stage.end_length or any(limits) or (breeding and breeding.maturity_length):
                return f"length decides the end, the harvest or the maturity of the stage '{name}'"
            parts = (stage.duration_days, stage.mortality, breeding, scenario.settlement)
            drawn = scenario.larva and scenario.larva.durations == "geometric"
            if scenario.differs_among_fish(*parts) or (drawn and names_in(*parts) & set(LARVAL_VALUES)):
                return f"fish differ in the stage '{name}'"
        elif scenario.differs_among_fish(stage):
            return f"fish differ in the stage '{name}'"
    return None


def legs(scenario: Scenario, values: Values) -> list[Leg]:
    """From egg to death, for a scenario without an `obstacle`."""
    if names_in(scenario.settlement, *scenario.settled_stages) & set(LARVAL_VALUES):
        values = {**values, **scenario.larval_values(values)}
    season, found, least_age = scenario.season[0], [], 0.0
    for name, stage in _named(scenario):
        exit_days = stage.step_days if stage.durations == "geometric" else None
        hazard = float(stage.mortality.daily_hazard(values, 0, season)) if stage.mortality else 0.0
        if isinstance(stage, Pelagic):
            entry = float(stage.survival(values)) if stage.survival else 1.0
            found.append(Leg(name, float(stage.days(values)), exit_days, min(hazard, 700), entry))
            continue
        hazard += float(stage.density.alpha(values)) if stage.density else 0
        if stage.harvest and stage.harvest.per_days:
            hazard += float(stage.harvest.hazard(values)) / stage.harvest.per_days
        days = max(1.0, float(stage.duration_days(values))) if stage.duration_days else math.inf
        leg = Leg(name, days, exit_days, min(hazard, 700))
        if math.isinf(days) and hazard == 0:
            raise NoMatrixError(f"nothing ends the stage '{name}', not even death")
        if not least_age:
            spared = 1 - float(stage.harvest.arrivals(values)) if stage.harvest else 1.0
            leg = replace(leg, entry=spared * math.exp(-float(scenario.settlement.alpha(values))))
        if stage.reproduction:
            if float(stage.reproduction.maturity_days(values)) > least_age:
                raise NoMatrixError(f"fish mature part of the way through the stage '{name}'")
            leg = replace(leg, eggs=_eggs(leg, stage.reproduction, values, season))
        found.append(leg)
        least_age += exit_days or days
    return found


def is_crowded(scenario: Scenario, values: Values) -> bool:
    betas = [scenario.settlement.beta, *(s.density.beta for s in scenario.settled_stages if s.density)]
    return any(beta(values) > 0 for beta in betas)


def _named(scenario: Scenario) -> list[tuple[str, Pelagic | Stage]]:
    early = [(name, stage) for name, stage in (("egg", scenario.egg), ("larva", scenario.larva)) if stage]
    return [*early, *((stage.name, stage) for stage in scenario.settled_stages)]


def _eggs(leg: Leg, breeding: Reproduction, values: Values, season: float) -> float:
    chance = breeding.probability.individual(values, 0, season, "logit")
    clutch = float(chance * breeding.eggs.individual(values, 0, season, "log"))
    interval = breeding.interval_days or 1
    if not breeding.interval_days:
        clutch *= math.exp(-leg.hazard / 2)  # Daily spawning is at mid-day.
    if leg.exit_days:
        # The calendars of spawning and leaving repeat together after this many days.
        cycle, stay = math.lcm(interval, leg.exit_days), 1 - leg.exit_days / max(leg.days, leg.exit_days)
        present = [
            math.exp(-leg.hazard * day) * stay ** (day // leg.exit_days)
            for day in range(0, cycle + 1, interval)
        ]
        return clutch * sum(present[:-1]) / (1 - present[-1])
    occasions = math.inf if math.isinf(leg.days) else math.ceil(math.floor(leg.days + 0.5) / interval)
    loss = leg.hazard * interval
    return clutch * (math.expm1(-loss * occasions) / math.expm1(-loss) if loss else occasions)

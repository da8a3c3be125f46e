"""A fish's traits, and the constants that follow from them and from its patch."""

from collections.abc import Set
from typing import Any

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.biology.growth import linear_size
from ibmsim.engine.kernels.reading import normal_quantile
from ibmsim.engine.layout import CHANCE, EGGS, HAZARD, LOG_OFFSET, OWN_SHAPE, SMOOTH, STEPPED, Constant
from ibmsim.engine.luck import Luck, Process
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import LARVAL_VALUES, Growth, Pelagic, Stage
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.rates import Rate
from ibmsim.scenario.traits import trait_values


def fish_values(
    scenario: Scenario, luck: Luck, addresses: Ints, patch: int | Ints | None, *, used: Set[str] | None = None
) -> dict[str, Any]:
    """Parameters, traits and larval values. It may leave out the names that are not `used`."""
    values, traits = scenario.values(patch), scenario.traits
    used = {*traits, *LARVAL_VALUES} if used is None else used
    carried_over = not set(LARVAL_VALUES).isdisjoint(used)
    if not carried_over and not any(trait.correlation for trait in traits.values()):
        traits = {name: trait for name, trait in traits.items() if name in used}
    numbers = [number for number, name in enumerate(scenario.traits) if name in traits]
    shares: Any = [luck.uniforms(addresses, Process.TRAIT, number) for number in numbers]
    values |= trait_values(traits, shares, values, normal_quantile)
    return values | scenario.larval_values(values) if carried_over else values


def growth_kind(scenario: Scenario, growth: Growth | None) -> int:
    if growth is None or growth.interval_days:
        return STEPPED
    return OWN_SHAPE if scenario.differs_among_fish(growth.shape) else SMOOTH


def size_of(length: Any, power: Any) -> Floats:
    with np.errstate(divide="ignore"):
        return linear_size(length, power) + (LOG_OFFSET if np.ndim(power) == 0 and power == 0 else 0)


def stage_rates(stage: Stage | Pelagic) -> dict[int, Rate]:
    rates = {HAZARD: stage.mortality.rate} if stage.mortality else {}
    if isinstance(stage, Stage) and stage.reproduction:
        rates |= {CHANCE: stage.reproduction.probability, EGGS: stage.reproduction.eggs}
    return rates


def stage_constants(stage: Stage | Pelagic, kind: int, values: Values) -> dict[int, Any]:
    """Each is a number, or an array if it differs among the fish in `values`. Those left out are 0."""
    constants: dict[int, Any] = {
        Constant.DURATION: stage.duration_days(values) if stage.duration_days else np.inf,
        Constant.END_LENGTH: stage.end_length(values) if stage.end_length else np.inf,
        Constant.START_SIZE: 1.0,
        Constant.KEEP: 1.0,
    }
    if stage.growth:
        constants |= _growth_constants(stage.growth, kind, values)
    if isinstance(stage, Stage) and (reproduction := stage.reproduction):
        constants[Constant.MATURITY_DAYS] = reproduction.maturity_days(values)
        if reproduction.maturity_length:
            constants[Constant.MATURITY_LENGTH] = reproduction.maturity_length(values)
    for number, rate in stage_rates(stage).items():
        effects = {Constant.INTERCEPT + number: rate.intercept, Constant.SLOPE + number: rate.slope}
        constants |= {constant: effect(values) for constant, effect in effects.items() if effect}
    return constants


def _growth_constants(growth: Growth, kind: int, values: Values) -> dict[int, Any]:
    power, decay, drift = growth.curve(values)
    if growth.form == "gompertz":
        drift = drift + decay * LOG_OFFSET
    days = growth.interval_days or 0.5
    with np.errstate(divide="ignore", invalid="ignore"):
        effective_days = np.where(decay == 0, days, -np.expm1(-decay * days) / decay)
    constants: dict[int, Any] = {
        Constant.POWER: power,
        Constant.DECAY: decay,
        Constant.DRIFT: drift,
        Constant.KEEP: np.exp(-decay * days),
        Constant.GAIN: drift * effective_days,
    }
    if growth.start_length:
        constants[Constant.START_SIZE] = size_of(growth.start_length(values), 1 if kind == STEPPED else power)
    if growth.noise_sd and growth.min_length:
        constants |= {
            Constant.NOISE_SD: growth.noise_sd(values),
            Constant.MIN_LENGTH: growth.min_length(values),
        }
    return constants

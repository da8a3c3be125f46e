"""Each fit as the keys, parameters, traits and errors that it gives to a scenario."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.results import Metric, Result

OWN_MAX_LENGTH = "own_L_inf"
MOST_SDS = 4
"""A fish's L_inf lies within this many standard deviations of the mean."""


@dataclass
class Part:
    keys: dict[str, Any] = field(default_factory=dict)
    """By dotted key. None removes the base's."""
    parameters: dict[str, Metric] = field(default_factory=dict)
    together: list[str] = field(default_factory=list)
    """The parameters of `covariance`. The others have independent errors."""
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    traits: dict[str, dict[str, Any]] = field(default_factory=dict)


def _coefficients(fit: Result) -> Part:
    table = fit.tables["covariance"].set_index("parameter")
    names = [name for name in table.index if name != "resighting"]
    metrics = {name: fit.metrics[name] for name in names}
    return Part({}, metrics, names, table.loc[names, names].to_numpy(float, copy=True))


def growth_part(fit: Result, start_length: Any, *, varied: bool) -> Part:
    part, form = _coefficients(fit), fit.provenance["options"]["form"]
    section = {"form": form, "start_length": start_length, "max_length": "L_inf", "rate_per_day": "k"}
    if form == "richards":
        section["shape"] = "n"
    if varied and (spread := fit.metrics.get("L_inf_sd")) and spread.value:
        part.parameters["L_inf_sd"], section["max_length"] = spread, OWN_MAX_LENGTH
        part.traits[OWN_MAX_LENGTH] = {
            "mean": "L_inf",
            "sd": "abs(L_inf_sd)",  # A draw of an uncertain sd may fall below 0.
            "min": f"max(L_inf - {MOST_SDS} * abs(L_inf_sd), L_inf / 4)",
            "max": f"L_inf + {MOST_SDS} * abs(L_inf_sd)",
        }
    return replace(part, keys={"growth": section})


def survival_part(fit: Result) -> Part:
    part = _coefficients(fit)
    terms = [name + ("", "*L", f"*L^{power}")[min(power, 2)] for power, name in enumerate(part.together)]
    section = {
        "survival": f"logistic({' + '.join(terms)})",
        "per_days": fit.provenance["options"]["per_days"],
    }
    return replace(part, keys={"mortality": section})


def maturity_part(fit: Result, max_length: str | None) -> Part:
    """`max_length` is the scenario's formula for a fish's L_inf, if its growth has one."""
    if fit.metrics["a1"].value is None or max_length is None:
        part, age = Part(parameters={"maturity_age": fit.metrics["maturity_days"]}), "maturity_age"
    else:
        part, age = _coefficients(fit), f"a0 + a1 * {_factor(max_length)}"
    return replace(part, keys={"reproduction.maturity_days": age, "reproduction.maturity_length": None})


def nesting_part(fit: Result, *, varied: bool) -> Part:
    part = _coefficients(fit)
    rate = _with_males(part, fit, "nesting", f"logistic({_line(part)})", varied)
    return replace(part, keys={"reproduction.probability": rate, "reproduction.interval_days": None})


def fecundity_part(fit: Result, eggs_per_area: str, nest_days: float, *, varied: bool) -> Part:
    """The fit is of a male's median area, and eggs add up by his mean."""
    part, residual = _coefficients(fit), fit.metrics["residual_variance"]
    median = part.parameters["gamma0"]
    assert median.value is not None
    assert median.se is not None
    assert median.high is not None
    part.covariance[0, 0] += ((residual.se or 0) / 2) ** 2
    mean, se = median.value + (residual.value or 0) / 2, float(np.sqrt(part.covariance[0, 0]))
    reach = (median.high - median.value) * se / median.se
    label = "intercept of ln(mean egg area): the fit's, plus half the residual variance"
    part.parameters["gamma0"] = Metric(mean, se, mean - reach, mean + reach, label=label)
    formula = f"{eggs_per_area} * exp({_line(part)})" + f" / {nest_days:.12g}" * (nest_days != 1)
    return replace(part, keys={"reproduction.eggs": _with_males(part, fit, "fecundity", formula, varied)})


def _factor(formula: str) -> str:
    return formula if formula.isidentifier() else f"({formula})"


def _line(part: Part) -> str:
    return " + ".join(name + term for name, term in zip(part.together, ("", "*L", "*season"), strict=False))


def _with_males(part: Part, fit: Result, name: str, formula: str, varied: bool) -> str | dict[str, str]:
    """The rate with each male's effects, whose traits and parameters are added to `part`."""
    variation = fit.tables["variation"].set_index("effect")
    if not varied or variation.empty:
        return formula
    length = float(variation["at_length"].iloc[0])
    meanings = {"level": f"of the linear predictor at length {length:.3g}", "slope": "of the slope on length"}
    for effect, meaning in meanings.items():
        if f"{effect}_sd" in variation.index:
            value, se = variation.loc[f"{effect}_sd", ["value", "se"]]
            part.parameters[f"{name}_{effect}_sd"] = Metric(value, se, label=f"sd among males {meaning}")
            part.traits[f"{name}_{effect}"] = {"mean": 0, "sd": f"abs({name}_{effect}_sd)"}
    if "slope_sd" not in variation.index:
        return {"formula": formula, "intercept": f"{name}_level"}
    part.traits[f"{name}_slope"]["correlation"] = {f"{name}_level": float(variation["value"]["correlation"])}
    intercept = f"{name}_level - {length!r} * {name}_slope"
    return {"formula": formula, "intercept": intercept, "slope": f"{name}_slope"}

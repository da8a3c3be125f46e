"""The kinds of value that a scenario's keys hold."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from ibmsim.errors import suggest
from ibmsim.scenario.formula import Formula


class Section(BaseModel):
    """A table of a scenario. A key's docstring is its entry in the scenario reference."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=False,  # Reading the source at every start is slow.
        defer_build=True,
    )


@dataclass
class Context:
    """What validation needs to know of the parameters, and what it learns."""

    parameters: dict[str, float]
    fixed_names: dict[str, set[str]] = field(default_factory=dict)
    """The parameters that were used on loading, each with the keys that used it."""


@dataclass(frozen=True)
class Rule:
    """Marks a formula with the values it may take, and with what it may vary by."""

    low: float = -math.inf
    high: float = math.inf
    above: bool = False
    """Whether `low` itself is ruled out."""
    varies_by: Literal["scenario", "patch", "fish"] = "fish"


def as_formula(given: Any) -> Formula:
    if isinstance(given, str):
        return Formula(given)
    if isinstance(given, bool) or not isinstance(given, Real):
        raise ValueError(f"cannot be {str(given)[:40]}. Give a number, or a formula in quotes.")
    if not -1e308 <= given <= 1e308:  # type: ignore[operator]
        raise ValueError("is not a finite number. Give one.")
    return Formula(repr(float(given)).removesuffix(".0"))


def _evaluate_now(given: Any, info: ValidationInfo) -> float | int:
    if isinstance(given, int) and not isinstance(given, bool) and abs(given) < 2**63:
        return given  # A float would round a long seed.
    if isinstance(given, float) and math.isfinite(given):
        return given
    formula, context = as_formula(given), info.context
    assert isinstance(context, Context)
    for name in sorted(formula.names - context.parameters.keys()):
        raise ValueError(f"'{name}' is not a parameter. {suggest(name, context.parameters)}")
    # A parameter's own uncertainty may be a share of it, which does not make it shape the run.
    for name in () if info.field_name in ("se", "range") else formula.names:
        context.fixed_names.setdefault(name, set()).add(info.field_name or "")
    return float(formula(context.parameters))


def _evaluate_whole(given: Any, info: ValidationInfo) -> float | int:
    """A formula such as 0.1 * 30 is whole but for rounding."""
    value = _evaluate_now(given, info)
    return round(value) if math.isfinite(value) and abs(value - round(value)) < 1e-9 else value


def _numbers_at_once(given: Any, one_by_one: ValidatorFunctionWrapHandler) -> Any:
    """A large matrix has millions of entries, and nearly always no formula among them."""
    if isinstance(given, list) and set(map(type, given)) <= {float} and math.isfinite(sum(given)):
        return tuple(given)
    return one_by_one(given)


Written = Annotated[Formula, PlainValidator(as_formula)]
"""Kept as written, to be evaluated for a patch, a fish or a draw of the parameters."""

Number = Annotated[Written, Rule()]
NonNegative = Annotated[Written, Rule(0)]
Positive = Annotated[Written, Rule(0, above=True)]
Chance = Annotated[Written, Rule(0, 1)]
PatchNumber = Annotated[Written, Rule(varies_by="patch")]
PatchNonNegative = Annotated[Written, Rule(0, varies_by="patch")]
PatchPositive = Annotated[Written, Rule(0, above=True, varies_by="patch")]
PatchChance = Annotated[Written, Rule(0, 1, varies_by="patch")]
CommonNonNegative = Annotated[Written, Rule(0, varies_by="scenario")]
CommonPositive = Annotated[Written, Rule(0, above=True, varies_by="scenario")]
CommonChance = Annotated[Written, Rule(0, 1, varies_by="scenario")]

Fixed = Annotated[float, BeforeValidator(_evaluate_now)]
"""Evaluated on loading, because it shapes the run. It may still be a formula of the parameters."""
Whole = Annotated[int, BeforeValidator(_evaluate_whole)]
Row = Annotated[tuple[Fixed, ...], WrapValidator(_numbers_at_once)]

"""Checks of the options that the settlement and decay fits share."""

import math
from numbers import Real

import pandas as pd

from ibmsim.errors import suggest
from ibmsim.tables.reader import TableSource

LEAST_SQUARES, LIKELIHOOD = METHODS = ("least-squares", "likelihood")


def method_problems(method: str | None) -> list[str]:
    if method is None or method in METHODS:
        return []
    return [f"--method: there is no method '{method}'. {suggest(str(method), METHODS)}"]


def number_problems(flag: str, value: object, *, zero: bool = False, most: float = math.inf) -> list[str]:
    """What is wrong with an optional number that must be above zero, or may be `zero`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if value is None or (math.isfinite(number) and number <= most and (number > 0 or (zero and number == 0))):
        return []
    limits = ("of 0 or more" if zero else "above 0") + (f" and up to {most:g}" if most < math.inf else "")
    return [f"{flag}: {value!r} cannot be used. Give a number {limits}."]


def source_name(source: TableSource) -> str:
    return "DataFrame" if isinstance(source, pd.DataFrame) else str(source)


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")

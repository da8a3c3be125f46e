"""The values that `--vary` gives a name: a list, a range, or two bounds."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ibmsim.errors import InputError
from ibmsim.experiments.experiment import MOST_POINTS
from ibmsim.scenario.reading import plain


def typed(value: Any) -> Any:
    """Text that spells a number is that number."""
    if isinstance(value, str) and "_" not in value:
        for kind in (int, float):
            with suppress(ValueError):
                return number if math.isfinite(number := kind(value.replace("−", "-"))) else value
    return plain(value)


def listed(vary: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    """Each name's values, from a list or from text: "a,b,c", "LOW:HIGH:COUNT" or "LOW:HIGH:COUNT:log"."""
    if not isinstance(vary, Mapping | None):
        raise InputError('vary: is not a dict. Give one, as in vary={"k": [0.001, 0.002]}.')
    found, problems = {}, []
    for name, given in (vary or {}).items():
        try:
            found[str(name)] = _values(given)
        except ValueError as error:
            problems.append(f"--vary {name}: {error}")
    if problems:
        raise InputError(*problems)
    return found


def bounds(name: str, given: Any) -> tuple[float, float]:
    """From a pair, or from the text "LOW:HIGH"."""
    parts = given.replace(",", ":").split(":") if isinstance(given, str) else given
    with suppress(TypeError, ValueError):
        low, high = sorted(float(typed(part)) for part in parts)
        if -math.inf < low < high < math.inf:
            return low, high
    raise InputError(f"--vary {name}: '{given}' is not two different numbers. Write {name}=LOW:HIGH.")


def _values(given: Any) -> list[Any]:
    if isinstance(given, str):
        parts = _split(given)
        if any(re.fullmatch(r"0[0-9]+(e.*)?", part.partition(":")[0]) for part in parts[1:]):
            raise ValueError(
                f"'{given}' seems to have a comma inside a number, and commas separate the values. "
                "Write numbers as 0.05 and 10000."
            )
        values = [value for part in parts for value in _spelled_out(part)]
    elif isinstance(given, Iterable) and not isinstance(given, Mapping):
        values = [typed(value) for value in given]
    else:
        values = [typed(given)]
    if not values or any(isinstance(value, str) and not value for value in values):
        raise ValueError("a value is missing. Write the values as a,b,c.")
    return values


def _split(text: str) -> list[str]:
    """At the commas that are not inside a formula's or a list's brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "([{") - (letter in ")]}")
        if letter == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


def _spelled_out(text: str) -> list[Any]:
    parts = [typed(part.strip()) for part in text.split(":")]
    if len(parts) == 1 or isinstance(parts[0], str):
        return [typed(text)]
    low, high, count, *scale = [*parts, 0] if len(parts) == 2 else parts
    is_count = isinstance(count, int) and 2 <= count <= MOST_POINTS
    if isinstance(high, str) or not is_count or scale not in ([], ["log"]):
        raise ValueError(
            f"'{text}' is not a range. Write LOW:HIGH:COUNT, where COUNT is the number of values and not "
            "a step, and add :log to space them by equal ratios."
        )
    if scale and not low * high > 0:
        raise ValueError(f"'{text}' reaches 0, which a log scale cannot. Give two ends of one sign.")
    spaced = (np.geomspace if scale else np.linspace)(low, high, count)
    rounded = [float(f"{value:.12g}") for value in spaced]
    return (
        [int(value) for value in rounded]
        if all(v.is_integer() and abs(v) < 2**53 for v in rounded)
        else [*rounded]
    )

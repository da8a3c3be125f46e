"""Calling a user's Python function as a rate, however it was written."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Floats

RATE_VARIABLES = ("L", "age", "season")
_SPOT_CHECKS = 5

Function = Callable[..., Any]


def arguments(function: Function) -> tuple[str, ...]:
    """The names that it must be given. A name that is no rate variable is never guessed to mean one."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return ("x",)
    return tuple(p.name for p in parameters if p.default is p.empty or p.name in RATE_VARIABLES)


def values_of(function: Function, state: dict[str, ArrayLike]) -> Floats:
    """On whole arrays if that gives what single numbers give; `if`, `math.exp` and `np.max` do not."""
    names = arguments(function)
    arrays = np.broadcast_arrays(*(np.asarray(state[name], dtype=float) for name in names))
    if not arrays:
        return np.asarray(float(function()))
    shape, columns = arrays[0].shape, [array.flatten() for array in arrays]
    count = len(columns[0])

    def singly(places: ArrayLike) -> Floats:
        rows = zip(*(column[np.asarray(places)] for column in columns), strict=True)
        return np.array([float(function(**dict(zip(names, row, strict=True)))) for row in rows])

    with np.errstate(all="ignore"):
        with suppress(Exception):  # If it fails on single numbers too, that is the fault to report.
            # Copies, because it may change its arguments.
            whole = function(**{name: column.copy() for name, column in zip(names, columns, strict=True)})
            values = np.broadcast_to(np.asarray(whole, dtype=float), count)
            some = np.linspace(0, count - 1, min(count, _SPOT_CHECKS)).astype(int)
            try:
                agrees = np.allclose(values[some], singly(some), rtol=1e-9, atol=0, equal_nan=True)
            except (TypeError, IndexError, AttributeError):  # It takes only arrays.
                agrees = True
            if agrees:
                return values.reshape(shape)
        return singly(np.arange(count)).reshape(shape)

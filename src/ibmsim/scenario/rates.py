"""A rate by length or age: a formula, a table of points or a Python function."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.fields import Fixed, Number, Section, Written
from ibmsim.scenario.formula import Values
from ibmsim.scenario.functions import RATE_VARIABLES, arguments, values_of

Link = Literal["log", "logit"]


class Rate(Section):
    """A number, a formula or a function on its own is short for the table with that one key."""

    formula: Written | None = None
    """A formula of the parameters, of `L` or `age` (days in the egg or larval stage, or since
    settlement), and of `season`."""
    function: Callable[..., Any] | None = None
    """In Python, a function whose arguments are named `L` or `age`, and perhaps `season`."""
    length: tuple[Fixed, ...] | None = None
    """The lengths of a table of points, rising."""
    age_days: tuple[Fixed, ...] | None = None
    """The ages of a table of points, rising."""
    season: tuple[Fixed, ...] | None = None
    """The seasons of a table of points, rising. `values` then has a list for each."""
    values: tuple[tuple[Fixed, ...], ...] | None = None
    """The rate at each point. It is linear between the points, and constant beyond them."""
    intercept: Number | None = None
    """Added to each fish's rate on the link scale: log for a hazard or eggs, logit for a chance."""
    slope: Number | None = None
    """Likewise, after it is multiplied by the fish's length (its age, in a rate by age)."""

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {"function" if callable(given) else "formula": given}
        values = given.get("values")
        if isinstance(values, list | tuple) and not any(isinstance(row, list | tuple) for row in values):
            return {**given, "values": [values]}
        return given

    @cached_property
    def variables(self) -> frozenset[str]:
        """Those of `L`, `age` and `season` that the rate depends on, apart from its slope."""
        if self.formula:
            return self.formula.names.intersection(RATE_VARIABLES)
        if self.function:
            return frozenset(arguments(self.function)).intersection(RATE_VARIABLES)
        axes = zip(RATE_VARIABLES, (self.length, self.age_days, self.season), strict=True)
        return frozenset(name for name, axis in axes if axis)

    @property
    def by(self) -> Literal["L", "age"] | None:
        if "age" in self.variables:
            return "age"
        return "L" if "L" in self.variables or self.slope else None

    def typical(self, values: Values, at: ArrayLike, season: ArrayLike) -> Floats:
        """The rate without random effects, `at` lengths or ages. All three broadcast together."""
        state = {"L": at, "age": at, "season": season}
        if self.formula:
            rate = self.formula({**values, **state})
        elif self.function:
            rate = values_of(self.function, state)
        else:
            rate = self._between_points(at, season)
        return np.broadcast_arrays(rate, np.asarray(at), np.asarray(season))[0]

    def individual(self, values: Values, at: ArrayLike, season: ArrayLike, link: Link) -> Floats:
        """The rate with the random effects of the fish whose traits are in `values`."""
        rate = self.typical(values, at, season)
        if not (self.intercept or self.slope):
            return rate
        shift = (self.intercept(values) if self.intercept else 0) + (
            np.multiply(self.slope(values), at) if self.slope else 0
        )
        with np.errstate(all="ignore"):
            return np.asarray(
                rate * np.exp(shift) if link == "log" else 1 / (1 + (1 / rate - 1) * np.exp(-shift))
            )

    def _between_points(self, at: ArrayLike, season: ArrayLike) -> Floats:
        points, seasons, rows = self.length or self.age_days or (), self.season or (0.0,), self.values or ()
        weights = (np.interp(np.asarray(season), seasons, chosen) for chosen in np.eye(len(seasons)))
        rates = (np.interp(np.asarray(at), points, row) for row in rows)
        return np.asarray(sum(weight * rate for weight, rate in zip(weights, rates, strict=True)))

"""The `growth` option of the other fits: a curve, and perhaps each fish's own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.fitting.tagging.increments import Curve
from ibmsim.fitting.tagging.individual_growth import Trajectories
from ibmsim.fitting.tagging.records import as_days, clock_of
from ibmsim.results import Result
from ibmsim.tables.reader import Table

GrowthSource: TypeAlias = Result | PathLike | Mapping[str, float]
"""The result of `fit growth`, the file it was stored in, or the values of L_inf, k and n."""


@dataclass(frozen=True)
class KnownGrowth:
    """`fish` is the table of that name from an individual fit."""

    curve: Curve
    fish: pd.DataFrame | None = None

    def describe(self) -> dict[str, Any]:
        """For provenance."""
        power, individual = self.curve.power, self.fish is not None
        shape = -1 / power if power else None
        return {"L_inf": self.curve.scale, "k": self.curve.rate, "n": shape, "individual": individual}

    @property
    def own_curves(self) -> pd.DataFrame:
        """`fish`, for the fits that cannot do without it."""
        if self.fish is None:
            raise InputError(
                "growth: has no curve for each fish. Give the result of `fit growth --individual`."
            )
        return self.fish

    def rows_of(self, table: Table) -> Ints:
        """For each row of a table, its fish's row in `fish`, or −1."""
        return np.asarray(pd.Index(self.own_curves["tag"]).get_indexer(table.frame["tag"]), np.int64)

    def trajectories(self, table: Table) -> Trajectories:
        """The fish's curves, on the table's own clock."""
        clock, fish = clock_of(table), self.own_curves
        if f"first_{clock}" not in fish:
            raise InputError(
                f"growth: cannot be matched to {table.place} in time. Run `fit growth --individual` on a "
                f"table with the columns tag, {clock} and length."
            )
        first = fish[f"first_{clock}"]
        return Trajectories(
            fish["L_inf"].to_numpy(float),
            fish["first_length"].to_numpy(float),
            as_days(pd.to_datetime(first) if clock == "date" else first),
            self.curve.rate,
            self.curve.power,
        )

    def check_scale(self, table: Table, lengths: Floats) -> None:
        """Refuse a curve in another unit than the table's."""
        if len(lengths := lengths[~np.isnan(lengths)]) == 0:
            return
        if np.median(lengths) > 1.5 * self.curve.scale or lengths.max() < 0.13 * self.curve.scale:
            raise InputError(
                f"growth: L_inf is {self.curve.scale:.4g}, but the lengths in {table.place} run from "
                f"{lengths.min():.4g} to {lengths.max():.4g}, which looks like mixed units. Use one unit."
            )


def known_growth(source: GrowthSource) -> KnownGrowth:
    """Read and check the option."""
    if isinstance(source, Mapping):
        return KnownGrowth(_typed_curve(source))
    if not isinstance(source, Result):
        from ibmsim.store.results import load_result

        source = load_result(source)
    if source.kind != "fit growth":
        raise InputError(f"growth: is the result of `{source.kind}`. Give that of `fit growth`.")
    max_length, rate, shape = (source.metrics[name].value for name in ("L_inf", "k", "n"))
    if max_length is None or rate is None:
        raise InputError("growth: that fit did not determine the curve. Give L_inf, k and n from elsewhere.")
    diagnostics = source.tables["diagnostics"].set_index("diagnostic")["value"]
    power = -1 / shape if shape else float(diagnostics["linear_power"])
    return KnownGrowth(Curve(max_length, rate, power), source.tables.get("fish"))


def _typed_curve(values: Mapping[str, float]) -> Curve:
    if set(values) != {"L_inf", "k", "n"}:
        given = ", ".join(map(str, values)) or "nothing"
        raise InputError(f"growth: gives {given}. Give L_inf, k (per day) and n (-1 for von Bertalanffy).")
    if not all(isinstance(value, Real) and math.isfinite(value) and value for value in values.values()):
        raise InputError("growth: L_inf, k and n must be numbers other than 0. Correct them.")
    if min(values["L_inf"], values["k"]) < 0:
        raise InputError("growth: L_inf and k must be above 0. Correct them.")
    return Curve(float(values["L_inf"]), float(values["k"]), -1 / float(values["n"]))

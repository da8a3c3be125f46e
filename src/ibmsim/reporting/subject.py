"""What is drawn: a result, and what its scenario adds to it."""

import json
from collections.abc import Callable, Iterator
from functools import cached_property
from os import PathLike as AnyPath
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.results import Result
from ibmsim.runs.run import Run, open_stored
from ibmsim.scenario.loading import load
from ibmsim.scenario.model import Scenario
from ibmsim.store.container import label_of, reading
from ibmsim.theory.curves import curve_tables
from ibmsim.theory.expectation import Expectation, expectation

Source = PathLike | Run | Result
Draw = Callable[["Subject", Axes], str]
"""Draws a figure, and returns its caption."""
Offers = Iterator[tuple[str, Draw]]
"""The figures that a result has, by name, the main one first."""

_RARELY_OUTLIVED = 1e-4


class Subject:
    def __init__(self, source: Source) -> None:
        if not isinstance(source, str | AnyPath | Run | Result):
            raise InputError(f"source: is a {type(source).__name__}. Give a Result, a Run or a stored file.")
        opened = source if isinstance(source, Run | Result) else open_stored(source)
        self.run = opened if isinstance(opened, Run) else None
        self.result = opened.summary() if isinstance(opened, Run) else opened
        self._file = None if isinstance(source, Result) else source
        self.kind, self.metrics = self.result.kind, self.result.metrics
        self.tables = {name: table for name, table in self.result.tables.items() if len(table)}
        self.options: dict[str, Any] = self.result.provenance.get("options", {})
        self.simulated = self.kind in ("run", "validate")
        self.has_scenario = "scenario" in self.result.provenance
        self.worked_out: dict[str, Any] = {}
        """Whatever else was costly, and serves several figures."""

    @cached_property
    def scenario(self) -> Scenario:
        return self.run.scenario if self.run else load(self.result.provenance["scenario"])

    @cached_property
    def versions(self) -> dict[str, str]:
        """Of the software that made it. Only a file records them."""
        if self._file is None:
            return {}
        with self._file.stored.opened() if isinstance(self._file, Run) else reading(self._file) as file:
            return dict(json.loads(label_of(file, "versions")))

    @cached_property
    def exact(self) -> Expectation:
        return expectation(self.scenario)

    def expected(self, table: str) -> pd.DataFrame | None:
        """Theory's table. Only an exact one is put under a simulation."""
        found = (self.tables if self.kind == "analytic" else self.exact.tables).get(table)
        return found if found is not None and len(found) else None

    @cached_property
    def oldest(self) -> int:
        """The last age since settlement that is worth drawing."""
        if "rates" in self.tables:
            return int(self.tables["rates"]["age_days"].max())
        if "life_table" in self.tables:
            return max(1, int(self.tables["life_table"]["age_days"].max()))
        life = (self.exact.approximate_columns | self.exact.columns).get("life_table")
        if life is None:
            return self.scenario.horizon_days
        return int(life["age_days"][life["survivorship"] >= _RARELY_OUTLIVED].max(initial=1))

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """The average fish's `rates` and `larval_rates`."""
        # To the end of the last day, on which a fish may enter a stage, spawn and die.
        return curve_tables(self.scenario, self.oldest + 1)

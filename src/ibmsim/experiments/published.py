"""The studies in scenarios/published: what each paper printed, and how to work out the same figure."""

import shlex
import tomllib
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from ibmsim.results import Metric, Result
from ibmsim.scenario.finding import bundled_folder


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Call(_Strict):
    """A verb on a bundled scenario."""

    verb: Literal["run", "analytic", "matrix", "sweep"]
    scenario: str
    overrides: dict[str, Any] = {}
    options: dict[str, Any] = {}
    expected_warnings: tuple[str, ...] = ()
    """Parts of those that concern none of the figures, or that a note explains. Others are passed on."""

    def command(self, seed: int | None) -> str:
        words = ["ibmsim", self.verb, self.scenario]
        for name, value in self.overrides.items():
            words += ["--set", f"{name}={value}"]
        for name, value in (self.options | self.seeding(seed)).items():
            words += [f"--{name}", str(value)]
        return shlex.join(words)

    def seeding(self, seed: int | None) -> dict[str, int]:
        by_chance = self.verb in ("run", "sweep") or "draws" in self.options
        return {"seed": seed} if by_chance and seed is not None else {}


class Reading(_Strict):
    """Where a call's result holds a figure: a metric, or a column of the rows of a table that match."""

    call: str
    name: str
    table: str | None = None
    where: dict[str, Any] = {}
    se: str | None = None
    """The column of its error, if that is not NAME_se."""

    def read(self, result: Result) -> Metric:
        if self.table is None:
            return result.metrics[self.name]
        rows = result.tables[self.table]
        for column, wanted in self.where.items():
            rows = rows[rows[column].astype(str) == str(wanted)]
        if rows.empty:
            raise LookupError(f"{self.table} has no row with {self.where}")
        # Rows of one result share their luck, so the mean of their errors is the safe error of their mean.
        error = self.se or f"{self.name}_se"
        se = rows[error].mean(skipna=False) if self.se or error in rows else None
        return Metric(rows[self.name].mean(skipna=False), se)


class Figure(_Strict):
    figure: str
    published: str = ""
    """As it was printed, since its digits say how closely it can be met."""
    analytic: Reading | None = None
    simulated: Reading | None = None
    shown_as: Literal["itself", "percent", "percent lost"] = "itself"
    note: str | None = None

    def converted(self, found: Metric) -> Metric:
        if found.value is None:
            return Metric(None)
        start, scale = {"itself": (0, 1), "percent": (0, 100), "percent lost": (100, -100)}[self.shown_as]
        return Metric(start + scale * found.value, found.se and abs(scale) * found.se)


class Study(_Strict):
    order: int
    title: str
    calls: dict[str, Call]
    figures: tuple[Figure, ...]
    notes: dict[str, str]


def studies() -> dict[str, Study]:
    files = (bundled_folder() / "published").glob("*.toml")
    found = {file.stem: Study(**tomllib.loads(file.read_text(encoding="utf-8"))) for file in files}
    return dict(sorted(found.items(), key=lambda item: item[1].order))

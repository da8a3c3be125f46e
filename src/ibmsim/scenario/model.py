"""The Scenario: one life cycle, its places and its run."""

import datetime
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr, field_validator

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.scenario import parameters as named
from ibmsim.scenario.fields import CommonPositive, Fixed, PatchPositive, Section, Whole, Written
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import (
    LARVAL_VALUES,
    ONE,
    Density,
    Growth,
    Harvest,
    Mortality,
    Pelagic,
    Period,
    Reproduction,
    Settlement,
    Stage,
    Start,
    names_in,
)
from ibmsim.scenario.places import MOST_PATCHES, Dispersal, Patch
from ibmsim.scenario.supply import Population, Supply
from ibmsim.scenario.traits import Trait
from ibmsim.scenario.uncertainty import Uncertainty

LONGEST_HORIZON_DAYS = 120_000
MOST_TRAITS = 12
MOST_STAGES = 50
PROCESSES = ("growth", "mortality", "reproduction", "density", "harvest")


class Scenario(Section):
    """A validated, frozen scenario. Make one with `ibmsim.load`."""

    format: Literal[1]
    """The version of the scenario format."""
    name: str = "Unnamed scenario"
    """The title of results."""
    source: str = ""
    """Where the scenario comes from."""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    """The same seed gives the same result."""
    horizon_days: Annotated[Whole, Field(ge=1, le=LONGEST_HORIZON_DAYS)]
    """The days that are simulated, from day 0."""
    replicates: Annotated[Whole, Field(ge=1, le=100_000)] = 1
    """Independent repeats of the whole run."""
    start_date: datetime.date | None = None
    """The date of day 0. By default the supply's first date, or else 1 January 2001."""
    season: tuple[Fixed, ...] = (0.5,)
    """The value of `season` in rates: one number, or twelve, for January to December."""
    lambda_days: Period = 365
    """The time unit of λ, and the step of the stage matrix."""
    target_r0: CommonPositive = ONE
    """The R0 that the replacement larval survival is to give."""
    length_unit: str = "cm"
    """Of settled fish, for labels."""
    area: PatchPositive = ONE
    """The area of a patch. Densities are fish per unit of it."""
    area_unit: str = "km²"
    """For labels."""
    track: Literal["auto", "individuals", "counts"] = "auto"
    """Settled fish are individuals under "auto". "individuals" makes them so from the start, and "counts"
    carries identical fish as exact counts all their lives."""

    parameters: dict[str, Written] = {}  # noqa: RUF012
    """Named numbers, or formulas of one another."""
    sources: dict[str, str] = {}  # noqa: RUF012
    """Where each parameter or key comes from, or that it is invented."""
    uncertainty: Uncertainty = Uncertainty.model_construct()
    traits: Annotated[dict[str, Trait], Field(max_length=MOST_TRAITS)] = {}  # noqa: RUF012
    start: Start = Start.model_construct()
    supply: Supply | None = None
    egg: Pelagic | None = None
    larva: Pelagic | None = None
    settlement: Settlement = Settlement.model_construct()
    growth: Growth | None = None
    mortality: Mortality | None = None
    reproduction: Reproduction | None = None
    density: Density | None = None
    harvest: Harvest | None = None
    stages: Annotated[tuple[Stage, ...], Field(max_length=MOST_STAGES)] = ()
    patches: Annotated[tuple[Patch, ...], Field(min_length=1, max_length=MOST_PATCHES)] = (
        Patch.model_construct(name="all"),
    )
    dispersal: Dispersal | None = None
    population: Population | None = None

    _document: dict[str, Any] = PrivateAttr(default_factory=dict)
    _fixed_names: frozenset[str] = frozenset()
    _notes: tuple[str, ...] = ()
    """Warnings from reading its files, which cannot be found again from the document."""
    _warnings: tuple[str, ...] = ()

    @field_validator("season", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    @property
    def document(self) -> dict[str, Any]:
        """The keys as written, with overrides applied and tables read in. `load` takes it back."""
        return self._document

    @property
    def fixed_names(self) -> frozenset[str]:
        """Parameters that were used on loading. Changing one takes a new `load`, not `values`."""
        return self._fixed_names

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is allowed but doubtful. Every result passes these on."""
        return self._notes + self._warnings

    @cached_property
    def settled_stages(self) -> tuple[Stage, ...]:
        """The stages after settlement, each with all its sections. There is always at least one."""
        return tuple(
            stage.model_copy(update={key: getattr(stage, key) or getattr(self, key) for key in PROCESSES})
            for stage in self.stages or (Stage.model_construct(name="settled"),)
        )

    @cached_property
    def patch_parameters(self) -> dict[str, Floats]:
        """The parameters that differ among patches, each with its value in every patch."""
        names = named.with_dependents(self.parameters, (n for p in self.patches for n in p.parameters))
        common, values = self._common_values, dict(self._common_values)
        for name in filter(names.__contains__, named.in_order(self.parameters) if names else ()):
            values[name] = np.full(len(self.patches), self.parameters[name](values))
            for number, patch in enumerate(self.patches):
                if name in patch.parameters:
                    values[name][number] = patch.parameters[name](common)
        return {name: values[name] for name in sorted(names)}

    @cached_property
    def _common_values(self) -> dict[str, Any]:
        return named.evaluate(self.parameters, {})

    def values(self, patch: int | Ints | None = None, changed: Values | None = None) -> dict[str, Any]:
        """The parameters' values, in general or in a patch (or in each of an array of patches).

        `changed` replaces some, perhaps by arrays of draws, and then takes one patch at most.
        """
        if changed:
            common = named.evaluate(self.parameters, changed)
            return common if patch is None else self._in_patch(self.patches[int(patch)], common, changed)
        local = {} if patch is None else {name: each[patch] for name, each in self.patch_parameters.items()}
        return {**self._common_values, **local}

    def _in_patch(self, patch: Patch, common: Values, changed: Values) -> dict[str, Any]:
        local = {name: formula(common)[()] for name, formula in patch.parameters.items()}
        return named.evaluate(self.parameters, {**changed, **local})

    def larval_values(self, values: Values) -> dict[str, Floats]:
        """`larval_days` and `larval_length` of the fish whose traits are in `values`."""
        if not self.larva:
            return {}
        days = self.larva.days(values)
        return dict(zip(LARVAL_VALUES, (days, self.larva.length(values, days)), strict=True))

    def differs_among_fish(self, *parts: object) -> bool:
        """Whether any of these sections or formulas depends on a trait."""
        names = names_in(*parts)
        if names.intersection(LARVAL_VALUES):
            names |= names_in(self.larva)
        return not names.isdisjoint(self.traits)

    def areas(self, changed: Values | None = None) -> Floats:
        """Of each patch."""
        return np.array([(p.area or self.area)(self.values(i, changed)) for i, p in enumerate(self.patches)])

    def shares(self, changed: Values | None = None) -> Floats:
        """Of each patch, as stated: they may add up to less than 1."""
        values, equal = self.values(None, changed), 1 / len(self.patches)
        return np.array([patch.share(values) if patch.share else equal for patch in self.patches])

    def connectivity(self, changed: Values | None = None) -> Floats:
        """The chance that a surviving larva from each patch (rows) arrives in each patch (columns)."""
        if self.dispersal:
            return self.dispersal.chances(self.patches, self.values(None, changed))
        return np.broadcast_to(self.shares(changed), (len(self.patches),) * 2)

    @property
    def first_date(self) -> datetime.date:
        dates = self.supply.dates if self.supply else None
        return self.start_date or (min(dates) if dates else datetime.date(2001, 1, 1))

    def dates(self, days: Ints | int) -> Array:
        return np.asarray(np.datetime64(self.first_date) + np.asarray(days).astype("timedelta64[D]"))

    def season_on(self, days: Ints) -> Floats:
        """The season on these days of the run, which may lie outside it."""
        months = self.dates(days).astype("datetime64[M]").astype(np.int64)
        return np.array(self.season, dtype=float)[months % len(self.season)]

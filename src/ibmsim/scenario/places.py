"""Patches, and how larvae travel between them."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from ibmsim.biology.arrays import Floats
from ibmsim.biology.dispersal import great_circle_km, landing_chances
from ibmsim.scenario.fields import CommonChance, CommonPositive, Fixed, Row, Section, Written
from ibmsim.scenario.formula import Values

MOST_PATCHES = 4096

Latitude = Annotated[Fixed, Field(ge=-90, le=90)]
Longitude = Annotated[Fixed, Field(ge=-180, le=360)]
Amount = Annotated[Fixed, Field(ge=0)]


class Patch(Section):
    """A patch or a habitat. Any other key is a parameter, which takes that value here."""

    name: Annotated[str, Field(min_length=1)]
    """Its name in results."""
    share: CommonChance | None = None
    """Without `[dispersal]`, the share of all larvae that come here; the rest of 1 is lost. It also divides
    the starting fish and the supply. Shares are equal by default."""
    area: CommonPositive | None = None
    """Its area, if not the scenario's."""
    position_km: Fixed | None = None
    """Its centre along a straight coast, for a kernel."""
    lat: Latitude | None = None
    """Or the latitude of its centre, in degrees."""
    lon: Longitude | None = None
    """The longitude of its centre."""
    width_m: Amount | None = None
    """Its length along the coast, for a kernel."""
    north_lat: Latitude | None = None
    """Its two edges. Without them, they lie half its width nearer and further than its centre."""
    north_lon: Longitude | None = None
    """As `north_lat`."""
    south_lat: Latitude | None = None
    """As `north_lat`."""
    south_lon: Longitude | None = None
    """As `north_lat`."""
    breeders: Amount | None = None
    """Its standing number of mature fish of the counted sex, for the metrics that need abundances."""
    eggs_per_year: Amount | None = None
    """Its egg production, if that was measured too."""
    parameters: dict[str, Written] = {}  # noqa: RUF012

    @model_validator(mode="before")
    @classmethod
    def _gather_parameters(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        own = {key: value for key, value in given.items() if key in cls.model_fields and key != "parameters"}
        return {**own, "parameters": {key: value for key, value in given.items() if key not in own}}


class Link(Section):
    source: str
    """The patch where the eggs were spawned."""
    destination: str
    """The patch where the larvae arrive."""
    probability: Annotated[Fixed, Field(ge=0, le=1)]
    """The share of the source's surviving larvae that do so."""


class Kernel(Section):
    """The density z θ / (2 Γ(1/θ)) exp(−(z |d|)^θ) of the distance d along the coast."""

    scale_per_km: CommonPositive
    """z."""
    shape: CommonPositive
    """θ: 1 is a Laplace kernel, and 2 a Gaussian one."""

    def chances(self, patches: Sequence[Patch], values: Values) -> Floats:
        def column(key: str) -> Floats:
            return np.array([getattr(patch, key) for patch in patches], dtype=float)

        def km_to(lat: str, lon: str) -> Floats:
            return great_circle_km(column("lat")[:, None], column("lon")[:, None], column(lat), column(lon))

        width, position = column("width_m") / 1000, column("position_km")
        if patches[0].north_lat is not None:
            edges = km_to("north_lat", "north_lon"), km_to("south_lat", "south_lon")
        else:
            centres = (
                km_to("lat", "lon") if np.isnan(position).any() else np.abs(position[:, None] - position)
            )
            edges = centres - width / 2, centres + width / 2
        return landing_chances(*edges, width, float(self.scale_per_km(values)), float(self.shape(values)))


class Dispersal(Section):
    """Give a matrix, links or a kernel. What a source's chances leave of 1 is lost."""

    matrix: tuple[Row, ...] | None = None
    """A square of probabilities in the order of the patches, or the name of a table that holds one."""
    sources: Literal["rows", "columns"] | None = None
    """Which way the matrix lies. It is never guessed."""
    links: tuple[Link, ...] | None = None
    """A list of links, or the name of a table that holds them."""
    kernel: Kernel | None = None
    """A kernel over the patches' positions."""

    def chances(self, patches: Sequence[Patch], values: Values) -> Floats:
        """Rows are sources."""
        if self.kernel:
            return self.kernel.chances(patches, values)
        if self.matrix:
            return np.array(self.matrix) if self.sources == "rows" else np.array(self.matrix).T
        index = {patch.name: number for number, patch in enumerate(patches)}
        chances = np.zeros((len(patches), len(patches)))
        for link in self.links or ():
            chances[index[link.source], index[link.destination]] = link.probability
        return chances

"""Whether every larva goes to at most one patch that exists."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.errors import suggest
from ibmsim.scenario.checks.walk import given
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.places import Dispersal, Link, Patch

_MOST = 1 + 1e-6
"""Shares that were rounded may add up to this."""
_EDGES = ("north_lat", "north_lon", "south_lat", "south_lon")
_FEW = 10


def check(scenario: Scenario, faults: Faults) -> None:
    if not faults.spares("patches"):
        return
    if any(patch.share for patch in scenario.patches) and faults.sound("patches"):
        _check_shares(scenario, faults)
    dispersal = scenario.dispersal
    if not dispersal or not faults.spares("dispersal"):
        return
    ways = given(dispersal, "matrix", "links", "kernel")
    if len(ways) != 1:
        faults.add(
            "dispersal", f"has {' and '.join(ways) or 'nothing'}. Give one of matrix, links and kernel."
        )
    elif dispersal.matrix is not None:
        _check_matrix(scenario.patches, dispersal, faults)
    elif dispersal.sources:
        faults.add("dispersal.sources", "applies only to a matrix. Remove it.")
    elif dispersal.links is not None:
        _check_links(scenario.patches, dispersal.links, faults)
    else:
        _check_positions(scenario.patches, faults)
    if faults.sound("dispersal", "patches") and not (dispersal.kernel and _lie_apart(scenario.patches)):
        _check_sums(scenario, ways[0], scenario.connectivity(), faults)


def _check_shares(scenario: Scenario, faults: Faults) -> None:
    if without := [patch.name for patch in scenario.patches if not patch.share]:
        faults.add(f"patches.{without[0]}.share", "is missing. Give every patch a share, or none.")
    elif not 0 < (total := scenario.shares().sum()) <= _MOST:
        faults.add("patches", f"the shares add up to {total:.8g}. Make their sum above 0 and at most 1.")


def _check_matrix(patches: Sequence[Patch], dispersal: Dispersal, faults: Faults) -> None:
    rows = dispersal.matrix or ()
    if not dispersal.sources:
        faults.add(
            "dispersal.sources",
            'is missing, and is never guessed. Give "rows" if each row is a patch where larvae are spawned, '
            'or "columns" if each column is.',
        )
    if ragged := [(number, len(row)) for number, row in enumerate(rows, 1) if len(row) != len(rows)]:
        number, length = ragged[0]
        faults.add(
            "dispersal.matrix",
            f"is not square: it has {len(rows)} rows, and row {number} has {length} entries. Make it square.",
        )
    elif len(rows) != len(patches):
        faults.add(
            "dispersal.matrix",
            f"has {len(rows)} rows, and the number of patches is {len(patches)}. Give a row for each patch.",
        )
    else:
        matrix = np.array(rows)
        for i, j in np.argwhere((matrix < 0) | (matrix > 1))[:_FEW]:
            faults.add(
                f"dispersal.matrix.{i + 1}.{j + 1}",
                f"is {matrix[i, j]:g} (row '{patches[i].name}', column '{patches[j].name}'). "
                "Make it a probability, between 0 and 1.",
            )


def _check_links(patches: Sequence[Patch], links: Sequence[Link], faults: Faults) -> None:
    names = {patch.name for patch in patches}
    strange = [name for link in links for name in (link.source, link.destination) if name not in names]
    for name in list(dict.fromkeys(strange))[:_FEW]:
        faults.add("dispersal.links", f"'{name}' is not one of the patches. {suggest(name, sorted(names))}")
    for (source, destination), count in Counter((k.source, k.destination) for k in links).most_common(_FEW):
        if count > 1:
            faults.add("dispersal.links", f"has {count} links from '{source}' to '{destination}'. Keep one.")


def _check_positions(patches: Sequence[Patch], faults: Faults) -> None:
    stated = set().union(*(patch.model_fields_set for patch in patches))
    needed = ["width_m", *(("position_km",) if "position_km" in stated else ("lat", "lon"))]
    if not stated.isdisjoint(_EDGES):
        needed = ["width_m", "lat", "lon", *_EDGES]
    if "position_km" in stated and not stated.isdisjoint(("lat", "lon", *_EDGES)):
        faults.add("patches", "have both position_km and degrees, and a kernel can use only one. Keep one.")
        return
    for key in needed:
        if without := [patch.name for patch in patches if getattr(patch, key) is None]:
            others = f" and in {len(without) - 1} more patches" if len(without) > 1 else ""
            instead = ", or position_km in place of lat and lon" if key in ("lat", "lon") else ""
            faults.add(
                f"patches.{without[0]}.{key}", f"is missing here{others}. The kernel needs it{instead}."
            )


def _lie_apart(patches: Sequence[Patch]) -> bool:
    """Patches of a straight coast that do not overlap cannot catch more than all of a kernel."""
    if patches[0].position_km is None:
        return False
    centres, widths = np.array(sorted((patch.position_km, patch.width_m) for patch in patches)).T
    return bool((np.diff(centres) >= (widths[1:] + widths[:-1]) / 2000 - 1e-9).all())


def _check_sums(scenario: Scenario, way: str, chances: Floats, faults: Faults) -> None:
    sums, cure = chances.sum(axis=1), "Make them add up to 1 at most."
    if way == "kernel":
        cure = "The patches overlap: check their positions, and that widths are in metres."
    elif way == "matrix" and (chances.sum(axis=0) <= _MOST).all():
        cure = "The other way round they would not: check dispersal.sources."
    for source in np.flatnonzero(~(sums <= _MOST))[:_FEW]:
        name = scenario.patches[source].name
        faults.add(
            f"dispersal.{way}",
            f"the probabilities from '{name}' add up to {sums[source]:.7g}, over 1. {cure}",
        )

"""A scenario without Python functions in it, which can be stored and sent to workers."""

from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.scenario import reach
from ibmsim.scenario.keys import Trail
from ibmsim.scenario.life import Pelagic, Stage
from ibmsim.scenario.loading import load
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.rates import Rate
from ibmsim.scenario.reading import Document, plain

TOLERANCE = 1e-6
MOST_POINTS = 20_000


def portable(scenario: Scenario) -> Scenario:
    """Functions become tables of points over the lengths or ages that this scenario's fish can reach."""
    found = _functions(scenario)
    if not found:
        return scenario
    document, fish = plain(scenario.document), reach.extreme_fish(scenario, reach.every_patch(scenario))
    for (*way, key), rate, pelagic in found:
        holder = reduce(getitem, way, document)
        effects = (
            {k: v for k, v in holder[key].items() if k != "function"} if isinstance(holder[key], dict) else {}
        )
        holder[key] = _as_points(scenario, rate, pelagic, fish) | effects
    stored = load(document)
    stored._notes, stored._warnings = scenario._notes, scenario._warnings
    return stored


def _functions(scenario: Scenario) -> list[tuple[Trail, Rate, Pelagic | None]]:
    homes: list[tuple[Trail, Scenario | Pelagic | Stage | None]] = [([], scenario)]
    homes += [(["egg"], scenario.egg), (["larva"], scenario.larva)]
    homes += [(["stages", i], stage) for i, stage in enumerate(scenario.stages)]
    return [
        ([*trail, process, key], rate, home if isinstance(home, Pelagic) else None)
        for trail, home in homes
        for process in ("mortality", "reproduction")
        for key, rate in getattr(home, process, None) or ()
        if isinstance(rate, Rate) and rate.function
    ]


def _as_points(scenario: Scenario, rate: Rate, pelagic: Pelagic | None, fish: dict[str, Any]) -> Document:
    seasons = np.unique(scenario.season)[: None if "season" in rate.variables else 1]
    if rate.by == "L":
        spans = [reach.pelagic_lengths(pelagic, fish, scenario.horizon_days)] if pelagic else None
        ends = np.array(spans or reach.settled_lengths(scenario, fish))
        axis, points = "length", np.unique(np.geomspace(ends.min(), ends.max(), 513))
    else:
        oldest = reach.pelagic_days(pelagic, fish, scenario.horizon_days).max() if pelagic else None
        last = reach.oldest_age(scenario) if oldest is None else int(oldest) + 1
        axis, points = "age_days", np.arange(2 * last + 1 if rate.by else 2) / 2
    if len(points) > 1 and (rate.by == "L" or pelagic):
        points = _refined(rate, points, seasons)
    values = rate.typical({}, points, seasons[:, None])
    usable = np.isfinite(values).all(axis=0)  # Loading has checked the points that fish do reach.
    points, values = points[usable], values[:, usable]
    if "season" in rate.variables:
        return {axis: points.tolist(), "season": seasons.tolist(), "values": values.tolist()}
    if not rate.variables:
        return {"formula": float(values[0, 0])}
    return {axis: points.tolist(), "values": values[0].tolist()}


def _refined(rate: Rate, points: Floats, seasons: Floats) -> Floats:
    """Halve the gaps whose middle is off the line. A survival is judged by what it lacks of 1."""
    for _ in range(30):
        middles = (points[:-1] + points[1:]) / 2
        ends, true = (rate.typical({}, at, seasons[:, None]) for at in (points, middles))
        size = np.minimum(np.abs(true), np.abs(1 - true))
        with np.errstate(invalid="ignore"):
            error = np.abs((ends[:, :-1] + ends[:, 1:]) / 2 - true)
            off = (
                error > TOLERANCE * np.maximum(size, 1e-3 * np.nan_to_num(size, posinf=0).mean()) + 1e-15
            ).any(axis=0)
        if not off.any() or len(points) + off.sum() > MOST_POINTS:
            break
        points = np.union1d(points, middles[off])
    return points

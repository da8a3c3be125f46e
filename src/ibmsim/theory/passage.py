"""What becomes of fish in one stage after settlement, over a stretch of time without growth noise."""

from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.life import Stage
from ibmsim.theory.course import Course, Entrants, Kinds
from ibmsim.theory.panels import Panels


class Passage(NamedTuple):
    """Arrays are shaped as in `Panels`."""

    entrants: Entrants
    panels: Panels
    """With ages for their edges."""
    alive: Floats
    """At the nodes."""
    mature: Floats
    """The share of the panel in which the fish can breed."""
    hazard: Floats
    deaths: Floats
    daily_eggs: Floats | None
    """A day, at the nodes."""
    dawn_eggs: Floats | None
    """At the left edges."""
    leavers: Entrants
    """Those that came to the end of the stage, with their age and length then."""
    stayers: Entrants


def pass_through(stage: Stage, kinds: Kinds, fish: Entrants, edges: Floats, grown: float) -> Passage:
    """`edges` are days in the stage, and the fish's lengths are those after `grown` such days.

    The stretch takes in what happens at the dawn of its first edge, and not at that of its last.
    """
    course = Course(stage, kinds, fish, grown)
    end, limit = course.end(edges[0]), kinds.span - course.age
    cuts = np.hstack([np.broadcast_to(edges, (len(end), len(edges))), *course.cuts(edges[0], edges[-1])])
    stop = np.minimum(np.minimum(end, limit), edges[-1])
    cuts = np.clip(np.sort(cuts, axis=1, kind="stable"), edges[0], stop)
    cuts = cuts[:, : max(2, int((cuts < stop).sum(axis=1).max()) + 1)]
    panels = Panels.between(cuts, kinds.method.scheme)
    into, some = panels.into, panels.width > 0
    time = panels.left + into
    length = course.length(panels.left[None] if course.is_steady else time)
    season = kinds.sets.seasons(course.day + panels.left, kinds.method)

    hazard = np.where(some, course.hazard(length, time, season), 0)
    mean_hazard = hazard.mean(axis=0)
    passing, chance = np.exp(-mean_hazard * panels.width), course.chance_of_ending(panels)
    reaching = fish.weight[:, None] * np.cumprod(np.insert(passing * (1 - chance), 0, 1, axis=1), axis=1)
    at_dawn = reaching[:, :-1] * (1 - chance)
    summed = into * (mean_hazard + panels.slope(hazard) * (into - panels.width) / 2)
    alive = at_dawn * np.exp(-np.maximum(summed, 0))

    daily_eggs = dawn_eggs = None
    mature = np.zeros(())
    if breeding := stage.reproduction:
        at_edge = course.length(panels.left)
        maturity = course.maturity(breeding, at_edge)
        mature = np.clip(panels.left + panels.width - maturity, 0, 1) * some
        if breeding.interval_days:
            due = some & (panels.left % breeding.interval_days == 0) & (maturity <= panels.left + 1e-9)
            dawn_eggs = np.where(due, at_dawn * course.clutch(breeding, at_edge, panels.left, season), 0)
        else:
            clutch = course.clutch(breeding, length, time, season)
            daily_eggs = np.where(mature > 0, alive * mature * clutch, 0)

    ended = ((end < edges[-1]) & (end <= limit))[:, 0]
    last = fish._replace(weight=reaching[:, -1])
    leavers = [course.leaving(last.weight[:, None] * ended[:, None], stop)]
    if np.ndim(chance):
        leavers.append(course.leaving(reaching[:, :-1] * chance, panels.left))
    return Passage(
        fish,
        panels._replace(left=panels.left + course.age),
        alive,
        mature,
        hazard,
        at_dawn * -np.expm1(-mean_hazard * panels.width),
        daily_eggs,
        dawn_eggs,
        Entrants.joined(leavers),
        last.at(~ended),
    )

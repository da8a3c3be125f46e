"""The three surveys, and which of them suits a scenario."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ibmsim.errors import InputError, suggest
from ibmsim.scenario.model import Scenario
from ibmsim.survey import nightly, parentage, tagging
from ibmsim.survey.effort import Effort
from ibmsim.survey.lagoon import LagoonEffort
from ibmsim.survey.truth import Sample, Truth


class Survey(NamedTuple):
    name: str
    effort: type[Effort]
    why_not: Callable[[Scenario], str | None]
    """What a scenario lacks for this survey, if anything."""
    sample: Callable[[Truth, Any, np.random.Generator], Sample]


SURVEYS = {
    survey.name: survey
    for survey in (
        Survey("lagoon", LagoonEffort, nightly.why_not, nightly.survey),
        Survey("parentage", parentage.ParentageEffort, parentage.why_not, parentage.survey),
        Survey("tagging", tagging.TaggingEffort, tagging.why_not, tagging.survey),
    )
}


def choose_survey(scenario: Scenario, name: str | None) -> Survey:
    """The one named, or else the first that suits. A population of one patch is tagged if it can be."""
    if name is not None and name not in SURVEYS:
        raise InputError(f"survey: there is no '{name}'. {suggest(str(name), SURVEYS)}")
    order = list(SURVEYS) if len(scenario.patches) > 1 else ["lagoon", "tagging", "parentage"]
    lacks = {kind: SURVEYS[kind].why_not(scenario) for kind in ([name] if name else order)}
    for kind, lack in lacks.items():
        if lack is None:
            return SURVEYS[kind]
    raise InputError(*(f"survey: {kind} {lack}. Change the scenario." for kind, lack in lacks.items()))

"""A scenario that has been checked, built again at a third of the cost."""

from collections.abc import Mapping
from typing import Any

from ibmsim.scenario.building import build
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.overrides import apply_overrides
from ibmsim.scenario.parameters import with_origins
from ibmsim.scenario.reading import plain


def reload(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> Scenario:
    """For a `Scenario.document` and numbers that `load` has already accepted together. It has no warnings."""
    changed = plain(document)
    faults = Faults(apply_overrides(changed, overrides))
    loaded, context = build(changed, [], faults)
    if faults.problems or not loaded:
        faults.stop()
    loaded._document, loaded._fixed_names = changed, with_origins(loaded.parameters, context.fixed_names)
    return loaded

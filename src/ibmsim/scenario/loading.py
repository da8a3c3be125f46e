"""A file, a bundled name or a dict becomes a Scenario."""

import copy
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ibmsim.files import PathLike, decode, read_bytes
from ibmsim.scenario import parameters
from ibmsim.scenario.fields import Context, as_formula
from ibmsim.scenario.model import Scenario

ScenarioSource = Scenario | Mapping[str, Any] | PathLike


def load(
    scenario: ScenarioSource, *, overrides: Mapping[str, Any] | None = None, seed: int | None = None
) -> Scenario:
    """Read and validate a scenario. `overrides` changes parameters or dotted keys."""
    if isinstance(scenario, Scenario):
        if not overrides and seed is None:
            return scenario
        scenario = scenario.document
    if isinstance(scenario, Mapping):
        document = copy.deepcopy(dict(scenario))
    else:
        bundled = Path(__file__).parents[3] / "scenarios" / f"{scenario}.toml"
        path = bundled if bundled.exists() else scenario
        document = tomllib.loads(decode(read_bytes(path, limit_mb=100), str(scenario)))
    for key, value in {**(overrides or {}), **({} if seed is None else {"seed": seed})}.items():
        *tables, last = ["parameters", key] if key in document.get("parameters", {}) else key.split(".")
        table = document
        for name in tables:
            table = table.setdefault(name, {})
        table[last] = value
    formulas = {name: as_formula(given) for name, given in document.get("parameters", {}).items()}
    context = Context(parameters.evaluate(formulas, {}))
    loaded = Scenario.model_validate(document, context=context)
    loaded._document, loaded._fixed_names = document, frozenset(context.fixed_names)
    return loaded

"""A base scenario's document, with fitted parts in place of its own."""

import copy
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ibmsim.errors import InputError
from ibmsim.fitting.joining.parts import OWN_MAX_LENGTH, Part
from ibmsim.scenario.formula import Formula
from ibmsim.scenario.model import Scenario

Document = dict[str, Any]
_NOT_FORMULAS = {"name", "source", "sources", "destination", "uncertainty", "correlation", "stage", "form"}
_SHARED = {"L_inf", OWN_MAX_LENGTH}
"""What the base's other formulas may go on using, because it can have only one meaning."""


def join(base: Scenario, parts: Mapping[str, Part], sources: Mapping[str, str]) -> tuple[Document, list[str]]:
    """The new document, and warnings. What only the replaced keys used is dropped, with its errors."""
    document = copy.deepcopy(base.document)
    keys = {key: value for part in parts.values() for key, value in part.keys.items()}
    for key in keys:
        _put(document, key, None)
    warnings = _drop_other_deaths(document) if "survival" in parts else []
    fitted = {name for part in parts.values() for name in (*part.parameters, *part.traits)}
    still_used = _used(document, but_not_through=fitted & _SHARED)
    _check(base, keys, still_used - (fitted & _SHARED), fitted)
    # A new formula may use the base's values, such as its length at settlement.
    needed = still_used | _used(document | {"new": keys}, but_not_through=fitted)
    warnings += _forget(document, (_used(base.document) - needed) | fitted, keys)
    for key, value in keys.items():
        _put(document, key, value)
    for name, part in parts.items():
        _add(document, part, sources[name])
    in_order = [key for key in Scenario.model_fields if document.get(key) not in (None, {})]
    return {key: document[key] for key in in_order}, warnings


def _put(document: Document, key: str, value: Any) -> None:
    section, _, last = key.rpartition(".")
    table = document.setdefault(section, {}) if section else document
    if value is None:
        table.pop(last, None)
    else:
        table[last] = value


def _drop_other_deaths(document: Document) -> list[str]:
    dropped = ["[density]"] if document.pop("density", None) else []
    if (harvest := document.get("harvest", {})).get("hazard"):
        document["harvest"] = {key: value for key, value in harvest.items() if key == "arrivals"}
        dropped.append("harvest.hazard")
    return [
        f"The fitted survival counts deaths of every cause, so the base's {key} is left out."
        for key in dropped
    ]


def _names(value: Any) -> set[str]:
    if isinstance(value, Mapping):
        return _names([each for key, each in value.items() if key not in _NOT_FORMULAS])
    if isinstance(value, list | tuple):
        return set[str]().union(*map(_names, value))
    try:
        return set(Formula(value).names) if isinstance(value, str) else set()
    except ValueError:  # Other text, such as a unit.
        return set()


def _used(document: Document, but_not_through: Collection[str] = ()) -> set[str]:
    """The parameters and traits on which the life cycle depends."""
    defined = document.get("parameters", {}) | document.get("traits", {})
    used = _names({key: value for key, value in document.items() if key not in ("parameters", "traits")})
    while more := _names([defined.get(name) for name in used if name not in but_not_through]) - used:
        used |= more
    return used.intersection(defined)


def _check(base: Scenario, keys: Collection[str], kept: set[str], fitted: set[str]) -> None:
    sections = {key.partition(".")[0] for key in keys}
    problems = [
        f"--base: the stage '{stage.name}' has its own {section}, which would hide the fitted one. Remove it."
        for stage in base.stages
        for section in sorted(sections | ({"density", "harvest"} if "mortality" in keys else set()))
        if getattr(stage, section)
    ]
    problems += [
        f"--base: '{name}' is also the name of a fitted value, and a part that is kept uses it. Rename it."
        for name in sorted(kept & fitted)
    ]
    if "growth" in keys and base.growth and base.growth.max_length:
        problems += [
            f"--base: a part that is kept uses the trait '{name}' of its old growth. Fit that part too, or "
            "change it in the base."
            for name in sorted(base.growth.max_length.names & kept & base.traits.keys())
        ]
    if problems:
        raise InputError(*problems)


def _forget(document: Document, names: set[str], keys: Collection[str]) -> list[str]:
    parameters = document.get("parameters", {})
    unused = parameters.keys() - _used(document)
    while more := {name for name in unused - names if _names(parameters[name]) & names}:
        names = names | more
    errors, traits = document.get("uncertainty", {}), document.get("traits", {})
    tables = [parameters, traits, errors.get("se", {}), errors.get("range", {})]
    for table in tables + [trait.get("correlation", {}) for trait in traits.values()]:
        for name in names & table.keys():
            del table[name]
    blocks = [kept for block in errors.pop("covariance", ()) if (kept := _without(block, names))]
    if blocks:
        errors["covariance"] = blocks
    gone = {*names, *keys, *(f"traits.{name}" for name in names)} | (
        set() if blocks else {"uncertainty.covariance"}
    )
    document["sources"] = {
        key: text
        for key, text in document.get("sources", {}).items()
        if not {key, key.partition(".")[0]} & gone
    }
    varied = sorted({name for patch in document.get("patches", ()) for name in names if name in patch})
    for patch in document.get("patches", ()):
        for name in varied:
            patch.pop(name, None)
    return [f"The base's patches no longer differ in {', '.join(varied)}: the fit is for all."] * bool(varied)


def _without(block: Mapping[str, Any], names: set[str]) -> Document | None:
    rows = [row for row, name in enumerate(block["parameters"]) if name not in names]
    matrix = [[block["matrix"][row][column] for column in rows if column <= row] for row in rows]
    return {"parameters": [block["parameters"][row] for row in rows], "matrix": matrix} if rows else None


def _add(document: Document, part: Part, source: str) -> None:
    errors = document.setdefault("uncertainty", {})
    document.setdefault("traits", {}).update(part.traits)
    for name, metric in part.parameters.items():
        document.setdefault("parameters", {})[name] = metric.value
        document["sources"][name] = f"{metric.label}. {source}"
        if name not in part.together:
            errors.setdefault("se", {})[name] = metric.se
    if part.together:
        triangle = [np.asarray(row[: number + 1]).tolist() for number, row in enumerate(part.covariance)]
        errors.setdefault("covariance", []).append({"parameters": part.together, "matrix": triangle})

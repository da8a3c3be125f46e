"""A document becomes a Scenario. Faulty parts are set aside, so that the rest can still be checked."""

import keyword
import math
import unicodedata
from contextlib import suppress
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from operator import getitem
from typing import Any

from pydantic import ValidationError

from ibmsim.errors import suggest
from ibmsim.scenario import parameters
from ibmsim.scenario.explain import explain, meant_key, written_trail
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.fields import Context, as_formula
from ibmsim.scenario.formula import FUNCTIONS, Formula
from ibmsim.scenario.functions import RATE_VARIABLES
from ibmsim.scenario.keys import Trail, place_of
from ibmsim.scenario.life import LARVAL_VALUES, ONE
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.reading import FORMAT, Document, plain

MOST_PARAMETERS = 1000
_STAND_INS = {"format": FORMAT, "horizon_days": 1, "per_days": 1, "eggs": 1, "form": "constant"}
"""For the keys that their sections cannot do without."""
_MOST_ERRORS = 200


def name_fault(name: str) -> str | None:
    """Why a parameter or a trait cannot have this name."""
    if name in (*RATE_VARIABLES, *LARVAL_VALUES, *FUNCTIONS) or keyword.iskeyword(name):
        return f"the name '{name}' is reserved. Choose another, such as '{name}_0'."
    if not name.isidentifier():
        return "is not a name that a formula can use. Use letters, digits and _, and start with a letter."
    if (usual := unicodedata.normalize("NFKC", name)) != name:
        return f"has a look-alike of a letter in it. Write it as '{usual}'."
    return None


def build(document: Document, unread: list[Trail], faults: Faults) -> tuple[Scenario | None, Context]:
    """None if too little is left. The scenario is whole only if there are no faults."""
    formulas = _parameters(document, faults)
    context = Context(parameters.evaluate(formulas, {}))
    for name in formulas.keys() - faults.names:
        if not math.isfinite(context.parameters[name]):
            if all(math.isfinite(context.parameters[used]) for used in formulas[name].names):
                faults.add(f"parameters.{name}", f"'{formulas[name]}' has no finite value. Correct it.")
            faults.names.add(name)
    if faults.problems:
        document = plain(document) | {"parameters": {name: f.text for name, f in formulas.items()}}
        _set_aside(document, unread, faults)
    for attempt in range(8):
        try:
            return Scenario.model_validate(document, context=context), context
        except ValidationError as invalid:
            errors = invalid.errors(include_url=False)
        document = plain(document)
        # An item that fails also makes its list too short.
        errors = [e for e in errors if e["type"] != "too_short" or not e["input"]]
        if misspelt := _respell(document, errors[:_MOST_ERRORS]):
            faults.problems += misspelt
            continue
        trails = [written_trail(document, e["loc"], missing=e["type"] == "missing") for e in errors]
        for error, trail in zip(errors[:_MOST_ERRORS], trails, strict=False):
            if attempt == 0 or faults.spares(place_of(document, trail)):
                faults.problems.append(explain(error, document, Scenario))
        if len(errors) > _MOST_ERRORS:
            break
        trails = [_to_set_aside(trail, error["type"]) for trail, error in zip(trails, errors, strict=True)]
        _set_aside(document, trails, faults)
        for (*way, last), error in zip(trails, errors, strict=True):
            if last in _STAND_INS and error["loc"][len(way)] == last and error["type"] != "extra_forbidden":
                with suppress(LookupError):
                    reduce(getitem, way, document)[last] = _STAND_INS[str(last)]
    return None, context


def _parameters(document: Document, faults: Faults) -> dict[str, Formula]:
    """A faulty parameter stands as 1, and is noted with those that depend on it."""
    given, traits = document.get("parameters", {}), document.get("traits")
    if not isinstance(given, dict) or len(given) > MOST_PARAMETERS:
        faults.add("parameters", f"must be a section of at most {MOST_PARAMETERS:,} lines NAME = VALUE.")
        faults.stop()
    formulas = {}

    def refuse(name: str, fault: str) -> None:
        faults.add(f"parameters.{name}", fault)
        faults.names.add(name)
        formulas[name] = ONE

    for name, value in given.items():
        try:
            formulas[name] = as_formula(value)
        except ValueError as error:
            refuse(name, str(error))
        if fault := name_fault(name):
            refuse(name, fault)
        for used in sorted(formulas[name].names - given.keys()):
            varies = used in (*RATE_VARIABLES, *LARVAL_VALUES, *(traits if isinstance(traits, dict) else ()))
            cure = "Write this formula in the key that uses it." if varies else suggest(used, given)
            refuse(name, f"'{used}' is not a parameter. {cure}")
    while True:
        try:
            TopologicalSorter({name: formula.names for name, formula in formulas.items()}).prepare()
        except CycleError as cycle:
            ring = cycle.args[1][::-1]
            refuse(ring[0], f"depends on itself ({' → '.join(ring)}). Give one of these a number.")
        else:
            faults.names |= parameters.with_dependents(formulas, faults.names)
            return formulas


def _respell(document: Document, errors: list[Any]) -> list[str]:
    """Give misspelt keys their nearest name, so that their values are checked and they are not missed."""
    problems = []
    for error in errors:
        if error["type"] == "extra_forbidden" and (meant := meant_key(error["loc"], Scenario)):
            holder = reduce(getitem, error["loc"][:-1], document)
            problem = explain(error, document, Scenario)
            if meant not in holder and f"'{meant}'?" in problem:
                problems.append(problem)
                holder[meant] = holder.pop(error["loc"][-1])
    return problems


def _to_set_aside(trail: Trail, error: str) -> Trail:
    """A section that lacks a key goes whole, unless the key has a stand-in."""
    return trail[:-1] if error == "missing" and trail[-1] not in _STAND_INS else trail


def _set_aside(document: Document, trails: list[Trail], faults: Faults) -> None:
    # A list of numbers goes whole, since its positions matter.
    whole = {
        tuple(trail[: max(i for i, s in enumerate(trail) if isinstance(s, str)) + 1]) for trail in trails
    }
    faults.set_aside |= {place_of(document, trail) for trail in whole}
    for *way, last in sorted(whole, key=len, reverse=True):
        reduce(getitem, way, document).pop(last, None)  # type: ignore[arg-type]
        if way == ["traits"]:
            faults.names.add(str(last))

"""The schema's complaints, in plain words."""

from collections.abc import Mapping
from difflib import get_close_matches
from functools import reduce
from typing import Any

from ibmsim.errors import suggest
from ibmsim.scenario.fields import Section
from ibmsim.scenario.keys import Trail, dotted_keys, is_section, keys_of, place_of, within

_NEEDED = {
    "format": "Start the file with: format = 1",
    "horizon_days": "Give the number of days to simulate, above the first [section].",
    "per_days": "Give the days that the rate is for: 1 if it is daily, and 365 if it is yearly.",
    "form": "Give richards, von-bertalanffy, gompertz, exponential or constant.",
    "eggs": "Give the eggs in a clutch.",
}
_FAULTS = {
    "greater_than": "is {given}. Make it above {gt}.",
    "greater_than_equal": "is {given}. Make it at least {ge}.",
    "less_than": "is {given}. Make it below {lt}.",
    "less_than_equal": "is {given}. Make it at most {le}.",
    "int_from_float": "is {given}. Give a whole number.",
    "int_parsing_size": "is {given}. Give a number below 1e18.",
    "finite_number": "is not a finite number. Give one.",
    "string_type": 'is {given}. Give text, in "quotes".',
    "string_too_short": "is empty. Give a name.",
    "too_short": "is empty. Give at least one, or remove the key.",
    "too_long": "has {actual_length} items. Give at most {max_length}.",
    "tuple_type": "is {given}. Give a list, in [square brackets].",
    "dict_type": "is {given}. Give a table of names, as in {{ name = value }}.",
    "model_type": "is {given}. Write it as a section, with its keys below its name in [brackets].",
    "is_callable": "is {given}. Only Python can give a function; in a file, give a formula.",
}


def explain(error: Mapping[str, Any], document: Any, top: type[Section]) -> str:
    """One of pydantic's errors, with its place and its cure."""
    trail = written_trail(document, error["loc"], missing=error["type"] == "missing")
    return f"{place_of(document, trail)}: {_fault(error, top)}"


def written_trail(document: Any, trail: Trail, *, missing: bool = False) -> Trail:
    """The trail without the steps that the schema adds, such as the `formula` of a bare rate."""
    written = []
    for number, step in enumerate(trail):
        if isinstance(document, dict) and step in document:
            document = document[step]
        elif isinstance(document, list) and isinstance(step, int) and step < len(document):
            if trail[number - 1] == "values" and not isinstance(document[step], list) and trail[number + 1 :]:
                continue
            document = document[step]
        elif not (missing and number == len(trail) - 1):
            continue
        written.append(step)
    return written


def meant_key(trail: Trail, top: type[Section]) -> str | None:
    """The key that an unknown one is nearest to."""
    section, key = reduce(within, trail[:-1], top), str(trail[-1]).lower()
    keys = list(keys_of(section)) if is_section(section) else []
    with_unit = [known for known in keys if known.startswith(f"{key}_")]
    return next(iter(with_unit[:1] + get_close_matches(key, keys, n=1)), None)


def _fault(error: Mapping[str, Any], top: type[Section]) -> str:
    kind, trail, given = error["type"], error["loc"], error["input"]
    facts = error.get("ctx", {})
    if kind == "value_error":
        return str(facts["error"])
    if kind == "missing":
        return f"is missing. {_NEEDED.get(trail[-1], 'Add it.')}"
    if kind == "extra_forbidden":
        return f"is not a key. {_cure_for_key(trail, top)}"
    if kind == "literal_error":
        choices = [word.strip("'") for word in facts["expected"].replace(" or ", ", ").split(", ")]
        return f"cannot be {_shown(given)}. {suggest(str(given), choices)}"
    if kind.startswith("date"):
        return f"is {_shown(given)}. Write a date as 2024-03-31."
    if kind == "tuple_type" and isinstance(given, dict):
        return f"is one section. Write [[{'.'.join(map(str, trail))}]], in double brackets, above each item."
    if kind == "model_type" and isinstance(given, list):
        return f"is a list. Write [{trail[-1]}] once, in single brackets."
    if kind in _FAULTS:
        return _FAULTS[kind].format(given=_shown(given), **{name: _shown(x) for name, x in facts.items()})
    return f"cannot be {_shown(given)}. See this key in the scenario reference."


def _cure_for_key(trail: Trail, top: type[Section]) -> str:
    key, section = str(trail[-1]), reduce(within, trail[:-1], top)
    if len(trail) > 1 and key in keys_of(top) and not is_section(keys_of(top)[key]):
        return "It belongs at the top of the file: move it above the first [section]."
    if meant := meant_key(trail, top):
        return f"Did you mean '{meant}'?"
    if homes := [dotted.rpartition(".")[0] for dotted in dotted_keys(top) if dotted.endswith(f".{key}")]:
        return f"Move it to {' or '.join(f'[{home}]' for home in homes[:3])}."
    return suggest(key, keys_of(section))


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and abs(value) < 1e300:
        return f"{value:,.12g}"
    return f"'{str(value)[:40]}'"

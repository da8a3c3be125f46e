"""`--set`: a parameter or a dotted key takes a new value."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_origin

from ibmsim.errors import suggest
from ibmsim.scenario.keys import dotted_keys, is_section, keys_of, within
from ibmsim.scenario.life import Stage
from ibmsim.scenario.linked import LINK_KEYS, LINKED_LISTS
from ibmsim.scenario.model import PROCESSES, Scenario
from ibmsim.scenario.places import Patch
from ibmsim.scenario.rates import Rate
from ibmsim.scenario.reading import Document, plain
from ibmsim.scenario.supply import Supply

CHANGED = "Changed from the scenario's value"


def parameter_of(key: str, document: Document) -> str | None:
    """The parameter that an override names, if it names one."""
    name = key.removeprefix("parameters.")
    return name if name in _table(document, "parameters") else None


def reaches_into_table(key: str) -> bool:
    """Whether the override has to wait until the linked tables are read in."""
    inner = [key.removeprefix(f"{name}.") for name in LINKED_LISTS if key.startswith(f"{name}.")]
    return bool(inner) and inner[0].split(".")[0] not in LINK_KEYS


def apply_overrides(document: Document, overrides: Mapping[str, Any]) -> list[str]:
    """Change the document in place, and give the problems."""
    problems = []
    # A whole section is set before the keys within it, whatever their order.
    for key, value in sorted(overrides.items(), key=lambda pair: pair[0].count(".")):
        try:
            _check_new_name(document, key, overrides)
            _apply(document, key, value)
        except ValueError as error:
            problems.append(f"--set {key}: {error}")
    return problems


def _table(document: Document, key: str) -> dict[str, Any]:
    return table if isinstance(table := document.get(key), dict) else {}


def _check_new_name(document: Document, key: str, overrides: Mapping[str, Any]) -> None:
    """A new parameter or trait that no formula mentions is a misspelt one."""
    section, name, *_ = [*key.split("."), ""]
    if section in ("parameters", "traits") and name and name not in (known := _table(document, section)):
        others = [value for other, value in document.items() if other not in ("traits", "sources")]
        if not re.search(rf"\b{re.escape(name)}\b", repr([others, *overrides.values()])):
            raise ValueError(f"there is no {section[:-1]} '{name}'. {suggest(name, known)}")


def _apply(document: Document, key: str, given: Any) -> None:
    name = parameter_of(key, document)
    steps = ["parameters", name] if name else key.split(".")
    if steps[0] == "sources" and len(steps) > 1:
        steps = ["sources", key.removeprefix("sources.")]
    holder: Any = document
    kind: Any = Scenario
    while True:
        if isinstance(holder, list):
            step, steps = _item(holder, steps)
        else:
            step, *steps = steps
            _check_key(document, kind, step)
        outer, kind = kind, within(kind, step)
        if not steps:
            break
        if outer is Stage and step in PROCESSES and step not in holder:
            holder[step] = _inherited(document, holder, step)
        holder = _enter(holder, step, kind, steps[0])
    value = _typed(given, str if step in ("table", "missing") else kind) if isinstance(given, str) else given
    value = _from_here(key, value)
    if outer is Supply and step == "table":
        holder.pop("counts", None), holder.pop("dates", None)
    before = holder[step] if isinstance(holder, list) else holder.get(step)
    if value is not None:
        holder[step] = plain(value)
    elif before is not None:
        del holder[step]
    if (name or key in _table(document, "sources")) and repr(before) != repr(plain(value)):
        document["sources"] = _table(document, "sources") | {name or key: CHANGED}
        if value is None:
            del document["sources"][name or key]


def _from_here(key: str, value: Any) -> Any:
    """A file that is typed is relative to where it is typed, also within a whole section."""
    if isinstance(value, Mapping):
        return {inner: _from_here(f"{key}.{inner}", item) for inner, item in value.items()}
    is_file = key.endswith(".table") or key in LINKED_LISTS
    if is_file and isinstance(value, str) and Path(value.partition("#")[0]).is_file():
        return Path(value).absolute()
    return value


def _check_key(document: Document, kind: Any, step: str) -> None:
    if not is_section(kind) or step in keys_of(kind) or (kind in (Supply, Rate) and step in LINK_KEYS):
        return
    parameters = _table(document, "parameters")
    if kind is Patch and step in parameters:
        return
    if kind is not Scenario:
        known = [*keys_of(kind), *(parameters if kind is Patch else ())]
        raise ValueError(f"there is no key '{step}' here. {suggest(step, known)}")
    if step in _table(document, "traits"):
        raise ValueError(f"'{step}' is a trait. Set one of its keys, such as traits.{step}.mean.")
    deeper = [key for key in dotted_keys(Scenario) if key.endswith(f".{step}")]
    deeper = [key for key in deeper if key.split(".")[0] in document] or deeper
    cure = suggest(step, [*parameters, *keys_of(Scenario)])
    if deeper:
        cure = f"Did you mean {' or '.join(map(repr, deeper[:3]))}?"
    raise ValueError(f"there is no parameter or key '{step}'. {cure}")


def _item(items: list[Any], steps: list[str]) -> tuple[Any, list[str]]:
    """The position that the first steps name, and the steps that are left. Names may have dots in them."""
    names = {
        str(item["name"]): i for i, item in enumerate(items) if isinstance(item, dict) and "name" in item
    }
    for count in range(len(steps), 0, -1):
        if (name := ".".join(steps[:count])) in names:
            return names[name], steps[count:]
    if steps[0].isdecimal() and not any(name.isdecimal() for name in names):
        if 1 <= int(steps[0]) <= len(items):
            return int(steps[0]) - 1, steps[1:]
    elif names:
        name = ".".join(steps[:-1]) or steps[0]
        raise ValueError(f"nothing in this list is named '{name}'. {suggest(name, names)}")
    if not items:
        raise ValueError("the scenario has no such list. Add it to the file.")
    raise ValueError(f"the list has no item '{steps[0]}'. Give a position from 1 to {len(items)}.")


def _inherited(document: Document, stage: Document, process: str) -> Document:
    """A stage's own copy of the section that it took from the top of the scenario."""
    section: Document = plain(_table(document, process))
    stages = document["stages"]
    for key in ("start_length", "arrivals"):  # These are the first stage's alone.
        (_table(document, process) if stage is stages[0] else section).pop(key, None)
    if all(other is stage or process in other for other in stages if isinstance(other, dict)):
        document.pop(process, None)
    return section


def _enter(holder: Any, step: Any, kind: Any, following: str) -> Any:
    inner = holder[step] if isinstance(holder, list) else holder.get(step)
    is_link = step in ("patches", "links") and following in LINK_KEYS
    if inner is None and (is_section(kind) or get_origin(kind) is dict or step == "columns" or is_link):
        inner = {}
    elif inner is None and get_origin(kind) is tuple:
        return []
    elif is_link and not isinstance(inner, dict):
        inner = {"table": inner} if isinstance(inner, str) else {}
    elif kind is Rate and not isinstance(inner, dict):
        inner = {"function" if callable(inner) else "formula": inner}
    if not isinstance(inner, dict | list):
        raise ValueError(f"'{step}' is one value, with no '{following}' in it. End the key at '{step}'.")
    holder[step] = inner
    return inner


def _typed(text: str, kind: Any) -> Any:
    """The value of what was typed: as in TOML, except that words and formulas need no quotes."""
    text = text.strip()
    if text.lower() == "none":
        return None
    spellings = [text]
    if kind is str or get_origin(kind) is Literal:
        spellings = [text] if text[:1] in "\"'" or (kind is not str and text.isdecimal()) else []
    elif get_origin(kind) is tuple and "," in text and not text.startswith(("[", "{")):
        spellings = [f"[{text}]"]
    for spelling in spellings:
        with suppress(ValueError, RecursionError):
            if len(parsed := tomllib.loads(f"value = {spelling}")) == 1:
                return parsed["value"]
    return text

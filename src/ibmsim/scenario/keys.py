"""What the schema says of its keys, for overrides, messages, checks and the reference."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from ibmsim.scenario.fields import Rule, Section

Trail = Sequence[str | int]
"""The keys and list positions that lead to a value in a document."""


def bare(kind: Any) -> Any:
    """A type without its annotations, and without None."""
    if get_origin(kind) is Annotated:
        return bare(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return bare(next(choice for choice in get_args(kind) if choice is not NoneType))
    return kind


def marks(field: FieldInfo) -> list[Any]:
    """The rules and bounds of a key."""
    found = [*field.metadata]
    for choice in get_args(field.annotation) if get_origin(field.annotation) is not dict else ():
        for mark in getattr(choice, "__metadata__", ()):
            found += mark.metadata if isinstance(mark, FieldInfo) else [mark]
    return found


def is_section(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Section)


@cache
def keys_of(section: type[Section]) -> dict[str, Any]:
    return {key: bare(field.annotation) for key, field in section.model_fields.items()}


@cache
def rules_of(section: type[Section]) -> dict[str, Rule]:
    fields = section.model_fields.items()
    return {key: mark for key, field in fields for mark in marks(field) if isinstance(mark, Rule)}


def within(kind: Any, step: str | int) -> Any:
    """The type one step inside a section, a list or a table of names. None if the schema has none."""
    if is_section(kind):
        return keys_of(kind).get(str(step))
    if get_origin(kind) in (tuple, dict):
        return bare(get_args(kind)[get_origin(kind) is dict])
    return None


def dotted_keys(section: type[Section]) -> Iterator[str]:
    """Every key that can be reached without naming an item of a list, the shallowest first."""
    level = [("", section)]
    while level:
        keys = [(f"{prefix}{key}", kind) for prefix, part in level for key, kind in keys_of(part).items()]
        yield from (key for key, _ in keys)
        level = [(f"{key}.", kind) for key, kind in keys if is_section(kind)]


def place_of(document: Any, trail: Trail) -> str:
    """A trail as the user would write it: items go by their name, or by their position from 1."""
    words = []
    for step in trail:
        if isinstance(step, int):
            document = document[step] if isinstance(document, list) and step < len(document) else None
            name = document.get("name") if isinstance(document, Mapping) else None
            words.append(name if name and isinstance(name, str) else str(step + 1))
        else:
            document = document.get(step) if isinstance(document, Mapping) else None
            words.append(step)
    return ".".join(words)

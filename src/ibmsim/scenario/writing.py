"""A document becomes a TOML file that a person can edit."""

from collections.abc import Mapping
from typing import Any

import tomlkit

from ibmsim.files import PathLike, replacing
from ibmsim.scenario.reading import plain

_LONGEST_LINE = 100
_INLINE = ("hazard", "survival", "probability", "eggs", "correlation", "columns")


def write_scenario(
    document: Mapping[str, Any], path: PathLike, *, force: bool, comments: Mapping[str, str] | None = None
) -> None:
    """Write a portable document. `comments` go by dotted key or parameter, and "" heads the file."""
    text = as_toml(document, comments or {})
    with replacing(path, force=force) as draft:
        draft.write_text(text, encoding="utf-8")


def as_toml(document: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    toml = tomlkit.document()
    for line in comments.get("", "").splitlines():
        toml.add(tomlkit.comment(_printable(line)))
    return tomlkit.dumps(_fill(toml, plain(document), "", comments))


def _is_section(key: str, value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], dict) and key != "links"
    return isinstance(value, dict) and (key not in _INLINE or len(repr(value)) > _LONGEST_LINE)


def _fill(table: Any, section: dict[str, Any], prefix: str, comments: Mapping[str, str]) -> Any:
    for key, value in sorted(section.items(), key=lambda pair: _is_section(*pair)):
        place = prefix + key
        if not _is_section(key, value):
            item = _value(value)
        elif isinstance(value, dict):
            item = _fill(tomlkit.table(), value, f"{place}.", comments)
        else:
            item = tomlkit.aot()
            for number, part in enumerate(value, 1):
                item.append(_fill(tomlkit.table(), part, f"{place}.{part.get('name', number)}.", comments))
        if comment := comments.get(place) or (prefix == "parameters." and comments.get(key)):
            (item[0] if isinstance(value, list) and _is_section(key, value) else item).comment(
                _printable(comment)
            )
        table.add(key, item)
    return table


def _value(value: Any) -> Any:
    if isinstance(value, dict):
        inline = tomlkit.inline_table()
        inline.update(value)
        return inline
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        rows = tomlkit.array()
        rows.extend(map(_value, value))
        return rows.multiline(len(repr(value)) > _LONGEST_LINE)
    return tomlkit.item(value)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)

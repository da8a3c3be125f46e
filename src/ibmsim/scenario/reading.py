"""A TOML file, or a user's dict, becomes a document of plain values."""

import datetime
import re
import sys
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ibmsim.errors import InputError
from ibmsim.files import decode, read_bytes

Document = dict[str, Any]

FORMAT = 1
LIMIT_MB = 50
_DEEPEST = 20
_PLAIN = {str, int, float, bool}
_MAKE_ONE = "Name a scenario's .toml file, or make one with: ibmsim new FILE.toml --from NAME."
_CODE_FENCE = re.compile(r"^```(toml)?[ \t]*$", re.MULTILINE)
_FOREIGN = {
    b"\x89HDF": "is a stored result, not a scenario. Read it with: ibmsim summary FILE.h5.",
    b"PK\x03\x04": f"is a workbook, a Word file or an archive, not a scenario. {_MAKE_ONE}",
    b"%PDF": f"is a PDF, not a scenario. {_MAKE_ONE}",
    b"{\\rtf": "is rich text. Save it as plain text.",
}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\ufeff", "")
)
_SYNTAX_CURES = (
    (r"^\s*\{", f"This looks like JSON. {_MAKE_ONE}"),
    (r"^[^=\[]*$", "Write KEY = VALUE, or start a comment with #."),
    (r'=\s*"[^"]*\\', "Write a path with / in place of \\, or put it in 'single quotes'."),
    (r"=\s*(#.*)?$", "Give the key a value, or remove the line."),
    (r"=\s*-?\d[\d. ]*[, ]\d", "Write a decimal with a point, and no thousands separators."),
    (r"=\s*-?(\.\d+|\d+\.)\s*(#.*)?$", "Put a digit on both sides of the point, as in 0.5."),
    (r"=\s*\d+[/.]\d+[/.]\d+", "Write a date as 2024-03-31."),
    (r"""=\s*[^\s"'\[{]""", 'Put words and formulas in "quotes".'),
    (r"""^\s*[^\s"'=\[]*[^\x00-\x7f][^=]*=""", 'Put a key with accents or Greek letters in "quotes".'),
    ("", "Check its quotes, commas and brackets, and those of the line before."),
)


def read_text(path: Path) -> str:
    """A scenario's TOML, with what a word processor did to it undone."""
    return _parse(path)[0]


def read_document(path: Path) -> Document:
    document: Document = plain(_parse(path)[1])
    if "format" not in document and "horizon_days" not in document and "parameters" not in document:
        raise InputError(f"{path}: is {'not a scenario' if document else 'empty'}. {_MAKE_ONE}")
    return document


def _parse(path: Path) -> tuple[str, Document]:
    content = read_bytes(path, limit_mb=LIMIT_MB)
    for mark, fault in _FOREIGN.items():
        if content.startswith(mark):
            raise InputError(f"{path}: {fault}")
    text = unicodedata.normalize("NFC", decode(content, str(path)))  # As the names in tables are.
    lines = _CODE_FENCE.sub("", text).split("\n")
    problems: list[str] = []
    # Only a line that fails is tidied, so that the quotes and dashes within a user's text stay.
    while True:
        text = "\n".join(lines)
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            at = re.search(r"line (\d+)", str(error))
            number = int(at[1]) if at else len(text.rstrip().split("\n"))
            line = lines[number - 1]
            if (tidy := line.translate(_TYPOGRAPHY)) != line and len(lines) < 5000:
                lines[number - 1] = tidy
                continue
            problems.append(_syntax_problem(f"{path}, line {number}", line, str(error)))
            if len(problems) >= 10 or not re.match(r"\s*[\w.]+\s*=[^\[{]*$", line) or '"""' in line:
                raise InputError(*problems) from None
            lines[number - 1] = ""
        except (RecursionError, ValueError):
            raise InputError(f"{path}: nests too deeply, or has an endless number. {_MAKE_ONE}") from None
        else:
            if problems:
                raise InputError(*problems)
            return text, document


def _syntax_problem(place: str, line: str, error: str) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in line.strip()[:70])
    if re.search("overwrite|twice|redefine|Duplicate|immutable", error):
        return f"{place}: '{shown}' gives a key or a section for the second time. Keep one."
    cure = next(cure for pattern, cure in _SYNTAX_CURES if re.search(pattern, line[:200]))
    if place.endswith(" line 1") and "=" not in line and _MAKE_ONE not in cure:
        cure += f" If this is not a scenario: {_MAKE_ONE[0].lower()}{_MAKE_ONE[1:]}"
    return f"{place}: '{shown}' is not valid TOML. {cure}"


def is_frame(value: object) -> bool:
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], "DataFrame", ()))


def plain(value: Any, depth: int = 0) -> Any:
    """A copy that JSON can hold, but for functions and DataFrames. A key whose value is None is left out."""
    if type(value) in _PLAIN:
        return value
    if depth > _DEEPEST:
        raise InputError(f"scenario: nests over {_DEEPEST} deep. Check its brackets.")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return list(value) if set(map(type, value)) <= _PLAIN else [plain(item, depth + 1) for item in value]
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind == "M":
        value = value.astype("datetime64[D]")
    return plain(value.tolist(), depth + 1) if hasattr(value, "tolist") and not is_frame(value) else value

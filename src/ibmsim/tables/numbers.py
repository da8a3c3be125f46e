"""Numbers as people write them, with the decimal mark decided from the whole file."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

NO_TEXT = frozenset({"", "null", "n/a", "#n/a", "nan", "<na>", "#null!", "\\n"})
"""In lower case, what stands for a missing name. `NA` is not here, since a site may be called that."""
NO_VALUE = NO_TEXT | {"na", "n.a.", "none", "nat", "nd", "n.d.", "missing", "-", "--", "–", "—", ".", "?"}

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SIGNS = str.maketrans("−–‐‑－\xa0\u202f\u2009’．０１２３４５６７８９", "-----   '.0123456789")
_WRITTEN = {
    mark: re.compile(
        rf"([+-]?)(?=[{mark}]?[0-9])([1-9][0-9]{{0,2}}([ '{grouping}])[0-9]{{3}}(?:\3[0-9]{{3}})*|[0-9]*)"
        rf"(?:[{mark}]([0-9]*))?(?:[eE]([+-]?[0-9]{{1,4}}))?( ?%)?"
    )
    for mark, grouping in (".,", ",.")
}
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\x00]")
_PROVES_POINT = re.compile(r"\.(?![0-9]{3}\x00)")
_BOUND = re.compile(r"[<>≤≥]=? ?[0-9.,]+|[0-9.,]+ ?\+")
_WITH_UNIT = re.compile(r"[0-9.,]+ ?(?:[ckm]?m[2²]?|k?g|d|days?|y|yrs?|years?)")
_EITHER = re.compile(r"[+\-−–]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\s?%)?")


def read_number(cell: str, mark: str) -> float | None:
    """A cell's finite value if `mark` is the decimal mark."""
    if mark == "." and _PLAIN.fullmatch(cell):
        value = float(cell)
    elif parts := _WRITTEN[mark].fullmatch(cell.translate(_SIGNS)):
        sign, whole, grouping, fraction, exponent, percent = parts.groups("")
        power = int(exponent or 0) - (2 if percent else 0)
        value = float(f"{sign}0{whole.replace(grouping, '')}.{fraction}e{power}")
    else:
        return None
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that a column proves: none if it has text, or only the likes of 12 and 1,234."""
    marks = set()
    for cell in set(cells):
        if cell.isdigit() or _EITHER.fullmatch(cell) or cell.lower() in NO_VALUE:
            continue
        if "," not in cell and _PLAIN.fullmatch(cell):
            readings = ["."] if "." in cell else []
        elif not (readings := [mark for mark in ".," if read_number(cell, mark) is not None]):
            return set()
        if len(readings) == 1:
            marks.add(readings[0])
    return marks


def _read_plain(cells: Sequence[str]) -> NDArray[np.float64] | None:
    """The usual column at speed: whole numbers, or decimal points that cannot be between thousands."""
    text = "\0".join(cells) + "\0"
    if _NOT_PLAIN.search(text) or ("." in text and not _PROVES_POINT.search(text)):
        return None
    try:
        values = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _point_among_counts(cells: Sequence[str]) -> str | None:
    """In a column such as 200, 950 and 1.520, the point is probably between thousands."""
    pointed = [cell for cell in cells if "." in cell and cell.lower() not in NO_VALUE]
    if not pointed or not all(map(_EITHER.fullmatch, pointed)):
        return None
    if not any(cell.isdigit() and len(cell) in (2, 3) for cell in cells):
        return None
    return (
        f"'{pointed[0]}' and its like were read as decimals, though the other numbers are whole. If it means "
        f"{pointed[0].replace('.', '')}, remove the thousands separators."
    )


class NumberReader:
    """Reads the columns of one table, and settles whether 1,234 is about one or about a thousand."""

    def __init__(self, columns: Sequence[Sequence[str]], delimiter: str | None) -> None:
        self.delimiter = delimiter
        self.file_marks: Callable[[], set[str]] = cache(lambda: set().union(*map(decimal_marks, columns)))

    def read(self, cells: Sequence[str]) -> tuple[NDArray[np.float64], dict[str, str]]:
        """The values, with NaN for missing and bad cells, and what is wrong with each bad one."""
        if (plain := _read_plain(cells)) is not None:
            return plain, {}
        values: dict[str, float] = {}
        faults: dict[str, str] = {}
        settle = cache(lambda written: self._decimal_mark(written, cells))
        for cell in dict.fromkeys(cells):
            if either := _EITHER.fullmatch(cell):
                mark = settle(either[1])
                value = read_number(cell, mark) if mark else None
            elif (value := read_number(cell, ".")) is None:
                value = read_number(cell, ",")
            if value is not None:
                values[cell] = value
            elif either:
                faults[cell] = (
                    f"could be {read_number(cell, either[1]):g} or {cell.replace(either[1], '')}, and the "
                    "file does not tell which. Remove thousands separators, or add a 0 to the decimals."
                )
            elif _BOUND.fullmatch(cell):
                faults[cell] = (
                    "is not a number but a bound. Write the number alone only if it is exact, as for one "
                    "age class. Remove a row that pools many values, such as a plus group."
                )
            elif _WITH_UNIT.fullmatch(cell):
                faults[cell] = "is not a number alone. Put the unit in the header, and the same in every row."
            elif cell.lower() not in NO_VALUE:
                faults[cell] = "is not a number. Correct it, or leave the cell blank if the value is missing."
        return np.array([values.get(cell, math.nan) for cell in cells], dtype=float), faults

    def doubt(self, cells: Sequence[str], values: NDArray[np.float64]) -> str | None:
        """How a cell like 1,234 was read, where its own column did not prove it."""
        for cell, value in zip(cells, values.tolist(), strict=True):
            unusual = "," in cell or (abs(value) >= 1000 and "." in cell)
            if unusual and _EITHER.fullmatch(cell):
                if decimal_marks(cells):
                    return None
                return f"'{cell}' and its like were read as {value:g}, going by the rest of the file."
        return None if self.delimiter == "," else _point_among_counts(cells)

    def _decimal_mark(self, written: str, cells: Sequence[str]) -> str | None:
        """The decimal mark for a cell like 1.234 or 1,234, whose one separator is `written`."""
        if written == "." and self.delimiter is None:
            return "."
        marks = decimal_marks(cells) or self.file_marks()
        if written == "." and "," not in marks:
            # Where semicolons are the custom, so is a point between thousands.
            return "." if marks or self.delimiter != ";" else None
        if len(marks) != 1:
            return None if marks else {",": ".", ";": ","}.get(self.delimiter or "")
        if written == "." and self.delimiter == ",":
            return None
        return next(iter(marks))

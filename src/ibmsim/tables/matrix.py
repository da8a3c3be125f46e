"""A grid of numbers, with or without labels on its rows and columns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.tables.grid import Grid, as_text, check_size
from ibmsim.tables.headers import Wanted
from ibmsim.tables.layout import TOTAL, filled, find_grid, is_units
from ibmsim.tables.numbers import NO_VALUE, NumberReader, is_number
from ibmsim.tables.writer import unguard


@dataclass(frozen=True)
class LabelledMatrix:
    """Finite numbers. The grid need not be square."""

    values: NDArray[np.float64]
    rows: list[str] | None
    columns: list[str] | None
    place: str
    row_numbers: list[int] = field(default_factory=list)
    """Each row's number as the user sees it."""

    def at(self, i: int, j: int) -> str:
        """The place of `values[i, j]`, to start a message."""
        column = f"'{self.columns[j]}'" if self.columns else j + 1 + bool(self.rows)
        return f"{self.place}, row {self.row_numbers[i] if self.row_numbers else i + 1}, column {column}"


def read_matrix(source: PathLike | pd.DataFrame, *, name: str = "matrix") -> LabelledMatrix:
    """Read a matrix. A blank cell is refused, since it may or may not mean zero."""
    grid = _frame_grid(source, name) if isinstance(source, pd.DataFrame) else find_grid(source, Wanted())
    rows = _block(grid)
    header = rows.pop(next(iter(rows))) if _has_header(list(rows.values())) else None
    if not rows:
        raise InputError(f"{grid.place}: has no rows of numbers. Check that it is the matrix.")
    width = max(map(len, rows.values()))
    labelled = _has_labels(header, list(rows.values()), width)
    labels = [unguard(row[0]) for row in rows.values()] if labelled else None
    names = None
    if header:
        names = [unguard(cell) for cell in header[labelled and len(header) >= width :]]
        width = max(width, len(names) + labelled)
        if len(names) + labelled != width:
            raise InputError(
                f"{grid.place}: has {len(names)} headers over {width - labelled} columns of numbers. "
                "Give each column a header."
            )
    texts = [cell for row in rows.values() for cell in (row + [""] * width)[labelled:width]]
    if not texts:
        raise InputError(f"{grid.place}: has no numbers. Check that it is the matrix.")
    values, faults = NumberReader([texts], grid.delimiter).read(texts)
    matrix = LabelledMatrix(values.reshape(len(rows), -1), labels, names, grid.place, list(rows))
    problems = [
        f"{matrix.at(*divmod(k, width - labelled))}: "
        + (
            f"'{texts[k][:40]}' {_fault(faults[texts[k]])}"
            if texts[k] in faults
            else "has no value. Write 0 for none."
        )
        for k in np.flatnonzero(np.isnan(values)).tolist()
    ]
    if problems := problems + _repeats(grid.place, labels, "row") + _repeats(grid.place, names, "column"):
        raise InputError(*problems)
    return matrix


def _fault(fault: str) -> str:
    return "is not a number. Correct it." if fault.startswith("is not a number") else fault


def _frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    """A DataFrame as it would stand in a file. Default indices are not labels."""
    check_size(name, *frame.shape)
    grid, labelled = Grid(name, None), not isinstance(frame.index, pd.RangeIndex)
    if not isinstance(frame.columns, pd.RangeIndex):
        grid.add(0, [name] * labelled + [as_text(header) for header in frame.columns])
    for number, row in enumerate(frame.itertuples(index=labelled, name=None), 1):
        grid.rows[number] = [as_text(cell) or "NA" for cell in row]
    return grid


def _block(grid: Grid) -> dict[int, list[str]]:
    """The rows, without comments, titles, units, totals, footnotes and the empty columns on either side."""
    rows = {number: row for number, row in grid.rows.items() if number not in grid.comments and row}
    numeric = [number for number, row in rows.items() if _is_numbers(row)]
    if not numeric:
        raise InputError(f"{grid.place}: has no rows of numbers. Check that it is the matrix.")
    width = max(filled(rows[number]) for number in numeric)
    first = next(
        number for number in numeric if 2 * filled(rows[number]) > width or is_number(rows[number][0])
    )
    above = [number for number, row in rows.items() if number < first and not is_units(row)][-1:]
    start = above[0] if above and filled(rows[above[0]]) >= max(width - 1, min(width, 2)) else first
    rows = {n: row for n, row in rows.items() if n >= start and (n <= numeric[-1] or 2 * filled(row) > width)}
    rows = {n: row for n, row in rows.items() if not is_units(row) and not TOTAL.fullmatch(row[0])}
    if not rows:
        raise InputError(f"{grid.place}: has no rows of numbers. Check that it is the matrix.")
    if TOTAL.fullmatch((top := next(iter(rows.values())))[-1]) and filled(top) > 1:
        rows = {n: row[: len(top) - 1] for n, row in rows.items() if any(row[: len(top) - 1])}
    left = min(next(i for i, cell in enumerate(row) if cell) for row in rows.values())
    return {n: row[left : max(i for i, cell in enumerate(row) if cell) + 1] for n, row in rows.items()}


def _is_numbers(row: list[str]) -> bool:
    """Whether most of a row, apart from its label, is numbers."""
    cells = [cell for cell in row if cell]
    sample = cells[1:21] or cells
    return 2 * sum(map(is_number, sample)) >= len(sample)


def _is_word(cell: str) -> bool:
    return not is_number(cell) and cell.lower() not in NO_VALUE


def _has_header(rows: list[list[str]]) -> bool:
    """Headers are words, or numbers that stand beside a corner cell or label the rows as well."""
    top, below = rows[0], rows[1:]
    if not _is_numbers(top):
        return True
    if not below:
        return False
    labels = [row[0] for row in below]
    if len(top) == len(below[0]) - 1 and top == labels:
        return True
    if not is_number(top[0]):
        return not top[0] or top[1:] == labels or all(map(is_number, labels))
    # One row too many for a square, and that row counts the columns.
    return len(below) == len(top) and top in ([str(i + start) for i in range(len(top))] for start in (0, 1))


def _has_labels(header: list[str] | None, rows: list[list[str]], width: int) -> bool:
    firsts = [row[0] for row in rows]
    if 2 * sum(map(_is_word, firsts)) > len(firsts):
        return True
    if header is None:
        return False
    if not header[0] or len(header) == width - 1 or header[1:] == firsts:
        return True
    counted = any(firsts == [str(i + start) for i in range(len(rows))] for start in (0, 1))
    numbered_header = width > 1 and not is_number(header[0]) and all(map(is_number, header[1:]))
    return numbered_header or (counted and width == len(rows) + 1)


def _repeats(place: str, labels: list[str] | None, what: str) -> list[str]:
    twins = pd.Series(labels or [], dtype=object)
    return [
        f"{place}: two {what}s are labelled '{label}'. Rename one." for label in twins[twins.duplicated()]
    ]

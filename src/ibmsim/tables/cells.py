"""The rows that are data, as a rectangle of text under its headers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.tables.grid import SPACES, Grid, as_text, check_size
from ibmsim.tables.headers import Wanted, key
from ibmsim.tables.layout import RULE, TOTAL, find_grid, find_header, is_units, is_value

_MEAN = re.compile(r"(?:mean|average)\s*:?", re.IGNORECASE)


@dataclass
class Cells:
    """A rectangle of text under its headers."""

    place: str
    delimiter: str | None
    header: list[str]
    row_numbers: list[int]
    columns: list[Sequence[str]]
    warnings: list[str] = field(default_factory=list)


def frame_cells(frame: pd.DataFrame, name: str) -> Cells:
    """A DataFrame's rows go by its index where that numbers them, and otherwise count from 1."""
    check_size(name, *frame.shape)
    numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique and frame.index.name is None
    row_numbers = frame.index.tolist() if numbered else list(range(1, len(frame) + 1))
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    columns: list[Sequence[str]] = [
        [as_text(cell) for cell in column.tolist()] for _, column in frame.items()
    ]
    return Cells(name, None, [as_text(header) for header in frame.columns], row_numbers, columns)


def file_cells(source: PathLike, wanted: Wanted) -> Cells:
    grid = find_grid(source, wanted)
    header_row, _ = find_header(grid, wanted)
    header = grid.rows[header_row]
    rows, warnings = _data_rows(grid, header_row)
    if rows and all(len(row) == len(header) + 1 for row in rows.values()) and _has_row_names(rows.values()):
        header = ["", *header]
    _check_widths(grid, header, rows)
    padded = (
        row if len(row) == len(header) else (row + [""] * len(header))[: len(header)] for row in rows.values()
    )
    columns: list[Sequence[str]] = list(zip(*padded, strict=True)) or [() for _ in header]
    cells = Cells(grid.place, grid.delimiter, header, list(rows), columns, warnings)
    if grid.delimiter == "\t":
        _realign(cells)
    return cells


def counted(number: int, noun: str) -> str:
    """Such as "1 month" or "3 months"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def list_rows(numbers: Sequence[int]) -> str:
    """Such as "2 rows (4, 9)"."""
    listed = ", ".join(map(str, numbers[:8])) + (", …" if len(numbers) > 8 else "")
    return f"1 row (row {listed})" if len(numbers) == 1 else f"{len(numbers):,} rows ({listed})"


def _data_rows(grid: Grid, header_row: int) -> tuple[dict[int, list[str]], list[str]]:
    """The rows below the header, less comments, repeats of the header, units, totals and footnotes."""
    header = grid.rows[header_row]
    rows, commented_out = _uncommented(grid, header_row)
    left_out = {"marked as a comment": commented_out}
    header_keys = [key(cell) for cell in header if cell]
    title, first, last = next(filter(None, header)).lower(), list(rows)[:1], list(rows)[-3:]
    for number, row in list(rows.items()):
        if (lead := row[0] or next(filter(None, row)))[-1].isdigit() and lead.lower() != title:
            continue
        repeated = lead.lower() == title and [key(cell) for cell in row if cell] == header_keys
        summary = TOTAL.fullmatch(lead) or (number in last and _MEAN.fullmatch(lead))
        if summary and any(map(is_value, row)):
            left_out.setdefault("holding a total or a mean", []).append(number)
        elif number in first and is_units(row) and any(map(is_value, grid.rows[last[-1]])):
            left_out["holding units"] = [number]
        elif not repeated and not all(RULE.fullmatch(cell) for cell in row if cell):
            continue
        del rows[number]
    left_out["holding a note below the table"] = notes = _footnotes(grid, rows, len(header_keys))
    for number in notes:
        del rows[number]
    return rows, [f"{grid.place}: left out {list_rows(n)} {why}." for why, n in left_out.items() if n]


def _uncommented(grid: Grid, header_row: int) -> tuple[dict[int, list[str]], list[int]]:
    """The rows below the header that are no comments, and the comments that look like data."""
    rows = {n: row for n, row in grid.rows.items() if n > header_row and n not in grid.comments}
    like_data = [n for n in grid.comments if n > header_row and any(map(is_value, grid.rows[n][1:]))]
    if rows:
        return rows, like_data
    # Where every row has the mark, it is part of a name, as in the tag #12.
    return {n: [grid.comments[n] + grid.rows[n][0], *grid.rows[n][1:]] for n in like_data}, []


def _footnotes(grid: Grid, rows: dict[int, list[str]], width: int) -> list[int]:
    """The last rows, where they are prose and cannot be a name whose other cells are blank."""
    notes: list[int] = []
    for number in reversed(rows):
        words = [cell for cell in rows[number] if cell]
        prose = " ".join(words)
        if " " not in prose or not words[0].lstrip("*(†©")[:1].isalpha() or is_value(words[0]):
            break
        labelled = re.match(r"(?:source|notes?|data|exported|generated|printed)\b[^:]{0,20}:", prose, re.I)
        lone = len(words) == 1 and width > 1 and is_value(next(iter(rows.values()))[0])
        apart = number - 1 not in grid.rows and len(prose.split()) > 3 and not any(map(is_value, words[1:]))
        if not (labelled or lone or (apart and len(words) != width)):
            break
        notes.append(number)
    return notes[::-1]


def _has_row_names(rows: Iterable[list[str]]) -> bool:
    """Whether rows one cell longer than the header are R's: a distinct name first, and a value last."""
    names, ends = zip(*((row[0], row[-1]) for row in rows), strict=True)
    return all(ends) and len(set(names)) == len(names)


def _check_widths(grid: Grid, header: list[str], rows: dict[int, list[str]]) -> None:
    width, spaced = len(header), grid.delimiter == SPACES
    cure = (
        "Write NA for a missing value, and put quotes round text that has spaces."
        if spaced
        else "Look for a stray delimiter or an unquoted decimal comma, or give the column a header."
    )
    problems = [
        f"{grid.place}, row {number}: the header has {width} cells, and this row {len(row)}. {cure}"
        for number, row in rows.items()
        if len(row) != width and (spaced or any(row[width:]))
    ]
    if problems:
        raise InputError(*problems)


def _realign(cells: Cells) -> None:
    """Where extra tabs have pushed headers off their data, pair the two in order."""
    named = [i for i, name in enumerate(cells.header) if name]
    used = [i for i, column in enumerate(cells.columns) if any(column)]
    if named != used and len(named) == len(used) and named[0] == used[0]:
        cells.header, cells.columns = [cells.header[i] for i in named], [cells.columns[i] for i in used]
        cells.warnings.append(
            f"{cells.place}: stray tabs put the headers out of line with the data, "
            f"so the columns were read in order as {', '.join(cells.header)}."
        )

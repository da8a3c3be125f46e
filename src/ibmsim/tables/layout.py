"""Finding the table in a file: its delimiter or sheet, its header, and the rows that are data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.tables.dates import readings
from ibmsim.tables.grid import ONE_COLUMN, SPACES, Grid, Text, as_text, check_size, open_file
from ibmsim.tables.headers import Wanted, key
from ibmsim.tables.numbers import NO_VALUE, is_number

ROWS_SEARCHED = 200

_SUMMARY = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|mean|average)\s*:?", re.IGNORECASE)
_RULE = re.compile(r"[-=_:+]{3,}")
_BRACKETED = re.compile(r"[(\[].*[)\]]")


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


def find_grid(source: PathLike, wanted: Wanted) -> Grid:
    """The file, split by the delimiter that makes the best table of it, or the sheet with the table."""
    opened = open_file(source)
    if isinstance(opened, Text):
        grids = [opened.split(max(opened.delimiters, key=lambda d: _delimiter_score(opened, d, wanted)))]
    else:
        grids = opened
    if not (grids := [grid for grid in grids if grid.rows]):
        raise InputError(f"{source}: is empty. It needs a row of headers with the data below.")
    if len(grids) > 1:
        matches = [_find_header(grid, wanted)[1] for grid in grids]
        grids = [grid for grid, count in zip(grids, matches, strict=True) if count == max(matches)]
    if len(grids) > 1:
        sheets = " or ".join(f"'{grid.place}'" for grid in grids[:8])
        raise InputError(f"{source}: several sheets could hold the table. Name one: {sheets}.")
    check_size(grids[0].place, len(grids[0].rows), max(map(len, grids[0].rows.values())))
    return grids[0]


def file_cells(source: PathLike, wanted: Wanted) -> Cells:
    grid = find_grid(source, wanted)
    header_row, _ = _find_header(grid, wanted)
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


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, and so unlike a header or a note."""
    return is_number(cell) or bool(readings(cell))


def list_rows(numbers: Sequence[int]) -> str:
    """Such as "2 rows (4, 9)"."""
    listed = ", ".join(map(str, numbers[:8])) + (", …" if len(numbers) > 8 else "")
    return f"1 row (row {listed})" if len(numbers) == 1 else f"{len(numbers):,} rows ({listed})"


def filled(row: Sequence[str]) -> int:
    return len(row) - row.count("")


def _delimiter_score(text: Text, delimiter: str, wanted: Wanted) -> tuple[int, bool, bool, float]:
    """Roles found; rows that split like the header; a header of words; the share of clean values."""
    grid = text.split(delimiter, trial_rows=ROWS_SEARCHED)
    if not grid.rows:
        return 0, False, False, 0
    header_row, matches = _find_header(grid, wanted)
    header = grid.rows[header_row]
    rows = {number: row for number, row in grid.rows.items() if number not in grid.comments}
    below = [row for number, row in rows.items() if number > header_row]
    if delimiter == ONE_COLUMN:
        # Decimal commas in a lone column would otherwise look like two columns under a title.
        regular = bool(below) and not re.search("[,;\t]", header[0]) and all(is_value(r[0]) for r in below)
    else:
        fitting = sum(len(row) > 1 and filled(row) <= len(header) + 1 for row in below)
        regular = len(header) > 1 and 2 * fitting >= len(below)
    named = not any(map(is_value, header[:1]))
    sample = [cell for row in list(rows.values())[:40] for cell in row[:30] if cell]
    # Spaces and bars also occur inside cells, so they must do clearly better.
    handicap = 0.15 if delimiter in (SPACES, "|") else 0
    clean = sum(map(is_value, sample)) / max(len(sample), 1) - handicap
    return matches, regular, regular and named, clean if regular else -1


def _find_header(grid: Grid, wanted: Wanted) -> tuple[int, int]:
    """The row that names most roles, and how many. Between equals, the table's shape decides."""
    rows = dict(islice(grid.rows.items(), ROWS_SEARCHED))
    plain = {number: row for number, row in rows.items() if number not in grid.comments} or rows
    by_shape = _header_by_shape(plain)
    best = (by_shape, 0)
    if wanted.columns:
        for number in dict.fromkeys([by_shape, *plain, *rows]):
            if number > by_shape and any(map(is_value, rows[number][:8])):
                continue
            if number in grid.comments and not any(map(is_value, plain[by_shape][:8])):
                continue  # A comment is the header only where the table has none of its own.
            if (matches := len(wanted.candidates(rows[number]))) > best[1]:
                best = (number, matches)
    return best


def _header_by_shape(rows: dict[int, list[str]]) -> int:
    """The first row that is about as wide as the table, unless a likelier header follows at once."""
    counts = Counter(map(filled, rows.values()))
    usual = max(counts, key=lambda width: (counts[width] * min(width, 2), width))
    wide = [
        number
        for number, row in rows.items()
        if 2 * filled(row) > usual or (not row[0] and len(row) == usual)
    ]
    has_values = any(is_value(cell) for cell in rows[wide[-1]][:50])
    for number, following in pairwise(wide):
        words = [cell for cell in rows[following] if cell]
        titled = has_values and len(words) >= usual and not any(map(_is_data_or_unit, words))
        if not titled:
            return number
    return wide[-1]


def _is_data_or_unit(cell: str) -> bool:
    return bool(
        cell.lower() in NO_VALUE or is_value(cell) or _BRACKETED.fullmatch(cell) or _RULE.fullmatch(cell)
    )


def _data_rows(grid: Grid, header_row: int) -> tuple[dict[int, list[str]], list[str]]:
    """The rows below the header, less comments, repeats of the header, units, totals and footnotes."""
    header = grid.rows[header_row]
    rows = {number: row for number, row in grid.rows.items() if number > header_row}
    left_out: dict[str, list[int]] = {}
    comments = sorted(grid.comments & rows.keys())
    left_out["marked as a comment"] = [n for n in comments if any(map(is_value, rows[n][1:]))]
    for number in comments:
        del rows[number]
    header_keys = [key(cell) for cell in header if cell]
    first = next(i for i, cell in enumerate(header) if cell)
    for number, row in list(rows.items()):
        lead = row[0] or next(cell for cell in row if cell)
        if lead[0].isdigit():
            continue
        if lead.lower() == header[first].lower() and [key(cell) for cell in row if cell] == header_keys:
            del rows[number]
        elif all(_RULE.fullmatch(cell) or _BRACKETED.fullmatch(cell) for cell in row if cell):
            if number == next(iter(rows)) or _RULE.fullmatch(lead):
                del rows[number]
        elif _SUMMARY.fullmatch(lead) and (len(header) == 1 or any(map(is_value, row))):
            left_out.setdefault("holding a total or a mean", []).append(number)
            del rows[number]
    left_out["holding a note below the table"] = _footnotes(grid, rows, len(header_keys))
    for number in left_out["holding a note below the table"]:
        del rows[number]
    return rows, [f"{grid.place}: left out {list_rows(n)} {why}." for why, n in left_out.items() if n]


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
        f"{grid.place}, row {number}: has {len(row)} cells, but the header has {width}. {cure}"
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

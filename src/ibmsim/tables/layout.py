"""Finding the table in a file: its delimiter or sheet, and its header."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise

from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.tables.dates import readings
from ibmsim.tables.grid import ONE_COLUMN, SPACES, Grid, Text, check_size
from ibmsim.tables.headers import Wanted
from ibmsim.tables.numbers import NO_VALUE, is_number
from ibmsim.tables.opening import open_file

ROWS_SEARCHED = 200

RULE = re.compile(r"[-=_:+]{3,}|```[a-z]*")
TOTAL = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt)\s*:?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|[-–%#]|[ckm]?m[2²]?|k?g|days?|months?|years?|yr|d|units?|fish|ind\.?", re.I)


def find_sheets(source: PathLike, wanted: Wanted) -> list[Grid]:
    """The sheets that are not empty. A text file is one, split by the delimiter that makes the best table."""
    opened = open_file(source)
    if isinstance(opened, Text):
        grids = [opened.split(max(opened.delimiters, key=lambda d: _delimiter_score(opened, d, wanted)))]
    else:
        grids = opened
    if not (grids := [grid for grid in grids if grid.rows]):
        raise InputError(f"{source}: is empty. It needs a row of headers with the data below.")
    return grids


def find_grid(source: PathLike, wanted: Wanted) -> Grid:
    """The one sheet that has the table."""
    if len(grids := find_sheets(source, wanted)) > 1:
        matches = [find_header(grid, wanted)[1] for grid in grids]
        grids = [grid for grid, count in zip(grids, matches, strict=True) if count == max(matches)]
    if len(grids) > 1:
        sheets = " or ".join(f"'{grid.place}'" for grid in grids[:8])
        raise InputError(f"{source}: several sheets could hold the table. Name one: {sheets}.")
    check_size(grids[0].place, len(grids[0].rows), max(map(len, grids[0].rows.values())))
    return grids[0]


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, and so unlike a header or a note."""
    return is_number(cell) or bool(readings(cell))


def is_units(row: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row if cell)


def filled(row: Sequence[str]) -> int:
    return len(row) - row.count("")


def _delimiter_score(text: Text, delimiter: str, wanted: Wanted) -> tuple[int, float]:
    """The roles that are found, and then the share of cells that are clean values, if rows split evenly."""
    grid = text.split(delimiter, trial_rows=ROWS_SEARCHED)
    if not grid.rows:
        return 0, -4
    header_row, matches = find_header(grid, wanted)
    header = grid.rows[header_row]
    rows = {number: row for number, row in grid.rows.items() if number not in grid.comments}
    below = [row for number, row in rows.items() if number > header_row]
    if delimiter == ONE_COLUMN:
        # Decimal commas in a lone column would otherwise look like two columns under a title.
        titled = not re.search("[,;\t|]", header[0]) and not is_value(header[0])
        lone = titled and below and all(is_value(row[0]) and " " not in row[0] for row in below)
        return matches, 2 if lone else -2
    fitting = sum(len(row) > 1 and filled(row) <= len(header) + 1 for row in below)
    if len(header) < 2 or 2 * fitting < len(below):
        return (0, -3) if delimiter == SPACES else (matches, -1)
    sample = [cell for row in list(rows.values())[:40] for cell in row[:30] if cell]
    # Spaces and bars also occur inside cells, so they must do clearly better.
    handicap = 0.15 if delimiter in (SPACES, "|") else 0
    return matches, sum(map(is_value, sample)) / max(len(sample), 1) - handicap


def find_header(grid: Grid, wanted: Wanted) -> tuple[int, int]:
    """The row that names most roles, and how many. Between equals, the table's shape decides."""
    rows = dict(islice(grid.rows.items(), ROWS_SEARCHED))
    plain = {number: row for number, row in rows.items() if number not in grid.comments} or rows
    by_shape = _header_by_shape(plain)
    headless = all(is_value(cell) for cell in plain[by_shape][1:8] or plain[by_shape])
    above = rows[by_shape - 1] if by_shape - 1 in grid.comments else []
    # A spreadsheet pads a one-cell comment to the table's width.
    if headless and len(above) == len(plain[by_shape]) and filled(above) >= min(len(above), 2):
        by_shape -= 1
    best = (by_shape, 0)
    if wanted.columns:
        for number in dict.fromkeys([by_shape, *plain, *rows]):
            if number > by_shape and any(map(is_value, rows[number][:8])):
                continue
            if number in grid.comments and by_shape in plain and not any(map(is_value, rows[by_shape][:8])):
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
        titled = has_values and len(words) >= usual and not any(map(_is_data, words)) and not is_units(words)
        if not titled:
            return number
    return wide[-1]


def _is_data(cell: str) -> bool:
    return bool(cell.lower() in NO_VALUE or is_value(cell) or RULE.fullmatch(cell))

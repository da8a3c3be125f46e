"""Opening a user's file, as lines of text or as the sheets of a workbook."""

import io
import os
import re
import unicodedata
import zipfile
import zlib
from typing import Any

from ibmsim.errors import InputError, suggest
from ibmsim.files import PathLike, decode, read_bytes
from ibmsim.tables.grid import (
    COMMENT,
    DELIMITERS,
    MOST_CELLS,
    ONE_COLUMN,
    SPACES,
    Grid,
    Text,
    as_text,
    check_size,
)
from ibmsim.tables.numbers import is_number

LIMIT_MB = 100
UNPACKED_LIMIT_MB = 500

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\w"\n])"?[,;\t]*(?=\n)', re.IGNORECASE)
_INVISIBLE = re.compile(r"[\u200b\u200e\u200f\u2060\ufeff]|\x1b\[[0-9;]{0,20}m")
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,7})"[^>/]*>(?!</c>)')


def open_file(source: PathLike) -> Text | list[Grid]:
    """A text file, or the sheets of a workbook: only the one that is named as `book.xlsx#Sheet`."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table cannot be a {type(source).__name__}. Give a file's name or a DataFrame.")
    place = os.fspath(source)
    path, sheet = place, None
    if named := re.fullmatch(r"(.+?\.(?:xls[xmb]?|ods))#(.+)", place, re.I):
        path, sheet = named.groups()
    content = read_bytes(path, limit_mb=LIMIT_MB)
    if content.startswith(_WORKBOOK_MARKS):
        return _sheets(content, path, sheet)
    text = _tidy(decode(content, place))
    check_size(place, text.count("\n"), 1)
    delimiters: tuple[str, ...] = tuple(d for d in DELIMITERS if d in text or d in (SPACES, ONE_COLUMN))
    if declared := _DECLARED_DELIMITER.match(text):
        text, delimiters = text[declared.end() :], (declared[1],)
    return Text(place, text.split("\n"), delimiters)


def _tidy(text: str) -> str:
    """Text that looks the same is the same, whichever way its spaces and accents were stored."""
    if text.isascii() and "\x1b" not in text:
        return text
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text).replace("\xa0", " "))


def _sheets(content: bytes, path: str, wanted: str | None) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            _check_packed(zipfile.ZipFile(io.BytesIO(content)), path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        if wanted and not (names := [name for name in book.sheet_names if name.lower() == wanted.lower()]):
            raise InputError(f"{path}: has no sheet '{wanted}'. {suggest(wanted, book.sheet_names)}")
        several = len(book.sheet_names) > 1
        return [_sheet(book.get_sheet_by_name(name), f"{path}#{name}" if several else path) for name in names]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError, OSError):
        raise InputError(
            f"{path}: is not a workbook that can be opened. If it is zipped, damaged or has a password, "
            "save the table again as xlsx or CSV."
        ) from None


def _check_packed(archive: zipfile.ZipFile, path: str) -> None:
    """A sheet is loaded as a full rectangle, which one stray cell far away can make larger than memory."""
    if sum(member.file_size for member in archive.infolist()) > UNPACKED_LIMIT_MB * 2**20:
        raise InputError(f"{path}: unpacks to more than {UNPACKED_LIMIT_MB} MB. Save the one table as CSV.")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and (cells := _FILLED_CELL.findall(archive.read(name))):
            letters = max({column for column, _ in cells}, key=lambda column: (len(column), column))
            width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            if (height := int(cells[-1][1])) * width > MOST_CELLS:
                raise InputError(
                    f"{path}: a sheet reaches to column {letters.decode()} and row {height:,}, over the "
                    f"limit of {MOST_CELLS:,} cells. Delete any stray cells, or save the one table as CSV."
                )


def _sheet(sheet: Any, place: str) -> Grid:
    grid = Grid(place, None)
    check_size(place, sheet.height, sheet.width)
    first_row = (sheet.start or (0, 0))[0] + 1
    for number, row in enumerate(sheet.to_python(skip_empty_area=True), first_row):
        cells = [as_text(_tidy(cell) if isinstance(cell, str) else cell) for cell in row]
        if comment := COMMENT.match(cells[0] if cells else ""):
            cells[0] = cells[0][comment.end() :].strip()
        grid.add(number, cells, comment=comment)
    _unmerge(grid, sheet)
    return grid


def _unmerge(grid: Grid, sheet: Any) -> None:
    """A date or a name that is merged down its rows belongs to each. A number might be their sum."""
    first_column, last_row = (sheet.start or (0, 0))[1], max(grid.rows, default=0)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        column, cells = left - first_column, grid.rows.get(top + 1, [])
        if 0 <= column < len(cells) and not is_number(cells[column]):
            for number in range(top + 2, min(bottom + 1, last_row) + 1):
                if any(map(is_number, row := grid.rows.get(number, []))):
                    row[column] = cells[column]

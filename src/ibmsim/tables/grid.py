"""A file, a sheet or a DataFrame as rows of text cells, before anything is known about their meaning."""

import csv
import datetime
import io
import os
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ibmsim.errors import InputError, suggest
from ibmsim.files import PathLike, decode, read_bytes

LIMIT_MB = 100
MOST_ROWS = 2_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 30_000_000

SPACES = " "
ONE_COLUMN = "\0"  # Decoded text never holds it, so no line is split.
DELIMITERS = ("\t", ";", ",", "|", SPACES, ONE_COLUMN)

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\w"\n])"?[,;\t]*(?=\n)', re.IGNORECASE)
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NULL!|DIV/0!|VALUE!|REF!|NUM!|NAME\?)|//)")
# A quoted phrase, or a word with the bracketed unit that follows it.
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+(?: [(\[][^()\[\]]{1,20}[)\]](?!\S))?)')
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


@dataclass
class Grid:
    """The rows that are not empty, by the number that the user sees. Cells are stripped."""

    place: str
    delimiter: str | None
    """None for a sheet or a DataFrame, whose numbers are known to have decimal points."""
    rows: dict[int, list[str]] = field(default_factory=dict)
    comments: set[int] = field(default_factory=set)
    """The rows that began with a comment mark, which their first cell has lost."""

    def add(self, number: int, cells: list[str], *, comment: bool = False) -> None:
        if any(cells):
            self.rows[number] = cells
            if comment:
                self.comments.add(number)


@dataclass(frozen=True)
class Text:
    """The lines of a text file, and the delimiters that it may use."""

    place: str
    lines: list[str]
    delimiters: tuple[str, ...]

    def split(self, delimiter: str, *, trial_rows: int | None = None) -> Grid:
        """The grid under a delimiter. A trial takes only the first rows, and forgives broken quotes."""
        grid = Grid(self.place, delimiter)
        numbered = enumerate(self.lines, 1)
        for number, line in numbered:
            if trial_rows and len(grid.rows) >= trial_rows:
                break
            if comment := _COMMENT.match(line):
                line = line[comment.end() :]
            if delimiter == SPACES:
                cells = [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]
            elif '"' not in line:
                cells = line.split(delimiter)
            elif record := _record(line, iter(()) if comment else numbered, delimiter):
                cells = record
            elif comment or trial_rows:
                cells = [line]
            else:
                raise InputError(
                    f"{self.place}, row {number}: a quotation mark opens a cell and is not closed at its "
                    "end. Close it or remove it."
                )
            grid.add(number, [cell.strip() for cell in cells], comment=bool(comment))
        return grid


def _record(line: str, following: Iterator[tuple[int, str]], delimiter: str) -> list[str] | None:
    """One record, which runs on into the following lines while a quote is open. None if it is broken."""
    taken = [line + "\n"]

    def lines() -> Iterator[str]:
        yield taken[0]
        for _, more in following:
            taken.append(more + "\n")
            yield taken[-1]

    try:
        cells = next(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True))
        if len(taken) > 1:  # A stray quote must not swallow the rows below it.
            next(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    return cells


def open_file(source: PathLike) -> Text | list[Grid]:
    """A text file, or the sheets of a workbook: only the one that is named as `book.xlsx#Sheet`."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table cannot be a {type(source).__name__}. Give a file's name or a DataFrame.")
    place = os.fspath(source)
    path, sheet = place, None
    if (named := re.fullmatch(r"(.+?\.(?:xls[xmb]?|ods))#(.+)", place, re.I)) and not Path(place).exists():
        path, sheet = named.groups()
    content = read_bytes(path, limit_mb=LIMIT_MB)
    if content.startswith(_WORKBOOK_MARKS):
        return _sheets(content, path, sheet)
    text = _INVISIBLE.sub("", decode(content, place))
    check_size(place, text.count("\n"), 1)
    delimiters: tuple[str, ...] = tuple(d for d in DELIMITERS if d in text or d in (SPACES, ONE_COLUMN))
    if declared := _DECLARED_DELIMITER.match(text):
        text, delimiters = text[declared.end() :], (declared[1],)
    return Text(place, text.split("\n"), delimiters)


def check_size(place: str, rows: int, columns: int) -> None:
    limits = (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    )
    for count, most, unit in limits:
        if count > most:
            raise InputError(
                f"{place}: has {count:,} {unit}, and the limit is {most:,}. Is it the right table?"
            )


def as_text(cell: Any) -> str:
    """A typed cell as a careful person would have written it, at full precision."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return cell.replace(tzinfo=None).isoformat().removesuffix("T00:00:00")
    return str(cell)


def _sheets(content: bytes, path: str, sheet: str | None) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
            if unpacked > 5 * LIMIT_MB * 2**20:
                raise InputError(
                    f"{path}: unpacks to more than {5 * LIMIT_MB} MB. Save the one table as CSV."
                )
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if sheet is None or name.lower() == sheet.lower()]
        if sheet and not names:
            raise InputError(f"{path}: has no sheet '{sheet}'. {suggest(sheet, book.sheet_names)}")
        several = len(book.sheet_names) > 1
        return [_sheet(book.get_sheet_by_name(name), f"{path}#{name}" if several else path) for name in names]
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, UnicodeError, OSError):
        raise InputError(
            f"{path}: is not a workbook that can be opened. If it is zipped, damaged or has a password, "
            "save the table again as xlsx or CSV."
        ) from None


def _sheet(sheet: Any, place: str) -> Grid:
    grid = Grid(place, None)
    check_size(place, sheet.height, sheet.width)
    first_row = (sheet.start or (0, 0))[0] + 1
    for number, row in enumerate(sheet.to_python(skip_empty_area=True), first_row):
        cells = [_INVISIBLE.sub("", as_text(cell)) for cell in row]
        if comment := cells and _COMMENT.match(cells[0]):
            cells[0] = cells[0][comment.end() :].strip()
        grid.add(number, cells, comment=bool(comment))
    return grid

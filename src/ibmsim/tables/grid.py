"""Rows of text cells, before anything is known about their meaning."""

import csv
import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ibmsim.errors import InputError

MOST_ROWS = 2_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 30_000_000

SPACES = " "
ONE_COLUMN = "\0"  # Decoded text never holds it, so no line is split.
DELIMITERS = ("\t", ";", ",", "|", SPACES, ONE_COLUMN)

COMMENT = re.compile(r"\s*(?:#(?!N/A|NULL!|DIV/0!|VALUE!|REF!|NUM!|NAME\?)|//)")
# A quoted phrase, or a word with the bracketed unit that follows it.
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+(?: [(\[][^()\[\]]{1,20}[)\]](?!\S))?)')


@dataclass
class Grid:
    """The rows that are not empty, by the number that the user sees. Cells are stripped."""

    place: str
    delimiter: str | None
    """None for a sheet or a DataFrame, whose numbers are known to have decimal points."""
    rows: dict[int, list[str]] = field(default_factory=dict)
    comments: dict[int, str] = field(default_factory=dict)
    """The comment mark that a row began with, and that its first cell has lost."""

    def add(self, number: int, cells: list[str], *, comment: re.Match[str] | None = None) -> None:
        if any(cells):
            self.rows[number] = cells
            if comment:
                self.comments[number] = comment[0].strip()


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
            if comment := COMMENT.match(line):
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
            if len(cells) > MOST_COLUMNS:
                check_size(self.place, 1, len(cells))
            grid.add(number, list(map(str.strip, cells)), comment=comment)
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

"""The one writer of CSV: complete or absent, at full precision, and safe to open in a spreadsheet."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ibmsim.errors import InputError
from ibmsim.files import PathLike, check_output, expanded, replacing
from ibmsim.tables.grid import as_text

ROWS_PER_CHUNK = 50_000

# Text that a spreadsheet would run. Apostrophes before it count too, so that guarding can be undone.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
# Semicolons and tabs split cells in some spreadsheets, and a leading # or // would make a comment.
_NEEDS_QUOTES = re.compile(r'[",;\t|\n\r]|^\s*(?:#|//)|^sep=')


def write_csv(frames: pd.DataFrame | Iterable[pd.DataFrame], path: PathLike, *, force: bool) -> None:
    """Write one table, given whole or in pieces with the same columns. The index is not written."""
    with (
        replacing(path, force=force) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        for piece, frame in enumerate([frames] if isinstance(frames, pd.DataFrame) else frames):
            if piece == 0:
                file.write(",".join(_text(str(header)) for header in frame.columns) + "\n")
            for start in range(0, len(frame), ROWS_PER_CHUNK):
                columns = [_cells(column) for _, column in frame.iloc[start : start + ROWS_PER_CHUNK].items()]
                file.writelines((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True))


def write_folder(
    tables: Mapping[str, pd.DataFrame | Iterable[pd.DataFrame]], folder: PathLike, *, force: bool
) -> list[Path]:
    """Write each table as NAME.csv, making the folder if need be. A taken name stops all of them."""
    target = expanded(folder)
    paths = [target / (re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name) + ".csv") for name in tables]
    if len({path.name.casefold() for path in paths}) < len(paths):
        raise InputError(f"{folder}: two of the tables {', '.join(tables)} would share a file. Rename one.")
    try:
        target.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: is a file, or lies in one. Name a folder to write to.") from None
    except OSError as error:
        raise InputError(f"{folder}: could not be made ({error.strerror}). Choose another folder.") from None
    problems: list[str] = []
    for path in paths:
        try:
            check_output(path, force=force)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    for path, frames in zip(paths, tables.values(), strict=True):
        write_csv(frames, path, force=force)
    return paths


def unguard(text: str) -> str:
    """Text without the apostrophe that kept it from running as a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _text(text: str) -> str:
    if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: pd.Series) -> list[str]:
    cells: list[Any] = column.tolist()
    if column.dtype.kind in "iu" and not column.hasnans:
        return list(map(str, cells))
    if column.dtype.kind in "iufM":
        return list(map(as_text, cells))
    return [_cell(cell) for cell in cells]


def _cell(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return "TRUE" if cell else "FALSE"  # R would take "True" for text.
    return _text(cell if isinstance(cell, str) else as_text(cell))

"""The one reader for users' tables: text files, workbooks and DataFrames, checked cell by cell."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.tables.cells import Cells, file_cells, frame_cells, list_rows
from ibmsim.tables.dates import DateReader, is_serial
from ibmsim.tables.grid import as_text
from ibmsim.tables.headers import Column, Wanted
from ibmsim.tables.layout import find_header, find_sheets
from ibmsim.tables.matrix import LabelledMatrix, read_matrix
from ibmsim.tables.numbers import NO_TEXT, NumberReader
from ibmsim.tables.table import Table
from ibmsim.tables.writer import unguard

__all__ = ["Column", "LabelledMatrix", "Table", "TableSource", "has_header", "read_matrix", "read_table"]

TableSource: TypeAlias = PathLike | pd.DataFrame
"""A file or a DataFrame. A workbook's sheet may be named as `book.xlsx#Sheet`."""

_TRUTH = {"true": "1", "false": "0"}


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    *,
    headers: Mapping[str, str] | None = None,
    others: Literal["number", "text"] | None = None,
    name: str = "table",
) -> Table:
    """Read the columns, or raise one InputError with every problem.

    `headers` maps roles to the user's own headers; that of a date may end in `:dmy` or `:mdy`. `others` keeps
    the remaining columns under their headers, as text or, where every cell allows it, as numbers. `name` is
    what messages call a DataFrame.
    """
    wanted = Wanted.of(columns, headers)
    cells = frame_cells(source, name) if isinstance(source, pd.DataFrame) else file_cells(source, wanted)
    positions = wanted.positions(cells.header, cells.place)
    found = [column for column in columns if column.role in positions]
    written = {role: cells.header[i] for role, i in positions.items()}
    table = Table(
        pd.DataFrame(index=pd.Index(cells.row_numbers, dtype=int)), cells.place, cells.warnings, written
    )
    not_numbers = {positions[column.role] for column in found if column.kind in ("text", "date")}
    numbers = NumberReader([c for i, c in enumerate(cells.columns) if i not in not_numbers], cells.delimiter)
    dates = DateReader(cells.columns[positions[column.role]] for column in found if column.kind == "date")

    data: dict[str, NDArray[Any]] = {}
    problems: list[tuple[int, str]] = []
    for column in found:
        role, texts = column.role, cells.columns[positions[column.role]]
        faults: dict[str, str] = {}
        if column.kind == "text":
            data[role] = _names(texts)
        elif column.kind == "date":
            data[role], faults = dates.read(texts, wanted.date_orders.get(role), f"{role}={written[role]}")
        else:
            data[role], faults = numbers.read(
                _as_ages(texts) if column.age_classes else _truth_as_numbers(texts)
            )
        problems += _problems(table, column, texts, data[role], faults)
        if doubt := _doubt(column, texts, data[role], numbers):
            table.warnings.append(f"{table.place}, column '{written[role]}': {doubt}")
    if problems:
        raise InputError(*(problem for _, problem in sorted(problems, key=lambda found: found[0])))
    if others:
        data |= _other_columns(cells, positions, numbers, others)
    index = table.frame.index
    table.frame = pd.DataFrame({role: pd.Series(v, index, v.dtype) for role, v in data.items()}, index)
    _drop_incomplete(table, [column.role for column in found if column.missing == "drop"])
    return table


def has_header(source: TableSource, header: str) -> bool:
    """Whether the table, or any sheet of its workbook, has a header."""
    wanted = Wanted([Column(header)])
    if isinstance(source, pd.DataFrame):
        return bool(wanted.candidates(frame_cells(source, "table").header))
    return any(find_header(grid, wanted)[1] for grid in find_sheets(source, wanted))


def _names(texts: Sequence[str]) -> NDArray[Any]:
    return np.array([None if text.lower() in NO_TEXT else unguard(text) for text in texts], dtype=object)


def _truth_as_numbers(texts: Sequence[str]) -> Sequence[str]:
    """TRUE and FALSE are how R and spreadsheets write 1 and 0, unless they stray among other numbers."""
    distinct = set(texts)
    if len(distinct) > 8 or any(text[:1].isdigit() and text not in ("0", "1") for text in distinct):
        return texts
    return [_TRUTH.get(text.lower(), text) for text in texts]


def _as_ages(texts: Sequence[str]) -> Sequence[str]:
    """Where only the oldest age has a plus, it pools all the older fish, and stays to be refused."""
    classes = all(text.endswith("+") for text in texts if text[:1].isdigit())
    return [text.removesuffix("+").strip() or text for text in texts] if classes else texts


def _problems(
    table: Table, column: Column, texts: Sequence[str], values: NDArray[Any], faults: dict[str, str]
) -> list[tuple[int, str]]:
    """What is wrong in one column, by row."""
    rows, absent = table.frame.index, pd.isna(values)
    found = {i: faults[text] for i, text in enumerate(texts) if text in faults} if faults else {}
    for broken, fault in _limits(column, values):
        found = dict.fromkeys(np.flatnonzero(broken & ~absent).tolist(), fault) | found
    if column.unique:
        first_rows: dict[Any, int] = {}
        for i in np.flatnonzero(pd.Series(values).duplicated(keep=False).to_numpy() & ~absent).tolist():
            if (first := first_rows.setdefault(values[i], rows[i])) != rows[i]:
                found.setdefault(i, f"repeats row {first}. Correct it, or combine the two rows.")
    said = {i: f"'{texts[i][:40]}{'…' * (len(texts[i]) > 40)}' {fault}" for i, fault in found.items()}
    if column.missing == "refuse" and not faults:
        said |= dict.fromkeys(np.flatnonzero(absent).tolist(), "has no value. Fill it in, or remove the row.")
    return [(rows[i], f"{table.at(rows[i], column.role)}: {fault}") for i, fault in said.items()]


def _limits(column: Column, values: NDArray[Any]) -> list[tuple[NDArray[np.bool_], str]]:
    if column.kind in ("date", "text"):
        return []
    cure = "Correct it, or leave the cell blank if the value is missing."
    limits = []
    if column.kind == "count" or column.minimum == 0:
        limits.append((values < 0, f"is negative. {cure}"))
    if column.kind == "count":
        limits.append((values != np.round(values), "is not a whole number. Give the count itself."))
    if column.positive:
        limits.append((values <= 0, f"must be above 0. {cure}"))
    if column.minimum is not None:
        limits.append((values < column.minimum, f"must be at least {column.minimum:g}. {cure}"))
    if column.maximum is not None:
        limits.append((values > column.maximum, f"must be at most {column.maximum:g}. {cure}"))
    return limits


def _doubt(column: Column, texts: Sequence[str], values: NDArray[Any], numbers: NumberReader) -> str | None:
    """A reading that is nearly always right, and that the user should hear of."""
    if column.kind == "date":
        serial = next(filter(is_serial, dict.fromkeys(texts)), None)
        return serial and f"numbers such as {serial} were read as spreadsheet dates, counted from 1900."
    if column.kind != "text":
        return numbers.doubt(texts, values)
    if column.missing != "keep" and "NA" in texts:
        return "'NA' was read as a name. If it means a missing value, leave those cells blank."
    spellings: dict[str, str] = {}
    for text in dict.fromkeys(texts):
        plain = " ".join(unicodedata.normalize("NFKC", text).lower().split()).rstrip(".")
        if (other := spellings.setdefault(plain, text)) != text:
            return f"'{other}' and '{text}' were read as two names. If they are one, spell them alike."
    return None


def _other_columns(
    cells: Cells, positions: dict[str, int], numbers: NumberReader, kind: str
) -> dict[str, NDArray[Any]]:
    data: dict[str, NDArray[Any]] = {}
    for i, (header, texts) in enumerate(zip(map(unguard, cells.header), cells.columns, strict=True)):
        if not header or i in positions.values() or header in positions:
            continue
        if header in data:
            raise InputError(f"{cells.place}: two columns are called '{header}'. Rename one.")
        values, faults = numbers.read(texts)
        if not faults and (doubt := numbers.doubt(texts, values)):
            cells.warnings.append(f"{cells.place}, column '{header}': {doubt}")
        if kind == "number" and not faults:
            data[header] = values
            continue
        data[header] = _names(texts)
        for j in np.flatnonzero(~np.isnan(values)).tolist():
            if texts[j].strip("0123456789.eE+-") or (abs(values[j]) >= 1000 and texts[j][-4:-3] == "."):
                data[header][j] = as_text(values[j])
    return data


def _drop_incomplete(table: Table, roles: list[str]) -> None:
    absent = table.frame[roles].isna()
    if (incomplete := absent.any(axis=1)).any():
        lacking = " or ".join(f"'{table.headers[role]}'" for role in roles if absent[role].any())
        rows = list_rows(table.frame.index[incomplete].tolist())
        labels = [role for role in roles if table.frame[role].dtype.kind != "f"]
        ditto = " If a blank means 'as above', fill it in." * bool(absent[labels].any().any())
        table.warnings.append(f"{table.place}: left out {rows} with no value for {lacking}.{ditto}")
        table.frame = table.frame[~incomplete].copy()

"""Tables as cells of text that fit a printed page."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from ibmsim.results import Result, format_column, metric_rows

_LETTERS_ACROSS = 112
_WRAPPED_LETTERS = 22
_MOST_BLOCKS = 4
_MOST_ROWS_WHOLE, _ROWS_OF_A_LONG_TABLE = 30, 8
_MOST_CENTRAL_ROWS = 100


@dataclass(frozen=True)
class Block:
    """As many columns as fit across."""

    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]


@dataclass(frozen=True)
class PageTable:
    name: str
    blocks: list[Block]
    cut: str
    """What was left out, if anything."""


def metrics_table(result: Result) -> PageTable:
    rows = metric_rows(result)
    columns = _filled({key: [row[key] for row in rows] for key in rows[0]})
    return PageTable("", [_block(columns, set(columns) - {"metric", "meaning"})], "")


def page_table(name: str, table: pd.DataFrame, *, central: bool) -> PageTable:
    """A long table shows a few rows. A wide one goes on below, after its first column again."""
    rows, cuts = _rows(table, central=central)
    cells = {str(header): format_column(column) for header, column in rows.items()}
    columns = cells if cuts else _filled(cells)
    numeric = {str(header) for header, column in rows.items() if column.dtype.kind in "iuf"}
    first, *others = columns or cells
    groups, used = [[first]], _width(first, cells[first])
    for _, figure in groupby(others, lambda header: re.sub(r"_(se|mcse|low|high)$", "", header)):
        headers = list(figure)  # A figure stays with its error.
        width = sum(_width(header, cells[header]) for header in headers)
        if used + width > _LETTERS_ACROSS:
            groups.append([first])
            used = _width(first, cells[first])
        groups[-1] += headers
        used += width
    if len(groups) > _MOST_BLOCKS:
        kept = 1 + sum(len(group) - 1 for group in groups[:_MOST_BLOCKS])
        cuts.append(f"the first {kept} of {len(columns):,} columns")
    blocks = [_block({header: cells[header] for header in group}, numeric) for group in groups[:_MOST_BLOCKS]]
    return PageTable(name, blocks, " and ".join(cuts))


def _rows(table: pd.DataFrame, *, central: bool) -> tuple[pd.DataFrame, list[str]]:
    if len(table) <= (_MOST_CENTRAL_ROWS if central else _MOST_ROWS_WHOLE):
        return table, []
    count = _MOST_CENTRAL_ROWS if central else _ROWS_OF_A_LONG_TABLE
    if table.columns[0] in ("day", "age_days"):  # Its first days say little.
        rows = np.linspace(0, len(table) - 1, count).astype(int)
        return table.iloc[rows], [f"{count} of {len(table):,} rows, from the first to the last"]
    return table.head(count), [f"the first {count} of {len(table):,} rows"]


def _filled(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    return {header: cells for header, cells in columns.items() if any(cells)}


def _width(header: str, cells: list[str]) -> int:
    """Headers break at their underscores, and prose wraps."""
    return max(*map(len, header.split("_")), min(max(map(len, cells)), _WRAPPED_LETTERS)) + 3


def _block(columns: dict[str, list[str]], numeric: set[str]) -> Block:
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Block(list(columns), rows, [header in numeric for header in columns])

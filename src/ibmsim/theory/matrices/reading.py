"""Users' matrices: a square grid, a list of entries, or a table of stages."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from ibmsim.biology.projection import staying_chance
from ibmsim.errors import InputError, suggest
from ibmsim.tables.headers import Column, Wanted, time_unit
from ibmsim.tables.layout import ROWS_SEARCHED, find_grid
from ibmsim.tables.numbers import is_number
from ibmsim.tables.reader import Table, TableSource, read_matrix, read_table
from ibmsim.theory.matrices.comparing import Case
from ibmsim.theory.matrices.projection import MOST_STAGES, Projection

LARGEST_ENTRY = 1e30

_ENTRIES = (
    Column("from", "text", aliases=("from_stage", "stage_from", "source", "origin"), missing="refuse"),
    Column("to", "text", aliases=("to_stage", "stage_to", "destination"), missing="refuse"),
    Column("value", aliases=("entry", "rate"), minimum=0, maximum=LARGEST_ENTRY, missing="refuse"),
)
_STAGES = (
    Column("stage", "text", required=False, aliases=("name",), unique=True, missing="refuse"),
    Column("duration", aliases=("duration_years", "duration_months"), minimum=1, missing="keep"),
    Column(
        "survival", aliases=("annual_survival", "monthly_survival"), minimum=0, maximum=1, missing="refuse"
    ),
    Column(
        "fecundity",
        aliases=("fertility", "eggs", "eggs_per_year", "eggs_per_month"),
        minimum=0,
        maximum=LARGEST_ENTRY,
        missing="refuse",
    ),
)
_UNITS = {"annual": "years", "monthly": "months"}


@dataclass(frozen=True)
class Matrices:
    cases: list[Case]
    place: str
    reading: str
    """How the file was understood, in a sentence."""
    warnings: list[str] = field(default_factory=list)


def read_matrices(
    source: TableSource, *, sources: str | None, columns: Mapping[str, str] | None, labels: Sequence[str] = ()
) -> Matrices:
    """`labels` are columns that must be kept, even if the matrices could be told apart without them."""
    listed = _has(source, _ENTRIES, columns, {"from", "to"})
    if not (listed or _has(source, _STAGES, columns, {"duration", "survival"}) or columns):
        return _grid(source, sources)
    if sources:
        raise InputError("--sources: is for a square grid, and this table names its columns. Leave it out.")
    if listed or {"from", "to", "value"} & {role.lower() for role in columns or {}}:
        return _entries(read_table(source, _ENTRIES, headers=columns, others="text", name="matrix"), labels)
    return _stages(read_table(source, _STAGES, headers=columns, name="matrix"))


def _has(
    source: TableSource, kind: Sequence[Column], headers: Mapping[str, str] | None, roles: set[str]
) -> bool:
    known = {column.role for column in kind}
    wanted = Wanted.of(kind, {role: text for role, text in (headers or {}).items() if role.lower() in known})
    if isinstance(source, pd.DataFrame):
        rows = [[str(header) for header in source.columns]]
    else:
        rows = list(islice(find_grid(source, wanted).rows.values(), ROWS_SEARCHED))
    return any(roles <= wanted.candidates(row[:50]).keys() for row in rows)


def _grid(source: TableSource, sources: str | None) -> Matrices:
    grid = read_matrix(source)
    values, (rows, columns) = grid.values, grid.values.shape
    if rows != columns:
        raise InputError(
            f"{grid.place}: has {rows} rows and {columns} columns of numbers, so it is not square. Give one "
            "row and one column to each stage. For several matrices, list their entries under the headers "
            "matrix, from, to and value."
        )
    _check_size(grid.place, rows)
    problems = [
        f"{grid.at(i, j)}: {values[i, j]:g} is {'negative' if values[i, j] < 0 else 'too large'}. Correct it."
        for i, j in np.argwhere((values < 0) | (values > LARGEST_ENTRY)).tolist()
    ]
    stages, warnings = grid.rows or grid.columns or [str(number + 1) for number in range(rows)], []
    across, down = ([name.casefold() for name in names] for names in (grid.columns or stages, stages))
    numbered = grid.rows and grid.columns and all(map(is_number, across + down))
    if numbered and (rows == 1 or sorted(across) != sorted(down)):
        problems.append(
            f"{grid.place}: its first cell has no number, so the first row and column were taken for labels, "
            "which they do not seem to be. Write 0 in it, or name the stages."
        )
    elif sorted(across) == sorted(down) and len(set(down)) == rows:
        values = values[:, [across.index(name) for name in down]]
    elif moved := [name for i, name in enumerate(down) if name in across and across.index(name) != i]:
        problems.append(
            f"{grid.place}: rows and columns name different stages, and '{moved[0]}' has a different place "
            "in each. Name them alike."
        )
    elif grid.rows and grid.columns:
        warnings.append(f"{grid.place}: rows and columns are named differently, and were paired in order.")
    if problems:
        raise InputError(*problems)
    if not sources and (np.tril(values, -1) > 1).any() and not (np.triu(values, 1) > 1).any():
        warnings.append(
            f"{grid.place}: its only entries above 1 lie below the diagonal, so it may be transposed. That "
            "would leave λ as it is, but nothing else. Settle it with --sources rows or --sources columns."
        )
    matrix, way = (values.T, "Rows") if sources == "rows" else (values, "Columns")
    reading = f"{way} were read as the stages that individuals come from."
    return Matrices([Case({}, Projection(stages, matrix))], grid.place, reading, warnings)


def _entries(table: Table, needed: Sequence[str]) -> Matrices:
    table.require_rows(1, "a matrix has entries")
    frame = table.frame
    others = [name for name in frame.columns if name not in ("from", "to", "value")]
    if unknown := [name for name in needed if name not in others]:
        raise InputError(
            *(f"{table.place}: has no label column '{n}'. {suggest(n, others)}" for n in unknown)
        )
    frame[others] = frame[others].fillna("")
    labels = list(needed)
    for name in others:  # From the left, as many as it takes. Notes and standard errors are then left out.
        if name not in labels and frame.duplicated([*labels, "from", "to"]).any():
            labels.append(name)
    labels.sort(key=others.index)
    problems = [
        f"{table.at(row, name)}: has no value. Say which matrix the row belongs to."
        for name in labels
        for row in frame.index[frame[name] == ""]
    ]
    problems += [
        f"{table.at(row, 'value')}: repeats the entry from '{frame['from'][row]}' to '{frame['to'][row]}'. "
        "Keep one, or add a column that names each matrix."
        for row in frame.index[frame.duplicated([*labels, "from", "to"])]
    ]
    if problems:
        raise InputError(*problems)
    parts = frame.groupby(labels, sort=False) if labels else [((), frame)]
    cases = [Case(dict(zip(labels, key, strict=True)), _filled(part, table.place)) for key, part in parts]
    table.warnings += [
        f"{table.at(row, role)}: '{name}' is never under '{table.headers[other]}'. Check its spelling."
        for role, other in (("from", "to"), ("to", "from"))
        for row, name in frame[role][~frame[role].isin(frame[other])].drop_duplicates().head(5).items()
    ]
    told = f"Matrices were told apart by {' and '.join(labels)}. " if labels else ""
    return Matrices(cases, table.place, f"{told}Entries that are not listed are 0.", table.warnings)


def _filled(entries: pd.DataFrame, place: str) -> Projection:
    stages = list(dict.fromkeys([*entries["from"], *entries["to"]]))
    if all(stage.isdecimal() for stage in stages):
        stages.sort(key=float)
    _check_size(place, len(stages))
    index, matrix = pd.Index(stages), np.zeros((len(stages), len(stages)))
    matrix[index.get_indexer(entries["to"]), index.get_indexer(entries["from"])] = entries["value"]
    return Projection(stages, matrix)


def _stages(table: Table) -> Matrices:
    table.require_rows(1, "a life has stages")
    frame, headers = table.frame, [table.headers[role] for role in ("duration", "survival", "fecundity")]
    _check_size(table.place, len(frame))
    problems = [
        f"{table.at(row, 'duration')}: has no value. Only the last stage may last for life."
        for row in frame.index[:-1][frame["duration"].isna()[:-1]]
    ]
    units = {
        time_unit(h) or next((u for word, u in _UNITS.items() if word in h.lower()), None) for h in headers
    }
    if len(units - {None}) > 1:
        problems.append(
            f"{table.place}: {', '.join(headers)} differ in their time unit. Convert them to one."
        )
    if problems:
        raise InputError(*problems)
    survival, steps = frame["survival"].to_numpy(), frame["duration"].fillna(math.inf)
    staying = np.array([p and staying_chance(-math.log(p), d) for p, d in zip(survival, steps, strict=True)])
    matrix = np.diag(staying) + np.diag(np.maximum(survival - staying, 0)[:-1], -1)
    matrix[0] += frame["fecundity"].to_numpy()
    stages = list(frame["stage"]) if "stage" in table else [str(n + 1) for n in range(len(frame))]
    reading = "The matrix was built from each stage's duration, survival and fecundity, all in its steps."
    return Matrices([Case({}, Projection(stages, matrix))], table.place, reading, table.warnings)


def _check_size(place: str, stages: int) -> None:
    if stages > MOST_STAGES:
        raise InputError(f"{place}: has {stages:,} stages, and the limit is {MOST_STAGES:,}. Merge some.")

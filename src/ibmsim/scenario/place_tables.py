"""Patches and dispersal, from a user's tables."""

from typing import Any

import numpy as np
import pandas as pd

from ibmsim.errors import InputError, suggest
from ibmsim.scenario.linked import Reading
from ibmsim.scenario.places import MOST_PATCHES, Patch
from ibmsim.scenario.reading import Document
from ibmsim.tables import matrix
from ibmsim.tables.headers import key
from ibmsim.tables.reader import Column, read_table

_NAME = Column("name", "text", aliases=("patch", "site", "habitat", "reef"), unique=True, missing="refuse")
_OTHER_HEADERS = {"lat": ("latitude",), "lon": ("longitude", "long")}
_LINKS = (
    Column("source", "text", aliases=("from", "origin"), missing="refuse"),
    Column("destination", "text", aliases=("to",), missing="refuse"),
    Column("probability", aliases=("p",), minimum=0, maximum=1, missing="refuse"),
)


def read_patches(reading: Reading) -> list[Document]:
    link, given = reading.link, reading.document.get("parameters")
    parameters = list(given) if isinstance(given, dict) else []
    own = [name for name in Patch.model_fields if name not in ("name", "parameters")]
    roles = list(dict.fromkeys(own + parameters))
    if unknown := [role for role in link.columns if role not in (*roles, "name")]:
        raise InputError(
            *(
                f"patches.columns.{r}: is not a key or a parameter. {suggest(r, [*roles, 'name'])}"
                for r in unknown
            )
        )
    # The reader ignores letter case, which may be all that tells two parameters apart.
    keys = [key(role) for role in roles]
    exact = {role for role in roles if keys.count(key(role)) > 1 or not key(role)}
    ignored = {key(header) for header in link.ignore}
    columns = [
        Column(role, required=False, aliases=_OTHER_HEADERS.get(role, ()), missing="keep")
        for role in roles
        if role not in exact and (role in link.columns or key(role) not in ignored)
    ]
    headers = {role: header for role, header in link.columns.items() if role not in exact}
    table = read_table(reading.source, [_NAME, *columns], headers=headers, others="number", name="patches")
    table.require_rows(1, "a row for each patch")
    if len(table.frame) > MOST_PATCHES:
        raise InputError(f"{table.place}: has {len(table.frame):,} patches. Give at most {MOST_PATCHES:,}.")
    ignored |= {key(role) for role, header in table.headers.items() if key(header) in ignored}
    frame = table.frame.rename(columns={link.columns[role]: role for role in exact & link.columns.keys()})
    frame = frame[[c for c in frame if c == "name" or c in link.columns or key(c) not in ignored]]
    if strange := [header for header in frame if header not in (*roles, "name")]:
        raise InputError(*(_strange_column(table.place, header, roles) for header in strange))
    reading.warnings += table.warnings
    for role in frame.columns.intersection(parameters):
        if blank := frame["name"][frame[role].isna()].tolist():
            reading.warnings.append(
                f"{table.place}: {len(blank)} of the patches, such as '{blank[0]}', have no value for "
                f"'{role}', and take the one in [parameters]."
            )
    return [{k: cell for k, cell in row.items() if not pd.isna(cell)} for row in frame.to_dict("records")]


def _strange_column(place: str, header: str, roles: list[str]) -> str:
    near = suggest(header, roles)
    return (
        f"{place}: the column '{header}' is not a patch's key or a parameter. "
        + (f"{near} " if near.startswith("Did") else "")
        + f'Under [patches], give it a role with columns = {{ PARAMETER = "{header}" }}, '
        f'or leave it out with ignore = ["{header}"].'
    )


def read_matrix(reading: Reading) -> Any:
    """In the order of the patches, and lying as it does in the file. It can name the patches itself."""
    grid = matrix.read_matrix(reading.source, name=reading.place)
    height, width = grid.values.shape
    if height != width:
        raise InputError(
            f"{grid.place}: is not square: it has {height} rows and {width} columns of numbers. "
            "Give a row and a column for each patch."
        )
    if len(wrong := np.argwhere((grid.values < 0) | (grid.values > 1))):
        raise InputError(
            *(
                f"{grid.at(i, j)}: {grid.values[i, j]:.4g} is not a probability"
                + (f", and nor are {len(wrong) - 5:,} more" if n == 4 and len(wrong) > 5 else "")
                + ". Give the share of the source's larvae that arrive, from 0 to 1."
                for n, (i, j) in enumerate(wrong[:5].tolist())
            )
        )
    rows, columns = grid.rows or grid.columns, grid.columns or grid.rows
    if not (rows and columns):
        return grid.values.tolist()
    patches = reading.document.setdefault("patches", [{"name": name} for name in rows])
    if not isinstance(patches, list) or not all(isinstance(p, dict) and "name" in p for p in patches):
        return grid.values.tolist()  # The patches have a problem of their own.
    names = [str(patch["name"]) for patch in patches]
    rows, columns = _respelt(rows, names), _respelt(columns, names)
    problems = []
    for side, labels in (("row", rows), ("column", columns)):
        absent = sorted(set(names) - set(labels), key=names.index)
        strange = sorted(set(labels) - set(names), key=labels.index)
        problems += [
            f"{grid.place}: the {side} '{label}' is not one of the patches. {suggest(label, absent or names)}"
            for label in strange[:10]
        ] or [f"{grid.place}: has no {side} for the patch '{name}'. Add one." for name in absent[:10]]
    if problems:
        raise InputError(*problems)
    order = ([labels.index(name) for name in names] for labels in (rows, columns))
    return grid.values[np.ix_(*order)].tolist()


def _respelt(labels: list[str], names: list[str]) -> list[str]:
    """R writes the headers `N. Reef` and `12` as `N..Reef` and `X12`."""
    by_key = {key(name): name for name in names}
    if len(by_key) < len(names):
        return labels
    by_key = {f"x{k}": name for k, name in by_key.items() if k[:1].isdigit()} | by_key
    respelt = [by_key.get(key(label), label) for label in labels]
    return respelt if len(set(respelt)) == len(labels) else labels


def read_links(reading: Reading) -> Any:
    table = read_table(reading.source, _LINKS, headers=reading.link.columns, name=reading.place)
    table.require_rows(1, "a row for each link")
    reading.warnings += table.warnings
    return table.frame.to_dict("records")

"""The tables that experiments return."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from ibmsim.experiments.points import Outcome
from ibmsim.results import format_number

_LEADING = (
    "lambda_c",
    "r0",
    "lambda",
    "lifetime_eggs",
    "final_abundance",
    "larval_survival",
    "mean_life_days",
)


def leading(metrics: Iterable[str]) -> list[str]:
    """Those that users most often want first."""
    names = [name for name in metrics if name != "fish_days"]
    return [name for name in _LEADING if name in names] + [name for name in names if name not in _LEADING]


def outcome_row(outcome: Outcome) -> dict[str, Any]:
    return outcome.cells() | ({"failure": outcome.failure} if outcome.failure else {})


def settings_table(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """What was varied, numbered from 1. A column that is not all numbers is all text."""
    columns: dict[str, list[Any]] = {}
    for name in rows[0] if rows else ():
        cells = [row[name] for row in rows]
        numeric = all(isinstance(cell, Real | None) for cell in cells)
        columns[name] = cells if numeric else [None if cell is None else str(cell) for cell in cells]
    return beside(
        pd.DataFrame(columns, index=range(len(rows))),
        pd.DataFrame({"point": range(1, len(rows) + 1)}),
        first=True,
    )


def beside(settings: pd.DataFrame, found: pd.DataFrame, *, first: bool = False) -> pd.DataFrame:
    """The settings and then the findings. A setting named like a finding becomes `varied_NAME`."""
    if "failure" in found:
        found = found[[*found.columns.drop("failure"), "failure"]]
    parts = [settings.rename(columns={name: f"varied_{name}" for name in found}), found]
    return pd.concat([part.reset_index(drop=True) for part in parts[:: -1 if first else 1]], axis=1)


def plus_minus(value: float, se: float) -> str:
    return format_number(value) + (f" ± {format_number(se, 2)}" if se > 0 else "")

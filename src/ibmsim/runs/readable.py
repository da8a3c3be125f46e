"""Stored rows as people read them."""

import pandas as pd

from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Fate, FishRows


def readable(rows: FishRows, scenario: Scenario) -> pd.DataFrame:
    """Names in place of codes, and missing values in place of markers."""
    patches, stages = ([part.name for part in parts] for parts in (scenario.patches, scenario.settled_stages))
    names = {
        "patch": patches,
        "natal_patch": patches,
        "stage": stages,
        "fate": [f.name.lower() for f in Fate],
    }
    columns = dict(rows)
    for name in rows.keys() & names:
        columns[name] = pd.Categorical.from_codes(rows[name], names[name])
    for name in rows.keys() & {"breeder", "matured"}:
        columns[name] = rows[name].astype(bool)
    if "matured_day" in rows:
        columns["matured_day"] = pd.arrays.IntegerArray(rows["matured_day"], rows["matured"] == 0)
    if "parent" in rows:
        columns["parent"] = pd.arrays.IntegerArray(rows["parent"], rows["parent"] < 0)
    return pd.DataFrame(columns, copy=False)

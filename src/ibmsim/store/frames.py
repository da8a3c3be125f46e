"""A table as a group with a dataset for each column, whatever its names and cells."""

import datetime
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import h5py
import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Array
from ibmsim.store import datasets
from ibmsim.store.container import label, label_of

ROW = "row"
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.]{0,99}")
_NUMBERS = {"boolean": "boolean", "integer": "Int64", "floating": "float64", "mixed-integer-float": "float64"}


def write_frames(group: h5py.Group, frames: Mapping[str, pd.DataFrame]) -> None:
    for key, (name, frame) in zip(_keys(frames, "table"), frames.items(), strict=True):
        label(write_frame(group, key, frame), long_name=name)


def read_frames(group: h5py.Group) -> dict[str, pd.DataFrame]:
    return {label_of(group[key], "long_name"): read_frame(group[key]) for key in group}


def write_frame(parent: h5py.Group, key: str, frame: pd.DataFrame) -> h5py.Group:
    group = parent.create_group(key, track_order=True)
    rows = datasets.bare_scale(group, ROW, len(frame))
    for column_key, (name, column) in zip(_keys(frame.columns, "column"), frame.items(), strict=True):
        kind, values = _stored(column)
        datasets.attach(datasets.write(group, column_key, values, long_name=str(name), type=kind), [rows])
    return group


def read_frame(group: h5py.Group) -> pd.DataFrame:
    columns = [group[key] for key in group if key != ROW]
    cells = {
        i: _restored(label_of(column, "type"), datasets.read(column)) for i, column in enumerate(columns)
    }
    frame = pd.DataFrame(cells, index=pd.RangeIndex(len(group[ROW])))
    return frame.set_axis([label_of(column, "long_name") for column in columns], axis="columns")


def as_json(value: Any) -> str:
    return json.dumps(value, default=_jsonable, ensure_ascii=False)


def _jsonable(value: Any) -> Any:
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _keys(names: Iterable[Any], kind: str) -> list[str]:
    """A name that HDF5, netCDF or R could not take gives way to a numbered one."""
    keys: dict[str, None] = {}
    for number, name in enumerate(map(str, names), start=1):
        plain = _PLAIN_NAME.fullmatch(name) and not re.fullmatch(rf"{ROW}|{kind}_\d+", name)
        keys[name if plain and name not in keys else f"{kind}_{number}"] = None
    return list(keys)


def _stored(column: pd.Series) -> tuple[str, Array]:
    """The type to restore, and the cells. A missing number is NaN, and missing text is empty."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return column.dtype.name, column.to_numpy(np.int8 if column.dtype.kind == "b" else None)
    missing, cells = column.isna().to_numpy(), column.to_numpy(object)
    given = cells[~missing]
    kind = pd.api.types.infer_dtype(given)
    if kind in _NUMBERS and (kind != "integer" or all(abs(cell) <= 2**53 for cell in given)):
        return _NUMBERS[kind], np.where(missing, np.nan, cells).astype(float)
    if column.dtype.kind == "M" or kind == "date":
        kind, texts = str(column.dtype) if column.dtype.kind == "M" else kind, map(_jsonable, given)
    elif kind in ("string", "empty") and not (missing.any() and "" in given):
        kind, texts = "text or missing" if missing.any() else "text", map(str, given)
    else:
        kind, texts = "json", map(as_json, given)
    return kind, datasets.encoded("" if absent else next(texts) for absent in missing)


def _restored(kind: str, values: Array) -> pd.Series:
    if values.dtype.kind != "S":
        return pd.Series(values).astype(kind)
    texts = datasets.decoded(values)
    if kind.startswith("text"):
        return pd.Series(texts if kind == "text" else [text or None for text in texts])
    if kind.startswith("datetime64"):
        return pd.Series([pd.Timestamp(text) for text in texts], dtype=kind)
    parse = json.loads if kind == "json" else lambda text: datetime.datetime.fromisoformat(text).date()
    return pd.Series([parse(text) if text else None for text in texts], dtype=object)

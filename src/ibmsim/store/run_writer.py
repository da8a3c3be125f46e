"""A run's tallies and fish, written as they come, in flat memory."""

import math

import h5py
import numpy as np

from ibmsim.biology.arrays import Array
from ibmsim.scenario.model import Scenario
from ibmsim.store import datasets, layout
from ibmsim.store.datasets import CHUNK_ROWS
from ibmsim.store.frames import ROW
from ibmsim.store.packing import packed
from ibmsim.tallies import FishRows, Tallies

_TALLIES_IN_A_CHUNK = 2**17


class RunWriter:
    """Takes the replicates in order. It carries on where the file stands, so a copy can be resumed."""

    def __init__(self, file: h5py.File, scenario: Scenario) -> None:
        if "tallies" not in file:
            _lay_out(file, scenario)
        self._file = file
        self._tallies = {name: file["tallies"][name] for name in layout.stored_tallies(scenario)}
        self._columns = {name: file["fish"][name] for name in layout.stored_columns(scenario)}
        self._chunk = {name: np.zeros(CHUNK_ROWS, column.dtype) for name, column in self._columns.items()}
        self._written, self._waiting = len(self._columns["id"]), 0

    def add_fish(self, replicate: int | Array, rows: FishRows) -> None:
        count, start = len(rows["id"]), 0
        rows = {**rows, "replicate": np.broadcast_to(replicate, count)}
        while start < count:
            taken = min(count - start, CHUNK_ROWS - self._waiting)
            for name, chunk in self._chunk.items():
                chunk[self._waiting : self._waiting + taken] = rows[name][start : start + taken]
            self._waiting, start = self._waiting + taken, start + taken
            if self._waiting == CHUNK_ROWS:
                self._write_chunk()

    def add_tallies(self, replicate: int, tallies: Tallies) -> None:
        for name, dataset in self._tallies.items():
            values = np.atleast_1d(
                layout.abundance(tallies) if name == "abundance" else getattr(tallies, name)
            )
            step = dataset.chunks[1] if dataset.ndim > 1 else 1
            for start in range(0, len(values), step):
                chunk = np.ascontiguousarray(values[start : start + step], dataset.dtype)
                if len(chunk) < step:
                    chunk = np.pad(chunk, [(0, step - len(chunk))] + [(0, 0)] * (chunk.ndim - 1))
                corner = (replicate, start, *[0] * dataset.ndim)[: dataset.ndim]
                dataset.id.write_direct_chunk(corner, packed(chunk, hurried=False))

    def flush(self) -> FishRows:
        """Make the file fit to copy, and give the rows that are not yet in it."""
        self._file.flush()
        return {name: chunk[: self._waiting] for name, chunk in self._chunk.items()}

    def finish(self) -> None:
        if self._waiting:
            self._write_chunk()
        rows = datasets.bare_scale(self._file["fish"], ROW, self._written)
        for column in self._columns.values():
            datasets.attach(column, [rows])

    def _write_chunk(self) -> None:
        for name, column in self._columns.items():
            self._chunk[name][self._waiting :] = 0
            column.id.set_extent((self._written + self._waiting,))
            content = packed(self._chunk[name], hurried=self._waiting == CHUNK_ROWS)
            column.id.write_direct_chunk((self._written,), content)
        self._written, self._waiting = self._written + self._waiting, 0


def _lay_out(file: h5py.File, scenario: Scenario) -> None:
    file.attrs["seed"] = np.int64(scenario.seed)
    tallies, fish = (file.create_group(name, track_order=True) for name in ("tallies", "fish"))
    scales = {}
    for name, (labels, unit, meaning) in layout.axes(scenario).items():
        values = datasets.encoded(labels.tolist()) if labels.dtype.kind == "U" else labels.astype(np.int32)
        scales[name] = datasets.scale(tallies, name, values, units=unit, long_name=meaning)
    for name, (dtype, unit, meaning, axes) in layout.stored_tallies(scenario).items():
        own = [scales[axis] for axis in ("replicate", *axes)]
        shape = tuple(len(scale) for scale in own)
        dataset = datasets.create(tallies, name, shape, dtype, _chunks(shape), units=unit, long_name=meaning)
        datasets.attach(dataset, own)
    if scenario.population:
        tallies["abundance"].attrs["missing_value"] = np.int64(layout.NOT_SIMULATED)
    for name, (dtype, unit, meaning, _) in layout.stored_columns(scenario).items():
        datasets.create(fish, name, (0,), dtype, (CHUNK_ROWS,), units=unit, long_name=meaning)


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """One replicate to a chunk, cut along its first axis if it is large."""
    if len(shape) == 1:
        return (1,)
    return (1, min(shape[1], max(1, _TALLIES_IN_A_CHUNK // math.prod(shape[2:]))), *shape[2:])

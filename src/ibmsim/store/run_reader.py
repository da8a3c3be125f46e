"""A stored run, read a replicate or a chunk of fish at a time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from numbers import Integral
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ibmsim.biology.arrays import Array
from ibmsim.errors import InputError, suggest
from ibmsim.scenario.model import Scenario
from ibmsim.store import datasets, layout
from ibmsim.store.container import Source, reading
from ibmsim.store.datasets import CHUNK_ROWS
from ibmsim.tallies import FishRows, Tallies


class StoredRun(Sequence[Tallies]):
    """Each replicate's tallies. The file is open only while it is being read."""

    def __init__(self, source: Source, scenario: Scenario) -> None:
        self.source, self.scenario = source, scenario
        self._identity = _identity(source)
        self._tallies = [name for name in layout.stored_tallies(scenario) if name != "abundance"]
        self._checked: set[str] = set()

    def __len__(self) -> int:
        return self.scenario.replicates

    def __getitem__(self, replicate: Any) -> Any:
        chosen = range(len(self))[replicate]
        if isinstance(chosen, range):
            return list(self._read(chosen))
        (tallies,) = self._read([chosen])
        return tallies

    def __iter__(self) -> Iterator[Tallies]:
        return self._read(range(len(self)))

    def fish(self, columns: Iterable[str] | None = None, replicate: int | None = None) -> Iterator[FishRows]:
        """Chunks of rows. There is always one, though it may be empty."""
        known = layout.stored_columns(self.scenario)
        names = list(known if columns is None else columns)
        if unknown := [name for name in names if name not in known]:
            raise InputError(
                *(f"columns: the fish have no '{name}'. {suggest(name, known)}" for name in unknown)
            )
        with self.opened() as file:
            read = {name: self._dataset(file, f"fish/{name}") for name in names}
            first, last = 0, len(file["fish/id"])
            if replicate is not None and len(self) > 1:
                owners = self._dataset(file, "fish/replicate")
                first, last = (bisect_left(owners, bound) for bound in (replicate, replicate + 1))
            edges = [first, *range((first // CHUNK_ROWS + 1) * CHUNK_ROWS, last, CHUNK_ROWS), last]
            for start, stop in pairwise(edges):
                yield {name: column[start:stop] for name, column in read.items()}

    def arrays(self, names: Iterable[str], replicates: Iterable[int]) -> Iterator[dict[str, Array]]:
        """Some of the tallies of each of these replicates."""
        with self.opened() as file:
            read = {name: self._dataset(file, f"tallies/{name}") for name in names}
            for replicate in replicates:
                yield {name: np.asarray(dataset[replicate]) for name, dataset in read.items()}

    def checked_replicate(self, replicate: int) -> int:
        if not isinstance(replicate, Integral) or not 0 <= replicate < len(self):
            choice = f"Choose from 0 to {len(self) - 1}" if len(self) > 1 else "It has only 0"
            raise InputError(f"replicate: the run has no replicate {replicate!r}. {choice}.")
        return int(replicate)

    @contextmanager
    def opened(self) -> Iterator[h5py.File]:
        with reading(self.source) as file:
            if _identity(self.source) != self._identity:
                raise InputError(f"{self.source}: has changed since it was opened. Open it again.")
            yield file

    def _read(self, replicates: Iterable[int]) -> Iterator[Tallies]:
        unused = {name: empty for name, empty in vars(Tallies.zeros(self.scenario)).items() if not empty.size}
        for arrays in self.arrays(self._tallies, replicates):
            yield Tallies(**unused, **arrays)

    def _dataset(self, file: h5py.File, name: str) -> h5py.Dataset:
        dataset = file[name] if name in self._checked else datasets.checked(file[name])
        self._checked.add(name)
        return dataset


def _identity(source: Source) -> tuple[int, ...]:
    """What tells a file from one that has taken its name."""
    if not isinstance(source, Path):
        return ()
    status = source.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns

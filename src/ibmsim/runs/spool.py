"""The fish of a replicate that ran ahead of its turn to be written."""

import pickle
import weakref
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import Any

from ibmsim.tallies import FishRows

_MOST_BYTES_IN_MEMORY = 2**24


class Spool:
    """It spills to a temporary file, so even a population that explodes stays in bounded memory."""

    def __init__(self, content: bytes = b"") -> None:
        self._file = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._file.write(content)

    def add(self, rows: FishRows) -> None:
        pickle.dump(rows, self._file, pickle.HIGHEST_PROTOCOL)

    def __iter__(self) -> Iterator[FishRows]:
        end = self._file.seek(0, 2)
        self._file.seek(0)
        while self._file.tell() < end:
            yield pickle.load(self._file)

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's worker shares no disk, so the rows themselves travel."""
        self._file.seek(0)
        return Spool, (self._file.read(),)

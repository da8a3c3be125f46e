"""Finished tasks, kept beside the output as they come, so that an interrupted experiment can be resumed.

    identity = {"scenario": portable(scenario).document, "options": {...}}
    with Journal(output, identity, resume=resume, force=force) as journal, executor(...) as pool:
        outcomes = list(journal.map(pool, function, items))
        save(result, output, force=force)  # Inside the block: leaving it normally removes the journal.

Results must be JSON values (NaN is allowed). They are passed through JSON whether or not they are kept, so a
resumed experiment sees just what an unbroken one does. With no `output` nothing is written.
"""

import hashlib
import json
import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

from ibmsim.errors import InputError
from ibmsim.executors.pool import Failure, Item, Pool
from ibmsim.files import PathLike, check_output, replacing
from ibmsim.version import __version__

_SYNC_SECONDS = 5

_log = logging.getLogger("ibmsim")


class Journal:
    """One line of JSON for the experiment's `identity`, and one for each task. Failures are tried again."""

    def __init__(
        self, output: PathLike | None, identity: Mapping[str, Any], *, resume: bool, force: bool
    ) -> None:
        if resume and output is None:
            raise InputError("resume: finished points are kept beside the output. Name it with -o FILE.h5.")
        target = None if output is None else check_output(output, force=force)
        self._path = target and target.with_name(f"{target.name}.journal")
        self._header = {"ibmsim version": __version__} | {k: _digest(v) for k, v in identity.items()}
        self._resume, self._force = resume, force
        self._file: IO[bytes] | None = None
        self._places: dict[tuple[int | str, int], int] = {}
        self._rounds, self._synced, self._failed = 0, 0.0, False

    def __enter__(self) -> Self:
        if not (path := self._path):
            return self
        if not (self._resume and path.exists()):
            if path.exists() and not self._force:
                raise InputError(
                    f"{path}: holds the points of an unfinished experiment. "
                    "Complete it with --resume, or start again with --force."
                )
            with replacing(path, force=True) as draft:
                draft.write_bytes(_line(self._header))
        try:
            self._file = path.open("rb+")
            self._read(path, self._file)
        except OSError as error:
            raise InputError(f"{path}: cannot be used ({error.strerror}). Check its permissions.") from None
        except InputError:
            self._close()
            raise
        if self._resume:
            _log.warning("Resuming with %s finished points.", f"{len(self._places):,}")
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        self._close()
        if not self._path:
            return
        if self._places and (kind or self._failed):
            advice = "Add --resume to go on." if kind else "Add --resume --force to try the others again."
            _log.warning("%s finished points are kept in %s. %s", len(self._places), self._path, advice)
        else:
            self._path.unlink(missing_ok=True)

    def map(
        self, pool: Pool, function: Callable[[Item], Any], items: Iterable[Item], *, name: str | None = None
    ) -> Iterator[Any]:
        """Each item's result or Failure, in order. Call it as often as needed, always in the same order.

        Items chosen by earlier results need a `name` that tells them from any others, because a failure that
        succeeds on resuming changes what comes next.
        """
        self._rounds += 1
        return self._outcomes(name or self._rounds, pool, function, items)

    def _outcomes(
        self, round_: int | str, pool: Pool, function: Callable[[Item], Any], items: Iterable[Item]
    ) -> Iterator[Any]:
        numbers: list[int] = []

        def unfinished() -> Iterator[Item]:
            for number, item in enumerate(items):
                if (round_, number) not in self._places:
                    numbers.append(number)
                    yield item

        early: dict[int, Any] = {}
        due, finished = 0, pool.as_finished(function, unfinished())
        while True:
            if due in early or (round_, due) in self._places:
                yield early.pop(due) if due in early else self._kept(round_, due)
                due += 1
            elif task := next(finished, None):
                early[numbers[task[0]]] = self._keep(round_, numbers[task[0]], task[1])
            else:
                return

    def _keep(self, round_: int | str, number: int, outcome: Any) -> Any:
        if isinstance(outcome, Failure):
            self._failed = True
            return outcome
        line = _line([round_, number, outcome])
        if self._file:
            try:
                place = self._file.seek(0, os.SEEK_END)
                self._file.write(line)
                self._file.flush()
                if time.monotonic() - self._synced > _SYNC_SECONDS:
                    os.fsync(self._file.fileno())
                    self._synced = time.monotonic()
            except OSError as error:
                raise InputError(
                    f"{self._path}: cannot be written ({error.strerror}). Free some space, then --resume."
                ) from None
            self._places[round_, number] = place
        return json.loads(line)[2]

    def _kept(self, round_: int | str, number: int) -> Any:
        assert self._file
        self._file.seek(self._places[round_, number])
        return json.loads(self._file.readline())[2]

    def _read(self, path: Path, file: IO[bytes]) -> None:
        header = _parsed(file.readline())
        if not isinstance(header, dict):
            raise InputError(f"{path}: is not a journal of finished points. Start again without --resume.")
        if changed := [part for part in self._header | header if header.get(part) != self._header.get(part)]:
            raise InputError(
                f"{path}: cannot be resumed, because the {' and the '.join(changed)} changed since it began. "
                "Repeat the first command exactly, or start again with --force in place of --resume."
            )
        place = file.tell()
        while isinstance(entry := _parsed(file.readline()), list) and len(entry) == 3:
            self._places[entry[0], entry[1]] = place
            place = file.tell()
        file.truncate(place)  # A kill can leave half a line.

    def _close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()


def _line(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":"), default=_plain).encode() + b"\n"


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value.isoformat()


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line) if line.endswith(b"\n") else None
    except ValueError:
        return None


def _digest(value: Any) -> str:
    return hashlib.sha256(_line(value)).hexdigest()

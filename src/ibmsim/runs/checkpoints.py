"""When a long run saves its place, and whether it starts from one."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ibmsim.engine.replicate import State
from ibmsim.errors import InputError
from ibmsim.scenario.model import Scenario
from ibmsim.store.checkpoint import CheckpointFile, Stand
from ibmsim.store.run_writer import RunWriter

SHORTEST_INTERVAL_SECONDS = 3.0
LARGEST_SHARE_OF_TIME = 0.03

_log = logging.getLogger("ibmsim")


class Checkpoints:
    def __init__(self, file: CheckpointFile) -> None:
        self._file = file
        self._due = time.monotonic() + SHORTEST_INTERVAL_SECONDS

    def start(self, draft: Path, *, resume: bool) -> Stand | None:
        if not resume:
            return None
        if not self._file.path.exists():
            _log.warning("There is no checkpoint, so the run starts from the beginning.")
            return None
        stand = self._file.restore(draft)
        _log.warning("Resuming at day %s of replicate %s.", stand.state.get("day", 0), stand.replicate)
        return stand

    def offer(self, draft: Path, writer: RunWriter, replicate: int, state: Callable[[], State]) -> None:
        """Save, if it is time."""
        if (began := time.monotonic()) >= self._due:
            self._file.write(draft, Stand(replicate, state(), writer.flush()))
            took = time.monotonic() - began
            self._due = began + max(SHORTEST_INTERVAL_SECONDS, took / LARGEST_SHARE_OF_TIME)


@contextmanager
def checkpoints_beside(
    output: Path, scenario: Scenario, *, resume: bool, force: bool
) -> Iterator[Checkpoints]:
    """The checkpoint goes once the block has succeeded."""
    file = CheckpointFile(output, scenario)
    if file.path.exists() and not (resume or force):
        raise InputError(
            f"{file.path}: holds an unfinished run. Complete it with --resume, or start again with --force."
        )
    try:
        yield Checkpoints(file)
    except KeyboardInterrupt:
        if file.path.exists():
            _log.warning("The run so far is kept in %s. Add --resume to go on.", file.path)
        raise
    file.path.unlink(missing_ok=True)

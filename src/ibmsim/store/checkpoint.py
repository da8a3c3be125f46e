"""An unfinished run, kept beside its output: a zip of its file so far and of the simulator's arrays."""

import hashlib
import json
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ibmsim.biology.arrays import Array
from ibmsim.errors import InputError
from ibmsim.files import replacing
from ibmsim.scenario.model import Scenario
from ibmsim.store.frames import as_json
from ibmsim.tallies import FishRows
from ibmsim.version import __version__

_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError)


class Stand(NamedTuple):
    """Where a run stands."""

    replicate: int
    """The first that is not finished."""
    state: dict[str, Array]
    """Of that replicate's population, if it has begun."""
    unwritten: FishRows


class CheckpointFile:
    def __init__(self, output: Path, scenario: Scenario) -> None:
        self.path, self._scenario = output.with_name(f"{output.name}.checkpoint"), scenario

    def write(self, draft: Path, stand: Stand) -> None:
        header = {**self._identity(), "replicate": stand.replicate, "draft": draft.name}
        with replacing(self.path, force=True) as part, zipfile.ZipFile(part, "w") as archive:
            archive.writestr("header.json", json.dumps(header))
            with draft.open("rb") as source, archive.open("run.h5", "w", force_zip64=True) as member:
                shutil.copyfileobj(source, member, 2**20)
            for folder, arrays in (("state", stand.state), ("unwritten", stand.unwritten)):
                for name, array in arrays.items():
                    with archive.open(f"{folder}/{name}", "w", force_zip64=True) as member:
                        np.save(member, array, allow_pickle=False)

    def restore(self, draft: Path) -> Stand:
        """Put the file so far in `draft`."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                header = json.loads(archive.read("header.json"))
                self._refuse_changes(header)
                self._remove_earlier_draft(header["draft"], draft)
                with archive.open("run.h5") as member, draft.open("wb") as target:
                    shutil.copyfileobj(member, target, 2**20)
                return Stand(header["replicate"], _arrays(archive, "state/"), _arrays(archive, "unwritten/"))
        except InputError:
            raise
        except _ZIP_FAULTS as error:
            raise InputError(
                f"{self.path}: is damaged. Start again with --force in place of --resume."
            ) from error

    def _identity(self) -> dict[str, str]:
        document = json.loads(as_json({**self._scenario.document, "seed": None}))
        return {
            "scenario": hashlib.sha256(json.dumps(document).encode()).hexdigest(),
            "seed": str(self._scenario.seed),
            "ibmsim version": __version__,
        }

    def _refuse_changes(self, header: dict[str, Any]) -> None:
        if changed := [part for part, now in self._identity().items() if header[part] != now]:
            raise InputError(
                f"{self.path}: cannot be resumed, because the {' and the '.join(changed)} changed. "
                "Repeat the first command exactly, or start again with --force in place of --resume."
            )

    @staticmethod
    def _remove_earlier_draft(name: str, draft: Path) -> None:
        """A killed run could not remove its own."""
        earlier = draft.with_name(name)
        if earlier.suffix == draft.suffix and Path(earlier.stem).stem == Path(draft.stem).stem:
            earlier.unlink(missing_ok=True)


def _arrays(archive: zipfile.ZipFile, folder: str) -> dict[str, Array]:
    arrays = {}
    for name in archive.namelist():
        if name.startswith(folder):
            with archive.open(name) as member:
                arrays[name.removeprefix(folder)] = np.lib.format.read_array(member, allow_pickle=False)
    return arrays

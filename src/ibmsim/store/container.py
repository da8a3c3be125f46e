"""What every stored file shares: its stamp, and clear errors when it cannot be read."""

import json
import os
import platform
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from ibmsim.errors import InputError
from ibmsim.files import PathLike, expanded
from ibmsim.version import __version__

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "statsmodels", "SALib", "h5py")
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HDF5_FAULTS = (OSError, KeyError, RuntimeError, ValueError, TypeError, IndexError)

Source = Path | IO[bytes]
"""A named file, or a temporary one that has no name."""


@contextmanager
def writing(target: Source, *, continued: bool = False) -> Iterator[h5py.File]:
    """A stamped file. Tracking the order of creation also gives HDF5's own records checksums."""
    with _system_faults():
        file = h5py.File(target, "r+" if continued else "w", track_order=True, locking=False, rdcc_nbytes=0)
        try:
            if not continued:
                file.attrs["format_version"] = np.int32(FORMAT_VERSION)
                label(file, software="ibmsim")
            yield file
            label(file, versions=json.dumps(_versions()))
        except BaseException:
            with suppress(*_HDF5_FAULTS):  # The first fault is the one to report.
                file.close()
            raise
        file.close()


@contextmanager
def _system_faults() -> Iterator[None]:
    """h5py reports a full disk under several kinds of exception."""
    try:
        yield
    except (RuntimeError, ValueError) as error:
        if found := re.search(r"errno = (\d+)", str(error)):
            raise OSError(int(found[1]), os.strerror(int(found[1]))) from error
        raise


def _versions() -> dict[str, str]:
    """Of the libraries that took part."""
    loaded = {
        name: getattr(sys.modules[name], "__version__", "") for name in _LIBRARIES if name in sys.modules
    }
    return {
        "ibmsim": __version__,
        "python": platform.python_version(),
        **loaded,
        "hdf5": h5py.version.hdf5_version,
    }


@contextmanager
def reading(source: PathLike | IO[bytes]) -> Iterator[h5py.File]:
    """A file in a format that this version knows. Any fault in the block is taken for damage to it."""
    place = "The run's temporary file"
    if isinstance(source, str | os.PathLike):
        place, source = str(source), expanded(source)
        _check_signature(source, place)
    elif not hasattr(source, "read"):
        raise InputError(
            f"file: is a {type(source).__name__}. Name a result that was stored with -o FILE.h5."
        )
    try:
        # Chunks are read once, so a cache of them would only take memory.
        with h5py.File(source, "r", rdcc_nbytes=0) as file:
            _check_stamp(file, place)
            yield file
    except InputError:
        raise
    except _HDF5_FAULTS as error:
        if "unable to lock file" in str(error).lower():
            raise InputError(
                f"{place}: cannot be locked for reading. Close it in any other program (in R, h5closeAll()), "
                "or on a network drive set HDF5_USE_FILE_LOCKING=FALSE."
            ) from error
        fault = "is cut short" if "truncated file" in str(error) else "is damaged"
        raise InputError(
            f"{place}: {fault}. Copy it again from where it was made, or repeat the command that made it."
        ) from error


def label(item: h5py.HLObject, **texts: str) -> None:
    """Text of a fixed length lies inside the checksummed record; other text would not."""
    for name, text in texts.items():
        if encoded := text.encode(errors="replace"):
            item.attrs.create(name, encoded, dtype=h5py.string_dtype(length=len(encoded)))


def label_of(item: h5py.HLObject, name: str) -> str:
    text: Any = item.attrs[name] if name in item.attrs else ""  # noqa: SIM401  `get` would hide damage.
    return text.decode() if isinstance(text, bytes) else str(text)


def _check_signature(path: Path, place: str) -> None:
    try:
        with path.open("rb") as file:
            start = file.read(len(_SIGNATURE))
    except FileNotFoundError:
        raise InputError(f"{place}: there is no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{place}: is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{place}: cannot be read ({error.strerror}). Check its permissions.") from None
    if start != _SIGNATURE:
        fault = "is not an HDF5 file" if start else "is empty"
        raise InputError(f"{place}: {fault}. Name a result that was stored with -o FILE.h5.")


def _check_stamp(file: h5py.File, place: str) -> None:
    if label_of(file, "software") != "ibmsim":
        raise InputError(
            f"{place}: is an HDF5 file that ibmsim did not write. Name a result stored with -o FILE.h5."
        )
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{place}: is in format {version}, and ibmsim {__version__} reads up to format {FORMAT_VERSION}. "
            "Upgrade ibmsim."
        )

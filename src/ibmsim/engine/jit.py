"""How the kernels are compiled, and where the machine code is kept."""

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counting, which is slow in inner loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """A part of a kernel. Call it by name: one that is passed as a value defeats the cache."""
    return cast(Function, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def outlined(function: Function) -> Function:
    """A part that several places call, and that is too long to copy into each."""
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


def kernel(function: Function) -> Function:
    """A compiled function for Python to call. It releases the GIL, and is compiled once per installation."""
    compiled = numba.njit(function, **_OPTIONS)
    if folder := _cache_folder():
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled._cache = _ForgivingCache(function)
        finally:
            numba.config.CACHE_DIR = users_folder
    else:
        compiled._cache = _NoCache()
    return cast(Function, compiled)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged cache or a full disk costs a compilation, and never the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own method first imports all that a compilation would need, which takes half a second.
            loaded = self._load_overload(signature, context)
        except Exception:
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            _announce_compiling("This happens once, and takes some seconds.")
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce_compiling("To do so only once, set NUMBA_CACHE_DIR to a folder that you can write in.")


@cache
def _announce_compiling(remark: str) -> None:
    logging.getLogger("ibmsim").warning("Compiling the simulator. %s", remark)


@cache
def _cache_folder() -> Path | None:
    """Named for all of the engine's source, because Numba overlooks a change to a callee in another file."""
    engine = Path(__file__).parent
    sources = [*sorted(engine.rglob("*.py")), engine.parent / "tallies.py"]
    fingerprint = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    users_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in filter(None, (numba.config.CACHE_DIR, users_cache, engine / "__pycache__")):
        folder = Path(parent) / "ibmsim" / fingerprint
        with suppress(OSError):
            if folder.is_absolute() or parent == numba.config.CACHE_DIR:
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return folder
    return None

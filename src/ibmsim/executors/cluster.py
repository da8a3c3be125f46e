"""Tasks on the workers of a Dask scheduler. Everything travels over the network: no disk is shared."""

import logging
import pkgutil
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ibmsim.errors import InputError
from ibmsim.executors.pool import Failure, Pool, attempt
from ibmsim.version import __version__

CONNECT_SECONDS = 3
_RECOUNT_SECONDS = 2

_log = logging.getLogger("ibmsim")


class _Cluster(Pool):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._counted, self._said_waiting = 0, -float("inf"), False

    @property
    def width(self) -> int:
        """Counted afresh now and then, because a batch queue's workers come and go."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception:
                raise self._lost() from None
            self._counted = time.monotonic()
        return max(1, self._threads)

    def _submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        self._check_connection()
        return self._client.submit(_run_task, _Task(function, item), pure=False)

    def _outcome(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return Failure("Every worker that tried it died. Give the workers more memory or time.")
        except InputError as error:
            raise InputError(*error.problems) from None
        except Exception as error:
            if future.cancelled() or self._client.status != "running":
                raise self._lost() from None
            return Failure(f"{type(error).__name__}: {error}")

    def _while_waiting(self) -> None:
        self._check_connection()
        if not self._threads and not self._said_waiting:
            _log.warning("The scheduler at %s has no workers. Waiting for one.", self._address)
        self._said_waiting = not self._threads

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> InputError:
        return InputError(
            f"scheduler: the connection to {self._address} was lost. "
            "Start it again, and repeat the command (with --resume, if it had an output)."
        )

    def check_installation(self) -> None:
        """Ask with a function of Python's own, which a machine without ibmsim can still run."""
        name = "ibmsim.version:__version__"
        found = self._client.run(pkgutil.resolve_name, name, on_error="return")
        with suppress(OSError):
            try:
                found["the scheduler"] = self._client.run_on_scheduler(pkgutil.resolve_name, name)
            except ImportError as error:
                found["the scheduler"] = error
        if wrong := [
            _wrong_version(place, version)
            for place, version in found.items()
            if version != __version__ and not isinstance(version, OSError)
        ]:
            raise InputError(*wrong)


class _Task:
    """Opaque to Dask, which would otherwise search lists and tuples for keys and calls of its own."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self.function, self.item, self.version = function, item, __version__


def _run_task(task: _Task) -> Any:
    if task.version != __version__:  # A worker may join after the first check.
        raise InputError(
            f"scheduler: a worker has ibmsim {__version__}, not {task.version}. Install the same everywhere."
        )
    return attempt(task.function, task.item)


def _wrong_version(place: str, version: object) -> str:
    has = f"ibmsim {version}" if isinstance(version, str) else "no ibmsim"
    return f"scheduler: {place} has {has}, and this machine has {__version__}. Install the same everywhere."


@contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler: {address!r} is not an address. Give one such as tcp://HOST:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler: Dask distributed is not installed. Install ibmsim with its extra, "
            "as in pip install 'ibmsim[cluster]', or leave out --scheduler."
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError):
        raise InputError(
            f"scheduler: no Dask scheduler answers at {address}. Check that it is running, "
            "and that the address is the one it printed, such as tcp://HOST:8786."
        ) from None
    try:
        pool = _Cluster(client, address)
        pool.check_installation()
        yield pool
    finally:
        with suppress(OSError), warnings.catch_warnings(action="ignore"):
            client.close(timeout=CONNECT_SECONDS)

"""Many independent tasks, on local threads or on a Dask cluster, with the same results.

    with executor(threads=4, scheduler=None) as pool:
        for outcome in pool.map(function, items):  # In the order of `items`.
            if isinstance(outcome, Failure): ...

For a cluster, `function` must be importable (or a `functools.partial` of one), and items and results must
pickle: send `portable(scenario).document`, not a Scenario. A long task passes `stop_if_abandoned` as its
progress callback, so that Ctrl-C ends it. To resume after an interruption, see `journal.Journal`.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from ibmsim.errors import InputError
from ibmsim.executors.pool import Failure, Pool, stop_if_abandoned
from ibmsim.executors.threads import thread_pool

__all__ = ["Failure", "Pool", "executor", "stop_if_abandoned"]


@contextmanager
def executor(*, threads: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """A pool of `threads` (every core by default), or the workers of the Dask scheduler at an address."""
    if threads is not None and (
        isinstance(threads, bool) or not hasattr(threads, "__index__") or threads < 1
    ):
        raise InputError(f"threads: {threads!r} is not a number of threads. Give a whole number, at least 1.")
    if scheduler is None:
        opened = thread_pool(int(threads or _cores()))
    else:
        from ibmsim.executors.cluster import cluster_pool

        opened = cluster_pool(scheduler)
    with opened as pool:
        yield pool


def _cores() -> int:
    """Those that this process may use, which on a shared node are fewer than it has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

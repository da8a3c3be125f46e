"""Tasks on this machine. The kernels release the GIL, so threads use every core."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from ibmsim.executors.pool import Done, Failure, Item, Pool, attempt, this_thread


class _Threads(Pool):
    def __init__(self, threads: ThreadPoolExecutor, count: int) -> None:
        self._threads, self._count = threads, count

    @property
    def width(self) -> int:
        return self._count

    def _submit(self, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        return self._threads.submit(attempt, function, item)

    def _outcome(self, future: Future[Any]) -> Any:
        return future.result()

    def _run(
        self, function: Callable[[Item], Done], items: Iterable[Item], *, in_order: bool
    ) -> Iterator[tuple[int, Done | Failure]]:
        if self._count == 1:  # The caller's own thread costs no hand-over, and hears Ctrl-C itself.
            return enumerate(attempt(function, item) for item in items)
        return super()._run(function, items, in_order=in_order)


@contextmanager
def thread_pool(count: int) -> Iterator[Pool]:
    closed = threading.Event()
    threads = ThreadPoolExecutor(count, initializer=lambda: setattr(this_thread, "pool_closed", closed))
    try:
        yield _Threads(threads, count)
    finally:
        closed.set()
        threads.shutdown(cancel_futures=True)

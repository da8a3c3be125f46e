"""Threads that work ahead by a bounded amount, and hand back their results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from types import TracebackType
from typing import Self, TypeVar

import numpy as np

Task = TypeVar("Task")
Done = TypeVar("Done")


class Workers:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        # Once glibc has seen so large a block freed, it keeps smaller ones for the next parcel. Otherwise it
        # hands them back, and faulting them in again can double a run's time.
        np.empty(30 * 2**20, np.uint8)
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def each(self, work: Callable[[int], Done], count: int) -> list[Done]:
        """Many short tasks, numbered from 0, which each thread takes as it comes free."""
        numbers, done = iter(range(count)), {}

        def take_turns() -> None:
            for number in numbers:
                done[number] = work(number)

        others = [self._pool.submit(take_turns) for _ in range(min(self.threads, count) - 1) if self._pool]
        take_turns()
        for other in others:
            other.result()
        return [done[number] for number in range(count)]

    def map(self, work: Callable[[Task], Done], tasks: Iterable[Task]) -> Iterator[Done]:
        if not self._pool:
            yield from map(work, tasks)
            return
        started: deque[Future[Done]] = deque()
        for task in tasks:
            started.append(self._pool.submit(work, task))
            if len(started) > self.threads + 1:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()

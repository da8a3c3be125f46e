"""What threads and clusters share: a bounded number of tasks in flight, and failures as values."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ibmsim.errors import InputError

Item = TypeVar("Item")
Done = TypeVar("Done")

this_thread = threading.local()


@dataclass(frozen=True)
class Failure:
    """A task that raised, in place of its result."""

    reason: str


class Abandoned(BaseException):
    """Unwinds a task whose result nobody waits for."""


def stop_if_abandoned(_done: float = 0) -> None:
    """A progress callback that ends a local task once its pool has closed."""
    if (closed := getattr(this_thread, "pool_closed", None)) and closed.is_set():
        raise Abandoned


def attempt(function: Callable[[Item], Done], item: Item) -> Done | Failure:
    try:
        return function(item)
    except InputError as error:
        return Failure(" ".join(error.problems))
    except MemoryError:
        return Failure("Out of memory. Simulate fewer fish or days, or use fewer threads.")
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


class Pool(ABC):
    """Items are taken from their iterable only as workers come free."""

    @property
    @abstractmethod
    def width(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def _submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        """A future, which has `add_done_callback`."""

    @abstractmethod
    def _outcome(self, future: Any) -> Any: ...

    def _while_waiting(self) -> None:  # noqa: B027
        """Called every second in which nothing finished."""

    def map(self, function: Callable[[Item], Done], items: Iterable[Item]) -> Iterator[Done | Failure]:
        """Each item's outcome, in order. About twice `width` outcomes are held at most."""
        return (outcome for _, outcome in self._run(function, items, in_order=True))

    def as_finished(
        self, function: Callable[[Item], Done], items: Iterable[Item]
    ) -> Iterator[tuple[int, Done | Failure]]:
        """Each item's position and outcome, as they come. A slow item holds up no other."""
        return self._run(function, items, in_order=False)

    def _run(
        self, function: Callable[[Item], Done], items: Iterable[Item], *, in_order: bool
    ) -> Iterator[tuple[int, Done | Failure]]:
        waiting, yielded = enumerate(items), 0
        finished: SimpleQueue[int] = SimpleQueue()
        running: dict[int, Any] = {}
        early: dict[int, Done | Failure] = {}
        while True:
            while len(running) + len(early) < 2 * self.width and (task := next(waiting, None)):
                running[task[0]] = future = self._submit(function, task[1])
                future.add_done_callback(lambda _, number=task[0]: finished.put(number))
            if not running:
                return
            try:
                number = finished.get(timeout=1)
            except Empty:
                self._while_waiting()
                continue
            early[number] = self._outcome(running.pop(number))
            while (number := yielded if in_order else number) in early:
                yielded += 1
                yield number, early.pop(number)

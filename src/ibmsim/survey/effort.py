"""The settings of a survey: what each may be, and reading them as a user types them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

from ibmsim.errors import InputError, suggest

MOST = 10**7
"""No field team does more of anything, and a table of more rows would not fit in memory."""


class Need(NamedTuple):
    words: str
    holds: Callable[[float], bool]
    whole: bool = False


COUNT = Need(f"a whole number from 0 to {MOST:,}", lambda x: 0 <= x <= MOST, whole=True)
SOME = Need(f"a whole number from 1 to {MOST:,}", lambda x: 1 <= x <= MOST, whole=True)
SIZE = Need("a number above 0", lambda x: 0 < x < math.inf)
AMOUNT = Need("a number of 0 or more", lambda x: 0 <= x < math.inf)
SHARE = Need("a share above 0 and up to 1", lambda x: 0 < x <= 1)
LOSS = Need("a share of 0 or more and below 1", lambda x: 0 <= x < 1)


def setting(default: Any, need: Need) -> Any:
    """A default of None is worked out from the run. A tuple's every number has the need."""
    return field(default=default, metadata={"need": need})


@dataclass(frozen=True)
class Effort:
    """The work of a field team, and its mishaps."""

    def __post_init__(self) -> None:
        if problems := self._problems(vars(self)):
            raise InputError(*problems)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """From settings by name, as numbers or as text."""
        defaults = {option.name: option.default for option in fields(cls)}
        problems = [
            f"effort {name}: this survey has no such setting. {suggest(str(name), defaults)}"
            for name in given
            if name not in defaults
        ]
        read = {name: _read(value, defaults[name]) for name, value in given.items() if name in defaults}
        if problems := problems + cls._problems(read):
            raise InputError(*problems)
        return cls(**read)

    @classmethod
    def _problems(cls, values: Mapping[str, Any]) -> list[str]:
        problems = []
        for option in fields(cls):
            value, need = values.get(option.name, option.default), option.metadata["need"]
            listed = isinstance(option.default, tuple)
            numbers = value if listed and isinstance(value, tuple | list) else [value]
            if value is not option.default and not all(_meets(number, need) for number in numbers):
                cure = f"numbers joined by /, each {need.words}" if listed else need.words
                problems.append(f"effort {option.name}: {value!r} cannot be used. Give {cure}.")
        return problems


def _meets(value: Any, need: Need) -> bool:
    kind = Integral if need.whole else Real
    return isinstance(value, kind) and not isinstance(value, bool) and need.holds(float(value))


def _read(value: Any, default: Any) -> Any:
    if isinstance(default, tuple):
        parts = value.split("/") if isinstance(value, str) else value
        return tuple(_read(part, None) for part in (parts if isinstance(parts, tuple | list) else [parts]))
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return value
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value

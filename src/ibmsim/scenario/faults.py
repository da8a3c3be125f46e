"""What is wrong with a scenario so far, so that one fault is not reported again as its consequences."""

from dataclasses import dataclass, field
from typing import NoReturn

from ibmsim.errors import InputError


@dataclass
class Faults:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    places: set[str] = field(default_factory=set)
    """The keys that the checks found at fault."""
    set_aside: set[str] = field(default_factory=set)
    """The keys that were taken out, because the schema refused them."""
    names: set[str] = field(default_factory=set)
    """The parameters and traits whose values cannot be trusted."""

    def add(self, place: str, fault: str) -> None:
        self.problems.append(f"{place}: {fault}")
        self.places.add(place)

    def warn(self, place: str, doubt: str) -> None:
        self.warnings.append(f"{place}: {doubt}")

    def spares(self, *places: str) -> bool:
        """Whether nothing in these places was set aside."""
        return not _touches(self.set_aside, places)

    def sound(self, *places: str) -> bool:
        """Whether these places have no fault at all."""
        return self.spares(*places) and not _touches(self.places, places)

    def stop(self) -> NoReturn:
        raise InputError(*self.problems)


def _touches(faulty: set[str], places: tuple[str, ...]) -> bool:
    return any(f"{fault}.".startswith(f"{place}.") for fault in faulty for place in places)

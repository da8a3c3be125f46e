"""Every section and formula of a scenario, each with its place."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

from ibmsim.scenario.fields import Rule, Section
from ibmsim.scenario.formula import Formula
from ibmsim.scenario.keys import rules_of
from ibmsim.scenario.life import Stage
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.places import Link, Patch
from ibmsim.scenario.rates import Rate

Kind = TypeVar("Kind", bound=Section)


class Use(NamedTuple):
    place: str
    formula: Formula
    rule: Rule
    section: Section

    @property
    def is_rate(self) -> bool:
        return isinstance(self.section, Rate) and self.formula is self.section.formula

    @property
    def is_pelagic(self) -> bool:
        return self.place.startswith(("egg.", "larva."))


class Parts:
    """The sections and formulas that were written, apart from the parameters."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.sections: list[tuple[str, Section]] = []
        self.uses: list[Use] = []
        self._gather("", scenario)

    def of(self, kind: type[Kind]) -> Iterator[tuple[str, Kind]]:
        return ((place, section) for place, section in self.sections if isinstance(section, kind))

    def place(self, section: Section | None) -> str:
        """Where a stage's section was written, which may be the top of the scenario."""
        return next(place for place, each in self.sections if each is section)

    def stages(self) -> list[tuple[str, Stage]]:
        """The settled stages, with the sections that they inherit."""
        return [(f"stages.{stage.name}", stage) for stage in self.scenario.settled_stages]

    def _gather(self, place: str, section: Section) -> None:
        self.sections.append((place, section))
        rules, written = rules_of(type(section)), section.model_fields_set
        for key, value in section.__dict__.items():
            if key not in written:
                continue
            at = f"{place}.{key}" if place else key
            if isinstance(value, Formula):
                self.uses.append(
                    Use(place if key == "formula" else at, value, rules.get(key, Rule()), section)
                )
            elif isinstance(value, Section):
                self._gather(at, value)
            elif key == "parameters" and isinstance(section, Patch):
                self.uses += [
                    Use(f"{place}.{n}", f, Rule(varies_by="patch"), section) for n, f in value.items()
                ]
            else:
                for name, item in _items(value):
                    self._gather(f"{at}.{name}", item)


def _items(value: Any) -> list[tuple[str, Section]]:
    if isinstance(value, dict):
        return [(name, item) for name, item in value.items() if isinstance(item, Section)]
    if (
        isinstance(value, tuple)
        and value
        and isinstance(value[0], Section)
        and not isinstance(value[0], Link)
    ):
        return [(getattr(item, "name", str(number)), item) for number, item in enumerate(value, 1)]
    return []


def given(section: Section, *keys: str) -> list[str]:
    """Those of the keys that were written."""
    return [key for key in keys if key in section.model_fields_set]

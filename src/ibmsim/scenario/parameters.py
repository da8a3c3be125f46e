"""Named parameters, which may be formulas of one another."""

from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter
from typing import Any

from ibmsim.scenario.formula import Formula, Values


def in_order(parameters: Mapping[str, Formula]) -> Iterable[str]:
    """Each name after those that it is derived from."""
    return TopologicalSorter({name: f.names for name, f in parameters.items()}).static_order()


def evaluate(parameters: Mapping[str, Formula], given: Values) -> dict[str, Any]:
    """Every parameter's value. Those in `given` take that value, and those derived from them follow."""
    values = dict(given)
    for name in in_order(parameters):
        if name not in values:
            values[name] = parameters[name](values)[()]
    return values


def with_dependents(parameters: Mapping[str, Formula], names: Iterable[str]) -> frozenset[str]:
    """The names, and the parameters that are derived from them."""
    found = set(names)
    while more := {name for name, formula in parameters.items() if formula.names & found} - found:
        found |= more
    return frozenset(found)


def with_origins(parameters: Mapping[str, Formula], names: Iterable[str]) -> frozenset[str]:
    """The names, and the parameters that they are derived from."""
    found, newest = set(names), set(names)
    while (
        newest := {used for name in newest if name in parameters for used in parameters[name].names} - found
    ):
        found |= newest
    return frozenset(found)

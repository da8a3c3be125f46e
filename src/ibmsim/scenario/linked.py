"""Tables that a scenario names. They are read into its document, which then stands alone."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from ibmsim.errors import InputError
from ibmsim.lazy import resolve
from ibmsim.scenario.explain import explain
from ibmsim.scenario.fields import Section
from ibmsim.scenario.finding import from_home
from ibmsim.scenario.keys import Trail, place_of
from ibmsim.scenario.reading import Document, is_frame

LINKED_LISTS = ("patches", "dispersal.matrix", "dispersal.links")
_RATES = {"mortality": ("hazard", "survival"), "reproduction": ("probability", "eggs")}


class LinkedTable(Section):
    table: Any
    """A file, relative to the scenario's. A sheet is `book.xlsx#Sheet`. In Python, also a DataFrame."""
    columns: dict[str, str] = {}  # noqa: RUF012
    """Your own header for each role, as in `{ name = "Site" }`."""
    ignore: tuple[str, ...] = ()
    """For patches: the headers of columns that are neither keys nor parameters."""
    missing: Literal["refuse", "zero", "interpolate"] = "refuse"
    """For a supply: what a morning without a count stands for."""


LINK_KEYS = tuple(LinkedTable.model_fields)


@dataclass
class Reading:
    """One table, as its reader gets it."""

    link: LinkedTable
    source: Any
    place: str
    document: Document
    warnings: list[str]


@dataclass
class Linking:
    """What came of reading a document's tables."""

    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unread: list[Trail] = field(default_factory=list)


def links_in(document: Document) -> list[tuple[Trail, Any, str]]:
    """Where tables are named: the trail, the section that holds its last key, and the reader."""
    found: list[tuple[Trail, Any, str]] = [(["patches"], document, "place_tables:read_patches")]
    found += [
        (["dispersal", k], document.get("dispersal"), f"place_tables:read_{k}") for k in ("matrix", "links")
    ]
    found += [(["supply"], document, "series_tables:read_supply")]
    stages = document["stages"] if isinstance(document.get("stages"), list) else []
    homes: list[tuple[Trail, Any]] = [([], document), *(([k], document.get(k)) for k in ("egg", "larva"))]
    for trail, home in homes + [(["stages", i], stage) for i, stage in enumerate(stages)]:
        for process, rates in _RATES.items() if isinstance(home, dict) else ():
            found += [([*trail, process, k], home.get(process), "series_tables:read_rate") for k in rates]
    return [
        (trail, holder, reader)
        for trail, holder, reader in found
        if isinstance(holder, dict) and _is_link(holder.get(trail[-1]), reader)
    ]


def _is_link(given: Any, reader: str) -> bool:
    if isinstance(given, dict):
        return any(key in given for key in LINK_KEYS)
    return is_frame(given) or (isinstance(given, str) and not reader.endswith("rate"))


def read_tables(document: Document, folder: Path) -> Linking:
    """Put each table's contents in place of its name."""
    linking = Linking()
    for trail, holder, reader in links_in(document):
        given, place = holder[trail[-1]], place_of(document, trail)
        given = given if isinstance(given, dict) else {"table": given}
        others = {} if place in LINKED_LISTS else {k: v for k, v in given.items() if k not in LINK_KEYS}
        try:
            link = _link({key: value for key, value in given.items() if key not in others}, place)
            source = link.table if is_frame(link.table) else folder / from_home(link.table)
            read: Callable[[Reading], Any] = resolve(f"ibmsim.scenario.{reader}")  # pandas loads only now.
            contents = read(Reading(link, source, place, document, linking.warnings))
            if isinstance(contents, dict) and (twice := sorted(others.keys() & contents.keys())):
                raise InputError(f"{place}: has both a table and {twice[0]}. Keep one.")
            holder[trail[-1]] = contents | others if isinstance(contents, dict) else contents
        except InputError as error:
            linking.problems += [_for_a_scenario(problem, place) for problem in error.problems]
            linking.unread.append(trail)
    return linking


def _link(given: Document, place: str) -> LinkedTable:
    try:
        link = LinkedTable.model_validate(given)
    except ValidationError as errors:
        raise InputError(*(f"{place}.{explain(e, given, LinkedTable)}" for e in errors.errors())) from None
    if not (is_frame(link.table) or (isinstance(link.table, str) and "\0" not in link.table)):
        raise InputError(f'{place}.table: is not the name of a file. Give one, in "quotes".')
    meant = {
        "ignore": place == "patches",
        "missing": place == "supply",
        "columns": place != "dispersal.matrix",
    }
    if idle := [key for key, applies in meant.items() if key in given and not applies]:
        raise InputError(*(f"{place}.{key}: does not apply to this table. Remove it." for key in idle))
    return link


def _for_a_scenario(problem: str, place: str) -> str:
    """The reader speaks of the flag --column, whose place is taken here by the key `columns`."""
    problem = re.sub(
        r"^--column (\S+?)=.*?: there", lambda found: f"{place}.columns.{found[1]}: there", problem
    )
    for flag in (r"--column '(\w+)=(.*?)'", r"--column (\w+)=(HEADER)"):
        problem = re.sub(flag, lambda found: f'{place}.columns = {{ {found[1]} = "{found[2]}" }}', problem)
    return problem if problem.startswith(place) else f"{place}: {problem}"

"""The columns that a caller asks for, and which of a user's headers plays each role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ibmsim.errors import InputError, suggest

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$|,\s*(\w+)$")
DATE_ORDER = re.compile(r"(.*):(dmy|mdy|ymd)", re.IGNORECASE)
_TIME_UNITS = {
    "hours": ("h", "hr", "hrs", "hour", "hours"),
    "days": ("d", "day", "days"),
    "weeks": ("wk", "wks", "week", "weeks"),
    "months": ("mo", "month", "months"),
    "years": ("y", "yr", "yrs", "year", "years"),
}
_SIZE_UNIT = re.compile(r"(?<![a-z])(?:[ckm]?m|ft)\^?2?$|(?<![a-z])ha$")


@dataclass(frozen=True)
class Column:
    """A column that a caller wants. A "count" is a whole number that is not negative."""

    role: str
    kind: Literal["number", "count", "date", "text"] = "number"
    required: bool = True
    aliases: tuple[str, ...] = ()
    """Other headers that play the role, the likeliest first."""
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    unique: bool = False
    missing: Literal["drop", "keep", "refuse"] = "drop"
    """A row without a value is left out with a warning, kept as NaN, NaT or None, or refused."""
    unit: Literal["days", "m", "m2"] | None = None
    """A header that ends in another unit is refused."""
    age_classes: bool = False
    """If every value is written as 0+, 1+, 2+ …, each is that age and not a bound."""


@dataclass
class Wanted:
    """A caller's columns, with the user's own headers and date orders for them."""

    columns: Sequence[Column] = ()
    headers: dict[str, str] = field(default_factory=dict)
    date_orders: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Sequence[Column], headers: Mapping[str, str] | None) -> "Wanted":
        wanted, by_key, problems = cls(columns), {key(column.role): column for column in columns}, []
        for role, header in (headers or {}).items():
            if (column := by_key.get(key(role))) is None:
                cure = suggest(role, [column.role for column in columns])
                problems.append(f"--column {role}={header}: there is no role '{role}'. {cure}")
                continue
            if column.kind == "date" and (ordered := DATE_ORDER.fullmatch(header)):
                header, wanted.date_orders[column.role] = ordered[1], ordered[2].lower()
            if header:
                wanted.headers[column.role] = str(header)
        if problems:
            raise InputError(*problems)
        return wanted

    def candidates(self, row: Sequence[str]) -> dict[str, list[int]]:
        """For each role that is found, the cells that match it best.

        The user's word comes first, then a role's own name, an alias, and last a name with a unit after it.
        """
        keys = [key(cell) for cell in row]
        found: dict[str, list[int]] = {}
        for role, header in self.headers.items():
            hits = [i for i, cell in enumerate(row) if cell == header.strip()]
            hits = hits or [i for i, cell in enumerate(keys) if cell and cell == key(header)]
            if hits := hits or [i for i, cell in enumerate(row) if cell and _is_named(cell, header, role)]:
                found[role] = hits
        free = [column for column in self.columns if column.role not in self.headers]
        names = [(c.role, c.role) for c in free] + [(c.role, alias) for c in free for alias in c.aliases]
        for with_unit in (False, True):
            for role, name in names:
                if role in found:
                    continue
                taken, name_key = {i for hits in found.values() for i in hits}, key(name)
                hits = [
                    i
                    for i, cell in enumerate(row)
                    if i not in taken and (_is_named(cell, name, role) if with_unit else keys[i] == name_key)
                ]
                if hits:
                    found[role] = hits
        return found

    def positions(self, header: Sequence[str], place: str) -> dict[str, int]:
        """Where each role is in a table's header."""
        found, problems = self.candidates(header), []
        names = [name for name in header if name]
        for column in self.columns:
            role, hits = column.role, found.get(column.role, [])
            if len(hits) > 1:
                twins = " and ".join(f"'{header[i]}' (column {i + 1})" for i in hits[:5])
                problems.append(
                    f"{place}: {twins} could each be '{role}'. "
                    f"Rename one, or choose with --column {role}=HEADER."
                )
            elif hits and column.unit and (unit := _unit(header[hits[0]])) not in (None, column.unit):
                problems.append(
                    f"{place}, column '{header[hits[0]]}': is in {unit}, and '{role}' must be in "
                    f"{column.unit}. Convert the column, and change its header."
                )
            elif not hits and (given := self.headers.get(role)):
                problems.append(
                    f"{place}: has no column '{given}' to use as '{role}'. {suggest(given, names)}"
                )
            elif not hits and column.required:
                listed = ", ".join(f"'{name[:40]}'" for name in names[:15]) + (
                    ", …" if len(names) > 15 else ""
                )
                problems.append(
                    f"{place}: has no column '{role}'. Its headers are {listed}. "
                    f"Rename one, or name it with --column {role}=HEADER."
                )
        if problems:
            raise InputError(*problems)
        return {column.role: found[column.role][0] for column in self.columns if column.role in found}


def key(header: str) -> str:
    """A header without its letter case, accents, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header[:200]).casefold()))


def time_unit(header: str) -> str | None:
    """The unit of time that ends a header, as in `age_days` or `Age (yr)`."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    return next((unit for unit, forms in _TIME_UNITS.items() if words and words[-1] in forms), None)


def _unit(header: str) -> str | None:
    """The unit of time, length or area that ends a header."""
    size = _SIZE_UNIT.search(unicodedata.normalize("NFKC", header).lower().rstrip(")] "))
    return key(size[0]) if size else time_unit(header)


def _is_named(cell: str, name: str, role: str) -> bool:
    """Whether a header is the name and a unit. `Time (years)` is never taken for days."""
    if len(cell) > 200 or not (unit := _UNIT.search(cell)) or key(cell[: unit.start()]) != key(name):
        return False
    written, meant = time_unit(unit[0]), time_unit(name) or time_unit(role)
    return "%" not in unit[0] and (written is None or meant is None or written == meant)

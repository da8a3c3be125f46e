"""The columns of tagging tables, and the checks that they share."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.errors import InputError, suggest
from ibmsim.tables.cells import list_rows
from ibmsim.tables.headers import time_unit
from ibmsim.tables.numbers import NO_VALUE
from ibmsim.tables.reader import Column, Table, TableSource, read_table

DAYS_A_YEAR = 365
EPOCH = np.datetime64("1970-01-01")
_YES = ("1", "1.0", "1,0", "yes", "y", "true", "t", "alive", "seen", "present", "mature")
_NO = ("0", "0.0", "0,0", "no", "n", "false", "f", "dead", "gone", "absent", "immature")


def length_column(role: str, *aliases: str) -> Column:
    """A length, whose header may end in its unit."""
    with_units = [f"{name}_{unit}" for name in (role, *aliases) for unit in ("cm", "mm")]
    return Column(role, aliases=(*aliases, *with_units), positive=True)


TAG = Column("tag", "text", aliases=("tag_id", "fish", "fish_id", "male", "male_id", "id"))
LENGTH = length_column("length", "total_length", "standard_length", "tl", "sl")
CLOCKS = (Column("date", "date"), Column("day"))
SPANS = (
    Column("days", aliases=("days_at_liberty", "interval_days", "dt_days")),
    Column("years", aliases=("years_at_liberty", "dt_years")),
    Column("date_1", "date", aliases=("release_date", "date_tagged")),
    Column("date_2", "date", aliases=("recapture_date", "date_recaptured")),
)


def read_records(
    source: TableSource,
    columns: Sequence[Column],
    headers: Mapping[str, str] | None,
    needed: Callable[[Table], Collection[str]],
) -> Table:
    """Read whichever columns are there, blanks and all. `needed` then says which the layout cannot lack."""
    optional = [replace(column, required=False, missing="keep") for column in columns]
    table = read_table(source, optional, headers=headers)
    if lacking := [role for role in needed(table) if role not in table]:
        # The reader words the refusal, since it knows the headers.
        read_table(source, [replace(c, required=c.role in lacking) for c in optional], headers=headers)
    for role in {"day", "days", "age_days"} & table.headers.keys():
        if (unit := time_unit(table.headers[role])) not in (None, "days"):
            cure = "Convert it to days" + ", or give it the role 'years'" * (
                role == "days" and unit == "years"
            )
            raise InputError(f"{table.place}, column '{table.headers[role]}': is in {unit}. {cure}.")
    return table


def leave_out(table: Table, unwanted: Array, why: str) -> None:
    """Drop rows, and warn."""
    if unwanted.any():
        rows = list_rows(sorted(table.frame.index[unwanted]))
        table.warnings.append(f"{table.place}: left out {rows} {why}.")
        table.frame = table.frame[~unwanted].copy()


def drop_blank(table: Table, *roles: str) -> None:
    """Leave out the rows that lack a value in any of these columns that the table has."""
    for role in roles:
        if role in table:
            leave_out(
                table, table.frame[role].isna().to_numpy(), f"with no value for '{table.headers[role]}'"
            )


def refuse(table: Table, broken: Array, role: str, fault: str) -> None:
    """Raise with every cell of a column that has the fault."""
    if broken.any():
        raise InputError(*(f"{table.at(row, role)}: {fault}" for row in sorted(table.frame.index[broken])))


def choose(option: str, value: str, known: Collection[str]) -> None:
    """Refuse an unknown value of an option."""
    if value not in known:
        raise InputError(f"{option}: there is no '{value}'. {suggest(str(value), known)}")


def numbers(table: Table, role: str) -> Floats:
    """A column as an array."""
    return np.asarray(table.frame[role], dtype=float)


def read_yes_no(table: Table, *roles: str) -> None:
    """Turn those of these text columns that the table has into 1, 0 and NaN."""
    meanings = dict.fromkeys(NO_VALUE, np.nan) | dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
    for role in roles:
        if role in table:
            words = table.frame[role].fillna("").astype(str).str.lower()
            refuse(table, ~words.isin(meanings).to_numpy(), role, "is neither yes nor no. Write 1 or 0.")
            table.frame[role] = words.map(meanings).astype(float)


def number_groups(table: Table, role: str = "tag") -> tuple[Ints, Array]:
    """Each row's group, numbered from 0 in order of appearance, and the groups' names."""
    codes, names = pd.factorize(table.frame[role])
    names = np.asarray(names, dtype=object)
    spellings: dict[str, str] = {}
    for name in names:
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            note = f"{table.place}: '{other}' and '{name}' count as two. If they are one, spell them alike."
            table.warnings += [note] * (note not in table.warnings)
            break
    return codes.astype(np.int64), names


def clock_of(table: Table) -> str:
    """The role that says when each row was recorded."""
    return "day" if "day" in table and "date" not in table else "date"


def as_days(times: pd.Series) -> Floats:
    """Day numbers as they are, and dates as days since the epoch."""
    values = times.to_numpy()
    return np.asarray(
        (values - EPOCH) / np.timedelta64(1, "D") if values.dtype.kind == "M" else values, float
    )


def sort_histories(table: Table) -> tuple[Ints, Array, Floats]:
    """Sort the rows by fish and time. Returns each row's fish, the tags, and each row's day."""
    clock = clock_of(table)
    fish, tags = number_groups(table)
    day = as_days(table.frame[clock])
    order = np.lexsort((day, fish))
    table.frame, fish, day = table.frame.iloc[order], fish[order], day[order]
    repeated = np.append(False, (np.diff(fish) == 0) & (np.diff(day) == 0))
    refuse(table, repeated, clock, "this fish already has a row for that day. Keep one of the two.")
    return fish, tags, day


def span_roles(table: Table) -> tuple[str, ...]:
    """The roles that give the length of each interval."""
    for role in ("days", "years"):
        if role in table:
            return (role,)
    return ("date_1", "date_2") if "date_1" in table or "date_2" in table else ("days",)


def read_spans(table: Table) -> None:
    """Fill `days` from whichever columns give it, and leave out intervals of no length."""
    roles = span_roles(table)
    drop_blank(table, *roles)
    dated = None
    if "date_1" in table and "date_2" in table:
        dated = as_days(table.frame["date_2"]) - as_days(table.frame["date_1"])
    days = numbers(table, roles[0]) if dated is None or len(roles) == 1 else dated
    days = days * (DAYS_A_YEAR if roles == ("years",) else 1)
    refuse(
        table, days < 0, roles[-1], "the recapture comes before its release. Correct it, or remove the row."
    )
    if dated is not None and (disagree := np.abs(dated - days) > 1).any():
        table.warnings.append(
            f"{table.place}: in {list_rows(table.frame.index[disagree].tolist())} the dates disagree with "
            f"'{table.headers[roles[0]]}', which was used."
        )
    table.frame["days"] = days
    leave_out(table, days == 0, "with no time between release and recapture")

"""Signs that lengths were written in more than one unit."""

import re

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.errors import InputError
from ibmsim.fitting.tagging.records import numbers, refuse
from ibmsim.tables.cells import list_rows
from ibmsim.tables.reader import Table

MOST_GROWTH = 7.0
MOST_SHRINKAGE = 2.0
CURE = "Give every length in one unit or, if the lengths are right, pass --trust-lengths."


def check_units(table: Table, *roles: str) -> None:
    """Refuse headers in different units, and lengths in two groups of which one is ten times the other."""
    roles = tuple(role for role in roles if role in table)
    named = {found[1] for role in roles if (found := re.search(r"([cm]m)\W*$", table.headers[role].lower()))}
    if len(named) > 1:
        headers = " and ".join(f"'{table.headers[role]}'" for role in roles)
        raise InputError(f"{table.place}: {headers} are in mixed units. {CURE}")
    for role in roles:
        lengths = numbers(table, role)
        if (cut := _tenfold_split(lengths[~np.isnan(lengths)])) is not None:
            large, small = lengths > cut, lengths < cut
            odd, side = (large, "ten times") if large.sum() <= small.sum() else (small, "a tenth of")
            if _grew_across(table, lengths, cut, odd):
                continue
            raise InputError(
                f"{table.place}, column '{table.headers[role]}': the lengths in "
                f"{list_rows(sorted(table.frame.index[odd]))} are about {side} the rest, which looks like "
                f"mixed units (mm and cm). {CURE}"
            )


def check_changes(table: Table, before: Floats, role: str) -> None:
    """Refuse a length that no fish could have reached from its length `before`, which may be NaN."""
    ratio = numbers(table, role) / before
    fault = (
        f"is over {MOST_GROWTH:g} times this fish's length before, or under half of it, which looks like "
        f"mixed units. {CURE}"
    )
    refuse(table, (ratio > MOST_GROWTH) | (ratio < 1 / MOST_SHRINKAGE), role, fault)


def check_histories(table: Table, fish: Ints) -> None:
    """Both checks, on rows that are sorted by fish and time."""
    check_units(table, "length")
    before = table.frame["length"].groupby(fish).ffill().groupby(fish).shift()
    check_changes(table, before.to_numpy(), "length")


def _grew_across(table: Table, lengths: Floats, cut: float, odd: Array) -> bool:
    """Whether each `odd` fish crossed the cut once, by a step that a change of unit would make impossible."""
    if "tag" not in table:
        return False
    rows = pd.DataFrame({"tag": table.frame["tag"].to_numpy(), "length": lengths})
    suspects = rows["tag"][odd]
    rows = rows[rows["tag"].isin(suspects)].dropna()
    before = rows.groupby("tag")["length"].shift()
    up, down = (before < cut) & (rows["length"] > cut), (before > cut) & (rows["length"] < cut)
    grew = up & (rows["length"] / before < 10 / MOST_SHRINKAGE)
    return bool(suspects.isin(rows["tag"][grew]).all() and not down.any())


def _tenfold_split(lengths: Floats) -> float | None:
    """The length that parts two groups by a gap too wide for chance, if dividing one by ten merges them."""
    if len(lengths) < 4:
        return None
    lengths = np.sort(lengths)
    gaps = np.diff(np.log(lengths))
    widest = int(gaps.argmax())
    small, large = lengths[: widest + 1], lengths[widest + 1 :]
    if gaps[widest] < max(np.log(1.5), min(8 * np.delete(gaps, widest).mean(), np.log(4))):
        return None
    few, many = (large / 10, small) if len(large) <= len(small) else (small * 10, large)
    merged = few[0] > many[0] / 1.5 and few[-1] < many[-1] * 1.5
    # One big fish above a wide range of small ones would merge too, but only with the very smallest.
    typical = np.median(large) / np.median(small) > 4
    return float(np.sqrt(small[-1] * large[0])) if merged and typical else None

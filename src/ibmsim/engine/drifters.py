"""Fish before they settle, as groups of one or more identical fish with consecutive addresses."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.luck import MOST_IN_A_COHORT
from ibmsim.errors import InputError

Drifters = Array
SPAWNED_HERE, OUTSIDER, FOUNDER = range(3)

DRIFTER = np.dtype(
    [
        ("count", "i8"),
        ("address", "i8"),  # Of the first fish, once the group is numbered.
        ("id_less_address", "i8"),  # Once it has settled.
        ("time", "f8"),
        ("larval_days", "f8"),
        ("density", "f8"),  # Of the morning's arrivals in its patch.
        ("cohort_day", "i4"),
        ("patch", "i2"),
        ("origin", "i1"),
        ("numbered", "?"),  # Fish without addresses can be treated as mere counts.
    ]
)


def groups(counts: Ints, days: Ints, origin: int, *, patches: Any = 0, time_of_day: float = 0) -> Drifters:
    made = np.zeros(len(counts), DRIFTER)
    made["count"], made["cohort_day"], made["time"] = counts, days, days + time_of_day
    made["patch"], made["origin"], made["larval_days"] = patches, origin, np.nan
    return made.compress(counts > 0)


def settlers_at(addresses: Ints, days: Ints) -> Drifters:
    """Individuals that are known by their addresses."""
    fish = groups(np.ones(len(addresses), np.int64), days, FOUNDER)
    fish["address"], fish["numbered"] = addresses, True
    return fish


def whole_records(records: Array) -> Array:
    """A view that NumPy copies a record at a time, and not field by field."""
    return records.view(f"V{records.itemsize}")


def joined(parts: Iterable[Drifters]) -> Drifters:
    return np.concatenate([whole_records(part) for part in (np.empty(0, DRIFTER), *parts)]).view(DRIFTER)


def nearest_dawn(time: Any) -> Ints:
    return np.asarray(np.floor(time + 0.5 + 1e-9), np.int64)


def divided(drifters: Drifters, counts: Ints) -> tuple[Drifters, Ints]:
    """A group for each entry above 0 in `counts`, which has a row per group; and the entries' columns."""
    rows, columns = np.nonzero(counts)
    parts = drifters.take(rows)
    parts["count"] = counts[rows, columns]
    return parts, columns


def number(drifters: Drifters, first_addresses: Ints) -> Drifters:
    """Give addresses to the groups that have none. Groups with the same first address follow one another."""
    new = np.flatnonzero(~drifters["numbered"])
    new = new[np.argsort(first_addresses[new], kind="stable")]
    firsts, counts = first_addresses[new], drifters["count"][new]
    before = np.cumsum(counts) - counts
    ordinals = before - before[np.searchsorted(firsts, firsts)]
    if (most := (ordinals + counts).max(initial=0)) > MOST_IN_A_COHORT:
        raise InputError(
            f"start.count: one day's cohort has {most:.3g} fish to follow one by one, and the limit is "
            f"{MOST_IN_A_COHORT:.3g}. Start with fewer, and use replicates."
        )
    drifters["address"][new], drifters["numbered"] = firsts + ordinals, True
    return drifters


def give_ids(settlers: Drifters, first_id: int) -> int:
    """Count the fish off in their present order, and give the next id."""
    counts = settlers["count"]
    settlers["id_less_address"] = first_id + np.cumsum(counts) - counts - settlers["address"]
    return first_id + int(counts.sum())


def addresses_of(drifters: Drifters) -> Ints:
    counts, firsts = drifters["count"], drifters["address"]
    if len(drifters) == 1:
        return np.arange(firsts[0], firsts[0] + counts[0])
    return np.asarray(np.arange(counts.sum()) + np.repeat(firsts - (np.cumsum(counts) - counts), counts))


def individuals(drifters: Drifters, chosen: Ints) -> Drifters:
    """The fish at these places in the groups' order."""
    ends = np.cumsum(drifters["count"])
    group = np.searchsorted(ends, chosen, side="right")
    fish = drifters.take(group)
    fish["address"] += chosen - (ends[group] - fish["count"])
    fish["count"] = 1
    return fish


def parcels(drifters: Drifters, size: int) -> Iterator[Drifters]:
    """The same fish in the same order, `size` at a time."""
    ends = np.cumsum(drifters["count"])
    for start in range(0, ends[-1] if len(ends) else 0, size):
        stop = min(start + size, ends[-1])
        first, last = np.searchsorted(ends, [start, stop - 1], side="right")
        parcel = drifters[first : last + 1].copy()
        skipped = start - (ends[first] - parcel["count"][0])
        parcel["count"][-1] -= ends[last] - stop
        parcel["count"][0] -= skipped
        parcel["address"][0] += skipped
        yield parcel


def multinomial(generator: np.random.Generator, counts: Ints, weights: Floats) -> Ints:
    """Divide each count by its row of weights. The heaviest outcome is drawn last, to absorb the rounding."""
    chances = np.array(
        np.broadcast_to(weights / weights.sum(axis=-1, keepdims=True), (len(counts), weights.shape[-1]))
    )
    rows, heaviest = np.arange(len(counts)), chances.argmax(axis=1)
    chances[rows, heaviest] = 0
    drawn = generator.multinomial(counts, np.column_stack([chances, 1 - chances.sum(axis=1)]))
    drawn[rows, heaviest] = drawn[:, -1]
    return drawn[:, :-1]

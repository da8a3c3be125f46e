"""Lives in which no other fish plays a part."""

from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Array, Floats
from ibmsim.engine.constants import fish_values
from ibmsim.engine.kernels.apart import DAYS_OF_LUCK, live_apart
from ibmsim.engine.layout import NO_TRACE, Books
from ibmsim.engine.luck import Luck
from ibmsim.engine.plan import Plan
from ibmsim.engine.records import scrap_books
from ibmsim.scenario.formula import Values


class Lived(NamedTuple):
    values: Values
    """The fish's parameters and traits."""
    fish_days: int
    spawners: int


def live_out(
    plan: Plan, luck: Luck, patch: int, fish: Array, books: Books | None = None, trace: Floats = NO_TRACE
) -> Lived:
    """Complete new records, to each fish's death or its `end_day`. Crowding is left out."""
    values = fish_values(plan.scenario, luck, fish["address"].copy(), patch)
    books = books or scrap_books(len(plan.stages), int(fish["settled_day"].min()), int(fish["end_day"].max()))
    own = plan.own_constants(values, len(fish))
    counts = live_apart(plan.habitats[patch], luck, books, fish, own, trace, np.empty(DAYS_OF_LUCK))
    np.cumsum(books.adults, out=books.adults)
    return Lived(values, *counts)

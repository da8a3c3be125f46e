"""The end of a life, or of its record."""

from ibmsim.engine.jit import inline
from ibmsim.engine.layout import Books, Record
from ibmsim.engine.luck import Luck, Process, draw
from ibmsim.tallies import Fate


@inline
def cause_of_death(luck: Luck, fish: Record, hazard: float, fishing: float) -> Fate:
    """From the last day's hazard, and fishing's part in it."""
    caught = fishing > 0 and draw(luck, fish.address, Process.CAUSE_OF_DEATH, 0)[0] * hazard < fishing
    return Fate.HARVESTED if caught else Fate.DIED


@inline
def end_life(books: Books, fish: Record, day: int, fate: int) -> None:
    fish.fate, fish.end_day, today = fate + 0, day, day - books.first_day
    if fate == Fate.DIED:
        books.died[fish.stage, today] += 1
    elif fate == Fate.HARVESTED:
        books.harvested[fish.stage, today] += 1
    elif fate == Fate.OUTLIVED:
        books.outlived[today] += 1
    if len(books.ended_by_age):
        by_age = books.censored_by_age if fate == Fate.ALIVE else books.ended_by_age
        by_age[day - fish.settled_day - (fate == Fate.OUTLIVED)] += 1

"""A whole life cycle, from the starting fish to their eggs, for many sets of parameters at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ibmsim.biology import beverton_holt
from ibmsim.biology.arrays import Floats
from ibmsim.theory.cohorts import Census, Cohorts, areas, is_crowded, take_census
from ibmsim.theory.early import Plankton
from ibmsim.theory.ledgers import Ledger, LifeTables, Output, Schedule
from ibmsim.theory.method import (
    IntractableError,
    Method,
    Sets,
    distinct,
    ratio,
    totals,
)
from ibmsim.theory.reef import follow
from ibmsim.theory.settlers import A_TRACE, Cycle, Landed, crowded_at_settlement, nearest_dawn

_MOST_TABLE_CELLS = 10_000_000


@dataclass(frozen=True)
class Lifetimes:
    """Arrays have a row for each set, and those of a patch a column for each patch."""

    plankton: Plankton
    arriving: Floats
    """In each patch, before the horizon."""
    unharvested: Floats
    settling: Floats
    """The share of unharvested arrivals that pass the settlement loss."""
    days: Floats
    """Since a parent was spawned."""
    eggs: Floats
    """Per settler of the counted sex, by set, patch and `days`."""
    late_eggs: Floats
    """The same past the horizon."""
    mean_life_days: Floats
    adult_days: Floats
    """Per settler of the counted sex. NaN under a supply or crowding."""
    life_table: tuple[Floats, Floats] | None
    """Survivorship, and eggs a day per living breeder, by age. The sets are pooled."""
    census: Census | None


class _Reef(NamedTuple):
    arriving: Floats
    settling: Floats
    settlers: Floats
    """Those whose eggs are in the schedule."""
    mean_life_days: Floats
    adult_days: Floats
    life_table: tuple[Floats, Floats] | None
    census: Census | None


@np.errstate(all="ignore")
def lifetimes(sets: Sets, method: Method, *, tables: bool = False) -> Lifetimes:
    """A population is followed from one day's eggs, which needs crowding to be ignored."""
    cycle = Cycle(sets, method)
    plankton, landed = cycle.land()
    longest = cycle.span + landed.lag.max(initial=0) + 1
    schedule = Schedule(cycle.places, longest, _schedule_widening(cycle))
    by_cohort = cycle.supply or cycle.crowded or cycle.lags_multiply_work(landed.fish)
    reef = _by_cohort(cycle, landed, schedule) if by_cohort else _all_at_once(cycle, landed, schedule, tables)
    eggs, late_eggs = ratio(schedule.eggs, reef.settlers[:, None]).reshape(2, *cycle.shape, -1)
    if sets.scenario.population:
        eggs, late_eggs = eggs + late_eggs, 0 * late_eggs
    return Lifetimes(
        plankton,
        reef.arriving.reshape(cycle.shape),
        cycle.unharvested.reshape(cycle.shape),
        reef.settling.reshape(cycle.shape),
        schedule.days,
        eggs,
        late_eggs,
        reef.mean_life_days,
        reef.adult_days.reshape(cycle.shape),
        reef.life_table,
        reef.census,
    )


def _schedule_widening(cycle: Cycle) -> float:
    """None at all if that is cheap, because a run of counted fish can find λ to eight digits."""
    if cycle.method.widening or cycle.places > 200:
        return 0.02
    return 0.004 if cycle.places * cycle.span > 250_000 else 0


def _all_at_once(cycle: Cycle, landed: Landed, schedule: Schedule, tables: bool) -> _Reef:
    fish, place = landed.fish, landed.place
    kinds, entrants, one = cycle.settlers(landed, nearest_dawn(fish.lag))
    lag = ratio(*(totals(entrants.kind, fish.weight * each, len(one)) for each in (landed.lag, 1)))
    arrivals, settlers = (totals(place, each, cycle.places) for each in (fish.weight, entrants.weight))
    reaching = cycle.reaching()
    pooling = reaching * (1 if cycle.start == "settled" else cycle.unharvested)
    output, ledgers = Output(kinds, place[one], lag, schedule), list[Ledger]()
    if tables:
        ledgers.append(table := LifeTables(0 * one, pooling[place[one]], cycle.span, cycle.stages))
    follow(kinds, entrants, [output, *ledgers])
    life_table = None
    if tables and len(one):
        alive, ages = table.alive()[0], slice(int(kinds.horizon_age.max()))
        life_table = (
            ratio(alive, alive[0])[ages],
            ratio(table.daily_eggs()[0] + table.dawn_eggs[0], alive)[ages],
        )
    lived, pooled = (
        (each * pooling).reshape(cycle.shape).sum(axis=1) for each in (output.days_lived, settlers)
    )
    settling = ratio(totals(place, fish.weight * np.exp(-landed.alpha), cycle.places), arrivals)
    adult_days = ratio(output.adult_days, settlers)
    return _Reef(arrivals * reaching, settling, settlers, ratio(lived, pooled), adult_days, life_table, None)


def _by_cohort(cycle: Cycle, landed: Landed, schedule: Schedule) -> _Reef:
    """Fish that share a life table are followed once. Their cohorts then scale and shift that table."""
    sets, fish, place = cycle.sets, landed.fish, landed.place
    day, squeezed = fish.start_day + nearest_dawn(fish.lag), cycle.crowded and crowded_at_settlement(sets)
    own_day, own_alpha = day * cycle.life_goes_with_lag(), landed.alpha * squeezed
    firsts, table = distinct(place, own_day, own_alpha)
    if len(firsts) * cycle.span > _MOST_TABLE_CELLS:
        raise IntractableError("there are too many different cohorts, over too many days, to follow")
    kinds, entrants, one = cycle.settlers(landed, own_day, table)
    to_one_settler = 1 / np.maximum(totals(table, entrants.weight, len(firsts)), 1e-300)
    tables = LifeTables(table[one], to_one_settler[table[one]], cycle.span, cycle.stages)
    follow(kinds, entrants, [tables])

    one, batch = distinct(table, day)
    weight, passing, lag = (
        totals(batch, fish.weight * each, len(one))[:, None]
        for each in (1, np.exp(-landed.alpha), landed.lag)
    )
    numbers = cycle.numbers.sum(axis=1, keepdims=True) if cycle.seasonal else cycle.numbers
    days = day[one, None] + (0 if cycle.seasonal else cycle.start_days)
    row, column = np.nonzero(days < cycle.scenario.horizon_days)
    one, days = one[row], days[row, column]
    arrivals = numbers[fish.set[one], column] * weight[row, 0] * cycle.reaching()[place[one]]
    survival, unharvested = (
        ratio(passing, weight)[row, 0],
        np.maximum(cycle.unharvested[place[one]], A_TRACE),
    )
    if squeezed:
        mornings, morning = distinct(place[one], days)
        density = totals(morning, arrivals * unharvested, len(mornings))[morning] / areas(sets)[place[one]]
        beta = np.broadcast_to(cycle.scenario.settlement.beta(sets.local), cycle.places)[place[one]]
        survival = beverton_holt.survival(density, landed.alpha[one], beta)
    settlers = arrivals * (1 if cycle.start == "settled" else unharvested * survival)
    cohorts = Cohorts(place[one], days, table[one], ratio(lag, weight)[row, 0], settlers)
    census = take_census(sets, cohorts, tables, schedule, crowded=cycle.crowded and is_crowded(sets))
    arriving, passed, settled = (
        totals(place[one], each, cycle.places) for each in (arrivals, arrivals * survival, settlers)
    )
    life_table = census.survivorship.mean(axis=0), census.eggs_per_day.mean(axis=0)
    unknown = np.full(cycle.places, np.nan)
    return _Reef(
        arriving, ratio(passed, arriving), settled, census.mean_life_days, unknown, life_table, census
    )

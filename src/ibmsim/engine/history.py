"""Any fish's life, replayed from its address instead of stored."""

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.drifters import settlers_at
from ibmsim.engine.layout import TRACE_SIZE, TRACE_STAGE
from ibmsim.engine.luck import Luck
from ibmsim.engine.plan import Plan
from ibmsim.engine.records import new_fish
from ibmsim.engine.solitary import live_out
from ibmsim.errors import InputError
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Fate, FishRows


def replay(scenario: Scenario, replicate: int, rows: FishRows) -> dict[str, Array]:
    """For each day of the run that each fish began alive: id, day, age, stage, length at dawn, eggs."""
    plan, luck = Plan(scenario), Luck(scenario.seed, replicate)
    rows = {name: np.asarray(column) for name, column in rows.items()}
    died = np.isin(rows["fate"], (Fate.DIED, Fate.HARVESTED))
    lives = rows["end_day"].astype(np.int64) + died - rows["settled_day"]
    owner, starts = np.repeat(np.arange(len(lives)), lives), np.cumsum(lives) - lives
    ages = np.arange(len(owner)) - starts[owner]
    days, trace = ages + rows["settled_day"][owner], np.zeros((3, len(owner)))
    for patch in np.unique(rows["patch"]).tolist():
        here = rows["patch"] == patch
        trace[:, here[owner]] = _live_again(
            plan, luck, patch, rows["address"][here], rows["settled_day"][here], lives[here]
        )
    stages, lengths, eggs = trace

    # The replay knows no death, so it may add a clutch on the last day of a fish that died before mid-day.
    extra = np.bincount(owner, (eggs > 0) & (days >= 0), len(lives)) - rows["clutches"]
    eggs[(starts + lives - 1)[died & (extra == 1)]] = 0
    if not np.allclose(np.bincount(owner, eggs * (days >= 0), len(lives)), rows["eggs"], rtol=1e-5):
        raise InputError(
            "These fish do not replay as they were stored. Run the scenario again with this version."
        )
    history = {
        "id": rows["id"][owner],
        "day": days,
        "age": ages,
        "stage": stages.astype(np.int8),
        "length": lengths,
        "eggs": eggs,
    }
    return {name: column[days >= 0] for name, column in history.items()}


def _live_again(
    plan: Plan, luck: Luck, patch: int, addresses: Ints, settled_days: Ints, lives: Ints
) -> Floats:
    fish = new_fish(plan.scenario, luck, settlers_at(addresses, settled_days))
    fish["reserve"], fish["end_day"] = np.inf, settled_days + lives
    trace = np.zeros((3, lives.sum()))
    values = live_out(plan, luck, patch, fish, trace=trace).values
    daily = {name: np.repeat(value, lives) if np.ndim(value) else value for name, value in values.items()}
    trace[TRACE_SIZE] = plan.lengths(daily, trace[TRACE_STAGE], trace[TRACE_SIZE])
    return trace

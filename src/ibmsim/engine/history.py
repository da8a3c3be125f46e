"""Any fish's life, replayed from its address instead of stored."""

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.constants import fish_values
from ibmsim.engine.layout import FISH, NO_NOTES, UNCROWDED
from ibmsim.engine.luck import Luck
from ibmsim.engine.plan import Plan
from ibmsim.engine.shoal import Shoal, scrap_books
from ibmsim.errors import InputError
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Fate, FishRows


def replay(scenario: Scenario, replicate: int, rows: FishRows) -> dict[str, Array]:
    """An entry for each day of the run that each fish began alive: id, day, age, stage, length at dawn, eggs."""
    plan, luck = Plan(scenario), Luck(scenario.seed, replicate)
    rows = {name: np.asarray(column) for name, column in rows.items()}
    died = np.isin(rows["fate"], (Fate.DIED, Fate.HARVESTED))
    lives = rows["end_day"].astype(np.int64) + died - rows["settled_day"]
    owner, starts = np.repeat(np.arange(len(lives)), lives), np.cumsum(lives) - lives
    ages = np.arange(len(owner)) - starts[owner]
    days, trace = ages + rows["settled_day"][owner], np.zeros((len(owner), 3))
    for patch in np.unique(rows["patch"]).tolist():
        here = rows["patch"] == patch
        trace[here[owner]] = _live_again(
            plan, luck, patch, rows["address"][here], rows["settled_day"][here], lives[here]
        )
    stages, lengths, eggs = trace.T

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
        "length": lengths if plan.stages[0].growth else np.full(len(days), np.nan),
        "eggs": eggs,
    }
    return {name: column[days >= 0] for name, column in history.items()}


def _live_again(
    plan: Plan, luck: Luck, patch: int, addresses: Ints, settled_days: Ints, lives: Ints
) -> Floats:
    fish = np.zeros(len(addresses), FISH)
    fish["address"], fish["settled_day"], fish["reserve"] = addresses, settled_days, np.inf
    own = plan.own_constants(fish_values(plan.scenario, luck, fish["address"], patch), len(fish))
    first_day, last_dawn = int(settled_days.min()), int((settled_days + lives).max())
    stages = plan.habitats[patch].stages.copy()
    stages["crowd"] = UNCROWDED
    shoal = Shoal(
        plan.habitats[patch]._replace(stages=stages),
        luck,
        scrap_books(len(stages), first_day, last_dawn),
        len(own),
    )
    notes = NO_NOTES._replace(
        trace_starts=np.concatenate([[0], np.cumsum(lives)]), trace=np.zeros((lives.sum(), 3))
    )
    shoal.live(
        shoal.admit(fish, own)[np.argsort(settled_days, kind="stable")],
        first_day,
        last_dawn,
        final=False,
        notes=notes,
    )
    return notes.trace

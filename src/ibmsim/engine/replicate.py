"""The way into the engine."""

import numpy as np

from ibmsim.engine.cohort import run_apart
from ibmsim.engine.drifters import joined
from ibmsim.engine.layout import UNCROWDED
from ibmsim.engine.population import Checkpoint, PopulationRun
from ibmsim.engine.reef import State, run_together
from ibmsim.engine.setting import Setting
from ibmsim.engine.settled_counts import run_as_counts
from ibmsim.engine.supply import starting_fish, supplied_fish
from ibmsim.engine.workers import Workers
from ibmsim.results import Progress
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Recorder, Tallies

__all__ = ["Checkpoint", "State", "simulate_replicate"]


def simulate_replicate(
    scenario: Scenario,
    replicate: int,
    *,
    threads: int = 1,
    record: Recorder | None = None,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    resume: State | None = None,
) -> Tallies:
    """Simulate one replicate. `record` gets its fish in a fixed order, on the calling thread.

    A population calls `checkpoint` between windows of days, with a function that gives a state to `resume`.
    The state's arrays are live, so write or copy them before returning.
    """
    with Workers(threads) as workers:
        setting = Setting(scenario, replicate, workers, record, progress)
        if scenario.population:
            PopulationRun(setting, scenario.population).run(checkpoint, resume)
        else:
            _run_cohort(setting)
    return setting.tallies


def _run_cohort(setting: Setting) -> None:
    scenario, by_cohort = setting.scenario, setting.tallies.cohort_abundance
    settlers = setting.settlers(
        supplied_fish(scenario, setting.luck) if scenario.supply else starting_fish(scenario)
    )
    if scenario.track == "counts":
        run_as_counts(setting, joined(settlers))
    elif (setting.plan.records["crowd"] != UNCROWDED).any():
        run_together(setting, list(settlers))
    else:
        run_apart(setting, settlers)
    np.cumsum(by_cohort, axis=1, out=by_cohort)

"""A population's recent clutches, kept until the last of their larvae has settled."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.kernels.parentage import Clutches, Inflows, find_parents
from ibmsim.engine.layout import ClutchLog
from ibmsim.engine.luck import Luck
from ibmsim.engine.reef import State
from ibmsim.engine.workers import Workers

_RECRUITS_IN_A_TASK = 2048


class Pedigree:
    def __init__(self, luck: Luck, connectivity: Floats, workers: Workers) -> None:
        self.luck, self.workers = luck, workers
        destinations, sources = np.nonzero(connectivity.T)
        bounds = np.searchsorted(destinations, np.arange(len(connectivity) + 1))
        self.inflows = Inflows(bounds, sources.copy(), connectivity[sources, destinations])
        self.windows: dict[int, Clutches] = {}
        self._parents, self._totals = np.empty(0, np.int64), np.empty(0)

    def blank_logs(self, fish: Ints, days: int) -> list[ClutchLog]:
        """Room in each patch for a clutch a day from every fish. Only the part that is used takes memory."""
        bounds = np.concatenate([[0], np.cumsum(fish * days)]).tolist()
        if bounds[-1] > len(self._parents):
            self._parents, self._totals = np.empty(2 * bounds[-1], np.int64), np.empty(2 * bounds[-1])
        ends = np.zeros((len(fish), days), np.int64)
        return [
            ClutchLog(ends[patch], self._parents[start:stop], self._totals[start:stop])
            for patch, (start, stop) in enumerate(pairwise(bounds))
        ]

    def keep(self, first_day: int, eggs: Floats, logs: Sequence[ClutchLog]) -> None:
        daily = np.diff([log.ends for log in logs], prepend=0)
        self.windows[first_day] = Clutches(
            eggs,
            np.concatenate([[0], np.cumsum(daily)]),
            np.concatenate([log.parents[: log.ends[-1]] for log in logs]),
            np.concatenate([log.totals[: log.ends[-1]] for log in logs]),
        )

    def forget_before(self, day: int) -> None:
        self.windows = {
            first: clutches for first, clutches in self.windows.items() if first + len(clutches.eggs) > day
        }

    def find_parents(self, fish: Array, patches: Ints, spawned_here: Array) -> None:
        def trace(task: int) -> None:
            some = slice(task * _RECRUITS_IN_A_TASK, (task + 1) * _RECRUITS_IN_A_TASK)
            for day, clutches in self.windows.items():
                find_parents(
                    self.luck, clutches, day, self.inflows, fish[some], patches[some], spawned_here[some]
                )

        self.workers.each(trace, -(-len(fish) // _RECRUITS_IN_A_TASK))

    def state(self) -> State:
        state = {"windows": np.array(list(self.windows), np.int64)}
        for first_day, clutches in self.windows.items():
            state |= {f"window_{first_day}_{name}": array for name, array in clutches._asdict().items()}
        return state

    def restore(self, state: State) -> None:
        self.windows = {
            first_day: Clutches(*(np.array(state[f"window_{first_day}_{name}"]) for name in Clutches._fields))
            for first_day in state["windows"].tolist()
        }

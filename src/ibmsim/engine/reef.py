"""Every patch's settled fish, advanced together a window of days at a time. Memory follows the living."""

from collections.abc import Sequence

import numpy as np

from ibmsim.biology.arrays import Array, Ints
from ibmsim.engine.constants import fish_values
from ibmsim.engine.drifters import Drifters, give_ids, joined, nearest_dawn, whole_records
from ibmsim.engine.layout import FISH, NO_LOG, ClutchLog, Waters
from ibmsim.engine.records import books_of
from ibmsim.engine.rows import count_cohorts, fish_rows
from ibmsim.engine.setting import Setting
from ibmsim.engine.shoal import Shoal

State = dict[str, Array]
LONGEST_WINDOW_DAYS = 32


class Reef:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.next_id = setting, 0
        self.shoals = [
            Shoal(
                habitat,
                setting.luck,
                books_of(setting.tallies, patch, setting.lag_bins),
                setting.plan.own_rows,
            )
            for patch, habitat in enumerate(setting.plan.habitats)
        ]

    @property
    def alive(self) -> int:
        return sum(shoal.alive for shoal in self.shoals)

    def enrol(self, settlers: Drifters) -> tuple[Drifters, Array]:
        """The settlers by patch and day, and a record for each of their fish."""
        settlers = settlers.take(np.lexsort((settlers["time"], settlers["patch"])))
        self.next_id = give_ids(settlers, self.next_id)
        return settlers, self.setting.new_fish(settlers)

    def live(
        self, fish: Array, patches: Ints, days: range, *, final: bool, logs: Sequence[ClutchLog] | None = None
    ) -> None:
        """Take in new `fish`, which are in order of patch and day, and advance."""
        setting, count = self.setting, len(self.shoals)
        own = np.zeros((0, len(fish)))
        if setting.plan.own_rows:
            own = setting.plan.own_constants(
                fish_values(setting.scenario, setting.luck, fish["address"], patches), len(fish)
            )
        bounds = np.searchsorted(patches, np.arange(count + 1)).tolist()

        def advance(patch: int) -> Ints:
            shoal, mine = self.shoals[patch], slice(bounds[patch], bounds[patch + 1])
            if not shoal.alive and mine.start == mine.stop:
                return shoal.free[:0]
            newcomers = shoal.admit(fish[mine], own[:, mine])
            return shoal.live(newcomers, days, logs[patch] if logs else NO_LOG, final=final)

        ended = setting.workers.each(advance, count)
        if setting.record or len(setting.tallies.cohort_abundance):
            self._report(ended)

    def _report(self, ended: list[Ints]) -> None:
        setting = self.setting
        records = [
            whole_records(shoal.waters.fish)[slots] for shoal, slots in zip(self.shoals, ended, strict=True)
        ]
        fish = np.concatenate(records).view(FISH)
        count_cohorts(setting.tallies.cohort_abundance, fish)
        if setting.record and len(fish):
            patches = np.repeat(np.arange(len(ended)), [len(slots) for slots in ended])
            values = fish_values(setting.scenario, setting.luck, fish["address"], patches)
            setting.record(fish_rows(setting.plan, fish, patches, values))

    def close_books(self) -> None:
        self.setting.tallies.spawners[:] = [shoal.count("spawners") for shoal in self.shoals]
        self.setting.tallies.fish_days[...] = sum(shoal.count("fish_days") for shoal in self.shoals)

    def state(self) -> State:
        state = {"next_id": np.array(self.next_id)}
        for patch, shoal in enumerate(self.shoals):
            state |= {
                f"shoal_{patch}_{name}": array
                for name, array in {**shoal.waters._asdict(), "free": shoal.free}.items()
            }
        return state

    def restore(self, state: State) -> None:
        self.next_id = int(state["next_id"])
        for patch, shoal in enumerate(self.shoals):
            kept = (state[f"shoal_{patch}_{name}"] for name in Waters._fields)
            shoal.waters = Waters(
                *(array.astype(like.dtype) for array, like in zip(kept, shoal.waters, strict=True))
            )
            shoal.free = np.array(state[f"shoal_{patch}_free"])


def run_together(setting: Setting, batches: Sequence[Drifters]) -> None:
    """A cohort run in which fish crowd one another."""
    reef, horizon, settlers = Reef(setting), setting.scenario.horizon_days, joined(batches)
    windows = nearest_dawn(settlers["time"]) // LONGEST_WINDOW_DAYS
    for window, start in enumerate(range(0, horizon, LONGEST_WINDOW_DAYS)):
        days = range(start, min(start + LONGEST_WINDOW_DAYS, horizon))
        some, fish = reef.enrol(settlers.compress(windows == window))
        reef.live(fish, np.repeat(some["patch"], some["count"]), days, final=days.stop == horizon)
        setting.progress(days.stop / horizon)
        if not reef.alive and window >= windows.max(initial=0):
            break
    reef.close_books()

"""A run's replicates, in turn or side by side. Either way they are written in order."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ibmsim.engine.replicate import State, simulate_replicate
from ibmsim.errors import InputError
from ibmsim.executors import Failure, Pool, stop_if_abandoned
from ibmsim.results import Progress
from ibmsim.runs.room import Needs, free_memory
from ibmsim.runs.spool import Spool
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.model import Scenario
from ibmsim.store.checkpoint import Stand
from ibmsim.store.run_writer import RunWriter
from ibmsim.tallies import Tallies

_LARGEST_SMALL_REPLICATE_BYTES = 32e6

SavePlace = Callable[[RunWriter, int, Callable[[], State]], None]


@dataclass
class Replicates:
    scenario: Scenario
    needs: Needs
    pool: Pool
    on_cluster: bool
    progress: Progress

    def write(self, writer: RunWriter, stand: Stand | None, save_place: SavePlace) -> None:
        first, count = stand.replicate if stand else 0, self.scenario.replicates
        if stand:
            writer.add_fish(stand.unwritten["replicate"], stand.unwritten)
            if stand.state:
                self._in_turn(writer, first, save_place, stand.state)
                first += 1
        if self._better_side_by_side():
            self._side_by_side(writer, range(first, count), save_place)
        else:
            for replicate in range(first, count):
                self._in_turn(writer, replicate, save_place, None)
        writer.finish()

    def _better_side_by_side(self) -> bool:
        """A large replicate keeps every thread busy by itself, and its fish go straight to the file."""
        return self.on_cluster or (
            1 < self.pool.width <= self.scenario.replicates
            and self.needs.rows + self.needs.tallies < _LARGEST_SMALL_REPLICATE_BYTES
            and self.pool.width * self.needs.memory < free_memory()
        )

    def _in_turn(self, writer: RunWriter, replicate: int, save_place: SavePlace, state: State | None) -> None:
        tallies = simulate_replicate(
            self.scenario,
            replicate,
            threads=1 if self.on_cluster else self.pool.width,
            record=partial(writer.add_fish, replicate),
            progress=lambda done: self.progress((replicate + done) / self.scenario.replicates),
            checkpoint=partial(save_place, writer, replicate),
            resume=state,
        )
        self._finished(writer, replicate, tallies, save_place)

    def _side_by_side(self, writer: RunWriter, replicates: range, save_place: SavePlace) -> None:
        task = partial(_whole_replicate, self.scenario.document if self.on_cluster else self.scenario)
        for replicate, outcome in zip(replicates, self.pool.map(task, replicates), strict=True):
            if isinstance(outcome, Failure):
                raise InputError(f"replicate {replicate}: {outcome.reason}")
            tallies, spool = outcome
            for rows in spool:
                writer.add_fish(replicate, rows)
            self._finished(writer, replicate, tallies, save_place)

    def _finished(self, writer: RunWriter, replicate: int, tallies: Tallies, save_place: SavePlace) -> None:
        writer.add_tallies(replicate, tallies)
        self.progress((replicate + 1) / self.scenario.replicates)
        if replicate + 1 < self.scenario.replicates:
            save_place(writer, replicate + 1, dict)


def _whole_replicate(scenario: ScenarioSource, replicate: int) -> tuple[Tallies, Spool]:
    spool = Spool()
    return simulate_replicate(load(scenario), replicate, record=spool.add, progress=stop_if_abandoned), spool

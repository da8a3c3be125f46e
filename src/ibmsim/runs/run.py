"""A finished run: its summary, its tallies, its fish and their lives."""

import shutil
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from ibmsim.errors import InputError
from ibmsim.files import PathLike, expanded, replacing
from ibmsim.results import Result
from ibmsim.runs.readable import readable
from ibmsim.scenario.loading import load
from ibmsim.scenario.model import Scenario
from ibmsim.store import datasets
from ibmsim.store.container import reading
from ibmsim.store.naming import check_stored_output
from ibmsim.store.results import read_result
from ibmsim.store.run_reader import StoredRun
from ibmsim.tallies import FishRows, Tallies

_REPLAYED_AT_ONCE = 4096


class Run:
    """Get one from `simulate` or `open_run`. Its fish stay on disk until they are asked for."""

    def __init__(self, stored: StoredRun, result: Result) -> None:
        self.stored, self._result = stored, result

    @property
    def scenario(self) -> Scenario:
        """As it was simulated. `simulate(run.scenario)` repeats the run."""
        return self.stored.scenario

    @property
    def path(self) -> Path | None:
        """None for a run that was given no output."""
        return self.stored.source if isinstance(self.stored.source, Path) else None

    def summary(self, *, target_r0: float | None = None) -> Result:
        """The metrics and tables. `target_r0` is the R0 that the replacement larval survival is to give."""
        if target_r0 is None:
            return self._result
        from ibmsim.metrics.summary import summarise

        scenario = load(self.scenario, overrides={"target_r0": target_r0})
        result = summarise(scenario, self.stored, fish=self.stored.fish)
        return replace(result, provenance={**self._result.provenance, "scenario": scenario.document})

    def tallies(self, replicate: int = 0) -> Tallies:
        """One replicate's counts by day, as NumPy arrays."""
        tallies: Tallies = self.stored[self.stored.checked_replicate(replicate)]
        return tallies

    def fish(
        self, columns: str | Iterable[str] | None = None, *, replicate: int | None = None
    ) -> pd.DataFrame:
        """A row for each settled fish, of one replicate or of all."""
        names = None if columns is None else [columns] if isinstance(columns, str) else list(columns)
        read = names and ([*names, "matured"] if "matured_day" in names else names)
        chunks = self.stored.fish(
            read, None if replicate is None else self.stored.checked_replicate(replicate)
        )
        frame = readable(_joined(chunks), self.scenario)
        return frame if names is None else frame[names]

    def history(self, ids: int | Iterable[int], *, replicate: int = 0) -> pd.DataFrame:
        """A row for each day that these fish began alive: its age, stage, length at dawn, and eggs."""
        from ibmsim.engine.history import replay

        rows = self._rows_of(
            list(ids) if isinstance(ids, Iterable) else [ids], self.stored.checked_replicate(replicate)
        )
        lives = (
            replay(
                self.scenario, replicate, {k: v[start : start + _REPLAYED_AT_ONCE] for k, v in rows.items()}
            )
            for start in range(0, len(rows["id"]), _REPLAYED_AT_ONCE)
        )
        return readable(_joined(lives), self.scenario)

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Copy the run to a file."""
        check_stored_output(path, force=force)
        source = self.stored.source
        with self.stored.opened(), replacing(path, force=force) as draft:
            if isinstance(source, Path):
                shutil.copyfile(source, draft)
            else:
                source.seek(0)
                with draft.open("wb") as target:
                    shutil.copyfileobj(source, target)

    def __repr__(self) -> str:
        return repr(self._result)

    def _repr_html_(self) -> str:
        return self._result._repr_html_()

    def _rows_of(self, ids: list[int], replicate: int) -> FishRows:
        """In the order of `ids`."""
        if self.scenario.track == "counts":
            raise InputError('fish: this run carried its fish as counts. Run it again with track = "auto".')
        if not ids or not all(isinstance(number, Integral) for number in ids):
            raise InputError("fish: give one or more ids, as whole numbers. The column `id` has them.")
        wanted, count, found = list(dict.fromkeys(map(int, ids))), 0, []
        for chunk in self.stored.fish(None, replicate):
            count, chosen = count + len(chunk["id"]), np.isin(chunk["id"], wanted)
            found.append({name: column[chosen] for name, column in chunk.items()})
        rows = _joined(found)
        places = {number: place for place, number in enumerate(rows["id"].tolist())}
        if absent := [number for number in wanted if number not in places]:
            choice = f"Choose from 0 to {count - 1}" if count else "No fish settled, so simulate more"
            raise InputError(*(f"fish: replicate {replicate} has no fish {n}. {choice}." for n in absent))
        order = [places[number] for number in wanted]
        return {name: column[order] for name, column in rows.items()}


def open_run(path: PathLike) -> Run:
    """A run that `simulate` or `ibmsim run` stored."""
    opened = open_stored(path)
    if isinstance(opened, Result):
        raise InputError(
            f"{path}: holds the result of `{opened.kind}`, not a run. Name a file from `run -o`."
        )
    return opened


def open_stored(path: PathLike, *, verify: bool = False) -> Run | Result:
    """Whichever the file holds. `verify` tests all its checksums now, and not only as parts are read."""
    with reading(path) as file:
        result, is_run = read_result(file), "tallies" in file
        if verify:
            datasets.verify(file)
    if not is_run:
        return result
    return Run(StoredRun(expanded(path).absolute(), load(result.provenance["scenario"])), result)


def summary(source: PathLike | Run | Result, *, target_r0: float | None = None) -> Result:
    """The result in any stored file, after testing the whole file for damage. A run can take another R0."""
    opened = source if isinstance(source, Run | Result) else open_stored(source, verify=True)
    if isinstance(opened, Run):
        return opened.summary(target_r0=target_r0)
    if target_r0 is not None:
        raise InputError(
            f"target_r0: applies to a run, and this is the result of `{opened.kind}`. Leave it out."
        )
    return opened


def _joined(chunks: Iterable[FishRows]) -> FishRows:
    pieces = list(chunks)
    return {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in list(pieces[0])}

"""Simulate a scenario into a file."""

import tempfile
import weakref
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ibmsim.errors import InputError
from ibmsim.executors import executor
from ibmsim.files import PathLike, replacing
from ibmsim.metrics.summary import summarise
from ibmsim.results import Progress, Result
from ibmsim.runs.checkpoints import checkpoints_beside
from ibmsim.runs.replicates import Replicates, SavePlace
from ibmsim.runs.room import check_room, needs_of
from ibmsim.runs.run import Run
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.portable import portable
from ibmsim.store.checkpoint import Stand
from ibmsim.store.container import Source, writing
from ibmsim.store.naming import check_stored_output
from ibmsim.store.results import write_result
from ibmsim.store.run_reader import StoredRun
from ibmsim.store.run_writer import RunWriter


def simulate(
    scenario: ScenarioSource,
    *,
    output: PathLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    command: str | None = None,
) -> Run:
    """Simulate a scenario, store it in `output`, and summarise it.

    Without `output` the run lives in a temporary file, which goes when the Run does. `scheduler` is the
    address of a Dask scheduler, which then gets the replicates. `resume` goes on from the checkpoint that
    an interrupted run left beside `output`. `command` is recorded in the file as the way to repeat the run.
    """
    if resume and output is None:
        raise InputError("resume: the checkpoint is kept beside the output. Name it with -o FILE.h5.")
    target = None if output is None else check_stored_output(output, force=force).absolute()
    # What is simulated is just what is stored, so that the file replays exactly.
    scenario = portable(load(scenario, overrides=overrides, seed=seed))
    needs, on_cluster = needs_of(scenario), scheduler is not None
    folder = target.parent if target else Path(tempfile.gettempdir())
    check_room(scenario, needs, folder, on_cluster=on_cluster)
    with executor(threads=threads, scheduler=scheduler) as pool:
        replicates = Replicates(scenario, needs, pool, on_cluster, progress or (lambda _: None))
        if target is None:
            return _temporary_run(replicates, folder, command)
        with (
            checkpoints_beside(target, scenario, resume=resume, force=force) as checkpoints,
            replacing(target, force=force) as draft,
        ):
            stand = checkpoints.start(draft, resume=resume)
            result = _store(replicates, draft, command, stand, partial(checkpoints.offer, draft))
    return Run(StoredRun(target, scenario), result)


def _temporary_run(replicates: Replicates, folder: Path, command: str | None) -> Run:
    """Its file has no name, so that not even a kill leaves it behind."""
    try:
        file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        stored = StoredRun(file, replicates.scenario)
        weakref.finalize(stored, file.raw.close)
        return Run(stored, _store(replicates, file, command, None, lambda *_: None))
    except OSError as error:
        raise InputError(
            f"{folder}: the run's temporary file could not be written ({error.strerror or error}). "
            "Free some space, or name an output elsewhere with -o FILE.h5."
        ) from error


def _store(
    replicates: Replicates, target: Source, command: str | None, stand: Stand | None, save_place: SavePlace
) -> Result:
    scenario = replicates.scenario
    with writing(target, continued=stand is not None) as file:
        replicates.write(RunWriter(file, scenario), stand, save_place)
    stored = StoredRun(target, scenario)
    result = summarise(scenario, stored, fish=stored.fish)
    provenance = {**result.provenance, "scenario": {**scenario.document, "seed": scenario.seed}}
    result = replace(result, provenance=provenance | ({"command": command} if command else {}))
    with writing(target, continued=True) as file:
        write_result(file, result)
    return result

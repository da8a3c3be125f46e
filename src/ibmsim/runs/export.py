"""Any stored result as CSV files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ibmsim.errors import InputError, suggest
from ibmsim.files import PathLike
from ibmsim.results import Progress, Result
from ibmsim.runs.readable import readable
from ibmsim.runs.run import Run, open_stored
from ibmsim.store import layout
from ibmsim.tables.writer import ROWS_PER_CHUNK, write_folder

Pieces = Iterable[pd.DataFrame]


def export(
    source: PathLike | Run | Result,
    *,
    output: PathLike,
    tables: str | Sequence[str] = (),
    fish: int | Sequence[int] = (),
    replicate: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Write a result's tables into the folder `output`: all of them, or those in `tables`.

    A run also has its tallies and its fish, of one `replicate` or of all. With the ids of `fish`, their daily
    histories are written, and only such other tables as are named.
    """
    opened = source if isinstance(source, Run | Result) else open_stored(source, verify=True)
    ids, names = np.atleast_1d(fish).tolist(), [tables] if isinstance(tables, str) else list(tables)
    offered = _result_tables(opened.summary() if isinstance(opened, Run) else opened)
    if isinstance(opened, Run):
        for name, pieces in _run_tables(opened, replicate, progress).items():
            offered[f"run_{name}" if name in offered else name] = pieces
        if ids:
            offered["history"] = [opened.history(ids, replicate=replicate or 0)]
            names.append("history")
    elif ids or replicate is not None:
        raise InputError(f"fish, replicate: this result of `{opened.kind}` has neither. Leave them out.")
    if unknown := [name for name in names if name not in offered]:
        raise InputError(*(f"table: there is no '{name}'. {suggest(name, offered)}" for name in unknown))
    rows = dict.fromkeys(names or offered, 0)

    def counted(name: str) -> Iterator[pd.DataFrame]:
        for piece in offered[name]:
            rows[name] += len(piece)
            yield piece

    paths = write_folder({name: counted(name) for name in rows}, output, force=force)
    files = pd.DataFrame({"file": [path.name for path in paths], "rows": list(rows.values())})
    return Result("export", f"Written to {Path(output)}", tables={"files": files}, shown=("files",))


def _result_tables(result: Result) -> dict[str, Pieces]:
    notes = [("finding", text) for text in result.findings] + [("warning", text) for text in result.warnings]
    common = {"metrics": result.metrics_table(), "notes": pd.DataFrame(notes, columns=["kind", "text"])}
    tables: dict[str, Pieces] = {name: [table] for name, table in common.items() if len(table)}
    return tables | {f"table_{n}" if n in common else n: [table] for n, table in result.tables.items()}


def _run_tables(run: Run, replicate: int | None, progress: Progress | None) -> dict[str, Pieces]:
    """Tallies with the same axes share a table."""
    replicates = range(len(run.stored)) if replicate is None else [run.stored.checked_replicate(replicate)]
    sharing = defaultdict(list)
    for name, tally in layout.stored_tallies(run.scenario).items():
        if "batch" not in tally.axes:  # Batches serve only to estimate errors.
            sharing[tally.axes].append(name)
    tables: dict[str, Pieces] = {
        f"tallies_by_{'_'.join(axes) or 'replicate'}": _tallies(run, replicates, axes, names)
        for axes, names in sharing.items()
    }
    if run.scenario.track != "counts":
        tables["fish"] = _fish(run, replicate, progress)
    return tables


def _tallies(run: Run, replicates: Iterable[int], axes: tuple[str, ...], names: list[str]) -> Pieces:
    labels = layout.axes(run.scenario)
    for replicate, tallies in zip(replicates, run.stored.arrays(names, replicates), strict=True):
        shape = np.shape(tallies[names[0]])
        cells = (
            np.flatnonzero(tallies[names[0]]) if "cohort" in axes else np.arange(np.prod(shape, dtype=int))
        )
        for some in np.array_split(cells, 1 + len(cells) // ROWS_PER_CHUNK):
            places = zip(axes, np.unravel_index(some, shape) if axes else (), strict=True)
            keys = {"replicate": replicate} | {axis: labels[axis].labels[place] for axis, place in places}
            piece = pd.DataFrame(keys | {name: np.ravel(tallies[name])[some] for name in names})
            if "abundance" in piece:
                alive = piece["abundance"].astype("Int64")
                piece["abundance"] = alive.mask(alive == layout.NOT_SIMULATED)
            yield piece


def _fish(run: Run, replicate: int | None, progress: Progress | None) -> Pieces:
    total, done = sum(len(rows["fate"]) for rows in run.stored.fish(["fate"], replicate)), 0
    for rows in run.stored.fish(None, replicate):
        # By way of text, so that single precision does not grow digits that mean nothing.
        rows |= {name: cells.astype(str).astype(float) for name, cells in rows.items() if cells.dtype == "f4"}
        yield readable(rows, run.scenario)
        done += len(rows["id"])
        if progress and total:
            progress(done / total)

"""Any Result, stored and read back."""

import json

import h5py
import numpy as np

from ibmsim.errors import InputError
from ibmsim.files import PathLike, replacing
from ibmsim.results import Metric, Result
from ibmsim.store import datasets
from ibmsim.store.container import label, label_of, reading, writing
from ibmsim.store.frames import as_json, read_frame, read_frames, write_frame, write_frames
from ibmsim.store.naming import check_stored_output


def save(result: Result, path: PathLike, *, force: bool = False) -> None:
    """Store a result as HDF5, for `summary`, `export` and `report`."""
    if not isinstance(result, Result):
        raise InputError(
            f"save: takes a Result, not a {type(result).__name__}. A run has its own method `save`."
        )
    check_stored_output(path, force=force)
    with replacing(path, force=force) as draft, writing(draft) as file:
        write_result(file, result)


def load_result(path: PathLike) -> Result:
    """The result in any stored file; of a run, its summary."""
    with reading(path) as file:
        return read_result(file)


def write_result(file: h5py.File, result: Result) -> None:
    label(file, kind=result.kind, title=result.title, command=str(result.provenance.get("command", "")))
    file.attrs["failed"] = np.int32(result.failed)
    texts = {
        "provenance": [as_json(result.provenance)],
        "findings": result.findings,
        "warnings": result.warnings,
    }
    notes = file.create_group("notes", track_order=True)
    for name, lines in texts.items():
        lines_scale = datasets.bare_scale(notes, f"{name}_line", len(lines))
        datasets.attach(datasets.write(notes, name, datasets.encoded(lines)), [lines_scale])
    numbers = dict.fromkeys(("value", "se", "low", "high", "analytic"), float)
    metrics = result.metrics_table().astype(numbers)
    metrics["whole"] = np.array([isinstance(metric.value, int) for metric in result.metrics.values()], bool)
    write_frame(file, "metrics", metrics)
    tables = file.create_group("tables", track_order=True)
    label(tables, shown=as_json(result.shown))
    write_frames(tables, result.tables)


def read_result(file: h5py.File) -> Result:
    provenance, findings, warnings = (
        datasets.decoded(datasets.read(file["notes"][name]))
        for name in ("provenance", "findings", "warnings")
    )
    metrics = {
        row.metric: Metric(
            int(row.value) if row.whole else row.value, row.se, row.low, row.high, row.analytic, row.meaning
        )
        for row in read_frame(file["metrics"]).itertuples()
    }
    return Result(
        kind=label_of(file, "kind"),
        title=label_of(file, "title"),
        metrics=metrics,
        tables=read_frames(file["tables"]),
        warnings=warnings,
        findings=findings,
        shown=tuple(json.loads(label_of(file["tables"], "shown"))),
        provenance=json.loads(provenance[0]),
        failed=int(file.attrs["failed"]),
    )

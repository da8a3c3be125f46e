"""A file, a bundled name or a dict becomes a Scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.scenario.building import build
from ibmsim.scenario.checks.review import review
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.fields import Context
from ibmsim.scenario.finding import find
from ibmsim.scenario.linked import read_tables
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.overrides import apply_overrides, parameter_of, reaches_into_table
from ibmsim.scenario.parameters import with_origins
from ibmsim.scenario.reading import FORMAT, Document, plain, read_document
from ibmsim.version import __version__

ScenarioSource = Scenario | Mapping[str, Any] | PathLike


def load(
    scenario: ScenarioSource, *, overrides: Mapping[str, Any] | None = None, seed: int | None = None
) -> Scenario:
    """Read and validate a scenario: a file, a bundled name, or a dict with a file's keys.

    `overrides` changes parameters or dotted keys, as `--set` does. Bad input raises one InputError.
    """
    if not isinstance(overrides, Mapping | None):
        raise InputError('overrides: is not a dict. Give one, as in overrides={"start.count": 1e6}.')
    if isinstance(scenario, Scenario) and not overrides and seed is None:
        return scenario
    document, folder, notes = _open(scenario)
    _check_format(document)
    changes = {str(key).strip(): value for key, value in (overrides or {}).items()}
    late = {key: value for key, value in changes.items() if reaches_into_table(key)}

    faults = Faults(apply_overrides(document, {k: v for k, v in changes.items() if k not in late}))
    linking = read_tables(document, folder)
    faults.problems += linking.problems or apply_overrides(document, late)
    if seed is not None:
        document["seed"] = plain(seed)
    if isinstance(document.get("sources"), dict):
        document["sources"] = _flat(document["sources"])

    loaded, context = build(document, linking.unread, faults)
    if loaded:
        review(loaded, context, {name for key in changes if (name := parameter_of(key, document))}, faults)
    loaded = _completed(loaded, document, context, faults)
    loaded._notes, loaded._warnings = (*notes, *linking.warnings), tuple(faults.warnings)
    return loaded


def reload(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> Scenario:
    """For a `Scenario.document` and numbers that `load` has already accepted together.

    Leaving out the review saves two thirds of the time. The scenario has no warnings.
    """
    changed = plain(document)
    faults = Faults(apply_overrides(changed, overrides))
    loaded, context = build(changed, [], faults)
    return _completed(loaded, changed, context, faults)


def _completed(loaded: Scenario | None, document: Document, context: Context, faults: Faults) -> Scenario:
    if faults.problems or not loaded:
        faults.stop()
    loaded._document, loaded._fixed_names = document, with_origins(loaded.parameters, context.fixed_names)
    return loaded


def _open(source: ScenarioSource) -> tuple[Document, Path, tuple[str, ...]]:
    """A document of our own, the folder of its tables, and the warnings that it comes with."""
    if isinstance(source, Scenario):
        return plain(source.document), Path(), source._notes
    if isinstance(source, Mapping):
        return plain(source), Path(), ()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"scenario: is a {type(source).__name__}. Give a file, a bundled name or a dict.")
    path, notes = find(source)
    return read_document(path), path.parent, notes


def _check_format(document: Document) -> None:
    version = document.get("format")
    if isinstance(version, str) and version.isdecimal() and len(version) < 9:
        version = document["format"] = int(version)
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f"format: is {version}, and ibmsim {__version__} reads format {FORMAT}. Install a newer ibmsim."
        )


def _flat(sources: Document, prefix: str = "") -> Document:
    """TOML nests a dotted key that is not in quotes."""
    flat: Document = {}
    for key, source in sources.items():
        flat |= _flat(source, f"{prefix}{key}.") if isinstance(source, dict) else {prefix + key: source}
    return flat

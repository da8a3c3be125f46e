"""Which file a path or a bundled name stands for."""

import os
from pathlib import Path
from typing import TypeVar

from ibmsim.errors import InputError, suggest
from ibmsim.files import PathLike, expanded

Source = TypeVar("Source")


def bundled_folder() -> Path:
    """Inside the package once it is installed, and beside `src` in a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parents[1] / "scenarios"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder().glob("*.toml"), key=lambda path: path.stem)}


def find_table(source: Source) -> Source | Path:
    """The bundled table of this name, unless there is such a file here. Any other source is itself."""
    if isinstance(source, str | Path) and not os.path.exists(source):  # noqa: PTH110 - Never raises.
        return {path.name: path for path in bundled_folder().glob("*.csv")}.get(str(source), source)
    return source


def from_home(name: str) -> Path:
    """With `~` spelt out. A name such as `~draft.csv` is no user's home, and stays."""
    return expanded(name).absolute() if name.startswith("~") else Path(name)


def find(source: PathLike) -> tuple[Path, tuple[str, ...]]:
    """The file, and a warning if another could be meant. A bundled name means the same in every folder."""
    name, catalogue = os.fspath(source), bundled()
    if not name.strip() or "\0" in name or len(name) > 4000 or "\n" in name:
        raise InputError("scenario: is not the name of a file or a bundled scenario. See: ibmsim list.")
    path = from_home(name)
    nearby = [near for near in (name, f"{name}.toml") if os.path.isfile(near)]  # noqa: PTH113 - Never raises.
    if name in catalogue:
        doubt = "{}: this is the bundled scenario. To use the file in this folder, write ./{}."
        return catalogue[name], tuple(doubt.format(name, near) for near in nearby)
    if os.path.exists(path):  # noqa: PTH110
        return path, ()
    if nearby:
        return Path(nearby[0]), ()
    if path.name != name:
        raise InputError(f"{name}: there is no such file. Check the name and the folder.")
    known = [*catalogue, *(local.name for local in Path().glob("*.toml"))]
    raise InputError(f"{name}: there is no such file or bundled scenario. {suggest(name, known)}")

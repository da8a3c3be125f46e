"""The bundled scenarios: see them, and copy one to edit."""

import re
from pathlib import Path

from ibmsim.errors import InputError
from ibmsim.files import PathLike, check_output, read_bytes, replacing
from ibmsim.results import Result
from ibmsim.scenario.finding import bundled, find, from_home
from ibmsim.scenario.linked import links_in
from ibmsim.scenario.reading import read_document, read_text


def list_scenarios() -> Result:
    """The bundled scenarios, in the table `scenarios`."""
    import pandas as pd

    documents = {name: read_document(path) for name, path in bundled().items()}
    rows = [(name, each.get("name", ""), each.get("source", "")) for name, each in documents.items()]
    return Result(
        "list",
        "Bundled scenarios",
        tables={"scenarios": pd.DataFrame(rows, columns=["name", "title", "source"])},
        findings=[
            "Run one with 'ibmsim run NAME', or copy it to edit with 'ibmsim new FILE.toml --from NAME'."
        ],
        shown=("scenarios",),
    )


def new(file: PathLike, *, source: PathLike, force: bool = False) -> Result:
    """Copy a scenario, with its comments and the tables that lie beside it, to a file of your own."""
    import pandas as pd

    original, warnings = find(source)
    target = check_output(file, force=force)
    if target.exists() and target.samefile(original):
        raise InputError(f"{file}: is the scenario that is to be copied. Choose another name.")
    copies = {target: read_text(original).encode()}
    for table in _tables_beside(original):
        content, copy = read_bytes(original.parent / table, limit_mb=100), target.parent / table
        if not (copy.is_file() and copy.read_bytes() == content):
            copies[check_output(copy, force=force) if copy.parent.is_dir() else copy] = content
    for path, content in reversed(copies.items()):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, force=force) as draft:
            draft.write_bytes(content)
    written = [str(path) for path in copies]
    typed = f'"{file}"' if re.search(r"[ '()&;#]", str(file)) else file  # Every shell takes these quotes.
    return Result(
        "new",
        f"A copy of {source}",
        tables={"files": pd.DataFrame({"file": written})},
        findings=[f"Wrote {', '.join(written)}.", f"Edit it, and then try: ibmsim check {typed}"],
        warnings=list(warnings),
    )


def _tables_beside(scenario: Path) -> list[Path]:
    """Those that it links by a relative path, and those that are named after it, such as its cases."""
    links = [holder[trail[-1]] for trail, holder, _ in links_in(read_document(scenario))]
    names = [link.get("table") if isinstance(link, dict) else link for link in links]
    linked = [Path(name.partition("#")[0]) for name in names if isinstance(name, str)]
    if outside := [path for path in linked if ".." in path.parts]:
        raise InputError(f"{scenario}: links {outside[0]}, outside its folder. Copy the files yourself.")
    stems = sorted((other.stem for other in scenario.parent.glob("*.toml")), key=len, reverse=True)
    named = [
        Path(table.name)
        for table in sorted(scenario.parent.glob("*.csv"))
        if next((s for s in stems if f"{table.stem}-".replace("_", "-").startswith(f"{s}-")), None)
        == scenario.stem
    ]
    return list(dict.fromkeys([path for path in linked if not from_home(str(path)).is_absolute()] + named))

"""`ibmsim.report`: a result as one page that needs no network and no scripts."""

import base64
import json
import shlex
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from ibmsim.errors import InputError
from ibmsim.files import PathLike, check_output, replacing
from ibmsim.reporting.catalogue import figures_of
from ibmsim.reporting.images import render
from ibmsim.reporting.page_tables import PageTable, metrics_table, page_table
from ibmsim.reporting.plot import on_sheet
from ibmsim.reporting.subject import Source, Subject
from ibmsim.results import Result
from ibmsim.scenario.describe import check, in_words
from ibmsim.scenario.writing import as_toml
from ibmsim.version import __version__

_MOST_FIGURES = 16
_LONGEST_LISTING = 20_000
_LONGEST_OPTION = 400


def report(source: Source, *, output: PathLike, force: bool = False) -> Result:
    """Write a Result, a Run or a stored file as one HTML page, with its figures inside it."""
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: is not an .html file. Name one, such as report.html.")
    check_output(output, force=force)
    subject = Subject(source)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8"))
    page = template.render(_contents(subject))
    with replacing(output, force=force) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return Result("report", subject.result.title, findings=[f"Wrote {output}."])


def _contents(subject: Subject) -> dict[str, Any]:
    result, offered = subject.result, figures_of(subject)
    figures = []
    for name in list(offered)[:_MOST_FIGURES]:
        sheet, caption = on_sheet(subject, offered[name])
        image = base64.b64encode(render(sheet, "svg")[0]).decode()
        figures.append({"name": name, "caption": caption, "image": image})
    described = subject.kind == "check"  # Its findings and tables are the later sections.
    tables = {} if described else subject.tables
    return {
        "result": result,
        "version": __version__,
        "findings": result.findings[:1] if described else result.findings,
        "metrics": metrics_table(result) if result.metrics else None,
        "figures": figures,
        "more_figures": list(offered)[_MOST_FIGURES:],
        "tables": [
            page_table(name, tables[name], central=name in result.shown)
            for name in sorted(tables, key=lambda name: name not in result.shown)
        ],
        "source": subject.scenario.source if subject.has_scenario else "",
        "parameters": _parameters(subject) if subject.has_scenario else [],
        "words": in_words(subject.scenario) if subject.has_scenario else [],
        **_reproduction(subject),
    }


def _parameters(subject: Subject) -> list[PageTable]:
    tables = check(subject.scenario).tables
    return [page_table("", table, central=True) for table in tables.values() if len(table)]


def _reproduction(subject: Subject) -> dict[str, Any]:
    """The command as it was typed. For a result from Python, one that takes the listed scenario."""
    provenance, options = subject.result.provenance, subject.options
    listing = as_toml(provenance["scenario"], {}) if subject.has_scenario else ""
    fits = len(listing) <= _LONGEST_LISTING
    command = provenance.get("command", "")
    if not command and listing and fits and subject.kind in ("run", "analytic", "validate", "check"):
        flags = [word for name, value in options.items() for word in (f"--{name}", str(value))]
        command = shlex.join(["ibmsim", subject.kind, "scenario.toml", *flags])
    settings = {
        name: json.dumps(value, ensure_ascii=False, default=str)
        for name, value in options.items()
        if value not in (None, {}, [])
    }
    return {
        "command": command,
        "made_with": ", ".join(f"{name} {version}" for name, version in subject.versions.items()),
        "typed": "command" in provenance,
        "options": {n: t[:_LONGEST_OPTION] + " …" * (len(t) > _LONGEST_OPTION) for n, t in settings.items()},
        "listing": listing * fits,
        "listing_too_long": not fits,
    }

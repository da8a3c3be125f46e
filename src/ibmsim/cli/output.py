"""Results go to standard output; progress and messages go to standard error."""

from __future__ import annotations

import json
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ibmsim.results import Progress, Result, format_column, metric_rows

if TYPE_CHECKING:
    from rich.console import Console

MOST_ROWS_SHOWN = 60


def command_line() -> str:
    """The command as it was typed, for provenance."""
    return shlex.join(["ibmsim", *sys.argv[1:]])


def finish(result: Result, *, as_json: bool, output: Path | None = None, force: bool = False) -> None:
    """Store the result if asked, and print it."""
    if output:
        from ibmsim.store.results import save

        save(
            replace(result, provenance={**result.provenance, "command": command_line()}), output, force=force
        )
        click.echo(f"Stored in {output}", err=True)
    if as_json:
        click.echo(json.dumps(result.to_dict(), allow_nan=False))
    else:
        _print_result(result)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A bar that shows only in a terminal, and goes when the work is done."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=1)
        yield lambda done: bar.update(task, completed=done)


def _print_result(result: Result) -> None:
    from rich.console import Console

    # Without markup, a user's "[bold]" or ":fish:" stays text.
    console = Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 120)
    console.print(result.title, style="bold")
    for finding in result.findings:
        console.print(finding)
    _print_rows(console, metric_rows(result), left={"metric", "meaning"})
    for name in result.shown:
        table = result.tables[name]
        columns = {str(key): format_column(cells) for key, cells in table.head(MOST_ROWS_SHOWN).items()}
        console.print(f"\n{name}", style="bold", end="")
        text_columns = {str(column) for column in table if table[column].dtype.kind not in "iuf"}
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        _print_rows(console, rows, text_columns)
        if len(table) > MOST_ROWS_SHOWN:
            console.print(f"… and {len(table) - MOST_ROWS_SHOWN:,} more rows: use --json, or export.")
    for warning in result.warnings:
        console.print(f"\nWarning: {warning}", style="yellow")


def _print_rows(console: Console, rows: list[dict[str, str]], left: set[str]) -> None:
    from rich import box
    from rich.table import Table

    if not rows:
        return
    widths = {
        key: max(len(key), *(len(row[key]) for row in rows)) for key in rows[0] if any(r[key] for r in rows)
    }
    prose = {
        key for key in widths if key in left and widths[key] > 24 and any(" " in row[key] for row in rows)
    }
    # Prose wraps, but a number is never cut or folded: a table that cannot fit runs past the edge.
    rigid = sum(width + 2 for key, width in widths.items() if key not in prose)
    if "meaning" in prose and rigid + 22 > console.width:
        prose.remove("meaning")
        del widths["meaning"]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for key in widths:
        table.add_column(
            key, justify="left" if key in left else "right", no_wrap=key not in prose, overflow="fold"
        )
    for row in rows:
        table.add_row(*(row[key] for key in widths))
    if (needed := rigid + 22 * len(prose)) > console.width:
        table.width = needed
    console.print()
    console.print(table, crop=False)

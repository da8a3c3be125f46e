"""The flags that commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from ibmsim.store.naming import check_stored_output

Command = TypeVar("Command", bound=Callable[..., Any])


def pairs(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """Repeated NAME=VALUE flags as a dict."""
    found: dict[str, str] = {}
    for pair in given:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals and value):
            raise click.BadParameter(f"'{pair}' should have the form {option.metavar}.")
        if found.setdefault(name, value) != value:
            raise click.BadParameter(f"'{name}' is given twice, with different values. Keep one.")
    return found


def _free_output(ctx: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    return path and check_stored_output(path, force=ctx.params["force"])


scenario_argument = click.argument("scenario")
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="NAME=VALUE",
    callback=pairs,
    help="Change a parameter or a dotted key. Repeatable.",
)
seed_option = click.option("--seed", type=click.IntRange(0, 2**63 - 1), metavar="N", help="The random seed.")
threads_option = click.option(
    "--threads", type=click.IntRange(1, 1024), metavar="N", help="Threads to use. [default: every core]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
force_option = click.option("--force", is_flag=True, is_eager=True, help="Overwrite an existing output.")
column_option = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="ROLE=HEADER",
    callback=pairs,
    help="Name the column of your table that plays a role. Repeatable.",
)


def result_options(command: Command) -> Command:
    """`-o`, `--force` and `--json`, which `output.finish` takes. A taken name is refused before any work."""
    output_option = click.option(
        "-o",
        "--output",
        type=click.Path(path_type=Path),
        metavar="FILE.h5",
        callback=_free_output,
        help="Store the result, for summary, export, plot and report.",
    )
    return output_option(force_option(json_option(command)))

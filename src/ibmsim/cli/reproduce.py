"""`reproduce`."""

from pathlib import Path
from typing import Any

import click

from ibmsim.cli import options
from ibmsim.cli.output import finish, progress_bar
from ibmsim.cli.validate import DISAGREED


@click.command("reproduce")
@click.argument("study", required=False)
@options.seed_option
@options.threads_option
@options.result_options
def reproduce_command(
    study: str | None, output: Path | None, force: bool, as_json: bool, **settings: Any
) -> None:
    """Set published values beside analytic and simulated ones.

    STUDY is the name of a study's main scenario in `ibmsim list`. Without it, all are worked out. With
    --json, the table `figures` also has the command that gives each value. The exit status is 1 if a
    simulated value is more than 4 standard errors off its analytic one.
    """
    from ibmsim.experiments.reproduce import reproduce

    with progress_bar("Reproducing") as progress:
        result = reproduce(study, progress=progress, **settings)
    finish(result, as_json=as_json, output=output, force=force)
    if result.failed:
        click.get_current_context().exit(DISAGREED)

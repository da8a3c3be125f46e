"""`validate`."""

from pathlib import Path
from typing import Any

import click

from ibmsim.cli import options
from ibmsim.cli.output import finish, progress_bar

DISAGREED = 1


@click.command("validate")
@options.scenario_argument
@options.set_option
@options.seed_option
@options.threads_option
@options.result_options
def validate_command(scenario: str, output: Path | None, force: bool, as_json: bool, **settings: Any) -> None:
    """Hold a simulation against the analytic values.

    SCENARIO is a file, a name from `ibmsim list`, or a stored run (FILE.h5). The exit status is 1 if the
    simulation is more than 4 standard errors off an exact expectation.
    """
    from ibmsim.experiments.validate import validate

    with progress_bar("Simulating") as progress:
        result = validate(scenario, progress=progress, **settings)
    finish(result, as_json=as_json, output=output, force=force)
    if result.failed:
        click.get_current_context().exit(DISAGREED)

"""`ibmsim study`."""

from pathlib import Path
from typing import Any

import click

from ibmsim.cli import options
from ibmsim.cli.observe import SETTINGS, survey_option
from ibmsim.cli.output import finish, progress_bar

SOME_FAILED = 3
METHODS = """\b
The methods, with the default first:
  lagoon     likelihood, least-squares
  parentage  scaled-matches
  tagging    full, base-errors, fixed-effects, start-length,
             immature-included"""


@click.command("study", epilog=f"{METHODS}\n\n{SETTINGS}")
@options.scenario_argument
@survey_option
@click.option(
    "--effort",
    multiple=True,
    metavar="NAME=A,B,…",
    callback=options.pairs,
    help="A setting, or its levels. Repeatable: every combination is tried.",
)
@click.option("--method", metavar="A,B,…", help="The ways to fit each survey.")
@click.option("--repeats", type=int, default=200, show_default=True, metavar="N", help="Runs to survey.")
@click.option(
    "--draws",
    type=int,
    default=250,
    show_default=True,
    metavar="N",
    help="For a tagging fit's interval, or 0.",
)
@options.set_option
@options.seed_option
@options.threads_option
@click.option("--scheduler", metavar="ADDRESS", help="Send the repeats to this Dask scheduler.")
@click.option("--resume", is_flag=True, help="Keep the repeats that an interrupted study finished.")
@options.result_options
def study_command(scenario: str, as_json: bool, output: Path | None, **settings: Any) -> None:
    """Simulate, observe and fit many times: bias, precision and coverage."""
    from ibmsim.experiments.study import study

    with progress_bar("Studying") as progress:
        result = study(scenario, output=output, progress=progress, **settings)
    if output:
        click.echo(f"Stored in {output}", err=True)
    finish(result, as_json=as_json)
    if result.failed:
        raise SystemExit(SOME_FAILED)

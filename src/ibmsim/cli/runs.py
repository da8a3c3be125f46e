"""`run`, `summary` and `export`."""

import gc
from pathlib import Path
from typing import Any

import click

from ibmsim.cli import options
from ibmsim.cli.output import command_line, finish, progress_bar

file_argument = click.argument("file", metavar="FILE.h5")


@click.command("run")
@options.scenario_argument
@options.set_option
@options.seed_option
@options.threads_option
@click.option("--scheduler", metavar="ADDRESS", help="Send the replicates to this Dask scheduler.")
@click.option("--resume", is_flag=True, help="Go on from the checkpoint that an interrupted run left.")
@options.result_options
def run_command(scenario: str, as_json: bool, **settings: Any) -> None:
    """Simulate a scenario, and print its summary.

    SCENARIO is a file, or a name from `ibmsim list`. Without -o nothing is kept.
    """
    # Searching the libraries' many objects for garbage, on import and at exit, is a third of a short run.
    gc.disable()
    from ibmsim.runs.simulate import simulate

    gc.freeze()
    gc.enable()
    with progress_bar("Simulating") as progress:
        run = simulate(scenario, progress=progress, command=command_line(), **settings)
    if settings["output"]:
        click.echo(f"Stored in {settings['output']}", err=True)
    finish(run.summary(), as_json=as_json)


@click.command("summary")
@file_argument
@click.option(
    "--target-r0", type=float, metavar="R0", help="Give the larval survival that a run needs for this R0."
)
@options.json_option
def summary_command(file: str, target_r0: float | None, as_json: bool) -> None:
    """Print a stored run, fit or experiment."""
    from ibmsim.runs.run import summary

    finish(summary(file, target_r0=target_r0), as_json=as_json)


@click.command("export")
@file_argument
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder to fill.",
)
@click.option("--table", "tables", multiple=True, metavar="NAME", help="Write only this table. Repeatable.")
@click.option(
    "--fish", multiple=True, type=int, metavar="ID", help="Write this fish's daily history. Repeatable."
)
@click.option("--replicate", type=int, metavar="N", help="Take one replicate, counting from 0.")
@options.force_option
@options.json_option
def export_command(file: str, as_json: bool, **settings: Any) -> None:
    """Write a stored result's tables as CSV.

    A run also gives its daily tallies, and a row for each settled fish.
    """
    from ibmsim.runs.export import export

    with progress_bar("Writing") as progress:
        written = export(file, progress=progress, **settings)
    finish(written, as_json=as_json)

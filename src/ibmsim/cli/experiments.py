"""`sweep`, `threshold` and `sensitivity`."""

from collections.abc import Callable
from typing import Any

import click

from ibmsim.cli import options
from ibmsim.cli.output import command_line, finish, progress_bar
from ibmsim.results import Result

POINTS_FAILED = 3


def experiment_options(command: options.Command) -> options.Command:
    shared = [
        options.scenario_argument,
        click.option("--analytic", is_flag=True, help="Use the analytic model, and simulate nothing."),
        click.option(
            "--replicates", type=int, metavar="N", help="Replicates at each point. [default: the scenario's]"
        ),
        options.set_option,
        options.seed_option,
        options.threads_option,
        click.option("--scheduler", metavar="ADDRESS", help="Send the points to this Dask scheduler."),
        click.option("--resume", is_flag=True, help="Complete an interrupted experiment. It needs -o."),
        options.result_options,
    ]
    for option in reversed(shared):
        command = option(command)
    return command


def _names_or_pairs(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    alone = {name.strip(): None for names in given if "=" not in names for name in names.split(",")}
    return alone | options.pairs(ctx, option, tuple(pair for pair in given if "=" in pair))


def _run(verb: Callable[..., Result], scenario: str, *, as_json: bool, **settings: Any) -> None:
    with progress_bar("Running the points") as progress:
        result = verb(scenario, progress=progress, command=command_line(), **settings)
    if settings["output"]:
        click.echo(f"Stored in {settings['output']}", err=True)
    finish(result, as_json=as_json)
    if result.failed:
        click.get_current_context().exit(POINTS_FAILED)


@click.command("sweep")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    callback=options.pairs,
    help="A parameter or dotted key, with a,b,c or LOW:HIGH:COUNT[:log]. Repeat it for a grid.",
)
@click.option("--cases", metavar="TABLE", help="A row for each point, and a column for each name or label.")
@click.option(
    "--label",
    "labels",
    multiple=True,
    metavar="COLUMN",
    help="This column of the cases is a label. Repeatable.",
)
@click.option(
    "--draws", type=int, metavar="N", help="Repeat each point over N draws of the uncertain parameters."
)
@click.option(
    "--metric", "metrics", multiple=True, metavar="NAME", help="Print this metric; all are kept. Repeatable."
)
@experiment_options
def sweep_command(scenario: str, **settings: Any) -> None:
    """Run a scenario over a list, a grid or a table of values.

    \b
    ibmsim sweep damselfish --vary season=0,0.5,1
    """
    from ibmsim.experiments.sweep import sweep

    _run(sweep, scenario, **settings)


@click.command("threshold")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=LOW:HIGH",
    callback=options.pairs,
    help="The parameter or dotted key, and the bounds of the search.",
)
@click.option("--metric", default="r0", show_default=True, metavar="NAME", help="The metric to follow.")
@click.option("--target", type=float, default=1, show_default=True, metavar="X", help="The value to reach.")
@experiment_options
def threshold_command(scenario: str, **settings: Any) -> None:
    """Find where a metric crosses a target.

    \b
    ibmsim threshold damselfish --vary S_L=5e-4:2e-3
    """
    from ibmsim.experiments.threshold import threshold

    _run(threshold, scenario, **settings)


@click.command("sensitivity")
@click.option(
    "--method",
    type=click.Choice(["elasticity", "morris", "sobol"]),
    default="elasticity",
    show_default=True,
    help="Local effects, a screening, or shares of variance.",
)
@click.option("--metric", default="r0", show_default=True, metavar="NAME", help="The metric to explain.")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME[=LOW:HIGH]",
    callback=_names_or_pairs,
    help="Vary only this parameter, perhaps over a range of its own. Repeatable.",
)
@click.option("--samples", type=int, metavar="N", help="Morris paths, or Sobol base points (a power of 2).")
@click.option(
    "--step", type=float, metavar="SHARE", help="An elasticity's step. [default: 0.01; analytic 0.001]"
)
@click.option("--log", is_flag=True, help="Give Morris or Sobol indices of the metric's logarithm.")
@experiment_options
def sensitivity_command(scenario: str, **settings: Any) -> None:
    """Find which parameters matter most.

    \b
    ibmsim sensitivity damselfish --analytic --method sobol
    """
    from ibmsim.experiments.sensitivity import sensitivity

    _run(sensitivity, scenario, **settings)

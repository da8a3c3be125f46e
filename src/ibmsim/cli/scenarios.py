"""`ibmsim list`, `new` and `check`."""

import click

from ibmsim.cli.options import force_option, json_option, scenario_argument, seed_option, set_option
from ibmsim.cli.output import finish


@click.command("list", short_help="See the bundled scenarios.")
@json_option
def list_command(as_json: bool) -> None:
    """See the bundled scenarios. Any command that takes a SCENARIO takes one of these names."""
    from ibmsim.scenario.catalogue import list_scenarios

    finish(list_scenarios(), as_json=as_json)


@click.command("new", short_help="Copy a scenario, to edit it.")
@click.argument("file")
@click.option("--from", "source", required=True, metavar="NAME", help="A name from `ibmsim list`, or a file.")
@force_option
@json_option
def new_command(file: str, source: str, force: bool, as_json: bool) -> None:
    """Copy a scenario to FILE, with its comments and its tables, to edit it."""
    from ibmsim.scenario.catalogue import new

    finish(new(file, source=source, force=force), as_json=as_json)


@click.command("check", short_help="Validate a scenario and describe it in words.")
@scenario_argument
@set_option
@seed_option
@json_option
def check_command(scenario: str, overrides: dict[str, str], seed: int | None, as_json: bool) -> None:
    """Validate SCENARIO, a file or a bundled name, and describe it with its parameters and their sources."""
    from ibmsim.scenario.describe import check

    finish(check(scenario, overrides=overrides, seed=seed), as_json=as_json)

"""The estimates that need no simulation."""

from pathlib import Path

import click

from ibmsim.cli.options import result_options, scenario_argument, seed_option, set_option
from ibmsim.cli.output import finish, progress_bar


@click.command("analytic", short_help="Estimate without simulating.")
@scenario_argument
@click.option(
    "--draws", type=int, metavar="N", help="Bootstrap with this many draws from the scenario's [uncertainty]."
)
@set_option
@seed_option
@result_options
def analytic_command(
    scenario: str,
    draws: int | None,
    overrides: dict[str, str],
    seed: int | None,
    output: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Work out SCENARIO's exact expectation, and the textbook estimate for its average fish.

    SCENARIO is a file or a bundled name.
    """
    from ibmsim.theory.analyse import analytic

    with progress_bar("Integrating") as progress:
        result = analytic(scenario, overrides=overrides, draws=draws, seed=seed, progress=progress)
    finish(result, as_json=as_json, output=output, force=force)

"""`ibmsim fit demography`."""

from pathlib import Path
from typing import Any

import click

from ibmsim.cli.fit_tagging import form_option
from ibmsim.cli.options import force_option, json_option, seed_option, set_option
from ibmsim.cli.output import finish


@click.command("demography")
@click.option(
    "--base", required=True, metavar="SCENARIO", help="Gives whatever is not fitted. It may be a stored run."
)
@click.option("--growth", metavar="FILE", help="Recaptures.")
@click.option("--survival", metavar="FILE", help="Resightings.")
@click.option("--maturity", metavar="FILE", help="Ages at first breeding.")
@click.option("--nesting", metavar="FILE", help="Nest checks, for the chance of eggs.")
@click.option("--fecundity", metavar="FILE", help="Nest checks, for the area of eggs.")
@form_option
@click.option(
    "--eggs-per-area", type=float, metavar="X", help="Eggs in a unit of area. [default: base's theta]"
)
@click.option(
    "--nest-days", type=float, metavar="X", help="Days of spawning in a nest. [default: the base's]"
)
@click.option("--fixed-effects", is_flag=True, help="Leave out the variation among fish.")
@click.option(
    "--draws", type=int, default=1000, show_default=True, metavar="N", help="For the intervals; 0 for none."
)
@set_option
@seed_option
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), metavar="FILE.toml", help="The new scenario."
)
@force_option
@json_option
def demography_command(as_json: bool, **options: Any) -> None:
    """A scenario and its larval survivorship, from tagged fish and their nests.

    Each FILE is a table for the fit of that name, or that fit stored as .h5. Store a fit to use its own
    options, such as --column or --degree.
    """
    from ibmsim.fitting.demography import fit_demography

    finish(fit_demography(**options), as_json=as_json)

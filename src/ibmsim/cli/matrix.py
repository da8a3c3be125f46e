"""`ibmsim matrix`."""

from pathlib import Path
from typing import Any

import click

from ibmsim.cli.options import column_option, result_options, set_option
from ibmsim.cli.output import finish


@click.command("matrix", short_help="Analyse and compare stage matrices: yours, or a scenario's.")
@click.argument("source", metavar="FILE|SCENARIO")
@click.option("--cases", metavar="TABLE", help="Build the scenario's matrix for each row of parameters.")
@click.option("--by", metavar="COLUMN", help="Compare matrices within each group of this label.")
@click.option(
    "--average", metavar="COLUMN", help="First average the matrices that differ only in this label."
)
@click.option("--reference", metavar="CASE|FILE", help="What the LTRE compares with. [default: the mean]")
@click.option(
    "--baseline", metavar="HABITAT", help="Find the share of settlers that must avoid it for λ ≥ 1."
)
@click.option(
    "--sources",
    type=click.Choice(["columns", "rows"]),
    help="Where a square grid has the stages that individuals come from. [default: columns]",
)
@set_option
@column_option
@result_options
def matrix_command(source: str, as_json: bool, output: Path | None, force: bool, **options: Any) -> None:
    """λ, stable structure, reproductive value, sensitivity, elasticity and LTRE.

    FILE is a square grid; or a list of entries with from, to and value, and further columns to tell
    several matrices apart; or a table of stages with duration, survival and fecundity.

    SCENARIO is a .toml file or a bundled name, with stages whose rates are constant.

    \b
    ibmsim matrix halibut --cases halibut-cases.csv --by year --baseline "exposed coast"
    """
    from ibmsim.theory.user_matrix import matrix

    finish(matrix(source, **options), as_json=as_json, output=output, force=force)

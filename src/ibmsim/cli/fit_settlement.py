"""`fit settlement` and `fit decay`."""

from pathlib import Path
from typing import Any

import click

from ibmsim.cli.fit_catches import by_option
from ibmsim.cli.options import column_option, result_options
from ibmsim.cli.output import finish

METHODS = click.Choice(["least-squares", "likelihood"], case_sensitive=False)


@click.command()
@click.option("--supply", required=True, metavar="FILE", help="date,arrivals or date,net,count,net_width_m.")
@click.option("--abundance", metavar="FILE", help="date,juveniles or date,transect,count,transect_m2.")
@click.option("--ages", metavar="FILE", help="settlement_date,count from otoliths.")
@click.option("--durations", metavar="FILE", help="sample,larval_days of netted fish and of survivors.")
@click.option("--method", type=METHODS, help="[default: likelihood for raw counts, least-squares for totals]")
@click.option(
    "--hold-peak", is_flag=True, help="Pass through the peak abundance. With --ages, use only that."
)
@click.option("--net-width-m", type=float, metavar="X", help="The width of each net.")
@click.option("--crest-m", type=float, metavar="X", help="The crest that feeds the lagoon. [default: 1000]")
@click.option("--transect-m2", type=float, metavar="X", help="The area of each transect.")
@click.option("--lagoon-m2", type=float, metavar="X", help="The area of the lagoon. [default: 1e6]")
@click.option("--detection", type=float, metavar="SHARE", help="The share of juveniles seen. [default: 1]")
@click.option("--collection-date", metavar="YYYY-MM-DD", help="Of the otoliths. [default: the last morning]")
@click.option(
    "--ageing-error-days",
    type=float,
    metavar="SD",
    help="The error of a reading. [default: estimated by likelihood, 0 for least-squares]",
)
@column_option
@result_options
def settlement_command(as_json: bool, output: Path | None, force: bool, **options: Any) -> None:
    """The loss at settlement, from nightly supply and juvenile counts.

    Fits the single and the coupled Beverton-Holt model to abundance, to ages, or to both. A date is the
    morning on which the nets were emptied.
    """
    from ibmsim.fitting.settlement import fit_settlement

    finish(fit_settlement(**options), as_json=as_json, output=output, force=force)


@click.command()
@click.argument("table", metavar="FILE")
@by_option
@click.option("--method", type=METHODS, help="[default: likelihood for counts, least-squares for densities]")
@click.option("--days", type=float, metavar="X", help="How long every cohort was followed.")
@column_option
@result_options
def decay_command(table: str, as_json: bool, output: Path | None, force: bool, **options: Any) -> None:
    """Density-dependent mortality, from cohorts counted twice.

    FILE has the columns initial, final and days. For counts on plots of different sizes, add
    --column area=HEADER.
    """
    from ibmsim.fitting.decay import fit_decay

    finish(fit_decay(table, **options), as_json=as_json, output=output, force=force)

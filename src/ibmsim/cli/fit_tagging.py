"""`ibmsim fit` for tagged fish, their nests, and larval mortality."""

from pathlib import Path
from typing import Any

import click

from ibmsim.cli.options import Command, column_option, pairs, result_options
from ibmsim.cli.output import finish


def _table_options(command: Command) -> Command:
    trust_option = click.option(
        "--trust-lengths", is_flag=True, help="Accept lengths that look as if they were in mixed units."
    )
    return click.argument("table")(column_option(trust_option(result_options(command))))


def _curve_or_file(
    ctx: click.Context, option: click.Parameter, given: str | None
) -> dict[str, float] | str | None:
    if given is None or "=" not in given or given.endswith(".h5"):
        return given
    try:
        return {name: float(value) for name, value in pairs(ctx, option, tuple(given.split(","))).items()}
    except (ValueError, click.BadParameter):
        raise click.BadParameter(f"'{given}' should be a file, or like L_inf=8.6,k=0.0015,n=-0.32.") from None


def _run(kind: str, *, as_json: bool, output: Path | None, force: bool, **options: Any) -> None:
    from ibmsim import fit

    finish(getattr(fit, kind)(**options), as_json=as_json, output=output, force=force)


form_option = click.option(
    "--form",
    type=click.Choice(["richards", "von-bertalanffy", "gompertz"]),
    default="richards",
    show_default=True,
    help="The growth curve.",
)
_own_curves_option = click.option(
    "--growth", metavar="FILE.h5", help="A stored `fit growth --individual`, to give each fish's own curve."
)
_random_option = click.option(
    "--random",
    type=click.Choice(["slope", "intercept"]),
    default="slope",
    show_default=True,
    help="What varies among males: the intercept and the slope on length, or the intercept alone.",
)


@click.command("growth")
@form_option
@click.option(
    "--individual", is_flag=True, help="Give each fish its own L_inf, and allow for measuring error."
)
@click.option("--start-length", type=float, metavar="L", help="The length at settlement, for --individual.")
@click.option(
    "--survival",
    metavar="FILE.h5",
    help="A stored `fit survival`, so that --individual gives settlers' L_inf.",
)
@_table_options
def growth_command(**options: Any) -> None:
    """A growth curve from recaptures.

    TABLE has length_1, length_2 and days (or years, or date_1 and date_2), or else one measurement to a
    row: tag, date (or day) and length.
    """
    _run("growth", **options)


@click.command("survival")
@click.option("--degree", type=int, default=3, show_default=True, help="Of the polynomial in length.")
@click.option("--per-days", type=float, default=30, show_default=True, help="The days that survival is over.")
@click.option(
    "--lengths",
    type=click.Choice(["along-growth", "start"]),
    default="along-growth",
    show_default=True,
    help="Integrate the hazard as the fish grows, or take it at the interval's first length.",
)
@click.option(
    "--growth",
    metavar="FILE.h5|L_inf=…,k=…,n=…",
    callback=_curve_or_file,
    help="A stored `fit growth`, or a curve. [default: fitted to TABLE]",
)
@click.option("--resighting", type=float, metavar="P", help="Fix the chance of finding a living fish.")
@_table_options
def survival_command(**options: Any) -> None:
    """Survival against length, from resightings.

    TABLE has one search for one fish to a row: tag, date (or day), length and seen. Or it has one
    interval to a row: length, days and seen.
    """
    _run("survival", **options)


@click.command("maturity")
@_own_curves_option
@_table_options
def maturity_command(**options: Any) -> None:
    """Age at first reproduction against L_inf.

    TABLE has one fish to a row: age_days and L_inf (or tag, with --growth), and perhaps L_inf_se, bred
    and bred_earlier.
    """
    _run("maturity", **options)


@click.command("nesting")
@_random_option
@click.option("--maturity-days", type=float, metavar="AGE", help="Leave out checks at a lower age_days.")
@click.option("--after-first-eggs", is_flag=True, help="Use only the checks after each male's first eggs.")
@_own_curves_option
@_table_options
def nesting_command(**options: Any) -> None:
    """The chance of eggs in a male's nest.

    TABLE has one nest check to a row: tag, length, season (0 to 1), eggs or egg_area, and mature.
    """
    _run("nesting", **options)


@click.command("fecundity")
@_random_option
@_own_curves_option
@_table_options
def fecundity_command(**options: Any) -> None:
    """The area of eggs in a nest that has any.

    TABLE has one nest check to a row: tag, length, season (0 to 1) and egg_area.
    """
    _run("fecundity", **options)


@click.command("larval-mortality")
@_table_options
def larval_mortality_command(**options: Any) -> None:
    """Larval mortality against length, across species.

    TABLE has one estimate to a row: species, length and mortality (an instantaneous rate per day).
    """
    _run("larval_mortality", **options)

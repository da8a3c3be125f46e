"""`ibmsim fit cohort-table`, `catch-curve` and `parentage`."""

from pathlib import Path
from typing import Any

import click

from ibmsim.cli.options import column_option, result_options
from ibmsim.cli.output import finish


def _only_one(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> str | None:
    if len(set(given)) > 1:
        raise click.BadParameter("takes one column. To group by several, join them in a new column.")
    return given[0] if given else None


by_option = click.option(
    "--by", multiple=True, callback=_only_one, metavar="COLUMN", help="Fit each group of this column apart."
)


@click.command("cohort-table", short_help="Mortality and stage duration from monthly catches.")
@click.argument("table", metavar="FILE")
@by_option
@click.option(
    "--min-catch",
    type=float,
    default=0,
    metavar="N",
    help="Distrust a month with fewer fish: leave out its mean length, and a rise in the catch from it.",
)
@click.option("--start-length", type=float, metavar="L", help="The mean length that starts the stage.")
@click.option("--end-length", type=float, metavar="L", help="The mean length that ends the stage.")
@click.option(
    "--extra-months", type=float, default=0, metavar="N", help="Time in the stage before it is seen."
)
@column_option
@result_options
def cohort_table_command(table: str, as_json: bool, output: Path | None, force: bool, **options: Any) -> None:
    """Mortality and stage duration from monthly catches or length frequencies.

    FILE has month and catch; or month and length, with or without catch; or month and a column for each
    length class, such as 40-59. Optional: year, effort. Or it has length and a column for each month, such
    as 2024-03.
    """
    from ibmsim.fitting.cohort_table import fit_cohort_table

    finish(fit_cohort_table(table, **options), as_json=as_json, output=output, force=force)


@click.command("catch-curve", short_help="Total mortality from catch at age.")
@click.argument("table", metavar="FILE")
@by_option
@click.option(
    "--min-age", type=float, metavar="AGE", help="The first age to fit. [default: the greatest catch]"
)
@click.option("--max-age", type=float, metavar="AGE", help="The last age to fit. [default: the oldest]")
@column_option
@result_options
def catch_curve_command(table: str, as_json: bool, output: Path | None, force: bool, **options: Any) -> None:
    """Total mortality from catch at age, by regression and by Chapman-Robson.

    FILE has age and catch, or age alone with one row for each fish.
    """
    from ibmsim.fitting.catch_curve import fit_catch_curve

    finish(fit_catch_curve(table, **options), as_json=as_json, output=output, force=force)


@click.command("parentage", short_help="Retention and persistence from parentage matches.")
@click.argument("recruits")
@click.argument("patches")
@click.option(
    "--assignment-rate",
    type=float,
    default=1.0,
    show_default=True,
    metavar="P",
    help="The chance that a sampled recruit of a sampled parent is matched to it.",
)
@column_option
@result_options
def parentage_command(
    recruits: str, patches: str, as_json: bool, output: Path | None, force: bool, **options: Any
) -> None:
    """Local retention, self-recruitment, recruits per egg and self-persistence.

    RECRUITS has patch and natal_patch, which is blank where no parent matched. Optional: count, parent.

    PATCHES has patch, the shares parents_sampled and recruits_sampled, eggs and lifetime_eggs. The share of
    parents and the eggs may instead come from parents_genotyped and eggs_per_breeder, with breeders or with
    the mark-recapture counts marked, caught and recaptured.
    """
    from ibmsim.fitting.parentage import fit_parentage

    finish(fit_parentage(recruits, patches, **options), as_json=as_json, output=output, force=force)

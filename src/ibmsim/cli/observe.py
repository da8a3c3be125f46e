"""`ibmsim observe`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ibmsim.cli.options import force_option, json_option, pairs, seed_option
from ibmsim.cli.output import finish

SETTINGS = """\b
The settings of --effort, with their defaults:
  lagoon     nights=365 nets=7 net_width_m=1.8 crest_m=1000 first_nets=2/4
             missed_nights=0 net_patchiness=0 transects=6 transect_m2=1000
             lagoon_m2 detection=1 missed_days=2 otoliths=181
             ageing_error_days=1 otolith_days_before_end=1
             netted_durations=146 survivor_durations=181
  parentage  parents_sampled=0.5 recruits_sampled=0.5 assignment_rate=1
             days=365
  tagging    tags=500 days=360 min_length=0 search_days=30 measure_every=1
             length_error=0.1 resighting=1 nest_check_days=7 area_error=0.3
             tag_loss=0 emigration=0 (both per year) resident_length"""

survey_option = click.option(
    "--survey",
    type=click.Choice(["lagoon", "parentage", "tagging"]),
    help="[default: lagoon for a supply, parentage for a population of patches, else tagging]",
)


@click.command("observe", epilog=SETTINGS)
@click.argument("run", metavar="FILE.h5")
@click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), metavar="DIR", help="For the CSV files."
)
@survey_option
@click.option(
    "--effort", multiple=True, metavar="NAME=VALUE", callback=pairs, help="Change a setting. Repeatable."
)
@click.option("--replicate", type=int, default=0, metavar="N", help="The one to survey, from 0. [default: 0]")
@seed_option
@force_option
@json_option
def observe_command(run: str, as_json: bool, **options: Any) -> None:
    """Survey a run as a field team would, into the tables that fit reads."""
    from ibmsim.survey.observe import observe

    result = observe(run, **options)
    if as_json:
        finish(result, as_json=True)
        return
    # The next command is printed on one line however long it is, so that it can be pasted.
    *findings, advice, command = result.findings
    finish(replace(result, findings=findings), as_json=False)
    click.echo(f"\n{advice}\n{command}")

"""`plot` and `report`."""

from pathlib import Path

import click

from ibmsim.cli import options
from ibmsim.cli.output import finish

_PATH = click.Path(path_type=Path)


@click.command("plot")
@click.argument("file", metavar="FILE.h5")
@click.option(
    "-o",
    "--output",
    required=True,
    type=_PATH,
    metavar="OUT",
    help="A .png, .pdf or .svg file for one figure, or a folder for all.",
)
@click.option("--figure", metavar="NAME", help="The figure to draw. [default: the main one]")
@click.option(
    "--format", "form", type=click.Choice(["png", "pdf", "svg"]), help="Of a folder's files. [default: png]"
)
@options.force_option
@options.json_option
def plot_command(
    file: str, output: Path, figure: str | None, form: str | None, force: bool, as_json: bool
) -> None:
    """Draw a stored run, fit or experiment, and print the captions."""
    from ibmsim.reporting.images import write_figures

    finish(write_figures(file, output, name=figure, form=form, force=force), as_json=as_json)


@click.command("report")
@click.argument("file", metavar="FILE.h5")
@click.option("-o", "--output", required=True, type=_PATH, metavar="FILE.html", help="The page to write.")
@options.force_option
@options.json_option
def report_command(file: str, output: Path, force: bool, as_json: bool) -> None:
    """Write a stored result as one page that works offline."""
    from ibmsim.reporting.page import report

    finish(report(file, output=output, force=force), as_json=as_json)

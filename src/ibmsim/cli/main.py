"""The `ibmsim` command, and the exit status of its failures."""

import atexit
import gc
import signal
import sys
from typing import Any

import click

from ibmsim.errors import InputError, suggest
from ibmsim.lazy import resolve
from ibmsim.version import __version__

BAD_INPUT = 2
INTERRUPTED = 130


class LazyGroup(click.Group):
    """Commands in the order of a user's work. Each `name` is `name_command` in its module."""

    def __init__(self, *args: Any, modules: dict[str, list[str]], **kwargs: Any) -> None:
        super().__init__(*args, context_settings={"help_option_names": ["-h", "--help"]}, **kwargs)
        self.modules = {name: module for module, names in modules.items() for name in names}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.modules)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.modules:
            return None
        command: click.Command = resolve(
            f"ibmsim.cli.{self.modules[cmd_name]}:{cmd_name.replace('-', '_')}_command"
        )
        # Click would cut a long first line short in the list of commands, but it wraps a given one.
        command.short_help = command.short_help or (command.help or "").partition("\n")[0]
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in self.modules and not args[0].startswith("-") and not ctx.resilient_parsing:
            ctx.fail(f"there is no command '{args[0]}'. {suggest(args[0], self.modules)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(BAD_INPUT)
        except OSError as error:
            if not error.filename:
                raise
            click.echo(f"Error: {error.filename}: {error.strerror}. Check the name and its folder.", err=True)
            ctx.exit(BAD_INPUT)
        except MemoryError:
            click.echo("Error: out of memory. Simulate fewer fish, days or replicates.", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted. No half-written file was left.", err=True)
            ctx.exit(INTERRUPTED)


fit_command = LazyGroup(
    "fit",
    help="Estimate parameters from field tables, real or simulated.",
    modules={
        "fit_settlement": ["settlement", "decay"],
        "fit_catches": ["cohort-table", "catch-curve", "parentage"],
        "fit_tagging": ["growth", "survival", "maturity", "nesting", "fecundity", "larval-mortality"],
        "fit_demography": ["demography"],
    },
)

ibmsim = LazyGroup(
    "ibmsim",
    help="Simulate marine fish one by one, and test analytic estimates against them.",
    epilog="Start with: ibmsim run damselfish",
    modules={
        "scenarios": ["list", "new", "check"],
        "runs": ["run", "summary", "export"],
        "theory": ["analytic"],
        "matrix": ["matrix"],
        "validate": ["validate"],
        "observe": ["observe"],
        "main": ["fit"],
        "experiments": ["sweep", "threshold", "sensitivity"],
        "study": ["study"],
        "reproduce": ["reproduce"],
        "report": ["plot", "report"],
    },
)
click.version_option(__version__, prog_name="ibmsim")(ibmsim)


def main() -> None:
    # A scheduler's polite kill, or a closed terminal, then unwinds like Ctrl-C and removes temporary files.
    for name in ("SIGTERM", "SIGHUP"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")  # Windows consoles and the C locale have no λ.
    atexit.register(gc.freeze)  # Spares the exit a search of every library's objects for garbage.
    ibmsim(prog_name="ibmsim")

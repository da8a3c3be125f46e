"""The public interface as lines of text, one for each thing that a user's script can rely on."""

import inspect
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import click

import ibmsim
from ibmsim.cli.main import ibmsim as program
from ibmsim.scenario.fields import Section
from ibmsim.scenario.finding import bundled
from ibmsim.scenario.keys import bare, is_section, within
from ibmsim.scenario.linked import LinkedTable

KEPT = Path(__file__).with_name("kept")
LIST = KEPT / "interface.txt"
MANUAL = Path(__file__).parents[2] / "docs" / "architecture.md"
INTERNAL_ARGUMENT = "command"


def listed():
    return set(LIST.read_text(encoding="utf-8").splitlines()) if LIST.exists() else set()


def offered():
    return {
        *names(ibmsim),
        *members(),
        *commands(program, "ibmsim"),
        *keys(ibmsim.Scenario, ""),
        *keys(LinkedTable, "(linked table)."),
        *(f"scenario {name}" for name in bundled()),
    }


def names(module):
    for name in module.__all__:
        thing = getattr(module, name)
        yield from names(thing) if inspect.ismodule(thing) else signature(f"{module.__name__}.{name}", thing)


def members():
    """Those that the manual calls public, as far as they exist."""
    for owner, cell in re.findall(r"^\| `([A-Z]\w+)` \| (.*) \|$", MANUAL.read_text("utf-8"), re.MULTILINE):
        kind = getattr(ibmsim, owner)
        for name in re.findall(r"`(\w+)", cell):
            if hasattr(kind, name) or name in inspect.get_annotations(kind):
                yield from signature(f"ibmsim.{owner}.{name}", getattr(kind, name, None))


def signature(name, thing):
    yield f"python {name}"
    if inspect.isfunction(thing):
        arguments = [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]
        for place, argument in enumerate(arguments, 1):
            position = "*" if argument.kind is argument.KEYWORD_ONLY else place
            default = "" if argument.default is argument.empty else f"={argument.default!r}"
            if argument.name != INTERNAL_ARGUMENT:
                yield f"python {name}({position}: {argument.name}{default})"


def commands(command, path):
    yield f"command {path}"
    for place, argument in enumerate((p for p in command.params if isinstance(p, click.Argument)), 1):
        yield f"command {path} (argument {place}){', needed' * argument.required}"
    for option in (p for p in command.params if isinstance(p, click.Option)):
        default = option.to_info_dict()["default"]
        traits = ["VALUE"] * (not option.is_flag) + ["repeatable"] * option.multiple
        traits += ["needed"] * option.required
        traits += [f"default {default}"] * (not option.is_flag and isinstance(default, str | int | float))
        for flag in (*option.opts, *option.secondary_opts):
            yield f"command {path} {flag} {', '.join(traits)}".strip()
            yield from (f"command {path} {flag}={choice}" for choice in getattr(option.type, "choices", ()))
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from commands(command.get_command(None, name), f"{path} {name}")


def keys(section, prefix):
    for key, field in section.model_fields.items():
        kind, path = bare(field.annotation), prefix + key
        default = getattr(field.default, "formula", field.default)
        if field.is_required():
            yield f"key {path}, needed"
        elif default in (None, (), {}, "") or isinstance(default, Section) or key == "patches":
            yield f"key {path}"
        else:
            yield f"key {path}, default {default}"
        if get_origin(kind) is Literal:
            yield from (f"key {path}={choice}" for choice in get_args(kind))
        if get_origin(kind) in (tuple, dict):
            kind, path = within(kind, 0), f"{path}.*"
        if is_section(kind):
            yield from keys(kind, f"{path}.")

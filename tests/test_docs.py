"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from ibmsim.cli.main import ibmsim

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHELL_COMMAND = re.compile(r"[^\n]*<<-?'?(\w+)'?[^\n]*\n.*?^\1$|(?:\\\n|[^\n])+", re.MULTILINE | re.DOTALL)
LINK = re.compile(r'(?:\]\(|<img src=")(?!https?:)([^)"\s]+)')

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_command(command, monkeypatch):
    unquoted = re.sub(r"'[^']*'|\"[^\"$]*\"", "", command)
    if command.startswith("ibmsim ") and not re.search(r"[|&;<>$*]", unquoted):
        # In this process, which spares each line the imports.
        words = shlex.split(command.replace("\\\n", ""), comments=True)
        monkeypatch.setattr(sys, "argv", words)
        ran = CliRunner().invoke(ibmsim, words[1:], catch_exceptions=False)
        status, output = ran.exit_code, ran.output
    else:
        ran = subprocess.run(["bash", "-eo", "pipefail", "-c", command], capture_output=True, text=True)
        status, output = ran.returncode, ran.stdout + ran.stderr
    assert status == 0, f"{command}\n{output}"


def run_examples(text, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(lines_before + code, "the page", "exec"), names)
        elif language == "sh":
            for command in SHELL_COMMAND.finditer(code):
                if not command[0].startswith("pip "):
                    run_command(command[0], monkeypatch)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in LINK.findall(re.sub(r"`[^`\n]*`", "", prose(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


@every_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page.read_text(encoding="utf-8"), monkeypatch)


@every_page
def test_the_links_lead_somewhere(page):
    assert not list(broken_links(page))


def test_the_readme_lists_every_page():
    readme = prose(PAGES[0])
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme]


@pytest.mark.parametrize(
    "example",
    [
        "```sh\nibmsim check no-such-fish\n```",
        "```sh\ncat > a.txt <<'END'\ntext\nEND\ngrep other a.txt\n```",
        "```python\nx = 1\n```\n\n```python\nassert x == 2\n```",
    ],
)
def test_a_broken_example_is_caught(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError):
        run_examples(example, monkeypatch)


def test_a_broken_link_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text('# A title\n[a](#a-title) [b](#other) [c](page.md) [d](gone.md) <img src="gone.png">')
    assert list(broken_links(page)) == ["#other", "gone.md", "gone.png"]

"""What all commands share: help, exit statuses and printing."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

from ibmsim import Metric, Result
from ibmsim.cli.main import ibmsim

EVERY_HELP = """
import sys
from ibmsim.cli.main import fit_command, ibmsim
for words in [[], *([name] for name in ibmsim.modules), *(["fit", name] for name in fit_command.modules)]:
    assert ibmsim([*words, "--help"], standalone_mode=False) == 0
sys.exit(" ".join({"numpy", "pandas", "pydantic", "rich", "h5py"} & set(sys.modules)) or 0)
"""

HUNG_UP_WHILE_WRITING = """
import signal, sys
from ibmsim.cli import main, scenarios
from ibmsim.files import replacing

def work(**_):
    with replacing("a.txt", force=False) as draft:
        draft.write_text("new")
        signal.raise_signal(signal.SIGHUP)

scenarios.list_command.callback = work
signal.signal(signal.SIGHUP, getattr(signal, sys.argv.pop()))
main.main()
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Runs `reproduce` with its work replaced by a result to give, or a fault to raise."""
    monkeypatch.chdir(tmp_path)

    def calling(line, outcome):
        def work(*_, **__):
            if isinstance(outcome, BaseException):
                raise outcome
            return outcome

        monkeypatch.setattr("ibmsim.experiments.reproduce.reproduce", work)
        return CliRunner().invoke(ibmsim, line.split(), catch_exceptions=False)

    return calling


def test_help_imports_no_large_library():
    done = subprocess.run([sys.executable, "-c", EVERY_HELP], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("outcome", "status"),
    [
        *[(Result("", ""), 0), (Result("", "", failed=1), 1), (MemoryError(), 2), (KeyboardInterrupt(), 130)],
        (PermissionError(13, "Permission denied", "a.csv"), 2),
    ],
)
def test_exit_statuses(call, outcome, status):
    assert call("reproduce", outcome).exit_code == status


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("reproduce -o a.csv", "Name it a.h5"),
        ("reproduce -o no/a.h5", "does not exist"),
        ("reproduce --seed -1", "not in the range"),
        ("check halibut --set z_j", "NAME=VALUE"),
        ("check halibut --set z_j=1 --set z_j=2", "given twice"),
        ("reprodcue", "'reproduce'"),
        ("fit catch_curve", "'catch-curve'"),
    ],
)
def test_bad_input_is_refused_before_the_work(call, line, cure):
    done = call(line, AssertionError("The work began."))
    assert (done.exit_code, done.stdout) == (2, "")
    assert cure in done.stderr


@pytest.mark.parametrize(("handler", "status", "left"), [("SIG_DFL", 130, []), ("SIG_IGN", 0, ["a.txt"])])
def test_a_closed_terminal_leaves_no_draft_and_does_not_stop_nohup(tmp_path, handler, status, left):
    done = subprocess.run([sys.executable, "-c", HUNG_UP_WHILE_WRITING, "list", handler], cwd=tmp_path)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (status, left)


def test_json_is_alone_on_standard_output(call):
    done = call("reproduce -o a.h5 --json", Result("reproduce", "Title", {"a": Metric(1.5)}))
    assert json.loads(done.stdout) == {"metrics": {"a": {"value": 1.5}}, "tables": {}, "warnings": []}
    assert call("summary a.h5 --json", None).stdout == done.stdout


def test_a_printed_table_keeps_its_numbers_whole_and_its_text_as_text(call):
    table = pd.DataFrame(
        {"name": "[bold]:fish:", **dict.fromkeys("abcdefghijklmnop", 123_456_789)}, range(70)
    )
    printed = call("reproduce", Result("", "", tables={"t": table}, shown=("t",))).stdout
    assert (printed.count("[bold]:fish:"), printed.count("123,456,789")) == (60, 60 * 16)
    assert "10 more rows" in printed

"""Real signals and real limits, on processes that these tests start."""

import os
import signal
import subprocess
import sys

import pytest
from runs.small_runs import cohort, differences, population

import ibmsim
from ibmsim import InputError
from ibmsim.runs import checkpoints
from ibmsim.scenario.writing import write_scenario

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

# The command itself, but that it saves its place at every chance, and waits once it is this far.
PAUSING = """
import contextlib, sys, time
from ibmsim.cli import main, runs
from ibmsim.runs import checkpoints

def pause(done):
    if done > 0.7:
        print("paused", flush=True)
        time.sleep(100)

checkpoints.SHORTEST_INTERVAL_SECONDS, checkpoints.LARGEST_SHARE_OF_TIME = 0, 1e9
runs.progress_bar = lambda label: contextlib.nullcontext(pause)
main.main()
"""
LIMITED = """
import resource
from ibmsim.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))
main.main()
"""


def start(script, document, folder, *flags):
    write_scenario(document, folder / "scenario.toml", force=True)
    return subprocess.Popen(
        [sys.executable, "-c", script, "run", "scenario.toml", *flags],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def signalled(number, document, folder, *flags):
    with start(PAUSING, document, folder, *flags) as process:
        assert process.stdout.readline() == "paused\n", process.stderr.read()
        process.send_signal(number)
        return process.communicate()[1], process.returncode


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_ctrl_c_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (tmp_path / "run.h5").write_text("earlier")
    said, status = signalled(signal.SIGINT, cohort(200_000), tmp_path, "-o", "run.h5", "--force")
    assert (status, "Traceback" in said) == (130, False)
    assert names(tmp_path) == ["run.h5", "scenario.toml"]
    assert (tmp_path / "run.h5").read_text() == "earlier"


@pytest.mark.parametrize("flags", [("-o", "run.h5", "--force"), ()], ids=["output", "temporary"])
def test_a_write_that_fails_leaves_the_earlier_file_and_nothing_else(tmp_path, flags):
    (tmp_path / "run.h5").write_text("earlier")
    with start(LIMITED, cohort(200_000), tmp_path, *flags) as process:
        said = process.communicate()[1]
    assert process.returncode == 2, said
    assert "could not be written (File too large)" in said
    assert "Traceback" not in said
    assert names(tmp_path) == ["run.h5", "scenario.toml"]
    assert (tmp_path / "run.h5").read_text() == "earlier"


def test_a_killed_population_resumes_and_ends_as_an_unbroken_one(tmp_path, caplog):
    output, document = tmp_path / "run.h5", population(20_000, replicates=2, horizon_days=200)
    output.write_text("earlier")
    _, status = signalled(signal.SIGKILL, document, tmp_path, "-o", "run.h5", "--force", "--threads", "1")
    assert status == -signal.SIGKILL
    assert output.read_text() == "earlier"
    output.unlink()

    scenario = tmp_path / "scenario.toml"
    with pytest.raises(InputError, match="holds an unfinished run"):
        ibmsim.simulate(scenario, output=output)
    with pytest.raises(InputError, match="the scenario changed"):
        ibmsim.simulate(scenario, output=output, resume=True, overrides={"hazard": 0.011})
    with pytest.raises(InputError, match="the seed changed"):
        ibmsim.simulate(scenario, output=output, resume=True, seed=2)

    shares = []
    ibmsim.simulate(scenario, output=output, resume=True, threads=2, progress=shares.append)
    assert shares[0] > 0.7
    assert "of replicate 1" in caplog.text
    assert names(tmp_path) == ["run.h5", "scenario.toml"]
    ibmsim.simulate(scenario, output=tmp_path / "unbroken.h5")
    assert differences(output, tmp_path / "unbroken.h5") == []


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    def interrupt(done):
        if done > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints, "SHORTEST_INTERVAL_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "LARGEST_SHARE_OF_TIME", 1e9)
    with pytest.raises(KeyboardInterrupt):
        ibmsim.simulate(cohort(replicates=4), output=tmp_path / "run.h5", threads=2, progress=interrupt)
    return tmp_path / "run.h5"


def test_finished_replicates_are_kept(interrupted, tmp_path):
    shares = []
    ibmsim.simulate(cohort(replicates=4), output=interrupted, resume=True, threads=2, progress=shares.append)
    assert shares == [0.75, 1]
    ibmsim.simulate(cohort(replicates=4), output=tmp_path / "unbroken.h5")
    assert differences(interrupted, tmp_path / "unbroken.h5") == []


def test_a_damaged_checkpoint_is_refused(interrupted):
    checkpoint = interrupted.with_name("run.h5.checkpoint")
    content = bytearray(checkpoint.read_bytes())
    content[len(content) // 2] ^= 1
    checkpoint.write_bytes(content)
    with pytest.raises(InputError, match="is damaged"):
        ibmsim.simulate(cohort(replicates=4), output=interrupted, resume=True)

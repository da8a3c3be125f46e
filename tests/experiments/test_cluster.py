"""One experiment gives the same numbers wherever it runs, and whatever befalls it."""

import json
import subprocess
import sys
import time

import pytest
from experiments.toys import toy

import ibmsim
from ibmsim.scenario.writing import write_scenario

VARY = {"m": "0.04:0.08:30"}


@pytest.fixture(scope="module")
def expected():
    return ibmsim.sweep(toy(), vary=VARY, threads=1).to_dict()


@pytest.fixture(scope="module")
def cluster(expected, tmp_path_factory):
    """After `expected`, so that the workers find the kernels compiled."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        processes=True,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as local:
        folder = tmp_path_factory.mktemp("workers")
        words = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        words += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        words += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(folder)]
        workers = [subprocess.Popen(words, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(local, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=180)
            yield local, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_threads(expected):
    assert ibmsim.sweep(toy(), vary=VARY, threads=3).to_dict() == expected


def test_two_worker_processes(expected, cluster):
    assert ibmsim.sweep(toy(), vary=VARY, scheduler=cluster[0].scheduler_address).to_dict() == expected


def test_workers_read_no_file(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, eggs in (("few", 1), ("many", 5)):
        (tmp_path / f"{name}.csv").write_text(f"name,f\nreef,{eggs}\n")
    vary = {"patches": "few.csv,many.csv"}
    found = ibmsim.sweep(toy(), vary=vary, scheduler=cluster[0].scheduler_address)
    assert not found.failed
    assert found.to_dict() == ibmsim.sweep(toy(), vary=vary).to_dict()


def test_the_other_experiments(cluster):
    scenario = toy(uncertainty={"se": {"f": 1, "m": 0.005}})
    for verb, options in (
        (ibmsim.threshold, {"vary": {"m": (0.03, 0.1)}}),
        (ibmsim.sensitivity, {"method": "morris", "analytic": True}),
    ):
        assert (
            verb(scenario, scheduler=cluster[0].scheduler_address, **options).to_dict()
            == verb(scenario, **options).to_dict()
        )


def test_a_worker_is_killed(expected, cluster):
    local, workers = cluster

    def kill_one(done):
        if done > 0.2:
            workers[0].kill()

    assert (
        ibmsim.sweep(toy(), vary=VARY, scheduler=local.scheduler_address, progress=kill_one).to_dict()
        == expected
    )
    assert workers[0].wait() != 0


def test_the_command_is_killed_and_resumed(expected, tmp_path):
    write_scenario(toy(), tmp_path / "toy.toml", force=False)
    output, journal = tmp_path / "out.h5", tmp_path / "out.h5.journal"
    # The command stalls after its tenth point, so that the kill can never come too late.
    stalling = (
        "import contextlib, time, ibmsim.cli.output as output, ibmsim.cli.main as cli;"
        "output.progress_bar = lambda _: contextlib.nullcontext(lambda p: time.sleep(600 * (p > 0.32)));"
        "cli.main()"
    )
    words = ["sweep", "toy.toml", "--vary", f"m={VARY['m']}", "--threads", "2", "-o", output.name, "--json"]
    with subprocess.Popen([sys.executable, "-c", stalling, *words], cwd=tmp_path) as running:
        try:
            while not (journal.exists() and journal.read_bytes().count(b"\n") > 10):
                assert running.poll() is None
                time.sleep(0.05)
        finally:
            running.kill()
    assert not output.exists()
    with pytest.raises(ibmsim.InputError, match="the scenario changed"):
        ibmsim.sweep(toy(f=11), vary=VARY, output=output, resume=True)
    resumed = subprocess.run(
        [sys.executable, "-m", "ibmsim", *words, "--resume"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Resuming with" in resumed.stderr
    assert "Resuming with 0" not in resumed.stderr
    assert json.loads(resumed.stdout) == expected
    assert not journal.exists()


def test_a_lost_scheduler_is_named_and_finished_points_are_kept(expected, cluster, tmp_path):
    """It ends the cluster, so it comes last."""
    local, _ = cluster

    def end_scheduler(done):
        if done > 0.2:
            local.close()

    options = {"vary": VARY, "output": tmp_path / "out.h5"}
    with pytest.raises(ibmsim.InputError, match="was lost"):
        ibmsim.sweep(toy(), scheduler=local.scheduler_address, progress=end_scheduler, **options)
    assert (tmp_path / "out.h5.journal").exists()
    assert ibmsim.sweep(toy(), resume=True, **options).to_dict() == expected

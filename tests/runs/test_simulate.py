import gc
import json
import tempfile
from dataclasses import fields

import h5py
import numpy as np
import pandas as pd
import pytest
from runs.small_runs import cohort, differences, population

import ibmsim
from ibmsim import InputError
from ibmsim.engine.replicate import simulate_replicate
from ibmsim.runs import room, spool
from ibmsim.store.datasets import CHUNK_ROWS


@pytest.mark.parametrize(
    "document",
    [cohort(CHUNK_ROWS + 1000, replicates=2, horizon_days=60), population(replicates=2), cohort(CHUNK_ROWS)],
    ids=["across chunks", "population", "one whole chunk"],
)
def test_the_file_holds_just_what_the_engine_gave(document, tmp_path):
    ibmsim.simulate(document, output=tmp_path / "run.h5")
    run = ibmsim.open_run(tmp_path / "run.h5")
    for replicate in range(run.scenario.replicates):
        given = []
        tallies = simulate_replicate(ibmsim.load(document), replicate, record=given.append)
        stored, chunks = run.tallies(replicate), list(run.stored.fish(None, replicate))
        for tally in fields(tallies):
            np.testing.assert_array_equal(
                getattr(stored, tally.name), getattr(tallies, tally.name), strict=True
            )
        for name in given[0]:
            ours, theirs = (np.concatenate([rows[name] for rows in pieces]) for pieces in (chunks, given))
            np.testing.assert_array_equal(ours, theirs, strict=True)


@pytest.mark.parametrize("document", [cohort(80_000, horizon_days=60), population(replicates=3)])
def test_threads_do_not_change_the_file(document, tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_MOST_BYTES_IN_MEMORY", 1000)
    for threads in (1, 2):
        ibmsim.simulate(document, output=tmp_path / f"{threads}.h5", threads=threads)
    assert differences(tmp_path / "1.h5", tmp_path / "2.h5") == []


def test_a_cluster_gives_the_same_file(tmp_path):
    distributed = pytest.importorskip("distributed")
    document = population(replicates=3)
    ibmsim.simulate(document, output=tmp_path / "here.h5")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local) as cluster:
        ibmsim.simulate(document, output=tmp_path / "there.h5", scheduler=cluster.scheduler_address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 3
    assert differences(tmp_path / "here.h5", tmp_path / "there.h5") == []


def test_a_run_replays_from_its_file_alone(tmp_path):
    document = cohort(mortality={"hazard": lambda L: 0.05 / L, "per_days": 1})
    ibmsim.simulate(document, output=tmp_path / "first.h5", seed=2**62 + 1, overrides={"start.count": 900})
    with h5py.File(tmp_path / "first.h5") as file:
        scenario = json.loads(file["notes/provenance"][0])["scenario"]
        assert file.attrs["seed"] == 2**62 + 1
        assert {"ibmsim", "numba", "numpy"} <= json.loads(file.attrs["versions"]).keys()
    ibmsim.simulate(scenario, output=tmp_path / "again.h5")
    ibmsim.simulate(scenario, output=tmp_path / "other.h5", seed=1)
    assert differences(tmp_path / "first.h5", tmp_path / "again.h5") == []
    assert "fish/eggs" in differences(tmp_path / "first.h5", tmp_path / "other.h5")


def test_a_run_without_an_output_leaves_nothing_and_can_be_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    run = ibmsim.simulate(cohort())
    assert run.path is None
    assert list(tmp_path.iterdir()) == []
    run.save(tmp_path / "kept.h5")
    pd.testing.assert_frame_equal(ibmsim.open_run(tmp_path / "kept.h5").fish(), run.fish())
    assert ibmsim.summary(tmp_path / "kept.h5").to_dict() == run.summary().to_dict()
    file = run.stored.source
    del run
    gc.collect()
    assert file.closed


def test_progress_reaches_the_end():
    shares = []
    ibmsim.simulate(population(replicates=2), threads=1, progress=shares.append)
    assert len(shares) > 10
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_population_that_explodes_keeps_what_it_simulated(tmp_path):
    larva = {"duration_days": 10, "survival": 0.5}
    document = cohort(larva=larva, population={"max_fish": 20_000})
    run = ibmsim.simulate(document, output=tmp_path / "run.h5")
    last = int(run.tallies().days_run)
    assert 0 < last < 400
    assert any("max_fish" in warning for warning in run.summary().warnings)
    with h5py.File(run.path) as file:
        abundance = file["tallies/abundance"][0]
    assert abundance[..., last].sum() == (run.fish("fate")["fate"] == "alive").sum() > 2000
    assert (abundance[..., last + 1 :] == -1).all()


def test_a_run_too_large_for_the_disk_is_refused_with_its_estimate(tmp_path):
    with pytest.raises(InputError, match=r"about [\d,.]+ TB of disk for some 1.000e14 settled fish"):
        ibmsim.simulate(cohort(10**12, replicates=100), output=tmp_path / "run.h5")
    assert list(tmp_path.iterdir()) == []


def test_a_run_too_large_for_memory_is_refused_with_its_estimate(monkeypatch):
    monkeypatch.setattr(room, "free_memory", lambda: 1e9)
    crowded = cohort(10**7, density={"beta": 1e-9, "crowd": "all"})
    with pytest.raises(InputError, match=r"about [\d.]+ GB of memory, and 1 GB is free"):
        ibmsim.simulate(crowded)

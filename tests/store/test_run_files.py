"""A run's file as other programs see it, and as accidents leave it."""

import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from runs.small_runs import cohort, population

import ibmsim
from ibmsim import InputError
from ibmsim.store import layout


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return ibmsim.simulate(population(replicates=2), output=tmp_path_factory.mktemp("run") / "run.h5")


def test_xarray_sees_named_dimensions_and_units(run):
    with xarray.open_datatree(run.path, engine="h5netcdf") as tree:
        assert not any("phony" in name for node in tree.subtree for name in node.dims)
        abundance = tree["tallies"]["abundance"]
        assert abundance.dims == ("replicate", "patch", "stage", "day")
        assert (
            abundance.sel(replicate=1, patch="Île nord", day=50).item()
            == run.tallies(1).abundance()[0, 0, 50]
        )
        assert tree["fish"]["length"].attrs["units"] == "cm"
        np.testing.assert_array_equal(tree["fish"]["eggs"], run.fish()["eggs"])


def test_abundance_by_cohort_adds_up_to_the_whole(tmp_path):
    supply = {"counts": [100, 0, 0, 0, 0, 300, 50]}
    ibmsim.simulate(cohort(start={"stage": "arrival"}, supply=supply), output=tmp_path / "run.h5")
    with xarray.open_dataset(tmp_path / "run.h5", group="tallies", engine="h5netcdf") as tallies:
        assert tallies["cohort_abundance"].sel(cohort=5, day=5).item() > 100
        assert tallies["cohort_abundance"].sum("cohort").equals(tallies["abundance"].sum(["patch", "stage"]))


def test_r_reads_it(run):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    script = f"""
        if (!requireNamespace("rhdf5", quietly = TRUE)) quit(status = 77)
        all <- rhdf5::h5read("{run.path}", "/", bit64conversion = "double")
        cat(all$tallies$abundance[51, 1, 1, 2], sum(all$fish$clutches), all$metrics$metric[1])
    """
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip("R's rhdf5 is not installed")
    expected = (
        run.tallies(1).abundance()[0, 0, 50],
        run.fish()["clutches"].sum(),
        next(iter(run.summary().metrics)),
    )
    assert done.stdout.split() == [str(value) for value in expected], done.stderr


def test_only_filters_that_every_reader_has_are_used(run):
    filters = set()

    def note(_, item):
        if isinstance(item, h5py.Dataset):
            made = item.id.get_create_plist()
            filters.update(made.get_filter(number)[0] for number in range(made.get_nfilters()))

    with h5py.File(run.path) as file:
        file.visititems(note)
    assert filters == {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE}


def flipped(path, place, target):
    content = bytearray(path.read_bytes())
    content[place] ^= 2
    target.write_bytes(content)
    return target


@pytest.mark.parametrize("name", ["fish/length", "tallies/abundance", "metrics/value", "notes/provenance"])
def test_one_wrong_bit_in_the_data_is_found(run, name, tmp_path):
    with h5py.File(run.path) as file:
        chunk = file[name].id.get_chunk_info(0)
    with pytest.raises(InputError, match="is damaged"):
        ibmsim.summary(flipped(run.path, chunk.byte_offset + chunk.size // 2, tmp_path / "bad.h5"))


@pytest.mark.parametrize("before_address", [6, 14, 44], ids=["first byte", "first day", "filters"])
def test_one_wrong_bit_in_the_index_of_chunks_is_found(run, before_address, tmp_path):
    with h5py.File(run.path) as file:
        address = file["tallies/died"].id.get_chunk_info(0).byte_offset
    place = run.path.read_bytes().index(address.to_bytes(8, "little")) - before_address
    with pytest.raises(InputError, match="is damaged"):
        ibmsim.open_run(flipped(run.path, place, tmp_path / "bad.h5")).tallies()


def test_a_file_that_another_program_is_writing_is_not_called_damaged(run):
    fcntl = pytest.importorskip("fcntl")
    with run.path.open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="Close it in any other program"):
            ibmsim.summary(run.path)


def test_the_manual_lists_the_whole_layout():
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    for scenario in map(ibmsim.load, (cohort(), population())):
        names = [*layout.stored_tallies(scenario), *layout.stored_columns(scenario)]
        assert [name for name in names if f"| `{name}` |" not in manual] == ["trait_size"]

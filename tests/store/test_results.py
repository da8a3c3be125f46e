import datetime

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray

from ibmsim import InputError, Metric, Result, save
from ibmsim.store.results import load_result

DAY = datetime.date(2003, 7, 9)


def awkward_result():
    cells = pd.DataFrame(
        {
            "site": ["NA", "007", "Île d'Yeu 魚"],
            "note": ["seen", None, "=1+1"],
            "blank": ["", "a", ""],
            "a/b": [1, 2, 2**62 + 1],
            ".": [0.1, np.nan, np.inf],
            "": [True, False, True],
            "row": pd.array([1, None, 3], "Int64"),
            "column_2": pd.array([True, None, False], "boolean"),
            "when": pd.to_datetime(["2003-07-09 00:00", None, "2004-01-01 12:30"]),
            "date": [DAY, None, DAY],
            "mixed": [1.5, "geometric", None],
            "empty or missing": ["", None, "x"],
        }
    )
    return Result(
        "fit growth",
        "λ of <b>fish</b>",
        {"k": Metric(0.1, 0.01, 0.08, None, 0.11, "per day"), "n": Metric(12), "none": Metric(None)},
        {"cells": cells, "a/b": cells.iloc[:0, 3:6], "nothing": pd.DataFrame()},
        ["One warning."],
        ["First.", "Second."],
        ("cells",),
        {"options": {"by": ["site"], "tolerance": 0.1}, "command": "ibmsim fit growth 'a b.csv'"},
        failed=2,
    )


@pytest.fixture
def stored(tmp_path):
    save(awkward_result(), tmp_path / "fit.h5")
    return tmp_path / "fit.h5"


def test_a_result_comes_back_as_it_was(stored):
    given, back = awkward_result(), load_result(stored)
    for name in ("kind", "title", "metrics", "warnings", "findings", "shown", "provenance", "failed"):
        assert getattr(back, name) == getattr(given, name)
    assert repr(back.to_dict()) == repr(given.to_dict())
    pd.testing.assert_frame_equal(back.tables["cells"].iloc[:, :-1], given.tables["cells"].iloc[:, :-1])


def test_an_empty_result_comes_back(tmp_path):
    save(Result("check", ""), tmp_path / "empty.h5")
    assert load_result(tmp_path / "empty.h5") == Result("check", "")


def test_xarray_opens_every_group(stored):
    with xarray.open_datatree(stored, engine="h5netcdf") as tree:
        assert tree["tables/cells"]["site"].dims == ("row",)
        assert tree["tables/cells"]["site"].values.tolist() == ["NA", "007", "Île d'Yeu 魚"]
        assert tree["metrics"]["value"].values[0] == 0.1


def test_a_file_is_overwritten_only_by_force(stored):
    with pytest.raises(InputError, match="already exists"):
        save(Result("check", "new"), stored)
    assert load_result(stored).failed == 2
    save(Result("check", "new"), stored, force=True)
    assert load_result(stored).title == "new"


def test_each_kind_of_wrong_file_is_named(stored, tmp_path):
    (tmp_path / "text.h5").write_text("site,count\n")
    (tmp_path / "empty.h5").touch()
    (tmp_path / "short.h5").write_bytes(stored.read_bytes()[:-1000])
    h5py.File(tmp_path / "foreign.h5", "w").close()
    with h5py.File(stored, "r+") as file:
        file.attrs["format_version"] = 2
    faults = {
        "absent.h5": "no such file",
        ".": "is a folder",
        "text.h5": "not an HDF5 file",
        "empty.h5": "is empty",
        "short.h5": "cut short",
        "foreign.h5": "did not write",
        "fit.h5": "in format 2.*Upgrade",
    }
    for name, fault in faults.items():
        with pytest.raises(InputError, match=fault):
            load_result(tmp_path / name)


@pytest.mark.parametrize(("name", "cure"), [("x.CSV", "export"), ("x.html", "report"), ("x.toml", "summary")])
def test_a_name_that_promises_another_kind_of_file_is_refused(tmp_path, name, cure):
    with pytest.raises(InputError, match=f"ibmsim {cure} .*x.h5"):
        save(Result("sweep", "A sweep"), tmp_path / name, force=True)
    assert not list(tmp_path.iterdir())


def test_what_is_no_file_is_not_called_damaged():
    with pytest.raises(InputError, match="is a NoneType"):
        load_result(None)

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ibmsim import InputError, load, new
from ibmsim.scenario.writing import write_scenario

GOOD = Path(__file__).with_name("good.toml")
MATRIX = {"dispersal": {"matrix": "t.csv", "sources": "rows"}}
SUPPLY = {"start.count": None, "supply.table": "t.csv"}
NIGHTS = "date,arrivals\n2024-03-04,40\n2024-03-01,10\n2024-03-02,NA\n"


@pytest.fixture
def linked(tmp_path):
    """Loads the good scenario from a folder that has one table in it."""

    def with_table(table, overrides):
        (tmp_path / "t.csv").write_text(table, encoding="utf-8")
        (tmp_path / "s.toml").write_bytes(GOOD.read_bytes())
        scenario = load(tmp_path / "s.toml", overrides=overrides)
        (tmp_path / "t.csv").unlink()
        assert load(json.loads(json.dumps(scenario.document))).document == scenario.document
        return scenario

    return with_table


def test_patches_with_their_own_headers(linked):
    link = {"table": "t.csv", "columns": {"z": "Mortality"}, "ignore": ["notes"]}
    table = "Site;Mortality;Notes\n007;0,5;x\nNA;;y\nc;0,1;\n"
    scenario = linked(table, {"patches": link, "patches.c.z": 0.2})
    assert [patch.name for patch in scenario.patches] == ["007", "NA", "c"]
    assert scenario.patch_parameters["z"].tolist() == [0.5, 0.01, 0.2]
    assert any("'NA', have no value for 'z'" in warning for warning in load(scenario, seed=2).warnings)


def test_parameters_that_differ_only_in_case(linked):
    scenario = linked("name,Z,z\na,3,0.1\n", {"patches": "t.csv", "parameters.Z": 1, "density.alpha": "Z"})
    assert (scenario.values(0)["Z"], scenario.values(0)["z"]) == (3, 0.1)


@pytest.mark.parametrize("sources", ["rows", "columns"])
def test_a_matrix_is_put_in_the_order_of_the_patches(linked, sources):
    scenario = linked(",bay,N..reef\nN. reef,0.3,0.4\nbay,0.1,0.2\n", MATRIX | {"dispersal.sources": sources})
    rows = np.array([[0.1, 0.2], [0.3, 0.4]])
    np.testing.assert_array_equal(scenario.connectivity(), rows if sources == "rows" else rows.T)


def test_a_matrix_can_name_the_patches(linked):
    scenario = linked(",a,b\na,0.1,0.2\nb,0,0\n", MATRIX | {"patches": None})
    assert [patch.name for patch in scenario.patches] == ["a", "b"]


def test_links(linked):
    scenario = linked("to,from,p\nbay,N. reef,0.3\n", {"dispersal.links": "t.csv"})
    assert scenario.connectivity().tolist() == [[0, 0], [0.3, 0]]


@pytest.mark.parametrize(("missing", "counts"), [("zero", (10, 0, 0, 40)), ("interpolate", (10, 20, 30, 40))])
def test_missing_nights_are_filled_only_on_request(linked, missing, counts):
    scenario = linked(NIGHTS, SUPPLY | {"supply.missing": missing})
    assert scenario.supply.counts == counts
    assert "no count for 2 of its 4 mornings" in scenario.warnings[0]


def test_a_rate_by_season(linked):
    table = "season,length,hazard\n1,1,3\n1,3,5\n0,3,3\n0,1,1\n"
    assert (
        linked(table, {"mortality.hazard": {"table": "t.csv"}}).mortality.hazard.typical({}, 2, 0.25) == 2.5
    )


def test_data_frames():
    patches = pd.DataFrame({"name": ["a", "b"], "z": [0.1, 0.2]})
    assert load(GOOD, overrides={"patches": patches}).patch_parameters["z"].tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("table", "overrides", "says"),
    [
        ("name,zz\na,1\n", {"patches": "t.csv"}, "column 'zz'.*Did you mean 'z'"),
        ("name,z\na,high\n", {"patches": "t.csv"}, "row 2, column 'z'"),
        ("id,z\na,1\n", {"patches": "t.csv"}, r'patches.columns = \{ name = "HEADER" \}'),
        ("", {"patches": "other.csv"}, "patches: .*other.csv: there is no such file"),
        (",bay,reef\nbay,0,0\nreef,0,0\n", MATRIX, "row 'reef' is not one of the patches.*'N. reef'"),
        (",bay,N. reef\nbay,0,0\n", MATRIX, "not square"),
        (",bay,N. reef\nbay,0,-1\nN. reef,0,0\n", MATRIX, "row 2, column 'N. reef': -1 is not a probability"),
        (",bay,N. reef\nbay,0.6,0.6\nN. reef,0,0\n", MATRIX, "from 'bay' add up to 1.2"),
        (NIGHTS, SUPPLY, r"2 of its 4 mornings \(2024-03-02, 2024-03-03\)"),
        ("date,count\n1/3/2024,1\n2/3/2024,1\n", SUPPLY, r'supply.columns = \{ date = "date:dmy" \}'),
    ],
)
def test_bad_tables(linked, table, overrides, says):
    with pytest.raises(InputError, match=says):
        linked(table, overrides)


def test_new_copies_linked_tables(tmp_path):
    for folder in ("from/data", "to"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "from/data/p.csv").write_text("name,z\na,0.3\n")
    write_scenario(load(GOOD).document | {"patches": "data/p.csv"}, tmp_path / "from/s.toml", force=False)
    new(tmp_path / "to/s.toml", source=tmp_path / "from/s.toml")
    assert load(tmp_path / "to/s.toml").values(0)["z"] == 0.3


def test_real_patches_give_their_stored_matrix(shared_data):
    patches = {"patches": {"table": shared_data / "clownfish/patches.csv", "ignore": ["anemones"]}}
    matrix = {"dispersal": {"matrix": shared_data / "clownfish/dispersal.csv", "sources": "rows"}}
    from_kernel, stored = (
        load("clownfish", overrides=patches | more).connectivity() for more in ({}, matrix)
    )
    np.testing.assert_allclose(from_kernel, stored, atol=2e-5)


def test_real_tables_that_cannot_be_used_as_they_are(shared_data):
    matrix = {"matrix": shared_data / "connectivity/chile_loco_89.csv", "sources": "columns"}
    with pytest.raises(InputError, match="is not a probability"):
        load(GOOD, overrides={"dispersal": matrix, "patches": None})
    supply = {"table": shared_data / "supply/light_trap_nights.csv", "columns": {"count": "megalopae"}}
    with pytest.raises(InputError, match="'2023-06-14' repeats row"):
        load("unicornfish", overrides={"supply": supply})


def test_a_file_within_a_typed_section_is_found_where_it_is_typed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "coast.csv").write_text("site,position_km,width_m\nhere,0,100\nthere,2,100\n")
    scenario = load("clownfish", overrides={"patches": '{table="coast.csv", columns={name="site"}}'})
    assert [patch.name for patch in scenario.patches] == ["here", "there"]

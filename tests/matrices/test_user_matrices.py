import numpy as np
import pandas as pd
import pytest

import ibmsim

GRID = "stage,young,old\nyoung,0,4\nold,0.25,1.5\n"


@pytest.fixture
def analyse(tmp_path):
    def run(text, **options):
        (path := tmp_path / "matrix.csv").write_text(text)
        return ibmsim.matrix(path, **options)

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (GRID, {}),
        ("0,4\n0.25,1.5\n", {}),
        ("stage,Old,Young\nyoung,4,0\nold,1.5,0.25\n", {}),
        ("stage;young;old\nyoung;0;0,25\nold;4;1,5\n", {"sources": "rows"}),
        ("From,To,Value,se\nyoung,old,0.25,0.1\nold,young,4,1\nold,old,1.5,0.2\n", {}),
        ("a,b,x\n2,1,4\n2,2,1.5\n1,2,0.25\n", {"columns": {"from": "a", "to": "b", "value": "x"}}),
    ],
)
def test_every_layout_gives_the_answer_worked_by_hand(analyse, text, options):
    result = analyse(text, **options)
    assert result.metrics["lambda_matrix"].value == pytest.approx(2)
    assert list(result.tables["matrix_stages"]["stable_share"]) == pytest.approx([2 / 3, 1 / 3])
    assert list(result.tables["matrix_stages"]["reproductive_value"]) == pytest.approx([1, 8])
    assert list(result.tables["matrix_entries"]["elasticity"]) == pytest.approx([0.2, 0.2, 0.6])
    assert not result.warnings


def test_a_misspelt_stage_in_a_list_is_pointed_out(analyse):
    result = analyse("from,to,value\nyoung,old,0.25\nOld,young,4\nold,old,1.5\n")
    assert any("row 3, column 'from': 'Old' is never" in warning for warning in result.warnings)


def test_a_table_of_stages_whose_last_is_for_life(analyse):
    result = analyse("stage,duration,survival,fecundity\nyoung,1,0.25,0\nold,,0.5,2\n")
    assert list(result.tables["matrix_entries"]["value"]) == pytest.approx([0.25, 2, 0.5])


@pytest.mark.parametrize(
    ("values", "growth", "words", "defined"),
    [
        ([[0, 0], [0, 0]], 0, "λ is 0", False),
        ([[0, 0], [0.5, 0]], 0, "λ is 0", False),
        ([[0.5, 0], [0.2, 0.5]], 0.5, "2 separate groups", False),
        ([[0, 0, 32], [0.5, 0, 0], [0, 0.5, 0]], 2, "every 3 steps", True),
        ([[0.5, 2, 0], [0.5, 0.5, 0], [0, 0.3, 0.9]], 1.5, "('3') never lead", True),
        ([[0.5, 0.5], [2, 0.5]], 1.5, "may be transposed", True),
    ],
)
def test_odd_matrices_get_honest_statements(values, growth, words, defined):
    result = ibmsim.matrix(np.array(values))
    assert result.metrics["lambda_matrix"].value == pytest.approx(growth)
    assert words in " ".join(result.warnings)
    assert result.tables["matrix_stages"]["stable_share"].notna().all() == defined


def test_an_ltre_against_a_named_case_or_another_matrix(analyse):
    rows = [f"{case},1,2,0.25\n{case},2,1,{eggs}\n{case},2,2,1.5" for case, eggs in (("a", 4), ("b", 4.01))]
    named = analyse("\n".join(["case,from,to,value", *rows]), reference="a").tables
    assert named["cases"]["ltre_sum"][1] == pytest.approx(named["cases"]["lambda_matrix"][1] - 2, rel=1e-6)
    apart = ibmsim.matrix([[0, 4.01], [0.25, 1.5]], reference=[[0, 4], [0.25, 1.5]])
    assert list(apart.tables["ltre"]["contribution"]) == pytest.approx(list(named["ltre"]["contribution"]))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (",0,4\n0.25,0.1,0\n0,0.5,0.8\n", {}, "Write 0 in it"),
        ("0,4,1\n0.25,1.5,1\n", {}, "not square"),
        (GRID.replace("0.25", "-0.25"), {}, "row 3, column 'young': -0.25 is negative"),
        ("s,b,c\na,0,4\nb,0.25,1.5\n", {}, "'b' has a different place"),
        ("from,to,value\n1,1,1\n1,1,2\n", {}, "row 3, column 'value': repeats"),
        ("duration_months,annual_survival,eggs\n2,0.5,3\n", {}, "time unit"),
        ("duration,survival,eggs\n,0.5,0\n2,0.5,3\n", {}, "Only the last"),
        (GRID, {"baseline": "young"}, "is for a scenario"),
        (GRID, {"by": "year"}, "no label column"),
        (GRID, {"reference": np.eye(3)}, "other stages"),
    ],
)
def test_bad_matrices(analyse, text, options, words):
    with pytest.raises(ibmsim.InputError, match=words):
        analyse(text, **options)


def test_the_loggerhead_matrix(shared_data):
    result = ibmsim.matrix(shared_data / "matrices/matrices.csv", by="dataset")
    assert result.tables["cases"]["lambda_matrix"][0] == pytest.approx(0.945031, abs=5e-7)
    values = result.tables["matrix_stages"].query("dataset == 'crouse1987'")["reproductive_value"]
    expected = [1, 1.400668, 5.995523, 115.844511, 568.780852, 507.373040, 587.669314]
    assert list(values) == pytest.approx(expected, abs=1e-6)
    built = ibmsim.matrix(shared_data / "matrices/crouse1987_stages.csv")
    assert built.metrics["lambda_matrix"].value == pytest.approx(0.945162, abs=5e-7)


def test_the_ltre_of_one_population_against_the_mean_of_all(shared_data):
    entries = pd.read_csv(shared_data / "matrices/matrices.csv").query("dataset == 'anthyllis'")
    entries[["population", "year"]] = entries.pop("matrix").str.split(expand=True)
    parts = ibmsim.matrix(entries, average="year").tables["ltre"].query("population == 'C'")["contribution"]
    found = [parts.max(), parts.min(), parts[parts > 0].sum(), parts[parts < 0].sum()]
    assert found == pytest.approx([0.02099388, -0.2786045, 0.06338566, -0.4079573], abs=5e-8)

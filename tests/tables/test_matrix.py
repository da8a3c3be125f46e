import numpy as np
import pandas as pd
import pytest

from ibmsim.errors import InputError
from ibmsim.tables.reader import read_matrix

VALUES = [[0, 2.5], [0.25, 1]]
AB, NUMBERED = ["A", "B"], ["1", "2"]


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "m.csv").write_text(content, encoding="utf-8")
        return read_matrix(tmp_path / "m.csv")

    return read


@pytest.mark.parametrize(
    ("content", "rows", "columns"),
    [
        ("0,2.5\n0.25,1\n", None, None),
        ("# bare\n0 2,5\n0,25 1\n", None, None),
        ("A,B\n0,2.5\n0.25,1\n", None, AB),
        ("A,0,2.5\nB,0.25,1\n", AB, None),
        (",A,B\nA,0,2.5\nB,0.25,1\n", AB, AB),
        ("Dispersal;;\n\nfrom;A;B\nA;0;2,5\nB;0,25;1\n", AB, AB),
        ('"A" "B"\n"A" 0 2.5\n"B" 0.25 1\n', AB, AB),
        ("to\\from,1,2\n1,0,2.5\n2,0.25,1\n", NUMBERED, NUMBERED),
        (",1,2\n1,0,2.5\n2,0.25,1\n", NUMBERED, NUMBERED),
        ('"","V1","V2"\n"1",0,2.5\n"2",0.25,1\n', NUMBERED, ["V1", "V2"]),
        ("1,2\n0,2.5\n0.25,1\n", None, NUMBERED),
        (",A,B,Total\nA,0,2.5,2.5\nB,0.25,1,1.25\nTotal,0.25,3.5,3.75\n", AB, AB),
        ("from,A,B\n-,-,-\nA,0,2.5\nB,0.25,1\n", AB, AB),
    ],
)
def test_labels_are_told_from_numbers(read, content, rows, columns):
    matrix = read(content)
    assert (matrix.values.tolist(), matrix.rows, matrix.columns) == (VALUES, rows, columns)


def test_a_matrix_need_not_be_square(read):
    assert read("1,2,3\n4,5,6\n").values.shape == (2, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",A,B\nA,0,\nB,1,1\n", "row 2, column 'B': has no value"),
        ("0,1,2\n1,x,2\n1,1,1\n", "row 2, column 2: 'x' is not a number"),
        ("0,x,2\n1,1,2\n1,1,1\n", "row 1, column 2: 'x' is not a number"),
        (",1,2\n3,1,2\n1,1,1\n4,1,1\n,,\n0,,\n", "row 6, column '1': has no value"),
        ("0,1,2\n1,1,2\n1\n", "row 3, column 2: has no value"),
        (",A,A\nA,0,1\nB,1,1\n", "two columns are labelled 'A'"),
        ("A,B\n", "no rows of numbers"),
    ],
)
def test_a_bad_entry_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_dataframe_has_labels_only_if_they_were_given():
    assert read_matrix(pd.DataFrame(VALUES)).columns is None
    matrix = read_matrix(pd.DataFrame(VALUES, index=[1, 2], columns=[1, 2]), name="dispersal")
    assert (matrix.values.tolist(), matrix.rows, matrix.columns) == (VALUES, NUMBERED, NUMBERED)
    assert matrix.at(1, 0) == "dispersal, row 2, column '1'"


@pytest.mark.parametrize("name", ["clownfish/dispersal.csv", "connectivity/chile_loco_89.csv"])
def test_the_public_matrices(shared_data, name):
    expected = pd.read_csv(shared_data / name, index_col=0)
    matrix = read_matrix(shared_data / name)
    np.testing.assert_allclose(matrix.values, expected, rtol=1e-11)
    assert matrix.rows == matrix.columns == list(expected.columns)

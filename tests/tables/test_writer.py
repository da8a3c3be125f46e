import csv

import numpy as np
import pandas as pd
import pytest

from ibmsim.errors import InputError
from ibmsim.tables import writer
from ibmsim.tables.reader import Column, read_table
from ibmsim.tables.writer import write_csv, write_folder

ONE = pd.DataFrame({"x": [1]})


def test_text_cannot_run_as_a_formula_and_reads_back(tmp_path):
    names = [
        "=1+1",
        "+A1",
        "-A1",
        "@SUM(A1)",
        "'=kept",
        "-2+3",
        'a;=b,"c"',
        "#12",
        "NA",
        "007",
        "two\nlines",
        "-5",
    ]
    write_csv(pd.DataFrame({"=name": names, "x": -1.5}), path := tmp_path / "t.csv", force=False)
    with path.open(newline="") as file:
        rows = list(csv.reader(file))
    assert [row[0] for row in rows if row[0][0] in "=+-@"] == ["-5"]
    assert rows[1][1] == "-1.5"
    assert read_table(path, [], others="text").frame["=name"].tolist() == names


def test_numbers_and_dates_read_back_exactly_across_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "ROWS_PER_CHUNK", 7)
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=40)})
    frame["x"] = np.random.default_rng(1).standard_cauchy(40) ** 9
    frame.loc[3, "x"] = np.nan
    write_csv((frame[:25], frame[25:]), path := tmp_path / "t.csv", force=False)
    assert path.read_text().splitlines()[4] == "2024-01-04,"
    back = read_table(path, [Column("date", "date"), Column("x", missing="keep")]).frame
    pd.testing.assert_frame_equal(back.reset_index(drop=True), frame, check_exact=True, check_dtype=False)


def test_a_failure_leaves_the_earlier_file(tmp_path):
    def pieces():
        yield ONE
        raise KeyboardInterrupt

    (path := tmp_path / "t.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        write_csv(pieces(), path, force=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_taken_name_stops_the_whole_folder(tmp_path):
    (tmp_path / "b.csv").write_text("earlier")
    with pytest.raises(InputError, match=r"b\.csv: already exists"):
        write_folder({"a": ONE, "b": ONE}, tmp_path, force=False)
    assert not (tmp_path / "a.csv").exists()
    assert [path.read_text() for path in write_folder({"a": ONE, "b": ONE}, tmp_path, force=True)] == [
        "x\n1\n"
    ] * 2


def test_tables_stay_inside_their_folder(tmp_path):
    assert write_folder({"north/south": ONE}, tmp_path / "new", force=False) == [
        tmp_path / "new/north_south.csv"
    ]
    with pytest.raises(InputError, match="is a file"):
        write_folder({"a": ONE}, tmp_path / "new/north_south.csv", force=True)


def test_yes_and_no_are_spelt_as_r_reads_them(tmp_path):
    frame = pd.DataFrame({"plain": [True, False], "gappy": pd.array([False, None]), "mixed": [True, "True"]})
    write_csv(frame, tmp_path / "a.csv", force=False)
    assert (tmp_path / "a.csv").read_text() == "plain,gappy,mixed\nTRUE,FALSE,TRUE\nFALSE,,True\n"

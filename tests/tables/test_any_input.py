"""Whatever a file holds, the reader gives a result or an InputError."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmsim.errors import InputError
from ibmsim.tables.reader import Column, read_matrix, read_table
from ibmsim.tables.writer import write_csv

seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)

COLUMNS = [
    Column("date", "date", required=False, unique=True),
    Column("n", "count", required=False),
    Column("x", required=False, positive=True, missing="keep"),
    Column("site", "text", required=False),
]
AWKWARD = [
    *(
        "date",
        "n",
        "x",
        "site",
        "",
        " ",
        '"',
        '""',
        "#",
        "# x",
        "NA",
        "-",
        "---",
        "(cm)",
        "Total",
        "sep=;",
        "²",
        "٣",
    ),
    *("0", "1", "2", "-1", "1,5", "1.234", "1,234", "1e999", "5%", "TRUE", "a b", "Note: a b c d"),
    *("1/2/03", "13/2/2003", "2024-02-30", "0000-00-00", "99999999", "45000", "1 May 99"),
]
cells = st.sampled_from(AWKWARD) | st.text(max_size=4)
tables = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)).encode(),
    st.lists(st.lists(cells, max_size=4), max_size=6),
    st.sampled_from(",;\t |"),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "table.csv"


def attempt(read, *args, **options):
    try:
        return read(*args, **options)
    except InputError as error:
        problems = error.problems
    assert problems
    assert all(problem.endswith((".", "?", "…")) for problem in problems)
    return None


@seeded
@given(content=tables | st.binary(max_size=60), others=st.sampled_from(["number", "text"]))
def test_any_file(path, content, others):
    path.write_bytes(content)
    attempt(read_table, path, [], others=others)
    if (table := attempt(read_table, path, COLUMNS, others=others)) and "n" in table:
        assert (table.frame["n"] >= 0).all()
    if matrix := attempt(read_matrix, path):
        assert np.isfinite(matrix.values).all()


@seeded
@given(
    rows=st.lists(st.tuples(*[cells | st.floats() | st.integers() | st.none() | st.dates()] * 2), max_size=3)
)
def test_any_dataframe(rows):
    frame = pd.DataFrame(rows, columns=["date", "n"], dtype=object)
    attempt(read_table, frame, COLUMNS)
    attempt(read_matrix, frame)


@seeded
@given(
    rows=st.lists(
        st.tuples(st.floats(allow_nan=False, allow_infinity=False), st.text("ab=+'\",;# |\n1")), min_size=1
    )
)
def test_whatever_is_written_reads_back(path, rows):
    frame = pd.DataFrame([(x, f"{site}z".strip()) for x, site in rows], columns=["x", "site"])
    write_csv(frame, path, force=True)
    back = read_table(path, [Column("x"), Column("site", "text")]).frame
    assert back.to_numpy().tolist() == frame.to_numpy().tolist()

"""A result as JSON and as text, and the one error."""

import datetime
import json
import pickle

import numpy as np
import pandas as pd
import pytest

from ibmsim import InputError, Metric, Result
from ibmsim.errors import suggest
from ibmsim.results import format_column, format_metric, format_number


@pytest.mark.parametrize(
    ("number", "text"),
    [
        *[(None, ""), (np.nan, ""), (np.inf, "inf"), (-0.0, "0"), (3, "3"), (3076.4, "3,076")],
        *[(1.00749, "1.007"), (-0.001084, "-0.001084"), (9.2e-6, "9.200e-6"), (2.5e12, "2.500e12")],
    ],
)
def test_numbers_read_as_in_a_paper(number, text):
    assert format_number(number) == text


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        *[(np.True_, "yes"), (False, "no"), (np.int64(2002), "2002"), (20_020, "20,020"), ("007", "007")],
        *[(pd.NA, ""), (pd.NaT, ""), (None, ""), (np.float32(0.25), "0.2500"), (np.float64("inf"), "inf")],
        *[(pd.Timestamp("2002-03-04"), "2002-03-04"), (datetime.date(2002, 3, 4), "2002-03-04")],
    ],
)
def test_cells_of_every_kind(cell, text):
    assert format_column([cell]) == [text]


def test_a_column_has_one_way_to_write_thousands():
    assert format_column([9126, None, 18_252]) == ["9,126", "", "18,252"]


def test_a_metric_has_the_digits_that_its_error_calls_for():
    assert format_metric(Metric(0.3000113, 2e-5, 0.2999712, None, 0.3)) == {
        "value": "0.300011",
        "se": "2.0e-5",
        "95% interval": "0.299971 to unbounded",
        "analytic": "0.300000",
    }
    assert format_metric(Metric(np.nan))["value"] == "undefined"


def test_json_is_strict():
    table = pd.DataFrame(
        {"n": pd.array([1, None]), "x": [np.inf, 0.5], "on": pd.to_datetime(["2002-03-04", None])}
    )
    metrics = {"a": Metric(np.float32(0.5), se=np.nan), "b": Metric(np.inf, high=np.int64(3))}
    result = Result("run", "", metrics, {"t": table}, ["Careful."], ["Found."])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == {
        "metrics": {"a": {"value": 0.5}, "b": {"value": None, "high": 3}},
        "tables": {
            "t": [{"n": 1, "x": None, "on": "2002-03-04"}, {"n": None, "x": 0.5, "on": None}],
            "findings": [{"finding": "Found."}],
        },
        "warnings": ["Careful."],
    }


def test_a_notebook_shows_text_as_text():
    tables = {"<u>": pd.DataFrame({"<u>": ["<u>"]})}
    result = Result("run", "<u>", {"<u>": Metric(1, label="<u>")}, tables, ["<u>"], ["<u>"], ("<u>",))
    assert "<u>" not in result._repr_html_()
    assert result._repr_html_().count("&lt;u&gt;") == 8
    assert repr(result).endswith("Warning: <u>")


def test_problems_come_once_each_and_survive_a_cluster():
    error = pickle.loads(pickle.dumps(InputError("a", "b", "a")))
    assert (error.problems, str(error)) == (("a", "b"), "2 problems:\n  - a\n  - b")
    assert str(InputError(*map(str, range(30)))).endswith("- 24\n  … and 5 more")


def test_the_cure_for_an_unknown_name():
    assert suggest("l_imf", ["L_inf", "k"]) == "Did you mean 'L_inf'?"
    assert suggest("other", ["L_inf", "k"]) == "Choose from: L_inf, k."

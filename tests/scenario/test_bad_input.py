import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmsim import InputError, check, load
from ibmsim.scenario.keys import dotted_keys
from ibmsim.scenario.model import Scenario

GOOD = Path(__file__).with_name("good.toml")
TEXT = GOOD.read_text(encoding="utf-8")
CASES = tomllib.loads(GOOD.with_name("bad_changes.toml").read_text(encoding="utf-8"))["cases"]


def problems(scenario, overrides=None):
    with pytest.raises(InputError) as caught:
        load(scenario, overrides=overrides)
    return caught.value.problems


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["says"][0])
def test_one_fault_is_one_problem_with_its_place_and_cure(case):
    (problem,) = problems(GOOD, case["set"])
    assert problem.startswith(case["says"][0])
    assert all(words in problem for words in case["says"])


def test_faults_of_every_kind_come_in_one_message(tmp_path):
    text = TEXT.replace("duration_days = 20", "duraton_days = -20").replace("S_L = 0.01", "S_L = 1.2")
    text = (
        text.replace('"z / L"', '"z / L)"')
        .replace("10 * L^3", "log(L - 2)")
        .replace('= "half_z"', '= "halfz"')
    )
    (tmp_path / "bad.toml").write_text(text, encoding="utf-8")
    assert {problem.split(":")[0] for problem in problems(tmp_path / "bad.toml")} == {
        "larva.duraton_days",
        "larva.duration_days",
        "larva.survival",
        "mortality.hazard",
        "stages.adult.mortality.hazard",
        "stages.adult.reproduction.eggs",
    }


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"", "is empty"),
        (b"\x89HDF\r\n\x1a\n\0\0", "stored result"),
        (bytes(range(256)), "not text"),
        (b"date,count\n2020-01-01,3\n", "not a scenario"),
        (b'[project]\nname = "x"\n', "not a scenario"),
        (b"format = 2\nnovelty = 1", "newer ibmsim"),
        (
            b"format = 1\nseason = 0,5",
            "line 2: 'season = 0,5' is not valid TOML. Write a decimal with a point",
        ),
        (b"format = 1\nname = goby\nseed = 2 * k", "line 3: 'seed = 2 * k' is not valid TOML. Put words"),
        (b"format = 1\nformat = 1\n", "second time"),
        (b"format = " + b"[" * 5000, "nests too deeply"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_foreign_and_damaged_files(tmp_path, content, says):
    (tmp_path / "file.toml").write_bytes(content)
    assert says in problems(tmp_path / "file.toml")[-1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_from_a_word_processor_loads_as_a_clean_one(tmp_path, encoding):
    text = TEXT.replace('"z / L"', "“z / L”").replace("count = ", "count\xa0= ").replace("\n", "\r\n")
    text = "```toml\n" + text.replace("format = 1", 'format = "1"') + "```\n"
    (tmp_path / "saved.toml").write_bytes(text.encode(encoding))
    assert load(tmp_path / "saved.toml").document == load(GOOD).document


@pytest.mark.parametrize(
    "overrides",
    [
        {"mortality.hazard": "60 - age"},  # Juveniles are never so old.
        {"stages.adult.reproduction": {"eggs": "L - 3", "maturity_length": 3}},
        {"stages.adult.reproduction": {"eggs": "L - 2.5", "maturity_days": 150}},
        {"patches.bay.L_inf": 50, "stages.adult.reproduction.probability": "L / (L_inf + 2)"},
    ],
)
def test_a_rate_may_be_impossible_where_no_fish_meets_it(overrides):
    assert load(GOOD, overrides=overrides).warnings == ()


def test_counts_refuse_what_they_would_ignore():
    changes = {"density.alpha": 0.1, "mortality": None, "stages.adult.reproduction.maturity_days": 9}
    found = problems("halibut", changes | {"stages.juvenile.mortality.hazard": "age"})
    assert {problem.split(":")[0] for problem in found if "counts" in problem} == {
        "density",
        "stages.adult.reproduction.maturity_days",
        "stages.juvenile.mortality.hazard",
    }


def test_a_function_that_fails_is_bad_input():
    (problem,) = problems(GOOD, {"mortality.hazard": lambda L: {}[L]})
    assert "the function failed (KeyError" in problem


def test_limits():
    assert "at most 4,096" in problems(GOOD, {"patches": [{"name": str(n)} for n in range(4097)]})[0]
    assert "4000 characters" in problems(GOOD, {"z": "z+" * 3000})[0]
    assert "100 deep" in problems(GOOD, {"z": "-" * 150 + "1"})[0]


KEYS = [*dotted_keys(Scenario), "z", "S_L", "patches.bay.z", "patches.1.share", "stages.1.name"]
KEYS += [f"stages.adult.{key}" for key in ("growth.form", "end_length", "reproduction.eggs.slope")]
KEYS += [f"traits.own_L_inf.{key}" for key in ("mean", "sd", "min", "max", "distribution")]
VALUES = [
    0,
    1,
    -1,
    0.5,
    1e300,
    10**30,
    np.nan,
    True,
    None,
    "",
    "L",
    "z",
    "x",
    "own_L_inf",
    "larval_days",
    "counts",
]
VALUES += ["geometric", "gamma", "0,1", [], [1, 2], [[1]], ["a"], [{}], {}, {"name": "x"}, {"table": 1}]


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), min_size=1, max_size=3))
def test_any_change_gives_a_description_or_a_clear_error(overrides):
    try:
        lines = check(GOOD, overrides=overrides).findings
    except InputError as error:
        lines = error.problems
    assert lines
    assert all(line.endswith((".", "?", "…", "format = 1")) for line in lines)

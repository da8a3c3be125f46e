"""The limits that the manual states hold, and are met before any work. tests/tables has those of tables."""

import pytest
from reporting.samples import LIFE

import ibmsim


def many(count, value):
    return {f"n{number}": value for number in range(count)}


def named(count, **keys):
    return [{"name": name, **keys} for name in many(count, None)]


LIMITS = {
    "formula length": (4000, lambda n: {"parameters": {"z": "3 +" + "0".rjust(n - 3), "clutch": 20}}),
    "formula depth": (100, lambda n: {"parameters": {"z": "3" + " + 0" * n, "clutch": 20}}),
    "parameters": (1000, lambda n: {"parameters": LIFE["parameters"] | many(n - 2, 1)}),
    "traits": (12, lambda n: {"traits": many(n, {"mean": 1, "sd": 0.1})}),
    "stages": (50, lambda n: {"stages": named(n, duration_days=10)}),
    "patches": (4096, lambda n: {"patches": named(n)}),
    "horizon": (120_000, lambda n: {"horizon_days": n}),
    "replicates": (100_000, lambda n: {"replicates": n}),
}


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_is_allowed_and_one_more_is_refused_on_loading(name):
    most, change = LIMITS[name]
    ibmsim.load(LIFE | change(most))
    with pytest.raises(ibmsim.InputError, match=f"{most}|{most:,}"):
        ibmsim.load(LIFE | change(most + 1))


def test_a_huge_scenario_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.toml").open("wb") as file:
        file.truncate(50 * 2**20 + 1)
    with pytest.raises(ibmsim.InputError, match="limit of 50 MB"):
        ibmsim.load(path)

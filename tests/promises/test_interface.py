"""What you wrote keeps working."""

from pathlib import Path
from unittest.mock import patch

import pytest
from promises import interface, stored

import ibmsim
from ibmsim.cli.main import ibmsim as program


def test_nothing_public_is_removed_or_changed():
    assert sorted(interface.listed() - interface.offered()) == []


def test_nothing_becomes_public_unlisted():
    added = sorted(interface.offered() - interface.listed())
    assert added == [], "If these are meant to be kept for ever, run: python tests/promises/record.py"


def test_a_break_is_seen(monkeypatch):
    monkeypatch.setitem(ibmsim.threshold.__kwdefaults__, "target", 2)
    monkeypatch.delattr(ibmsim.Run, "path")
    # Unlike monkeypatch, patch.dict puts the keys back in their order, on which other tests depend.
    with patch.dict(ibmsim.Scenario.model_fields), patch.dict(program.modules):
        del ibmsim.Scenario.model_fields["area_unit"], program.modules["list"]
        broken = interface.listed() - interface.offered()
    assert broken >= {
        "python ibmsim.threshold(*: target=1)",
        "python ibmsim.Run.path",
        "key area_unit, default km²",
        "command ibmsim list --json",
    }


def test_a_scenario_in_format_1_keeps_its_meaning():
    """Its values are worked out by hand in its comments."""
    metrics = ibmsim.analytic(Path(__file__).with_name("scenario.toml")).metrics
    expected = {"lep": 63_212.06, "lifetime_eggs": 25_284.82, "r0": 1.264241}
    assert {name: metrics[name].value for name in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", stored.SAMPLES)
def test_a_new_result_has_the_keys_of_the_kept_one(name):
    def keys(values):
        columns = {(name, c) for name, table in values["tables"].items() for c in table["columns"].split()}
        return {*values["metrics"], *values["tables"], *columns}

    assert keys(stored.recorded(name)) - keys(stored.values_of(stored.made(name))) == set()

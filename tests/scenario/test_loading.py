import datetime
import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from ibmsim import InputError, check, list_scenarios, load, new
from ibmsim.cli.main import ibmsim
from ibmsim.scenario.finding import bundled
from ibmsim.scenario.portable import portable
from ibmsim.scenario.writing import write_scenario

GOOD = Path(__file__).with_name("good.toml")


def test_typed_text_takes_the_kind_of_its_key():
    typed = {
        "start.count": "1e6",
        "name": "12",
        "start_date": "2024-03-31",
        "season": "0,0,0,1,1,1,1,1,1,0,0,0",
    }
    typed |= {"season.12": ".5", "replicates": "0.1 * 30", "seed": str(2**62 + 1), "growth.form": "gompertz"}
    scenario = load(GOOD, overrides=typed)
    assert (scenario.start.count, scenario.name, scenario.replicates) == (10**6, "12", 3)
    assert (scenario.start_date, scenario.seed) == (datetime.date(2024, 3, 31), 2**62 + 1)
    assert (scenario.season[-4:], scenario.growth.form) == ((1, 0, 0, 0.5), "gompertz")


def test_derived_parameters_follow_a_change_in_each_patch():
    scenario = load(GOOD, overrides={"patches.N. reef.z": "3 * z", "z": np.float64(0.1)})
    assert scenario.patch_parameters["half_z"] == pytest.approx([0.01, 0.15])
    assert scenario.values(1, {"z": 1.0})["half_z"] == 1.5


@pytest.mark.parametrize(("stages", "rates"), [([1], [0.5, 0.01]), ([2], [0.01, 0.5]), ([1, 2], [0.5, 0.5])])
def test_a_stage_changes_its_own_copy_of_an_inherited_section(stages, rates):
    scenario = load(GOOD, overrides={f"stages.{number}.growth.rate_per_day": 0.5 for number in stages})
    assert [stage.growth.rate_per_day({}) for stage in scenario.settled_stages] == rates


def test_a_change_leaves_the_original_alone_and_drops_the_old_source():
    original = load("damselfish")
    changed = load(original, overrides={"S_L": 0.5, "mortality.survival.intercept": 1})
    assert original.document == load("damselfish").document
    assert "Changed" in changed.sources["S_L"]
    assert changed.mortality.survival.formula == original.mortality.survival.formula


@pytest.mark.parametrize(
    ("overrides", "says"),
    [
        ({"z": 1}, "--set z: 1 of the 2 patches keeps its own value"),
        ({"z": 1, "patches.2.z": 2}, "--set z: every patch has its own value, so this changes nothing"),
        ({"S_L": 1, "larva.survival": 0.5}, "--set S_L: no key uses"),
        ({"mortality.hazard": "z / age"}, "mortality: is infinite at age 0"),
        ({"name": "Бычок".encode("cp1251").decode("cp1252")}, "'Áû÷îê': looks garbled"),
        ({"season": 1}, "season: no rate uses it"),
        ({"growth.max_length": 5}, "traits.own_L_inf: no formula uses it"),
        ({"horizon_days": 10}, "larva: lasts 20 days, and is cut short"),
    ],
)
def test_a_change_without_its_effect_is_not_silent(overrides, says):
    (warning,) = load(GOOD, overrides=overrides).warnings
    assert warning.startswith(says)


def test_a_parameter_that_fixes_a_key_through_another_is_fixed_too():
    scenario = load(GOOD, overrides={"parameters.years": "L_inf / 5", "horizon_days": "365 * years"})
    assert scenario.fixed_names == {"years", "L_inf"}


def test_functions_become_tables_that_json_can_hold():
    functions = {
        "mortality.hazard": {"function": lambda L: 0.3 / L**2, "intercept": "own_L_inf"},
        "stages.adult.reproduction.eggs": lambda age, season: np.sqrt(age) * season,
    }
    stored = load(json.loads(json.dumps(portable(load(GOOD, overrides=functions)).document)))
    lengths, (juvenile, adult) = np.linspace(1, 6, 999), stored.settled_stages
    assert juvenile.mortality.hazard.typical({}, lengths, 0.5) == pytest.approx(0.3 / lengths**2, rel=2e-6)
    assert str(juvenile.mortality.hazard.intercept) == "own_L_inf"
    assert adult.reproduction.eggs.typical({}, 110.25, 0.5) == pytest.approx(5.25, rel=2e-6)


@pytest.mark.parametrize("name", bundled())
def test_a_bundled_scenario_is_clean_and_survives_copying_and_writing(name, tmp_path):
    document = load(name).document
    assert check(name).warnings == []
    new(tmp_path / "copy.toml", source=name)
    write_scenario(document, tmp_path / "written.toml", force=False, comments={"": "a\nb", "seed": "c\nd"})
    assert load(tmp_path / "copy.toml").document == load(tmp_path / "written.toml").document == document
    assert name in list(list_scenarios().tables["scenarios"]["name"])


def test_new_brings_the_cases_and_overwrites_nothing(tmp_path):
    new(tmp_path / "mine.toml", source="halibut")
    (tmp_path / "halibut-cases.csv").write_text((tmp_path / "halibut-cases.csv").read_text() + "edited")
    with pytest.raises(InputError, match=r"halibut-cases\.csv: already exists"):
        new(tmp_path / "other.toml", source="halibut")
    assert not (tmp_path / "other.toml").exists()


def test_names_and_local_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("damselfish.toml").write_bytes(GOOD.read_bytes())
    assert load("damselfish.toml").name == "Gobie à points"
    assert "write ./damselfish.toml" in load("damselfish").warnings[0]
    with pytest.raises(InputError, match="Did you mean 'halibut'"):
        load("halibutt")


def test_check_on_the_command_line():
    done = CliRunner().invoke(ibmsim, ["check", "damselfish", "--set", "L_inf=9", "--json"])
    tables = json.loads(done.stdout)["tables"]
    assert any("from 833 days" in row["finding"] for row in tables["findings"])
    assert next(row for row in tables["parameters"] if row["parameter"] == "a1")["se"] == pytest.approx(
        1370**0.5
    )
    refused = CliRunner().invoke(ibmsim, ["check", "damselfish", "--set", "S_E=2"])
    assert (refused.exit_code, refused.stdout) == (2, "")


def test_loading_imports_no_heavy_library():
    script = "import sys, ibmsim; ibmsim.load('damselfish-varied'); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert {"pandas", "scipy", "numba"}.isdisjoint(modules.split())


def test_the_reference_is_current():
    maker = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "make_scenario_reference.py"))
    assert maker["PAGE"].read_text(encoding="utf-8") == maker["page"]()


def test_patch_names_with_commas_can_be_told_apart():
    overrides = {"patches": [{"name": "Reef, north"}, {"name": "south"}]}
    words = " ".join(check("damselfish", overrides=overrides).findings)
    assert "There are 2 patches: 'Reef, north' and 'south'." in words


def test_new_suggests_a_command_that_can_be_pasted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert new("my fish.toml", source="damselfish").findings[-1].endswith('ibmsim check "my fish.toml"')

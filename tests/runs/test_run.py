import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from runs.small_runs import cohort, population

import ibmsim
from ibmsim import InputError, Metric, Result
from ibmsim.cli.main import ibmsim as command


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return ibmsim.simulate(cohort(replicates=3), output=tmp_path_factory.mktemp("run") / "run.h5")


def read(path):
    return pd.read_csv(path, keep_default_na=False, na_values=[""])


def test_fish_have_names_and_missing_values_in_place_of_codes(run):
    fish = run.fish()
    assert fish.groupby(["replicate", "patch"], observed=True).size().tolist() == [1000] * 6
    assert set(fish["patch"]) == {"Île nord", "NA"}
    assert set(fish["fate"]) == {"alive", "died"}
    assert fish["matured_day"].isna().equals(~fish["matured"])
    chosen = run.fish(["matured_day", "eggs"], replicate=1)
    assert chosen.equals(fish.loc[fish["replicate"] == 1, ["matured_day", "eggs"]].reset_index(drop=True))


@pytest.mark.parametrize("document", [cohort(replicates=2), population(replicates=2)])
def test_a_history_adds_up_to_its_fish(document):
    run = ibmsim.simulate(document)
    fish = run.fish(replicate=1).query("settled_day > 0 or id < 100").nlargest(3, "eggs").set_index("id")
    lives = run.history(fish.index, replicate=1).groupby("id", sort=False)
    np.testing.assert_allclose(lives["eggs"].sum(), fish["eggs"], rtol=1e-5)
    assert fish["eggs"].min() > 0
    assert lives["day"].max().tolist() == (fish["end_day"] - (fish["fate"] == "alive")).tolist()


def test_wrong_requests_say_what_there_is(run):
    requests = {
        "no fish 2000. Choose from 0 to 1999": lambda: run.history(2000),
        "whole numbers": lambda: run.history("12"),
        "no replicate 3. Choose from 0 to 2": lambda: run.tallies(3),
        "no replicate -1": lambda: run.fish(replicate=-1),
        "Did you mean 'eggs'": lambda: run.fish("egg"),
        "target_r0": lambda: run.summary(target_r0=-1),
    }
    for message, request in requests.items():
        with pytest.raises(InputError, match=message):
            request()


def test_another_target_scales_the_replacement_survival(run):
    name = "larval_survival_replacement"
    stored, same, raised = (ibmsim.summary(run.path, target_r0=target) for target in (None, 1, 1.1))
    assert stored.to_dict() == same.to_dict() == run.summary().to_dict()
    assert raised.metrics[name].value == pytest.approx(1.1 * stored.metrics[name].value, rel=1e-12)
    assert raised.metrics["r0"] == stored.metrics["r0"]


def test_a_run_whose_file_was_replaced_refuses_to_mix_the_two(tmp_path):
    first = ibmsim.simulate(cohort(), output=tmp_path / "run.h5")
    ibmsim.simulate(cohort(), output=tmp_path / "run.h5", seed=2, force=True)
    with pytest.raises(InputError, match="has changed since it was opened"):
        first.fish()


def test_exported_tables_agree_with_one_another(run, tmp_path):
    files = ibmsim.export(run.path, output=tmp_path).tables["files"]
    tables = {name.removesuffix(".csv"): read(tmp_path / name) for name in files["file"]}
    assert [len(table) for table in tables.values()] == files["rows"].tolist()
    assert set(run.summary().tables) < set(tables)
    assert tables["metrics"].set_index("metric")["value"]["r0"] == pytest.approx(
        run.summary().metrics["r0"].value
    )
    fish, daily = tables["fish"], tables["tallies_by_patch_stage_day"]
    np.testing.assert_allclose(fish["eggs"], run.fish()["eggs"], rtol=1e-14)
    assert fish["length"].astype("f4").equals(run.fish()["length"])
    alive = fish.query("end_day >= 100").groupby(["replicate", "patch"]).size()
    assert daily.query("day == 100").groupby(["replicate", "patch"])["abundance"].sum().equals(alive)
    with pytest.raises(InputError, match="already exists"):
        ibmsim.export(run, output=tmp_path)


def test_a_result_that_is_no_run_is_summarised_and_exported(tmp_path):
    table = pd.DataFrame({"site": ["=1+1"]})
    ibmsim.save(Result("fit decay", "Decay", {"z": Metric(0.5)}, {"metrics": table}), tmp_path / "fit.h5")
    assert ibmsim.summary(tmp_path / "fit.h5").metrics["z"].value == 0.5
    ibmsim.export(tmp_path / "fit.h5", output=tmp_path)
    assert (tmp_path / "table_metrics.csv").read_text() == "site\n'=1+1\n"
    with pytest.raises(InputError, match="result of `fit decay`, not a run"):
        ibmsim.open_run(tmp_path / "fit.h5")
    with pytest.raises(InputError, match="applies to a run"):
        ibmsim.summary(tmp_path / "fit.h5", target_r0=1.1)


def test_the_commands_run_summarise_and_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line):
        return CliRunner().invoke(command, line.split(), catch_exceptions=False)

    line = "run damselfish --set start.count=1e7 --json"
    unkept = json.loads(invoke(line).stdout)
    assert list(tmp_path.iterdir()) == []
    assert json.loads(invoke(f"{line} -o a.h5").stdout) == unkept
    assert json.loads(invoke("summary a.h5 --json").stdout) == unkept
    assert invoke("export a.h5 -o lives --fish 3 --fish 1").exit_code == 0
    assert [path.name for path in (tmp_path / "lives").iterdir()] == ["history.csv"]
    assert read("lives/history.csv")["id"].unique().tolist() == [3, 1]
    for wrong in (f"{line} -o a.h5", f"{line} --resume", "summary b.h5", "export a.h5 -o x --table fsh"):
        assert invoke(wrong).exit_code == 2

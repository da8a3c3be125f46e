"""What you stored stays readable."""

import html

import pandas as pd
import pytest
from promises import interface, stored

import ibmsim

NOT_STORED = {"list", "new", "summary", "export", "plot", "report", "fit"}


def test_every_command_that_makes_a_result_has_a_kept_file():
    words = [line.split()[2:] for line in interface.offered() if line.startswith("command ibmsim ")]
    commands = {" ".join(each[:-1]) for each in words if each[-1] == "--json"}
    assert commands - NOT_STORED == {stored.recorded(name)["kind"] for name in stored.SAMPLES}


@pytest.mark.parametrize("name", stored.SAMPLES)
def test_a_kept_file_opens_exports_and_reports(name, tmp_path):
    path, recorded = stored.unpack(name, tmp_path), stored.recorded(name)
    ibmsim.summary(path)  # It tests every checksum.
    assert stored.values_of(ibmsim.open_run(path) if recorded["kind"] == "run" else path) == recorded

    ibmsim.export(path, output=tmp_path / "tables")
    for table, kept in recorded["tables"].items():
        assert not kept["rows"] or len(pd.read_csv(tmp_path / "tables" / f"{table}.csv")) == kept["rows"]

    ibmsim.report(path, output=tmp_path / "page.html")
    page = html.unescape((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert all(text in page for text in (recorded["title"], *recorded["findings"][:1], "<img "))


@pytest.mark.parametrize("name", ["run", "population", "nightly"])
def test_the_fish_of_a_kept_run_replay(name, tmp_path):
    run = ibmsim.open_run(stored.unpack(name, tmp_path))
    fish = run.fish(replicate=0).set_index("id").sort_index().iloc[::7]
    lives = run.history(fish.index).groupby("id")
    assert lives["eggs"].sum().to_numpy() == pytest.approx(fish["eggs"].to_numpy(), rel=1e-6)
    died = fish["fate"] == "died"
    assert died.any()
    assert lives["day"].max()[died].tolist() == fish["end_day"][died].tolist()

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from fitting.tagged_fish import GROWTH, SEED, searches

from ibmsim import fit
from ibmsim.cli.main import ibmsim

LME4 = Path(__file__).parent / "lme4"


def run(*words):
    return CliRunner().invoke(ibmsim, ["fit", *map(str, words)])


def printed(*words):
    done = run(*words, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.fixture
def found(tmp_path):
    table = searches(np.random.default_rng(SEED), 150, error=0.1, spread=0.6)
    table.insert(1, "date", np.datetime64("2020-01-01") + table.pop("day").to_numpy())
    table.to_csv(tmp_path / "searches.csv", index=False)
    return tmp_path / "searches.csv"


@pytest.mark.parametrize(
    ("kind", "file"),
    [("nesting", "nests.csv"), ("fecundity", "nests.csv"), ("larval-mortality", "larvae.csv")],
)
def test_every_fit_has_its_three_tables(kind, file):
    assert {"covariance", "diagnostics", "fitted"} <= printed(kind, LME4 / file)["tables"].keys()


def test_a_stored_growth_fit_feeds_survival(found, tmp_path):
    printed("growth", found, "--individual", "--start-length", 1.5, "-o", tmp_path / "growth.h5")
    expected = fit.survival(found, growth=fit.growth(found, individual=True, start_length=1.5))
    assert printed("survival", found, "--growth", tmp_path / "growth.h5") == expected.to_dict()


def test_a_typed_curve_feeds_survival(found):
    typed = ",".join(f"{name}={value}" for name, value in GROWTH.items())
    assert printed("survival", found, "--growth", typed) == fit.survival(found, growth=GROWTH).to_dict()
    assert run("survival", found, "--growth", "L_inf=big").exit_code == 2


@pytest.mark.parametrize("kind", ["decay", "catch-curve"])
def test_a_second_grouping_is_refused_and_not_dropped(kind):
    done = run(kind, "table.csv", "--by", "site", "--by", "year")
    assert done.exit_code == 2
    assert "takes one column" in done.output

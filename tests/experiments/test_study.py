import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from survey.reefs import PLAIN, TWO_PATCHES

import ibmsim
from ibmsim.cli.main import ibmsim as command
from ibmsim.experiments.studies.performance import performance


def normal_estimates(rng, repeats):
    """A bias of 1, a spread of 2 and a stated error of 1. A tenth of the fits fail."""
    value = np.where(rng.random(repeats) < 0.1, np.nan, rng.normal(6, 2, repeats))
    columns = {"truth": 5.0, "value": value, "se": 1.0, "low": value - 1.96, "high": value + 1.96}
    return pd.DataFrame({"method": "a", "metric": "x", "repeat": range(repeats), **columns})


def test_the_measures_and_their_monte_carlo_errors_are_right():
    rng = np.random.default_rng(1)
    studies = pd.concat([normal_estimates(rng, 300).assign(method=number) for number in range(100)])
    table = performance(studies, ["method"])
    truths = {"bias": 1, "empirical_se": 2, "rmse": 5**0.5, "coverage": 0.6150, "failed": 0.1}
    for name, truth in truths.items():
        assert table[name].mean() == pytest.approx(truth, abs=4 * table[name].sem())
        assert table[f"{name}_mcse"].mean() == pytest.approx(table[name].std(), rel=4 / np.sqrt(2 * 100))
    assert (table["model_se"] == 1).all()


def test_a_shift_is_paired_and_an_open_end_covers():
    first = normal_estimates(np.random.default_rng(1), 50)
    second = first.assign(method="b", value=first["value"] + 0.25, low=-100, high=np.nan)
    row = performance(pd.concat([first, second]), ["method"]).iloc[1]
    assert (row["shift"], row["shift_mcse"], row["coverage"]) == pytest.approx((0.25, 0, 1))


def test_more_nets_and_transects_narrow_the_loss():
    words = "study unicornfish --repeats 3 --threads 1 --effort nets=2,50 --effort transects=50 --json"
    done = CliRunner().invoke(command, [*words.split(), "--effort", "otoliths=0"])
    assert done.exit_code == 0, done.output
    few, many = (
        row for row in json.loads(done.stdout)["tables"]["performance"] if row["metric"] == "settlement_loss"
    )
    assert few["truth"] == pytest.approx(1 - np.exp(-0.9362), abs=4 * np.sqrt(0.24 / (3 * 44_131)))
    assert many["width"] < few["width"] / 2


def test_unrecognised_pairs_bias_retention():
    result = ibmsim.study(TWO_PATCHES, effort={"assignment_rate": [1, 0.5]}, repeats=12, threads=1)
    whole, half = (
        row for _, row in result.tables["performance"].query("metric == 'local_retention'").iterrows()
    )
    assert whole["bias"] == pytest.approx(0, abs=4 * whole["bias_mcse"])
    assert half["bias"] == pytest.approx(-half["truth"] / 2, abs=4 * half["bias_mcse"])
    assert "--assignment-rate 0.5" in result.warnings[0]


def test_lost_tags_raise_the_larval_survival_and_failed_fits_are_counted():
    effort = {"tags": [400, 2], "tag_loss": [0, 0.7]}
    result = ibmsim.study(PLAIN, effort=effort, repeats=3, draws=0, threads=1)
    table = result.tables["performance"].query("metric == 'log_larval_survival'").set_index(list(effort))
    assert (
        table["shift"][400, 0.7] > 0.4
    )  # The hazard seems 1.66 times as high, so under 0.6 of the eggs remain.
    assert table["failed"].tolist() == [0, 0, 1, 1]
    assert any("6 fits failed" in warning for warning in result.warnings)


def test_threads_and_resuming_change_nothing(tmp_path):
    def interrupt(done):
        if done >= 0.5:
            raise KeyboardInterrupt

    options = {"repeats": 4, "threads": 1, "output": tmp_path / "study.h5"}
    with pytest.raises(KeyboardInterrupt):
        ibmsim.study(TWO_PATCHES, **options, progress=interrupt)
    assert (tmp_path / "study.h5.journal").read_text().count("\n") == 3
    resumed = ibmsim.study(TWO_PATCHES, **options, resume=True)
    assert resumed.to_dict() == ibmsim.study(TWO_PATCHES, repeats=4, threads=2).to_dict()
    assert resumed.to_dict() == ibmsim.summary(tmp_path / "study.h5").to_dict()


def test_bad_options_are_refused_together():
    with pytest.raises(ibmsim.InputError) as error:
        ibmsim.study("unicornfish", effort={"nets": "0,7", "tags": 5}, method="full", repeats=1)
    assert len(error.value.problems) == 4


def test_a_survey_that_can_never_be_made_stops_early():
    with pytest.raises(ibmsim.InputError, match="whose larvae have all settled"):
        ibmsim.study(TWO_PATCHES, effort={"days": 600}, threads=1)

import datetime

import numpy as np
import pandas as pd
import pytest

import ibmsim
from ibmsim import InputError
from ibmsim.survey.lagoon import Lagoon, LagoonEffort, survey_lagoon


def lagoon(nights=16, arrivals=50_000):
    """The same supply every night, of which a fifth settles and then stays."""
    cohorts = np.triu(np.full((nights, nights), arrivals // 5))
    durations = np.arange(60, 90).repeat(10)
    return Lagoon(datetime.date(2000, 1, 1), np.full(nights, arrivals), cohorts, durations, durations + 100)


def survey(truth=None, **effort):
    return survey_lagoon(truth or lagoon(), LagoonEffort(**effort), np.random.default_rng(1))


def test_the_default_effort():
    tables = survey()
    assert tables["supply"].groupby("date").size().tolist() == [2, 4] + [7] * 14
    assert tables["abundance"].groupby("date").size().tolist() == [6] * 14
    assert tables["ages"]["count"].sum() == 181
    assert (tables["ages"]["collection_date"] == "2000-01-15").all()
    durations = tables["durations"].groupby("sample")["larval_days"]
    assert durations.size().to_dict() == {"netted": 146, "survivor": 181}
    assert durations.max()["netted"] < 100 < durations.min()["survivor"]


@pytest.mark.parametrize("patchiness", [0, 0.5])
def test_catches_have_the_stated_mean_and_variance(patchiness):
    catches = survey(lagoon(300), net_patchiness=patchiness)["supply"]["count"]
    variance, squares = 90 + (90 * patchiness) ** 2, (catches - 90) ** 2
    assert catches.mean() == pytest.approx(90, abs=4 * catches.sem())
    assert squares.mean() == pytest.approx(variance, abs=4 * squares.sem())


def test_transects_see_their_share_of_the_fish():
    seen = survey(detection=0.5, missed_days=0)["abundance"]["count"].sum()
    due = lagoon().abundance.sum() * 0.5 * 0.006
    assert seen == pytest.approx(due, abs=4 * due**0.5)


def test_readings_scatter_about_the_true_night():
    truth = lagoon(30)
    truth.abundance[np.arange(30) != 12] = 0
    ages = survey(truth, otoliths=5000, ageing_error_days=2)["ages"]
    errors = pd.Series(
        np.repeat((ages["settlement_date"] - pd.Timestamp("2000-01-13")).dt.days, ages["count"])
    )
    assert errors.mean() == pytest.approx(0, abs=4 * errors.sem())
    assert (errors**2).mean() == pytest.approx(4 + 1 / 12, abs=4 * (errors**2).sem())


def test_missed_nights_have_no_rows_and_leave_the_other_tables_alone():
    tables = survey(missed_nights=5)
    nights = tables["supply"]["date"].dt.day.unique()
    assert (len(nights), nights[0], nights[-1]) == (11, 1, 16)
    pd.testing.assert_frame_equal(tables["abundance"], survey()["abundance"])


@pytest.mark.parametrize("nights", [1, 2, 3, 400])
def test_any_number_of_nights(nights):
    tables = survey(lagoon(nights), first_nets=())
    assert len(tables["supply"]) == 7 * nights
    assert tables["abundance"]["date"].nunique() == max(nights - 2, 1)


def test_no_more_fish_are_aged_than_there_are():
    assert survey(lagoon(arrivals=10))["ages"]["count"].sum() == 30
    assert "ages" not in survey(lagoon(arrivals=0))


def test_impossible_efforts_are_refused_together():
    with pytest.raises(InputError) as error:
        LagoonEffort(nets=0, detection=1.5, otoliths=2.5, net_width_m=float("nan"), first_nets=(0,))
    assert len(error.value.problems) == 5
    with pytest.raises(InputError, match="larger than the lagoon"):
        survey(transects=1001)


@pytest.mark.parametrize(("crowd", "warned"), [("cohort", False), ("all", True)])
def test_a_lagoon_that_the_fit_cannot_describe_is_warned_of(tmp_path, crowd, warned):
    overrides = {"replicates": 1, "supply.counts": [500] * 6, "density.crowd": crowd}
    ibmsim.simulate("unicornfish", overrides=overrides, output=tmp_path / "run.h5", threads=1)
    assert ("other cohorts" in " ".join(ibmsim.observe(tmp_path / "run.h5").warnings)) == warned

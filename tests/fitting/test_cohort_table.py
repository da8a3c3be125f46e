import json
import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from click.testing import CliRunner

from ibmsim import InputError, fit
from ibmsim.cli.main import ibmsim

# Fodrie et al. 2009, Table 1.
PUBLISHED = pd.DataFrame({"month": range(1, 13), "catch": [34, 48, 46, 38, 41, 31, 7, 11, 4, 11, 5, 0]})
WIDE = pd.DataFrame(
    [["2023-11", 40, 0, 0], ["2023-12", 20, 10, 0], ["2024-01", 0, 12, 8], ["2024-02", 0, 1, 9]],
    columns=["month", "20-60", "80-120", "140-180"],
)
ACROSS = WIDE.set_index("month").T.rename_axis("length").reset_index()
STAGE = {"start_length": 40, "end_length": 140, "extra_months": 1}


def test_the_published_cohort_table():
    result = fit.cohort_table(PUBLISHED)
    assert result.tables["cohort"]["z"].dropna().round(2).tolist() == [
        0.04,
        0.17,
        0,
        0.24,
        0.77,
        0,
        0.64,
        0,
        0.55,
        1,
    ]
    assert round(result.metrics["z"].value, 2) == 0.34
    assert round(fit.cohort_table(PUBLISHED, min_catch=10).metrics["z"].value, 2) == 0.43


def test_the_hazard_agrees_with_statsmodels():
    effort = np.linspace(1, 1.1, 12)
    result = fit.cohort_table(PUBLISHED.assign(effort=effort))
    design = sm.add_constant(np.arange(11.0))
    glm = sm.GLM(PUBLISHED["catch"].to_numpy()[1:], design, sm.families.Poisson(), exposure=effort[1:]).fit(
        scale="X2"
    )
    hazard = result.metrics["hazard_per_month"]
    assert (hazard.value, hazard.se) == pytest.approx((-glm.params[1], glm.bse[1]), rel=1e-4)
    np.testing.assert_allclose(result.tables["cohort"]["fitted"][1:], glm.mu, rtol=1e-4)


def test_the_stage_lasts_until_the_mean_length_passes_its_end():
    result = fit.cohort_table(WIDE, **STAGE)
    assert result.tables["cohort"]["mean_length"].tolist() == [40, 60, 124, 154]
    assert result.metrics["stage_months"].value == 3 + 1
    unfinished = fit.cohort_table(WIDE, **STAGE, min_catch=11)
    assert unfinished.metrics["stage_months"].value is None
    assert "stage_months is undefined" in unfinished.warnings[-1]


def layouts():
    long = WIDE.melt("month", var_name="length", value_name="catch")
    numeric = long.assign(length=long["length"].map({"20-60": 40, "80-120": 100, "140-180": 160}))
    yield from (long, numeric, numeric.loc[numeric.index.repeat(numeric["catch"]), ["month", "length"]])
    yield WIDE.assign(**{"20-180": [40, 30, 20, 10]})
    yield WIDE.set_axis(["month", "20 60", "80_120_mm", "140 to 180 (mm)"], axis=1)
    yield ACROSS
    yield ACROSS.replace(0, None).assign(length=[40, 100, 160], Total=1, **{"2024-03": None})
    yield ACROSS.set_axis(["Length (mm)", "20/11/2023", "Dec-23", "10/01/2024", "2024-02"], axis=1)
    yield WIDE.replace(0, None)[::-1]
    yield WIDE.assign(month=["Nov-23", "December 2023", "1/2024", "2024-02"])
    yield WIDE.assign(month=["20/11/2023", "03/12/2023", "10/01/2024", "09/02/2024"])
    yield WIDE.assign(month=["Nov", "Dec", "Jan", "Feb"], year=[2023, 2023, 2024, 2024])


@pytest.mark.parametrize("table", list(layouts()))
def test_every_layout_gives_the_same(table):
    assert fit.cohort_table(table, **STAGE).metrics == fit.cohort_table(WIDE, **STAGE).metrics


def test_a_missing_month_is_not_a_zero():
    result = fit.cohort_table(pd.DataFrame({"month": [1, 2, 3, 4], "catch": [80, 40, None, 10]}))
    assert result.metrics["z"].value == pytest.approx(0.5)
    assert result.metrics["hazard_per_month"].value == pytest.approx(math.log(2))
    assert "not sampled" in result.warnings[-1]


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (PUBLISHED, "rose in 3 months"),
        (PUBLISHED.drop(index=3), "takes 1 unlisted month as not sampled"),
        (WIDE.replace(0, None), "counted 5 blank cells"),
        (WIDE.assign(month=["2023-11-30", "2023-12-02", "2024-01-15", "2024-02-15"]), "whole months apart"),
        (WIDE.assign(large=2), "did not use 'large'"),
    ],
)
def test_what_was_left_out_or_assumed_is_said(table, warning):
    assert warning in " ".join(fit.cohort_table(table).warnings)


def test_months_across_the_top_may_be_in_groups(tmp_path):
    pd.concat([ACROSS.assign(bay="A"), ACROSS.assign(bay="B", **{"2024-02": None})]).to_csv(
        path := tmp_path / "t.csv", index=False
    )
    found = fit.cohort_table(path, by="bay").tables["estimates"]["z"]
    assert found.tolist() == pytest.approx([(1 / 4 + 1 / 3 + 1 / 2) / 3, (1 / 4 + 1 / 3) / 2])


def test_groups_are_followed_apart():
    table = pd.concat([PUBLISHED.assign(habitat="bay"), PUBLISHED[:2].assign(habitat="coast")])
    estimates = fit.cohort_table(table, by="habitat").tables["estimates"]
    assert estimates["z"][0] == fit.cohort_table(PUBLISHED).metrics["z"].value
    assert "last month" in estimates["reason"][1]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (WIDE.assign(month=[11, 12, 1, 2]), {}, "year may have changed"),
        (WIDE.assign(month=["2023-11", "spring", "2024-01", "2024-02"]), {}, "'spring' is not a month"),
        (WIDE.assign(month=["1/1/24", "1/2/24", "1/3/24", "1/4/24"]), {}, "month=month:dmy"),
        (WIDE.assign(month=[11, 12, 1, 2], year=2023), {}, "year may have changed"),
        (WIDE.rename(columns={"20-60": "5-Sep"}), {}, "turned into a date"),
        (WIDE.set_axis(["month", "2021", "2022", "2023"], axis=1), {}, "looks like a year"),
        (PUBLISHED.assign(length=50, number=range(12)).drop(columns="catch"), {}, "seems to number the fish"),
        (ACROSS.replace(12, -12), {}, "row 1, column '2024-01': '-12' is negative"),
        (
            ACROSS.rename(columns={"2023-11": "Nov"}),
            {},
            "column 'Nov': leaves the month or the year in doubt",
        ),
        (ACROSS.rename(columns={"2023-11": "1/11/2023"}), {}, "leaves the month or the year in doubt"),
        (ACROSS.rename(columns={"2023-11": "2023-12-20"}), {}, "second sample in 2023-12"),
        (WIDE.replace(12, -12), {}, "column '80-120': '-12' is negative"),
        (pd.concat([PUBLISHED, PUBLISHED]), {}, "repeats the month of row 1"),
        (PUBLISHED.assign(catch=0), {}, "no fish"),
        (PUBLISHED[["month"]], {}, "--column catch=HEADER"),
        (PUBLISHED, STAGE, "no lengths"),
        (WIDE, {"start_length": 40}, "--end-length"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises(InputError, match=message):
        fit.cohort_table(table, **options)


def test_the_command(tmp_path):
    WIDE.assign(month=["1/1/24", "1/2/24", "1/3/24", "1/4/24"]).to_csv(
        path := tmp_path / "t.csv", index=False
    )
    flags = ["--column", "month=month:dmy", "--end-length", "140", "--json"]
    run = CliRunner().invoke(ibmsim, ["fit", "cohort-table", str(path), *flags])
    assert json.loads(run.stdout)["metrics"]["stage_months"] == {"value": 3}


@pytest.mark.slow
def test_coverage():
    rng, months, hazard, samples = np.random.default_rng(1), np.arange(10), 0.35, 1000
    fits = [
        fit.cohort_table(
            pd.DataFrame({"month": months, "catch": rng.poisson(60 * np.exp(-hazard * months))})
        ).metrics
        for _ in range(samples)
    ]
    covered = np.mean(
        [each["hazard_per_month"].low <= hazard <= each["hazard_per_month"].high for each in fits]
    )
    z = pd.Series([each["z"].value for each in fits])
    print(f"hazard covered {covered:.1%}; z {z.mean():.3f} ± {z.sem():.3f} for {1 - math.exp(-hazard):.3f}")
    assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / samples)

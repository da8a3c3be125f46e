import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from fitting.lagoons import ARRIVALS, PUBLISHED, exact_tables, expected_loss, lunar_arrivals, surveyed

from ibmsim import fit
from ibmsim.cli.main import ibmsim

METHODS = ["least-squares", "likelihood"]
JUVENILES = [156.8, 887.3, 2638.1, 5140.5, 7816.3, 12021.3, 11280.3, 10338.2]
JUVENILES += [9396.1, 8481.4, 7636.1, 6869.9, 6163.2, 5514.9, 4938.9, 4426.6]


def values(result):
    return {name: metric.value for name, metric in result.metrics.items()}


def assert_recovered(result, rates):
    assert {name: result.metrics[name].value for name in rates} == pytest.approx(rates, rel=0.01, abs=1e-9)


def width(result):
    return result.metrics["settlement_loss"].high - result.metrics["settlement_loss"].low


def without(tables, *names):
    return {name: table for name, table in tables.items() if name not in names}


@pytest.fixture(scope="module")
def counts():
    return without(surveyed(np.random.default_rng(1)), "ages", "durations")


@pytest.fixture(scope="module")
def counts_fit(counts):
    return fit.settlement(**counts)


def test_the_command_gives_the_published_losses_from_abundance(tmp_path):
    tables = exact_tables()
    tables["supply"].to_csv(tmp_path / "s.csv", index=False)
    tables["abundance"].assign(juveniles=JUVENILES).to_csv(tmp_path / "a.csv", index=False)
    files = ["--supply", str(tmp_path / "s.csv"), "--abundance", str(tmp_path / "a.csv")]
    found = json.loads(CliRunner().invoke(ibmsim, ["fit", "settlement", *files, "--json"]).stdout)
    losses = [
        found["metrics"][name]["value"]
        for name in ("settlement_loss", "first_day_loss_min", "first_day_loss_max")
    ]
    assert np.round(losses, 3).tolist() == [0.608, 0.089, 0.198]
    assert {"finding": "Fitted to abundance by least squares."} in found["tables"]["findings"]
    assert found["tables"]["abundance"][5]["date"] == "1998-02-23"
    assert found["tables"]["abundance"][5]["fitted"] == pytest.approx(12021.3, abs=0.1)
    single = next(row for row in found["tables"]["models"] if row["model"] == "single")
    assert single["p_value"] < 1e-6


def test_ages_held_to_the_peak_give_the_published_losses_and_ignore_other_mornings():
    rates = PUBLISHED | {"alpha_s": 0.9358, "alpha_p": 0.0966}
    tables = exact_tables(rates=rates)
    tables["abundance"].loc[8:, "juveniles"] /= 2
    result = fit.settlement(**tables, hold_peak=True)
    assert_recovered(result, rates)
    assert round(values(result)["settlement_loss"], 3) == 0.608
    assert round(values(result)["first_day_loss_max"], 3) == 0.200


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "rates",
    [
        (0.05, 0, 0.4, 1e-6),
        (2.5, 5e-4, 0.01, 1e-3),
        (0.4, 2e-5, 0.1, 0),
        (1.5, 1e-3, 0, 2e-4),
        (0, 1e-4, 0.2, 1e-5),
    ],
)
def test_noise_free_series_are_recovered(rates, method):
    rates = dict(zip(PUBLISHED, rates, strict=True))
    result = fit.settlement(**without(exact_tables(rates=rates), "ages"), method=method)
    assert_recovered(result, rates)
    assert values(result)["settlement_loss"] == pytest.approx(expected_loss(ARRIVALS, rates), rel=1e-4)


def test_the_unit_of_density_changes_only_the_betas():
    rates = PUBLISHED | {"beta_p": 26.7}
    assert_recovered(fit.settlement(**exact_tables(ARRIVALS / 1e6, rates)), rates)


def test_the_single_model_is_recovered_and_preferred_where_it_is_true():
    rates = {"alpha_s": 0.2, "beta_s": 5e-5, "alpha_p": 0.2, "beta_p": 5e-5}
    models = fit.settlement(**exact_tables(rates=rates)).tables["models"].set_index("model")
    assert models["delta_aic"].idxmin() == "single"
    assert models.loc["single", list(rates)].to_dict() == pytest.approx(rates, rel=0.01)


def test_a_year_of_nights_is_recovered():
    tables = exact_tables(lunar_arrivals(365, np.random.default_rng(1)))
    assert_recovered(fit.settlement(supply=tables["supply"], abundance=tables["abundance"][::7]), PUBLISHED)


@pytest.mark.parametrize("method", METHODS)
def test_ages_alone_give_no_settlement_loss(method):
    result = fit.settlement(**without(exact_tables(), "abundance"), method=method)
    assert [name for name, value in values(result).items() if value is None] == [
        "settlement_loss",
        "alpha_s",
        "beta_s",
        "beta_p",
    ]
    assert any(warning.startswith("Ages alone cannot") for warning in result.warnings)
    assert result.tables["models"]["alpha_s"].isna().all()
    assert result.tables["supply"]["settlement_loss"].isna().all()
    assert values(result)["alpha_p"] == pytest.approx(0.0933, rel=0.01)
    assert values(result)["first_day_loss_max"] == pytest.approx(0.198, abs=0.001)


def test_cohorts_of_one_size_leave_the_two_settlement_rates_open():
    result = fit.settlement(**without(exact_tables(np.full(16, 5000)), "ages"))
    assert result.metrics["alpha_s"].low == 0
    assert result.metrics["alpha_s"].high == pytest.approx(0.9362, rel=0.01)
    assert values(result)["settlement_loss"] == pytest.approx(0.608, abs=0.001)


@pytest.mark.parametrize("method", METHODS)
def test_a_missing_night_is_estimated_and_reported(method):
    tables = exact_tables()
    result = fit.settlement(supply=tables["supply"].drop(5), abundance=tables["abundance"], method=method)
    assert_recovered(result, PUBLISHED)
    assert np.isnan(result.tables["supply"]["observed"][5])
    assert result.tables["supply"]["fitted"][5] == pytest.approx(13571, rel=0.01)
    assert "1 missing night (1998-02-23)" in result.warnings[0]


def test_raw_counts_are_scaled_and_fitted_by_likelihood(counts, counts_fit):
    assert counts_fit.provenance["options"]["method"] == "likelihood"
    caught = counts["supply"].groupby("date")["count"].mean()
    assert counts_fit.tables["supply"]["observed"].tolist() == pytest.approx((caught * 1000 / 1.8).tolist())
    seen = counts["abundance"].groupby("date")["count"].mean()
    assert counts_fit.tables["abundance"]["observed"].dropna().tolist() == pytest.approx(
        (seen * 1000).tolist()
    )


def test_a_heavy_survey_finds_the_rates_and_the_ageing_error(counts_fit):
    effort = {"nets": 100, "transects": 100, "otoliths": 3000, "ageing_error_days": 1.5}
    result = fit.settlement(**without(surveyed(np.random.default_rng(1), **effort), "durations"))
    for name, truth in (PUBLISHED | {"ageing_error_days": 1.5}).items():
        metric = result.metrics[name]
        assert abs(metric.value - truth) < metric.high - metric.low  # about 4 standard errors
    assert width(result) < width(counts_fit) / 2


def test_detection_scales_the_survivors():
    tables = without(exact_tables(), "ages")
    tables["abundance"]["juveniles"] *= 0.8
    assert_recovered(fit.settlement(**tables, detection=0.8), PUBLISHED)


def test_patchy_nets_widen_the_interval(counts, counts_fit):
    nets = counts["supply"].copy()
    first, second = (nets["net"] == net for net in (1, 2))
    odd_night = nets["date"].dt.day % 2 == 1
    both = np.repeat(nets["count"][first].to_numpy() + nets["count"][second].to_numpy(), 2)
    nets.loc[first | second, "count"] = both * (first == odd_night)[first | second]
    assert width(fit.settlement(**counts | {"supply": nets})) > 1.1 * width(counts_fit)


def test_transects_that_are_always_rich_widen_the_interval(counts, counts_fit):
    transects = counts["abundance"]
    uneven = transects.assign(
        count=transects["count"] * np.array([0, 0, 1, 1, 2, 2])[transects["transect"] - 1]
    )
    result = fit.settlement(**counts | {"abundance": uneven})
    assert any("always richer" in warning for warning in result.warnings)
    assert width(result) > 2 * width(counts_fit)


def test_days_of_poor_visibility_widen_the_interval(counts, counts_fit):
    transects = counts["abundance"]
    murky = transects.assign(count=transects["count"] * (transects["date"].dt.day % 2 * 3 + 1) // 3)
    result = fit.settlement(**counts | {"abundance": murky})
    assert any("times the variance" in warning for warning in result.warnings)
    assert width(result) > width(counts_fit)


@pytest.mark.parametrize(
    ("survivors", "verdict"),
    [
        (lambda days: days, "no sign of selection"),
        (lambda days: days + 4, "clearest in the mean"),
        (lambda days: 75 + (days - 75) / 3, "clearest in the spread"),
    ],
)
def test_selection_on_larval_duration(survivors, verdict):
    netted = np.tile(np.arange(65.0, 86), 7)
    durations = pd.DataFrame({"sample": np.repeat(["Netted", "survivors"], len(netted))})
    durations["PLD"] = np.append(netted, survivors(netted))
    result = fit.settlement(**without(exact_tables(), "ages"), durations=durations)
    assert verdict in result.findings[-1]
    assert values(result)["duration_shift_days"] == pytest.approx(survivors(netted).mean() - 75)
    assert result.tables["durations"][["netted", "survivors"]].sum().tolist() == [147, 147]


def test_residuals_are_set_against_cohort_size(counts_fit):
    residuals, abundance = (counts_fit.tables[name] for name in ("residuals", "abundance"))
    assert residuals["residual"].tolist() == pytest.approx(
        (abundance["observed"] - abundance["fitted"]).dropna().tolist()
    )
    r2 = np.corrcoef(residuals["arrivals"], residuals["residual"])[0, 1] ** 2
    assert values(counts_fit)["residual_r2"] == pytest.approx(r2)

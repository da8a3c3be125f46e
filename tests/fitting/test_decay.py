import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import optimize, stats

from ibmsim import InputError, fit
from ibmsim.biology.beverton_holt import survival
from ibmsim.cli.main import ibmsim

INITIAL = np.tile([5, 10, 20, 40, 80, 160], 4)


def densities(alpha, beta, days=30):
    initial = np.array([0.5, 1, 2, 4, 8])
    return pd.DataFrame(
        {"initial": initial, "final": initial * survival(initial, alpha, beta, days), "days": days}
    )


def counts(rng, alpha=0.02, beta=4e-4, spread=0.0):
    share = survival(INITIAL, alpha, beta, 30)
    if spread:
        share = rng.beta(share / spread, (1 - share) / spread)
    return pd.DataFrame({"initial": INITIAL, "final": rng.binomial(INITIAL, share), "days": 30})


def rates(result):
    return [result.metrics[name].value for name in ("alpha", "beta")]


@pytest.mark.parametrize("truth", [(0.02, 0.01), (0, 0.3), (0.2, 0), (0.03, -0.002), (1e-4, 1e-5)])
@pytest.mark.parametrize("days", [30, np.array([5, 40, 10, 30, 20])])
def test_noise_free_densities_are_recovered(truth, days):
    result = fit.decay(densities(*truth, days))
    assert rates(result) == pytest.approx(truth, rel=1e-4, abs=1e-9)
    assert "least squares" in result.findings[-1]


def test_the_real_substudies_are_matched(shared_data):
    columns = {"initial": "n0_per_m2", "final": "nt_per_m2"}
    result = fit.decay(shared_data / "decay/reef_fish_cohorts.csv", by="substudy", columns=columns)
    found, answers = result.tables["estimates"], pd.read_csv(shared_data / "decay/reef_fish_answers.csv")
    assert found["substudy"].tolist() == answers["substudy"].tolist()
    for rate in ("alpha", "beta"):
        assert found[rate].tolist() == pytest.approx(answers[rate].tolist(), rel=0.01)


def assert_is_the_binomial_maximum(result):
    cohorts, found = result.tables["cohorts"], np.array(rates(result))

    def cost(factors):
        density = cohorts["initial"] / cohorts.get("area", 1)
        share = survival(density, *(found * factors), cohorts["days"])
        return -stats.binom.logpmf(cohorts["final"], cohorts["initial"], share).sum()

    assert optimize.minimize(cost, [1.2, 0.9], method="Nelder-Mead").x == pytest.approx([1, 1], abs=1e-3)


def test_counts_get_the_binomial_likelihood():
    assert_is_the_binomial_maximum(fit.decay(counts(np.random.default_rng(1))))


def test_a_real_file_of_counts_on_plots(shared_data):
    result = fit.decay(shared_data / "decay/dascyllus_anemones.tab", days=195, columns={"area": "area"})
    assert len(result.tables["cohorts"]) == 137
    assert_is_the_binomial_maximum(result)


def test_an_area_is_used_only_on_request():
    table = counts(np.random.default_rng(1)).assign(area=4)
    alpha, beta = rates(fit.decay(table))
    assert rates(fit.decay(table, columns={"area": "area"})) == pytest.approx([alpha, 4 * beta])


def test_shares_for_survivors_and_days_that_are_overruled_are_warned_of():
    table = counts(np.random.default_rng(1))
    assert "share that survived" in fit.decay(table.eval("final = final / initial")).warnings[0]
    assert "--days was used in place of" in fit.decay(table, days=20).warnings[0]
    assert not fit.decay(table, days=30).warnings


def test_overdispersion_widens_the_intervals():
    plain, patchy = (fit.decay(counts(np.random.default_rng(1), spread=spread)) for spread in (0, 0.3))
    assert patchy.metrics["overdispersion"].value > 3
    assert patchy.metrics["beta"].se > 1.5 * plain.metrics["beta"].se


def test_counts_without_deaths_give_rates_of_zero_with_an_upper_limit():
    result = fit.decay(pd.DataFrame({"initial": [10, 20, 40], "final": [10, 20, 40], "days": 10}))
    assert rates(result) == [0, 0]
    assert 0 < result.metrics["alpha"].high < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("beta", [0, 4e-4])
def test_the_interval_for_beta_covers(beta):
    rng = np.random.default_rng(1)
    found = [fit.decay(counts(rng, beta=beta)).metrics["beta"] for _ in range(400)]
    assert np.mean([m.low <= beta <= m.high for m in found]) == pytest.approx(0.95, abs=4 * 0.011)


def test_a_group_that_cannot_be_fitted_is_listed_and_the_others_go_on(tmp_path):
    groups = {
        "NA": densities(0.02, 0.01),
        "short": densities(0.02, 0.01)[:2],
        "dead": densities(0.02, 0.01).assign(final=0),
        "alike": densities(0.02, 0.01).assign(initial=9),
        "007": densities(0.05, 0.002),
    }
    pd.concat(table.assign(Site=name) for name, table in groups.items()).to_csv(
        tmp_path / "d.csv", index=False
    )
    run = CliRunner().invoke(ibmsim, ["fit", "decay", str(tmp_path / "d.csv"), "--by", "Site", "--json"])
    tables = json.loads(run.stdout)["tables"]
    assert {row["Site"]: round(row["alpha"], 6) for row in tables["estimates"]} == {"NA": 0.02, "007": 0.05}
    assert [(row["Site"], row["reason"][:7]) for row in tables["not_fitted"]] == [
        ("short", "too few"),
        ("dead", "no fish"),
        ("alike", "every c"),
    ]


def test_cohorts_may_be_grouped_by_their_days():
    estimates = fit.decay(
        pd.concat([densities(0.02, 0.01, 10), densities(0.04, 0.01, 20)]), by="days"
    ).tables["estimates"]
    assert dict(zip(estimates["days"], estimates["alpha"].round(6), strict=True)) == {10: 0.02, 20: 0.04}


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (densities(0.02, 0.01)[:2], {}, "too few cohorts"),
        (densities(0.02, 0.01).assign(days=0), {}, "row 0, column 'days'"),
        (densities(0.02, 0.01).drop(columns="days"), {}, "--days"),
        (densities(0.02, 0.01), {"method": "likelihood"}, "row 0, column 'initial': is not a whole number"),
        (
            densities(0.02, 0.01).assign(initial=2, final=3),
            {"method": "likelihood"},
            "more than at the start",
        ),
        (densities(0.02, 0.01), {"by": "site"}, "has no column 'site'"),
        (densities(0.02, 0.01), {"days": -1}, "--days"),
    ],
)
def test_bad_input_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        fit.decay(table, **options)

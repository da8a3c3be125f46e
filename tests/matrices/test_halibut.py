"""Reference values were worked out apart from this package, from the equations of Fodrie et al. 2009."""

import json

import pytest
from click.testing import CliRunner

import ibmsim
from ibmsim.cli.main import ibmsim as command

# habitat, year, z_j, d_j, z_sa, matrix λ, R0, λ with fixed durations
CASES = [
    ("exposed coast", "1987", 0.97, 9, 0.20, 0.9389, 0.0533, 0.9597),
    ("exposed coast", "1988", 0.56, 10, 0.20, 1.0087, 1.219, 1.0031),
    ("exposed coast", "2002", 0.68, 10, 0.20, 0.9664, 0.3672, 0.9851),
    ("exposed coast", "2003", 0.70, 10, 0.20, 0.9616, 0.3006, 0.9823),
    ("bay", "1987", 0.41, 11, 0.20, 1.0691, 3.626, 1.0202),
    ("bay", "1988", 0.30, 10, 0.20, 1.1918, 16.41, 1.0463),
    ("bay", "2002", 0.37, 10, 0.20, 1.1302, 8.151, 1.0342),
    ("bay", "2003", 0.42, 10, 0.20, 1.0915, 4.944, 1.0257),
    ("lagoon", "1987", 0.45, 10, 0.20, 1.0706, 3.662, 1.0207),
    ("lagoon", "1988", 0.66, 10, 0.20, 0.9718, 0.4485, 0.9880),
    ("estuary", "2002", 0.38, 10, 0.19, 1.1551, 10.89, 1.0391),
    ("estuary", "2003", 0.31, 11, 0.19, 1.1877, 16.09, 1.0452),
]


@pytest.fixture(scope="module")
def by_year():
    return ibmsim.matrix("halibut", cases="halibut-cases.csv", by="year", baseline="exposed coast")


def test_all_twelve_cases(by_year):
    table = by_year.tables["cases"].set_index(["habitat", "year"])
    assert len(table) == 12
    for habitat, year, *_, growth, r0, fixed in CASES:
        row = table.loc[habitat, year]
        assert (row["lambda_matrix"], row["lambda"]) == pytest.approx((growth, fixed), abs=6e-5)
        assert row["r0"] == pytest.approx(r0, rel=5e-4)
    assert not by_year.warnings


def test_geometric_durations_give_the_same_matrices_and_the_habitat_means():
    means = ibmsim.matrix("halibut-geometric", cases="halibut-cases.csv", by="habitat").tables["groups"]
    assert list(means["mean_lambda_matrix"]) == pytest.approx([0.969, 1.121, 1.021, 1.171], abs=5e-4)


@pytest.mark.parametrize("name", ["halibut", "halibut-geometric"])
def test_elasticities(name):
    entries = ibmsim.matrix(name).tables["matrix_entries"]
    staying = entries["from"] == entries["to"]
    assert list(entries["elasticity"][staying]) == pytest.approx([0.0108, 0.1364, 0.1911, 0.3132], abs=5e-5)
    assert list(entries["elasticity"][~staying]) == pytest.approx([0.0871] * 4, abs=5e-5)


def test_ltre_against_the_years_mean_rates(by_year):
    rows = by_year.tables["ltre"].query("year == '1988' and `from` == 'juvenile' and to == 'subadult'")
    expected = {"exposed coast": -0.0234, "bay": 0.1198, "lagoon": -0.0533}
    assert dict(zip(rows["habitat"], rows["contribution"], strict=True)) == pytest.approx(expected, abs=5e-5)


def test_the_embayment_threshold_both_ways(by_year):
    needed = by_year.tables["share_needed"]
    assert list(needed["share_mixing_rates"]) == pytest.approx([0.73, 0, 0.31, 0.37], abs=0.005)
    assert list(needed["share_mixing_fish"]) == pytest.approx([0.27, 0, 0.07, 0.08], abs=0.005)
    curve = by_year.tables["share_curve"].query("year == '1987'")
    for way in ("rates", "fish"):
        growth = curve[f"lambda_mixing_{way}"]
        assert growth.iloc[0] == pytest.approx(0.9389, abs=5e-5)
        assert ((growth >= 1) == (curve["share"] >= needed[f"share_mixing_{way}"][0])).all()


def test_the_three_rankings():
    table = ibmsim.analytic("halibut-nurseries").tables["nurseries"]
    ranks = ("rank_total", "rank_per_area", "rank_lambda")
    assert [list(table.sort_values(rank)["habitat"]) for rank in ranks] == [
        ["bay", "exposed coast", "lagoon", "estuary"],
        ["estuary", "lagoon", "bay", "exposed coast"],
        ["estuary", "bay", "lagoon", "exposed coast"],
    ]


def test_a_threshold_that_no_share_reaches_is_undefined():
    result = ibmsim.matrix("halibut-nurseries", overrides={"f": 100})
    assert result.metrics["share_mixing_fish"].value is None
    assert any("No share" in warning for warning in result.warnings)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]} {case[1]}")
@pytest.mark.parametrize("name", ["halibut", pytest.param("halibut-geometric", marks=pytest.mark.slow)])
def test_simulated_fish_meet_their_own_lambda(name, case):
    overrides = dict(zip(("z_j", "d_j", "z_sa"), case[2:5], strict=True))
    growth = ibmsim.simulate(name, overrides=overrides).summary().metrics["lambda"]
    expected, other = (case[7], case[5]) if name == "halibut" else (case[5], case[7])
    assert growth.se <= 0.002
    assert abs(growth.value - expected) < 4 * growth.se + 6e-5 < abs(growth.value - other)


def test_the_command_prints_strict_json():
    ran = CliRunner().invoke(command, ["matrix", "halibut", "--set", "z_j=0.56", "--json"])
    assert json.loads(ran.stdout)["metrics"]["lambda_matrix"]["value"] == pytest.approx(1.0087, abs=5e-5)

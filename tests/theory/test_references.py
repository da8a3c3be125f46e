"""The bundled studies against values that were computed independently from their equations."""

import csv

import pytest

import ibmsim
from ibmsim.theory.expectation import expectation
from ibmsim.theory.textbook import textbook

SECTION_ONE = [
    ("damselfish", {}, "lifetime_eggs", 3053.6),
    ("damselfish", {}, "larval_survival_replacement", 1.0916e-3),
    ("damselfish", {"target_r0": 0.9}, "larval_survival_replacement", 0.9 * 1.0916e-3),
    ("damselfish", {}, "mean_life_days", 276.7),
    ("damselfish", {"season": 0}, "lifetime_eggs", 2297.8),
    ("damselfish", {"season": 1}, "lifetime_eggs", 4018.1),
    ("damselfish-varied", {}, "lifetime_eggs", 3531.2),
    ("damselfish-houde", {}, "larval_survival", 4.740e-5),
    ("damselfish-houde", {"floor_mm": 6}, "larval_survival", 3.680e-4),
]
HALIBUT = [  # z_j, d_j, z_sa, R0, λ with geometric durations, λ with fixed ones
    (0.97, 9, 0.20, 0.0533, 0.9389, 0.9597),
    (0.56, 10, 0.20, 1.219, 1.0087, 1.0031),
    (0.68, 10, 0.20, 0.3672, 0.9664, 0.9851),
    (0.70, 10, 0.20, 0.3006, 0.9616, 0.9823),
    (0.41, 11, 0.20, 3.626, 1.0691, 1.0202),
    (0.30, 10, 0.20, 16.41, 1.1918, 1.0463),
    (0.37, 10, 0.20, 8.151, 1.1302, 1.0342),
    (0.42, 10, 0.20, 4.944, 1.0915, 1.0257),
    (0.45, 10, 0.20, 3.662, 1.0706, 1.0207),
    (0.66, 10, 0.20, 0.4485, 0.9718, 0.9880),
    (0.38, 10, 0.19, 10.89, 1.1551, 1.0391),
    (0.31, 11, 0.19, 16.09, 1.1877, 1.0452),
]


def expected(name, scheme="integral", **overrides):
    return expectation(ibmsim.load(name, overrides=overrides), scheme=scheme)


@pytest.mark.parametrize(("name", "overrides", "metric", "reference"), SECTION_ONE)
def test_damselfish(name, overrides, metric, reference):
    integral, daily = (expected(name, s, **overrides).metrics[metric] for s in ("integral", "daily"))
    assert integral == pytest.approx(reference, rel=5e-4)
    assert daily == pytest.approx(integral, rel=5e-3 if "floor_mm" in overrides else 2e-3)
    assert daily != integral


def test_damselfish_tables():
    tables = ibmsim.analytic("damselfish").tables
    life, rates = tables["life_table"].set_index("age_days"), tables["rates"]
    assert life.survivorship[742] == pytest.approx(0.0742, abs=5e-5)
    assert (life.eggs_per_day[:740] == 0).all()
    by_age = rates.set_index("age_days").length.reindex(range(1000)).interpolate()
    assert by_age[365] == pytest.approx(6.50, abs=5e-3)


def test_the_average_damselfish_gives_too_little():
    varied = ibmsim.load("damselfish-varied")
    average = textbook(varied)
    assert average.metrics["lifetime_eggs"] == pytest.approx(3053.6, rel=5e-4)
    [finding] = average.findings(expectation(varied).metrics)
    assert "lifetime_eggs is 13.5% too low" in finding
    assert "all fish are alike" in finding


def test_a_ten_year_horizon_cuts_off_the_longest_lived():
    short, long = (expected("damselfish-varied", horizon_days=days) for days in (3650, 20_000))
    lost = 1 - short.metrics["lep"] / long.metrics["lep"]
    assert 0.98 * lost < short.cut_off <= lost  # It is a lower bound.
    assert "% of lifetime output" in short.warnings[0]
    assert not long.warnings


@pytest.mark.parametrize(("z_j", "d_j", "z_sa", "r0", "geometric", "fixed"), HALIBUT)
def test_halibut(z_j, d_j, z_sa, r0, geometric, fixed):
    for name, rate in (("halibut", fixed), ("halibut-geometric", geometric)):
        metrics = expected(name, z_j=z_j, d_j=d_j, z_sa=z_sa).metrics
        assert metrics["r0"] == pytest.approx(r0, rel=5e-4, abs=5e-5)
        assert metrics["lambda"] == pytest.approx(rate, abs=1e-4)


def test_a_shrinking_population_needs_a_horizon_for_its_discounted_output():
    found = expected("halibut-geometric", z_j=0.97, d_j=9, horizon_days=240 * 30)
    assert found.metrics["lambda"] == pytest.approx(0.9368, abs=1e-4)
    [warning] = found.warnings
    assert "discounted" in warning
    assert found.cut_off < 1e-4


def test_unicornfish_cohort_matrix():
    juveniles = [156.8, 887.3, 2638.1, 5140.5, 7816.3, 12021.3, 11280.3, 10338.2]
    juveniles += [9396.1, 8481.4, 7636.1, 6869.9, 6163.2, 5514.9, 4938.9, 4426.6]
    found = expected("unicornfish")
    assert list(found.tables["abundance"].abundance[:16]) == pytest.approx(juveniles, abs=0.051)
    largest = found.tables["cohorts"].query("settled_day == 5").abundance.to_numpy()
    assert 1 - largest[1] / largest[0] == pytest.approx(0.198, abs=5e-4)
    assert "deterministic cohort matrix" in found.reasons[0]


def test_a_middling_clownfish_patch():
    lep = expected("clownfish").tables["patches"].set_index("patch").lep
    assert lep["Middle Bank"] == pytest.approx(783.4, abs=0.05)


def test_the_clownfish_of_leyte(shared_data):
    with (shared_data / "clownfish" / "patches.csv").open() as file:
        rows = list(csv.DictReader(file))
    patches = [
        {"name": row.pop("site")} | {key: float(cell) for key, cell in row.items() if key != "anemones"}
        for row in rows
    ]
    found = expectation(ibmsim.load(ibmsim.load("clownfish").document | {"patches": patches}))
    assert found.metrics["lep"] == pytest.approx(829.9, abs=0.05)
    assert found.metrics["lambda_c"] == pytest.approx(0.1958, abs=5e-5)
    table = found.tables["patches"].set_index("patch")
    assert table.lifetime_recruits.mean() == pytest.approx(1.740, abs=5e-4)
    assert table.self_persistence.idxmax() == "Haina"
    assert table.self_persistence.max() == pytest.approx(0.0877, abs=5e-5)


def test_geometric_stages_have_the_matrix_rate_to_eight_digits():
    metrics = ibmsim.analytic("halibut-geometric").metrics
    assert metrics["lambda"].value == pytest.approx(metrics["lambda_matrix"].value, rel=1e-8)

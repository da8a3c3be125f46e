import math

import pytest
from experiments.toys import spawning_days, toy

import ibmsim

# The eggs are a + b + c. The group's variance is 1 + 1 − 2 × 0.8, against 2 if it were independent.
CORRELATED = toy(
    eggs="a + b + c",
    a=10,
    b=10,
    c=10,
    uncertainty={"se": {"c": 1}, "covariance": [{"parameters": ["a", "b"], "matrix": [[1], [-0.8, 1]]}]},
)


def table(name, scenario, **options):
    found = ibmsim.sensitivity(scenario, metric="lep", **options).tables[name]
    return found.set_index(found.columns[0])


def test_sobol_indices_of_the_g_function():
    weights = {"x": 0, "y": 1, "z": 4.5}
    eggs = " * ".join(f"(abs(4 * {name} - 2) + {a}) / {1 + a}" for name, a in weights.items())
    scenario = toy(eggs=eggs, **dict.fromkeys(weights, 0.2))
    found = table("sobol", scenario, method="sobol", vary=dict.fromkeys(weights, (0, 1)), analytic=True)
    parts = {name: 1 / (3 * (1 + a) ** 2) for name, a in weights.items()}
    product = math.prod(1 + part for part in parts.values())
    for name, part in parts.items():
        row = found.loc[name]
        assert abs(row.first_order - part / (product - 1)) < min(0.03, 4 * row.first_order_se)
        assert abs(row.total - part * product / (1 + part) / (product - 1)) < min(0.03, 4 * row.total_se)


@pytest.mark.parametrize(("analytic", "samples"), [(True, 1024), (False, 32)])
def test_correlated_parameters_are_drawn_together(analytic, samples):
    found = table("sobol", CORRELATED, method="sobol", analytic=analytic, samples=samples)
    assert found.index.tolist() == ["c", "a + b"]
    assert abs(found.total["a + b"] - 0.4 / 1.4) < 4 * found.total_se["a + b"]


def test_morris_effects_of_a_sum():
    scenario = toy(eggs="20 + 3 * x - y", x=1, y=1, z=1)
    found = table(
        "morris", scenario, method="morris", vary=dict.fromkeys("xyz", (0, 1)), samples=8, analytic=True
    )
    slopes = found["mu"] / spawning_days() * 6 / 5  # The six levels span 5/6 of each range.
    assert slopes.to_dict() == pytest.approx({"x": 3, "y": -1, "z": 0}, abs=0.01)
    grouped = table("morris", CORRELATED, method="morris", analytic=True)
    assert grouped["mu"].isna().to_dict() == {"c": False, "a + b": True}


@pytest.mark.parametrize("analytic", [True, False])
def test_elasticities_of_a_power_law(analytic):
    scenario = toy(eggs="f^2 * x^-0.5 * top + nil", x=3, top=1, nil=0, count=20_000)
    scenario["reproduction"]["probability"] = "full"
    scenario["parameters"]["full"] = 1  # At its limit, so its step is one-sided.
    result = ibmsim.sensitivity(scenario, metric="lep", analytic=analytic)
    found = result.tables["elasticities"].set_index("parameter")
    for name, truth in {"f": 2, "x": -0.5, "top": 1, "full": 1, "m": -1, "S": 0}.items():
        error = 0 if analytic else found.elasticity_se[name]
        assert error < 0.05
        assert abs(found.elasticity[name] - truth) < 4 * error + 2e-3
    assert any("is 0 has no elasticity: nil" in warning for warning in result.warnings)


def test_the_local_shares_of_variance_respect_correlation():
    found = table("groups", CORRELATED, analytic=True)
    assert (found["sd"] / spawning_days()).to_dict() == pytest.approx({"c": 1, "a + b": 0.4**0.5}, rel=3e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "sobol", "vary": {"a": (1, 2), "c": None}}, "estimated together"),
        ({"method": "sobol", "vary": ["m", "c"]}, "no stated uncertainty"),
        ({"method": "sobol", "vary": ["a"]}, "two or more"),
        ({"method": "sobol", "samples": 100}, "Use 128"),
        ({"method": "sobel"}, "Did you mean 'sobol'"),
        ({"metric": "lambda_c"}, "has no analytic lambda_c"),
        ({"vary": ["C"]}, "Did you mean 'c'"),
    ],
)
def test_bad_analyses_are_refused(options, message, tmp_path):
    with pytest.raises(ibmsim.InputError, match=message):
        ibmsim.sensitivity(CORRELATED, analytic=True, output=tmp_path / "out.h5", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["elasticity", "morris"])
def test_a_parameter_that_patches_overrule_is_pointed_out(method):
    scenario = toy(uncertainty={"se": {"f": 1, "m": 0.001}}) | {"patches": [{"name": "reef", "f": 3}]}
    warnings = ibmsim.sensitivity(scenario, method=method, metric="lep", analytic=True).warnings
    assert [w for w in warnings if "f: every patch has its own value" in w]


def test_an_elasticity_that_noise_hides_is_pointed_out():
    result = ibmsim.sensitivity(toy() | {"start": {"stage": "larva", "count": 1e5}}, vary=["f", "S"])
    assert [w for w in result.warnings if w.startswith("Noise hides the elasticity to S, so")]
    assert result.tables["elasticities"].set_index("parameter").at["f", "elasticity_se"] == 0

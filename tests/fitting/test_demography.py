import numpy as np
import pandas as pd
import pytest
from fitting.tagged_fish import SEED, nest_checks, searches

import ibmsim
from ibmsim import InputError, fit
from ibmsim.scenario.traits import correlation_matrix


@pytest.fixture(scope="module")
def fits():
    rng = np.random.default_rng(SEED)
    found, nests = searches(rng, 300, error=0.1, spread=0.6), nest_checks(rng, 80).assign(mature=1)
    growth = fit.growth(found, individual=True, start_length=1.5)
    fish = growth.tables["fish"]
    ages = fish[["tag"]].assign(age_days=217 * fish["L_inf"] - 1120 + rng.normal(0, 30, len(fish)))
    return {
        "growth": growth,
        "survival": fit.survival(found, growth=growth, degree=2),
        "maturity": fit.maturity(ages, growth=growth),
        "nesting": fit.nesting(nests),
        "fecundity": fit.fecundity(nests),
    }


@pytest.fixture(scope="module")
def joined(fits, tmp_path_factory):
    path = tmp_path_factory.mktemp("joined") / "fitted.toml"
    return fit.demography(base="damselfish", **fits, draws=100, output=path), ibmsim.load(path)


def scenario_from(base="damselfish", **options):
    return ibmsim.load(fit.demography(base=base, draws=0, **options).provenance["scenario"])


def test_the_file_holds_every_estimate_and_covariance_in_full(fits, joined):
    _, scenario = joined
    blocks = {block.parameters: block.square() for block in scenario.uncertainty.covariance}
    assert len(blocks) == 5
    for name in ("growth", "survival", "maturity", "nesting"):
        table = fits[name].tables["covariance"].set_index("parameter")
        assert np.array_equal(blocks[tuple(table)], table.to_numpy())
        assert all(scenario.values()[p] == fits[name].metrics[p].value for p in table)


def test_the_rest_is_the_bases_and_what_was_replaced_is_gone(joined):
    _, scenario = joined
    base = ibmsim.load("damselfish")
    for name in ("S_E", "mu_s", "theta"):
        assert scenario.values()[name] == base.values()[name]
        assert scenario.uncertainty.se[name] == base.uncertainty.se[name]
    assert "alpha3" not in scenario.parameters


@pytest.mark.parametrize(("part", "key"), [("nesting", "probability"), ("fecundity", "eggs")])
def test_the_traits_have_the_mixed_models_variances(fits, joined, part, key):
    _, scenario = joined
    values, rate = scenario.values(), getattr(scenario.reproduction, key)
    traits = {name: scenario.traits[name] for name in (f"{part}_level", f"{part}_slope")}
    sds = np.array([trait.sd(values) for trait in traits.values()])
    units = dict(zip(traits, np.diag(sds), strict=True))
    loadings = np.array([rate.intercept(units), rate.slope(units)])
    names = ["intercept_variance", *["intercept_slope_covariance"] * 2, "slope_variance"]
    assert (loadings @ correlation_matrix(traits) @ loadings.T).ravel() == pytest.approx(
        [fits[part].metrics[name].value for name in names]
    )


def test_eggs_follow_the_mean_area(fits):
    gamma0, gamma1, gamma2, variance = (
        fits["fecundity"].metrics[name].value for name in ("gamma0", "gamma1", "gamma2", "residual_variance")
    )
    area = np.exp(gamma0 + 8 * gamma1 + gamma2 + variance / 2)
    for options, scale in (({}, 229 / 4), ({"eggs_per_area": 10, "nest_days": 5}, 2)):
        scenario = scenario_from(fecundity=fits["fecundity"], fixed_effects=True, **options)
        assert scenario.reproduction.eggs.typical(scenario.values(), 8, 1) == pytest.approx(area * scale)
        assert not scenario.traits


def test_the_interval_is_that_of_the_files_bootstrap(fits):
    result = fit.demography(base="damselfish-varied", survival=fits["survival"], draws=200)
    for name, metric in ibmsim.analytic(result.provenance["scenario"], draws=200).metrics.items():
        if name in ("lifetime_eggs", "larval_survival_replacement"):
            found = result.metrics[name]
            assert found.value == metric.analytic
            assert (found.low, found.high) == (metric.low, metric.high)


def test_the_simulator_agrees_with_the_fitted_figure(joined):
    result, scenario = joined
    run = ibmsim.simulate(scenario, overrides={"start.count": 5e8}, threads=1)
    eggs = run.summary().metrics["lifetime_eggs"]
    assert eggs.value == pytest.approx(result.metrics["lifetime_eggs"].value, abs=4 * eggs.se)


def test_an_undetermined_part_writes_nothing(tmp_path):
    lengths, days = np.linspace(2, 6, 12), np.tile([30, 60], 6)
    steady = pd.DataFrame(
        {"length_1": lengths, "length_2": lengths + 0.01 * days + np.sin(lengths * 9) / 20, "days": days}
    )
    with pytest.raises(InputError, match=r"--growth: gave no usable estimates.*do not determine"):
        fit.demography(base="damselfish", growth=steady, output=tmp_path / "fitted.toml")
    assert not list(tmp_path.iterdir())


def test_a_singular_effect_is_left_out_and_named():
    nests = nest_checks(np.random.default_rng(SEED), 1, 40).query("egg_area > 0")
    alike = pd.concat([nests.assign(tag=tag) for tag in "ABCDE"], ignore_index=True)
    result = fit.demography(base="damselfish", fecundity=alike, draws=0)
    assert "traits" not in result.provenance["scenario"]
    assert any("singular" in warning for warning in result.warnings)


def test_deaths_are_not_counted_twice(fits):
    crowded = {"density.alpha": 0.001, "harvest.hazard": 0.1, "harvest.per_days": 365}
    result = fit.demography(base="damselfish", overrides=crowded, survival=fits["survival"], draws=0)
    plain = fit.demography(base="damselfish", survival=fits["survival"], draws=0)
    assert result.metrics["lifetime_eggs"] == plain.metrics["lifetime_eggs"]
    assert sum("every cause" in warning for warning in result.warnings) == 2


def test_a_kept_maturity_follows_each_fishs_new_growth(fits):
    scenario = scenario_from("damselfish-varied", growth=fits["growth"])
    assert scenario.traits["own_L_inf"].sd(scenario.values()) == fits["growth"].metrics["L_inf_sd"].value
    with pytest.raises(InputError, match="trait 'own_L_inf' of its old growth"):
        scenario_from("damselfish-varied", growth=fits["growth"], fixed_effects=True)


def test_what_would_mislead_is_refused(fits):
    with pytest.raises(InputError, match="'k' is also the name of a fitted value"):
        scenario_from(growth=fits["growth"], overrides={"egg.duration_days": "3 + k"})
    with pytest.raises(InputError, match="--eggs-per-area"):
        scenario_from("clownfish", fecundity=fits["fecundity"])  # Its theta is a dispersal kernel's.
    with pytest.raises(InputError, match="is the result of `fit nesting`"):
        scenario_from(fecundity=fits["nesting"])
    with pytest.raises(InputError, match="nothing to fit"):
        scenario_from()

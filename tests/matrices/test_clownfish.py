"""The bundled life history on the real coast of Dedrick et al. 2021."""

import pandas as pd
import pytest

import ibmsim


@pytest.fixture(scope="module")
def leyte(shared_data):
    link = {
        "table": str(shared_data / "clownfish/patches.csv"),
        "columns": {"name": "site"},
        "ignore": ["anemones"],
    }
    return ibmsim.load(ibmsim.load("clownfish").document | {"patches": link})


def test_the_kernel_and_patch_edges_give_the_stored_dispersal_matrix(leyte, shared_data):
    stored = pd.read_csv(shared_data / "clownfish/dispersal.csv", index_col=0).to_numpy()
    assert leyte.connectivity() == pytest.approx(stored, abs=1e-6)


def test_the_expected_persistence(leyte):
    result = ibmsim.analytic(leyte)
    assert (result.metrics["lep"].value, result.metrics["lambda_c"].value) == pytest.approx(
        (829.9, 0.1958), rel=5e-4
    )
    patches = result.tables["patches"].set_index("patch")["self_persistence"]
    assert (patches.idxmax(), patches.max()) == ("Haina", pytest.approx(0.0877, abs=1e-4))


def test_the_simulated_persistence(leyte):
    metrics = ibmsim.simulate(leyte, overrides={"start.count": 200_000}).summary().metrics
    for name, expected in (("lep", 829.9), ("lambda_c", 0.1958)):
        assert abs(metrics[name].value - expected) < 4 * metrics[name].se < 0.15 * expected

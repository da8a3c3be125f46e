import math

import pandas as pd
import pytest

import ibmsim
from ibmsim.theory.matrices.building import project
from ibmsim.theory.stage_matrix import matrix_analysis, matrix_lambda


def life_cycle(young=None, adult=None, **changes):
    """An invented fish with yearly steps."""
    return {
        "format": 1,
        "horizon_days": 20_000,
        "parameters": {"z": 0.9},
        "start": {"count": 1e6, "breeder_share": 0.5},
        "egg": {"duration_days": 5, "survival": 0.6},
        "larva": {"duration_days": 40, "mortality": {"hazard": 0.1, "per_days": 1}},
        "settlement": {"alpha": 0.7},
        "stages": [
            {"name": "young", "duration_days": 685, "mortality": {"hazard": "z", "per_days": 365}}
            | (young or {}),
            {
                "name": "adult",
                "mortality": {"survival": 0.6, "per_days": 365},
                "reproduction": {"eggs": 2000, "interval_days": 365},
            }
            | (adult or {}),
        ],
    } | changes


def test_a_yearly_life_cycle_gives_its_leslie_matrix():
    found = project(ibmsim.load(life_cycle()))
    first_year = 0.6 * math.exp(-4 - 0.7 - 0.9 * 320 / 365)
    assert found.stages == ["young", "adult"]
    assert found.matrix.ravel() == pytest.approx([0, 1000 * first_year, math.exp(-0.9), 0.6])
    assert not found.notes


PATCHES = [{"name": "a", "z": 0.5}, {"name": "b", "z": 1.5}]
DISPERSAL = {"matrix": [[0.1, 0.6], [0.2, 0.3]], "sources": "rows"}
GEOMETRIC = {"durations": "geometric", "step_days": 100}


@pytest.mark.parametrize(
    "document",
    [
        life_cycle(young={"duration_days": 400}),
        life_cycle(young=GEOMETRIC),
        life_cycle(adult={"duration_days": 100}),
        life_cycle(adult={"duration_days": 900, **GEOMETRIC}),
        life_cycle(adult={"reproduction": {"eggs": 50, "probability": 0.2}}),
        life_cycle(harvest={"hazard": 0.2, "per_days": 365, "arrivals": 0.3}),
        life_cycle(lambda_days=30),
        life_cycle(patches=[patch | {"share": 0.3} for patch in PATCHES]),
        life_cycle(patches=PATCHES, dispersal=DISPERSAL),
    ],
)
def test_every_matrix_keeps_the_life_cycles_r0(document):
    exact = ibmsim.analytic(document).metrics["r0"].value
    assert project(ibmsim.load(document)).r0 == pytest.approx(exact, rel=1e-4)


def test_with_whole_years_the_matrix_over_patches_has_the_fishes_own_lambda():
    metrics = ibmsim.analytic(life_cycle(patches=PATCHES, dispersal=DISPERSAL)).metrics
    assert metrics["lambda_matrix"].value == pytest.approx(metrics["lambda"].value, rel=1e-5)


def test_larvae_go_from_the_rows_to_the_columns():
    one_way = {"matrix": [[0.5, 0.5], [0, 0]], "sources": "rows"}
    entries = ibmsim.matrix(life_cycle(patches=PATCHES, dispersal=one_way)).tables["matrix_entries"]
    links = set(zip(entries["from"], entries["to"], strict=True))
    assert ("a: adult", "b: young") in links
    assert ("b: adult", "a: young") not in links


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (life_cycle(young={"mortality": {"hazard": "z / (1 + age)", "per_days": 365}}), "change with"),
        (life_cycle(young={"duration_days": "d"}, traits={"d": {"mean": 700, "sd": 9}}), "fish differ"),
        (life_cycle(adult={"reproduction": {"eggs": 9, "maturity_days": 900}}), "mature part of the way"),
        (life_cycle(young={"duration_days": 10}), "lambda_days"),
    ],
)
def test_without_a_matrix_the_reason_is_given(document, words):
    scenario = ibmsim.load(document)
    result = matrix_analysis(scenario)
    assert result.metrics["lambda_matrix"].value is matrix_lambda(scenario) is None
    assert words in result.warnings[0]
    with pytest.raises(ibmsim.InputError, match=words):
        ibmsim.matrix(scenario)


def test_a_life_without_stages_is_not_warned_of_a_matrix():
    assert matrix_analysis(ibmsim.load("damselfish")) is None


def test_crowding_is_said_to_be_left_out():
    assert "sparse" in ibmsim.matrix(life_cycle(settlement={"beta": 0.1})).warnings[0]


@pytest.mark.parametrize(
    ("cases", "options", "words"),
    [
        ({"zj": [0.3], "d_j": [9]}, {}, "Did you mean 'z_j'"),
        ({"site": ["a"]}, {}, "no column is named after a parameter"),
        ({"z_j": [0.3, -1]}, {}, "row 1: stages.juvenile.mortality"),
        ({"z_j": [0.3, "low"]}, {}, "'low'"),
        ({"site": ["a", "b"], "z_j": [0.3, 0.4]}, {"by": "sight"}, "Did you mean 'site'"),
        ({"site": ["a", "a"], "z_j": [0.3, 0.4]}, {"baseline": "a"}, "fits 2 cases"),
        ({"site": ["a", "b"], "z_j": [0.3, 0.4]}, {"reference": "c"}, "no case is called 'c'"),
    ],
)
def test_bad_cases(cases, options, words):
    with pytest.raises(ibmsim.InputError, match=words):
        ibmsim.matrix("halibut", cases=pd.DataFrame(cases), **options)

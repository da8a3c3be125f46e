"""Every fish is accounted for, and the tallies agree with the rows."""

import numpy as np
import pytest
from engine.lives import FROM_EGGS, LARVA, POPULATION, REEFS, SEASONS, VARIED_LARVAE, life, run
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmsim.engine.history import replay
from ibmsim.engine.replicate import simulate_replicate
from ibmsim.tallies import Fate

GEOMETRIC_LARVAE = {
    "larva": {
        "duration_days": 9,
        "durations": "geometric",
        "step_days": 2,
        "mortality": {"hazard": 0.15, "per_days": 1},
    }
}


def assert_accounted_for(scenario, tallies, fish):
    entered, died, left = (
        getattr(tallies, f"pelagic_{name}").sum(axis=1) for name in ("entered", "died", "left")
    )
    np.testing.assert_array_equal(entered, died + left)
    if scenario.start.stage == "egg":
        assert left[0] == entered[1]
        visitors = sum(scenario.supply.counts) if scenario.population and scenario.supply else 0
        assert left[1] + visitors == tallies.lost.sum() + tallies.arrivals.sum()
    settlers, founders = tallies.entered[:, 0].sum(), tallies.founders.sum()
    if tallies.arrivals.any():
        lost = tallies.arrivals_died.sum() + tallies.arrivals_harvested.sum()
        assert tallies.arrivals[:, :-1].sum() - lost == settlers - tallies.founders[:, :1].sum()
    if not fish:
        assert settlers == founders == 0
        return
    abundance, fates = tallies.abundance(), np.bincount(fish["fate"], minlength=len(Fate))
    assert abundance.min() >= 0
    assert fates.tolist() == [
        abundance[..., -1].sum(),
        tallies.died.sum(),
        tallies.harvested.sum(),
        tallies.outlived.sum(),
    ]
    assert len(set(fish["id"])) == len(set(fish["address"])) == len(fish["id"])
    assert abundance[..., :-1].sum() == tallies.fish_days
    assert (tallies.adults <= abundance.sum(axis=1)).all()
    assert tallies.spawners.sum() == np.count_nonzero(fish["eggs"])
    assert tallies.eggs.sum() == pytest.approx(fish["eggs"].sum(), rel=1e-12)
    if not scenario.population:
        for eggs in (tallies.eggs_by_age, tallies.eggs_by_lag, tallies.batch_eggs):
            assert eggs.sum() == pytest.approx(fish["eggs"].sum(), rel=1e-12)
        assert tallies.ended_by_age.sum() + tallies.censored_by_age.sum() == settlers
        assert (tallies.batch_breeders.sum(), tallies.matured.sum()) == (
            fish["breeder"].sum(),
            fish["matured"].sum(),
        )
    history = replay(scenario, 0, fish)
    days = scenario.horizon_days + 1
    np.testing.assert_array_equal(
        np.bincount(history["day"], minlength=days)[:-1], abundance.sum(axis=(0, 1))[:-1]
    )
    np.testing.assert_allclose(
        np.bincount(history["day"], history["eggs"], days), tallies.eggs.sum(axis=0), 1e-6
    )


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    reef=st.sampled_from(list(REEFS)),
    plankton=st.sampled_from([{}, VARIED_LARVAE, GEOMETRIC_LARVAE]),
    stage=st.sampled_from(["egg", "larva", "arrival", "settled"]),
    count=st.sampled_from([1, 17, 900]),
    horizon_days=st.integers(15, 200),
    track=st.sampled_from(["auto", "individuals"]),
    closed=st.booleans(),
    seed=st.integers(0, 2**63 - 1),
)
def test_any_life_cycle_conserves_its_fish_and_replays(reef, plankton, stage, count, closed, **keys):
    document = FROM_EGGS | REEFS[reef] | plankton
    document["traits"] = REEFS[reef].get("traits", {}) | plankton.get("traits", {})
    document["start"] = {"stage": stage, "breeder_share": 0.5} | (
        {} if "supply" in document and not closed else {"count": count}
    )
    if closed:
        document |= {"egg": {"duration_days": 2.5, "survival": 0.002}, "population": {}}
    scenario = life(document, **keys)
    assert_accounted_for(scenario, *run(scenario))


def test_recruits_have_a_parent_that_had_eggs_in_their_natal_patch_that_day():
    scenario = life(POPULATION)
    tallies, fish = run(scenario)
    assert_accounted_for(scenario, tallies, fish)
    history = replay(scenario, 0, fish)
    clutches = set(zip(*(history[name][history["eggs"] > 0].tolist() for name in ("id", "day")), strict=True))
    recruits = fish["parent"] >= 0
    assert recruits.sum() == len(recruits) - 600 == tallies.recruits.sum() > 500
    assert (
        set(zip(fish["parent"][recruits].tolist(), fish["cohort_day"][recruits].tolist(), strict=True))
        <= clutches
    )
    np.testing.assert_array_equal(fish["patch"][fish["parent"][recruits]], fish["natal_patch"][recruits])
    np.testing.assert_array_equal(tallies.recruits[:3] > 0, scenario.connectivity() > 0)


def test_founders_and_the_first_mornings_visitors_have_their_own_luck():
    opened = {"population": {"founder_ages": "zero"}, "supply": {"counts": [20]}, "horizon_days": 20}
    scenario = life(POPULATION, GEOMETRIC_LARVAE, opened)
    assert_accounted_for(scenario, *run(scenario))


@pytest.mark.parametrize("reef", ["plain", "varied and crowded"])
def test_a_run_of_no_fish_has_empty_books(reef):
    tallies, fish = run(life(REEFS[reef], start={"stage": "settled", "count": 0}))
    assert not fish
    assert not tallies.abundance().any()


def test_a_population_without_plankton_recruits_on_the_next_dawn():
    clutches = {"eggs": 1, "probability": 0.05}
    scenario = life(horizon_days=30, reproduction=clutches, population={})
    tallies, fish = run(scenario)
    assert_accounted_for(scenario, tallies, fish)
    assert tallies.eggs.any()
    np.testing.assert_array_equal(tallies.entered[0, 0, 1:-1], tallies.eggs[0, :-2])


def test_a_population_that_explodes_stops_and_keeps_what_it_has():
    boom = {"larva": {"duration_days": 12, "survival": 0.2}, "settlement": None, "density": None}
    tallies, fish = run(life(POPULATION, boom, population={"max_fish": 30_000}))
    assert 0 < tallies.days_run < 400
    assert (fish["fate"] == Fate.ALIVE).sum() == tallies.abundance()[..., tallies.days_run].sum() <= 30_000


def assert_alike(first, second):
    """Two sets of replicates have the same means and spreads, within 4.5 standard errors."""
    for power in (1, 2):
        a, b = ((figures - np.mean([first, second], axis=(0, 1))) ** power for figures in (first, second))
        assert (
            np.abs(a.mean(axis=0) - b.mean(axis=0)) <= 4.5 * np.sqrt((a.var(axis=0) + b.var(axis=0)) / len(a))
        ).all()


def outcomes(scenario, replicates=60):
    runs = (simulate_replicate(scenario, replicate) for replicate in range(replicates))
    days = np.arange(scenario.horizon_days + 1)
    timed = (
        "pelagic_died",
        "arrivals",
        "arrivals_harvested",
        "entered",
        "died",
        "outlived",
        "adults",
        "eggs",
    )
    return np.array(
        [[(getattr(run, name) * days**power).sum() for name in timed for power in (0, 1)] for run in runs]
    )


@pytest.mark.parametrize(
    "plankton",
    [
        {},
        GEOMETRIC_LARVAE,
        {
            "season": SEASONS,
            "start_date": "2001-01-26",
            "larva": {**LARVA, "mortality": {"hazard": "0.1 + season * age / 20", "per_days": 1}},
        },
    ],
)
def test_counted_and_one_by_one_larvae_agree(plankton):
    early = FROM_EGGS | plankton | {"horizon_days": 45, "harvest": {"arrivals": 0.2}}
    assert_alike(*(outcomes(life(early, track=track)) for track in ("auto", "individuals")))


@pytest.mark.parametrize("interval", [{}, {"interval_days": 7}])
def test_counted_and_one_by_one_settlers_agree(interval):
    stages = [
        {"name": "young", "duration_days": 20, "durations": "geometric", "step_days": 10},
        {"name": "adult", "duration_days": 30, "reproduction": {"probability": 0.4, "eggs": 5, **interval}},
    ]
    counted = {
        "growth": None,
        "reproduction": None,
        "stages": stages,
        "mortality": {"hazard": 0.02, "per_days": 1},
    }
    counted |= {"horizon_days": 55, "start": {"stage": "settled", "count": 3000, "breeder_share": 0.5}}
    assert_alike(*(outcomes(life(counted, track=track), 40) for track in ("auto", "counts")))


def test_the_comparison_of_distributions_can_fail():
    weaker = {"egg": {"duration_days": 2.5, "survival": 0.58}}
    with pytest.raises(AssertionError):
        assert_alike(*(outcomes(life(FROM_EGGS, change, horizon_days=20), 20) for change in ({}, weaker)))

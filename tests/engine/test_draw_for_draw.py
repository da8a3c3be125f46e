"""The kernels against the plain day loop."""

import numpy as np
import pytest
from engine import plain_loop
from engine.lives import BREEDING, GROWTH, POPULATION, REEFS, SEASONS, STAGES, VARIED_LARVAE, life, run

from ibmsim.engine.history import replay
from ibmsim.engine.kernels.plankton import SWARM_SHAPE
from ibmsim.engine.lookup import TOLERANCE

FEW = {"horizon_days": 50, "start": {"stage": "settled", "count": 17}}
EARLY_BREEDING = {**BREEDING, "maturity_days": 0, "probability": 0.5}
AWKWARD = {
    "positive shape": {
        "growth": {**GROWTH, "shape": 0.7, "rate_per_day": 0.1},
        "harvest": {"hazard": 0.02, "per_days": 1, "min_length": 3, "max_length": 6},
    },
    "shrinking": {"growth": {**GROWTH, "start_length": 16, "max_length": 3, "rate_per_day": 0.1}},
    "no growth, on a cell's edge": {
        "growth": {"form": "von-bertalanffy", "start_length": 4, "max_length": 9, "rate_per_day": 0}
    },
    "steps with own shapes": {
        "traits": {"bend": {"distribution": "uniform", "min": 0.3, "max": 2}},
        "growth": {**GROWTH, "shape": "bend", "interval_days": 7},
    },
    "shrinking steps without noise": {
        "growth": {**REEFS["noisy steps"]["growth"], "max_length": 1, "noise_sd": 0}
    },
    "a slope after growth has stopped": {
        "growth": None,
        "stages": [{"name": "young", "duration_days": 5, "growth": GROWTH}, {"name": "grown"}],
        "reproduction": {**EARLY_BREEDING, "eggs": {"formula": 5, "slope": 0.1}},
    },
    "certain death, with an intercept": {
        "mortality": {"survival": {"formula": "where(age < 20, 0.8, 0)", "intercept": 0.1}, "per_days": 365}
    },
    "a hazard that only its intercept makes small": {
        "mortality": {"hazard": {"formula": "exp(0.2*age)", "intercept": -9}, "per_days": 1}
    },
}


def assert_same_lives(scenario, rows):
    school = [
        plain_loop.Fish(scenario, *place)
        for place in zip(*(rows[name].tolist() for name in ("address", "settled_day", "patch")), strict=True)
    ]
    plain_loop.live(school, scenario.horizon_days)
    history = replay(scenario, 0, rows)
    # A life that hung on less than the tables' error may fairly differ.
    clear = [i for i, fish in enumerate(school) if fish.closest_call > TOLERANCE]
    assert len(clear) > 0.8 * len(school)
    assert any(school[i].clutches for i in clear)
    for i in clear:
        fish, row = school[i], {name: column[i] for name, column in rows.items()}
        assert (row["fate"], row["end_day"], row["stage"]) == (fish.fate, fish.end_day, fish.stage_number)
        assert (row["breeder"], row["clutches"]) == (fish.breeder, len(fish.clutches))
        assert (row["matured_day"] if row["matured"] else None) == fish.matured_day
        assert row["length"] == pytest.approx(fish.length, rel=1e-5)
        assert row["eggs"] == pytest.approx(sum(fish.clutches.values()), rel=TOLERANCE)
        nesting = (history["id"] == row["id"]) & (history["eggs"] > 0)
        assert history["day"][nesting].tolist() == list(fish.clutches)


@pytest.mark.parametrize("reef", REEFS)
def test_settled_fish_live_the_same_lives(reef):
    scenario = life(REEFS[reef])
    assert_same_lives(scenario, run(scenario)[1])


@pytest.mark.parametrize("crowding", [None, {"beta": 1e-4}], ids=["apart", "together"])
@pytest.mark.parametrize("species", AWKWARD)
def test_awkward_species_live_the_same_lives(species, crowding):
    scenario = life(FEW, {"reproduction": EARLY_BREEDING}, AWKWARD[species], density=crowding)
    assert_same_lives(scenario, run(scenario)[1])


@pytest.mark.parametrize("crowding", [None, {"beta": 1e-4}], ids=["apart", "together"])
@pytest.mark.parametrize(("days", "count"), [(1, 65), (15, 16), (16, 17), (17, 15), (17, 1)])
def test_days_and_fish_that_barely_fill_the_lanes(days, count, crowding):
    start = {"stage": "settled", "count": count}
    scenario = life(horizon_days=days, start=start, reproduction=EARLY_BREEDING, density=crowding)
    assert_same_lives(scenario, run(scenario)[1])


def test_founders_and_their_recruits_live_the_same_lives():
    """Founders meet the seasons before day 0, and bring their stages and cohorts with them."""
    scenario = life(
        POPULATION,
        horizon_days=70,
        seed=2**63 - 1,
        season=SEASONS,
        start={"stage": "settled", "count": 45},
        mortality={"hazard": "0.005 + 0.03 * season", "per_days": 1},
        density={"beta": 1e-3, "crowd": "cohort"},
        stages=[{"name": "juvenile", "duration_days": 10}, *STAGES[1:]],
    )
    tallies, rows = run(scenario)
    assert tallies.founders.sum(axis=0).all()
    assert tallies.recruits.any()
    assert_same_lives(scenario, rows)


def test_a_chance_that_only_its_intercept_keeps_from_1_is_still_accurate():
    """Near 1, a small relative error in a chance is a large one in its odds."""
    chance = {"formula": "logistic(3*L)", "intercept": -23}
    rows, plain_rows = (
        run(life(start={"stage": "settled", "count": 2000}, reproduction={"eggs": 1, "probability": p}))[1]
        for p in (chance, "logistic(3*L - 23)")
    )
    # The two share their luck, so only a draw that falls between the two tables can differ.
    differing = np.abs(rows["clutches"] - plain_rows["clutches"]).sum()
    assert differing <= 2 * TOLERANCE * plain_rows["clutches"].sum()


def test_the_comparison_notices_a_hazard_that_is_2_percent_off():
    _, rows = run(life(mortality={"survival": "logistic(0.2 + 0.25*L)", "per_days": 29.4}))
    with pytest.raises(AssertionError, match="Fate"):
        assert_same_lives(life(), rows)


@pytest.mark.parametrize("hazard", ["exp(-0.8 - 0.3*L)", "0.3 / (1 + age)"])
def test_the_same_larvae_survive(hazard):
    larva = {**VARIED_LARVAE["larva"], "mortality": {"hazard": hazard, "per_days": 1}}
    count = SWARM_SHAPE[1] + 37
    scenario = life(VARIED_LARVAE, larva=larva, start={"stage": "larva", "count": count})
    survives, margins = np.array([plain_loop.larva(scenario, address) for address in range(count)]).T
    settled = np.isin(np.arange(count), run(scenario)[1]["address"])
    assert 0 < survives.sum() < count
    np.testing.assert_array_equal(settled[margins > TOLERANCE], survives[margins > TOLERANCE])

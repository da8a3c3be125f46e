"""The kernels against the plain day loop."""

import numpy as np
import pytest
from engine import plain_loop
from engine.lives import REEFS, VARIED_LARVAE, life, run

from ibmsim.engine.history import replay
from ibmsim.engine.lookup import TOLERANCE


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


def test_the_comparison_notices_a_hazard_that_is_2_percent_off():
    _, rows = run(life(mortality={"survival": "logistic(0.2 + 0.25*L)", "per_days": 29.4}))
    with pytest.raises(AssertionError, match="Fate"):
        assert_same_lives(life(), rows)


@pytest.mark.parametrize("hazard", ["exp(-0.8 - 0.3*L)", "0.3 / (1 + age)"])
def test_the_same_larvae_survive(hazard):
    larva = {**VARIED_LARVAE["larva"], "mortality": {"hazard": hazard, "per_days": 1}}
    scenario = life(VARIED_LARVAE, larva=larva, start={"stage": "larva", "count": 300})
    survives, margins = np.array([plain_loop.larva(scenario, address) for address in range(300)]).T
    settled = np.isin(np.arange(300), run(scenario)[1]["address"])
    assert 0 < survives.sum() < 300
    np.testing.assert_array_equal(settled[margins > TOLERANCE], survives[margins > TOLERANCE])

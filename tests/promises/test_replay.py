"""A stored run holds all that is needed to run it again."""

import numpy as np
import pandas as pd
from engine.lives import FROM_EGGS, REEFS, VARIED_LARVAE, life
from hypothesis import given, settings
from hypothesis import strategies as st

import ibmsim


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(
    reef=st.sampled_from(list(REEFS)),
    plankton=st.sampled_from([{}, VARIED_LARVAE]),
    stage=st.sampled_from(["egg", "larva", "arrival", "settled"]),
    count=st.integers(1, 900),
    closed=st.booleans(),
    survival=st.floats(0.001, 0.003),
    name=st.text(max_size=8),
    horizon_days=st.integers(15, 150),
    replicates=st.integers(1, 2),
    track=st.sampled_from(["auto", "individuals"]),
    seed=st.integers(0, 2**63 - 1),
)
def test_any_life_cycle_conserves_its_fish_and_replays_from_its_file(
    tmp_path_factory, reef, plankton, stage, count, closed, survival, **keys
):
    document = FROM_EGGS | REEFS[reef] | plankton
    document["traits"] = REEFS[reef].get("traits", {}) | plankton.get("traits", {})
    document["start"] = {"stage": stage} | ({} if "supply" in document and not closed else {"count": count})
    if closed:
        document |= {"egg": {"duration_days": 2.5, "survival": survival}, "population": {}}
    path = tmp_path_factory.mktemp("replay") / "run.h5"
    ibmsim.simulate(life(document, **keys), output=path, threads=2)

    opened = ibmsim.open_run(path)
    again = ibmsim.simulate(opened.scenario, threads=1)
    assert again.summary().to_dict() == opened.summary().to_dict()
    pd.testing.assert_frame_equal(again.fish(), opened.fish(), check_exact=True)

    last = keys["replicates"] - 1
    fish, tallies = opened.fish(replicate=last), opened.tallies(last)
    ended = tallies.died.sum() + tallies.harvested.sum() + tallies.outlived.sum()
    assert len(fish) == ended + tallies.abundance()[..., -1].sum()
    if len(fish):
        lives, days = opened.history(fish["id"], replicate=last), keys["horizon_days"] + 1
        alive = np.bincount(lives["day"], minlength=days)
        np.testing.assert_array_equal(alive[:-1], tallies.abundance().sum(axis=(0, 1))[:-1])
        np.testing.assert_allclose(np.bincount(lives["day"], lives["eggs"], days), tallies.eggs.sum(0), 1e-6)

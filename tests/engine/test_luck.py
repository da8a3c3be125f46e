"""Results follow from the seed alone."""

import numpy as np
import pytest
from engine import plain_loop
from engine.lives import FROM_EGGS, POPULATION, REEFS, VARIED_LARVAE, assert_same, by_id, life, run

from ibmsim.engine import arrival, cohort, plankton, reef, setting
from ibmsim.engine.luck import Luck, Process
from ibmsim.engine.replicate import simulate_replicate

RUNS = {
    "counted larvae": FROM_EGGS | REEFS["varied"] | {"start": FROM_EGGS["start"]},
    "varied larvae": FROM_EGGS | VARIED_LARVAE,
    "uncrowded varied larvae": FROM_EGGS | VARIED_LARVAE | {"settlement": {"alpha": 0.5}},
    "varied larvae in patches": FROM_EGGS
    | VARIED_LARVAE
    | {"settlement": None, "patches": POPULATION["patches"]},
    "crowded patches": REEFS["two crowded patches"],
    "population": POPULATION,
}


def test_philox_gives_its_published_answer():
    assert plain_loop.philox((0, 0, 0, 0), (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    words = Luck(0, 0).uniforms(np.array([0, 16, 32, 48]), Process.TRAIT) * 2**32 - 0.5
    assert words.tolist() == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]


@pytest.mark.parametrize("addresses", [np.arange(5, 140), np.array([2**62 + 7, 3, 2**40, 19])])
def test_a_draw_depends_only_on_its_address(addresses):
    seed = 2**50 + 3
    expected = [plain_loop.once(seed, address, Process.LARVA) for address in addresses.tolist()]
    assert Luck(seed, 0).uniforms(addresses, Process.LARVA).tolist() == expected
    np.testing.assert_allclose(Luck(seed, 0).thresholds(addresses, Process.LARVA), -np.log(expected), 1e-11)


@pytest.mark.parametrize("name", RUNS)
def test_threads_and_parcel_sizes_change_nothing(name, monkeypatch):
    scenario = life(RUNS[name])
    whole = run(scenario)
    assert whole[0].eggs.sum() > 0
    monkeypatch.setattr(cohort, "FISH_IN_A_PARCEL", 101)
    monkeypatch.setattr(plankton, "LARVAE_IN_A_PARCEL", 203)
    for module in (arrival, setting):
        monkeypatch.setattr(module, "ARRIVALS_IN_A_PARCEL", 307)
    assert_same(whole, run(scenario, threads=2))


def test_one_more_fish_leaves_the_others_as_they_were():
    fewer, more = (run(life(REEFS["varied"], start={"stage": "settled", "count": n}))[1] for n in (200, 201))
    np.testing.assert_equal(fewer, {name: column[:200] for name, column in more.items()})


def test_seeds_and_replicates_differ():
    eggs = [run(life(seed=seed), replicate)[0].eggs.sum() for seed, replicate in [(1, 0), (2, 0), (1, 1)]]
    assert len(set(eggs)) == 3


@pytest.mark.parametrize("name", ["varied", "own shapes, by age", "stages", "noisy steps"])
def test_fish_live_alike_apart_and_together(name, monkeypatch):
    scenario = life(REEFS[name])
    apart = run(scenario)
    monkeypatch.setattr(
        "ibmsim.engine.replicate.run_apart", lambda *given: reef.run_together(given[0], list(given[1]))
    )
    assert_same(apart, run(scenario))


def test_a_resumed_population_ends_as_an_unbroken_one():
    scenario, parts, kept = life(POPULATION), [], []

    def checkpoint(state):
        kept.append((len(parts), {name: array.copy() for name, array in state().items()}))

    tallies = simulate_replicate(scenario, 0, record=parts.append, checkpoint=checkpoint)
    done, state = kept[len(kept) // 2]
    rest = parts[:done]
    resumed = simulate_replicate(scenario, 0, record=rest.append, resume=state)
    assert 0 < done < len(parts)
    assert_same((tallies, by_id(parts)), (resumed, by_id(rest)))

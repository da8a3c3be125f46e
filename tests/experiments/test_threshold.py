import math

import numpy as np
import pytest
from experiments.toys import spawning_days, toy

import ibmsim
from ibmsim.experiments import points


def test_the_analytic_threshold_is_the_known_one():
    found = ibmsim.threshold(toy(), vary={"S": (1e-6, 1)}, target=2, analytic=True).metrics["threshold"]
    assert found.value == pytest.approx(2 / (10 * spawning_days()), rel=1e-3)
    assert found.se is None


def test_the_error_of_a_simulated_threshold_is_its_scatter_over_seeds():
    seeds, truth = range(20), 2 * math.asinh(10 * 0.005 / 2)
    found = [
        ibmsim.threshold(toy(count=500), vary={"m": "0.03:0.1"}, seed=seed, threads=1).metrics["threshold"]
        for seed in seeds
    ]
    scores = np.array([(each.value - truth) / each.se for each in found])
    assert np.sqrt(np.mean(scores**2)) == pytest.approx(1, abs=4 / math.sqrt(2 * len(seeds)))
    # The threshold is in proportion to the mean life, whose CV is 1 / √fish.
    assert np.mean([each.se for each in found]) == pytest.approx(truth / math.sqrt(500), rel=0.12)


def test_a_target_that_is_not_crossed_has_no_threshold():
    result = ibmsim.threshold(toy(), vary={"f": (1, 5)}, analytic=True)
    assert result.metrics["threshold"].value is None
    assert "not crossed: r0 is below 1" in result.warnings[0]
    assert "Raise the upper bound" in result.warnings[0]


def test_second_crossings_and_jumps_are_pointed_out():
    twice = ibmsim.threshold(toy(eggs="20 - (x - 5)^2", x=5), vary={"x": (1, 9)}, analytic=True)
    assert twice.metrics["threshold"].value == pytest.approx(5 - math.sqrt(10), rel=1e-3)
    assert "crossed again" in twice.warnings[0]
    jump = ibmsim.threshold(toy(eggs="where(x > 2, 20, 1)", x=5), vary={"x": (1, 9)}, analytic=True)
    assert jump.metrics["threshold"].value == pytest.approx(2, rel=1e-4)
    assert "jumps" in jump.warnings[0]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"m": "1:1"}, "LOW:HIGH"),
        ({"m": (1, 2), "f": (1, 2)}, "one parameter"),
        ({"S": (0, 2)}, "At S = 2"),
        ({"horizon_days": (10, 100)}, "whole number"),
    ],
)
def test_bad_bounds_are_refused(vary, message):
    with pytest.raises(ibmsim.InputError, match=message):
        ibmsim.threshold(toy(), vary=vary)


def from_larvae(count=1e6):
    return toy() | {"start": {"stage": "larva", "count": count}}


def test_a_crossing_beside_a_bound_that_leaves_no_fish_is_found():
    result = ibmsim.threshold(from_larvae(1e5), vary={"S": (0, 1)})
    found = result.metrics["threshold"]
    known = ibmsim.threshold(from_larvae(), vary={"S": (1e-4, 1)}, analytic=True).metrics["threshold"]
    assert math.isnan(result.tables["points"]["r0"].iloc[0])
    assert abs(found.value - known.value) < 4 * found.se < known.value / 2


def test_only_warnings_that_hold_at_the_threshold_are_given():
    assert not ibmsim.threshold(toy(), vary={"m": (1e-4, 0.1)}, analytic=True).warnings
    (warning,) = ibmsim.threshold(toy(f=1), vary={"m": (1e-4, 0.1)}, analytic=True).warnings
    assert warning.startswith("At m = 0.00")
    assert "horizon" in warning


def test_a_resumed_search_that_takes_another_path_reuses_no_other_values_result(tmp_path, monkeypatch):
    analyse, options = points.analyse_point, {"vary": {"m": (0.01, 0.13)}, "analytic": True}

    def failing_once(task):
        if task.overrides["m"] == pytest.approx(0.03):
            raise MemoryError
        return analyse(task)

    with monkeypatch.context() as patch:
        patch.setattr(points, "analyse_point", failing_once)
        assert ibmsim.threshold(toy(), output=tmp_path / "out.h5", **options).failed == 1
    resumed = ibmsim.threshold(toy(), output=tmp_path / "out.h5", resume=True, force=True, **options)
    assert resumed.to_dict() == ibmsim.threshold(toy(), **options).to_dict()


def test_a_bound_that_leaves_no_fish_is_left_alone_when_the_target_lies_the_other_way():
    result = ibmsim.threshold(from_larvae(), vary={"S": (0, 0.002)})
    assert "Raise the upper bound" in result.warnings[0]
    assert all(warning.startswith("At S = 0.002: ") for warning in result.warnings[1:])
    assert len(result.tables["points"]) == 7

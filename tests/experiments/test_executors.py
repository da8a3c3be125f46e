import socket
import sys
import threading

import pytest

from ibmsim import InputError
from ibmsim.executors import Failure, cluster, executor, stop_if_abandoned
from ibmsim.executors.journal import Journal


def inverse(number):
    return 1 / number


@pytest.mark.parametrize("threads", [1, 3])
def test_outcomes_come_in_order_and_a_failure_stops_no_other(threads):
    with executor(threads=threads) as pool:
        outcomes = list(pool.map(inverse, [1, 2, 0, 4] * 10))
    assert outcomes == [1, 0.5, Failure("ZeroDivisionError: division by zero"), 0.25] * 10


def test_items_are_taken_only_as_needed():
    taken = []
    with executor(threads=2) as pool:
        outcomes = pool.map(inverse, (taken.append(n) or n for n in range(1, 10_000)))
        for done in range(1, 100):
            next(outcomes)
            assert len(taken) <= done + 4


def test_a_slow_item_holds_up_no_other():
    release = threading.Event()
    with executor(threads=2) as pool:
        finished = pool.as_finished(lambda n: n or release.wait(30), range(20))
        assert sorted(next(finished)[0] for _ in range(19)) == list(range(1, 20))
        release.set()
        assert list(finished) == [(0, True)]


def test_leaving_the_pool_ends_its_tasks():
    began, ran_out = threading.Event(), []

    def task(endless):
        for _ in range(3000 * endless):
            began.set()
            stop_if_abandoned()
            threading.Event().wait(0.01)
        ran_out.append(endless)
        return began.wait(30)

    with executor(threads=2) as pool:
        assert next(pool.map(task, [False, True]))
    assert ran_out == [False]


def test_an_unreachable_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with (
            pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"),
            executor(scheduler=address),
        ):
            pass


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=r"ibmsim\[cluster\]"), executor(scheduler=address):
            pass


def journalled(output, function, items, *, stop_after=None, scenario=1, resume=False, force=False):
    outcomes = []
    with (
        Journal(output, {"scenario": scenario}, resume=resume, force=force) as journal,
        executor(threads=1) as pool,
    ):
        for outcome in journal.map(pool, function, items):
            outcomes.append(outcome)
            if len(outcomes) == stop_after:
                raise KeyboardInterrupt
    return outcomes


@pytest.fixture
def interrupted(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        journalled(tmp_path / "out.h5", inverse, [3, 0, 7, 9, 11], stop_after=4)
    return tmp_path / "out.h5"


def test_resuming_repeats_only_failed_torn_and_unfinished_tasks(interrupted):
    path, again = interrupted.with_name("out.h5.journal"), []
    path.write_bytes(path.read_bytes()[:-5])
    outcomes = journalled(
        interrupted, lambda n: again.append(n) or 1 / (n or 5), [3, 0, 7, 9, 11], resume=True
    )
    assert outcomes == [1 / 3, 1 / 5, 1 / 7, 1 / 9, 1 / 11]
    assert again == [0, 9, 11]
    assert not path.exists()


def test_finished_tasks_are_never_lost_or_mixed_by_accident(interrupted):
    kept = interrupted.with_name("out.h5.journal").read_bytes()
    with pytest.raises(InputError, match="the scenario changed"):
        journalled(interrupted, inverse, [1], scenario=2, resume=True)
    with pytest.raises(InputError, match="Complete it with --resume"):
        journalled(interrupted, inverse, [1])
    assert interrupted.with_name("out.h5.journal").read_bytes() == kept
    assert journalled(interrupted, inverse, [1], force=True) == [1]
    with pytest.raises(InputError, match=r"-o FILE\.h5"):
        journalled(None, inverse, [1], resume=True)

"""One point of an experiment: the work that a thread or a worker does, and what comes back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.executors import Failure, stop_if_abandoned
from ibmsim.scenario.loading import load, reload
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import BATCHES, Tallies

Point = Mapping[str, Any]
"""The parameters or dotted keys that differ from the scenario's."""
Packed = dict[str, Any]
"""An Outcome as JSON values."""

_ALWAYS_FITTING = 1_000_000


@dataclass(frozen=True)
class Outcome:
    """A point's metrics. An undefined one is NaN or None in `values`, or absent."""

    values: dict[str, float | None] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    batches: dict[str, Floats] = field(default_factory=dict)
    """Pseudo-values. Points with one seed have the same fish in the same batch."""
    warnings: Sequence[str] = ()
    failure: str | None = None

    @classmethod
    def unpack(cls, packed: Packed | Failure) -> Self:
        if isinstance(packed, Failure):
            return cls(failure=packed.reason)
        batches = {
            name: np.frombuffer(bytes.fromhex(b), "<f8") for name, b in packed.get("batches", {}).items()
        }
        return cls(packed["values"], packed.get("errors", {}), batches, packed.get("warnings", ()))

    def value(self, metric: str) -> float:
        value = self.values.get(metric)
        return value if value is not None and math.isfinite(value) else math.nan

    def se(self, metric: str) -> float:
        """0 for a figure that has no error."""
        return self.errors.get(metric, 0.0)

    def cells(self) -> dict[str, float]:
        """Its part of a row of the table `points`."""
        cells = {}
        for metric in self.values:
            cells[metric] = self.value(metric)
            if metric in self.errors:
                cells[f"{metric}_se"] = self.errors[metric]
        return cells


def paired_se(metric: str, first: Outcome, second: Outcome, weights: tuple[float, float] = (1, 1)) -> float:
    """Of the weighted difference of two points. Those with unlike batches are taken as independent."""
    ours, theirs = first.batches.get(metric), second.batches.get(metric)
    if ours is None or theirs is None or len(ours) != len(theirs):
        return math.hypot(weights[0] * first.se(metric), weights[1] * second.se(metric))
    gaps = weights[0] * ours - weights[1] * theirs
    gaps -= gaps.sum() / len(gaps)
    return math.sqrt(gaps @ gaps / (len(gaps) * (len(gaps) - 1)))


@dataclass(frozen=True)
class Task:
    """All that a worker needs, with no file to read."""

    document: Mapping[str, Any]
    overrides: Point = field(default_factory=dict)
    threads: int = 1
    checked: bool = False

    def scenario(self) -> Scenario:
        if self.checked:
            return reload(self.document, self.overrides)
        return load(self.document, overrides=self.overrides)


class _Replicates(Sequence[Tallies]):
    """Each is simulated as it is read, so that only one is in memory."""

    def __init__(self, scenario: Scenario, threads: int) -> None:
        self._scenario, self._threads = scenario, threads

    def __len__(self) -> int:
        return self._scenario.replicates

    def __getitem__(self, replicate: Any) -> Any:
        from ibmsim.engine.replicate import simulate_replicate

        number = range(len(self))[replicate]
        stop_if_abandoned()
        return simulate_replicate(self._scenario, number, threads=self._threads, progress=stop_if_abandoned)


def simulate_point(task: Task) -> Packed:
    from ibmsim.metrics.pool import Pool
    from ibmsim.metrics.summary import reduce

    scenario = task.scenario()
    _check_memory(scenario)
    reduction = reduce(pool := Pool(scenario, _Replicates(scenario, task.threads)))
    noisy = {name: e for name, e in reduction.estimates.items() if e.se is not None}
    batches = {name: e.pseudo_values(BATCHES) for name, e in noisy.items() if e.se}
    if "extinction_risk" in noisy:  # Two points may lose equally many replicates, and not the same ones.
        batches["extinction_risk"] = np.array([end.extinct_day is not None for end in pool.endings], float)
    return {
        "values": {name: e.value for name, e in reduction.estimates.items()},
        "errors": {name: e.se for name, e in noisy.items()},
        "batches": {name: each.astype("<f8").tobytes().hex() for name, each in batches.items()},
        "warnings": reduction.warnings,
    }


def _check_memory(scenario: Scenario) -> None:
    """A point that is too large should fail alone, and not have the whole experiment killed."""
    from ibmsim.engine.cost import estimate
    from ibmsim.runs.room import free_memory

    large = scenario.supply or (scenario.start.count or 0) > _ALWAYS_FITTING
    if large and (needed := estimate(scenario).memory_bytes) > (free := free_memory()):
        raise InputError(
            f"It needs about {needed / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB is free. "
            "Use more replicates of fewer fish."
        )


def analyse_point(task: Task) -> Packed:
    from ibmsim.theory.expectation import expectation
    from ibmsim.theory.stage_matrix import matrix_lambda

    scenario = task.scenario()
    exact = expectation(scenario)
    values, warnings = exact.metrics | exact.approximate, list(exact.warnings)
    if (rate := matrix_lambda(scenario)) is not None:
        values["lambda_matrix"] = rate
    if not values:
        raise InputError(f"{' '.join(exact.reasons)} Simulate it, without --analytic.")
    if exact.approximate:
        warnings.append(
            f"These are only approximate: {', '.join(exact.approximate)}. {' '.join(exact.reasons)}"
        )
    return {"values": values, "warnings": warnings}


def analyse_sets(task: Task) -> Packed:
    """Many sets of parameters at once: each of the task's overrides is an array."""
    from ibmsim.theory.many import analytic_metrics

    return dict(analytic_metrics(load(task.document), task.overrides))

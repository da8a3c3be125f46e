"""What sweeps, thresholds and sensitivities share: running their points, and keeping the result."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError, suggest
from ibmsim.executors import Failure, executor
from ibmsim.executors.journal import Journal
from ibmsim.experiments import points as work
from ibmsim.experiments.baseline import Baseline, is_numeric, is_uncertainty
from ibmsim.experiments.points import Outcome, Point, Task
from ibmsim.experiments.remarks import Remarks
from ibmsim.files import PathLike
from ibmsim.results import Progress, Result
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.portable import portable
from ibmsim.store.naming import check_stored_output

MOST_POINTS = 1_000_000
_SETS_IN_A_TASK = 1024


@dataclass(frozen=True)
class Running:
    """Where an experiment runs and is kept. None of this changes its numbers."""

    threads: int | None
    scheduler: str | None
    output: PathLike | None
    force: bool
    resume: bool
    progress: Progress | None
    command: str | None


def check_count(name: str, count: object, least: int) -> None:
    if count is not None and (not isinstance(count, Integral) or not least <= int(count) <= MOST_POINTS):
        raise InputError(f"{name}: is {count!r}. Give a whole number from {least} to {MOST_POINTS:,}.")


class Experiment:
    """First have `baseline` check the points. Then, inside `started`, `run` them and `finish`."""

    def __init__(
        self,
        source: ScenarioSource,
        overrides: Point | None,
        seed: int | None,
        replicates: int | None,
        analytic: bool,
        running: Running,
    ) -> None:
        if running.output is not None:
            check_stored_output(running.output, force=running.force)
        if replicates is not None and analytic:
            raise InputError("replicates: the analytic model has none. Leave out this or --analytic.")
        self.baseline = Baseline(source, overrides, seed, replicates)
        self.scenario, self.analytic, self.running = self.baseline.scenario, analytic, running
        self.model = "analytic" if analytic else "simulated"
        self._work = work.analyse_point if analytic else work.simulate_point
        self._portable = portable(self.scenario)
        self._remarks, self._failures = self.baseline.remarks, Remarks()
        self._done = self._failed = 0

    @contextmanager
    def started(self, options: dict[str, Any], points: int) -> Iterator[None]:
        """`options` are all that shapes the result besides the scenario. `points` is for the progress bar."""
        running = self.running
        self._options, self._expected = options | {"analytic": self.analytic}, points
        identity = {
            "scenario": self._portable.document,
            "options": [self._options, self.baseline.tables_read.hexdigest()],
        }
        with ExitStack() as stack:
            journal = Journal(running.output, identity, resume=running.resume, force=running.force)
            self._pool = stack.enter_context(executor(threads=running.threads, scheduler=running.scheduler))
            self._journal = stack.enter_context(journal)
            yield

    def run(
        self, points: Sequence[Point], *, checked: bool = False, trial: bool = False
    ) -> Iterator[Outcome]:
        """Each point's outcome, in order. One that has not been `checked` fails if it is invalid.

        A `trial` is a step of a search. It depends on those before it, and its warnings wait for `remark`.
        """
        # Threads that have no point of their own help with the fish of one.
        threads = 1 if self.running.scheduler else max(1, self._pool.width // max(len(points), 1))
        tasks = (self._task(point, threads, checked) for point in points)
        finished = self._journal.map(self._pool, self._work, tasks, name=repr(points) if trial else None)
        for point, packed in zip(points, finished, strict=True):
            outcome = self._counted(point, Outcome.unpack(packed))
            if not trial:
                self.remark(point, outcome)
            yield outcome

    def remark(self, point: Point, outcome: Outcome) -> None:
        self._remarks.add(point, outcome.warnings)

    def run_sets(self, point: Point, sets: Mapping[str, Floats]) -> Iterator[Outcome]:
        """The point with each set of these numbers. The analytic model takes many sets at once."""
        every = _Sets(point, sets)
        if not self.analytic or self._portable is not self.scenario or sets.keys() - self.scenario.parameters:
            yield from self.run(every)
            return
        document, firsts = (
            load(self.scenario, overrides=point).document,
            range(0, len(every), _SETS_IN_A_TASK),
        )
        tasks = (Task(document, {n: v[i : i + _SETS_IN_A_TASK] for n, v in sets.items()}) for i in firsts)
        for first, found in zip(firsts, self._journal.map(self._pool, work.analyse_sets, tasks), strict=True):
            for row in range(min(_SETS_IN_A_TASK, len(every) - first)):
                if not isinstance(found, Failure):
                    values = {name: each[row] for name, each in found.items()}
                    packed = {"values": values} if not all(map(math.isnan, values.values())) else _NO_VALUES
                yield self._counted(
                    every[first + row], Outcome.unpack(found if isinstance(found, Failure) else packed)
                )

    def stated_outcome(self, metric: str) -> Outcome:
        """Run the scenario as it stands, so that a metric which it lacks is refused before the long work."""
        (packed,) = self._pool.map(self._work, [self._task({}, 1, checked=True)])
        outcome = Outcome.unpack(packed)
        if outcome.failure:
            raise InputError(f"scenario: fails as it stands. {outcome.failure}")
        if math.isnan(outcome.value(metric)):
            defined = [name for name in outcome.values if not math.isnan(outcome.value(name))]
            why = "".join(f"{warning} " for warning in outcome.warnings)
            raise InputError(
                f"metric: this scenario has no {self.model} {metric}. {why}{suggest('', defined)}"
            )
        self.remark({}, outcome)
        return outcome

    def finish(self, result: Result) -> Result:
        """Add what the points had to say, and store the result."""
        running, findings = self.running, list(result.findings)
        if self._failed:
            findings.insert(0, f"{self._failed:,} of {self._done:,} points failed; the warnings say why.")
        failures = [f"Failed. {sentence}" for sentence in self._failures.sentences()]
        result = replace(
            result,
            findings=findings,
            warnings=[*failures, *result.warnings, *self.scenario.warnings, *self._remarks.sentences()],
            provenance={"scenario": self._portable.document, "options": self._options}
            | ({"command": running.command} if running.command else {}),
            failed=self._failed,
        )
        if running.output is not None:
            from ibmsim.store.results import save

            save(result, running.output, force=running.force)
        return result

    def _task(self, point: Point, threads: int, checked: bool) -> Task:
        point = {name: value for name, value in point.items() if not is_uncertainty(name)}
        if self._portable is self.scenario and is_numeric(point):
            return Task(self.baseline.certain.document, point, threads, checked)
        try:  # Tables are read, and functions tabulated, on this machine.
            return Task(
                portable(load(self.baseline.certain, overrides=point)).document, {}, threads, checked=True
            )
        except InputError:
            return Task(self._portable.document, point, threads)

    def _counted(self, point: Point, outcome: Outcome) -> Outcome:
        self._done += 1
        if outcome.failure:
            self._failed += 1
            self._failures.add(point, [outcome.failure])
        if self.running.progress:
            self.running.progress(min(1, self._done / self._expected))
        return outcome


_NO_VALUES = Failure("The analytic model has no value for these parameters. Narrow their uncertainty.")


class _Sets(Sequence[Point]):
    """Columns of numbers, seen as points."""

    def __init__(self, point: Point, sets: Mapping[str, Floats]) -> None:
        self._point, self._sets = point, sets

    def __len__(self) -> int:
        return len(next(iter(self._sets.values())))

    def __getitem__(self, row: Any) -> Any:
        return {**self._point, **{name: each[row].item() for name, each in self._sets.items()}}

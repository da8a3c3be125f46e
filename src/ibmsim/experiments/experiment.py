"""What sweeps, thresholds and sensitivities share: checking points, running them, and keeping the result."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError, suggest
from ibmsim.executors import Failure, executor
from ibmsim.executors.journal import Journal
from ibmsim.experiments import points as work
from ibmsim.experiments.points import Outcome, Point, Task
from ibmsim.experiments.remarks import Remarks, describe
from ibmsim.files import PathLike, check_output
from ibmsim.metrics.wording import labels
from ibmsim.results import Progress, Result
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.portable import portable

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
    """First `check` the points. Then, inside `started`, `run` them and `finish`."""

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
            check_output(running.output, force=running.force)
        self.scenario = load(source, overrides=overrides, seed=seed)
        self._set = {name.removeprefix("parameters.") for name in overrides or ()}
        if replicates is not None:
            if analytic:
                raise InputError("replicates: the analytic model has none. Leave out this or --analytic.")
            self._set.add("replicates")
            self.scenario = load(self.scenario, overrides={"replicates": replicates})
        self._set |= set() if seed is None else {"seed"}
        self.analytic, self.running = analytic, running
        self.model = "analytic" if analytic else "simulated"
        self._work = work.analyse_point if analytic else work.simulate_point
        self._portable = portable(self.scenario)
        self._remarks, self._failures = Remarks(), Remarks()
        self._done = self._failed = 0
        self._tables_read = hashlib.sha256()

    def check_names(self, varied: Iterable[str], metrics: Iterable[str]) -> None:
        known = [*labels(self.scenario), "lambda_matrix"]
        problems = [f"metric: there is no '{m}'. {suggest(m, known)}" for m in metrics if m not in known]
        problems += [
            f"{name}: is both set and varied. Keep one of the two."
            for name in varied
            if name.removeprefix("parameters.") in self._set
        ]
        if problems:
            raise InputError(*problems)

    def check(self, points: Iterable[Point], places: Iterable[str] | None = None) -> None:
        """Refuse the experiment, with the problems of all its points, before any of them runs."""
        problems: dict[str, str] = {}
        named = None if places is None else iter(places)
        for point in points:
            place = next(named) if named else None
            try:
                loaded = load(self.scenario, overrides=point)
            except InputError as error:
                for problem in error.problems:
                    problem = problem.removeprefix("--set ")
                    problems.setdefault(problem, f"{place or f'At {describe(point)}'}: {problem}")
                continue
            self._remarks.add(point, (w for w in loaded.warnings if w not in self.scenario.warnings))
            if not _is_numeric(point):  # It may name a table, whose contents a resumed run must share.
                self._tables_read.update(repr(portable(loaded).document).encode())
        if problems:
            raise InputError(*problems.values())

    def allows(self, point: Point) -> bool:
        try:
            load(self.scenario, overrides=point)
        except InputError:
            return False
        return True

    @contextmanager
    def started(self, options: dict[str, Any], points: int) -> Iterator[None]:
        """`options` are all that shapes the result besides the scenario. `points` is for the progress bar."""
        running = self.running
        self._options, self._expected = options | {"analytic": self.analytic}, points
        identity = {
            "scenario": self._portable.document,
            "options": [self._options, self._tables_read.hexdigest()],
        }
        with ExitStack() as stack:
            journal = Journal(running.output, identity, resume=running.resume, force=running.force)
            self._pool = stack.enter_context(executor(threads=running.threads, scheduler=running.scheduler))
            self._journal = stack.enter_context(journal)
            yield

    def run(self, points: Sequence[Point], *, checked: bool = False) -> Iterator[Outcome]:
        """Each point's outcome, in order. One that has not been `checked` fails if it is invalid."""
        # Threads that have no point of their own help with the fish of one.
        threads = 1 if self.running.scheduler else max(1, self._pool.width // max(len(points), 1))
        finished = self._journal.map(
            self._pool, self._work, (self._task(p, threads, checked) for p in points)
        )
        for point, packed in zip(points, finished, strict=True):
            yield self._noted(point, Outcome.unpack(packed))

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
                yield self._noted(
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
        self._remarks.add({}, outcome.warnings)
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
        if self._portable is self.scenario and _is_numeric(point):
            return Task(self.scenario.document, point, threads, checked)
        try:  # Tables are read, and functions tabulated, on this machine.
            return Task(portable(load(self.scenario, overrides=point)).document, {}, threads, checked=True)
        except InputError:
            return Task(self._portable.document, point, threads)

    def _noted(self, point: Point, outcome: Outcome) -> Outcome:
        self._done += 1
        self._remarks.add(point, outcome.warnings)
        if outcome.failure:
            self._failed += 1
            self._failures.add(point, [outcome.failure])
        if self.running.progress:
            self.running.progress(min(1, self._done / self._expected))
        return outcome


_NO_VALUES = Failure("The analytic model has no value for these parameters. Narrow their uncertainty.")


def _is_numeric(point: Point) -> bool:
    return all(isinstance(value, Real) for value in point.values())


class _Sets(Sequence[Point]):
    """Columns of numbers, seen as points."""

    def __init__(self, point: Point, sets: Mapping[str, Floats]) -> None:
        self._point, self._sets = point, sets

    def __len__(self) -> int:
        return len(next(iter(self._sets.values())))

    def __getitem__(self, row: Any) -> Any:
        return {**self._point, **{name: each[row].item() for name, each in self._sets.items()}}

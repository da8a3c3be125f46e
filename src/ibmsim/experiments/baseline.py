"""The scenario that an experiment departs from, and whether each departure is allowed."""

import hashlib
from collections.abc import Iterable, Sequence
from numbers import Real

from ibmsim.errors import InputError, suggest
from ibmsim.experiments.points import Point
from ibmsim.experiments.remarks import Remarks, describe
from ibmsim.metrics.wording import labels
from ibmsim.scenario.loading import ScenarioSource, load
from ibmsim.scenario.portable import portable


def is_uncertainty(key: str) -> bool:
    return key.partition(".")[0] == "uncertainty"


def is_numeric(point: Point) -> bool:
    return all(isinstance(value, Real) for value in point.values())


class Baseline:
    def __init__(
        self, source: ScenarioSource, overrides: Point | None, seed: int | None, replicates: int | None
    ) -> None:
        self.scenario = load(source, overrides=overrides, seed=seed)
        self._set = {str(name).removeprefix("parameters.") for name in overrides or ()}
        if replicates is not None:
            self._set.add("replicates")
            self.scenario = load(self.scenario, overrides={"replicates": replicates})
        self._set |= set() if seed is None else {"seed"}
        stated = self.scenario.document.keys() & {"uncertainty"}
        self.certain = load(self.scenario, overrides=dict.fromkeys(stated))
        """With no `[uncertainty]`, which a point does not need and which is slow to read."""
        self.remarks = Remarks()
        self.tables_read = hashlib.sha256()

    def check_names(self, varied: Sequence[str], metrics: Iterable[str], *, drawn: bool = False) -> None:
        known = [*labels(self.scenario), "lambda_matrix"]
        problems = [f"metric: there is no '{m}'. {suggest(m, known)}" for m in metrics if m not in known]
        for name in varied:
            if name.removeprefix("parameters.") in self._set:
                problems.append(f"{name}: is both set and varied. Keep one of the two.")
            if is_uncertainty(name) and not drawn:
                problems.append(f"{name}: changes nothing unless parameters are drawn. Use sweep --draws N.")
        if problems:
            raise InputError(*problems)

    def check(
        self, points: Iterable[Point], places: Iterable[str] | None = None, *, drawn: bool = False
    ) -> None:
        """Refuse the experiment, with the problems of all its points, before any of them runs."""
        problems: dict[str, str] = {}
        named = None if places is None else iter(places)
        base = self.scenario if drawn else self.certain
        said = {*self.scenario.warnings, *base.warnings}
        for point in points:
            place = next(named) if named else None
            try:
                loaded = load(base, overrides=point)
            except InputError as error:
                for problem in error.problems:
                    problem = problem.removeprefix("--set ")
                    problems.setdefault(problem, f"{place or f'At {describe(point)}'}: {problem}")
                continue
            self.remarks.add(point, (w.removeprefix("--set ") for w in loaded.warnings if w not in said))
            if not is_numeric(point):  # It may name a table, whose contents a resumed run must share.
                self.tables_read.update(repr(portable(loaded).document).encode())
        if problems:
            raise InputError(*problems.values())

    def check_reach(self, names: Iterable[str]) -> None:
        """Remark on parameters that no key uses, or for which patches have values of their own."""
        stated = self.scenario.values()
        self.check({name: float(stated[name])} for name in names)

    def allows(self, point: Point) -> bool:
        try:
            load(self.certain, overrides=point)
        except InputError:
            return False
        return True

    def set_in_vain(self, drawn: Iterable[str]) -> list[str]:
        """A range does not move with its parameter, as a standard error does."""
        return [
            f"--set {name}: changes nothing, because {name} is drawn from its range. "
            f"To hold it fixed, add --set uncertainty.range.{name}=none."
            for name in drawn
            if name in self._set and name in self.scenario.uncertainty.range
        ]

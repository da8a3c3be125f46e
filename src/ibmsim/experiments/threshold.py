"""The value of one parameter at which a metric crosses a target."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ibmsim.errors import InputError
from ibmsim.experiments.experiment import Experiment, Running
from ibmsim.experiments.search import SCANNED, Search
from ibmsim.experiments.varied import bounds
from ibmsim.files import PathLike
from ibmsim.results import Progress, Result
from ibmsim.scenario.loading import ScenarioSource


def threshold(
    scenario: ScenarioSource,
    *,
    vary: Mapping[str, Any],
    metric: str = "r0",
    target: float = 1,
    analytic: bool = False,
    replicates: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    force: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    command: str | None = None,
) -> Result:
    """Find where `metric` equals `target`, between the bounds in `vary={NAME: (low, high)}`.

    The metric `threshold` is None, with a warning, if the target is not crossed there.
    """
    running = Running(threads, scheduler, output, force, resume, progress, command)
    experiment = Experiment(scenario, overrides, seed, replicates, analytic, running)
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError("--vary: a threshold is of one parameter. Give it once, as NAME=LOW:HIGH.")
    if not (isinstance(target, Real) and math.isfinite(target)):
        raise InputError(f"target: is {target!r}. Give a finite number.")
    ((name, given),) = vary.items()
    search = Search(experiment, name, bounds(name, given), metric, float(target))
    experiment.baseline.check_names([name], [metric])
    experiment.baseline.check({name: value} for value in search.ends)
    if not experiment.baseline.allows({name: search.value(1 / math.pi)}):
        raise InputError(
            f"--vary {name}: cannot take every value between its bounds, perhaps because it must be a whole "
            f"number. Use sweep --vary {name}=LOW:HIGH:COUNT."
        )
    options = {"vary": {name: search.ends}, "metric": metric, "target": float(target)}
    with experiment.started(options, SCANNED + 8):
        return experiment.finish(search.result())

"""Which parameters matter most to a metric."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from ibmsim.errors import InputError, suggest
from ibmsim.experiments.elasticities import elasticities
from ibmsim.experiments.experiment import Experiment, Running, check_count
from ibmsim.experiments.factors import chosen_parameters
from ibmsim.experiments.indices import indices
from ibmsim.files import PathLike
from ibmsim.results import Progress, Result
from ibmsim.scenario.loading import ScenarioSource

METHODS = ("elasticity", "morris", "sobol")


def sensitivity(
    scenario: ScenarioSource,
    *,
    method: str = "elasticity",
    metric: str = "r0",
    vary: Mapping[str, Any] | Sequence[str] | None = None,
    samples: int | None = None,
    step: float | None = None,
    log: bool = False,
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
    """Elasticities, or Morris or Sobol indices over the scenario's `[uncertainty]`.

    `vary` names the parameters, or maps each to a range (low, high) or to None. `step` is the relative change
    behind an elasticity. `samples` is the number of Morris paths or of Sobol base points, and `log` gives
    their indices for the metric's logarithm.
    """
    running = Running(threads, scheduler, output, force, resume, progress, command)
    experiment = Experiment(scenario, overrides, seed, replicates, analytic, running)
    chosen = chosen_parameters(experiment.scenario, vary)
    experiment.baseline.check_names([name for name, ends in chosen.items() if ends], [metric])
    check_count("samples", samples, 4)
    if method not in METHODS:
        raise InputError(f"method: there is no '{method}'. {suggest(str(method), METHODS)}")
    if method != "elasticity":
        if step is not None:
            raise InputError(f"step: is for elasticities, not for {method}. Leave it out.")
        return indices(experiment, method, metric, chosen, samples, log=log)
    if samples or log:
        raise InputError("method: elasticities take no --samples or --log. Add --method morris or sobol.")
    if step is not None and not (isinstance(step, Real) and 1e-6 <= step <= 0.5):
        raise InputError(f"step: is {step!r}. Give a share from 1e-6 to 0.5, such as 0.02 for 2%.")
    return elasticities(experiment, metric, chosen, step or (0.001 if analytic else 0.01))

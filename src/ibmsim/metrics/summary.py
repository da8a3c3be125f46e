"""A run's tallies become its summary."""

from collections.abc import Sequence

from ibmsim.metrics.cohort import Cohort
from ibmsim.metrics.detail import add_detail
from ibmsim.metrics.estimate import Estimate
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.population import Census
from ibmsim.metrics.reduction import FishReader, Reduction
from ibmsim.metrics.wording import labels
from ibmsim.results import Metric, Result
from ibmsim.scenario.model import Scenario
from ibmsim.tallies import Tallies
from ibmsim.theory.expectation import Expectation, expectation


def summarise(scenario: Scenario, tallies: Sequence[Tallies], *, fish: FishReader | None = None) -> Result:
    """Every figure with its error, beside its exact expectation."""
    import pandas as pd

    exact, meanings = expectation(scenario), labels(scenario)
    reduction = reduce(Pool(scenario, tallies), fish=fish, exact=exact)
    metrics = {
        name: e.metric(meanings[name], exact.metrics.get(name)) for name, e in reduction.estimates.items()
    }
    warnings = [*scenario.warnings, *reduction.warnings, *_of_theory(exact, metrics)]
    tables = {name: pd.DataFrame(columns) for name, columns in reduction.tables.items()}
    return Result("run", scenario.name, metrics, tables, warnings, reduction.findings, tuple(reduction.shown))


def _of_theory(exact: Expectation, metrics: dict[str, Metric]) -> list[str]:
    inexact = [name for name in metrics if name in exact.approximate]
    if not inexact:
        return exact.warnings + ([] if exact.metrics else exact.reasons)
    return [
        *exact.warnings,
        f"There is no exact expectation for {', '.join(inexact)}. `ibmsim analytic` says why, and gives the "
        "nearest that theory has.",
    ]


def reduce(pool: Pool, *, fish: FishReader | None = None, exact: Expectation | None = None) -> Reduction:
    """With `exact`, the tables and findings too."""
    scenario = pool.scenario
    run = Census(pool, scenario.population, exact) if scenario.population else Cohort(pool, exact)
    if exact:
        add_detail(run, fish)
    run.reduction.estimates["fish_days"] = Estimate(int(pool.total.fish_days))
    return run.reduction

"""All that a scenario's stage matrix says, for `analytic` and `matrix`."""

from collections.abc import Sequence
from dataclasses import replace

from ibmsim.biology.perron import dominant
from ibmsim.errors import InputError, suggest
from ibmsim.results import Metric, Result
from ibmsim.scenario.formula import Values
from ibmsim.scenario.model import Scenario
from ibmsim.theory.matrices.building import project
from ibmsim.theory.matrices.comparing import merged, same_stages, stacked
from ibmsim.theory.matrices.nurseries import Rates, alone, mean_rates, rankings, share_needed
from ibmsim.theory.matrices.stages import NoMatrixError


def matrix_lambda(scenario: Scenario, changed: Values | None = None) -> float | None:
    """`lambda_matrix` alone, perhaps with some parameters changed to other single values."""
    try:
        return dominant(project(scenario, changed).matrix)[0]
    except NoMatrixError:
        return None


def matrix_analysis(scenario: Scenario) -> Result | None:
    """None if there is no matrix and, without stages that breed, nobody would look for one."""
    try:
        return analyse_matrix(scenario)
    except NoMatrixError as reason:
        if not (scenario.stages and any(stage.reproduction for stage in scenario.settled_stages)):
            return None
        metrics = {"lambda_matrix": Metric(None, label="the stage matrix's growth")}
        return Result("matrix", scenario.name, metrics, warnings=[f"There is no stage matrix: {reason}."])


def analyse_matrix(scenario: Scenario, baseline: str | None = None) -> Result:
    """The matrix and, if larvae are shared among habitats, their value as nurseries. Or `NoMatrixError`."""
    result = project(scenario).result(scenario.name, f"{scenario.lambda_days:g} days")
    names = [patch.name for patch in scenario.patches]
    if len(names) == 1 or scenario.dispersal:
        if baseline:
            raise InputError(
                "--baseline: there are no habitats to compare. Give --cases, or a scenario whose patches "
                "get their larvae by `share`."
            )
        return result
    if baseline and baseline not in names:
        raise InputError(f"--baseline: no patch is called '{baseline}'. {suggest(baseline, names)}")
    own = {name for patch in scenario.patches for name in patch.parameters}
    rates = [{name: float(scenario.values(i)[name]) for name in sorted(own)} for i in range(len(names))]
    parts = [replace(result, shown=()), rankings(scenario, rates)]
    if own:
        first = names.index(baseline) if baseline else 0
        others = rates[:first] + rates[first + 1 :]
        parts += [share_needed(scenario, names[first], rates[first], others), _responses(scenario, rates)]
    return merged(*parts)


def _responses(scenario: Scenario, rates: Sequence[Rates]) -> Result:
    """The LTRE of each habitat against the mean rates of all."""
    reference, matrices = alone(scenario, mean_rates(rates)), [alone(scenario, one) for one in rates]
    if not same_stages([reference, *matrices]):
        warning = "There is no LTRE: in some habitats a stage is too short to have a row in the matrix."
        return Result("matrix", scenario.name, warnings=[warning])
    table = stacked(
        ({"habitat": patch.name}, matrix.contributions(reference))
        for patch, matrix in zip(scenario.patches, matrices, strict=True)
    )
    return Result("matrix", scenario.name, tables={"ltre": table})

"""Local sensitivity: the effect of a small change in each parameter, and of each one's standard error."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.experiments.experiment import Experiment
from ibmsim.experiments.factors import Chosen, Factor, columns_of, factors_of, parameter_sets
from ibmsim.experiments.layout import beside, outcome_row, plus_minus
from ibmsim.experiments.points import Outcome, paired_se
from ibmsim.metrics.wording import labels
from ibmsim.results import Metric, Result
from ibmsim.theory.rounding import rounding_warnings

_LARGEST_EFFECT = 0.25
_ROUNDING = 1e-13
_NOISY_SE, _NOISY_SHARE = 0.1, 0.25


def elasticities(experiment: Experiment, metric: str, chosen: Chosen, step: float) -> Result:
    scenario = experiment.scenario
    steps, warnings = _steps(experiment, chosen, step)
    factors = factors_of(scenario, chosen)
    # Each pair of rows differs in one parameter, or along one axis of one factor.
    batches = [{name: np.array(ends)} for name, ends in steps.items()]
    if factors:
        axes = np.eye(columns_of(factors)[-1].stop)
        shifted = parameter_sets(scenario, factors, np.stack([-axes, axes], axis=1).reshape(-1, len(axes)))
        warnings += shifted.warnings + rounding_warnings(scenario)
    options = {"method": "elasticity", "metric": metric, "vary": dict(chosen), "step": step}
    with experiment.started(options, 2 * len(steps) + (2 * len(axes) if factors else 0)):
        centre = experiment.stated_outcome(metric)
        outcomes = _stepped(experiment, batches)
        groups = {name: factor.name for factor in factors_of(scenario, {}) for name in factor.parameters}
        stated = scenario.values()
        table = pd.DataFrame(
            {
                "parameter": name,
                "value": stated[name],
                **_elasticity(metric, centre, stated[name], ends, pair),
            }
            | {"group": groups.get(name) if groups.get(name) != name else None}
            for (name, ends), pair in zip(steps.items(), _pairs(outcomes), strict=True)
        ).sort_values("elasticity", key=abs, ascending=False, kind="stable", ignore_index=True)
        tables = {"elasticities": table}
        findings = []
        if (top := table.iloc[0]).notna()["elasticity"]:
            findings.append(
                f"{metric} is most elastic to {top.parameter}, with an elasticity of "
                f"{plus_minus(top.elasticity, top.elasticity_se)}."
            )
        warnings += _cautions(table, metric, step)
        if factors:
            spread = _groups(metric, factors, list(experiment.run_sets({}, shifted.values)))
            tables["groups"] = spread
            if len(spread) > 1 and (top := spread.iloc[0]).share > 0:
                findings.insert(
                    0,
                    f"The uncertainty of {top.group} matters most: about {top.share:.0%} of the variance.",
                )
        if table["group"].notna().any():
            findings.append(
                "Correlated parameters offset one another: judge them as a group, not one by one."
            )
        if experiment.analytic:
            tables = {name: t.drop(columns=[c for c in t if c.endswith("_se")]) for name, t in tables.items()}
        shown = tuple(tables)
        moved = pd.DataFrame(
            [{"parameter": n, "value": value} for n, ends in steps.items() for value in ends]
        )
        tables["points"] = beside(moved, pd.DataFrame(map(outcome_row, outcomes)))
        metrics = {
            metric: Metric(
                centre.value(metric), centre.errors.get(metric), label=labels(scenario).get(metric, "")
            )
        }
        title = f"{scenario.name}: {experiment.model} elasticities of {metric}"
        return experiment.finish(Result("sensitivity", title, metrics, tables, warnings, findings, shown))


def _cautions(table: pd.DataFrame, metric: str, step: float) -> list[str]:
    names, size, noise = table["parameter"], table["elasticity"].abs(), table["elasticity_se"]
    cautions = []
    if undefined := ", ".join(names[size.isna()]):
        cautions.append(f"{metric} is 0 or undefined beside {undefined}, so there is no elasticity.")
    if steep := ", ".join(names[size * step > _LARGEST_EFFECT]):
        cautions.append(
            f"A step of {step:.2%} in {steep} changes {metric} so much that the elasticity is an average, "
            "and not a local slope. Use a smaller --step."
        )
    if noisy := ", ".join(names[(noise > _NOISY_SE) & (noise > _NOISY_SHARE * size)]):
        cautions.append(
            f"Noise hides the elasticity to {noisy}, so the order may be chance. "
            "Use a larger --step, more fish, or --analytic."
        )
    return cautions


def _steps(experiment: Experiment, chosen: Chosen, step: float) -> tuple[dict[str, list[float]], list[str]]:
    """Two values of each parameter. At a limit, one of them is its own."""
    scenario, stated = experiment.scenario, experiment.scenario.values()
    steps = {}
    zero: list[str] = []
    stuck: list[str] = []
    for name in chosen or [name for name, formula in scenario.parameters.items() if not formula.names]:
        value = float(stated[name])
        sides = [value * (1 + step) ** power for power in (-1, 1)]
        ends = [side if experiment.baseline.allows({name: side}) else value for side in sides]
        if ends[0] != ends[1]:
            steps[name] = ends
        else:
            (stuck if value else zero).append(name)
    warnings = [f"A parameter that is 0 has no elasticity: {', '.join(zero)}."] * bool(zero)
    if stuck:
        warnings.append(
            f"Left out, because a change of {step:.2%} either way is refused: {', '.join(stuck)}."
        )
    if not steps:
        raise InputError(
            " ".join(["parameters: none can be changed.", *warnings, "Name some in [parameters]."])
        )
    experiment.baseline.check_reach(steps)
    return steps, warnings


def _stepped(experiment: Experiment, batches: Sequence[dict[str, Floats]]) -> list[Outcome]:
    if experiment.analytic:  # Sets are evaluated smoothly, with no rounding of durations to whole days.
        return [outcome for batch in batches for outcome in experiment.run_sets({}, batch)]
    return list(
        experiment.run([{n: float(v)} for batch in batches for n, ends in batch.items() for v in ends])
    )


def _pairs(outcomes: Sequence[Outcome]) -> list[tuple[Outcome, Outcome]]:
    return list(zip(outcomes[::2], outcomes[1::2], strict=True))


def _elasticity(
    metric: str, centre: Outcome, value: float, ends: Sequence[float], pair: tuple[Outcome, Outcome]
) -> dict[str, float]:
    """By logarithms, which is exact for a power law whatever the step."""
    before, after = (outcome.value(metric) for outcome in pair)
    elasticity = error = math.nan
    if before and after / before > 0:
        run = math.log(ends[1] / ends[0])
        elasticity = 0.0 if math.isclose(after, before, rel_tol=_ROUNDING) else math.log(after / before) / run
        error = paired_se(metric, *pair, (1 / before, 1 / after))
        error = 0.0 if error < _ROUNDING else error / run
    return {
        "elasticity": elasticity,
        "elasticity_se": error,
        "slope": elasticity * centre.value(metric) / value,
    }


def _groups(metric: str, factors: Sequence[Factor], outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """The delta method, with slopes taken along each group's own axes over one standard error."""
    rows = []
    for factor, columns in zip(factors, columns_of(factors), strict=True):
        pairs = _pairs(outcomes)[columns]
        slopes = np.array([(after.value(metric) - before.value(metric)) / 2 for before, after in pairs])
        slopes[np.abs(slopes) < _ROUNDING * abs(pairs[0][0].value(metric))] = 0
        noise = np.array([paired_se(metric, *pair) / 2 for pair in pairs])
        sd = float(np.sqrt(np.maximum(slopes @ slopes - noise @ noise, 0)))  # Noise inflates a square.
        error = np.linalg.norm(slopes * noise) / np.linalg.norm(slopes) if slopes.any() else noise.max()
        rows.append({"group": factor.name, "sd": sd, "sd_se": error})
    table = pd.DataFrame(rows)
    table["share"] = table["sd"] ** 2 / ((table["sd"] ** 2).sum(skipna=False) or math.nan)
    return table.sort_values("sd", ascending=False, kind="stable", ignore_index=True)

"""What each habitat is worth as a nursery, and how many fish must avoid a poor one."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ibmsim.biology.perron import dominant
from ibmsim.results import Metric, Result
from ibmsim.scenario.model import Scenario
from ibmsim.theory.matrices.building import join, life
from ibmsim.theory.matrices.projection import Projection

Rates = Mapping[str, float]
"""The parameters that tell one habitat from another."""

_SHARES = np.linspace(0, 1, 21)
_WAYS = {"rates": "if rates are averaged", "fish": "if each fish uses one habitat"}


def mean_rates(rates: Sequence[Rates]) -> Rates:
    return {name: float(np.mean([one[name] for one in rates])) for name in rates[0]}


def alone(scenario: Scenario, rates: Rates) -> Projection:
    """The matrix if every larva that reaches any habitat met these rates."""
    arriving = scenario.connectivity(rates)[0].sum()
    return join([life(scenario, scenario.values(None, rates))], np.array([[arriving]]))


def share_needed(scenario: Scenario, name: str, baseline: Rates, others: Sequence[Rates]) -> Result:
    """The least share of settlers that must meet the mean rates of the other habitats, for λ ≥ 1."""
    elsewhere = mean_rates(others)
    lives = [life(scenario, scenario.values(None, rates)) for rates in (baseline, elsewhere)]
    arriving = np.array([scenario.connectivity(rates)[0].sum() for rates in (baseline, elsewhere)])

    def mixed_rates(share: float) -> Projection:
        return alone(
            scenario, {key: (1 - share) * baseline[key] + share * elsewhere[key] for key in baseline}
        )

    def mixed_fish(share: float) -> Projection:
        return join(lives, np.tile(arriving * [1 - share, share], (2, 1)), (name, "elsewhere"))

    curve, metrics, parts, warnings = pd.DataFrame({"share": _SHARES.round(2)}), {}, [], []
    for (way, condition), mixed in zip(_WAYS.items(), (mixed_rates, mixed_fish), strict=True):
        matrices = [mixed(share) for share in _SHARES]
        curve[f"lambda_mixing_{way}"] = [dominant(matrix.matrix)[0] for matrix in matrices]
        needed = _least_share(mixed, matrices)
        label = f"share of settlers outside '{name}' for λ ≥ 1, {condition}"
        metrics[f"share_mixing_{way}"] = Metric(needed, label=label)
        if needed is None:
            warnings.append(f"No share of settlers outside '{name}' gives λ ≥ 1 {condition}.")
        else:
            parts.append(f"{needed:.0%} {condition}")
    findings = [f"For λ ≥ 1, the share of settlers outside '{name}' must be {', and '.join(parts)}."]
    if not any(metric.value for metric in metrics.values()):
        findings = [f"'{name}' alone gives λ ≥ 1."] if parts else []
    return Result("matrix", scenario.name, metrics, {"share_curve": curve}, warnings, findings)


def _least_share(mixed: Callable[[float], Projection], matrices: list[Projection]) -> float | None:
    """λ and R0 pass 1 together, and R0 does not depend on how long the stages take."""
    first = next((number for number, matrix in enumerate(matrices) if (matrix.r0 or 0) >= 1), None)
    if not first:
        return None if first is None else 0.0
    low, high = _SHARES[first - 1 : first + 1]
    while high - low > 1e-7 * high and high > 1e-12:
        middle = (low + high) / 2
        low, high = (low, middle) if (mixed(middle).r0 or 0) >= 1 else (middle, high)
    return float(high)


def rankings(scenario: Scenario, rates: Sequence[Rates]) -> Result:
    """Recruits in total, recruits per unit of area, and the λ of a population that used no other habitat."""
    matrices, shares = [alone(scenario, one) for one in rates], scenario.shares()
    recruits = shares * [life(scenario, scenario.values(None, one)).recruits for one in rates]
    table = pd.DataFrame({"habitat": [patch.name for patch in scenario.patches]})
    table["recruit_share"] = recruits / (recruits.sum() or np.nan)
    table["recruit_share_per_area"] = table["recruit_share"] / scenario.areas()
    table["lambda_matrix"] = [matrix.spectrum.growth for matrix in matrices]
    table["r0"] = [matrix.r0 for matrix in matrices]
    if not recruits.any():
        warning = "No fish lives to breed, so the habitats cannot be ranked."
        return Result("matrix", scenario.name, tables={"nurseries": table}, warnings=[warning])
    orders = []
    for rank, column, words in (
        ("rank_total", "recruit_share", "total recruits"),
        ("rank_per_area", "recruit_share_per_area", "recruits per unit of area"),
        ("rank_lambda", "lambda_matrix", "λ"),
    ):
        rounded = table[column].map(lambda number: float(f"{number:.9g}"))
        table[rank] = rounded.rank(method="min", ascending=False).astype(int)
        places = table.groupby(rank)["habitat"].agg(" = ".join).tolist()
        orders.append(f"Nurseries by {words}: {' > '.join(places[:8])}{' > …' * (len(places) > 8)}.")
    return Result("matrix", scenario.name, tables={"nurseries": table}, findings=orders, shown=("nurseries",))

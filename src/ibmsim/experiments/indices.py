"""Global sensitivity over the parameters' uncertainty: Morris's screening and Sobol's shares of variance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.experiments.experiment import MOST_POINTS, Experiment
from ibmsim.experiments.factors import Chosen, Factor, columns_of, factors_of, parameter_sets
from ibmsim.experiments.layout import beside, outcome_row, plus_minus
from ibmsim.metrics.estimate import Z_95
from ibmsim.results import Result
from ibmsim.theory.rounding import rounding_warnings

_LEVELS = 6
_RESAMPLES = 200
_NOISY_SHARE = 0.05
_ROUGH_SE = 0.1
# By method, and by whether the model is analytic.
_SAMPLES = {("morris", False): 20, ("morris", True): 200, ("sobol", False): 128, ("sobol", True): 1024}


def indices(
    experiment: Experiment, method: str, metric: str, chosen: Chosen, samples: int | None, *, log: bool
) -> Result:
    scenario, factors = experiment.scenario, _factors(experiment, chosen)
    samples = samples or _SAMPLES[method, experiment.analytic]
    if method == "sobol" and samples & (samples - 1):
        raise InputError(
            f"samples: Sobol's sequence needs a power of 2. Use {1 << int(samples).bit_length()}."
        )
    block = len(factors) + (2 if method == "sobol" else 1)
    if (count := samples * block) > MOST_POINTS:
        raise InputError(
            f"samples: would make {count:,} points, over the limit of {MOST_POINTS:,}. Use fewer."
        )
    design, shares = _design(method, factors, samples, scenario.seed)
    scores = np.hstack([f.scores(shares[:, at]) for f, at in zip(factors, columns_of(factors), strict=True)])
    sets = parameter_sets(scenario, factors, scores)
    options = {"method": method, "metric": metric, "vary": dict(chosen), "samples": int(samples), "log": log}
    with experiment.started(options, count):
        experiment.stated_outcome(metric)
        found = pd.DataFrame(map(outcome_row, experiment.run_sets({}, sets.values)), index=range(count))
        values, noise = found.reindex(columns=[metric, f"{metric}_se"]).to_numpy(float).T
        with np.errstate(all="ignore"):
            values, noise = (np.log(values), noise / values) if log else (values, noise)
        name = f"ln {metric}" if log else metric
        warnings = [
            *experiment.baseline.set_in_vain(sets.values),
            *sets.warnings,
            *rounding_warnings(scenario),
        ]
        findings: list[str] = []
        # A sample is a block of points, which are of use only together.
        whole = np.repeat(np.isfinite(values).reshape(samples, block).all(axis=1), block)
        if not whole.all():
            warnings.append(
                f"{(~whole).sum() // block:,} of {samples:,} samples had a point with no {name}, and are "
                "left out. The indices describe only the others, and may be biased."
            )
        tables = {"points": beside(pd.DataFrame(sets.values), found)}
        if whole.sum() < 4 * block or np.ptp(values[whole]) <= 1e-12 * np.abs(values[whole]).max():
            warnings.append(
                f"There are no indices, because {name} does not vary, or too few samples are left."
            )
        else:
            analyse = _sobol if method == "sobol" else _morris
            table, findings = analyse(factors, design[whole], values[whole], name, scenario.seed)
            tables = {method: table} | tables
            if (share := np.nansum(noise[whole] ** 2) / whole.sum() / values[whole].var()) > _NOISY_SHARE:
                warnings.append(
                    f"Demographic noise may be {min(share, 1):.0%} of the variance of {name}, and inflates "
                    "the smaller indices. Simulate more fish or replicates."
                )
            if method == "sobol" and table["total_se"].max() > _ROUGH_SE:
                warnings.append(
                    "The indices are rough. Use more --samples, or --log if the metric is skewed."
                )
        title = f"{scenario.name}: {experiment.model} {method.title()} indices of {name}, {count:,} points"
        return experiment.finish(
            Result("sensitivity", title, {}, tables, warnings, findings, tuple(tables)[:-1])
        )


def _factors(experiment: Experiment, chosen: Chosen) -> list[Factor]:
    factors = factors_of(experiment.scenario, chosen)
    covered = {name for factor in factors for name in factor.parameters}
    if bare := [name for name in chosen if name not in covered]:
        raise InputError(
            *(f"--vary {name}: has no stated uncertainty. Write {name}=LOW:HIGH." for name in bare)
        )
    if len(factors) < 2:
        raise InputError(
            "uncertainty: indices compare two or more parameters or groups. State their [uncertainty], "
            "or give each as --vary NAME=LOW:HIGH."
        )
    experiment.baseline.check({name: end} for name, ends in chosen.items() for end in ends or ())
    experiment.baseline.check_reach(name for f in factors for name in f.parameters if not chosen.get(name))
    return factors


def _problem(factors: Sequence[Factor]) -> dict[str, Any]:
    """SALib sees independent shares from 0 to 1, and moves those of a group together."""
    names = [name for factor in factors for name in factor.parameters]
    groups = [factor.name for factor in factors for _ in factor.parameters]
    return {"num_vars": len(names), "names": names, "groups": groups, "bounds": [[0, 1]] * len(names)}


def _design(method: str, factors: Sequence[Factor], samples: int, seed: int) -> tuple[Floats, Floats]:
    """SALib's design, and the shares of each distribution that it stands for."""
    if method == "sobol":
        from SALib.sample.sobol import sample as sobol

        design = sobol(_problem(factors), samples, calc_second_order=False, seed=seed + 1)
        return design, design
    from SALib.sample.morris import sample as morris

    design = morris(_problem(factors), samples, num_levels=_LEVELS, seed=seed + 1)
    return design, (design * (_LEVELS - 1) + 0.5) / _LEVELS  # The middles of equally likely slices.


def _sobol(
    factors: Sequence[Factor], design: Floats, values: Floats, name: str, seed: int
) -> tuple[pd.DataFrame, list[str]]:
    from SALib.analyze.sobol import analyze

    # SALib takes a seed of 0 for none.
    found = analyze(
        _problem(factors), values, calc_second_order=False, num_resamples=_RESAMPLES, seed=seed + 1
    )
    table = pd.DataFrame(
        {
            "group": [factor.name for factor in factors],
            "first_order": found["S1"],
            "first_order_se": found["S1_conf"] / Z_95,
            "total": found["ST"],
            "total_se": found["ST_conf"] / Z_95,
        }
    ).sort_values("total", ascending=False, kind="stable", ignore_index=True)
    table, top = table.round(8), table.iloc[0]
    return table, [
        f"{top.group} matters most: it explains {plus_minus(top.first_order, top.first_order_se)} of the "
        f"variance of {name} alone, and {plus_minus(top.total, top.total_se)} with its interactions."
    ]


def _morris(
    factors: Sequence[Factor], design: Floats, values: Floats, name: str, seed: int
) -> tuple[pd.DataFrame, list[str]]:
    from SALib.analyze.morris import analyze

    found = analyze(
        _problem(factors), design, values, num_resamples=_RESAMPLES, num_levels=_LEVELS, seed=seed + 1
    )
    single = [len(factor.parameters) == 1 for factor in factors]  # A group's step has no sign.
    table = pd.DataFrame(
        {
            "group": [factor.name for factor in factors],
            "mu_star": np.asarray(found["mu_star"]),
            "mu_star_se": np.asarray(found["mu_star_conf"]) / Z_95,
            "mu": np.where(single, found["mu"], np.nan),
            "sigma": np.asarray(found["sigma"]),
        }
    ).sort_values("mu_star", ascending=False, kind="stable", ignore_index=True)
    top = table.iloc[0]
    return table, [
        f"{top.group} has the largest mean effect on {name}: {plus_minus(top.mu_star, top.mu_star_se)}."
    ]

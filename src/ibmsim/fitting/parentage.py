"""Retention and persistence from recruits that were matched to their parents."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ibmsim.errors import InputError
from ibmsim.fitting.catches.decline import in_words
from ibmsim.fitting.matches.intervals import Ratio
from ibmsim.fitting.matches.ratios import match_weights, ratios
from ibmsim.fitting.matches.samples import Samples, list_names, read_samples
from ibmsim.results import Metric, Result
from ibmsim.tables.reader import TableSource

_LABELS = {
    "local_retention": "recruits that return to their natal patch, per egg",
    "self_recruitment": "share of recruits that were spawned where they settled",
    "recruits_per_egg": "recruits to any sampled patch, per egg",
    "self_persistence": "lifetime eggs × local retention; 1 or more persists alone",
    "lifetime_recruits": "lifetime eggs × recruits per egg",
    "persistence_with_immigrants": "lifetime eggs × all arriving recruits, per egg",
    "adult_balance": "new breeders per breeder that dies",
}
_NEEDS = {
    "local_retention": "eggs, and sampled parents and recruits",
    "self_recruitment": "sampled parents and recruits",
    "recruits_per_egg": "eggs and sampled parents",
    "self_persistence": "lifetime_eggs, eggs, and sampled parents and recruits",
    "lifetime_recruits": "lifetime_eggs, eggs and sampled parents",
    "persistence_with_immigrants": "lifetime_eggs, eggs and sampled recruits",
    "adult_balance": "new_breeders, annual_mortality and breeders",
}
# These are reported only for a study that gives the column.
_ASKED_BY = {
    "lifetime_recruits": "lifetime_eggs",
    "persistence_with_immigrants": "lifetime_eggs",
    "adult_balance": "new_breeders",
}


def fit_parentage(
    recruits: TableSource,
    patches: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    assignment_rate: float = 1.0,
) -> Result:
    """Scale parent-offspring matches up by the shares sampled, for each patch and for all together.

    `recruits` has `patch` and `natal_patch`, which is blank where no parent matched. `patches` has `patch`,
    the shares `parents_sampled` and `recruits_sampled`, `eggs` and `lifetime_eggs`. `assignment_rate` is
    the chance that a sampled recruit of a sampled parent is matched to it.
    """
    if not 1e-6 <= assignment_rate <= 1:
        raise InputError(
            f"--assignment-rate: {assignment_rate} is not a chance. Give one above 0, at most 1."
        )
    samples = read_samples(recruits, patches, columns)
    measures = {
        name: ratio
        for name, ratio in ratios(samples, assignment_rate).items()
        if name not in _ASKED_BY or samples.patches[_ASKED_BY[name]].notna().any()
    }
    metrics = {name: _estimate(name, ratio, ratio.defined()) for name, ratio in measures.items()}
    intervals = _by_patch(measures, list(samples.patches.index))
    tables = {
        "estimates": _estimates(samples, measures, intervals),
        "intervals": intervals,
        "connectivity": _connectivity(samples, assignment_rate),
    }
    return Result(
        kind="fit parentage",
        title="Retention and persistence from parentage",
        metrics=metrics,
        tables=tables,
        warnings=samples.warnings + _warnings(samples, measures),
        findings=_findings(samples, metrics, intervals),
        shown=("estimates",),
        provenance={"options": {"columns": dict(columns or {}), "assignment_rate": assignment_rate}},
    )


def _estimate(name: str, ratio: Ratio, patches: np.typing.NDArray[np.bool_] | slice) -> Metric:
    metric = ratio.estimate(patches, _LABELS[name])
    if name != "self_recruitment" or metric.value is None:
        return metric
    value, low, high = (min(number or 0, 1) for number in (metric.value, metric.low, metric.high))
    return replace(metric, value=value, low=low, high=high)


def _by_patch(measures: dict[str, Ratio], names: list[str]) -> pd.DataFrame:
    rows = [
        {"patch": patch, "metric": name, **_estimate(name, ratio, slice(i, i + 1)).to_dict()}
        for i, patch in enumerate(names)
        for name, ratio in measures.items()
    ]
    numbers = ["value", "se", "low", "high"]
    return pd.DataFrame(rows, columns=["patch", "metric", *numbers]).astype(dict.fromkeys(numbers, float))


def _estimates(samples: Samples, measures: dict[str, Ratio], intervals: pd.DataFrame) -> pd.DataFrame:
    table = samples.patches[["sampled"]].assign(returned=measures["local_retention"].counted)
    if samples.patches["breeders"].notna().any():
        table["breeders"] = samples.patches["breeders"]
    values = intervals.pivot(index="patch", columns="metric", values="value")[list(measures)]
    return table.join(values).reset_index()


def _connectivity(samples: Samples, assignment_rate: float) -> pd.DataFrame:
    """The observed matches of each linked pair, and the recruits that they stand for."""
    links = samples.matches.groupby(["source", "destination"], as_index=False)["count"].sum()
    links["recruits"] = links["count"] * match_weights(samples, links, assignment_rate)
    links["recruits_per_egg"] = (
        links["recruits"] / samples.patches["eggs"].reindex(links["source"]).to_numpy()
    )
    return links.rename(columns={"count": "matches"})


def _warnings(samples: Samples, measures: dict[str, Ratio]) -> list[str]:
    names, warnings = samples.patches.index, []
    for name, ratio in measures.items():
        if not ratio.defined().any():
            warnings.append(f"{name} is undefined: it needs a patch with {_NEEDS[name]}.")
        elif lacking := list(names[~ratio.defined()]):
            warnings.append(f"{name} leaves out {list_names(lacking)}: it needs {_NEEDS[name]}.")
    own = measures["self_recruitment"]
    if excess := list(names[own.total > own.base * (1 + 1e-9)]):
        warnings.append(
            f"In {list_names(excess)}, more recruits were matched to local parents than the share sampled "
            "would allow on average, so self_recruitment is held at 1 there. Check parents_sampled."
        )
    if unsampled := list(names[samples.patches["recruits_sampled"] == 0]):
        warnings.append(f"recruits_per_egg lacks the recruits to unsampled {list_names(unsampled)}.")
    if samples.matches.empty:
        warnings.append(
            "No recruit was matched to a parent. Read the upper ends of the intervals, not the zeros."
        )
    return warnings


def _findings(samples: Samples, metrics: dict[str, Metric], intervals: pd.DataFrame) -> list[str]:
    findings = []
    persistence = intervals[intervals["metric"] == "self_persistence"].dropna(subset="value")
    if len(persistence):
        alone = list(persistence["patch"][persistence["low"] >= 1])
        open_cases = list(persistence["patch"][(persistence["low"] < 1) & (persistence["high"] >= 1)])
        findings += [f"Self-persistence is 1 or more in {list_names(alone)}."] if alone else []
        findings += (
            [f"The sample cannot tell whether {list_names(open_cases)} can persist alone."]
            if open_cases
            else []
        )
        findings = findings or ["No patch persists alone: every interval for self-persistence lies below 1."]
    if (retention := metrics["local_retention"]).value is not None:
        findings.append(f"Local retention is {in_words(retention)} recruits per egg.")
    matches = samples.matches
    home = matches["count"][matches["source"] == matches["destination"]].sum()
    findings.append(
        f"Of {samples.patches['sampled'].sum():,.0f} sampled recruits, {matches['count'].sum():,.0f} were "
        f"matched to a parent, {home:,.0f} of them in their own patch."
    )
    return findings

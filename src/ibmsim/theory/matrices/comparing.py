"""Several matrices side by side, and why their λ differ."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ibmsim.errors import InputError, suggest
from ibmsim.results import Result, format_number
from ibmsim.theory.matrices.projection import Projection, entry_in_words

_MOST_CAUTIONS = 3


@dataclass(frozen=True)
class Case:
    labels: dict[str, str]
    projection: Projection
    rates: dict[str, float] = field(default_factory=dict)
    """The parameters that made it, if it comes from a scenario."""
    own_growth: float | None = None
    """λ with that scenario's own stage durations."""

    @property
    def name(self) -> str:
        return " ".join(self.labels.values())


Mean = Callable[[Sequence[Case]], Case]
"""The unlabelled mean of some cases."""


def stacked(tables: Iterable[tuple[dict[str, str], pd.DataFrame]]) -> pd.DataFrame:
    """Tables one below another, each after columns that hold its labels."""
    parts = []
    for labels, table in tables:
        named = {f"{key}_label" if key in table else key: text for key, text in labels.items()}
        parts.append(pd.concat([pd.DataFrame(named, index=table.index), table], axis=1))
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def grouped(cases: Sequence[Case], keys: Sequence[str]) -> list[tuple[dict[str, str], list[Case]]]:
    groups: dict[tuple[str, ...], list[Case]] = {}
    for case in cases:
        groups.setdefault(tuple(case.labels[key] for key in keys), []).append(case)
    return [(dict(zip(keys, texts, strict=True)), members) for texts, members in groups.items()]


def pick(cases: Sequence[Case], name: str) -> list[Case]:
    """The cases that have this name, or this as one of their labels."""
    return [c for c in cases if name.casefold() in {text.casefold() for text in (c.name, *c.labels.values())}]


def pick_one(cases: Sequence[Case], name: str, option: str, labels: dict[str, str]) -> Case:
    where = "".join(f" with {key} {text}" for key, text in labels.items())
    if len(found := pick(cases, name)) > 1:
        raise InputError(
            f"{option}: '{name}' fits {len(found)} cases{where}. Give a whole name, such as "
            f"'{found[0].name}', or split the cases into groups with --by."
        )
    if not found:
        known = [text for case in cases for text in (*case.labels.values(), case.name) if text]
        raise InputError(f"{option}: no case{where} is called '{name}'. {suggest(name, known)}")
    return found[0]


def same_stages(projections: Iterable[Projection]) -> bool:
    return len({frozenset(projection.stages) for projection in projections}) == 1


def compare(cases: Sequence[Case], mean: Mean, by: str | None, reference: str | Projection | None) -> Result:
    """Each case's analysis, and its LTRE against the reference, or else the mean of its group."""
    rows, contributions, findings, warnings = [], [], [], []
    for labels, members in grouped(cases, [by] if by else []):
        matrices = [case.projection for case in members]
        against = reference if isinstance(reference, Projection) else None
        if isinstance(reference, str):
            against = pick_one(members, reference, "--reference", labels).projection
        elif not against and len(members) > 1 and same_stages(matrices):
            against = mean(members).projection
        if not same_stages([*matrices, *([against] if against else [])]):
            against = None
            warnings.append(
                f"The matrices{''.join(f' of {text}' for text in labels.values())} do not all have the same "
                "stages, so there is no LTRE. Name their stages alike, or split them into groups with --by."
            )
        for case in members:
            row = {"lambda_matrix": case.projection.spectrum.growth}
            known = {"lambda": case.own_growth, "r0": case.projection.r0}
            row |= {name: figure for name, figure in known.items() if figure is not None}
            if against:
                table = case.projection.contributions(against)
                contributions.append((case.labels, table))
                row |= {"lambda_reference": against.spectrum.growth}
                row |= {"ltre_sum": table["contribution"].sum(skipna=False)}
                if np.isnan(row["ltre_sum"]):
                    warnings.append(
                        f"There is no LTRE for {case.name or 'the matrix'}: the midpoint matrix has no "
                        "sensitivities."
                    )
            rows.append((case.labels, pd.DataFrame([row])))
    tables = {
        "cases": stacked(rows),
        "matrix_stages": stacked((case.labels, case.projection.stage_table()) for case in cases),
        "matrix_entries": stacked((case.labels, case.projection.entry_table()) for case in cases),
    }
    if len(cases) > 1:
        ordered = sorted(cases, key=lambda case: case.projection.spectrum.growth)
        ends = (
            f"{format_number(c.projection.spectrum.growth, 5)} ({c.name})" for c in (ordered[0], ordered[-1])
        )
        findings.append(f"λ of the {len(cases)} matrices runs from {' to '.join(ends)}.")
    if contributions:
        tables["ltre"] = stacked(contributions)
        findings += _largest(contributions)
    if by:
        means = tables["cases"].groupby(tables["cases"].columns[list(cases[0].labels).index(by)], sort=False)
        tables["groups"] = means["lambda_matrix"].mean().rename("mean_lambda_matrix").reset_index()
    if len(cautions := _cautions(cases)) > _MOST_CAUTIONS:
        said = [(case.labels, pd.DataFrame({"caution": _said(case)})) for case in cases]
        tables["cautions"] = stacked(said)
        cautions[_MOST_CAUTIONS:] = ["There are more such cautions. The table `cautions` has all, by case."]
    return Result("matrix", "", {}, tables, warnings + cautions, findings, shown=("cases",))


def _largest(contributions: list[tuple[dict[str, str], pd.DataFrame]]) -> list[str]:
    table = stacked(({"case": " ".join(labels.values())}, part) for labels, part in contributions).dropna()
    if table.empty:
        return []
    top = table.loc[table["contribution"].abs().idxmax()]
    where = f", in {top['case']}" if top["case"] else ""
    return [
        f"The largest LTRE contribution, {top['contribution']:+.3g}, comes with {entry_in_words(top)}{where}."
    ]


def _said(case: Case) -> list[str]:
    return [*case.projection.notes, *case.projection.cautions()]


def _cautions(cases: Sequence[Case]) -> list[str]:
    """Each said once, after the cases that it holds for."""
    holders: dict[str, list[str]] = {}
    for case in cases:
        for caution in _said(case):
            holders.setdefault(caution, []).append(case.name)
    return [
        caution
        if len(names) == len(cases)
        else f"{', '.join(names[:4])}{f' and {len(names) - 4} more' * (len(names) > 4)}: {caution}"
        for caution, names in holders.items()
    ]


def merged(first: Result, *others: Result) -> Result:
    """Everything that the parts hold, under the first one's title."""
    parts = (first, *others)
    return Result(
        first.kind,
        first.title,
        {name: metric for part in parts for name, metric in part.metrics.items()},
        {name: table for part in parts for name, table in part.tables.items()},
        list(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        [finding for part in parts for finding in part.findings],
        tuple(dict.fromkeys(name for part in parts for name in part.shown)),
    )

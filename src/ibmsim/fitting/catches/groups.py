"""One fit for the whole table, or one for each group of its rows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.results import Metric, Result
from ibmsim.tables.headers import key
from ibmsim.tables.reader import Column, Table

GROUP = "group"


class CannotFit(Exception):
    """Why a sound table, or one group of it, gives no estimate."""


@dataclass
class GroupFit:
    """The estimates from one group, and its observed and fitted values."""

    metrics: dict[str, Metric]
    observed: pd.DataFrame
    findings: list[str]
    warnings: list[str]
    described: dict[str, Any] = field(default_factory=dict)
    """What the `estimates` table says of the data that were used."""


def with_group(
    roles: list[Column], headers: Mapping[str, str] | None, by: str | None
) -> tuple[list[Column], dict[str, str]]:
    """The roles and headers to read, with the column that `--by` names."""
    if by is None:
        return roles, dict(headers or {})
    return [*roles, Column(GROUP, "text")], {**(headers or {}), GROUP: by}


def one_row_each(table: Table, role: str) -> None:
    """Two rows for the same age or month are more often two samples mixed than one sample split."""
    cure = "Add the two together" + (
        "." if GROUP in table else ", or fit each sample apart with --by COLUMN."
    )
    if "catch" in table and key(header := table.headers["catch"]) != "catch":
        cure += f" If each row is one fish, rename '{header}', which was taken for the catch."
    table.refuse_repeats([role, GROUP], cure)


def fit_groups(
    table: Table,
    fit: Callable[[pd.DataFrame], GroupFit],
    *,
    kind: str,
    title: str,
    observed_name: str,
    options: dict[str, Any],
) -> Result:
    """Fit the table. With groups, one that cannot be fitted is listed with its reason and the rest go on."""
    title, provenance = f"{title}: {table.place}", {"options": options}
    if GROUP not in table:
        try:
            whole = fit(table.frame)
        except CannotFit as reason:
            raise InputError(" ".join([f"{table.place}: {reason}", *table.warnings])) from None
        tables = {observed_name: whole.observed}
        warnings = [*table.warnings, *map(_sentence, whole.warnings)]
        return Result(
            kind, title, whole.metrics, tables, warnings, whole.findings, (observed_name,), provenance
        )

    fits: dict[str, GroupFit] = {}
    rows: dict[str, dict[str, Any]] = {}
    warnings = list(table.warnings)
    for name, frame in table.frame.groupby(GROUP, sort=False):
        try:
            fits[name] = fit(frame)
        except CannotFit as reason:
            rows[name] = {"reason": str(reason)}
            warnings.append(f"'{name}' was not fitted: {reason}")
        else:
            rows[name] = {**_estimates(fits[name]), "reason": ""}
            warnings += [f"'{name}': {warning}" for warning in fits[name].warnings]
    if not fits:
        raise InputError(*(f"{table.place}, group '{name}': {row['reason']}" for name, row in rows.items()))
    example = next(iter(fits.values()))
    estimates = pd.DataFrame(list(rows.values()), columns=[*_estimates(example), "reason"])
    by = GROUP if options["by"] in [*estimates, *example.observed, *_intervals(example)] else options["by"]
    estimates.insert(0, by, list(rows))
    observed = pd.concat({name: each.observed for name, each in fits.items()}, names=[by])
    intervals = [
        {by: name, **row} for name, each in fits.items() for row in _intervals(each).to_dict("records")
    ]
    tables = {
        "estimates": estimates,
        "intervals": pd.DataFrame(intervals),
        observed_name: observed.reset_index(level=0).reset_index(drop=True),
    }
    findings = [f"Fitted {len(fits)} of {len(rows)} groups by '{options['by']}'."]
    findings += [f"'{name}': {each.findings[0]}" for name, each in list(fits.items())[:12]]
    return Result(kind, title, {}, tables, warnings, findings, ("estimates",), provenance)


def _sentence(clause: str) -> str:
    """With a capital, unless it starts with a metric's name."""
    return clause if "_" in clause.split()[0] else clause[0].upper() + clause[1:]


def _estimates(fit: GroupFit) -> dict[str, Any]:
    row = dict(fit.described)
    for name, metric in fit.metrics.items():
        row[name] = float("nan") if metric.value is None else metric.value
    return row


def _intervals(fit: GroupFit) -> pd.DataFrame:
    rows = [{"metric": name, **metric.to_dict()} for name, metric in fit.metrics.items()]
    numbers = ["value", "se", "low", "high"]
    return pd.DataFrame(rows, columns=["metric", *numbers]).astype(dict.fromkeys(numbers, float))

"""`fit decay`: density-independent and density-dependent mortality, from cohorts counted twice."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ibmsim.errors import InputError
from ibmsim.fitting.bottleneck.cohorts import Cohorts, Curve, fit_curve
from ibmsim.fitting.bottleneck.options import (
    LEAST_SQUARES,
    LIKELIHOOD,
    method_problems,
    number_problems,
    source_name,
)
from ibmsim.results import Metric, Result, format_number
from ibmsim.tables.cells import list_rows
from ibmsim.tables.headers import key
from ibmsim.tables.reader import Column, Table, TableSource, read_table

ESTIMATES = ["alpha", "beta", "alpha_low", "alpha_high", "beta_low", "beta_high", "beta_se", "cohorts"]

_DAYS = Column("days", required=False, aliases=("t_days", "duration_days"), positive=True, unit="days")


def fit_decay(
    table: TableSource,
    *,
    by: str | None = None,
    method: str | None = None,
    days: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> Result:
    """Fit a per-fish hazard of α + βN to cohorts with the columns `initial`, `final` and `days`.

    `method` is "least-squares" or "likelihood"; by default survivors counted in whole numbers get the
    binomial likelihood, and densities least squares. `by` names a column whose groups are fitted apart.
    `days` stands in for that column. Give `columns={"area": HEADER}` to make densities of counts on plots.
    """
    if problems := method_problems(method) + number_problems("--days", days):
        raise InputError(*problems)
    found = _read(table, by, days, dict(columns or {}))
    method = _choose_method(found, method)
    result = _fit_groups(found, method) if by else _fit_all(found, method)
    options = {
        "table": source_name(table),
        "by": by,
        "method": method,
        "days": days,
        "columns": dict(columns or {}),
    }
    return replace(
        result,
        findings=[*result.findings, _describe(found, method)],
        warnings=found.warnings + result.warnings,
        provenance={"options": options},
    )


def _read(source: TableSource, by: str | None, days: float | None, headers: dict[str, str]) -> Table:
    wanted = [
        Column("initial", aliases=("init", "n0", "settlers", "start"), minimum=0),
        Column("final", aliases=("surv", "nt", "survivors", "end"), minimum=0),
        _DAYS if days is None else replace(_DAYS, missing="keep", unit=None),
    ]
    # Whether `initial` is already a density only the user knows, so an area is used only on request.
    if "area" in map(key, headers):
        wanted.append(Column("area", positive=True))
    if by:
        wanted.append(Column("group", "text"))
        # Groups may be those of a column that also has a role, such as the days.
        headers = {column.role: by for column in wanted if key(column.role) == key(by)} | headers
    table = read_table(source, wanted, headers=headers | ({"group": by} if by else {}), name="table")
    if days is not None:
        table.stand_in("days", float(days), "--days")
    if "days" not in table:
        raise InputError(
            f"{table.place}: has no column 'days'. Name it with --column days=HEADER, or if all cohorts were "
            "followed equally long give --days."
        )
    table.require_rows(1, "one for each cohort")
    if by and table.frame["group"].str.fullmatch(r"0|[1-9][0-9]{0,14}").all():
        table.frame["group"] = table.frame["group"].astype(int)  # Years stay numbers, and 007 a name.
    if len(empty := table.frame.index[table.frame["initial"] == 0]):
        table.warnings.append(
            f"{table.place}: left out {list_rows(empty.tolist())} with no fish at the start."
        )
    initial, final = table.frame["initial"], table.frame["final"]
    if final.max() <= 1 and (final % 1).any() and initial.max() >= 5 and not (initial % 1).any():
        table.warnings.append(
            f"{table.place}: '{table.headers['final']}' is never above 1, and was taken as the fish "
            f"left. If it is the share that survived, multiply it by '{table.headers['initial']}'."
        )
    return table


def _choose_method(table: Table, method: str | None) -> str:
    frame = table.frame[table.frame["initial"] > 0]
    broken = frame[["initial", "final"]] % 1 != 0
    gained = frame.index[frame["final"] > frame["initial"]]
    if method == LIKELIHOOD:
        cure = "The likelihood needs counts of survivors: correct it, or use --method least-squares."
        problems = [
            f"{table.at(row, role)}: is not a whole number. {cure}"
            for role in broken
            for row in frame.index[broken[role]][:3]
        ]
        if "group" not in table:
            problems += [f"{table.at(row, 'final')}: is more than at the start. {cure}" for row in gained]
        if problems:
            raise InputError(*problems)
        return method
    if len(gained):
        table.warnings.append(
            f"{table.place}: more fish at the end than at the start in {list_rows(gained.tolist())}. "
            "They were kept, and least squares takes the gain for noise."
        )
    return method or (LEAST_SQUARES if broken.any(axis=None) or len(gained) else LIKELIHOOD)


def _describe(table: Table, method: str) -> str:
    how = "binomial likelihood" if method == LIKELIHOOD else "least squares on the final density"
    density = "'{initial}' / '{area}'" if "area" in table else "'{initial}'"
    return f"Fitted by {how}. The density N is {density.format(**table.headers)}."


def _cohorts(frame: pd.DataFrame, method: str) -> Cohorts:
    area = frame["area"].to_numpy(float) if "area" in frame else np.ones(len(frame))
    initial, final, days = (frame[role].to_numpy(float) for role in ("initial", "final", "days"))
    return Cohorts(initial, final, days, area, method == LIKELIHOOD)


def _fitted(frame: pd.DataFrame, curve: Curve) -> pd.DataFrame:
    roles = [role for role in ("group", "initial", "final", "days", "area") if role in frame]
    fitted = frame["initial"] * curve.survival
    return frame[roles].assign(fitted=fitted, residual=frame["final"] - fitted)


def _unbounded(curve: Curve) -> bool:
    return None in (curve.alpha.high, curve.beta.low, curve.beta.high)


def _fit_all(table: Table, method: str) -> Result:
    frame = table.frame[table.frame["initial"] > 0]
    cohorts = _cohorts(frame, method)
    if reason := cohorts.why_unfit():
        raise InputError(" ".join([f"{table.place}: {reason}. Add cohorts.", *table.warnings]))
    curve = fit_curve(cohorts)
    metrics = {
        "alpha": replace(curve.alpha, label="Density-independent hazard per day"),
        "beta": replace(curve.beta, label="Hazard per day per unit of density"),
    }
    if curve.overdispersion is not None:
        label = "Variance over the binomial's. Above 1 it widens the intervals"
        metrics["overdispersion"] = Metric(curve.overdispersion, label=label)
    warnings = (
        ["These data do not determine both rates: an interval is unbounded."] if _unbounded(curve) else []
    )
    tables = {"cohorts": _fitted(frame, curve).reset_index(drop=True)}
    title = f"Decay of {len(frame)} cohorts"
    return Result("fit decay", title, metrics, tables, warnings, [_verdict(curve)])


def _trend(curve: Curve) -> int:
    """Whether the interval for β lies above 0, below it, or across it."""
    return int((curve.beta.low or 0) > 0) - int((curve.beta.high or 0) < 0)


def _verdict(curve: Curve) -> str:
    trend = {1: "rises with", 0: "shows no clear change with", -1: "falls with"}[_trend(curve)]
    alpha, beta = format_number(curve.alpha.value), format_number(curve.beta.value)
    return f"Mortality {trend} density: the hazard per day is α + βN, with α = {alpha} and β = {beta}."


def _fit_groups(table: Table, method: str) -> Result:
    header, curves, rows, fitted, skipped = table.headers["group"], {}, [], [], {}
    for group, frame in table.frame.groupby("group", sort=False):
        stocked = frame[frame["initial"] > 0]
        cohorts = _cohorts(stocked, method)
        if reason := cohorts.why_unfit():
            skipped[group] = reason
            continue
        curves[group] = curve = fit_curve(cohorts)
        alpha, beta = curve.alpha, curve.beta
        ends = [alpha.low, alpha.high, beta.low, beta.high]
        rows.append([group, alpha.value, beta.value, *ends, beta.se, len(stocked)])
        fitted.append(_fitted(stocked, curve))
    warnings = [f"{table.place}: {header} '{group}' was not fitted: {why}." for group, why in skipped.items()]
    if not rows:
        raise InputError(*(f"{warning} Add cohorts, or group by another column." for warning in warnings))
    if vague := [str(group) for group, curve in curves.items() if _unbounded(curve)]:
        warnings.append(
            f"The data do not determine both rates of {header} {', '.join(vague)}: see the intervals."
        )
    tables = {
        "estimates": pd.DataFrame(rows, columns=["group", *ESTIMATES]).astype(
            dict.fromkeys(ESTIMATES[:-1], float)
        ),
        "cohorts": pd.concat(fitted, ignore_index=True),
    }
    if skipped:
        tables["not_fitted"] = pd.DataFrame(skipped.items(), columns=["group", "reason"])
    # The groups' column keeps the user's header, unless one of ours has it.
    tables = {name: t if header in t else t.rename(columns={"group": header}) for name, t in tables.items()}
    trends = [_trend(curve) for curve in curves.values()]
    finding = (
        f"{len(curves)} of {len(curves) + len(skipped)} groups were fitted. Mortality clearly rises with "
        f"density in {trends.count(1)} and falls in {trends.count(-1)}."
    )
    shown = tuple(name for name in tables if name != "cohorts")
    return Result("fit decay", f"Decay of cohorts by {header}", {}, tables, warnings, [finding], shown)

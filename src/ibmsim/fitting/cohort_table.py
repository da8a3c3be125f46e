"""A cohort's mortality and the duration of its stage, from monthly catches or length frequencies."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from ibmsim.errors import InputError
from ibmsim.fitting.catches.decline import in_words, poisson_regression
from ibmsim.fitting.catches.groups import CannotFit, GroupFit, fit_groups
from ibmsim.fitting.catches.monthly import read_monthly
from ibmsim.results import Metric, Result
from ibmsim.tables.cells import counted
from ibmsim.tables.reader import TableSource

RADIX = 1000


@dataclass(frozen=True)
class _Rules:
    min_catch: float
    start_length: float | None
    end_length: float | None
    extra_months: float

    def __post_init__(self) -> None:
        problems = [
            f"--{name.replace('_', '-')}: {value} cannot be used. Give a number of 0 or more."
            for name, value in asdict(self).items()
            if value is not None and not 0 <= value < math.inf
        ]
        if self.end_length is None and (self.start_length is not None or self.extra_months):
            problems.append("--end-length: is needed for a stage's duration. Give the length that ends it.")
        if self.end_length is not None and (self.start_length or 0) >= self.end_length:
            problems.append("--end-length: must be above 0 and above --start-length. Correct one of them.")
        if problems:
            raise InputError(*problems)


def fit_cohort_table(
    table: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    by: str | None = None,
    min_catch: float = 0,
    start_length: float | None = None,
    end_length: float | None = None,
    extra_months: float = 0,
) -> Result:
    """Follow a cohort from the month of its greatest catch.

    `table` has `month` with `catch`, `length` or both, or a column for each length class; or `length` with a
    column for each month. The stage lasts while the mean length goes from `start_length` to over
    `end_length`, plus `extra_months`. A month with fewer than `min_catch` fish gives no mean length, and a
    rise from it is left out, not counted as 0.
    """
    rules = _Rules(min_catch, start_length, end_length, extra_months)
    monthly = read_monthly(table, columns, by)
    if end_length is not None and "length" not in monthly:
        raise InputError(
            f"{monthly.place}: has no lengths for --end-length. Name them with --column length=HEADER."
        )
    return fit_groups(
        monthly,
        lambda frame: _fit(_by_month(frame), rules),
        kind="fit cohort-table",
        title="Cohort table",
        observed_name="cohort",
        options={"columns": dict(columns or {}), "by": by, **asdict(rules)},
    )


def _by_month(frame: pd.DataFrame) -> pd.DataFrame:
    """One row for each month, indexed by its running number."""
    grouped = frame.groupby("month")
    months = pd.DataFrame({"month": grouped["label"].first(), "catch": grouped["catch"].sum()})
    if "effort" in frame:
        months["effort"] = grouped["effort"].first()
    if "length" in frame:
        measured = frame["catch"].where(frame["length"].notna()).groupby(frame["month"]).sum()
        months["mean_length"] = (frame["length"] * frame["catch"]).groupby(frame["month"]).sum() / measured
    return months.rename_axis(None)


def _fit(months: pd.DataFrame, rules: _Rules) -> GroupFit:
    effort = months["effort"] if "effort" in months else pd.Series(1.0, months.index)
    abundance = months["catch"] / effort
    if not (abundance > 0).any():
        raise CannotFit("no fish were caught. Check the catches.")
    peak = abundance.idxmax()
    if len(followed := abundance.loc[peak:]) < 2:
        raise CannotFit("the greatest catch is in the last month, so no loss was seen. Add later months.")
    warnings = []
    if gaps := months.index[-1] - peak + 1 - len(followed):
        warnings.append(
            f"the fit takes {counted(gaps, 'unlisted month')} as not sampled, and spreads the loss "
            "evenly across the gap. List a month with a catch of 0 if it was sampled."
        )
    # Over a gap of k months, the monthly survival is the k-th root of the whole.
    survival = (followed.shift(-1) / followed.where(followed > 0)) ** (
        1 / -followed.index.to_series().diff(-1)
    )
    survival.iloc[-1] = math.nan
    loss = (1 - survival).clip(lower=0).mask((survival > 1) & (months["catch"].loc[peak:] < rules.min_catch))
    if rises := int((survival.loc[loss.notna()] > 1).sum()):
        warnings.append(
            f"the catch rose in {counted(rises, 'month')}. A rise counts as no loss, which raises z."
        )

    months["months_from_peak"] = months.index - peak
    months["survivors"] = RADIX * followed / followed.iloc[0]
    months["z"] = loss
    hazard = _hazard(months, effort, warnings)
    metrics = {
        "z": Metric(loss.mean(), label="mean share of the cohort lost in a month"),
        "hazard_per_month": hazard,
    }
    findings = [f"From its peak in month {months['month'][peak]}, the cohort lost {loss.mean():.1%} a month."]
    if hazard.value is not None:
        findings.append(f"As an instantaneous rate fitted to all those months, that is {in_words(hazard)}.")
    if "effort" not in months:
        findings.append("Effort was taken as equal in all months. If not, give --column effort=HEADER.")
    if rules.end_length is not None:
        duration = _duration(months, rules, rules.end_length, warnings)
        metrics["stage_months"] = Metric(duration, label="duration of the stage, months")
        findings += [] if duration is None else [f"The stage lasts {duration:g} months."]
    elif "mean_length" in months:
        findings.append("For the duration of a stage, give --start-length and --end-length.")
    summary = {"peak_month": months["month"][peak], "catch": months["catch"].loc[peak:].sum()}
    return GroupFit(metrics, months.reset_index(drop=True), findings, warnings, summary)


def _hazard(months: pd.DataFrame, effort: pd.Series, warnings: list[str]) -> Metric:
    """The constant hazard since the peak. It adds the catches that it predicts to the months."""
    label = "instantaneous mortality per month, by Poisson regression"
    followed = months[months["months_from_peak"] >= 0]
    times, catches = followed["months_from_peak"].to_numpy(float), followed["catch"].to_numpy(float)
    fit = (
        poisson_regression(times, catches, effort.loc[followed.index].to_numpy()) if len(times) > 2 else None
    )
    months["fitted"] = pd.Series(fit.fitted if fit else np.nan, followed.index)
    if fit is None:
        warnings.append(
            "hazard_per_month is undefined: it takes three months from the peak, and fish in two."
        )
        return Metric(None, label=label)
    return fit.labelled(label)


def _duration(months: pd.DataFrame, rules: _Rules, end_length: float, warnings: list[str]) -> float | None:
    lengths = months["mean_length"][months["catch"] >= rules.min_catch].dropna()
    entered = lengths[lengths >= (rules.start_length or 0)]
    grown = entered[entered > end_length]
    if grown.empty or grown.index[0] == entered.index[0]:
        seen = (
            f"goes from {lengths.iloc[0]:.4g} to at most {lengths.max():.4g}"
            if len(lengths)
            else "is unknown"
        )
        warnings.append(
            f"stage_months is undefined: no month shows the cohort in the stage and a later one over "
            f"{end_length:g}. The mean length {seen}. Check the unit, and --min-catch."
        )
        return None
    start, end = entered.index[0], grown.index[0]
    monthly_growth = (lengths[end] - lengths[start]) / (end - start)
    if rules.start_length is not None and lengths[start] - rules.start_length > monthly_growth:
        warnings.append(
            f"the mean length was already {lengths[start]:.4g} when the stage was first seen, "
            "so stage_months is probably too short."
        )
    if (after := lengths.loc[end:] <= end_length).any():
        warnings.append(
            f"the mean length passed {end_length:g} in month {months['month'][end]} and fell back in month "
            f"{months['month'][after.idxmax()]}. Leave out small samples with --min-catch."
        )
    return float(end - start + rules.extra_months)

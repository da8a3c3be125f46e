"""Total mortality from the ages in one sample of a catch."""

import math
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.fitting.catches.decline import (
    Decline,
    are_counts,
    chapman_robson,
    in_words,
    log_regression,
)
from ibmsim.fitting.catches.groups import CannotFit, GroupFit, fit_groups, one_row_each, with_group
from ibmsim.results import Metric, Result
from ibmsim.tables.cells import counted
from ibmsim.tables.headers import time_unit
from ibmsim.tables.reader import Column, Table, TableSource, read_table

FEWEST_AGES = 3
MOST_CLASSES = 100_000

_SCALED = re.compile(r"%|percent|cpue|thousand|'000", re.IGNORECASE)
_ROLES = [
    Column(
        "age",
        aliases=("age_years", "age_months", "age_days", "age_class", "ages"),
        minimum=0,
        maximum=1e6,
        age_classes=True,
    ),
    Column(
        "catch",
        required=False,
        aliases=("count", "catches", "number", "n", "frequency", "freq", "abundance"),
        minimum=0,
        maximum=1e15,
        missing="keep",
    ),
]


def fit_catch_curve(
    table: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    by: str | None = None,
    min_age: float | None = None,
    max_age: float | None = None,
) -> Result:
    """Estimate the instantaneous total mortality Z by regression and by Chapman and Robson's estimator.

    `table` has `age` and `catch`, or `age` alone with one row for each fish. The fit runs from `min_age`, by
    default the age of the greatest catch, to `max_age`. `by` names a column whose groups are fitted apart.
    """
    _check_ages(min_age, max_age)
    roles, headers = with_group(_ROLES, columns, by)
    catches = read_table(table, roles, headers=headers)
    catches.require_rows(FEWEST_AGES, "a line and its error take three ages")
    if "catch" in catches:
        one_row_each(catches, "age")
        if _SCALED.search(header := catches.headers["catch"]) and are_counts(
            catches.frame["catch"].to_numpy()
        ):
            catches.warnings.append(
                f"{catches.place}: '{header}' looks scaled, but Chapman-Robson takes it for the fish that "
                "were aged. If it is not, its interval is wrong: give the counts."
            )
    else:
        _count_fish(catches)
    unit = (time_unit(catches.headers["age"]) or "unit of age").removesuffix("s")
    return fit_groups(
        catches,
        lambda frame: _fit(frame.groupby("age")["catch"].sum(min_count=1), min_age, max_age, unit),
        kind="fit catch-curve",
        title="Catch curve",
        observed_name="catches",
        options={"columns": dict(columns or {}), "by": by, "min_age": min_age, "max_age": max_age},
    )


def _check_ages(min_age: float | None, max_age: float | None) -> None:
    for flag, age in (("--min-age", min_age), ("--max-age", max_age)):
        if age is not None and not 0 <= age < math.inf:
            raise InputError(f"{flag}: {age} is not an age. Give a number of 0 or more.")
    if min_age is not None and max_age is not None and min_age >= max_age:
        raise InputError(f"--max-age: {max_age:g} is not above --min-age, {min_age:g}. Widen the range.")


def _count_fish(table: Table) -> None:
    if not table.frame.duplicated().any():
        raise InputError(
            f"{table.place}: has no column 'catch', and no age repeats as it would with a row for each fish. "
            "Name the column of catches with --column catch=HEADER."
        )
    table.frame["catch"] = 1.0
    table.warnings.append(f"{table.place}: has no column 'catch', so each row was counted as one fish.")


def _fit(by_age: pd.Series, min_age: float | None, max_age: float | None, unit: str) -> GroupFit:
    allowed = by_age.loc[min_age:max_age]
    if not (allowed > 0).any():
        raise CannotFit("no fish were caught at the chosen ages. Check --min-age and --max-age.")
    span = allowed if min_age is not None else allowed.loc[allowed.idxmax() :]
    used = span.dropna()
    ages, catches = used.index.to_numpy(float), used.to_numpy(float)
    if (caught := np.count_nonzero(catches)) < FEWEST_AGES:
        raise CannotFit(
            f"only {caught} of the ages from {ages[0]:g} on had a catch, and {FEWEST_AGES} are needed. "
            "Sample more fish, or widen the range with --min-age and --max-age."
        )
    warnings = []
    line = log_regression(ages, catches)
    if zeros := len(ages) - int(caught):
        warnings.append(
            f"the regression leaves out {counted(zeros, 'age')} with a catch of 0, which lowers its Z."
        )
    elif are_counts(catches) and np.count_nonzero(catches == 1) > 1:
        warnings.append("ages with a single fish flatten the line, so z_regression is probably too low.")
    if line.hazard.low is not None and line.hazard.low <= 0:
        warnings.append("the catches do not clearly fall with age, so neither Z may be a mortality.")
    cut_short = max_age is not None and (by_age[by_age.index > max_age] > 0).any()
    geometric = _chapman_robson(span.loc[ages[0] :], warnings, cut_short=bool(cut_short))

    best, method = (geometric, "Chapman-Robson") if geometric else (line, "regression")
    survival = _survival(best.hazard, f"share surviving one {unit}, by {method}")
    described = f"total mortality per {unit}, by"
    metrics = {
        "z_regression": line.labelled(f"{described} regression of ln(catch) on age"),
        "z_chapman_robson": (geometric or Decline(Metric(None), catches)).labelled(
            f"{described} Chapman-Robson"
        ),
        "survival": survival,
    }
    observed = pd.DataFrame({"catch": by_age, "used": by_age.index.isin(ages)})
    observed["fitted_regression"] = pd.Series(line.fitted, ages)
    observed["fitted_chapman_robson"] = pd.Series(geometric.fitted if geometric else math.nan, ages)
    findings = [
        f"Z is {in_words(best.hazard)} per {unit} by {method}, over ages {ages[0]:g} to {ages[-1]:g}."
    ]
    if min_age is None:
        findings.append(
            f"The fit starts at the greatest catch, age {ages[0]:g}. Choose another with --min-age."
        )
    summary = {"min_age": ages[0], "max_age": ages[-1], "catch": catches.sum()}
    return GroupFit(metrics, observed.reset_index(), findings, warnings, summary)


def _chapman_robson(span: pd.Series, warnings: list[str], *, cut_short: bool) -> Decline | None:
    """The estimator takes every fish from the first age on, counted in even classes."""
    ages, catches = span.index.to_numpy(float), span.to_numpy(float)
    step = _class_width(ages)
    if np.isnan(catches).any():
        blank = ages[np.isnan(catches)][0]
        reason = f"the catch at age {blank:g} is blank, and the regression leaves it out. Write 0 for none"
    elif not are_counts(catches):
        reason = "it needs counts of fish, and the catches are not whole numbers"
    elif step is None:
        reason = "it needs evenly spaced age classes"
    else:
        classes = np.round((ages - ages[0]) / step)
        fit = chapman_robson(classes, catches, step)
        if absent := int(classes[-1]) + 1 - len(ages):
            warnings.append(
                f"Chapman-Robson counts {counted(absent, 'unlisted age')} as 0 fish. The regression does not."
            )
        unseen = catches.sum() * math.exp(-(fit.hazard.value or 0) * (ages[-1] - ages[0] + step))
        if cut_short or unseen > max(5, 0.01 * catches.sum()):
            warnings.append(
                f"Chapman-Robson assumes that no fish older than {ages[-1]:g} was left out, and expects "
                f"{unseen:.0f} of them. If some were, its Z is too high."
            )
        return fit
    warnings.append(f"z_chapman_robson is undefined: {reason}.")
    return None


def _class_width(ages: Floats) -> float | None:
    gaps = np.diff(ages)
    width = float(np.gcd.reduce(gaps.astype(int))) if are_counts(gaps) else float(gaps.min())
    even = np.allclose(gaps / width, np.round(gaps / width), rtol=0, atol=0.02)
    return width if even and gaps.sum() < MOST_CLASSES * width else None


def _survival(hazard: Metric, label: str) -> Metric:
    """No more than all can survive, whatever the line's slope."""
    value, high, low = (math.exp(-max(z or 0, 0)) for z in (hazard.value, hazard.low, hazard.high))
    return Metric(value, value * (hazard.se or 0), low, high, label=label)

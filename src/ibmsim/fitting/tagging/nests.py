"""The table of nest checks, and what its two mixed models share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.errors import InputError
from ibmsim.fitting.tagging import records
from ibmsim.fitting.tagging.known_growth import KnownGrowth
from ibmsim.fitting.tagging.mixed import MixedFit
from ibmsim.fitting.tagging.summary import fault_warnings, metrics_of
from ibmsim.fitting.tagging.units import check_units
from ibmsim.results import Metric
from ibmsim.tables.reader import Column, Table, TableSource

RANDOM_EFFECTS = ("slope", "intercept")
FEWEST_GROUPS = 3
_COLUMNS = (
    records.TAG,
    records.LENGTH,
    Column("season", minimum=0, maximum=1),
    Column("egg_area", aliases=("egg_area_cm2", "area", "area_cm2"), minimum=0),
)
_VARIANCES = {
    "intercept_variance": "among males, of the intercept (at length 0)",
    "slope_variance": "among males, of the slope on length",
    "intercept_slope_covariance": "among males, between the two",
}


def read_checks(
    source: TableSource,
    headers: Mapping[str, str] | None,
    *,
    extra: Sequence[Column] = (),
    timed: bool = False,
    growth: KnownGrowth | None,
    trust_lengths: bool,
) -> Table:
    """Read nest checks. With `growth`, lengths come from each male's own curve where he has one."""
    timed = timed or growth is not None

    def needed(table: Table) -> list[str]:
        roles = ["tag"] + ["length"] * (growth is None) + ["egg_area"] * ("eggs" not in table)
        return roles + [records.clock_of(table)] * timed

    table = records.read_records(source, [*_COLUMNS, *extra, *(records.CLOCKS * timed)], headers, needed)
    records.drop_blank(table, "tag", "season", *[records.clock_of(table)] * timed)
    if not trust_lengths:
        check_units(table, "length")
    if growth is not None:
        _lengths_from_curves(table, growth)
    else:
        _notice_carried_lengths(table)
    return table


def _notice_carried_lengths(table: Table) -> None:
    checks = table.frame[["tag", "length"]].dropna()
    growing = checks[checks.groupby("tag", observed=True)["length"].transform("nunique") > 1]
    if (repeated := growing.duplicated().sum()) > len(checks) / 2:
        table.warnings.append(
            f"{table.place}: {repeated:,} of {len(checks):,} checks repeat an earlier length of a male whose "
            "length changes. Lengths that are carried forward or coarsely measured flatten the slope, by "
            "more than its error allows. Pass an individual growth fit as --growth."
        )


def _lengths_from_curves(table: Table, growth: KnownGrowth) -> None:
    fish, day = growth.rows_of(table), records.as_days(table.frame[records.clock_of(table)])
    measured = records.numbers(table, "length") if "length" in table else np.full(len(fish), np.nan)
    growth.check_scale(table, measured)
    curves = growth.trajectories(table)
    known = (fish >= 0) & (day >= curves.first_day[fish])
    table.frame["length"] = np.where(known, curves.length(fish, day), measured)
    table.headers.setdefault("length", "length")
    if not known.all():
        table.warnings.append(
            f"{table.place}: {(~known).sum():,} of {len(known):,} checks are of males that the growth fit "
            "lacks or had not yet measured. They keep the length in the table, if it has one."
        )


@dataclass(frozen=True)
class Predictors:
    """The arguments of a mixed model of the nest checks."""

    columns: list[Floats]
    names: list[str]
    male: Ints
    tags: Array

    @property
    def typical(self) -> Floats:
        """The design's row for the median length, in the middle of the seasons sampled."""
        seasons = [(season.min() + season.max()) / 2 for season in self.columns[1:]]
        return np.array([1, np.median(self.columns[0]), *seasons])

    @property
    def typical_male(self) -> str:
        """`typical`, as the subject of a sentence."""
        _, length, *seasons = self.typical
        return f"The median male of length {length:.3g}" + "".join(f" in season {s:.2g}" for s in seasons)


def predictors_of(table: Table, prefix: str) -> Predictors:
    """Length, and season if it varies."""
    records.drop_blank(table, "length")
    table.require_rows(10, "a mixed model has up to seven parameters")
    male, tags = replicated_groups(table, "tag", "males")
    columns = [records.numbers(table, "length")]
    if "season" in table and table.frame["season"].nunique() > 1:
        columns.append(records.numbers(table, "season"))
        if np.abs(np.corrcoef(columns)).min() > 1 - 1e-8:
            raise InputError(
                f"{table.place}: season follows exactly from length, so their effects cannot be told apart. "
                "Add checks, or remove the season column."
            )
    else:
        table.warnings.append(
            f"{table.place}: season is absent or never changes, so {prefix}2 is undefined, and {prefix}0 "
            "holds only for the time of year that was sampled."
        )
    return Predictors(columns, [f"{prefix}{i}" for i in range(len(columns) + 1)], male, tags)


def replicated_groups(table: Table, role: str, plural: str) -> tuple[Ints, Array]:
    """Number the groups, and refuse a table on which a mixed model on length cannot be fitted."""
    group, names = records.number_groups(table, role)
    place, problems = f"{table.place}, column '{table.headers[role]}'", []
    if len(names) < FEWEST_GROUPS:
        problems.append(
            f"{place}: variation among {plural} needs at least {FEWEST_GROUPS}, not {len(names)}. Add more."
        )
    elif len(group) < len(names) + 3:
        problems.append(
            f"{place}: too few {plural} have more than one row to tell variation among them from chance. "
            "Add repeated records."
        )
    if table.frame["length"].nunique() < 2:
        problems.append(f"{table.place}: every length is the same, so there is no slope. Add other lengths.")
    if problems:
        raise InputError(*problems)
    return group, names


def among_males(fit: MixedFit) -> tuple[dict[str, Metric], list[str]]:
    """The metrics of the random effects, and the fit's warnings."""
    labels = {name: label for name, label in _VARIANCES.items() if name in fit.variances.names}
    if fit.estimate.fault or not fit.singular:
        metrics = metrics_of(fit.variances, labels, positive=("intercept_variance", "slope_variance"))
        return metrics, fault_warnings(fit.estimate)
    boundary = ", ".join(f"{name} {fit.variances[name]:.3g}" for name in labels)
    cure = " Try --random intercept." if len(labels) > 1 else ""
    return {name: Metric(None, label=label) for name, label in labels.items()}, [
        "The random effects are singular: the best fit has a variance of zero or a correlation of ±1 "
        f"({boundary}), so these are not ordinary estimates. The fixed effects stand.{cure}"
    ]


def variation_table(fit: MixedFit, lengths: Floats) -> pd.DataFrame:
    """The random effects about the mean length. It is empty if they are not ordinary estimates."""
    spread = fit.at_mean_length
    table = pd.DataFrame(
        {"effect": spread.names, "value": spread.values, "se": spread.errors, "at_length": lengths.mean()}
    )
    return table[:0] if fit.estimate.fault or fit.singular else table


def effects_table(fit: MixedFit, role: str, names: Array) -> pd.DataFrame:
    """Each group's predicted departures from the fixed effects."""
    effects = fit.effects * (np.nan if fit.estimate.fault else 1)
    table = pd.DataFrame({role: names, "intercept": effects[:, 0], "slope": effects[:, 1]})
    return table if "slope_variance" in fit.variances.names else table.drop(columns="slope")


def log_response(table: Table, role: str) -> Floats:
    """The logarithm of a column, which must vary."""
    if table.frame[role].nunique() < 2:
        place = f"{table.place}, column '{table.headers[role]}'"
        raise InputError(
            f"{place}: every value is the same. Give the measured values, not presence or absence."
        )
    return np.log(records.numbers(table, role))

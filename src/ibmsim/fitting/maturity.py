"""`fit maturity`: age at first reproduction against asymptotic length."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ibmsim.errors import InputError
from ibmsim.fitting.tagging import records, summary
from ibmsim.fitting.tagging.first_breeding import calibrate, estimate_maturity
from ibmsim.fitting.tagging.known_growth import GrowthSource, KnownGrowth, known_growth
from ibmsim.fitting.tagging.units import check_units
from ibmsim.results import Metric, Result, format_number
from ibmsim.tables.reader import Column, Table, TableSource

_COLUMNS = (
    Column("age_days", aliases=("maturity_days", "age"), minimum=0),
    records.length_column("L_inf", "asymptotic_length", "max_length"),
    Column("L_inf_se", minimum=0),
    Column("bred", "text", aliases=("matured", "mature")),
    Column("bred_earlier", "text"),
    replace(records.TAG, unique=True),
)
_LABELS = {"a0": "intercept, days", "a1": "days per unit of L_inf"}
FEWEST_BREEDERS = 3


def fit_maturity(
    table: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    growth: GrowthSource | None = None,
    trust_lengths: bool = False,
) -> Result:
    """Fit the age at first reproduction, in days since settlement, as a0 + a1 L_inf.

    The table has one fish to a row: `age_days` and `L_inf`, or `tag` to take L_inf from an individual
    `growth` fit. `L_inf_se` corrects the slope for error in L_inf. Where `bred` is no, the age is the
    last at which the fish was known not to have bred. Where `bred_earlier` is yes, it was already breeding
    when it was first seen at that age.
    """
    known = None if growth is None else known_growth(growth)
    read = records.read_records(table, _COLUMNS, columns, lambda _: ("age_days", "tag" if known else "L_inf"))
    records.read_yes_no(read, "bred", "bred_earlier")
    if known:
        _take_max_lengths(read, known)
    records.drop_blank(read, "age_days", "L_inf", "L_inf_se", "bred", "bred_earlier")
    if not trust_lengths:
        check_units(read, "L_inf")
    age, max_length = records.numbers(read, "age_days"), records.numbers(read, "L_inf")
    bred = records.numbers(read, "bred") > 0 if "bred" in read else np.ones(len(age), bool)
    read.require_rows(FEWEST_BREEDERS, "a line and its scatter need three fish")
    earlier = records.numbers(read, "bred_earlier") > 0 if "bred_earlier" in read else np.zeros_like(bred)
    records.refuse(read, earlier & ~bred, "bred_earlier", "this fish has not bred. Correct one of the two.")
    if (dated := bred & ~earlier).sum() < FEWEST_BREEDERS:
        raise InputError(
            f"{read.place}: {dated.sum()} fish were seen to start breeding; {FEWEST_BREEDERS} are needed. "
            "Add more."
        )
    expected = calibrate(max_length, records.numbers(read, "L_inf_se")) if "L_inf_se" in read else max_length
    fit = estimate_maturity(age, expected, np.where(earlier, -1, ~bred))

    estimate, warnings, findings = fit.estimate, read.warnings + summary.fault_warnings(fit.estimate), []
    metrics = summary.metrics_of(estimate, _LABELS)
    metrics |= summary.metrics_of(
        fit.mean_age, {"maturity_days": "age at first reproduction at the mean L_inf"}
    )
    if "a1" not in estimate.names:
        metrics["a0"], estimate = Metric(None, label=_LABELS["a0"]), fit.mean_age
        warnings.append(
            "L_inf does not vary among these fish by more than its error, so a0 and a1 are undefined. "
            "Use maturity_days for every fish."
        )
    if not estimate.fault:
        mean_age = format_number(fit.mean_age["maturity_days"], 3)
        findings.append(
            f"A fish with an L∞ of {format_number(max_length.mean())} first breeds at {mean_age} days."
        )
        warnings += summary.outlier_warnings(read, (age - fit.fitted) * dated, fit.residual_sd / 2 + 1)
    shown = np.nan if estimate.fault else 1.0
    tables = summary.standard_tables(
        estimate,
        summary.by_record(read, age, fit.fitted * shown, length=max_length, bred=bred, bred_earlier=earlier),
        fish=len(age),
        not_yet_bred=(~bred).sum(),
        bred_earlier=earlier.sum(),
        residual_sd=fit.residual_sd * shown,
    )
    origin = summary.provenance(read, growth=known and known.describe(), trust_lengths=trust_lengths)
    title = f"Age at first reproduction, from {len(age):,} fish"
    return Result("fit maturity", title, metrics, tables, warnings, findings, ("diagnostics",), origin)


def _take_max_lengths(table: Table, known: KnownGrowth) -> None:
    """These are already drawn towards their mean, so they need no correction for their error."""
    records.leave_out(table, known.rows_of(table) < 0, "whose tags are not in the growth fit")
    table.frame = table.frame.drop(columns="L_inf_se", errors="ignore")
    table.frame["L_inf"] = known.own_curves["L_inf"].to_numpy(float)[known.rows_of(table)]
    table.headers["L_inf"] = "L_inf"

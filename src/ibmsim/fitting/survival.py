"""`fit survival`: survival against length, from searches for tagged fish."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.fitting.tagging import records, summary
from ibmsim.fitting.tagging.estimate import Estimate
from ibmsim.fitting.tagging.increments import Curve, estimate_increments
from ibmsim.fitting.tagging.known_growth import GrowthSource, KnownGrowth, known_growth
from ibmsim.fitting.tagging.resighting import estimate_survival, lengths_along, was_missed
from ibmsim.fitting.tagging.searches import Intervals, read_intervals
from ibmsim.results import Metric, Result, format_number
from ibmsim.tables.reader import TableSource

LENGTHS = ("along-growth", "start")
HIGHEST_DEGREE = 5
FEWEST_RECAPTURES = 10


def fit_survival(
    table: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    degree: int = 3,
    per_days: float = 30,
    lengths: str = "along-growth",
    growth: GrowthSource | None = None,
    resighting: float | None = None,
    trust_lengths: bool = False,
) -> Result:
    """Fit survival over `per_days` as logistic(alpha0 + alpha1 L + …), up to the power `degree`.

    The table has one search for one fish to a row (`tag`, `date` or `day`, `length`, `seen`), or one
    interval to a row (`length`, `days`, `seen`). The hazard is integrated along `growth`, or else along a
    curve fitted to the table's own lengths; `lengths="start"` holds the length at the interval's start.
    The chance of `resighting` a living fish is estimated if any fish was missed and seen again.
    """
    _check_options(degree, per_days, lengths, resighting)
    known = None if growth is None else known_growth(growth)
    intervals = read_intervals(table, columns, per_days=per_days, trust_lengths=trust_lengths)
    _check_intervals(intervals, degree, resighting)
    along, method = _lengths(intervals, known, hold=lengths == "start")
    fish, days, seen, read = intervals.fish, intervals.days, intervals.seen, intervals.table
    fit = estimate_survival(fish, days, seen, along, degree=degree, per_days=per_days, resighting=resighting)
    estimate, deaths = fit.estimate, float((fit.at_risk - fit.alive).sum())

    labels = {f"alpha{power}": f"coefficient of L^{power} in the logit" for power in range(degree + 1)}
    metrics = summary.metrics_of(estimate, labels) | {"resighting": _resighting(estimate, resighting)}
    start, shown = along.reshape(len(days), -1)[:, 0], np.nan if estimate.fault else 1.0
    tables = summary.standard_tables(
        estimate,
        summary.by_length(start, fit.at_risk, fit.alive, fit.fitted * shown),
        intervals=len(days),
        deaths=deaths * (shown if "resighting" in estimate.names else 1),
        missed=was_missed(fish, seen).sum(),
        log_likelihood=fit.log_likelihood * shown,
        aic=2 * (len(estimate.names) - fit.log_likelihood) * shown,
    )
    warnings = read.warnings + summary.fault_warnings(estimate)
    if not estimate.fault and deaths < 5 * (degree + 1):
        warnings.append(f"Only {deaths:.0f} deaths carry {degree + 1} coefficients. Try a lower --degree.")
    findings = (
        [] if estimate.fault else [_finding(estimate, degree, per_days, start[fit.at_risk > 0.5]), method]
    )
    options = {"degree": degree, "per_days": per_days, "lengths": lengths, "resighting": resighting}
    origin = summary.provenance(
        read, **options, growth=known and known.describe(), trust_lengths=trust_lengths
    )
    title = f"Survival over {per_days:g} days, from {len(days):,} intervals"
    return Result(
        "fit survival", title, metrics, tables, warnings, findings, ("fitted", "diagnostics"), origin
    )


def _check_options(degree: int, per_days: float, lengths: str, resighting: float | None) -> None:
    records.choose("lengths", lengths, LENGTHS)
    problems = []
    if not isinstance(degree, int) or not 0 <= degree <= HIGHEST_DEGREE:
        problems.append(f"degree: is {degree}. Give a whole number from 0 to {HIGHEST_DEGREE}.")
    if not 0 < per_days < math.inf:
        problems.append(f"per_days: is {per_days}. Give a number of days above 0.")
    if resighting is not None and not 0 < resighting <= 1:
        problems.append(f"resighting: is {resighting}. Give a chance above 0 and at most 1.")
    if problems:
        raise InputError(*problems)


def _check_intervals(intervals: Intervals, degree: int, resighting: float | None) -> None:
    table = intervals.table
    table.require_rows(degree + 3, "each interval after a release is a row, and the curve needs several")
    if (distinct := len(np.unique(intervals.last_length))) <= degree:
        raise InputError(
            f"{table.place}: a polynomial of degree {degree} needs more than {distinct} different lengths. "
            f"Pass --degree {distinct - 1}."
        )
    if resighting == 1:
        fault = "this fish was missed and seen later, so resighting is not certain. Leave out --resighting."
        records.refuse(table, was_missed(intervals.fish, intervals.seen), "seen", fault)


def _lengths(intervals: Intervals, known: KnownGrowth | None, *, hold: bool) -> tuple[Floats, str]:
    """The lengths at which to take the hazard, and a sentence on where they come from."""
    table, last = intervals.table, intervals.last_length
    held = "Each fish keeps its last measured length through an interval, though it grows."
    if hold:
        return last, held
    if known is not None:
        known.check_scale(table, last)
    if (curve := known.curve if known else _own_curve(intervals)) is None:
        table.warnings.append(
            f"{table.place}: too few fish were measured twice for a growth curve, so the hazard was taken "
            "at each interval's first length. That is biased where growth is fast: pass --growth."
        )
        return last, held
    # A fish above the average L_inf does not shrink towards it.
    along = lengths_along(
        lambda days: np.fmax(curve.advance(last, intervals.since_measured + days), last), intervals.days
    )
    if known is None or known.fish is None or (start_day := intervals.start_day) is None:
        source = "the given curve" if known else "a curve fitted to this table"
        return along, f"The hazard is integrated along {source}, from each fish's last measured length."
    fish, curves = known.rows_of(table), known.trajectories(table)
    own = lengths_along(lambda days: curves.length(fish, start_day + days), intervals.days)
    covered = (fish >= 0) & (start_day >= curves.first_day[fish])
    return np.where(covered[:, None], own, along), (
        f"The hazard is integrated along each fish's own curve in {covered.sum():,} intervals, "
        f"and along the average curve in {(~covered).sum():,}."
    )


def _own_curve(intervals: Intervals) -> Curve | None:
    """It has only to predict within the data, so L_inf need not be determined."""
    again = ~np.isnan(intervals.end_length)
    if again.sum() < FEWEST_RECAPTURES:
        return None
    days = (intervals.since_measured + intervals.days)[again]
    return estimate_increments(intervals.last_length[again], intervals.end_length[again], days).curve


def _resighting(estimate: Estimate, given: float | None) -> Metric:
    label = "chance that a search finds a living fish"
    if "resighting" not in estimate.names:
        return Metric(
            given or 1.0, label=f"{label}: {'given' if given else 'assumed, as none was seen after a miss'}"
        )
    if estimate.fault:
        return Metric(None, label=label)
    chance, se = estimate["resighting"], estimate.errors[-1]
    low, high = expit(logit(chance) + np.array([-1.96, 1.96]) * se / (chance * (1 - chance)))
    return Metric(chance, se, low, high, label=label)


def _finding(estimate: Estimate, degree: int, per_days: float, lengths: Floats) -> str:
    at = np.quantile(lengths, [0.05, 0.5, 0.95])
    survival = expit(np.polynomial.polynomial.polyval(at, estimate.values[: degree + 1]))
    parts = [
        f"{format_number(s, 3)} at length {format_number(x, 3)}" for s, x in zip(survival, at, strict=True)
    ]
    return f"Survival over {per_days:g} days is {', '.join(parts)}. Lost tags and emigrants count as deaths."

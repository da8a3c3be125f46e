"""`fit growth`: a growth curve from the lengths of recaptured fish."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.fitting.tagging import records, summary
from ibmsim.fitting.tagging.captures import Captures, read_captures
from ibmsim.fitting.tagging.estimate import Estimate
from ibmsim.fitting.tagging.increments import POWERS, Curve, estimate_increments
from ibmsim.fitting.tagging.individual_growth import IndividualFit, estimate_individual_growth
from ibmsim.fitting.tagging.survivors import known_hazard
from ibmsim.results import Metric, Result, format_number
from ibmsim.tables.reader import TableSource

_NAMES = {"richards": "Richards", "von-bertalanffy": "Von Bertalanffy", "gompertz": "Gompertz"}
_LABELS = {"L_inf": "asymptotic length", "k": "growth rate, per day", "n": "shape (von Bertalanffy is −1)"}
_SPREAD = {"L_inf_sd": "sd of L_inf among fish", "length_error": "sd of the error in one measured length"}
_OF_SETTLERS = "L∞ is that of settlers: the fit allows for survival that depends on length, taken as known."
_OF_SURVIVORS = "Tagged fish are survivors, so L∞ leans high if larger fish survive better. See --survival."
FEWEST_FOR_INDIVIDUALS = 20


def fit_growth(
    table: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    form: str = "richards",
    individual: bool = False,
    start_length: float | None = None,
    survival: Result | PathLike | None = None,
    trust_lengths: bool = False,
) -> Result:
    """Fit Richards, von Bertalanffy or Gompertz growth to recaptures.

    The table has `length_1`, `length_2` and `days` (or `years`, or `date_1` and `date_2`), or else one
    measurement to a row: `tag`, `date` (or `day`) and `length`. The fit is by least squares on the second
    length. With `individual` and the `start_length` at settlement, each fish has its own L_inf and every
    length has a measuring error, which removes the bias that both give to least squares. A `survival` fit
    lets it allow for the tagged fish being survivors, so that L_inf is that of settlers.
    """
    records.choose("form", form, POWERS)
    if individual != (start_length is not None):
        raise InputError("--individual and --start-length (the length at settlement) go together. Give both.")
    if survival is not None and not individual:
        raise InputError("--survival: applies to --individual. Give that too, or leave it out.")
    captures = read_captures(table, columns, trust_lengths=trust_lengths)
    captures.pairs.require_rows(
        4 + (form == "richards"), "each recapture is a row, and the curve needs several"
    )
    if start_length is None:
        result = _least_squares(captures, form)
    else:
        result = _individual(captures, form, start_length, survival)
    options = {"form": form, "individual": individual, "start_length": start_length}
    options["survival"] = survival is not None
    return replace(
        result, provenance=summary.provenance(captures.pairs, **options, trust_lengths=trust_lengths)
    )


def _least_squares(captures: Captures, form: str) -> Result:
    first, second, days = captures.increments
    fit = estimate_increments(first, second, days, form=form, fish=captures.fish_of_pair)
    fitted = fit.curve.advance(first, days)
    result = _describe(captures, form, fit.estimate, fit.curve, fitted, residual_sd=fit.residual_sd)
    method = (
        "Least squares assumes one curve for all fish and exact lengths at release; --individual does not."
    )
    clustered = " The errors allow for repeated recaptures of one fish." * fit.clustered
    return replace(result, findings=[*result.findings, method + clustered])


def _individual(
    captures: Captures, form: str, start_length: float, survival: Result | PathLike | None
) -> Result:
    captures.pairs.require_rows(FEWEST_FOR_INDIVIDUALS, "to tell variation among fish from measuring error")
    history = captures.histories()
    if not 0 < start_length < min(np.quantile(history.length, 0.02) / 0.7, np.quantile(history.length, 0.95)):
        raise InputError(
            f"start_length: {start_length:g} cannot be the length at settlement of fish as small as "
            f"{history.length.min():g}. Give a value above 0, in the unit of the table."
        )
    hazard = None if survival is None else known_hazard(survival, history.length)
    fit = estimate_individual_growth(
        history.fish, history.day, history.length, start_length=start_length, form=form, hazard=hazard
    )
    curves, true_length = fit.trajectories, fit.trajectories.length(history.fish, history.day)
    before = np.flatnonzero(np.diff(history.fish) == 0)
    fitted = history.length[before] + np.diff(true_length)[before]
    curve = Curve(fit.estimate["L_inf"], curves.rate, curves.power)
    result = _describe(captures, form, fit.estimate, curve, fitted, log_likelihood=fit.log_likelihood)
    spread, warnings = _spread(fit)
    tables, findings = dict(result.tables), list(result.findings)
    if not fit.estimate.fault:
        findings.append(_OF_SETTLERS if hazard else _OF_SURVIVORS)
        own = {"L_inf": curves.max_length, **history.first_times, "first_length": curves.first_length}
        tables["fish"] = pd.DataFrame({"tag": history.tags, "captures": np.bincount(history.fish), **own})
    metrics, warnings = result.metrics | spread, result.warnings + warnings
    return replace(result, metrics=metrics, tables=tables, warnings=warnings, findings=findings)


def _spread(fit: IndividualFit) -> tuple[dict[str, Metric], list[str]]:
    metrics = summary.metrics_of(fit.spread, _SPREAD, positive=_SPREAD)
    if fit.estimate.fault or not fit.singular:
        return metrics, []
    return metrics | {"L_inf_sd": Metric(None, label=_SPREAD["L_inf_sd"])}, [
        "The random effect is singular: the best fit has no variation in L_inf among fish, so L_inf_sd is "
        "not an ordinary estimate. The curve stands."
    ]


def _describe(
    captures: Captures, form: str, estimate: Estimate, curve: Curve, fitted: Floats, **diagnostics: float
) -> Result:
    first, second, days = captures.increments
    table, metrics = captures.pairs, summary.metrics_of(estimate, _LABELS)
    warnings = table.warnings + summary.fault_warnings(estimate)
    if estimate.fault:
        warnings[-1] += " --form von-bertalanffy asks less of the data." * (form == "richards")
        daily = format_number(float((second - first).sum() / days.sum()), 3)
        finding = (
            f"{estimate.fault.partition(':')[0].rstrip('.')}. The fish grew by {daily} a day on average."
        )
    else:
        metrics["n"], shape_warnings = _shape(form, estimate, metrics["n"])
        warnings += shape_warnings
        max_length, yearly = estimate["L_inf"], estimate["k"] * records.DAYS_A_YEAR
        finding = f"L∞ is {format_number(max_length)} and k is {format_number(yearly)} per 365-day year."
        if max_length > 1.5 * second.max():
            warnings.append(
                f"L∞ lies far beyond the largest fish ({second.max():g}), so it is an extrapolation."
            )
    warnings += summary.outlier_warnings(table, second - fitted, 0.01 * second.mean())
    tables = summary.standard_tables(
        estimate,
        summary.by_record(table, second - first, fitted - first, length=first, days=days),
        recaptures=len(first),
        shrinking=(second < first).sum(),
        linear_power=np.nan if estimate.fault else curve.power,
        **diagnostics,
    )
    title = f"{_NAMES[form]} growth from {len(first):,} recaptures"
    return Result("fit growth", title, metrics, tables, warnings, [finding], shown=("diagnostics",))


def _shape(form: str, estimate: Estimate, metric: Metric) -> tuple[Metric, list[str]]:
    undefined = Metric(None, label=metric.label)
    if form == "von-bertalanffy":
        return Metric(-1.0, label="shape, fixed by the form"), []
    if form == "gompertz":
        return undefined, ["n is undefined: Gompertz growth is the limit of an infinite n."]
    # The likelihood is near to normal in 1/n, which passes through zero at Gompertz growth.
    reach = stdtrit(estimate.degrees_of_freedom, 0.975) * estimate.errors[2] / abs(estimate["n"])
    if reach >= 1:
        return undefined, [
            "The data do not determine n: its interval reaches infinity, which is Gompertz growth. "
            "Fit --form von-bertalanffy or --form gompertz."
        ]
    low, high = sorted(estimate["n"] / (1 + side * reach) for side in (-1, 1))
    return replace(metric, low=low, high=high), []

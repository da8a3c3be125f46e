"""`fit larval-mortality`: daily mortality against larval length, across species."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy.special import chdtrc

from ibmsim.fitting.tagging import nests, records, summary
from ibmsim.fitting.tagging.estimate import Estimate
from ibmsim.fitting.tagging.mixed import MixedFit, estimate_linear
from ibmsim.fitting.tagging.units import check_units
from ibmsim.results import Metric, Result, format_number
from ibmsim.tables.reader import Column, TableSource, read_table

_COLUMNS = (
    Column("species", "text", aliases=("taxon",)),
    records.LENGTH,
    Column("mortality", aliases=("mortality_per_day", "mortality_rate", "m", "z"), positive=True),
)
_LABELS = {"A": "intercept of ln(mortality per day)", "B": "slope on length"}
_SPREADS = {
    "species_sd": "of the intercept among species",
    "residual_sd": "of ln(mortality) within a species",
}
_TEST = {
    "likelihood_ratio": "twice the gain in log-likelihood from a slope per species",
    "p_value": "of that gain, against χ² with 2 degrees of freedom",
}


def fit_larval_mortality(
    table: TableSource, *, columns: Mapping[str, str] | None = None, trust_lengths: bool = False
) -> Result:
    """Fit ln(mortality) as A + B × length with a random intercept per species, and test a random slope.

    The table has one estimate to a row: `species`, `length` and `mortality`, an instantaneous daily rate.
    The estimates are by REML, and the likelihood-ratio test is by maximum likelihood.
    """
    read = read_table(table, _COLUMNS, headers=columns)
    read.require_rows(8, "the test compares a model of six parameters")
    if not trust_lengths:
        check_units(read, "length")
    group, species = nests.replicated_groups(read, "species", "species")
    length, log_rate = records.numbers(read, "length"), nests.log_response(read, "mortality")
    model = partial(estimate_linear, log_rate, [length], group, names=tuple(_LABELS))
    fit, shared, own = model(slope=False), model(slope=False, restricted=False), model(restricted=False)

    spreads, warnings = _spreads(fit)
    test, boundary_p, test_warnings = _test(shared, own)
    shown, findings = np.nan if fit.estimate.fault else 1.0, []
    if not fit.estimate.fault:
        factor = format_number(np.exp(fit.estimate["B"]), 3)
        findings.append(f"Each unit of length multiplies daily mortality by {factor}.")
        warnings += summary.outlier_warnings(
            read, log_rate - fit.fitted, np.sqrt(fit.variances.values[-1]) / 2
        )
    if (p := test["p_value"].value) is not None:
        verdict = "The slope differs" if p < 0.05 else "There is no clear sign that the slope differs"
        findings.append(f"{verdict} among species (P = {format_number(p, 3)}).")
    if np.median(log_rate) > 0:
        warnings.append(
            "Most rates are above 1 a day. If they are percentages or yearly rates, convert them."
        )
    fitted = np.exp(fit.fitted * shown)
    tables = summary.standard_tables(
        fit.estimate,
        summary.by_record(read, np.exp(log_rate), fitted, species=species[group], length=length),
        records=len(length),
        species=len(species),
        restricted_log_likelihood=fit.log_likelihood * shown,
        singular=fit.singular * shown,
        slope_model_singular=own.singular,
        p_value_at_boundary=boundary_p,
    )
    tables["species"] = nests.effects_table(fit, "species", species)
    return Result(
        "fit larval-mortality",
        f"Larval mortality, from {len(length):,} rates of {len(species):,} species",
        summary.metrics_of(fit.estimate, _LABELS) | spreads | test,
        tables,
        read.warnings + warnings + test_warnings,
        findings,
        ("diagnostics",),
        summary.provenance(read, trust_lengths=trust_lengths),
    )


def _spreads(fit: MixedFit) -> tuple[dict[str, Metric], list[str]]:
    sds = np.sqrt(fit.variances.values)
    with np.errstate(all="ignore"):
        covariance = fit.variances.covariance / (4 * np.outer(sds, sds))
    estimate = Estimate(tuple(_SPREADS), sds, covariance, fit.estimate.fault)
    metrics = summary.metrics_of(estimate, _SPREADS, positive=_SPREADS)
    if fit.estimate.fault or not fit.singular:
        return metrics, summary.fault_warnings(fit.estimate)
    return metrics | {"species_sd": Metric(None, label=_SPREADS["species_sd"])}, [
        "The random effect is singular: the best fit has no variation among species, so species_sd is not "
        "an ordinary estimate. A and B stand."
    ]


def _test(shared: MixedFit, own: MixedFit) -> tuple[dict[str, Metric], float, list[str]]:
    """Also the P of an equal mixture of χ² with 1 and 2 degrees, as a variance cannot be negative."""
    if shared.estimate.fault or own.estimate.fault:
        undefined = {name: Metric(None, label=label) for name, label in _TEST.items()}
        return (
            undefined,
            np.nan,
            ["A model of the likelihood-ratio test did not converge, so there is no test."],
        )
    ratio = max(2 * (own.log_likelihood - shared.log_likelihood), 0.0)
    values = zip(_TEST.items(), (ratio, chdtrc(2, ratio)), strict=True)
    metrics = {name: Metric(value, label=label) for (name, label), value in values}
    return metrics, float(chdtrc([1, 2], ratio).mean()), []

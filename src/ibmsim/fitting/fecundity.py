"""`fit fecundity`: the area of eggs in a nest that has any."""

from collections.abc import Mapping

import numpy as np

from ibmsim.fitting.tagging import nests, records, summary
from ibmsim.fitting.tagging.known_growth import GrowthSource, known_growth
from ibmsim.fitting.tagging.mixed import estimate_linear
from ibmsim.results import Result, format_number
from ibmsim.tables.reader import TableSource

_LABELS = {"gamma0": "intercept of ln(egg area)", "gamma1": "slope on length", "gamma2": "effect of season"}
_RESIDUAL = {"residual_variance": "of ln(egg area) among one male's checks"}


def fit_fecundity(
    table: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    random: str = "slope",
    growth: GrowthSource | None = None,
    trust_lengths: bool = False,
) -> Result:
    """Fit ln(egg area) as gamma0 + gamma1 L + gamma2 season, with random effects per male, by REML.

    The table has one nest check to a row: `tag`, `length`, `season` (0 to 1) and `egg_area`. Checks without
    eggs are passed over. An individual `growth` fit gives each check's length. `random` is "slope" (with
    the intercept) or "intercept".
    """
    records.choose("random", random, nests.RANDOM_EFFECTS)
    known = None if growth is None else known_growth(growth)
    read = nests.read_checks(table, columns, growth=known, trust_lengths=trust_lengths)
    with_eggs = read.frame["egg_area"] > 0
    read.frame = read.frame[with_eggs]
    data = nests.predictors_of(read, "gamma")
    log_area = nests.log_response(read, "egg_area")
    fit = estimate_linear(log_area, data.columns, data.male, names=data.names, slope=random == "slope")

    variances, warnings = nests.among_males(fit)
    metrics = summary.metrics_of(fit.estimate, _LABELS) | variances
    metrics |= summary.metrics_of(fit.variances, _RESIDUAL, positive=_RESIDUAL)
    shown, findings = np.nan if fit.estimate.fault else 1.0, []
    if not fit.estimate.fault:
        median, variance = (
            float(np.exp(fit.estimate.values @ data.typical)),
            fit.variances["residual_variance"],
        )
        findings.append(
            f"{data.typical_male} has a median egg area of {format_number(median, 3)}. His mean area is "
            f"exp(residual_variance / 2) = {format_number(np.exp(variance / 2))} times that."
        )
        warnings += summary.outlier_warnings(read, log_area - fit.fitted, np.sqrt(variance) / 2)
    tables = summary.standard_tables(
        fit.estimate,
        summary.by_record(read, np.exp(log_area), np.exp(fit.fitted * shown), length=data.columns[0]),
        checks=len(log_area),
        checks_without_eggs=(~with_eggs).sum(),
        males=len(data.tags),
        restricted_log_likelihood=fit.log_likelihood * shown,
        singular=fit.singular * shown,
    )
    tables["variation"] = nests.variation_table(fit, data.columns[0])
    tables["males"] = nests.effects_table(fit, "tag", data.tags)
    return Result(
        "fit fecundity",
        f"Egg area, from {len(log_area):,} checks of {len(data.tags):,} males",
        metrics,
        tables,
        read.warnings + warnings,
        findings,
        ("diagnostics",),
        summary.provenance(
            read, random=random, growth=known and known.describe(), trust_lengths=trust_lengths
        ),
    )

"""`fit nesting`: the chance that a mature male has eggs in his nest."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from ibmsim.errors import InputError
from ibmsim.fitting.tagging import nests, records, summary
from ibmsim.fitting.tagging.known_growth import GrowthSource, known_growth
from ibmsim.fitting.tagging.mixed import estimate_binomial
from ibmsim.results import Result, format_number
from ibmsim.tables.reader import Column, Table, TableSource

_EGGS = Column("eggs", "text", aliases=("has_eggs", "eggs_present"))
_MATURE = Column("mature", "text")
_AGE = Column("age_days", aliases=("age",), minimum=0)
_LABELS = {"beta0": "intercept of the logit", "beta1": "slope on length", "beta2": "effect of season"}


def fit_nesting(
    table: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    random: str = "slope",
    maturity_days: float | None = None,
    after_first_eggs: bool = False,
    growth: GrowthSource | None = None,
    trust_lengths: bool = False,
) -> Result:
    """Fit the chance of eggs as logistic(beta0 + beta1 L + beta2 season), with random effects per male.

    The table has one nest check to a row: `tag`, `length`, `season` (0 to 1), and `eggs` or `egg_area`.
    Immature males are left out by the column `mature`, by `maturity_days` and the column `age_days`, or by
    using only the checks `after_first_eggs`. An individual `growth` fit gives each check's length.
    `random` is "slope" (with the intercept) or "intercept".
    """
    records.choose("random", random, nests.RANDOM_EFFECTS)
    if maturity_days is not None and not 0 <= maturity_days < math.inf:
        raise InputError(f"maturity_days: is {maturity_days}. Give an age in days since settlement.")
    known = None if growth is None else known_growth(growth)
    extra = [_EGGS, _MATURE] + [_AGE] * (maturity_days is not None)
    read = nests.read_checks(
        table, columns, extra=extra, timed=after_first_eggs, growth=known, trust_lengths=trust_lengths
    )
    _read_eggs(read)
    immature = _leave_out_immature(read, maturity_days, after_first_eggs)
    data = nests.predictors_of(read, "beta")
    eggs = records.numbers(read, "eggs")
    fit = estimate_binomial(eggs > 0, data.columns, data.male, names=data.names, slope=random == "slope")

    variances, warnings = nests.among_males(fit)
    shown = np.nan if fit.estimate.fault else 1.0
    tables = summary.standard_tables(
        fit.estimate,
        summary.by_length(data.columns[0], np.ones(len(eggs)), eggs, expit(fit.fitted) * shown),
        checks=len(eggs),
        with_eggs=eggs.sum(),
        males=len(data.tags),
        checks_left_out_as_immature=immature,
        log_likelihood=fit.log_likelihood * shown,
        singular=fit.singular * shown,
    )
    tables["variation"] = nests.variation_table(fit, data.columns[0])
    tables["males"] = nests.effects_table(fit, "tag", data.tags)
    chance = format_number(expit(fit.estimate.values @ data.typical), 3)
    findings = [] if fit.estimate.fault else [f"{data.typical_male} has eggs with a chance of {chance}."]
    options = {"random": random, "maturity_days": maturity_days, "after_first_eggs": after_first_eggs}
    return Result(
        "fit nesting",
        f"Chance of eggs, from {len(eggs):,} checks of {len(data.tags):,} males",
        summary.metrics_of(fit.estimate, _LABELS) | variances,
        tables,
        read.warnings + warnings,
        findings,
        ("fitted", "diagnostics"),
        summary.provenance(read, **options, growth=known and known.describe(), trust_lengths=trust_lengths),
    )


def _read_eggs(table: Table) -> None:
    """Fill `eggs` with 1 and 0, from itself or from the area."""
    records.read_yes_no(table, "eggs", "mature")
    frame = table.frame
    if "egg_area" in table:
        by_area = np.sign(frame["egg_area"])
        if "eggs" in table:
            contrary = ((frame["eggs"] == 0) & (by_area == 1)).to_numpy()
            records.refuse(
                table, contrary, "egg_area", "a nest without eggs has an area. Correct one of the two."
            )
        frame["eggs"] = frame["eggs"].fillna(by_area) if "eggs" in table else by_area
    if (blank := frame["eggs"].isna().to_numpy()).any() and not (frame["eggs"] == 0).any():
        raise InputError(
            f"{table.place}: {blank.sum():,} checks are blank and none says that there were no eggs. "
            "Write 0 for an empty nest, and leave blank only the nests that were not checked."
        )
    records.leave_out(table, blank, "that do not say whether there were eggs")


def _leave_out_immature(table: Table, maturity_days: float | None, after_first_eggs: bool) -> int:
    """Returns how many checks went."""
    if maturity_days is not None and "age_days" not in table:
        raise InputError(
            f"{table.place}: --maturity-days needs each male's age since settlement. Add the column "
            "'age_days', or name it with --column age_days=HEADER."
        )
    records.drop_blank(table, "mature", "age_days")
    frame, eggs = table.frame, records.numbers(table, "eggs") > 0
    immature = np.zeros(len(frame), bool)
    if "mature" in table:
        immature |= records.numbers(table, "mature") == 0
        records.refuse(table, immature & eggs, "mature", "an immature male has eggs. Correct one of the two.")
    if maturity_days is not None:
        young = records.numbers(table, "age_days") < maturity_days
        immature |= young
        if (early := int((young & eggs).sum())) > 0:
            table.warnings.append(
                f"{early:,} checks with eggs were left out as younger than --maturity-days."
            )
    if after_first_eggs:
        # The first eggs go too: they are there by selection, not by chance.
        when = frame[records.clock_of(table)]
        immature |= ~(when > when.where(eggs).groupby(frame["tag"]).transform("min")).to_numpy()
        table.warnings.append(
            "Only checks after each male's first eggs were used. Mature males that seldom breed are then "
            "under-represented, so the chance of eggs leans high."
        )
    elif "mature" not in table and maturity_days is None:
        table.warnings.append(
            f"{table.place}: nothing says which males were mature. If immature ones are included, the chance "
            "of eggs is too low and its slope too steep. Add the column 'mature', or pass --maturity-days or "
            "--after-first-eggs."
        )
    table.frame = frame[~immature]
    return int(immature.sum())

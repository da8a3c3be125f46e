"""Each patch's output and persistence, from a cohort run."""

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.biology.persistence import patch_persistence, recruits_per_egg
from ibmsim.metrics.estimate import quotient
from ibmsim.metrics.output import Output
from ibmsim.metrics.reduction import Columns, with_errors


def patches_table(output: Output) -> Columns:
    pool, early = output.pool, output.early
    lep = np.where(output.breeders > 0, output.lep, np.nan)
    recruits = recruits_per_egg(output.pelagic_survival, output.chances, pool.breeder_share * output.settling)
    standing, standing_variances = _standing_eggs(output)
    found = patch_persistence(lep, recruits, standing)
    # Variances of logs. These are independent but for crowding, which only narrows their sums.
    of_lep, of_settling = output.lep_errors() ** 2, early.settling_variances()
    of_retention = of_settling + early.pelagic_error.sd**2
    figures = {
        "lep": (lep, of_lep),
        "lifetime_eggs": (lep * output.settling, of_lep + of_settling),
        "local_retention": (found["local_retention"], of_retention),
        "self_persistence": (found["self_persistence"], of_lep + of_retention),
    }
    if standing is not None:
        origins = quotient(standing[:, None] * recruits, found["recruits"], 0)
        of_recruits = standing_variances @ origins**2
        of_inflow = of_recruits + standing_variances * (1 - 2 * np.diagonal(origins))
        figures["self_recruitment"] = found["self_recruitment"], of_inflow
        figures["persistence_with_immigrants"] = (
            found["persistence_with_immigrants"],
            of_lep + of_retention + of_inflow,
        )
        if all(patch.breeders is not None for patch in pool.scenario.patches):
            balance, of_balance = _adult_balance(output, found["recruits"])
            figures["adult_balance"] = balance, of_balance + of_recruits + of_retention
    settlers = pool.total.entered[:, 0].sum(axis=1)
    return {
        "patch": [patch.name for patch in pool.scenario.patches],
        "settlers": settlers,
        **with_errors(figures),
    }


def _standing_eggs(output: Output) -> tuple[Floats | None, Floats]:
    """Each patch's eggs a year, as stated or from its breeders, and the variance of their log."""
    patches, total = output.pool.scenario.patches, output.pool.total
    stated, breeders = (
        np.array([getattr(patch, key) for patch in patches], float) for key in ("eggs_per_year", "breeders")
    )
    if (np.isnan(stated) & np.isnan(breeders)).any():
        return None, np.zeros(len(patches))
    per_adult = 365 * quotient(total.eggs.sum(axis=1), total.adults[:, :-1].sum(axis=1, dtype=float), 0)
    # Adults' yearly outputs are taken to vary by no more than their mean.
    variances = np.where(np.isnan(stated), quotient(1.0, total.spawners, 0), 0)
    return np.where(np.isnan(stated), breeders * per_adult, stated), variances


def _adult_balance(output: Output, recruits: Floats) -> tuple[Floats, Floats]:
    """New breeders over those lost: the adults that the recruits would keep up, over those that there are."""
    total = output.pool.total
    adult_years = quotient(total.adults[:, :-1].sum(axis=1, dtype=float) / 365, output.breeders)
    breeders = np.array([patch.breeders for patch in output.pool.scenario.patches], float)
    return quotient(recruits * adult_years, breeders), quotient(2.0, total.matured.sum(axis=1))

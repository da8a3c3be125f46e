"""The tables and findings of a full summary."""

from typing import Any

import numpy as np

from ibmsim.metrics import findings
from ibmsim.metrics.abundance import abundance_tables
from ibmsim.metrics.cohort import Cohort
from ibmsim.metrics.connectivity import connectivity_table, realised_patches
from ibmsim.metrics.distribution import OutputSpread
from ibmsim.metrics.finished_lives import FinishedLives, mean_lep
from ibmsim.metrics.patches import patches_table
from ibmsim.metrics.population import Census
from ibmsim.metrics.reduction import FishReader
from ibmsim.metrics.selection import Selection
from ibmsim.metrics.survival import fates_table

_MOST_ROWS_SHOWN = 25
_SHOWN_OF_PATCHES = ("patch", "lep", "self_persistence", "self_recruitment")


def add_detail(run: Cohort | Census, fish: FishReader | None) -> None:
    pool, reduction = run.pool, run.reduction
    fish = None if pool.scenario.track == "counts" else fish
    if isinstance(run, Cohort):
        _cohort(run, fish)
    else:
        _population(run, fish)
    if len(pool.scenario.patches) > 1 and "patches" in reduction.tables:
        reduction.tables["best_patches"] = _best_patches(reduction.tables["patches"])
        reduction.shown.append("best_patches")


def _cohort(run: Cohort, fish: FishReader | None) -> None:
    pool, reduction, tables = run.pool, run.reduction, run.reduction.tables
    tables["fates"] = fates_table(pool)
    reduction.shown.append("fates")
    if run.life:
        tables["life_table"] = run.life.columns()
    tables |= abundance_tables(pool, run.life)
    if run.output:
        tables["patches"] = patches_table(run.output)
    spread = OutputSpread() if run.output else None
    selection = Selection(pool) if run.life and pool.scenario.traits else None
    if fish:
        _read(fish, spread, selection)
        if spread and spread.breeders:
            reduction.estimates["lep_cv"] = spread.variation()
            tables |= {"output_quantiles": spread.quantiles(), "output_histogram": spread.histogram()}
        if selection:
            tables["selection"] = selection.table()
    reduction.findings += findings.of_cohort(run)


def _population(run: Census, fish: FishReader | None) -> None:
    pool, reduction, burn_in = run.pool, run.reduction, run.population.burn_in_days
    reduction.tables |= abundance_tables(pool, None) | {"replicates": run.replicates_table()}
    reduction.findings += findings.of_population(run)
    if not pool.total.recruits.any():
        return
    lives = None
    if fish:
        _read(fish, finished := FinishedLives(pool, burn_in))
        if lives := finished.by_patch():
            reduction.estimates["lep"] = mean_lep(*lives)
            if reduction.estimates["lep"].rough:
                reduction.warnings.append(
                    "lep and its error are rough, because few recruits lived out their lives after the "
                    "burn-in. Start with more fish, or add replicates."
                )
        elif len(pool.scenario.patches) > 1:
            reduction.warnings.append(
                "Too few recruits lived out their lives after the burn-in to give lep, self_persistence and "
                "persistence_with_immigrants. Raise horizon_days."
            )
    reduction.tables["patches"] = realised_patches(pool, burn_in, lives)
    reduction.tables["connectivity"] = connectivity_table(pool, burn_in)
    reduction.findings += findings.of_patches(reduction)


def _read(fish: FishReader, *readers: OutputSpread | Selection | FinishedLives | None) -> None:
    """One pass over the rows serves them all."""
    active = [reader for reader in readers if reader]
    if active:
        for rows in fish(list(dict.fromkeys(name for reader in active for name in reader.columns))):
            for reader in active:
                reader.add(rows)


def _best_patches(patches: dict[str, Any]) -> dict[str, Any]:
    """A part of the table of patches that fits a terminal."""
    ranked = patches.get("self_persistence", patches["local_retention"])
    rows = np.argsort(-np.nan_to_num(ranked), kind="stable")[:_MOST_ROWS_SHOWN]
    names = [name for name in patches if name.removesuffix("_se") in _SHOWN_OF_PATCHES]
    return {name: np.asarray(patches[name])[rows] for name in names}

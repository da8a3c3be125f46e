"""The tables of an expectation, as columns."""

from typing import Any

import numpy as np

from ibmsim.biology.persistence import patch_persistence, recruits_per_egg
from ibmsim.scenario.model import Scenario
from ibmsim.theory.lifetime import Lifetimes
from ibmsim.theory.method import ratio

Columns = dict[str, Any]


def expected_tables(scenario: Scenario, lives: Lifetimes) -> dict[str, Columns]:
    tables: dict[str, Columns] = {}
    breeds = any(stage.reproduction for stage in scenario.settled_stages)
    if lives.life_table:
        survivorship, eggs = lives.life_table
        ages = np.flatnonzero(np.isfinite(survivorship))
        tables["life_table"] = {
            "age_days": ages,
            "survivorship": survivorship[ages],
            "eggs_per_day": eggs[ages],
        }
    if breeds and len(scenario.patches) > 1:
        tables["patches"] = _patches(scenario, lives)
    if scenario.supply and (census := lives.census):
        abundance = census.abundance.mean(axis=0)
        tables["abundance"] = {"day": np.arange(len(abundance)), "abundance": np.round(abundance, 50)}
        if census.by_cohort is not None:
            settled, day = np.nonzero(census.by_cohort > 1e-50)
            tables["cohorts"] = {
                "settled_day": settled,
                "day": day,
                "abundance": census.by_cohort[settled, day],
            }
    return tables


def _patches(scenario: Scenario, lives: Lifetimes) -> Columns:
    lep, adult_years = lives.eggs.sum(axis=2).mean(axis=0), lives.adult_days.mean(axis=0) / 365
    settling = (lives.unharvested * lives.settling).mean(axis=0)
    passing = settling * scenario.start.breeder_share(scenario.values())
    pelagic = (lives.plankton.egg_survival * lives.plankton.larval_survival).mean()
    recruits = recruits_per_egg(pelagic, scenario.connectivity(), passing)
    stated, breeders = (
        np.array([getattr(patch, key) for patch in scenario.patches], float)
        for key in ("eggs_per_year", "breeders")
    )
    eggs = np.where(np.isnan(stated), breeders * np.where(lep > 0, ratio(lep, adult_years), 0), stated)
    columns = patch_persistence(lep, recruits, None if np.isnan(eggs).any() else eggs)
    if "recruits" in columns and not np.isnan(breeders).all():
        columns["adult_balance"] = ratio(columns["recruits"] * adult_years, breeders)
    names = [patch.name for patch in scenario.patches]
    return {
        "patch": names,
        "lep": lep,
        "lifetime_eggs": lep * settling,
        "lifetime_recruits": lep * pelagic * passing,
        **columns,
    }

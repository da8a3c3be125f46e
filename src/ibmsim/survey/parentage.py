"""A parentage study: genotyped parents, and the recruits that can be matched to them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.scenario.model import Scenario
from ibmsim.survey.effort import SHARE, SOME, Effort, setting
from ibmsim.survey.truth import Sample, Truth
from ibmsim.tallies import Fate, FishRows

MOST_STILL_ALIVE = 0.001
"""Lifetime eggs are counted from the earliest settlers, of which no more than this share outlive the run."""
FEWEST_LIVES = 100


@dataclass(frozen=True)
class ParentageEffort(Effort):
    parents_sampled: float = setting(0.5, SHARE)
    """The chance that a parent is genotyped."""
    recruits_sampled: float = setting(0.5, SHARE)
    assignment_rate: float = setting(1.0, SHARE)
    """The chance that a genotyped pair is recognised. The tables do not reveal it."""
    days: int = setting(365, SOME)
    """The days of spawning whose recruits are sampled: the last whose larvae have all settled."""


def why_not(scenario: Scenario) -> str | None:
    return None if scenario.population else "needs a [population], in which recruits have parents"


def survey(truth: Truth, effort: ParentageEffort, rng: np.random.Generator) -> Sample:
    """The tables `recruits` and `patches`."""
    fish, names = truth.fish(), np.array([patch.name for patch in truth.scenario.patches], dtype=object)
    first, end = _spawning_days(truth, fish, effort.days)
    rows = np.flatnonzero((fish["cohort_day"] >= first) & (fish["cohort_day"] < end))
    parents, family = np.unique(fish["parent"][rows], return_inverse=True)
    genotyped = (parents >= 0) & (rng.random(len(parents)) < effort.parents_sampled)
    sampled, recognised = rng.random((2, len(rows))) < [[effort.recruits_sampled], [effort.assignment_rate]]
    matched, rows = (genotyped[family] & recognised)[sampled], rows[sampled]
    if not len(rows):
        raise InputError(
            f"parentage survey: no recruit of the eggs of days {first:,} to {end - 1:,} was sampled. "
            "Raise the effort's days or recruits_sampled, or simulate more fish."
        )
    recruits = pd.DataFrame(
        {
            "patch": names[fish["patch"][rows]],
            "natal_patch": pd.Series(names[fish["natal_patch"][rows]]).where(matched),
            "parent": pd.Series(np.char.add("P", fish["parent"][rows].astype(str))).where(matched),
        }
    )
    lifetime_eggs = _lifetime_eggs(fish, len(names))
    patches = pd.DataFrame(
        {
            "patch": names,
            "parents_sampled": effort.parents_sampled,
            "recruits_sampled": effort.recruits_sampled,
            "eggs": truth.tallies.eggs[:, first:end].sum(axis=1),
            "lifetime_eggs": lifetime_eggs,
        }
    )
    finding = (
        f"Of {len(rows):,} sampled recruits from the eggs of days {first:,} to {end - 1:,}, "
        f"{matched.sum():,} were matched to a parent."
    )
    warnings = []
    if (rate := effort.assignment_rate) < 1:
        warnings.append(
            f"Only {rate:.0%} of true pairs were recognised, which the tables do not show. A fit gives too "
            f"little retention, unless it is given --assignment-rate {rate:g}."
        )
    if (unknown := int(np.isnan(lifetime_eggs).sum())) > 0:
        warnings.append(
            f"lifetime_eggs is blank in {unknown} of {len(names)} patches, where the run followed fewer than "
            f"{FEWEST_LIVES} early recruits to the end of their lives. Raise horizon_days or the fish."
        )
    return Sample({"recruits": recruits, "patches": patches}, finding, warnings)


def census(truth: Truth, days: int) -> dict[str, float]:
    """The true figures for the same eggs, with all patches pooled. NaN where one is undefined."""
    fish = truth.fish()
    first, end = _spawning_days(truth, fish, days)
    recruit, eggs = (
        (fish["cohort_day"] >= first) & (fish["cohort_day"] < end),
        truth.tallies.eggs[:, first:end].sum(axis=1),
    )
    natal = fish["natal_patch"][recruit]
    returned = np.bincount(natal[natal == fish["patch"][recruit]], minlength=len(eggs))
    lifetime_eggs = _lifetime_eggs(fish, len(eggs))
    known = lifetime_eggs > 0
    with np.errstate(invalid="ignore"):
        return {
            "local_retention": float(returned.sum() / eggs.sum()),
            "self_recruitment": float(returned.sum() / recruit.sum()),
            "recruits_per_egg": float((natal >= 0).sum() / eggs.sum()),
            "self_persistence": float((lifetime_eggs * returned)[known].sum() / eggs[known].sum()),
        }


def _spawning_days(truth: Truth, fish: FishRows, days: int) -> tuple[int, int]:
    assert truth.scenario.population
    longest_drift = int((fish["settled_day"] - fish["cohort_day"]).max(initial=0))
    # Founders belong to day 0.
    earliest, end = (
        max(truth.scenario.population.burn_in_days, 1),
        int(truth.tallies.days_run) - longest_drift,
    )
    if end - days < earliest:
        raise InputError(
            f"effort days: after its burn-in the run has {max(end - earliest, 0):,} days whose larvae "
            f"have all settled, not {days:,}. Shorten the study, or raise horizon_days."
        )
    return end - days, end


def _lifetime_eggs(fish: FishRows, patches: int) -> Floats:
    """Per recruit of either sex. Later recruits are left out, since only their short lives are complete."""
    rows = np.flatnonzero(fish["settled_day"] >= 0)
    days = fish["settled_day"][rows]
    living, settled = np.bincount(days, fish["fate"][rows] == Fate.ALIVE), np.bincount(days)
    complete = np.flatnonzero(np.cumsum(living) <= MOST_STILL_ALIVE * np.cumsum(settled))
    rows = rows[days <= complete.max(initial=-1)]
    lives, eggs = (np.bincount(fish["patch"][rows], each, patches) for each in (None, fish["eggs"][rows]))
    return np.asarray(eggs / np.where(lives >= FEWEST_LIVES, lives, np.nan))

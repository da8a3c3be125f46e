"""A tagging study: fish measured and released, searched for again, and checked for eggs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.history import replay
from ibmsim.errors import InputError
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.nests import nest_scale
from ibmsim.survey.effort import AMOUNT, LOSS, SHARE, SIZE, SOME, Effort, setting
from ibmsim.survey.standing import standing_fish
from ibmsim.survey.truth import Sample, Truth
from ibmsim.tallies import FishRows

DAYS_A_YEAR = 365
_DAYS_REPLAYED_AT_ONCE = 2_000_000
_MOST_FISH_DAYS = 10**8


@dataclass(frozen=True)
class TaggingEffort(Effort):
    """Lengths are in the scenario's unit."""

    tags: int = setting(500, SOME)
    days: int = setting(360, SOME)
    min_length: float = setting(0.0, AMOUNT)
    """Shorter fish cannot be tagged."""
    search_days: int = setting(30, SOME)
    measure_every: int = setting(1, SOME)
    """A fish that is found is caught and measured at every so many searches."""
    length_error: float = setting(0.1, AMOUNT)
    """The standard deviation of a measured length."""
    resighting: float = setting(1.0, SHARE)
    """The chance that a search or a nest check finds a tagged fish that is there."""
    nest_check_days: int = setting(7, SOME)
    area_error: float = setting(0.3, AMOUNT)
    """The sd of the log of a factor, with a mean of 1, on each area of eggs."""
    tag_loss: float = setting(0.0, LOSS)
    """The share of tags that is shed in a year."""
    emigration: float = setting(0.0, LOSS)
    """The share of fish that leave for good in a year."""
    resident_length: float | None = setting(None, SIZE)
    """Fish of this length no longer emigrate."""


@dataclass(frozen=True)
class _Tagged:
    """The truth about each tagged fish (rows) on each day of the study (columns)."""

    length: Floats
    eggs: Floats
    present: Array
    """Alive, on the reef and wearing its tag."""
    release_day: Ints
    """On the run's own clock, as the next two are."""
    settled_day: Ints
    mature_day: Floats


def why_not(scenario: Scenario) -> str | None:
    if scenario.track == "counts" or not scenario.settled_stages[0].growth:
        return "needs fish that are followed one by one and have a [growth]"
    return None


def survey(truth: Truth, effort: TaggingEffort, rng: np.random.Generator) -> Sample:
    """The tables `searches`, and for fish that breed `nests` and `maturity`."""
    _check(effort)
    # Each step has its own stream, so that a mishap leaves the rest of the study as it was.
    choosing, leaving, searching, checking = rng.spawn(4)
    fish = _tag(truth, effort, choosing, leaving)
    tags = np.char.add("T", (np.arange(len(fish.length)) + 1).astype(str)).astype(object)
    tables = {"searches": _searches(fish, tags, effort, searching)}
    last = tables["searches"].groupby("day")["seen"].sum()
    finding = f"Of {len(tags):,} tagged fish, {last.iloc[-1]:,} were found again on day {last.index[-1]}."
    if any(stage.reproduction for stage in truth.scenario.settled_stages):
        nests = _nests(truth.scenario, fish, tags, effort, checking)
        measured = tables["searches"].dropna()[["tag", "day", "length"]].sort_values("day")
        latest = pd.merge_asof(nests.reset_index().sort_values("day"), measured, on="day", by="tag")
        nests.insert(2, "length", latest.set_index("index")["length"])
        tables |= {"maturity": _first_breeding(nests), "nests": nests}
        finding += f" The nests of {nests['tag'][nests['egg_area'] > 0].nunique():,} were seen with eggs."
    return Sample(tables, finding, _warnings(truth.scenario, effort, len(tags)))


def _check(effort: TaggingEffort) -> None:
    if effort.days < effort.search_days:
        raise InputError(
            f"effort days: the study ends before its first search, on day {effort.search_days}. Lengthen it."
        )
    if effort.tags * effort.days > _MOST_FISH_DAYS:
        raise InputError(f"effort tags: tags × days is over {_MOST_FISH_DAYS:,}. Lower one of them.")


def _tag(
    truth: Truth, effort: TaggingEffort, choosing: np.random.Generator, leaving: np.random.Generator
) -> _Tagged:
    everyone = truth.fish()
    rows, met = standing_fish(truth, everyone, effort.days, choosing)
    kept, tried, found = [], 0, 0
    while found < effort.tags and tried < len(rows):
        some = slice(tried, tried + max(effort.tags - found, 100))
        lives = np.cumsum(everyone["end_day"][rows[some]] - everyone["settled_day"][rows[some]])
        some = slice(tried, tried + max(1, int(np.searchsorted(lives, _DAYS_REPLAYED_AT_ONCE))))
        length, eggs = _follow(truth, {k: v[rows[some]] for k, v in everyone.items()}, met[some], effort.days)
        large = length[:, 0] >= effort.min_length
        kept.append((length[large], eggs[large], rows[some][large], met[some][large]))
        tried, found = some.stop, found + int(large.sum())
    if not found:
        raise InputError("tagging survey: the run has no fish to tag. Simulate more, or lower min_length.")
    length, eggs, rows, met = (np.concatenate(part)[: effort.tags] for part in zip(*kept, strict=True))
    roaming = length < (effort.resident_length or np.inf)
    hazard = -(np.log1p(-effort.tag_loss) + np.log1p(-effort.emigration) * roaming) / DAYS_A_YEAR
    stays = np.cumsum(hazard, axis=1) - hazard <= leaving.exponential(size=(len(rows), 1))
    mature_day = np.where(everyone["matured"][rows], everyone["matured_day"][rows], np.inf)
    return _Tagged(length, eggs, stays & ~np.isnan(length), met, everyone["settled_day"][rows], mature_day)


def _follow(truth: Truth, fish: FishRows, met: Ints, days: int) -> tuple[Floats, Floats]:
    """Lengths, which are NaN after death, and eggs."""
    history = replay(truth.scenario, truth.replicate, fish)
    row = pd.Index(fish["id"]).get_indexer(history["id"])
    day = history["day"] - met[row]
    during = (day >= 0) & (day <= days)
    length, eggs = np.full((len(met), days + 1), np.nan), np.zeros((len(met), days + 1))
    length[row[during], day[during]] = history["length"][during]
    eggs[row[during], day[during]] = history["eggs"][during]
    return length, eggs


def _found(fish: _Tagged, days: Ints, effort: TaggingEffort, rng: np.random.Generator) -> Array:
    lucky = rng.random((len(fish.present), len(days))) < effort.resighting
    return np.asarray(fish.present[:, days] & (lucky | (days == 0)))


def _searches(fish: _Tagged, tags: Array, effort: TaggingEffort, rng: np.random.Generator) -> pd.DataFrame:
    days = np.arange(0, effort.days + 1, effort.search_days)
    seen, length = _found(fish, days, effort, rng), fish.length[:, days]
    # However coarse the ruler, nobody records a fish as less than half its length.
    measured = np.fmax(length + rng.normal(0, effort.length_error, length.shape), length / 2)
    measured[~seen | (np.arange(len(days)) % effort.measure_every > 0)] = np.nan
    return pd.DataFrame(
        {
            "tag": np.repeat(tags, len(days)),
            "day": np.tile(days, len(tags)),
            "length": _rounded(measured.ravel()),
            "seen": seen.ravel().astype(np.int64),
        }
    )


def _nests(
    scenario: Scenario, fish: _Tagged, tags: Array, effort: TaggingEffort, rng: np.random.Generator
) -> pd.DataFrame:
    days = np.arange(0, effort.days + 1, effort.nest_check_days)
    seen, scale = _found(fish, days, effort, rng), nest_scale(scenario)
    noise = rng.lognormal(-(effort.area_error**2) / 2, effort.area_error, seen.shape)
    area = fish.eggs[:, days] * noise * scale.nest_days / (scale.eggs_per_area or 1)
    row, check = np.nonzero(seen)
    run_day = fish.release_day[row] + days[check]
    return pd.DataFrame(
        {
            "tag": tags[row],
            "day": days[check],
            "season": scenario.season_on(run_day),
            "age_days": run_day - fish.settled_day[row],
            "mature": ((run_day >= fish.mature_day[row]) | (area[seen] > 0)).astype(np.int64),
            "egg_area": _rounded(area[seen]),
        }
    )


def _first_breeding(nests: pd.DataFrame) -> pd.DataFrame:
    """Midway between the checks on either side of maturity, or the one check that bounds it."""
    ages, mature = nests["age_days"], nests["mature"] == 1
    before = ages.mask(mature).groupby(nests["tag"], sort=False).max()
    after = ages.where(mature).groupby(nests["tag"], sort=False).min()
    return pd.DataFrame(
        {
            "age_days": ((before + after) / 2).fillna(before).fillna(after),
            "bred": after.notna().astype(np.int64),
            "bred_earlier": before.isna().astype(np.int64),
        }
    ).reset_index()


def _rounded(values: Floats) -> Floats:
    """To four significant digits."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.maximum(3 - np.floor(np.log10(values)), 0)
        return np.where(values > 0, np.rint(values * scale) / scale, values)


def _warnings(scenario: Scenario, effort: TaggingEffort, tagged: int) -> list[str]:
    warnings = []
    if tagged < effort.tags:
        warnings.append(
            f"The run's standing population gave only {tagged:,} fish for the {effort.tags:,} tags. "
            "Simulate more fish."
        )
    if any(stage.growth and stage.growth.interval_days for stage in scenario.settled_stages):
        warnings.append("These fish grow in steps, and the fits assume smooth growth, so they may fail.")
    if len(scenario.patches) > 1:
        parentage = " For parentage samples, run it with a [population]." * (not scenario.population)
        warnings.append(f"The fish were tagged in all patches, so a fit gives their mixture.{parentage}")
    return warnings

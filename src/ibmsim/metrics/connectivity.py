"""Where a population's recruits came from, and whether each patch replaces itself."""

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.biology.persistence import patch_persistence
from ibmsim.metrics.estimate import quotient
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.reduction import MOST_CELLS, Columns, with_errors
from ibmsim.scenario.reach import extreme_fish

OUTSIDE = "(outside)"


def connectivity_table(pool: Pool, burn_in_days: int) -> Columns:
    """The busiest links, of settlers of both sexes."""
    recruits = np.asarray(pool.total.recruits, float)
    links = np.flatnonzero(recruits)
    links = np.sort(links[np.argsort(-recruits.ravel()[links], kind="stable")[:MOST_CELLS]])
    source, destination = np.unravel_index(links, recruits.shape)
    names = np.array([*(patch.name for patch in pool.scenario.patches), OUTSIDE], object)
    counts, arriving = recruits[source, destination], recruits.sum(axis=0)[destination]
    per_egg = quotient(counts, np.append(_eggs_behind(pool, burn_in_days), 0)[source])
    figures = {
        "share_of_destination": (counts / arriving, 1 / counts - 1 / arriving),
        "recruits_per_egg": (per_egg, 1 / counts + pool.year_variance(burn_in_days)),
    }
    return {
        "source": names[source],
        "destination": names[destination],
        "recruits": counts,
        **with_errors(figures),
    }


def realised_patches(pool: Pool, burn_in_days: int, lives: tuple[Floats, Floats] | None) -> Columns:
    total, end = pool.total, pool.days_run
    recruits, eggs = np.asarray(total.recruits, float), _eggs_behind(pool, burn_in_days)
    arriving, returning = recruits.sum(axis=0), np.diagonal(recruits)
    of_arriving, of_returning = quotient(1.0, arriving), quotient(1.0, returning)
    lep, of_lep = lives or (np.full(len(eggs), np.nan),) * 2
    found = patch_persistence(lep, pool.breeder_share * quotient(recruits[:-1], eggs[:, None]))
    of_years = pool.year_variance(burn_in_days)
    figures = {"local_retention": (found["local_retention"], of_returning + of_years)}
    if lives:
        figures = {
            "lep": (lep, of_lep),
            **figures,
            "self_persistence": (found["self_persistence"], of_lep + of_returning + of_years),
        }
    figures["self_recruitment"] = quotient(returning, arriving), of_returning - of_arriving
    if lives:
        figures["persistence_with_immigrants"] = (
            quotient(lep * pool.breeder_share * arriving, eggs),
            of_lep + of_arriving + of_years,
        )
    # Founders that are already adults mature on day 0.
    first = min(burn_in_days, end)
    gained = total.matured[:, first + 1 : end + 1].sum(axis=1, dtype=float)
    lost = gained - (total.adults[:, end] - total.adults[:, first])
    unmatched = total.adults[:, end] + total.adults[:, first]
    figures["adult_balance"] = quotient(gained, lost), quotient(unmatched, gained * lost)
    return {
        "patch": [patch.name for patch in pool.scenario.patches],
        "recruits": arriving,
        **with_errors(figures),
    }


def _eggs_behind(pool: Pool, burn_in_days: int) -> Floats:
    """By patch, the eggs that were spawned in time to be the recruits after the burn-in."""
    scenario, durations = pool.scenario, pool.total.arrival_durations
    drift = float(quotient(durations @ np.arange(len(durations), dtype=float), durations.sum(dtype=float), 0))
    drift += float(np.median(scenario.egg.days(extreme_fish(scenario)))) if scenario.egg else 0
    first, stop = (max(day - round(drift), 0) for day in (burn_in_days, scenario.horizon_days))
    if pool.days_run < scenario.horizon_days:  # Each replicate's last eggs had no time, whenever it stopped.
        late = sum(_last_eggs(pool, end, round(drift)) for end in {e.days_run for e in pool.endings})
        return np.asarray(np.maximum(pool.total.eggs[:, first:].sum(axis=1) - late, 0))
    return np.asarray(pool.total.eggs[:, first:stop].sum(axis=1))


def _last_eggs(pool: Pool, end: int, days: int) -> Floats:
    """Of the replicates that ended on this day, as their share of those still running."""
    ends = np.array([ending.days_run for ending in pool.endings])
    recent = np.arange(max(end - days, 0), end)
    running = len(ends) - np.searchsorted(np.sort(ends), recent, side="right")
    return np.asarray(pool.total.eggs[:, recent] @ ((ends == end).sum() / running))

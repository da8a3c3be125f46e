"""Founders with the ages, sizes and traits of a stationary population.

Candidates settle evenly over the past and live up to day 0. Those still alive are the founders.
"""

import numpy as np

from ibmsim.biology.arrays import Array, Ints
from ibmsim.engine.drifters import settlers_at
from ibmsim.engine.layout import FISH
from ibmsim.engine.luck import FOUNDERS, TRIAL, Process, address
from ibmsim.engine.setting import Setting
from ibmsim.engine.solitary import live_out
from ibmsim.tallies import Fate

_TRIAL_FISH = 4000
_MOST_CANDIDATES_AT_ONCE = 2**17
_SHARE_OF_FISH_DAYS = 0.999
"""Ages are drawn up to the one by which a trial cohort has lived this share of its days."""


def stationary_founders(setting: Setting, patch: int, count: int) -> Array:
    horizon = setting.scenario.horizon_days
    trial_size = min(_TRIAL_FISH, 100 + 4 * count)
    trial = _live_to_day_0(
        setting, patch, address(patch, TRIAL, np.arange(trial_size)), np.full(trial_size, horizon)
    )
    # A fish that is `age` days old on day 0 has been through that many whole days.
    days_survived = np.minimum(trial["end_day"] + horizon, horizon)
    alive_at = np.cumsum(np.bincount(days_survived, minlength=2)[::-1])[::-1][1:]
    oldest = 1 + int(np.searchsorted(np.cumsum(alive_at), _SHARE_OF_FISH_DAYS * alive_at.sum()))
    acceptance = max(alive_at[:oldest].mean() / trial_size, 1e-3)

    found, tried = [np.zeros(0, FISH)], 0
    while (wanted := count - sum(map(len, found))) > 0 and tried < 10_000 * count:
        ordinals = tried + np.arange(min(int(1.05 * wanted / acceptance) + 50, _MOST_CANDIDATES_AT_ONCE))
        addresses = address(patch, FOUNDERS, ordinals, outsider=True)
        ages = 1 + (setting.luck.uniforms(addresses, Process.FOUNDER_AGE) * oldest).astype(np.int64)
        candidates = _live_to_day_0(setting, patch, addresses, ages)
        found.append(candidates.compress(candidates["fate"] == Fate.ALIVE)[:wanted])
        tried += len(ordinals)
    founders = np.concatenate(found, dtype=FISH)
    founders["eggs"] = founders["clutches"] = 0
    return founders


def _live_to_day_0(setting: Setting, patch: int, addresses: Ints, ages: Ints) -> Array:
    fish = setting.new_fish(settlers_at(addresses, -ages))
    fish["end_day"] = 0
    live_out(setting.plan, setting.luck, patch, fish)
    return fish

"""How much output the end of the run cuts off, judged from the run itself.

Fish that were cut off are taken to go on as older ones did; beyond the oldest, as the oldest did.
"""

import math
from typing import NamedTuple

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.estimate import quotient
from ibmsim.metrics.life_table import LifeTable

MOST_CUT_OFF = 0.01
_FEWEST_DEATHS = 30
_OLDEST_SHARE = 0.4


class Unseen(NamedTuple):
    """The shares of the output that no fish lived to show."""

    plain: float = 0.0
    discounted: float = 0.0


def cut_off_share(life: LifeTable, rate_per_day: float = 0.0) -> float:
    """Of the output, discounted at this rate."""
    total = life.pool.total
    late = float(quotient(total.arrivals[:, -1].sum(dtype=float), total.arrivals.sum(dtype=float), 0))
    discounts = _discounts(life, rate_per_day)
    whole = life.alive[0] * (life.survivorship * quotient(life.eggs, life.at_risk, 0)) @ discounts
    if life.censored[-1]:
        whole += life.alive[0] * life.survivorship[-1] * discounts[-1] * _future(life, rate_per_day, math.inf)
    return 1 - (1 - late) * float(quotient(life.eggs @ discounts, whole, 1))


def unseen_output(life: LifeTable, rate_per_day: float) -> Unseen:
    """What one fish would add to the output, from the age that only one is expected to reach.

    In a falling population the last few fish weigh heavily, and the batches cannot show missing ones.
    """
    if life.censored[-1] or rate_per_day >= 0 or life.ended[-1] > 1:
        return Unseen()
    horizon = life.pool.scenario.horizon_days
    # The oldest fish's own age is too much a matter of luck.
    few_left = int(np.argmax(life.alive <= _FEWEST_DEATHS))
    days_each = life.at_risk[few_left:].sum() / life.alive[few_left]
    age = min(few_left + int(days_each * math.log(life.alive[few_left])), horizon)

    def share(rate: float) -> float:
        discounts = _discounts(life, rate)
        discount = discounts[-1] * math.exp(min(-rate * (age + 1 - len(discounts)), 100))
        return min(
            float(quotient(discount * _future(life, rate, horizon - age), life.eggs @ discounts, 1)), 1.0
        )

    return Unseen(share(0.0), share(rate_per_day))


def _discounts(life: LifeTable, rate_per_day: float) -> Floats:
    exponents = -rate_per_day * np.arange(len(life.alive))
    return np.asarray(np.exp(exponents - exponents.max()))


def _future(life: LifeTable, rate_per_day: float, days: float) -> float:
    """The discounted eggs, over so many more days, of a fish with the rates of the oldest."""
    ages = len(life.alive)
    breeding = [stage.reproduction for stage in life.pool.scenario.settled_stages if stage.reproduction]
    interval = max(reproduction.interval_days or 1 for reproduction in breeding)
    enough_deaths = int(np.searchsorted(np.cumsum(life.ended[::-1]), _FEWEST_DEATHS)) + 1
    oldest = slice(-interval * math.ceil(max(ages * _OLDEST_SHARE, enough_deaths) / interval), None)
    lived = life.at_risk[oldest].sum()
    eggs_a_day = float(quotient(life.eggs[oldest].sum(), lived, 0))
    fading = float(quotient(life.ended[oldest].sum(), lived, 0)) + rate_per_day
    if not eggs_a_day:
        return 0.0
    return eggs_a_day * (-math.expm1(-fading * days) / fading if fading > 0 else days)

"""The coupled Beverton-Holt model of nightly cohorts, with its derivatives."""

from typing import NamedTuple

import numpy as np
from scipy.special import ive

from ibmsim.biology.arrays import Floats, Ints

RATES = ("alpha_s", "beta_s", "alpha_p", "beta_p")

# A point holds the four rates, two nuisances of the survey, and then each night's true arrivals.
ALPHA_S, BETA_S, ALPHA_P, BETA_P, AGEING_VARIANCE, SITE_BIAS = range(6)
NIGHTS = slice(6, None)


def exposure(alpha: float, days: Floats) -> tuple[Floats, Floats]:
    """(1 − e^(−αt)) / α, which multiplies βN in the decay curve, and its derivative by α."""
    loss = np.maximum(alpha * days, 1e-300)
    share = -np.expm1(-loss) / loss
    slope = np.where(loss < 1e-5, loss / 3 - 0.5, (np.exp(-loss) - share) / loss)
    return days * share, days**2 * slope


class Survival(NamedTuple):
    """The share of each night's arrivals that is alive at some age, and its derivatives."""

    share: Floats
    by_rates: Floats
    by_arrivals: Floats


def cohort_survival(point: Floats, age: Ints) -> Survival:
    """Survival to `age` days after the first morning. Nights are the last axis; a negative age gives 0.

    The curve is linear in 1/N, so the two steps collapse into one of the same form.
    """
    alpha_s, beta_s, alpha_p, beta_p = point[: len(RATES)]
    arrivals, settled = point[NIGHTS], np.exp(-alpha_s)
    days = np.arange(max(age.max(), 1) + 1.0)
    (night,), (night_slope,) = exposure(alpha_s, days[1:2])
    lived = np.maximum(age, 0)
    since, since_slope = (table[lived] * settled for table in exposure(alpha_p, days))
    crowding = beta_s * night + beta_p * since
    divisor = 1 + arrivals * crowding
    share = (age >= 0) * (settled * np.exp(-alpha_p * days))[lived] / divisor
    by_crowding = -share * arrivals / divisor
    by_rates = [
        by_crowding * (beta_s * night_slope - beta_p * since) - share,
        by_crowding * night,
        by_crowding * beta_p * since_slope - share * lived,
        by_crowding * since,
    ]
    return Survival(share, np.array(by_rates), -share * crowding / divisor)


def _blank_jacobian(rows: int, point: Floats) -> Floats:
    return np.zeros((rows, len(point)))


def juveniles(point: Floats, mornings: Ints) -> tuple[Floats, Floats]:
    """All cohorts together on each morning, as the transects would show them, and the Jacobian."""
    arrivals = point[NIGHTS]
    alive = cohort_survival(point, mornings[:, None] - np.arange(len(arrivals)))
    total = alive.share @ arrivals
    jacobian = _blank_jacobian(len(mornings), point)
    jacobian[:, : len(RATES)] = (alive.by_rates @ arrivals).T
    jacobian[:, SITE_BIAS] = total
    jacobian[:, NIGHTS] = alive.share + arrivals * alive.by_arrivals
    bias = np.exp(point[SITE_BIAS])
    return total * bias, jacobian * bias


def age_shares(point: Floats, collected: int, nights: Ints) -> tuple[Floats, Floats]:
    """The shares of the otoliths that are read as settled on each of `nights`, and the Jacobian."""
    arrivals = point[NIGHTS]
    alive = cohort_survival(point, collected - np.arange(len(arrivals)))
    cohorts = alive.share * arrivals
    read, read_slope = _readings(point[AGEING_VARIANCE], collected, nights, len(arrivals))
    jacobian = _blank_jacobian(len(nights), point)
    jacobian[:, : len(RATES)] = read @ (alive.by_rates * arrivals).T
    jacobian[:, AGEING_VARIANCE] = read_slope @ cohorts
    jacobian[:, NIGHTS] = read * (alive.share + arrivals * alive.by_arrivals)
    fish = read @ cohorts
    shares = fish / fish.sum()
    return shares, (jacobian - np.outer(shares, jacobian.sum(axis=0))) / fish.sum()


def _readings(variance: float, collected: int, nights: Ints, cohorts: int) -> tuple[Floats, Floats]:
    """The chance that each cohort is read as each night, and its derivative by the variance.

    Errors follow the discrete Gaussian, which unlike a rounded normal is smooth at a variance of zero.
    """
    widest = cohorts + 40
    chance = ive(np.arange(-widest - 1, widest + 2), variance)
    error = nights[:, None] - np.arange(cohorts) + widest
    last = nights == collected

    def by_night(kernel: Floats) -> Floats:
        table = kernel[error]
        table[last] = np.cumsum(kernel[::-1])[::-1][error[last]]  # No fish is read as younger than 0 days.
        return table

    return by_night(chance[1:-1]), by_night(np.diff(chance, 2) / 2)


def rate(index: int, point: Floats) -> tuple[float, Floats]:
    """One parameter, and its gradient."""
    return float(point[index]), np.eye(1, len(point), index)[0]


def settlement_loss(point: Floats) -> tuple[float, Floats]:
    """The share of all arrivals that is gone by their first morning, and its gradient."""
    arrivals = point[NIGHTS]
    alive = cohort_survival(point, np.zeros(len(arrivals), dtype=np.int64))
    kept = alive.share @ arrivals / arrivals.sum()
    gradient = np.zeros(len(point))
    gradient[: len(RATES)] = alive.by_rates @ arrivals
    gradient[NIGHTS] = alive.share + arrivals * alive.by_arrivals - kept
    return float(1 - kept), -gradient / arrivals.sum()


def first_day_loss(night: int, point: Floats) -> tuple[float, Floats]:
    """The share of one night's settlers that is gone a day later, and its gradient."""
    column = NIGHTS.start + night
    alive = cohort_survival(np.append(point[: NIGHTS.start], point[column]), np.array([[0], [1]]))
    kept = alive.share[1, 0] / alive.share[0, 0]
    gradient = np.zeros(len(point))
    gradient[: len(RATES)] = np.diff(alive.by_rates[..., 0] / alive.share[:, 0])[:, 0]
    gradient[column] = np.diff(alive.by_arrivals[:, 0] / alive.share[:, 0])[0]
    return float(1 - kept), -kept * gradient

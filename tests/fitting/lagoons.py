"""Lagoons with known rates, built from the decay curve alone. The supply is invented."""

import datetime

import numpy as np
import pandas as pd

from ibmsim.biology.beverton_holt import survival
from ibmsim.survey.lagoon import Lagoon, LagoonEffort, survey_lagoon

FIRST_DATE = datetime.date(1998, 2, 18)
ARRIVALS = np.array([400, 1900, 4700, 7200, 8600, 13571, 3100, 1800, 1150, 700, 450, 300, 160, 60, 30, 10])
PUBLISHED = {"alpha_s": 0.9362, "beta_s": 0.0, "alpha_p": 0.0933, "beta_p": 2.67e-5}


def lunar_arrivals(nights, rng):
    pulse = np.exp(3 * (np.cos(2 * np.pi * (np.arange(nights) - 6) / 29.5) - 1))
    return rng.poisson(7000 * pulse * rng.lognormal(0, 0.5, nights))


def expected_cohorts(arrivals, rates):
    """Fish by night of arrival and morning, without chance."""
    age = np.arange(len(arrivals)) - np.arange(len(arrivals))[:, None]
    settlers = (arrivals * survival(arrivals, rates["alpha_s"], rates["beta_s"]))[:, None]
    return (age >= 0) * settlers * survival(settlers, rates["alpha_p"], rates["beta_p"], np.maximum(age, 0))


def expected_loss(arrivals, rates):
    return 1 - np.trace(expected_cohorts(arrivals, rates)) / arrivals.sum()


def exact_tables(arrivals=ARRIVALS, rates=PUBLISHED):
    """Noise-free totals, with the age structure of the last morning."""
    cohorts, dates = expected_cohorts(arrivals, rates), pd.date_range(FIRST_DATE, periods=len(arrivals))
    return {
        "supply": pd.DataFrame({"date": dates, "arrivals": arrivals}),
        "abundance": pd.DataFrame({"date": dates, "juveniles": cohorts.sum(axis=0)}),
        "ages": pd.DataFrame(
            {"settlement_date": dates, "count": 181 * cohorts[:, -1] / cohorts[:, -1].sum()}
        ),
    }


def thinned_lagoon(rng, arrivals=ARRIVALS, rates=PUBLISHED):
    """Each day's deaths drawn from the binomial distribution."""
    cohorts = np.diag(rng.binomial(arrivals, survival(arrivals, rates["alpha_s"], rates["beta_s"])))
    for day in range(1, len(arrivals)):
        alive = cohorts[:day, day - 1]
        cohorts[:day, day] = rng.binomial(alive, survival(alive, rates["alpha_p"], rates["beta_p"]))
    return Lagoon(FIRST_DATE, arrivals, cohorts, *(66 + rng.gamma(4, 2.5, (2, 1000))))


def surveyed(rng, arrivals=ARRIVALS, rates=PUBLISHED, **effort):
    return survey_lagoon(thinned_lagoon(rng, arrivals, rates), LagoonEffort(**effort), rng)

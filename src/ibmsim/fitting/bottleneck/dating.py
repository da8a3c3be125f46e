"""A check of the calendar: are the nets dated by the evening on which they were set?"""

from dataclasses import replace

from ibmsim.fitting.bottleneck.model import RATES
from ibmsim.fitting.bottleneck.search import ENOUGH, Fits

FEWEST_MORNINGS = 8
CLEARLY_BETTER = 9.0
"""The fall in deviance, over the noise, that a rightly dated survey hardly ever shows."""


def arrivals_seem_early(fits: Fits) -> bool:
    """Whether the same counts of juveniles fit clearly better if each night's fish come a day later."""
    survey = fits.objective.survey
    if survey.abundance is None:
        return False
    counts = survey.abundance.only(survey.abundance.days > 0)
    if len(counts.days) < FEWEST_MORNINGS or not counts.count.any():
        return False

    def deviance(lag: int) -> float:
        lagged = replace(survey, abundance=replace(counts, days=counts.days - lag), ages=None)
        problem = replace(fits.objective, survey=lagged, hold_peak=False).problem()
        return problem.best_of([fits.best.point, fits.objective.start()], ENOUGH).misfit.deviance

    as_dated, later = deviance(0), deviance(1)
    noise = later / (len(counts.days) - len(RATES))
    if fits.objective.likelihood and survey.supply.raw and counts.raw:
        noise = max(noise, 1.0)
    return as_dated - later > CLEARLY_BETTER * noise

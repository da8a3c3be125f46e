"""A settlement fit in plain sentences: what it found, and what to beware of."""

import pandas as pd

from ibmsim.fitting.bottleneck.dating import arrivals_seem_early
from ibmsim.fitting.bottleneck.search import NO_BETA_P, NO_BETA_S, SINGLE, Fits
from ibmsim.results import Metric, format_number

AGES_ALONE = (
    "Ages alone cannot give the settlement loss: every loss fits the age shares equally well, because a "
    "loss that is the same for all cohorts leaves their shares unchanged. So settlement_loss, alpha_s, "
    "beta_s and beta_p are undefined. Add counts of juveniles with --abundance; one morning is enough."
)


def findings(fits: Fits, metrics: dict[str, Metric], models: pd.DataFrame) -> list[str]:
    p_values = models.set_index("model")["p_value"]
    loss = metrics["settlement_loss"]
    main = "Ages alone cannot give the settlement loss."
    if loss.value is not None:
        main = (
            f"{loss.value:.1%} of the arrivals were lost by their first morning "
            f"(95% interval {loss.low:.1%} to {loss.high:.1%})."
        )

    def crowding(name: str) -> str:
        verdict = "depends" if p_values[name] < 0.05 else "shows no clear dependence"
        return f"{verdict} on the size of the cohort ({_p(p_values[name])})"

    single = "is rejected" if p_values[SINGLE] < 0.05 else "is not rejected"
    return [
        main,
        f"The loss at settlement {crowding(NO_BETA_S)}.",
        f"On their first day cohorts then lost {metrics['first_day_loss_min'].value:.1%} to "
        f"{metrics['first_day_loss_max'].value:.1%}, which {crowding(NO_BETA_P)}.",
        f"The single model, with one pair of rates from arrival onwards, {single} ({_p(p_values[SINGLE])}).",
        _method(fits),
    ]


def _p(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {format_number(p_value, 2)}"


def _method(fits: Fits) -> str:
    objective, survey = fits.objective, fits.objective.survey
    series = [name for name in objective.series() if name != "supply"]
    fitted = f"{series[-1]}, held to the peak abundance," if objective.hold_peak else " and ".join(series)
    if not objective.likelihood:
        return f"Fitted to {fitted} by least squares."
    patchiness = [
        f"{counts.patchiness:.2f} among {gear}"
        for gear, counts in (("nets", survey.supply), ("transects", survey.abundance))
        if counts is not None and counts.patchiness is not None
    ]
    allowed = f" The CV beyond Poisson is {' and '.join(patchiness)}." if patchiness else ""
    return f"Fitted to {fitted} by likelihood, with each night's true supply estimated too.{allowed}"


def cautions(fits: Fits, metrics: dict[str, Metric]) -> list[str]:
    objective, survey, loss = fits.objective, fits.objective.survey, metrics["settlement_loss"]
    series = objective.series()
    unbounded = [name for name, metric in metrics.items() if metric.low is not None and metric.high is None]
    lone = [name for name, c in series.items() if name != "ages" and c.raw and c.patchiness is None]
    vague = loss.low is not None and loss.high is not None and loss.high - loss.low > 0.6
    said = {
        AGES_ALONE: survey.abundance is None,
        "The juveniles fit much better if each night's fish arrive a day later. A date must be the morning "
        "that the nets were emptied. If yours are evenings, the loss is wrong: add a day to each.": (
            arrivals_seem_early(fits)
        ),
        "The ages are not whole numbers, but the likelihood takes them for the otoliths that were read. "
        "Shares or scaled numbers give wrong intervals.": (
            objective.likelihood and survey.ages is not None and (survey.ages.count % 1).any()
        ),
        "Least squares takes the supply as exact and the errors as equal and independent, so with a sampled "
        "supply its intervals and p values are too narrow and too small. --method likelihood allows for the "
        "noise, and does so best from the raw counts.": not objective.likelihood,
        "Totals do not show how many fish were counted, so their noise was estimated from the scatter about "
        "the fit, with the same variance per fish in each table of totals. Raw counts with their effort give "
        "surer intervals.": objective.likelihood and not all(counts.raw for counts in series.values()),
        f"The {' and '.join(lone)} counts have no replicates within a day, so their patchiness could only be "
        "judged from the scatter about the fit.": objective.likelihood and lone,
        f"The counts scatter about the fit with {fits.noise.variance:.1f} times the variance that sampling "
        "explains, and the intervals were widened to match. Look for a pattern in the table `residuals`.": (
            fits.noise.variance >= 1.05
        ),
        "Some nets or transects are always richer than others, so their mean is a less sure measure of the "
        "whole site. The intervals were widened to allow for it.": objective.site_variance,
        "The fit finds no loss at settlement, the least that the model allows. Check that the supply "
        "and the abundance are scaled to the same area.": loss.value is not None and loss.value < 1e-9,
        "The fit finds that hardly any fish settle. Check that the supply and the abundance are scaled to "
        "the same area.": loss.value is not None and loss.value > 0.98,
        "These data hardly determine the settlement loss: quote its interval, not its value.": vague,
        f"These data put no upper limit on {', '.join(unbounded)}.": unbounded,
        "residual_r2 is undefined: it needs three residuals or more and cohorts that differ in size.": (
            metrics["residual_r2"].value is None
        ),
    }
    return [caution for caution, applies in said.items() if applies]

"""Tagged fish are survivors. Where survival depends on length, old fish differ from settlers in L_inf."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_expit, softmax

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.files import PathLike
from ibmsim.fitting.tagging.increments import Curve
from ibmsim.results import Result

Hazard = Callable[[Floats], Floats]
"""Lengths → deaths per fish and day."""

_AGES = np.append(0, np.geomspace(1, 36_500, 800))
_Z = np.linspace(-4, 4, 41)


def known_hazard(source: Result | PathLike, lengths: Floats) -> Hazard:
    """That of a survival fit. It is held level beyond most `lengths`, where a polynomial says nothing."""
    if not isinstance(source, Result):
        from ibmsim.store.results import load_result

        source = load_result(source)
    if source.kind != "fit survival":
        raise InputError(f"survival: is the result of `{source.kind}`. Give that of `fit survival`.")
    options = source.provenance["options"]
    alpha = [source.metrics[f"alpha{power}"].value for power in range(options["degree"] + 1)]
    if None in alpha:
        raise InputError("survival: that fit gave no estimates. Mend it, or leave out --survival.")
    fitted = source.tables["fitted"]["length"]
    if not 1 / 4 < fitted.median() / np.median(lengths) < 4:
        raise InputError(
            f"survival: was fitted to lengths near {fitted.median():.3g}, and these are near "
            f"{np.median(lengths):.3g}, which looks like mixed units. Use one unit."
        )
    shortest, longest = np.quantile(lengths, [0.005, 0.995])

    def hazard(length: Floats) -> Floats:
        logits = np.polynomial.polynomial.polyval(length.clip(shortest, longest), np.array(alpha, float))
        return np.asarray(-log_expit(logits) / options["per_days"])

    return hazard


def survivors(hazard: Hazard, average: Curve, sd: float, start_length: float, shares: Floats) -> Floats:
    """The mean and sd of L_inf's z-score among the living, in each class of age.

    A class is the ages at which the average fish is nearest to one of the rising `shares` of its L_inf.
    """
    ages, spans = (_AGES[1:] + _AGES[:-1]) / 2, np.diff(_AGES)
    max_length = np.maximum(average.scale + sd * _Z, average.scale / 4)[:, None]
    start = np.full(1, start_length)
    deaths = hazard(Curve(max_length, average.rate, average.power).advance(start, ages)) * spans
    log_living = np.log(spans) - _Z[:, None] ** 2 / 2 - (deaths.cumsum(axis=1) - deaths / 2)
    classes = np.searchsorted((shares[1:] + shares[:-1]) / 2, average.advance(start, ages) / average.scale)
    moments = np.tile([[0.0], [1.0]], len(shares))
    for each in np.unique(classes):
        chance = softmax(log_living[:, classes == each]).sum(axis=1)
        mean = chance @ _Z
        moments[:, each] = mean, np.sqrt(chance @ (_Z - mean) ** 2)
    return moments

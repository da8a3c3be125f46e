"""The search for a threshold: a scan, a closing in, and the slope that gives its error."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ibmsim.errors import suggest
from ibmsim.experiments.experiment import Experiment
from ibmsim.experiments.layout import beside, outcome_row, plus_minus, settings_table
from ibmsim.experiments.points import Outcome, paired_se
from ibmsim.metrics.estimate import Z_95
from ibmsim.metrics.wording import labels
from ibmsim.results import Metric, Result, format_number

SCANNED = 7
_LOG_SCALE_FROM = 50
_MOST_STEPS = 60
_MOST_HALVINGS = 20
_NEAR_ENOUGH = 0.2
"""A simulated search stops this many standard errors from the target."""
_CLEAR_RISE = 8
"""A slope is measured over a rise of this many of its own standard errors."""


class Search:
    """Places run from 0 at the lower bound to 1 at the upper, on a log scale if these are far apart."""

    def __init__(
        self, experiment: Experiment, name: str, ends: tuple[float, float], metric: str, target: float
    ) -> None:
        self.experiment, self.name, self.ends, self.metric, self.target = (
            experiment,
            name,
            ends,
            metric,
            target,
        )
        self.tried: dict[float, Outcome] = {}
        self.crossing: float | None = None
        self.warnings: list[str] = []

    def value(self, place: float) -> float:
        low, high = self.ends
        value = (
            low * (high / low) ** place if 0 < low < high / _LOG_SCALE_FROM else low + (high - low) * place
        )
        return high if place == 1 else value

    def result(self) -> Result:
        found = self._threshold()
        # Trials far from the answer may be too small or too long-lived, and that does it no harm.
        gaps = self._defined(sorted(self.tried))
        nearest = sorted(gaps, key=lambda place: abs(gaps[place]))[:1] or sorted(self.tried)
        for place in nearest if self.crossing is None else [self.crossing]:
            self.experiment.remark({self.name: self.value(place)}, self.tried[place])
        goal = f"{self.metric} = {format_number(self.target)}"
        findings = [f"No value of {self.name} between the bounds was found to give {goal}."]
        if found.value is not None:
            findings = [f"{goal} at {self.name} = {plus_minus(found.value, found.se or 0)}."]
            findings += [
                "The error is that of the simulation, with every other parameter held fixed."
            ] * bool(found.se)
        places = sorted(self.tried)
        points = beside(
            settings_table([{self.name: self.value(place)} for place in places]),
            pd.DataFrame([outcome_row(self.tried[place]) for place in places]),
        )
        title = f"{self.experiment.scenario.name}: the {self.experiment.model} threshold of {self.name}"
        return Result("threshold", title, {"threshold": found}, {"points": points}, self.warnings, findings)

    def _gaps(self, places: Sequence[float]) -> list[float]:
        """How far the metric lies above the target."""
        new = [place for place in places if place not in self.tried]
        outcomes = self.experiment.run([{self.name: self.value(place)} for place in new], trial=True)
        self.tried |= dict(zip(new, outcomes, strict=True))
        return [self.tried[place].value(self.metric) - self.target for place in places]

    def _threshold(self) -> Metric:
        label = f"{self.name} for {self.metric} = {format_number(self.target)}"
        scan = self._scan()
        crossings = [
            (a, b) for a, b in pairwise(scan) if (a[1] > 0) != (b[1] > 0) or (a[1] == 0) != (b[1] == 0)
        ]
        if not crossings:
            self._explain_none(scan)
            return Metric(None, label=label)
        (below, _), (above, _) = crossings[0]
        if later := [f"{self.value(a[0]):.4g} and {self.value(b[0]):.4g}" for a, b in crossings[1:] if a[1]]:
            self.warnings.append(
                f"The target is crossed again between {'; and between '.join(later)}. This is the lowest "
                "crossing: narrow the bounds for another, or simulate more fish if noise is the cause."
            )
        if (place := self._close_in(below, above)) is None:
            return Metric(None, label=label)
        self.crossing = place
        if not (noise := self.tried[place].se(self.metric)):
            return Metric(self.value(place), label=label)
        rise = abs(crossings[0][1][1] - crossings[0][0][1])
        slope = self._slope(place, 2 * noise * (above - below) / rise)
        if slope is None:
            return Metric(self.value(place), label=label)
        reach = noise / slope
        low, high = self.value(place - Z_95 * reach), self.value(place + Z_95 * reach)
        return Metric(self.value(place), (high - low) / (2 * Z_95), low, high, label=label)

    def _scan(self) -> list[tuple[float, float]]:
        """The places tried that have a value, in order, with their gaps."""
        places = np.linspace(0, 1, SCANNED).tolist()
        gaps = self._defined(places)
        if len({np.sign(gap) for gap in gaps.values()}) == 1:
            at = places.index(nearest := min(gaps, key=lambda place: abs(gaps[place])))
            for beside_it in places[max(at - 1, 0) : at + 2]:
                if beside_it not in gaps and not self.tried[beside_it].failure:
                    self._approach(nearest, beside_it)
        return list(self._defined(sorted(self.tried)).items())

    def _defined(self, places: Sequence[float]) -> dict[float, float]:
        return {p: gap for p, gap in zip(places, self._gaps(places), strict=True) if not math.isnan(gap)}

    def _approach(self, known: float, blank: float) -> None:
        """A crossing can hide beside a value that leaves no fish to measure, such as a survival of 0."""
        (side,) = self._gaps([known])
        for _ in range(_MOST_HALVINGS):
            (gap,) = self._gaps([middle := (known + blank) / 2])
            if gap * side <= 0 or self.tried[middle].failure:
                return
            known, blank = (known, middle) if math.isnan(gap) else (middle, blank)

    def _close_in(self, kept: float, last: float) -> float | None:
        """False position, which halves the end that stays put (the Illinois rule)."""
        kept_gap, last_gap = self._gaps([kept, last])
        span = abs(last_gap - kept_gap)
        for _ in range(_MOST_STEPS):
            place = (kept * last_gap - last * kept_gap) / (last_gap - kept_gap)
            if math.isnan(gap := self._gaps([place])[0]):
                self.warnings.append(
                    f"{self.metric} is undefined at {self.name} = {self.value(place):.6g}. The search ended."
                )
                return None
            noise = self.tried[place].se(self.metric)
            if abs(gap) <= max(_NEAR_ENOUGH * noise, 1e-9 * (abs(self.target) or span)):
                return place
            kept, kept_gap = (kept, kept_gap / 2) if (gap > 0) == (last_gap > 0) else (last, last_gap)
            last, last_gap = place, gap
            if abs(last - kept) < max(_NEAR_ENOUGH * noise / span / SCANNED / 10, 1e-9):
                break
        if abs(gap) > max(4 * noise, 1e-4 * span):
            self.warnings.append(f"{self.metric} jumps across the target here, and never equals it.")
        return place

    def _slope(self, place: float, reach: float) -> float | None:
        """Over the shortest stretch in which the rise stands clear of the noise."""
        while True:
            below, above = max(0.0, place - reach), min(1.0, place + reach)
            rise = abs(float(np.diff(self._gaps([below, above]))[0]))
            noise = paired_se(self.metric, self.tried[below], self.tried[above])
            whole = above - below == 1
            if rise > (Z_95 if whole else _CLEAR_RISE) * noise:
                if whole:
                    self.warnings.append(
                        "The trend is barely clear of the noise, so the error is rough. Simulate more fish."
                    )
                return rise / (above - below)
            if whole or math.isnan(rise):
                self.warnings.append(
                    f"The threshold has no error, because no trend in {self.metric} stands clear of the "
                    "noise: the crossing may be chance. Simulate more fish, or widen the bounds."
                )
                return None
            reach *= 2

    def _explain_none(self, scan: list[tuple[float, float]]) -> None:
        if not scan:
            offered = {name for outcome in self.tried.values() for name in outcome.values} - {self.metric}
            known = [name for name in (*labels(self.experiment.scenario), "lambda_matrix") if name in offered]
            self.warnings.append(
                f"No point has a value for {self.metric}, so it has no threshold. {suggest('', known)}"
            )
            return
        (first, _), (last, _), nearest = scan[0], scan[-1], min(scan, key=lambda tried: abs(tried[1]))
        ends = " and ".join(
            f"{plus_minus(self.tried[p].value(self.metric), self.tried[p].se(self.metric))} at "
            f"{self.name} = {self.value(p):.6g}"
            for p in (first, last)
        )
        cure = {first: "Lower the lower bound.", last: "Raise the upper bound."}.get(
            nearest[0], "Try other bounds."
        )
        if 0 < nearest[0] < 1 and nearest[0] in (first, last):
            cure = f"Beyond {self.name} = {self.value(nearest[0]):.6g} it has no value."
        if len(scan) > 1 and scan[0][1] == scan[-1][1]:
            cure = f"Check that {self.name} acts on it."
        side = "above" if nearest[1] > 0 else "below" if nearest[1] else "at"
        self.warnings.append(
            f"The target is not crossed: {self.metric} is {side} {format_number(self.target)} at all "
            f"{len(scan)} values that gave one. It is {ends}. {cure}"
        )

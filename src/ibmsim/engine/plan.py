"""A scenario's stages, turned into the plain arrays that the kernels take."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ibmsim.biology.arrays import Array, Floats
from ibmsim.biology.growth import length_of
from ibmsim.engine import layout
from ibmsim.engine.constants import growth_kind, size_of, stage_constants, stage_rates
from ibmsim.engine.layout import (
    CHANCE,
    HAZARD,
    LENGTH,
    LOG_OFFSET,
    RATE,
    SMOOTH,
    STAGE,
    STEPPED,
    Constant,
    Habitat,
    Record,
)
from ibmsim.engine.lookup import (
    BOUNDLESS,
    EVERYWHERE,
    MOST_CELLS,
    normal_table,
    tabulate,
    tabulate_by_age,
    tabulate_constant,
)
from ibmsim.engine.records import runs_of
from ibmsim.scenario import reach
from ibmsim.scenario.formula import Values
from ibmsim.scenario.life import Pelagic, Stage
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.rates import Rate

_CROWDS = {"cohort": layout.BY_COHORT, "stage": layout.BY_STAGE, "all": layout.BY_ALL}
_CERTAIN_DEATH = 100.0
"""A daily hazard that no fish can bear, in place of an infinite one."""
_CELLS_IN_ALL = 2**22


class Plan:
    """The settled stages in every patch, or one pelagic stage."""

    def __init__(self, scenario: Scenario, pelagic: Pelagic | None = None) -> None:
        self.scenario = scenario
        self.stages: Sequence[Stage | Pelagic] = [pelagic] if pelagic else scenario.settled_stages
        self._kinds = [growth_kind(scenario, stage.growth) for stage in self.stages]
        self._oldest = reach.oldest_age(scenario)
        self._levels = np.unique(scenario.season)
        reach_days = 3 * scenario.horizon_days + 4  # Larvae that hatch late are followed past the horizon.
        seasons = np.zeros(2 * reach_days, np.int64)
        if len(self._levels) > 1:
            seasons = np.searchsorted(self._levels, scenario.season_on(np.arange(-reach_days, reach_days)))
        self._own_rows: dict[tuple[int, int], int] = {}
        self._cubics: list[Floats] = [np.zeros(8)]  # The first table is every absent rate.
        self._filled = 8
        self._tabulated: dict[Any, tuple[float, ...]] = {}

        areas = scenario.areas()[: 1 if pelagic else None]
        self.records = np.zeros((len(areas), len(self.stages)), STAGE)
        rates = np.zeros((*self.records.shape, LENGTH + 1), RATE)
        rates["shift"], rates["low"], rates["high"] = EVERYWHERE
        for patch, area in enumerate(areas):
            self._fill_patch(patch, area, rates[patch], pelagic)
        common = np.concatenate(self._cubics), runs_of(seasons), normal_table()
        self.habitats = [Habitat(self.records[patch], rates[patch], *common) for patch in range(len(areas))]
        self._cubics.clear()

    @property
    def own_rows(self) -> int:
        return len(self._own_rows)

    def own_constants(self, values: Values, count: int) -> Floats:
        """The constants that differ among the fish whose traits are in `values`: a row for each."""
        own = np.empty((len(self._own_rows), count))
        for number in {number for number, _ in self._own_rows}:
            for constant, value in stage_constants(self.stages[number], self._kinds[number], values).items():
                if (number, constant) in self._own_rows:
                    own[self._own_rows[number, constant]] = value
        return own

    def lengths(self, values: Values, stages: Array, sizes: Floats) -> Floats:
        """From the stages and sizes of fish whose traits are in `values`. NaN if fish have no length."""
        if not self.stages[0].growth:
            return np.full(len(sizes), np.nan)
        lengths = sizes
        for number, (stage, kind) in enumerate(zip(self.stages, self._kinds, strict=True)):
            if stage.growth and kind != STEPPED:
                power = stage.growth.curve(values).power
                with np.errstate(all="ignore"):
                    found = length_of(sizes if power.any() else sizes - LOG_OFFSET, power)
                lengths = np.where(stages == number, found, lengths) if len(self.stages) > 1 else found
        return lengths

    def _fill_patch(self, patch: int, area: float, rates: Any, pelagic: Pelagic | None) -> None:
        fish, horizon = reach.extreme_fish(self.scenario, patch), self.scenario.horizon_days
        spans = (
            [reach.pelagic_lengths(pelagic, fish, horizon)]
            if pelagic
            else reach.settled_lengths(self.scenario, fish)
        )
        oldest = int(reach.pelagic_days(pelagic, fish, horizon).max()) + 1 if pelagic else self._oldest
        for number, stage in enumerate(self.stages):
            record = self.records[patch, number]
            self._fill_growth(record, number, fish)
            if isinstance(stage, Stage):
                _fill_reef_life(record, stage, fish, area)
            tabulated: dict[int, Rate | None] = dict(stage_rates(stage))
            if any(rate.slope for rate in stage_rates(stage).values()) and self.stages[0].growth:
                tabulated[LENGTH] = None
            for which, rate in tabulated.items():
                formula_names = rate.formula.names if rate and rate.formula else ()
                local = [fish[name] for name in self.scenario.patch_parameters if name in formula_names]
                key = (number, which, record["table_power"], *local, *np.nan_to_num(spans[number]))
                if key not in self._tabulated:
                    function = _rate_function(stage, which, rate, fish, record)
                    self._tabulated[key] = self._add(
                        function, rate, record["table_power"], spans[number], oldest
                    )
                rates[number, which] = self._tabulated[key]

    def _fill_growth(self, record: Record, number: int, fish: Values) -> None:
        stage, kind = self.stages[number], self._kinds[number]
        record["own_row"][:] = -1
        for constant, value in stage_constants(stage, kind, fish).items():
            if np.ndim(value):
                record["own_row"][constant] = self._own_rows.setdefault(
                    (number, constant), len(self._own_rows)
                )
            else:
                record["shared"][constant] = value
        record["growth"] = kind
        record["table_power"] = record["shared"][Constant.POWER] if kind == SMOOTH else 1
        record["growth_interval"] = (stage.growth and stage.growth.interval_days) or 0
        record["geometric_step"] = stage.step_days if stage.durations == "geometric" else 0
        if (mortality := stage.mortality) and mortality.survival and _has_effects(mortality.survival):
            record["odds_days"] = mortality.per_days

    def _add(
        self,
        function: Callable[[Floats, Floats], Floats],
        rate: Rate | None,
        power: float,
        span: reach.Span,
        oldest: int,
    ) -> tuple[float, ...]:
        """Tabulate a rate, and give its RATE record."""
        variables = rate.variables if rate else {"L"}
        levels = self._levels[: None if "season" in variables else 1, None]
        if "age" in variables:
            # A larva's last step is part of a day, so its middle can fall anywhere.
            fine = isinstance(self.stages[0], Pelagic)
            steps_a_day = 2 ** int(np.clip(16 - oldest.bit_length(), 1, 10)) if fine else 2
            table = tabulate_by_age(lambda ages: function(ages, levels), oldest, steps_a_day)
        elif "L" in variables:
            offset = LOG_OFFSET if power == 0 else 0

            def by_size(sizes: Floats) -> Floats:
                return function(np.clip(length_of(sizes - offset, power), *span), levels)

            most_cells = int(np.clip(_CELLS_IN_ALL / (self.records.size * len(levels)), 2**11, MOST_CELLS))
            low, high = np.sort(size_of(np.array(span), power))
            table = tabulate(by_size, low, high, most_cells)
        else:
            table = tabulate_constant(lambda at: function(at, levels))
        start, stride = self._filled, table.cubics[0].size if len(levels) > 1 else 0
        self._cubics.append(table.cubics.ravel())
        self._filled += table.cubics.size
        effects = bool(rate and _has_effects(rate)), bool(rate and rate.slope)
        return start, stride, table.shift, table.low, table.high, "age" in variables, *effects


def _has_effects(rate: Rate) -> bool:
    return bool(rate.intercept or rate.slope)


def _rate_function(
    stage: Stage | Pelagic, which: int, rate: Rate | None, values: Values, record: Record
) -> Callable[[Floats, Floats], Floats]:
    """What the table holds, by length or age and season. A chance with random effects is held as odds."""

    def function(at: Floats, season: Floats) -> Floats:
        if rate is None:
            return at[None]
        typical = rate.typical(values, at, season)
        with np.errstate(divide="ignore", over="ignore"):
            if which == CHANCE and _has_effects(rate):
                return np.minimum(typical / np.maximum(1 - typical, 0), BOUNDLESS)
            if which != HAZARD or not stage.mortality:
                return typical
            if record["odds_days"]:
                return np.minimum(1 / typical - 1, BOUNDLESS)
            hazard = typical if stage.mortality.hazard else -np.log(typical)
        # A fish's effects can make any finite hazard bearable.
        limit = BOUNDLESS if _has_effects(rate) else _CERTAIN_DEATH
        return np.minimum(hazard / stage.mortality.per_days, limit)

    return function


def _fill_reef_life(record: Record, stage: Stage, values: Values, area: float) -> None:
    if stage.reproduction:
        record["breeds"], record["spawning_interval"] = 1, stage.reproduction.interval_days or 0
    if density := stage.density:
        alpha, beta = float(density.alpha(values)), float(density.beta(values))
        record["crowd"] = _CROWDS[density.crowd] if beta else layout.UNCROWDED
        record["crowd_alpha"] = alpha
        record["crowd_per_fish"] = beta / area * (-np.expm1(-alpha) / alpha if alpha else 1)
    if (harvest := stage.harvest) and harvest.per_days:
        shortest = harvest.min_length(values) if harvest.min_length else 0.0
        longest = harvest.max_length(values) if harvest.max_length else np.inf
        record["fishing"] = harvest.hazard(values) / harvest.per_days if shortest <= longest else 0
        sizes = size_of(np.array([shortest, longest]), record["table_power"])
        record["fished_from"], record["fished_to"] = np.sort(sizes)

"""From the user's tables to one survey, on one scale and one calendar."""

from dataclasses import dataclass, field, replace

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.errors import InputError
from ibmsim.fitting.bottleneck.counts import Counts, totals
from ibmsim.fitting.bottleneck.gear import NETS, ONE_ROW, TRANSECTS, Gear, daily_counts
from ibmsim.fitting.bottleneck.objective import Survey
from ibmsim.results import format_number
from ibmsim.tables.cells import counted
from ibmsim.tables.headers import key
from ibmsim.tables.reader import Table

FEWEST_POINTS = 5
LONGEST_GAP = 45
MOST_NIGHTS = 1100


@dataclass
class SurveyReader:
    """Builds a survey, and keeps what it assumed or left out."""

    tables: dict[str, Table]
    effort: dict[str, float]
    """Options that stand in for the columns of the same names."""
    detection: float
    collection_date: str | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def survey(self) -> Survey:
        supply = self._supply()
        last_night = int(supply.days[-1])
        abundance, ages, collected = None, None, last_night
        if "abundance" in self.tables:
            abundance = self._series(self.tables["abundance"], TRANSECTS)
            collected = max(last_night, int(abundance.days[-1]))
            abundance = self._abundance(abundance, supply)
        if "ages" in self.tables:
            collected = self._collected(collected)
            ages = self._ages(last_night, collected)
        self._check_enough(abundance, ages)
        return Survey(self.first_date, supply, abundance, ages, collected)

    @property
    def first_date(self) -> np.datetime64:
        return np.datetime64(self.tables["supply"].frame["date"].min(), "D")

    def _days(self, table: Table, role: str) -> Ints:
        dates = table.frame[role].dropna().to_numpy().astype("datetime64[D]")
        return np.asarray(dates - self.first_date).astype(np.int64)

    def _date(self, day: int) -> str:
        return str(self.first_date + np.timedelta64(day, "D"))

    def _listed(self, days: Ints, noun: str) -> str:
        dates = ", ".join(map(self._date, days[:6])) + (", …" if len(days) > 6 else "")
        return f"{counted(len(days), noun)} ({dates})"

    def _series(self, table: Table, gear: Gear) -> Counts:
        table.require_rows(1, "a date and its fish")
        return daily_counts(table, self._days(table, "date"), gear, self.effort)

    def _supply(self) -> Counts:
        table = self.tables["supply"]
        table.require_rows(2, "one for each night")
        supply = self._series(table, NETS)
        if len(supply.days) < 2 or not supply.count.any():
            raise InputError(f"{table.place}: needs two nights or more, and some fish. Check the table.")
        if (gaps := np.diff(supply.days)).max() > LONGEST_GAP:
            row = table.frame.index[self._days(table, "date") == supply.days[gaps.argmax() + 1]][0]
            raise InputError(
                f"{table.at(row, 'date')}: comes {gaps.max()} days after the night before it, "
                f"{self._date(supply.days[gaps.argmax()])}. Correct the date, fit each season "
                "by itself, or add rows of 0 for nights on which no fish arrived."
            )
        if supply.days[-1] >= MOST_NIGHTS:
            raise InputError(
                f"{table.place}: spans more than {MOST_NIGHTS:,} nights. Fit each year by itself."
            )
        if len(missed := np.setdiff1d(np.arange(supply.days[-1]), supply.days)):
            self.warnings.append(
                f"{table.place}: {self._listed(missed, 'missing night')} had the supply estimated from the "
                "nights on either side and from the fish in the lagoon. If none arrived, enter 0."
            )
        return supply

    def _abundance(self, abundance: Counts, supply: Counts) -> Counts:
        place = self.tables["abundance"].place
        abundance = replace(abundance, effort=abundance.effort * self.detection)
        self._say_unit(self.tables["abundance"])
        early, late = abundance.days < 0, abundance.days > supply.days[-1]
        if early.any():
            self.warnings.append(
                f"{place}: left out {self._listed(abundance.days[early], 'morning')} before the first "
                "night of supply."
            )
        if late.any():
            self.warnings.append(
                f"{place}: left out {self._listed(abundance.days[late], 'morning')} after the last night "
                "of supply. If no fish arrived on those nights, enter them in the supply as 0."
            )
        unexplained = abundance.total - supply.total[0] * (abundance.days == 0)
        if (residents := unexplained[abundance.days <= 0][-2:].max(initial=0)) > 0.05 * abundance.total.max():
            self.warnings.append(
                f"{place}: about {format_number(residents, 2)} juveniles predate the supply. "
                "The model starts from an empty lagoon, so the losses are too low. Count new recruits only."
            )
        return abundance.only(~early & ~late)

    def _say_unit(self, table: Table) -> None:
        """Papers and scenarios give β per density, which differs unless the lagoon is one unit of area."""
        if "lagoon_m2" in table and (area := table.frame["lagoon_m2"].iloc[0]) != TRANSECTS.usual_whole:
            self.notes.append(
                f"Each β is per fish in the whole lagoon of {area:,.0f} m². Multiply it by {area / 1e6:g} "
                f"for densities per km², or by {area / 1e4:g} for densities per hectare."
            )

    def _collected(self, last_morning: int) -> int:
        table = self.tables["ages"]
        table.require_rows(1, "a settlement date and its fish")
        if self.collection_date:
            table.stand_in("collection_date", np.datetime64(self.collection_date, "s"), "--collection-date")
        days = self._days(table, "collection_date") if "collection_date" in table else np.array([], dtype=int)
        if not len(days):
            collected = max(last_morning, int(self._days(table, "settlement_date").max()))
            self.notes.append(
                f"The otoliths were taken to be from the last morning, {self._date(collected)}; "
                "--collection-date gives another."
            )
            return collected
        if (days != days[0]).any():
            row = table.frame["collection_date"].dropna().index[days != days[0]][0]
            raise InputError(
                f"{table.at(row, 'collection_date')}: differs from the first. Fit one day's otoliths."
            )
        return int(days[0])

    def _ages(self, last_night: int, collected: int) -> Counts:
        table = self.tables["ages"]
        days, fish = self._days(table, "settlement_date"), _fish_per_row(table)
        if len(rows := table.frame.index[(days > collected) & (fish > 0)]):
            problem = f"is after the otoliths were taken, on {self._date(collected)}. Correct either date."
            raise InputError(*(f"{table.at(row, 'settlement_date')}: {problem}" for row in rows))
        nights, blank = np.arange(min(last_night, collected) + 1), np.isnan(fish)
        used = np.isin(days, nights) & ~blank
        if blank.any():
            self.warnings.append(
                f"{table.place}: left out {self._listed(days[blank], 'date')} with no count."
            )
        if (outside := ~used & (fish > 0)).any():
            self.warnings.append(
                f"{table.place}: left out {format_number(fish[outside].sum())} fish read as settled on "
                f"{self._listed(np.unique(days[outside]), 'date')} outside the nights of supply."
            )
        if "count" in table and len(absent := np.setdiff1d(nights, days)):
            self.warnings.append(
                f"{table.place}: has no row for {self._listed(absent, 'date')}, so no otolith was taken "
                "to show them. If they are unknown, list them with a blank count."
            )
        tally = replace(
            totals(nights, np.bincount(days[used], fish[used], len(nights)).astype(float)), raw=True
        )
        return tally.only(~np.isin(nights, days[blank]))

    def _check_enough(self, abundance: Counts | None, ages: Counts | None) -> None:
        given = {
            name: found for name, found in (("abundance", abundance), ("ages", ages)) if found is not None
        }
        for name, counts in given.items():
            if not counts.count.any():
                raise InputError(
                    f"{self.tables[name].place}: has no fish within the nights of supply, which begin on "
                    f"{self.first_date}. Check the dates and the counts."
                )
        points = sum(len(counts.days) for counts in given.values()) - (len(given) - 1)
        if points < FEWEST_POINTS:
            raise InputError(
                f"{' and '.join(self.tables[name].place for name in given)}: too few points. Only {points} "
                f"usable dates lie within the nights of supply, and {FEWEST_POINTS} are needed. Add more."
            )


def _fish_per_row(table: Table) -> Floats:
    """A tally has a count for each date. A list has a row for each fish."""
    if "count" in table:
        cure = f"{ONE_ROW} If each row is one fish, rename '{table.headers['count']}': it was read as counts."
        table.refuse_repeats(["settlement_date"], cure)
        return np.asarray(table.frame["count"], dtype=float)
    if table.frame["settlement_date"].is_unique:
        raise InputError(
            f"{table.place}: has no column 'count'. Rename one, or name it with --column count=HEADER."
        )
    if key(header := table.headers["settlement_date"]) == "date":
        table.warnings.append(
            f"{table.place}: '{header}' was taken as the day on which each fish settled, not the day it "
            "was caught. If that is right, call it 'settlement_date'."
        )
    return np.ones(len(table.frame))

"""Tables of nets and of transects: totals, or raw counts that are scaled by their effort."""

import re
from dataclasses import dataclass

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.errors import InputError
from ibmsim.fitting.bottleneck.counts import Counts, pooled, totals
from ibmsim.fitting.bottleneck.options import flag
from ibmsim.tables.cells import list_rows
from ibmsim.tables.reader import Table


@dataclass(frozen=True)
class Gear:
    """The roles of a table of totals or of raw counts."""

    total: str
    site: str
    size: str
    whole: str
    usual_whole: float


NETS = Gear("arrivals", "net", "net_width_m", "crest_m", 1000.0)
TRANSECTS = Gear("juveniles", "transect", "transect_m2", "lagoon_m2", 1e6)

WILD = 10
ONE_ROW = "Correct it, or combine the two rows."
_DENSITY = re.compile(r"(?:(?<![a-z])per|/)[ _]?(?! |_|night|day)|density|mean|cpue|-[12]\b|⁻", re.IGNORECASE)


def daily_counts(table: Table, days: Ints, gear: Gear, effort: dict[str, float]) -> Counts:
    """Totals as they stand, or raw counts with their effort. `effort` stands in for its columns."""
    frame, raw = table.frame, "count" in table and (gear.size in table or gear.size in effort)
    if gear.total in table and not raw:
        _check_totals(table, gear, effort)
        return totals(days, frame[gear.total].to_numpy(float))
    if not raw:
        raise InputError(
            f"{table.place}: needs either the column '{gear.total}' for totals, or 'count' and "
            f"'{gear.size}' (or {flag(gear.size)}) for raw counts, with a row for each {gear.site} and date. "
            f"Name yours with --column {gear.total}=HEADER or --column count=HEADER."
        )
    sites = frame[gear.site].to_numpy() if gear.site in table else None
    if sites is not None:
        table.refuse_repeats(["date", gear.site], ONE_ROW)
    elif f"{gear.site}s" in table:
        table.refuse_repeats(["date"], ONE_ROW)
    else:
        table.warnings.append(
            f"{table.place}: has no column '{gear.site}', so each row was taken as one {gear.site}. "
            f"If a row sums several, give their number in a column '{gear.site}s'."
        )
    _check_zeros(table, days, gear)
    count, sampled = frame["count"].to_numpy(float), _sampled(table, gear, effort)
    _check_outliers(table, days, count, sampled)
    return pooled(days, count, sampled, sites)


def _check_totals(table: Table, gear: Gear, effort: dict[str, float]) -> None:
    """Raw counts under the header of totals would be taken for the whole site's fish."""
    header = table.headers[gear.total]
    signs = [flag(option) for option in (gear.size, gear.whole) if option in effort]
    signs += [f"the column '{table.headers[role]}'" for role in (gear.site, gear.size) if role in table]
    if signs:
        raise InputError(
            f"{table.place}: '{header}' holds totals for the whole site, which have no use for {signs[0]}. "
            f"Leave that out, or if they are raw counts say --column count={header}."
        )
    table.refuse_repeats(["date"], ONE_ROW)
    if _DENSITY.search(header):
        table.warnings.append(
            f"{table.place}: '{header}' looks like a density, and was taken as the total for the whole site. "
            "Unless the site is just that large, scale it up or give the raw counts."
        )


def _check_zeros(table: Table, days: Ints, gear: Gear) -> None:
    """A log of catches often leaves out the empty ones, and with them their effort."""
    counts, rows_by_day = table.frame["count"], np.unique(days, return_counts=True)[1]
    if counts.all() and (counts == 1).sum() >= 3 and np.ptp(rows_by_day):
        table.warnings.append(
            f"{table.place}: no count is 0, and some dates have fewer {gear.site}s than others. One "
            "with no row was taken as not sampled. If it was sampled and had no fish, list it with 0."
        )


def _check_outliers(table: Table, days: Ints, count: Floats, sampled: Floats) -> None:
    """One slip of the keyboard, or a code such as 999, can move the loss by more than its interval."""
    _, day, rows = np.unique(days, return_inverse=True, return_counts=True)
    other_fish, other_effort = (np.bincount(day, values)[day] - values for values in (count, sampled))
    due = (other_fish + 1) * sampled / np.where(rows[day] > 2, other_effort, np.nan)
    if wild := table.frame.index[count > WILD * np.maximum(due, 2)].tolist():
        table.warnings.append(
            f"{table.place}: the count in {list_rows(wild)} is over {WILD} times the others of its date. "
            "It was used. Correct it if it is a slip, or leave it blank if it is a code for no value."
        )


def _sampled(table: Table, gear: Gear, effort: dict[str, float]) -> Floats:
    """The share of the crest or the lagoon that each row covers."""
    for role in (gear.size, gear.whole):
        if role in effort:
            table.stand_in(role, effort[role], flag(role))
    if gear.whole not in table:
        table.warnings.append(
            f"{table.place}: the counts were scaled to {gear.whole} = {gear.usual_whole:,.0f}. The "
            f"settlement loss depends on it: give your site's with {flag(gear.whole)} or in that column."
        )
    elif (differs := (whole := table.frame[gear.whole]) != whole.mode()[0]).any():
        raise InputError(
            f"{table.at(differs.idxmax(), gear.whole)}: differs from the {whole.mode()[0]:,.0f} of other "
            "rows. Give the one site's whole size in every row, and fit each site by itself."
        )
    sampled = table.frame[gear.size] * table.frame.get(f"{gear.site}s", 1.0)
    share = np.asarray(sampled / table.frame.get(gear.whole, gear.usual_whole), dtype=float)
    if share.max() > 1:
        raise InputError(
            f"{table.at(table.frame.index[share.argmax()], gear.size)}: the {gear.site} is larger than "
            f"{gear.whole}. Give both in {'m' if gear is NETS else 'm²'}."
        )
    return share

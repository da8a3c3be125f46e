"""Dates as people write them. The order of day and month is proved by the file, given, or refused."""

import datetime
import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ibmsim.tables.headers import key
from ibmsim.tables.numbers import NO_VALUE

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1800, 2999
LAST_SHORT_YEAR = 49  # 49 is 2049 and 50 is 1950.
SERIAL_ORIGIN = datetime.date(1899, 12, 30)

_EPOCH = datetime.date(1970, 1, 1)
_NOT_A_TIME = -(2**63)
_MONTH_NAMES = (
    "january januar janvier enero janeiro",
    "february februar fevrier febrero fevereiro",
    "march marz mrz mars marzo marco",
    "april avril abril",
    "may mai mayo maio",
    "june juni juin junio junho",
    "july juli juillet julio julho",
    "august aout agosto",
    "september septembre septiembre setembro",
    "october oktober octobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME = re.compile(
    r"(?:t|,?\s+)[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:z|utc|gmt|[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)
_NUMERIC = re.compile(r"([0-9]{1,4})([-/. ]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_SERIAL = re.compile(r"([1-7][0-9]{4})(?:[.,][0-9]+)?")
_DASHES = str.maketrans("–−‐‑\xa0\u202f", "----  ")

Readings = dict[str, datetime.date]


def readings(cell: str) -> Readings:
    """The date that a cell is under each order that makes it one. The time of day is left out."""
    if len(cell) > 60:
        return {}
    text = _TIME.sub("", _WEEKDAY.sub("", cell.lower().translate(_DASHES)))
    if serial := _SERIAL.fullmatch(text):
        return dict.fromkeys(ORDERS, SERIAL_ORIGIN + datetime.timedelta(int(serial[1])))
    if re.fullmatch("[0-9]{8}", text):
        date = _date(text[:4], text[4:6], text[6:])
    elif not (parts := _NUMERIC.fullmatch(text)):
        date = _with_month_name(text)
    elif len(parts[1]) == 4:
        date = _date(parts[1], parts[3], parts[4])
    else:
        a, _, b, c = parts.groups()
        dates = zip(ORDERS, (_date(c, b, a), _date(c, a, b), _date(a, b, c)), strict=True)
        return {order: date for order, date in dates if date}
    return dict.fromkeys(ORDERS, date) if date else {}


def month_of(cell: str) -> tuple[int | None, int] | None:
    """The year, if it is given, and the month of `2024-03`, `3/2024`, `Mar-24`, `March` or a plain number."""
    text = cell.lower().translate(_DASHES)
    if number := re.fullmatch(r"(-?[0-9]{1,4})(?:\.0*)?", text):
        return None, int(number[1])
    if key(text) in _MONTHS:
        return None, _MONTHS[key(text)]
    if parts := re.fullmatch(r"([0-9]{4})[-/m]?([0-9]{1,2})|([0-9]{1,2})[-/.]([0-9]{4})", text):
        date = _date(parts[1] or parts[4], parts[2] or parts[3], "1")
    else:
        date = _with_month_name(f"1 {text}") if len(text) < 30 else None
    return (date.year, date.month) if date else None


def is_serial(cell: str) -> bool:
    """Whether a date is a spreadsheet's count of days."""
    return bool(_SERIAL.fullmatch(cell))


class DateReader:
    """Reads the date columns of one table, which are taken to share one order."""

    def __init__(self, columns: Iterable[Sequence[str]]) -> None:
        self.readings = {cell: readings(cell) for cell in {cell for column in columns for cell in column}}
        dated = {cell: found for cell, found in self.readings.items() if found}
        # Nobody writes the year first in two digits, except after the pattern of ISO dates.
        year_first = any(re.match("[0-9]{2}-[0-9]{2}-[0-9]{2}(?![0-9])", cell) for cell in dated)
        misfits = {
            order: sum(order not in found for found in dated.values())
            for order in (ORDERS if year_first else ORDERS[:2])
        }
        self.orders = [order for order, count in misfits.items() if count == min(misfits.values())]

    def read(
        self, cells: Sequence[str], order: str | None, flag: str
    ) -> tuple[NDArray[np.datetime64], dict[str, str]]:
        """The dates, and what is wrong with each bad cell. `flag` is how the user would name this column."""
        orders = [order] if order else self.orders
        dates: dict[str, int] = {}
        faults: dict[str, str] = {}
        asked = False
        for cell in dict.fromkeys(cells):
            found = self.readings[cell]
            possible = {found[order]: order for order in orders if order in found}
            if len(possible) == 1 and found.keys() >= set(orders):
                dates[cell] = (next(iter(possible)) - _EPOCH).days
            elif len(possible) > 1:
                if not asked:  # One question settles the whole column.
                    faults[cell], asked = _ambiguity(possible, flag), True
            elif found:
                faults[cell] = (
                    "does not have day, month and year in the same order as "
                    f"{f'{flag}:{order}' if order else 'the other dates'}. Write dates as YYYY-MM-DD."
                )
            elif cell.lower() not in NO_VALUE:
                faults[cell] = "is not a date. Write it as YYYY-MM-DD, such as 2024-03-31."
        days = np.array([dates.get(cell, _NOT_A_TIME) for cell in cells], dtype=np.int64)
        return days.view("datetime64[D]").astype("datetime64[us]"), faults


def _ambiguity(possible: dict[datetime.date, str], flag: str) -> str:
    names = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
    dates = " or ".join(f"{date.day} {date:%B %Y} ({names[order]})" for date, order in possible.items())
    flags = " or ".join(f"--column '{flag}:{order}'" for order in possible.values())
    return (
        f"could be {dates}, and no other date tells which. Say so with {flags}, or write dates as YYYY-MM-DD."
    )


def _with_month_name(text: str) -> datetime.date | None:
    words = [key(word) for word in re.findall(r"[0-9]+|[^\W\d_]+", text)]
    words = [word for word in words if word not in ("st", "nd", "rd", "th", "of", "de", "er")]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    figures = [word for word in words if word.isascii() and word.isdigit()]
    if (len(words), len(months), len(figures)) != (3, 1, 2):
        return None
    day, year = reversed(figures) if len(figures[0]) == 4 else figures
    return _date(year, str(months[0]), day)


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) <= LAST_SHORT_YEAR else 1900)
    try:
        return (
            datetime.date(full_year, int(month), int(day)) if FIRST_YEAR <= full_year <= LAST_YEAR else None
        )
    except ValueError:
        return None

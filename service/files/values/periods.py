"""Read the labels of a warranty chart's periods."""

import re
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from schemas.files import DateOrder
from service.files.grids import Row
from service.files.values.cells import is_value, kind
from service.files.values.dates import MONTHS, stamp
from service.files.values.vocabulary import concepts, fold, is_known

_YEAR, _GAP = r"(?P<year>(?:19|20)\d\d)", r"[-/. ']*"
_ANY_YEAR = r"(?P<year>(?:19|20)?\d\d)"
_SPELLINGS = [
    (unit, re.compile(pattern))
    for unit, pattern in (
        ("month", rf"{_YEAR}(?:[-/. ]m?|m|(?=\d\d$))(?P<part>0?[1-9]|1[0-2])"),
        ("month", rf"(?P<part>0?[1-9]|1[0-2])[-/.]{_YEAR}"),
        ("month", rf"(?P<part>[a-z]{{3,}}){_GAP}{_ANY_YEAR}?"),
        ("month", rf"{_ANY_YEAR}{_GAP}(?P<part>[a-z]{{3,}})"),
        ("quarter", rf"{_ANY_YEAR}{_GAP}q(?P<part>[1-4])"),
        ("quarter", rf"q(?P<part>[1-4]){_GAP}{_ANY_YEAR}"),
        ("week", rf"{_YEAR}{_GAP}w(?P<part>\d\d?)"),
        ("year", rf"(?:(?:fy|cy|year|in)[ _]?)?{_YEAR}"),
    )
]
_NUMBERED = re.compile(r"(?:[a-z]{1,12}[ _.]*)?(\d{1,3})(?: ?[a-z]{1,12})?")
_RETURNS = re.compile(r"^(returned|returns?|claims?|failures)( in)?[ _:]*|[ _](returns|claims|failures)$")
_PER_YEAR = {"month": 12, "quarter": 4}


class Period(NamedTuple):
    """`unit` is "period" for a plain number, and "month of year" for a month without its year."""

    unit: str
    position: int


@lru_cache(maxsize=2**14)
def period(cell: str, order: DateOrder = "dmy") -> Period | None:
    if (found := stamp(cell)) and not found.period:
        day = found.day(order)
        return None if day is None else Period("day", int(day))
    text = _RETURNS.sub("", fold(cell[:40]))
    for unit, spelling in _SPELLINGS:
        if not (match := spelling.fullmatch(text)):
            continue
        name, year = match.groupdict().get("part", "0"), match["year"]
        part = int(name) if name.isdigit() else MONTHS.get(name)
        if part is None:
            continue
        if year is None:
            return Period("month of year", part)
        whole_year = int(year) + (2000 if len(year) == 2 else 0)
        if unit == "week":
            return Period(unit, date.fromisocalendar(whole_year, 1, 1).toordinal() // 7 + part)
        return Period(unit, whole_year * _PER_YEAR.get(unit, 1) + part)
    numbered = _NUMBERED.fullmatch(text)
    return Period("period", int(numbered[1])) if numbered else None


def period_in_either_order(cell: str) -> Period | None:
    """Return the period that a cell names, with a date's day first or else its month first."""
    return period(cell) or period(cell, "mdy")


def position_of(day: date, unit: str) -> int:
    """The position of the period that holds this day, or 0 for periods that have no place in the calendar."""
    month, ordinal = 12 * day.year + day.month, day.toordinal()
    positions = {
        "day": ordinal,
        "week": (ordinal + 6) // 7,
        "month": month,
        "quarter": (month + 2) // 3,
        "year": day.year,
    }
    return positions.get(unit, 0)


def period_columns(header: Row, below: Row) -> list[int]:
    """Where the periods of return stand, earliest first, if these are a warranty chart's headings and its first lot."""
    periods = {index: found for index, cell in enumerate(header) if (found := period_in_either_order(cell))}
    if len({each.unit for each in periods.values()}) != 1:
        return []
    first, last, unit = min(periods), max(periods), periods[min(periods)].unit
    # What describes a lot stands before its returns or, in a mirrored chart, after them.
    lot = slice(first) if first else slice(last + 1, None)
    if len(periods) != last - first + 1 or not header[lot] or any(map(is_value, header[lot])):
        return []
    shipments = any(concepts(cell) & {"ship", "count", "units", "install", "inservice"} for cell in header[lot])
    if "date" in map(kind, below[first : last + 1]) or "number" not in map(kind, below if shipments else below[lot]):
        return []
    if len(periods) == 1:
        return list(periods) if unit in ("month", "quarter") and shipments and first > 1 else []
    places = list(periods)[:: -1 if runs_backwards(list(periods.values())) else 1]
    if unit == "period":
        in_step = all(periods[later].position == periods[earlier].position + 1 for earlier, later in pairwise(places))
        timed = any(concepts(header[index]) & {"time", "status", "censor"} for index in periods)
        return places if in_step and shipments and not timed else []
    return places if shipments or (first and (any(map(is_known, header[lot])) or not any(header[lot]))) else []


def runs_backwards(periods: list[Period]) -> bool:
    steps = [later.position - earlier.position for earlier, later in pairwise(periods)]
    if periods and periods[0].unit == "month of year":
        steps = [(step + 5) % 12 - 5 for step in steps]
    return bool(steps) and max(steps) < 0

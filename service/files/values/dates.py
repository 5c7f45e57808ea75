"""Read dates as days, in whatever order and language they are written.

dateutil settles the order of day and month cell by cell, and fills in what is missing from today's date. Here one order
must serve a whole file, or the user is asked.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from schemas.files import DateOrder
from service.files.errors import AmbiguousFile, quote
from service.files.values.vocabulary import fold

_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    # SAS puts a colon before the time, and Oracle and Db2 put points within it.
    r"(?:t|,? (?:- |at )?|:|-(?=\d\d\.\d\d\.))(?P<hour>[01]?\d|2[0-4])(?::|\.(?=\d\d\.\d\d(?!\d)))(?P<minute>[0-5]\d)"
    r"(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    # A zone's name is passed over, as several zones may share it. An offset is used.
    r" ?(?:z|uhr|[a-z]{2,4}[tcz]|[a-z]+/[a-z_]+)? ?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
    r"(?P<year> \d{4})?$"
)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]|((?:19|20)\d\d)(\d\d)(\d\d)")
_MONTH = re.compile(
    r"(?P<year>(?:19|20)\d\d)[-/](?P<second>\w+)"
    r"|(?P<first>\d\d?(?=[-/])|[a-z]+)[-/. ]+(?P<late>(?:19|20)\d\d)"
)
# Excel's Mar-21. Other languages' months would make dates of names such as GEN-01.
_SHORT_MONTH = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[- ](\d\d)")
_YEAR = re.compile(r"(18|19|20)\d\d")
_NUMBER_OF = MONTHS | {f"{month:0{width}}": month for month in range(1, 13) for width in (1, 2)}
_NOISE = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_PART = re.compile(r"\d+|[a-z]+|[^-/., ']")
_NAMED_MONTH = "name"  # The joint of a date such as 21-Mar-04, in which the day and the year may change places.
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
# Spreadsheets count days from here. Serial numbers are taken for dates from 1954 to 2064.
_SERIAL_ORIGIN = date(1899, 12, 30).toordinal()
_FIRST_DAY, _LAST_DAY = date(1801, 1, 1).toordinal(), date(2099, 1, 1).toordinal()
SERIALS = range(20_000, 60_000)
# Years of installation and failure lie closer together than days of the month; this much closer casts doubt.
_CLOSER_YEARS = 8
_ORDERS: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Stamp(NamedTuple):
    """A date's three numbers as written; their order, where the spelling fixes it; and the part of a day past them."""

    parts: tuple[str, str, str]
    order: DateOrder | None
    fraction: float = 0.0
    joint: str = ""
    # The period whose first day stands for a date that names no day.
    period: Literal["month", "year"] | None = None
    serial: bool = False

    def day(self, order: DateOrder) -> float | None:
        """Days since the start of the calendar, or None if there is no such date."""
        if self.joint == _NAMED_MONTH and order == "mdy":
            order = "dmy"
        whole = _ordinal(self.parts, self.order or order)
        return None if whole is None else whole + self.fraction


@lru_cache(maxsize=2**14)
def _ordinal(parts: tuple[str, str, str], order: DateOrder) -> int | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) in (2, 4) and len(day) <= 2:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        with suppress(ValueError):
            return date(century + int(year), int(month), int(day)).toordinal()
    return None


@lru_cache(maxsize=2**14)
def stamp(cell: str, numbers_too: bool = False) -> Stamp | None:
    """With `numbers_too`, 2024, 20240131 and a spreadsheet's serial number 45322 are dates."""
    if numbers_too and _YEAR.fullmatch(cell):
        return Stamp((cell, "1", "1"), "ymd", period="year")
    if not 5 <= len(cell) <= 50:
        return None
    text, fraction = fold(cell), 0.0
    if clock := _CLOCK.search(text):
        text, fraction = text[: clock.start()] + (clock["year"] or ""), _part_of_day(clock)
    found = _stamp_of_day(text, numbers_too)
    return found._replace(fraction=fraction) if found and fraction else found


@lru_cache(maxsize=2**14)
def _stamp_of_day(text: str, numbers_too: bool) -> Stamp | None:
    if numeric := _NUMERIC.fullmatch(text):
        first, joint, second, third = numeric.groups()
        if len(first) != 4 and len(third) not in (2, 4):
            return None
        return Stamp((first, second, third), "ymd" if len(first) == 4 else None, joint=joint)
    if (match := _YEAR_FIRST.fullmatch(text)) and (numbers_too or match[1]):
        year, month, day = filter(None, match.groups())
        return Stamp((year, month, day), "ymd")
    if numbers_too and _SERIAL.fullmatch(text) and int(text[:5]) in SERIALS:
        year, month, day = date.fromordinal(_SERIAL_ORIGIN + int(text[:5])).isoformat().split("-")
        return Stamp((year, month, day), "ymd", float("0" + text[5:].replace(",", ".")), serial=True)
    if (match := _MONTH.fullmatch(text)) and (number := _NUMBER_OF.get(match["first"] or match["second"])):
        return Stamp((match["year"] or match["late"], str(number), "1"), "ymd", period="month")
    if match := _SHORT_MONTH.fullmatch(text):
        return Stamp((match[2], str(MONTHS[match[1]]), "1"), "ymd", period="month")
    parts = _PART.findall(_NOISE.sub("", text))
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    if len(parts) == 3 and len(numbers) == 2 and (name := next((part for part in parts if part in MONTHS), None)):
        spelt = numbers[0], str(MONTHS[name]), numbers[1]
        if parts[1] == name and len(numbers[0]) == len(numbers[1]) == 2:
            return Stamp(spelt, None, joint=_NAMED_MONTH)
        return Stamp(spelt, "ymd" if len(numbers[0]) == 4 else "dmy")
    return None


def is_real_day(day: float | None) -> bool:
    """Databases write dates at the ends of the calendar for "not yet", and spreadsheets those about their day 0."""
    return day is not None and _FIRST_DAY <= day < _LAST_DAY and not is_day_zero(day)


def is_day_zero(day: float | None) -> bool:
    return day is not None and 0 <= day - _SERIAL_ORIGIN < 4


def is_before_serials(day: float | None) -> bool:
    return day is not None and _FIRST_DAY <= day < _SERIAL_ORIGIN


def iso_day(cell: str) -> float | None:
    """A short cut for the timestamps of databases, of which a file may hold millions."""
    if len(cell) > 10 and cell[4] == cell[7] == "-" and cell[10] in "T " and cell[-1] not in "Mm":
        with suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            since = moment.replace(tzinfo=None) - datetime.min - (moment.utcoffset() or timedelta())
            return 1 + since / timedelta(days=1)
    return None


def _part_of_day(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    minutes = 60 * hour + int(clock["minute"])
    if clock["sign"]:
        minutes -= int(clock["sign"] + "1") * (60 * int(clock["hours"]) + int(clock["minutes"] or 0))
    return (60 * minutes + float((clock["second"] or "0").replace(",", "."))) / 86400


def find_order(stamps: Iterable[Stamp], given: DateOrder | None) -> tuple[DateOrder | None, str | None]:
    """The one order that makes dates of them all, if any date depends on it, and a doubt if custom decided."""
    open_ones = list({each.parts: each for each in stamps if each.order is None}.values())
    if not open_ones or given:
        return given if open_ones else None, None
    days = {order: [each.day(order) for each in open_ones] for order in _ORDERS}
    # An impossible date among good ones is reported later, with its line.
    fewest = min(each.count(None) for each in days.values())
    orders = [order for order in _ORDERS if days[order].count(None) == fewest]
    differing = [row for row, day in enumerate(days[orders[0]]) if any(days[each][row] != day for each in orders)]
    if not differing:
        return orders[0], None
    example = open_ones[differing[0]]
    text = example.joint.join(example.parts)
    if example.joint == _NAMED_MONTH:
        orders, text = ["dmy", "ymd"], f"{example.parts[0]}-{_month_name(int(example.parts[1]))[:3]}-{example.parts[2]}"
        firsts, lasts = ([int(each.parts[at]) for each in open_ones] for at in (0, 2))
        if not 0 < max(firsts) - min(firsts) < max(lasts) - min(lasts) - _CLOSER_YEARS:
            return "dmy", None
    # No country puts the month first between points, and a short year comes first only between dashes.
    unusual = {".": ("mdy", "ymd"), "/": ("ymd",)}.get(example.joint, ())
    usual = [order for order in orders if order not in unusual]
    if len(usual) == 1:
        return usual[0], f"Dates such as {quote(text)} were read {_ORDERS[usual[0]]}; give date_order if that is wrong."
    raise AmbiguousFile(
        f"{quote(text)} can be read in more than one order, and no other date shows which.",
        "date_order",
        {order: f"{_ORDERS[order]}{_spelt(example.day(order))}" for order in orders},
    )


def _spelt(day: float | None) -> str:
    if day is None:
        return ""
    when = date.fromordinal(int(day))
    return f": {when.day} {_month_name(when.month)} {when.year}"


def _month_name(month: int) -> str:
    return _MONTH_NAMES[month - 1].split()[0].title()

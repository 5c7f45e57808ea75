"""What a column's heading claims it is, and how well, before the other columns are considered.

A pattern lists the concepts that a heading needs and those that it may have besides. A heading that has no other names
the role. One that has others only hints at it: "Number of cylinders" hints at a count, and "Min RH" at a bound.
"""

import re
from enum import IntEnum
from typing import Literal, NamedTuple

from schemas.files import Role
from service.files.table.columns import Column
from service.files.values.dates import stamp
from service.files.values.vocabulary import concepts, meaning, words

# "start" and "end" can be bounds, or an entry age and an age; "ship_date" yields to a date of installation.
Claimable = Literal[Role, "start", "end", "ship_date", "date", "year"]


class Fit(IntEnum):
    HINTED = 0  # Some of the heading's words say so.
    VAGUE = 1  # All do, but they may well mean something else: "L", "Max", "Weight".
    NAMED = 2


class Claim(NamedTuple):
    part: Claimable
    fit: Fit


class Pattern(NamedTuple):
    part: Claimable
    # One of the concepts of each is needed.
    needs: tuple[str, ...]
    allows: str = ""


_AGE, _TALLY = "time unit", "count number units"
_OUTCOMES = "status state censor event fail return suspended running inservice"
_BEGINNINGS = "install inservice start ship"
_ANYWHERE = {"asset", "thing"}
# Headings that speak of these are about something other than a life.
FOREIGN = {"other", "label", "note", "job"}
# And those with no other concepts say nothing of what a column is for.
UNTELLING = {"unknown", "number", "thing", "asset", "name"}

_NAMES = (
    Pattern("mode", ("mode",), "fail flag note id number name"),
    Pattern("mode", ("fail", "note")),
    Pattern("id", ("id",), "number count flag name"),
    Pattern("id", ("asset thing name",), "number"),
)
_WORDS = (*_NAMES, Pattern("status", (_OUTCOMES,), f"{_OUTCOMES} flag not seen"))
_NUMBERS = (
    *_NAMES,
    Pattern("at_risk", (_TALLY, "start entry")),
    Pattern("entry", ("entry",), f"{_AGE} lower start"),
    Pattern("lower", ("last", "seen running"), f"{_AGE} inservice"),
    Pattern("lower", ("lower",), f"{_AGE} fail seen last event"),
    Pattern("upper", ("upper",), f"{_AGE} fail seen event"),
    Pattern("upper", ("first", "fail"), f"{_AGE} seen"),
    Pattern("time", (_AGE, "since"), f"{_BEGINNINGS} running"),
    Pattern("start", ("start install",), f"{_AGE} seen"),
    Pattern("end", ("end",), f"{_AGE} state status seen running inservice event fail"),
    Pattern("time", (_AGE, "fail", "suspended censor removed"), "running"),
    Pattern("status", ("fail", "suspended censor running"), "status state flag"),
    Pattern("suspensions", ("not", "fail"), f"{_AGE} {_TALLY}"),
    Pattern("suspensions", ("suspended",), f"{_AGE} {_TALLY}"),
    Pattern("suspensions", ("censor", f"{_AGE} {_TALLY}")),
    Pattern("suspensions", ("running",), _TALLY),
    Pattern("failures", ("fail return",), f"{_AGE} {_TALLY} seen event running inservice cumulative"),
    Pattern("failures", ("event", _TALLY)),
    Pattern("removals", ("removed",), _TALLY),
    Pattern("time", (_AGE,), f"{_TALLY} running inservice state status event seen removed last cumulative"),
    Pattern("at_risk", ("risk seen",), _TALLY),
    Pattern("count", (_TALLY,), "state status"),
    _WORDS[-1],
)
_DATES = (
    Pattern("entry", ("entry",), "date"),
    Pattern("failure_date", ("fail return",), f"date {_AGE} event seen first"),
    Pattern("end_date", ("end removed suspended censor event",), f"date {_AGE} seen last inservice"),
    Pattern("end_date", ("last", "seen running"), f"date {_AGE}"),
    Pattern("install_date", ("install inservice start",), f"date {_AGE} first since running"),
    Pattern("ship_date", ("ship",), f"date {_AGE}"),
)
_CLOCK = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?")
# The largest number that each word heads in a calendar.
_CALENDAR = {"month": 12, "week": 53, "day": 31, "hour": 24}


def claims(columns: list[Column]) -> dict[Column, Claim]:
    serial = any(_is_serial(each) and each.concepts & {"install", "inservice", "ship", "date"} for each in columns)
    dated = {each for each in columns if _holds_dates(each, serial)}
    found = {each: _date_claim(each) if each in dated else _claim(each, beside_dates=bool(dated)) for each in columns}
    return {column: claim for column, claim in found.items() if claim}


def _date_claim(column: Column) -> Claim | None:
    return _match(column, _DATES) or Claim("year" if _holds_years(column) else "date", Fit.NAMED)


def _claim(column: Column, beside_dates: bool) -> Claim | None:
    about = column.concepts
    if column.kind in ("text", "date"):
        if "fail" in about and about & {"flag", "state"} and not all(map(meaning, column.glance)):
            return Claim("mode", Fit.NAMED)
        is_unit_of_age = all(concepts(cell) == {"unit"} for cell in column.glance)
        return None if column.heading.timed or "entry" in about or is_unit_of_age else _match(column, _WORDS)
    if words(column.name) in (["ri"], ["r", "i"]):
        return Claim("removals", Fit.NAMED)
    claim = _match(column, _NUMBERS)
    if claim is None or not _bears_out(column, claim):
        return None
    # "Entry" and "Failure no." may number the rows.
    if column.is_index and (claim.part == "entry" or concepts("".join(words(column.name)[-1:])) == {"number"}):
        return Claim("id", Fit.VAGUE)
    is_clock = bool(column.glance) and all(map(_CLOCK.fullmatch, column.glance))
    return claim._replace(fit=Fit.HINTED) if is_clock or (beside_dates and _is_place_in_calendar(column)) else claim


def _match(column: Column, patterns: tuple[Pattern, ...]) -> Claim | None:
    """The first pattern that takes in the whole heading, or else the first that finds what it needs."""
    heading, hint = column.heading, None
    for part, needs, allows in patterns:
        groups = [set(each.split()) for each in needs]
        if not all(heading.concepts & group for group in groups):
            continue
        strays = heading.concepts.difference(allows.split(), _ANYWHERE, *groups)
        # The brackets after a name or a date give its format.
        qualified = heading.qualified and patterns is _NUMBERS
        if not strays and not qualified:
            return Claim(part, Fit.NAMED if all(heading.firm & group for group in groups) else Fit.VAGUE)
        # Nearly any heading may mention a unit or a part, so such a word hints at nothing.
        if not (strays & FOREIGN or (part == "id" and strays - {"unknown"})):
            hint = hint or Claim(part, Fit.HINTED)
    return hint


def _bears_out(column: Column, claim: Claim) -> bool:
    """Whether numbers can be what is claimed. Under a heading that leaves no doubt, a misfit is a bad cell instead."""
    if claim.fit == Fit.NAMED or column.kind == "empty":
        return claim.fit > Fit.HINTED or column.heading.timed
    if claim.part == "id":
        return claim.fit == Fit.VAGUE or bool(column.concepts & {"id", "number"})
    if claim.part in ("count", "at_risk", "removals"):
        # "Channel number" is a label, and "Frequency (Hz)" a measurement.
        is_label = claim.fit == Fit.HINTED and column.concepts.isdisjoint({"count", "units", "risk", "removed"})
        return column.is_whole and not is_label and not (column.heading.qualified and 1 not in column.first_numbers)
    if claim.part == "status":
        return len(set(column.glance)) <= 3
    return not any(cell[0] in "-−" for cell in column.glance)


def _holds_dates(column: Column, serial: bool) -> bool:
    """With `serial`, the table is known to write dates as numbers."""
    about = column.concepts
    if about == {"id"}:
        return False
    if column.kind == "date" or ("date" in about and "unit" not in about) or _holds_years(column):
        return True
    named_as_event = bool(about & {*_BEGINNINGS.split(), "fail", "end", "removed"}) and not column.heading.counted
    return serial and named_as_event and _is_serial(column)


def _is_serial(column: Column) -> bool:
    stamps = (len(cell) > 4 and stamp(cell, numbers_too=True) for cell in column.glance)
    return column.kind == "number" and "unit" not in column.concepts and all(stamps)


def _holds_years(column: Column) -> bool:
    named = not {"year", "yr", "jahr", "baujahr", "annee", "ano"}.isdisjoint(words(column.name))
    return named and bool(column.glance) and all(len(cell) == 4 and "1800" < cell < "2100" for cell in column.glance)


def _is_place_in_calendar(column: Column) -> bool:
    """Such as the number of a month."""
    largest = max((_CALENDAR.get(word, 0) for word in words(column.name)), default=0)
    return largest > 0 and column.is_whole and not (column.first_numbers > largest).any()

"""What a column's heading and cells suggest it is, before the other columns are considered."""

from typing import Literal

from schemas.files import Role
from service.files.table.columns import Column
from service.files.values.dates import stamp
from service.files.values.vocabulary import meaning, words

# "start" and "end" can be bounds or an entry age and an age; "ship_date" yields to a date of installation.
Hint = Literal[Role, "start", "end", "ship_date", "date"]

_BEGINNINGS = {"install", "inservice", "start", "ship"}


def hint(column: Column, serial_dates: bool) -> Hint | None:
    """With `serial_dates`, the table is known to write dates as numbers."""
    about = column.concepts
    named_as_date = "date" in about and "to date" not in " ".join(words(column.name))
    named_as_event = bool(about & {*_BEGINNINGS, "fail", "end", "removed"}) and not column.named_as_count
    if column.kind == "date" or (named_as_date and "unit" not in about):
        return _date_hint(about)
    if serial_dates and named_as_event and is_serial_date(column):
        return _date_hint(about)
    if "mode" in about and about <= {"mode", "fail", "flag", "note", "id", "number", "thing", "unknown"}:
        return "mode" if "fail" in about or "unknown" not in about else None
    if "fail" in about and "note" in about:
        return "mode"
    if about & {"note", "other"} or _holds_years(column):
        return None
    sized = "size" in words(column.name)
    if "id" in about or ("thing" in about and about <= {"thing", "number", "unknown"} and not sized):
        return "id"
    return _text_hint(column) if column.kind == "text" else _number_hint(column)


def is_serial_date(column: Column) -> bool:
    return (
        column.kind == "number"
        and "unit" not in column.concepts
        and all(stamp(cell, numbers_too=True) for cell in column.glance)
    )


def begins_life(column: Column) -> bool:
    return bool(column.concepts & _BEGINNINGS - {"start"}) or "date" in column.concepts


def _holds_years(column: Column) -> bool:
    """The year of a failure is no age."""
    named = not {"year", "yr", "jahr", "baujahr", "annee", "ano"}.isdisjoint(words(column.name))
    return named and bool(column.glance) and all(len(cell) == 4 and "1900" <= cell < "2100" for cell in column.glance)


def _date_hint(about: frozenset[str]) -> Hint:
    if about & {"other", "note"}:
        return "date"
    if "entry" in about:
        return "entry" if about <= {"entry", "date"} else "date"
    if about & {"fail", "return"}:
        return "failure_date"
    if about & {"end", "removed", "suspended", "censor", "event"} or {"last", "seen"} <= about:
        return "end_date"
    if about & {"install", "inservice", "start"}:
        return "install_date"
    return "ship_date" if "ship" in about else "date"


def _text_hint(column: Column) -> Hint | None:
    about = column.concepts
    if "entry" in about:
        return None
    if "fail" in about and about & {"flag", "state"} and not all(map(meaning, column.glance)):
        return "mode"
    if column.named_as_time:
        return None
    outcomes = {"status", "state", "censor", "event", "fail", "return", "suspended", "running", "inservice"}
    return "status" if about & outcomes else None


def _number_hint(column: Column) -> Hint | None:
    about, timed, name = column.concepts, column.named_as_time, words(column.name)
    if "entry" in about:
        return "id" if column.is_index or "number" in about else "entry"
    if "last" in about and about & {"seen", "running"}:
        return "lower"
    if about & {"lower", "upper"} and about & {"suspended", "censor"}:
        return None
    failed = bool(about & {"fail", "return"}) or ("event" in about and column.named_as_count)
    survived = "suspended" in about or ("censor" in about and timed) or (bool(about & {"running"}) and not timed)
    if about & {"lower", "upper"} and not ({"lower", "upper"} <= about or (failed and timed and "upper" in about)):
        return "lower" if "lower" in about else "upper"
    if about & {"start", "install"} and not column.named_as_count and "since" not in name:
        return "start"
    if "end" in about or name[-1:] == ["to"] or (name[:1] == ["to"] and not failed):
        return "end"
    if failed and (survived or ("not" in about and name.count("fail") > 1)):
        return "time" if timed else "status"
    if (failed or survived) and (timed or not about & {"status", "state", "flag"}):
        return "failures" if failed != ("not" in about) else "suspensions"
    if name == ["r"]:
        return "upper"
    if "removed" in about or name in (["ri"], ["r", "i"]):
        return "time" if timed else "removals"
    if timed:
        return "time"
    if "count" in about or (column.named_as_count and ("unknown" not in about or "of" in name)):
        return "count"
    return "status" if failed or survived or about & {"status", "state", "censor", "event", "inservice"} else None

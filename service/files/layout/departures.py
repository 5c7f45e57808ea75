"""Find the units that left service without a failure that counts, and how long ago each row ended."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np

from engine.arrays import Array
from engine.errors import Refusal
from service.files.layout.lives import AGE_DECIMALS, Lives
from service.files.layout.reader import Reader, require
from service.files.roles.outcomes import failures_among
from service.files.table.columns import Column
from service.files.values.cells import kind
from service.files.values.vocabulary import code, meaning, words

# Words for a unit that left; and those that deny it or put it off, as in "not removed" and "due for replacement".
_GONE = re.compile(
    r"\b(retire|scrap|remov|replac|withdraw|decommission|dispos|discard|destroy|inactive|preventa?t?ive|"
    r"(sold|lost|stolen)\b|written off|(out of|not in|no longer in) (service|use)|"
    r"ausgebaut|ausgemustert|verschrottet|verkauft|stillgelegt|retirad|vend[iu])"
)
_NOT_YET = re.compile(
    r"\b(not(?! in service| in use| failed)|never|nicht|to be|pending|awaiting|still|back|due(?! to)|"
    r"(planned|scheduled) for|(replacement|removal|retirement) (planned|scheduled)|(?<!not )(?<!longer )in service)\b"
)
# Among the words for no failure, those that say a unit is at work; "suspended" and "OK" leave that open.
_PRESENT = re.compile(r"running|working|operat|active|alive|in ?service|in use|ongoing|lauft|betrieb|servi[cz]|marche")
_INSPECTION = re.compile(r"inspect|check|good")
_ROUNDING = 1e-8  # days; times between dates are rounded to this
_DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}


def find_departures(reader: Reader, lives: Lives) -> None:
    """Dates, words and modes each may show that a unit left. The column in_service overrules them."""
    columns = reader.columns
    lives.left = lives.left | _by_words(reader, lives) | _by_modes(reader)
    if lives.layout == "dates" and reader.roles.installed is None:
        _by_end_dates(reader, lives)
    if stated := columns.get("in_service"):
        serving, gone = where(stated, _is_yes), where(stated, _is_no)
        require(stated, serving | gone | where(stated, lambda cell: kind(cell) == "empty"), "is neither yes nor no")
        lives.left = gone | (lives.left & ~serving)
        if (serving & lives.failed).any():
            reader.warn(f"Units that failed were read as out of service, whatever {stated} says.")


def read_departures(reader: Reader, lives: Lives) -> None:
    """Find the units that left, and how long ago each row ended. The column ended_ago overrules the dates."""
    find_departures(reader, lives)
    if lives.layout == "dates":
        _warn_of_undated(reader, lives)
    if stated := reader.columns.get("ended_ago"):
        given = reader.plain_ages(stated)
        require(stated, ~np.isnan(given) | lives.in_service, "gives no time, though the unit is not in service")
        lives.ended_ago, reader.today = np.nan_to_num(given), None
    elif lives.ended_ago is not None:
        lives.ended_ago = np.where(lives.in_service, 0.0, lives.ended_ago)
    else:
        _by_calendar_ages(reader, lives)


def names_departure(text: str) -> bool:
    said = " ".join(words(text))
    return bool(_GONE.search(said)) and not _NOT_YET.search(said)


def where(column: Column, test: Callable[[str], bool]) -> Array:
    chosen = set(filter(test, column.tally))
    return np.fromiter(map(chosen.__contains__, column.cells), bool) if chosen else np.zeros(len(column.cells), bool)


def _is_yes(cell: str) -> bool:
    return meaning(cell) == "yes"


def _is_no(cell: str) -> bool:
    """Here F is "false", not "failed"."""
    return meaning(cell) == "no" or code(cell) == "f"


def _is_date(cell: str) -> bool:
    return kind(cell) in ("date", "number")


def _by_words(reader: Reader, lives: Lives) -> Array:
    """A status such as "scrapped", or a yes or a date under a heading such as "Retired"."""
    columns = reader.columns
    left = np.zeros(len(reader.table.rows), bool)
    roles = {column: role for role, column in columns.items()}
    for column in reader.table.columns:
        role = roles.get(column)
        if role not in (None, "status", "mode", "end_date"):
            continue
        # "Sold" heads the start of a life, and "Replacement due" or "Bearing replaced" no end of one.
        headed = column.concepts - {"date", "flag", "thing", "asset"} == {"removed"}
        # An end date that the user names is a retirement, if the units in service have none.
        headed |= role == "end_date" and bool(reader.options.end_date_column) and _is_retirement(reader, column, lives)
        if headed and (role == "end_date" or column.kind == "date"):
            found = where(column, _is_date)
        elif headed and column.is_flag:
            found = where(column, _is_yes)
        elif column.kind == "text" and (role or column.concepts & {"status", "state", "mode"}):
            found = where(column, names_departure)
        else:
            continue
        left |= found
        if found.any() and not role:
            reader.consulted[column] = "in_service"
        # The column may be about a part of the unit, or about a plan.
        if not role and "in_service" not in columns and (rows := (found & ~lives.failed).sum()):
            reader.warn(
                f"By {column}, units that did not fail were read as having left service ({rows:,} of the rows). "
                "A column headed in_service can say otherwise."
            )
    return left


def _is_retirement(reader: Reader, ends: Column, lives: Lives) -> bool:
    return not (reader.roles.is_log or _INSPECTION.search(ends.name.lower()) or (ends.filled | lives.failed).all())


def _by_modes(reader: Reader) -> Array:
    """The failures of every mode, where one column holds both the modes and the words for no failure."""
    columns = reader.columns
    options, status, mode = reader.options, columns.get("status"), columns.get("mode")
    column = mode or status
    if not options.failure_modes or not column or (status and (mode or options.failed_value)):
        return np.zeros(len(reader.table.rows), bool)
    failed = where(column, failures_among(column).__contains__)
    return failed | where(columns["failure_date"], _is_date) if "failure_date" in columns else failed


def _by_end_dates(reader: Reader, lives: Lives) -> None:
    """Watching that ended before the data's day shows that a unit left, unless the file says otherwise."""
    columns = reader.columns
    end = columns.get("end_date") or columns.get("failure_date")
    if end is None or lives.ended_ago is None or reader.today is None:
        return
    time_of_day = reader.today % 1
    early = lives.in_service & (lives.ended_ago > time_of_day + _ROUNDING)
    stays = np.full(len(early), bool(_INSPECTION.search(end.name.lower())))
    if status := columns.get("status"):
        stays |= where(status, lambda cell: meaning(cell) == "running" and bool(_PRESENT.search(code(cell))))
    if early.any() and not (lives.in_service & ~early).any():
        # No unit was seen working any later, so this is where the record ends, not where those units did.
        stays |= lives.ended_ago == lives.ended_ago[early].min()
    # More such rows than assets are planned work, which ends nothing.
    if "in_service" not in columns and not (reader.roles.is_log and early.sum() > len(columns["id"].tally)):
        today = f"{date.fromordinal(int(reader.today))}{'' if reader.options.as_of else ', the latest in the file'}"
        for rows, verdict in ((early & ~stays, "as having left service"), (early & stays, "as in service at that age")):
            if rows.any():
                reader.warn(
                    f"Units that did not fail, and whose date in {end} is before {today}, were read {verdict} "
                    f"({rows.sum():,} of the rows). A column headed in_service can say otherwise."
                )
    lives.left = lives.left | (early & ~stays)


def _warn_of_undated(reader: Reader, lives: Lives) -> None:
    """A unit with no last date runs to as_of, which overstates the age of one that left."""
    columns = reader.columns
    undated = lives.left & ~lives.failed
    for role in ("end_date", "failure_date"):
        if column := columns.get(role):
            undated = undated & ~where(column, _is_date)
    if undated.any():
        reader.warn(
            f"Units that left service on no given date were read as running until as_of ({undated.sum():,} of the "
            "rows), which makes lives look too long. Give their dates in a column headed Retired."
        )


def _by_calendar_ages(reader: Reader, lives: Lives) -> None:
    """Ages beside dates of installation are calendar time if they bring every unit in service to the same date."""
    columns = reader.columns
    ages = columns.get("time") or columns.get("upper")
    named = words(f"{ages.name if ages else ''} {reader.time_unit or ''}")
    lengths = [days for unit, days in _DAYS_IN.items() if unit in named or f"{unit}s" in named]
    starts = [each for each in reader.roles.claiming("install_date") if each.kind == "date"]
    if len(lengths) != 1 or len(starts) != 1:
        return
    # The ages stand without these dates, so a fault in them is no reason to refuse the file.
    trial = replace(reader, quiet=True)
    try:
        (began,) = trial.days(*starts)
    except Refusal:
        return
    ended, serving, as_of = began + lengths[0] * lives.times, lives.in_service, reader.options.as_of
    if np.isnan(ended).any() or not serving.any():
        return
    ago = ((as_of.toordinal() if as_of else ended[serving].max()) - ended) / lengths[0]
    # Ages may be rounded to a whole unit. Without as_of, units that began together would agree on any clock.
    agree = ago[serving].max() <= 1 and ago.min() >= -1
    if agree and (as_of or np.ptp(began[serving]) >= 2 * lengths[0]):
        lives.ended_ago = np.where(serving, 0.0, np.round(np.maximum(ago, 0), AGE_DECIMALS))
        reader.consulted[starts[0]], reader.date_order = "install_date", trial.date_order

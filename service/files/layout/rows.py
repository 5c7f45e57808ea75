"""Tables with a row for each unit or group of units, whose ages are given outright, by bounds or by dates."""

from datetime import date
from typing import get_args

import numpy as np

from engine.arrays import Array
from schemas.files import NO_STATUS, DateOrder, Layout
from service.files.errors import undated
from service.files.grids import paced
from service.files.layout.lives import Lives, elapsed, labels, numbered
from service.files.layout.reader import Reader, require
from service.files.roles.outcomes import BLANK, read_modes, read_status, suspensions_among
from service.files.table.columns import Column
from service.files.values.cells import is_endless
from service.files.values.dates import is_real_day, stamp
from service.files.values.quantities import EARLIER, REPEATED, RUNNING
from service.files.values.vocabulary import code, meaning


def from_times(reader: Reader) -> Lives:
    columns = reader.columns
    time = columns["time"]
    cells, counts = _repeated(time)
    ages = reader.ages(time, cells)
    times, said, shown, watched_to = ages.values, _outcomes(reader), None, None
    if "failures" in columns and columns["failures"].heading.timed:
        at_failure = reader.plain_ages(columns["failures"])
        shown = ~np.isnan(at_failure)
        times, watched_to = np.where(shown, at_failure, times), times
        reader.warn(f"A unit's age was taken from {columns['failures']}, or from {time} where that is empty.")
    elif "failure_date" in columns and said is None:
        shown = _has_date(columns["failure_date"])
        reader.warn(f"Units with a date in {columns['failure_date']} were read as failed, and the others as running.")
    require(time, ~np.isnan(times), "gives no age; fill it in, or leave the line out with skip_lines")
    if meter := reader.roles.meter:
        times = elapsed(reader.plain_ages(meter), times)
        require(meter, times >= 0, f"is no reading below that in {time}")
    earlier = ages.marks == EARLIER
    if said is not None:
        failed = said != b"r"
        require(time, ages.marks != np.where(failed, RUNNING, EARLIER), "has a mark that contradicts the row's status")
        require(columns.get("status", time), earlier | (said != b"i"), "needs lower bounds; give lower_column")
        earlier |= said == b"l"
    elif shown is not None:
        failed = shown
    else:
        failed = ((ages.marks != RUNNING) & reader.failed_by_default) | earlier
        silent = failed.all() and not columns.keys() & {"removals", "failures", "suspensions"}
        unsure = reader.table.width > 1 and "fail" not in time.concepts and not reader.roles.is_log
        if silent and unsure and reader.roles.is_open("status"):
            reader.warn(NO_STATUS)
    last_working = np.where(earlier, 0.0 if ages.since is None else ages.since, np.nan) if earlier.any() else None
    layout: Layout = "list" if reader.table.width == 1 else "times"
    return Lives(layout, times, failed, np.arange(len(times)), counts, None, last_working, watched_to=watched_to)


def _repeated(time: Column) -> tuple[list[str], Array | None]:
    """The ages of cells such as 140x3, and the number of units in each row."""
    is_age = time.heading.timed or not time.concepts - {"unknown", "fail"}  # Under "Size", 10x20 is one.
    if not is_age or not any(map("".join(time.cells).__contains__, "xX×")):
        return time.cells, None
    ages, counts = zip(
        *(found.groups() if (found := REPEATED.fullmatch(cell)) else (cell, "1") for cell in time.cells), strict=True
    )
    return list(ages), np.array(counts, dtype=float)


def _has_date(column: Column) -> Array:
    """The ages stand without these dates, so their order need not be known."""
    absent = {cell for cell in column.tally if meaning(cell) in ("missing", "running")}
    stamps = ((cell, stamp(cell, numbers_too=True)) for cell in paced(column.tally) if cell not in absent)
    wrong = (
        cell
        for cell, found in stamps
        if not (found and any(is_real_day(found.day(each)) for each in get_args(DateOrder)))
    )
    column.refuse(wrong, "is no date of failure; leave the cell empty if there is none")
    return np.array([cell not in absent for cell in column.cells])


def from_bounds(reader: Reader) -> Lives:
    """No upper bound is a running unit, no lower one a failure before the upper, and equal ones an exact age."""
    columns = reader.columns
    absent = np.full(len(reader.table.rows), np.nan)
    lower, upper, time = (
        reader.plain_ages(column, [("" if is_endless(cell) else cell) for cell in column.cells])
        if (column := columns.get(role))
        else absent
        for role in ("lower", "upper", "time")
    )
    last = columns.get("upper") or columns.get("time") or columns["lower"]
    # Beside a column of ages, no lower bound means that the age is exact.
    unbounded = np.isnan(upper) & (np.isnan(lower) | ("upper" not in columns))
    upper = np.where(unbounded, time, upper)
    require(last, ~(np.isnan(lower) & np.isnan(upper)), "gives no age, and the row has no other bound")
    require(last, ~(upper < lower), "is below the row's lower bound")
    if (said := _outcomes(reader)) is None:
        said = np.where(np.isnan(upper) | (not reader.failed_by_default), b"r", b"f")
        spans = "upper" in columns and (lower < upper).all() and "start" in columns.get("lower", last).concepts
        if spans and "failures" not in columns:
            reader.warn(f"Every unit was read as failed between {columns['lower']} and {last}.")
    failed = said != b"r"
    require(last, ~((said == b"i") & np.isnan(upper + lower)), "belongs to an interval that lacks a bound")
    if "upper" in columns and not _set_aside(reader) and (~failed & (lower < upper)).any():
        reader.warn(f"Running units that have both bounds were read as running to the age in {last}.")
    before = (said == b"l") | (np.isnan(lower) & ~unbounded & (said != b"e"))
    last_working = np.where(before, 0.0, np.where(lower < upper, lower, np.nan))
    if not _set_aside(reader):
        last_working = np.where(failed, last_working, np.nan)
    return Lives("bounds", np.fmax(lower, upper), failed, np.arange(len(failed)), last_working=last_working)


def _set_aside(reader: Reader) -> bool:
    """Whether rows that count as running may have failed, in a mode that was not asked for."""
    return bool(reader.options.failure_modes) and reader.roles.has("mode") and not reader.roles.has("status")


def from_dates(reader: Reader) -> Lives:
    roles = ("install_date", "failure_date", "end_date", "entry")
    dated: dict[str, Column] = {role: column for role, column in reader.columns.items() if role in roles}
    if "entry" in dated and dated["entry"].kind == "number" and "date" not in dated["entry"].concepts:
        del dated["entry"]
    days = dict(zip(dated, reader.days(*dated.values()), strict=True))
    absent = np.full(len(reader.table.rows), np.nan)
    failure, last = days.get("failure_date", absent), dated.get("failure_date") or dated.get("end_date")
    ended = np.where(np.isnan(failure), days.get("end_date", absent), failure)
    start = dated.get("install_date") or last
    assert start is not None
    began = days.get("install_date", reader.roles.installed)
    if began is None:
        first = reader.options.log_start
        began = np.full(len(ended), first.toordinal()) if isinstance(first, date) else _first_events(reader, ended)
    elif reader.roles.installed is not None and reader.columns["id"].repeats:
        require(start, ~np.isnan(ended), "gives no date; fill it in, or leave the line out with skip_lines")
    require(start, ~np.isnan(began), "gives no date; fill it in, or leave the line out with skip_lines")
    failed = _failed_by_dates(reader, failure, ended, last or start)
    if last is None and reader.failed_by_default:
        reader.warn("No column holds dates of failure, so every unit was read as running.")
    latest = float(np.nanmax(list(days.values())))
    if as_of := reader.options.as_of:
        for role, column in dated.items():
            require(column, ~(days[role] >= as_of.toordinal() + 1), f"is after as_of, {as_of}")
        ended = np.where(np.isnan(ended), np.maximum(as_of.toordinal(), began), ended)
    elif np.isnan(ended).any():
        line = start.lines[int(np.isnan(ended).argmax())]
        doubt = f"The unit on line {line} is still running, and its age depends on the date of the data."
        raise undated(doubt, latest)
    for role in dated.keys() & {"failure_date", "end_date"}:
        before = (days[role] < began) & (reader.roles.has("install_date") or reader.roles.installed is not None)
        require(dated[role], ~before, "is before the unit's life began")
    retired = dated.get("end_date") if "failure_date" in dated else None
    retired = retired if retired and retired.concepts.isdisjoint({"seen", "last"}) else None
    if retired:
        require(dated["failure_date"], ~(failure >= days["end_date"] + 1), f"is after the date in {retired}")
    reader.time_unit = "days"
    reader.today = today = as_of.toordinal() if as_of else latest
    watched_to = np.maximum(today, ended) if as_of else absent
    if retired and (reader.roles.is_log or "removed" in retired.concepts):
        watched_to = np.where(np.isnan(days["end_date"]), watched_to, days["end_date"])
    return Lives(
        "dates",
        elapsed(began, ended),
        failed,
        np.arange(len(failed)),
        entry_ages=np.fmax(elapsed(began, days["entry"]), 0) if "entry" in days else None,
        ended_ago=np.maximum(elapsed(ended, today), 0),
        age_today=elapsed(began, today),
        watched_to=elapsed(began, watched_to),
    )


def _first_events(reader: Reader, dates: Array) -> Array:
    """For each row of a log, the date of its asset's first event."""
    names = reader.columns.get("id")
    assets = numbered(labels(names.cells)) if names else np.zeros(len(dates), int)
    firsts = np.full(assets.max() + 1, np.nan)
    np.fmin.at(firsts, assets, dates)
    return np.asarray(firsts[assets])


def _failed_by_dates(reader: Reader, failure: Array, ended: Array, last: Column) -> Array:
    roles, status = reader.roles, reader.columns.get("status")
    # A unit that was never removed has no reason for it.
    unended = status is not None and np.isnan(ended[labels(status.cells) == ""]).all()
    if (said := _outcomes(reader, "running" if unended else BLANK)) is None:
        all_failed = reader.failed_by_default and "status" in roles.declined and "failure_date" not in roles.declined
        return ~np.isnan(
            failure if roles.has("failure_date") or (roles.has("install_date") and not all_failed) else ended
        )
    failed: Array = said != b"r"
    require(last, ~(failed & np.isnan(ended)), "gives no date of failure, though the row's status is a failure")
    if (~failed & ~np.isnan(failure)).any() and not (reader.options.failure_modes or roles.lists_events):
        reader.warn(f"Units with a date in {last} but a running status were read as running to that date.")
    return failed


def add_entry_ages(reader: Reader, lives: Lives) -> None:
    columns = reader.columns
    if not (entry := columns.get("entry")):
        return
    for column in reader.table.columns:
        if "entry" in column.concepts and column.kind == "text":
            sides = {cell: code(cell) in ("right", "interval") for cell in column.tally}
            require(column, ~np.array([sides[cell] for cell in column.cells]), "is a truncation that can't be analysed")
    if lives.entry_ages is None:
        lives.entry_ages = np.nan_to_num(reader.plain_ages(entry))
    require(entry, lives.entry_ages <= lives.times, "is past the unit's last age")
    if lives.last_working is not None:
        # A unit was working when it entered.
        lives.last_working = np.maximum(lives.last_working, lives.entry_ages * (lives.last_working > 0))


def _outcomes(reader: Reader, blank: str = BLANK) -> Array | None:
    """What the status column, or in its place the column of modes, says of each row."""
    columns, options = reader.columns, reader.options
    if status := columns.get("status"):
        given = options.failed_value or (options.failure_modes if "mode" not in columns else [])
        notes = [each.text for each in reader.table.skipped[:1000]]
        return reader.outcomes(status, read_status(status, given, notes, blank))
    if mode := columns.get("mode"):
        read = read_status if mode.is_flag and mode.kind == "text" else read_modes
        if options.failure_modes or options.failed_value or not columns.keys() & {"failure_date", "upper", "failures"}:
            return reader.outcomes(mode, read(mode, options.failure_modes or options.failed_value))
    elif reader.failed_by_default and (options.failed_value or options.failure_modes):
        reader.warn("failed_value and failure_modes were not used, since the file has no column of codes.")
    return None


def keep_modes(reader: Reader, lives: Lives) -> None:
    """A unit that failed in a mode that does not count was running until then."""
    columns = reader.columns
    if not (mode := columns.get("mode")):
        return
    if not reader.options.failure_modes:
        if not reader.codes and (suspended := suspensions_among(mode)):
            lives.failed = lives.failed & np.array([cell not in suspended for cell in mode.cells])
    elif "status" in columns:
        lives.left = lives.failed  # in whatever mode
        lives.failed = lives.failed & (reader.outcomes(mode, read_modes(mode, reader.options.failure_modes)) != b"r")
    if lives.last_working is not None:
        lives.times = np.where(lives.failed, lives.times, np.fmin(lives.times, lives.last_working))
        lives.last_working = np.where(lives.failed, lives.last_working, np.nan)

"""Turn columns with known roles into lives."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from schemas.files import Role
from schemas.samples import LONGEST_CAUSE
from service.files.errors import AmbiguousFile, UnreadableFile
from service.files.layout.departures import read_departures
from service.files.layout.reader import Lives, Reader, require
from service.files.roles.outcomes import MOST_CODES, read_modes, read_status, suspensions_among
from service.files.table.columns import Column
from service.files.values.quantities import EARLIER, RUNNING, unit_stem
from service.files.values.vocabulary import code, concepts, fold, meaning

Columns = Mapping[Role, Column]

_NUMERIC = {"time", "count", "entry", "lower", "upper", "removals", "failures", "suspensions", "ended_ago"}
_NO_CAUSE = {"unknown", "not known", "failed", "failure"}
_ENDLESS = {"inf", "+inf", "infinity", "∞"}
# The apostrophe with which a CSV answer keeps a formula as text.
_GUARD = re.compile(r"'(?=[=+\-@])")


def read_lives(reader: Reader, columns: Columns, spare_counts: list[Column]) -> Lives:
    """`spare_counts` are columns of counts that have no role, since there are several."""
    numeric = [column for role, column in columns.items() if role in _NUMERIC and column.kind != "date"]
    reader.settle_decimal_mark(numeric + spare_counts)
    _require_one_unit(reader)
    if not columns.keys() & {"time", "lower", "upper", "install_date"}:
        return _side_by_side(reader, columns, spare_counts)
    if "install_date" in columns and "time" not in columns:
        lives = _from_dates(reader, columns)
    elif "lower" in columns or "upper" in columns:
        lives = _from_bounds(reader, columns)
    else:
        lives = _from_times(reader, columns)
    _add_entry_ages(reader, columns, lives)
    _keep_modes(reader, columns, lives)
    read_departures(reader, columns, lives)
    lives.modes = _causes(columns)
    if "count" in columns:
        lives.counts = reader.counts(columns["count"])
    if "id" in columns:
        lives.ids = _ids(columns["id"])
    if "removals" in columns:
        return _progressive(reader, columns, lives)
    counted = any(not columns[role].named_as_time for role in ("failures", "suspensions") if role in columns)
    return _life_table(reader, columns, lives) if counted else lives


def _require_one_unit(reader: Reader) -> None:
    """A column may say, row by row, whether an age is in hours or in days."""
    for column in reader.table.columns:
        if column.kind == "text" and all(len(cell) < 12 and concepts(cell) == {"unit"} for cell in column.glance):
            other = [cell for cell in column.tally if cell and unit_stem(cell) != unit_stem(column.glance[0])]
            if other:
                raise column.fault(column.cells.index(other[0]), "is another unit; give all ages in one")


def _outcomes(reader: Reader, columns: Columns) -> Array | None:
    """What the status column, or in its place the column of modes, says of each row."""
    options = reader.options
    if status := columns.get("status"):
        given = options.failed_value or (options.failure_modes if "mode" not in columns else [])
        notes = [each.text for each in reader.table.skipped[:1000]]
        return reader.outcomes(status, read_status(status, given, notes))
    if mode := columns.get("mode"):
        read = read_status if mode.is_flag and mode.kind == "text" else read_modes
        if options.failure_modes or options.failed_value or not columns.keys() & {"failure_date", "upper", "failures"}:
            return reader.outcomes(mode, read(mode, options.failure_modes or options.failed_value))
    elif reader.failed_by_default and (options.failed_value or options.failure_modes):
        reader.doubt("failed_value and failure_modes were not used, since the file has no column of codes.")
    return None


def _keep_modes(reader: Reader, columns: Columns, lives: Lives) -> None:
    """A unit that failed in a mode that does not count was running until then."""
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


def _from_times(reader: Reader, columns: Columns) -> Lives:
    time = columns["time"]
    ages = reader.ages(time)
    times, said, shown = ages.values, _outcomes(reader, columns), None
    if "failures" in columns and columns["failures"].named_as_time:
        at_failure = reader.plain_ages(columns["failures"])
        shown = ~np.isnan(at_failure)
        times = np.where(shown, at_failure, times)
        reader.doubt(f"A unit's age was taken from {columns['failures']}, or from {time} where that is empty.")
    elif "failure_date" in columns and said is None:
        shown = _has_date(columns["failure_date"])
        reader.doubt(f"Units with a date in {columns['failure_date']} were read as failed, and the others as running.")
    require(time, ~np.isnan(times), "gives no age; fill it in, or leave the line out with skip_lines")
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
        if silent and reader.table.width > 1 and "fail" not in time.concepts and not reader.options.status_column:
            reader.doubt("No column tells failed units from running ones, so every unit was read as failed.")
    last_working = np.where(earlier, 0.0 if ages.since is None else ages.since, np.nan) if earlier.any() else None
    return Lives("list" if reader.table.width == 1 else "times", times, failed, last_working=last_working)


def _has_date(column: Column) -> Array:
    absent = {cell for cell in column.tally if meaning(cell) in ("missing", "running")}
    return np.array([cell not in absent for cell in column.cells])


def _from_bounds(reader: Reader, columns: Columns) -> Lives:
    """No upper bound is a running unit, no lower one a failure before the upper, and equal ones an exact age."""
    absent = np.full(len(reader.table.rows), np.nan)
    lower, upper, time = (
        reader.plain_ages(column, [("" if cell.lower().lstrip("-") in _ENDLESS else cell) for cell in column.cells])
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
    if (said := _outcomes(reader, columns)) is None:
        said = np.where(np.isnan(upper) | (not reader.failed_by_default), b"r", b"f")
        if "upper" in columns and (lower < upper).all() and "start" in columns.get("lower", last).concepts:
            reader.doubt(f"Every unit was read as failed between {columns['lower']} and {last}.")
    failed = said != b"r"
    require(last, ~((said == b"i") & np.isnan(upper + lower)), "belongs to an interval that lacks a bound")
    if "upper" in columns and not _set_aside(reader, columns) and (~failed & (lower < upper)).any():
        reader.doubt(f"Running units that have both bounds were read as running to the age in {last}.")
    before = (said == b"l") | (np.isnan(lower) & ~unbounded & (said != b"e"))
    last_working = np.where(before, 0.0, np.where(lower < upper, lower, np.nan))
    if not _set_aside(reader, columns):
        last_working = np.where(failed, last_working, np.nan)
    return Lives("bounds", np.fmax(lower, upper), failed, last_working=last_working)


def _set_aside(reader: Reader, columns: Columns) -> bool:
    """Whether rows that count as running may have failed, in a mode that was not asked for."""
    return bool(reader.options.failure_modes) and "mode" in columns and "status" not in columns


def _from_dates(reader: Reader, columns: Columns) -> Lives:
    roles = [role for role in ("install_date", "failure_date", "end_date", "entry") if role in columns]
    dated: dict[str, Column] = {role: column for role, column in columns.items() if role in roles}
    if "entry" in dated and dated["entry"].kind == "number" and "date" not in dated["entry"].concepts:
        del dated["entry"]
    days = dict(zip(dated, reader.days(*dated.values()), strict=True))
    install, absent = dated["install_date"], np.full(len(reader.table.rows), np.nan)
    began, failure = days["install_date"], days.get("failure_date", absent)
    last = dated.get("failure_date") or dated.get("end_date") or install
    require(install, ~np.isnan(began), "gives no date; fill it in, or leave the line out with skip_lines")
    ended = np.where(np.isnan(failure), days.get("end_date", absent), failure)
    said = _outcomes(reader, columns)
    failed = ~np.isnan(failure) if said is None else said != b"r"
    require(last, ~(failed & np.isnan(ended)), "gives no date of failure, though the row's status is a failure")
    if (~failed & ~np.isnan(failure)).any() and not reader.options.failure_modes:
        reader.doubt(f"Units with a date in {last} but a running status were read as running to that date.")
    if last is install:
        reader.doubt("No column holds dates of failure, so every unit was read as running.")
    if as_of := reader.options.as_of:
        for role, column in dated.items():
            require(column, ~(days[role] >= as_of.toordinal() + 1), f"is after as_of, {as_of}")
        ended = np.where(np.isnan(ended), np.maximum(as_of.toordinal(), began), ended)
    elif np.isnan(ended).any():
        line = install.lines[int(np.isnan(ended).argmax())]
        doubt = f"The unit on line {line} is still running, and its age depends on the date of the data."
        raise AmbiguousFile(doubt, "as_of", {}, example="YYYY-MM-DD")
    for role in dated.keys() & {"failure_date", "end_date"}:
        require(dated[role], ~(days[role] < began), f"is before the date in {install}")
    reader.time_unit = "days"
    # Subtracting day numbers leaves rounding error in the tenth decimal.
    entry_ages = np.round(np.fmax(days["entry"] - began, 0), 8) if "entry" in days else None
    reader.today = as_of.toordinal() if as_of else float(np.nanmax(list(days.values())))
    ended_ago = np.round(np.maximum(reader.today - ended, 0), 8)
    return Lives("dates", np.round(ended - began, 8), failed, entry_ages=entry_ages, ended_ago=ended_ago)


def _add_entry_ages(reader: Reader, columns: Columns, lives: Lives) -> None:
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


def _ids(column: Column) -> list[str]:
    return list(map(_unguarded, column.cells))


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _GUARD.match(cell) else str(cell)


def _causes(columns: Columns) -> list[str | None] | None:
    """Each under its first spelling. A column of yes and no, or of free text, names no causes."""
    mode = columns.get("mode")
    if not mode or (mode.is_flag and mode.kind == "text") or len(mode.tally) > MOST_CODES:
        return None
    if max(map(len, mode.tally)) > LONGEST_CAUSE:
        return None
    spellings: dict[str, str] = {}
    names = {
        cell: spellings.setdefault(fold(cell), _unguarded(cell))
        for cell in mode.tally
        if meaning(cell) != "missing" and code(cell) not in _NO_CAUSE
    }
    return [names.get(cell) for cell in mode.cells]


def _progressive(reader: Reader, columns: Columns, lives: Lives) -> Lives:
    removals = reader.counts(columns["removals"], empty=0)
    plain = lives.counts is None or (lives.counts == 1).all()
    if not (plain and lives.failed.all() and lives.entry_ages is None and lives.last_working is None):
        counts = np.ones(len(removals)) if lives.counts is None else lives.counts
        return _split(reader, lives, counts * lives.failed, counts * ~lives.failed, removals)
    order = np.argsort(lives.times, kind="stable")
    if (np.diff(order) < 0).any():
        reader.doubt("The failure times were not in order, and were sorted with their removals.")
    return Lives("progressive", lives.times[order], lives.failed, removals=removals[order])


def _life_table(reader: Reader, columns: Columns, lives: Lives) -> Lives:
    """Each row counts the units that failed at an age, and those that were suspended at it."""
    failures, suspensions = (
        reader.counts(columns[role], empty=0) if role in columns else np.zeros(len(lives.times))
        for role in ("failures", "suspensions")
    )
    if lives.counts is not None and not np.array_equal(lives.counts, failures + suspensions):
        raise AmbiguousFile(
            f"The units of {columns['count']} are not the sum of each row's failures and suspensions. For units "
            "that were inspected once, write a row of bounds for the failed and another for the rest.",
            "count_column",
            {"none": "ignore that column"},
        )
    if "suspensions" not in columns:
        reader.doubt("The file counts failures alone. If other units are still running, the sample must have them too.")
    removed = suspensions * ("suspensions" in columns and "removed" in columns["suspensions"].concepts)
    unfailed = suspensions - removed + failures * ~lives.failed
    return _split(reader, lives, failures * lives.failed, unfailed, removed)


def _split(reader: Reader, lives: Lives, failures: Array, suspensions: Array, removed: Array) -> Lives:
    for row in np.flatnonzero(failures + suspensions + removed == 0):
        reader.table.skip(reader.table.lines[row], reader.table.rows[row], "no_units")
    # What a row says of its failures is not said of the units suspended beside them.
    gone = removed + suspensions * (lives.left & ~lives.failed)
    counts = np.column_stack([failures, suspensions + removed - gone, gone])
    rows, side = np.nonzero(counts)
    failed = side == 0
    return replace(
        lives,
        layout="life_table",
        times=lives.times[rows],
        failed=failed,
        counts=counts[rows, side],
        entry_ages=None if lives.entry_ages is None else lives.entry_ages[rows],
        last_working=None if lives.last_working is None else np.where(failed, lives.last_working[rows], np.nan),
        ids=None if lives.ids is None else [lives.ids[row] for row in rows],
        modes=None if lives.modes is None else [lives.modes[row] for row in rows],
        left=side == 2,
        ended_ago=None if lives.ended_ago is None else lives.ended_ago[rows],
    )


def _side_by_side(reader: Reader, columns: Columns, spare_counts: list[Column]) -> Lives:
    sides = {role: columns[role] for role in ("failures", "suspensions") if role in columns}
    ages = [reader.ages(column) for column in sides.values()]
    times = np.column_stack([each.values for each in ages])
    present = ~np.isnan(times)
    failed = np.column_stack(
        [(role == "failures") & (each.marks != RUNNING) for role, each in zip(sides, ages, strict=True)]
    )
    for column, each in zip(sides.values(), ages, strict=True):
        require(column, each.marks != EARLIER, "has a mark that means nothing in this column")
    for row in np.flatnonzero(~present.any(axis=1)):
        reader.table.skip(reader.table.lines[row], reader.table.rows[row], "no_units")
        reader.doubt("Lines with neither a failure nor a suspension were left out.")
    one_each = present.sum(axis=1).max() <= 1
    side, rows = np.nonzero(present.T)
    lives = Lives("side_by_side", times[rows, side], failed[rows, side])
    shared = [columns[role] for role in ("count", "entry", "status") if role in columns]
    if "status" in columns or (shared and not one_each) or len(spare_counts) not in (0, len(sides)):
        raise UnreadableFile(
            f"Failures and suspensions stand side by side, so it is unclear to which {(shared or spare_counts)[0]} "
            "belongs. Put all ages in one column, beside a column for the status."
        )
    if spare_counts:
        in_order = sorted(range(len(sides)), key=lambda index: list(sides.values())[index].number)
        counts = [reader.counts(spare_counts[in_order.index(at)], needed=present[:, at]) for at in range(len(sides))]
        lives.counts = np.column_stack(counts)[rows, side]
    elif "count" in columns:
        lives.counts = reader.counts(columns["count"], needed=present.any(axis=1))[rows]
    if entry := columns.get("entry"):
        entry_ages = np.nan_to_num(reader.plain_ages(entry))
        require(entry, ~(entry_ages > np.fmin.reduce(times, axis=1)), "is past the unit's last age")
        lives.entry_ages = entry_ages[rows]
    if (mode := columns.get("mode")) and reader.options.failure_modes:
        lives.left = lives.failed.copy()  # in whatever mode
        lives.failed &= reader.outcomes(mode, read_modes(mode, reader.options.failure_modes))[rows] != b"r"
    if causes := _causes(columns):
        lives.modes = [causes[row] for row in rows]
    if "id" in columns and one_each:
        ids = _ids(columns["id"])
        lives.ids = [ids[row] for row in rows]
    elif "id" in columns and not columns["id"].is_index:
        reader.doubt(
            f"Some rows hold a failure and a suspension. They were read as two units, without {columns['id']}."
        )
    return lives

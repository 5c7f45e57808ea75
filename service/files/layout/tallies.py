"""Tables whose rows count units: progressive tests, life tables and inspection tables."""

from dataclasses import replace

import numpy as np

from engine.arrays import Array
from schemas.files import Layout
from service.files.errors import AmbiguousFile, UnreadableFile
from service.files.layout.lives import Lives, labels
from service.files.layout.reader import Reader, require
from service.files.roles.tallies import counts_repairs, counts_survivors
from service.files.table.columns import Column
from service.files.values.vocabulary import words

_INSPECTIONS = {
    "same_units": "the same units were looked at each time, and failed between two looks",
    "other_units": "each row is other units, looked at once",
    "exact": "the same units were watched throughout, and failed at these very ages",
}


def from_removals(reader: Reader, lives: Lives) -> Lives:
    removals = reader.counts(reader.columns["removals"], empty=0)
    if not (
        (lives.units == 1).all() and lives.failed.all() and lives.entry_ages is None and lives.last_working is None
    ):
        return _split(reader, lives, lives.units * lives.failed, lives.units * ~lives.failed, removals)
    order = np.argsort(lives.times, kind="stable")
    if (np.diff(order) < 0).any():
        reader.warn("The failure times were not in order, and were sorted with their removals.")
    return replace(lives, layout="progressive", removals=removals).take(order)


def from_tallies(reader: Reader, lives: Lives) -> Lives:
    """Each row counts the units that failed at an age, and those that were suspended at it or were there."""
    columns = reader.columns
    failures, suspensions = (
        reader.counts(columns[role], empty=0) if role in columns else np.zeros(len(lives.times))
        for role in ("failures", "suspensions")
    )
    if counts_repairs(reader.roles):
        return _from_totals(reader, lives, failures)
    starts = _group_starts(reader, lives)
    failures = _since_last_look(reader, failures, starts)
    if "failures" not in columns and counts_survivors(reader.roles, columns["suspensions"]):
        failures = np.where(starts, 0, -np.diff(suspensions, prepend=0))
        if lives.times[0] > 0:
            raise UnreadableFile("The table counts survivors alone, so it needs a first row for the age 0.")
    total = columns.get("at_risk") or columns.get("count")
    units = reader.counts(total) if total else failures + suspensions
    if total is None and _are_survivors(reader, failures, suspensions, starts):
        total, suspensions = columns["suspensions"], np.zeros(len(failures))
    removed = suspensions * ("suspensions" in columns and "removed" in columns["suspensions"].concepts)
    layout: Layout = "life_table"
    if total and (survivors := units - failures - suspensions).any():
        require(total, survivors >= 0, "is fewer units than failed or were suspended in its row")
        layout, (lives, running, lost) = "inspections", _inspect(reader, lives, total, units, survivors, starts)
        suspensions, removed = suspensions + running + lost, removed + lost
    elif "suspensions" not in columns:
        reader.warn("The file counts failures alone. If other units are still running, the sample must have them too.")
    unfailed = suspensions - removed + failures * ~lives.failed
    return replace(_split(reader, lives, failures * lives.failed, unfailed, removed), layout=layout)


def _from_totals(reader: Reader, lives: Lives, repairs: Array) -> Lives:
    """Each row is one machine, with the number of its repairs up to its age."""
    if reader.options.repair != "as_old":
        meanings = {
            "as_old": "each row is one machine, with its number of repairs",
            "none": "each row counts units that failed at its age",
        }
        raise AmbiguousFile(
            f"Each row has a name of its own, and a count in {reader.columns['failures']}.", "repair", meanings
        )
    require(
        reader.columns["failures"], (repairs == 0) | (lives.times > 0), "counts repairs of a machine that never ran"
    )
    rows, is_end = np.nonzero(np.column_stack([repairs > 0, np.ones(len(repairs))]))
    counts, starts = np.where(is_end, 1, repairs[rows]), np.where(is_end, np.nan, 0.0)
    return replace(lives.take(rows), layout="log", failed=is_end == 0, counts=counts, last_working=starts)


def _since_last_look(reader: Reader, failures: Array, starts: Array) -> Array:
    """A running total of failures, as those of each row."""
    column = reader.columns.get("failures")
    if column is None or reader.options.inspections == "other_units":
        return failures
    new = np.where(starts, failures, np.diff(failures, prepend=0))
    if "cumulative" in column.concepts:
        require(column, new >= 0, "is less than the total before it")
    elif "total" in words(column.name) and (new >= 0).all() and not reader.options.repair:
        reader.warn(f"The failures in {column} were read as a running total. If they are not, take out the word total.")
    else:
        return failures
    return new


def _are_survivors(reader: Reader, failures: Array, suspensions: Array, starts: Array) -> bool:
    """Whether the column of suspensions counts the units that are still working, and so counts them again."""
    column = reader.columns.get("suspensions")
    if column is None or reader.options.inspections:
        return column is not None
    missing = (suspensions[:-1] - failures[1:] - suspensions[1:])[~starts[1:]]
    if "running" in column.concepts or "surviv" in column.name.lower():
        return len(missing) > 0 and bool((missing >= 0).all())
    return len(missing) > 1 and not missing.any()


def _restarts(lives: Lives) -> Array:
    """The rows at which a table of several groups starts again, by its ages."""
    return np.append(True, np.diff(lives.times) < 0)


def _group_starts(reader: Reader, lives: Lives) -> Array:
    """Those rows, and the ones at which some other column, whose values stand in blocks, moves to its next block."""
    starts = _restarts(lives)
    for column in reader.roles.free():
        cells = labels(column.cells)
        moves = np.append(False, cells[1:] != cells[:-1])
        if moves.sum() == len(column.tally) - 1 and min(column.tally.values()) > 1:
            starts |= moves
    return starts


def _inspect(
    reader: Reader, lives: Lives, total: Column, units: Array, survivors: Array, starts: Array
) -> tuple[Lives, Array, Array]:
    """The lives with bounds on their failures; and each row's survivors that run on from it, or are not seen again."""
    # Units that are all accounted for by the row before are the same units, whatever else has changed.
    goes_on = (units == np.roll(survivors, 1)) & ~_restarts(lives)
    first = starts & ~goes_on
    has_suspensions = reader.columns.get("suspensions") not in (None, total)
    accounted_for = has_suspensions and (first | goes_on).all() and not first.all()
    reading = reader.options.inspections or ("exact" if accounted_for else None)
    if reading is None:
        raise AmbiguousFile(f"The rows count the failures beside the units of {total}.", "inspections", _INSPECTIONS)
    if reading == "other_units":
        return replace(lives, last_working=np.zeros(len(first))), survivors, np.zeros(len(first))
    in_order = first | (np.diff(lives.times, prepend=0) > 0)
    alone = first & np.roll(first, -1) & (len(first) > 1)
    require(reader.columns.get("time", total), in_order & ~alone, "is out of order; sort the rows by group and by age")
    if reading == "same_units" and lives.last_working is None:
        lives = replace(lives, last_working=np.where(first, 0.0, np.roll(lives.times, 1)))
    return lives, *_follow(total, units, survivors, first)


def _follow(total: Column, units: Array, survivors: Array, first: Array) -> tuple[Array, Array]:
    """Of the same units from look to look: those that run on from each group's last row, and those lost on the way."""
    last, following = np.roll(first, -1), np.roll(units, -1)
    if (last | (following == units)).all():
        # Every row repeats the number that were put on test.
        remaining = units - _running_totals(units - survivors, first)
        require(total, remaining >= 0, "is fewer units than have failed by then")
        return remaining * last, np.zeros(len(first))
    require(total, np.roll(last | (following <= survivors), 1), "is more units than survived the look before")
    return survivors * last, (survivors - following) * ~last


def _running_totals(counts: Array, first: Array) -> Array:
    """They start again at each row that is `first`."""
    return np.concatenate([group.cumsum() for group in np.split(counts, np.flatnonzero(first)[1:])])


def _split(reader: Reader, lives: Lives, failures: Array, suspensions: Array, removed: Array) -> Lives:
    for row in np.flatnonzero(failures + suspensions + removed == 0):
        reader.table.skip(reader.table.lines[row], reader.table.rows[row], "no_units")
    # What a row says of its failures is not said of the units suspended beside them.
    gone = removed + suspensions * (lives.left & ~lives.failed)
    counts = np.column_stack([failures, suspensions + removed - gone, gone])
    rows, side = np.nonzero(counts)
    split = replace(lives.take(rows), layout="life_table", failed=side == 0, counts=counts[rows, side], left=side == 2)
    if split.last_working is not None:
        split.last_working = np.where(split.failed, split.last_working, np.nan)
    return split

"""Tables whose rows count units: progressive tests, life tables and inspection tables."""

from dataclasses import replace

import numpy as np

from engine.arrays import Array
from schemas.files import Layout
from service.files.errors import AmbiguousFile
from service.files.layout.lives import Lives
from service.files.layout.reader import Reader, require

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
        reader.doubt("The failure times were not in order, and were sorted with their removals.")
    return replace(lives, layout="progressive", removals=removals).take(order)


def from_tallies(reader: Reader, lives: Lives) -> Lives:
    """Each row counts the units that failed at an age, and those that were suspended at it or were there."""
    columns = reader.columns
    failures, suspensions = (
        reader.counts(columns[role], empty=0) if role in columns else np.zeros(len(lives.times))
        for role in ("failures", "suspensions")
    )
    removed = suspensions * ("suspensions" in columns and "removed" in columns["suspensions"].concepts)
    layout: Layout = "life_table"
    total = columns.get("at_risk") or columns.get("count")
    if total and ((at_risk := reader.counts(total)) != failures + suspensions).any():
        survivors = at_risk - failures - suspensions
        require(total, survivors >= 0, "is fewer units than failed or were suspended in its row")
        layout, (running, lost) = "inspections", _inspect(reader, lives, at_risk, survivors)
        suspensions, removed = suspensions + running + lost, removed + lost
    elif "suspensions" not in columns:
        reader.doubt("The file counts failures alone. If other units are still running, the sample must have them too.")
    unfailed = suspensions - removed + failures * ~lives.failed
    return replace(_split(reader, lives, failures * lives.failed, unfailed, removed), layout=layout)


def _inspect(reader: Reader, lives: Lives, at_risk: Array, survivors: Array) -> tuple[Array, Array]:
    """Bound the failures. Returns each row's survivors that run on from it, and those that were not seen again."""
    total = reader.columns.get("at_risk") or reader.columns["count"]
    # A table of several groups starts again at each.
    first = np.append(True, np.diff(lives.times) < 0)
    last, following = np.roll(first, -1), np.roll(at_risk, -1)
    accounted_for = "suspensions" in reader.columns and (last | (following == survivors)).all() and not first.all()
    reading = reader.options.inspections or ("exact" if accounted_for else None)
    if reading is None:
        raise AmbiguousFile(f"The rows count the failures among the units of {total}.", "inspections", _INSPECTIONS)
    if reading == "other_units":
        lives.last_working = np.zeros(len(first))
        return survivors, np.zeros(len(first))
    ages = reader.columns.get("time", total)
    in_order = first | (np.diff(lives.times, prepend=0) > 0)
    require(ages, in_order & ~(first & last & (len(first) > 1)), "is out of order; sort the rows by group and by age")
    if reading == "same_units" and lives.last_working is None:
        lives.last_working = np.where(first, 0.0, np.roll(lives.times, 1))
    if (last | (following == at_risk)).all():
        # Every row repeats the number that were put on test.
        gone = np.cumsum(at_risk - survivors)
        survivors = at_risk - (gone - np.maximum.accumulate(np.where(first, gone - (at_risk - survivors), 0)))
        require(total, survivors >= 0, "is fewer units than have failed by then")
        following = survivors
    require(total, np.roll(last | (following <= survivors), 1), "is more units than survived the look before")
    return survivors * last, (survivors - following) * ~last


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

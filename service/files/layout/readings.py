"""Read readings of condition: a row for each reading, a column for each unit, or a column for each age."""

from collections import Counter
from datetime import date

import numpy as np

from engine.arrays import Array
from schemas.readings import ReadingsSample
from service.files.errors import AmbiguousFile, UnreadableFile, listing, quote
from service.files.grids import paced
from service.files.layout.departures import find_departures, where
from service.files.layout.details import add_details
from service.files.layout.lives import Lives, elapsed, labels, numbered
from service.files.layout.reader import Reader, require, require_names
from service.files.roles.readings import Survey, are_apart
from service.files.table.columns import Column
from service.files.values.quantities import find_decimal_mark, is_plain, read_measures, split_measure
from service.files.values.vocabulary import code, meaning
from service.formulas import unguarded

_NO_DATE = "gives no date; fill it in, or leave the line out with skip_lines"
# An inspector's words. Beside any of them, "failed" too is said of the inspection, and not of the unit.
_VERDICTS = {"pass", "passed", "p", "ok", "okay", "good", "io", "accept", "accepted", "acceptable", "satisfactory"}
_VERDICTS |= {"fail", "fails", "not ok", "nok", "ng", "nio", "defective", "defect", "cracked", "fault", "faulty"}


def read_readings(reader: Reader, survey: Survey) -> tuple[Lives, Array]:
    """Return a row for each reading, and its place in the column of names. Dates are left as days, for `from_start`."""
    table, ages, names, columns = reader.table, survey.ages, survey.units, survey.values
    assert ages
    reader.settle_decimal_mark(each.cells for each in [*columns, *survey.limits, *[ages] * (not survey.has_dates)])
    reader.consulted |= dict.fromkeys(columns, "value")
    threshold = _threshold(reader, survey)
    values = np.column_stack([_measures(reader, each) for each in columns])
    rows, places = np.nonzero(~np.isnan(values))
    if not rows.size:
        raise UnreadableFile(f"There is no reading in {columns[0]}.")
    unread = np.isnan(values).all(axis=1)
    for row in np.flatnonzero(unread):
        table.skip(table.lines[row], table.rows[row], "no_units")
    if unread.any():
        reader.warn(f"Lines with no reading were left out ({unread.sum():,} rows).")

    times, timed = (
        reader.days(ages)[0] if survey.has_dates else reader.plain_ages(ages),
        rows if survey.clocks else places,
    )
    unneeded = np.bincount(timed, minlength=len(times)) == 0
    require(ages, unneeded | ~np.isnan(times), _NO_DATE if survey.has_dates else _NO_DATE.replace("date", "age"))
    if survey.has_dates and (as_of := reader.options.as_of):
        require(ages, unneeded | (times < as_of.toordinal() + 1), f"is after as_of, {as_of}")
    lives = Lives("readings", times[timed], np.zeros(len(rows), bool), rows, values=values[rows, places])
    lives.threshold, lives.places = threshold, np.array([each.number for each in columns])[places]
    named, left = places if survey.is_wide and survey.clocks else rows, units_of(reader).left
    lives.left = left[rows]
    if stated := reader.columns.get("ended_ago"):
        lives.ended_ago = np.nan_to_num(reader.plain_ages(stated))[rows]
    add_details(reader, lives)
    if names:
        require_names(survey.names or names)
        spelt = labels(map(unguarded, names.tally))
        _, firsts, units = np.unique(numbered(spelt), return_index=True, return_inverse=True)
        # In a sample's own CSV, ids that differ in case are different units.
        spelling = dict(zip(names.tally, spelt if survey.is_own else spelt[firsts][units], strict=True))
        ids = labels(map(spelling.__getitem__, names.cells))
        lives.ids = ids[named]
        if not survey.is_wide and (gone := {*ids[left & unread]}):  # A row may only record the retirement.
            lives.left = lives.left | [each in gone for each in lives.ids]
        if not (survey.is_wide or are_apart(names, ages)):
            reader.warn(f"Units in {names} have several readings at one age, which were read as of the same spot.")
    elif survey.is_wide or (ages.repeats and not survey.is_own):
        lives.ids = labels(map(str, range(1, len(table.rows) + 1)))[rows]
        if not survey.is_wide:
            lives.left = lives.left | (not reader.roles.has("in_service"))
            reader.warn("No column names the units and ages repeat, so each row is a unit that its reading destroyed.")
    return lives, named


def units_of(reader: Reader) -> Lives:
    """Return the rows of a table of readings, or of its register, with what they say of leaving service."""
    size = len(reader.table.rows)
    rows = Lives("readings", np.zeros(size), np.zeros(size, bool), np.arange(size))
    find_departures(reader, rows)
    if status := reader.columns.get("status"):
        failed = where(status, lambda cell: meaning(cell) == "failed")
        if _VERDICTS.isdisjoint(map(code, status.tally)):
            rows.left = rows.left | failed
        elif failed.any():
            reader.warn(
                f"A failure in {status} was read as an inspector's verdict, which takes no unit out of service "
                f"({failed.sum():,} of the rows). A column headed in_service can say otherwise."
            )
    if ends := reader.columns.get("end_date"):
        today = reader.options.as_of or date.today()
        rows.left = rows.left | (ends.days(order=reader.options.date_order) < today.toordinal() + 1)
    return rows


def warn_of_departures(reader: Reader, sample: ReadingsSample) -> None:
    """Say how many units are out of service, since no list of risks has them."""
    last = sample.last_rows
    if sample.in_service and (gone := sum(not sample.in_service[row] for row in last)):
        reader.warn(f"Units were read as out of service, and so at no risk ({gone:,} of the {len(last):,} units).")


def installed(reader: Reader, rows: Array) -> Array | None:
    """Return the day of installation in each of these rows, if the table has such a column."""
    if not (column := reader.columns.get("install_date")):
        return None
    [days] = reader.days(column)
    require(column, ~np.isnan(days) | (np.bincount(rows, minlength=len(days)) == 0), _NO_DATE)
    return np.asarray(days[rows])


def from_start(reader: Reader, lives: Lives, began: Array | None) -> None:
    """Turn the days of the readings into ages: since their units `began`, or else since each one's first reading."""
    days, as_of = lives.times, reader.options.as_of
    units = np.zeros(len(days), int) if lives.ids is None else numbered(lives.ids)
    firsts, lasts = np.full((2, units.max() + 1), np.nan)
    np.fmin.at(firsts, units, days)
    np.fmax.at(lasts, units, days)
    if began is None:
        lone = int((firsts == lasts).sum())
        if lone == len(firsts) and (reader.roles.has("id") or not np.ptp(days)):
            raise UnreadableFile(
                "Each unit was read on one date and has no date of installation, so its age can't be known. "
                "Add a column headed Installed, or one of ages."
            )
        began = firsts[units] if len(firsts) < len(days) else np.full(len(days), days.min())
        whose = "each unit's first reading" if len(firsts) < len(days) else "the first reading of all"
        reader.warn(f"No date of installation is given, so ages count from {whose}.")
        if lone and len(firsts) < len(days):
            reader.warn(f"The age of a unit that was read on one date can't be known, and is 0 here ({lone:,} units).")
    if (early := days < began).any():
        raise lives.fault(early, "the reading is dated before the unit's life began.")
    reader.time_unit = "days"
    reader.today = today = as_of.toordinal() if as_of else float(days.max())
    lives.times = elapsed(began, days)
    if lives.ended_ago is None:
        lives.ended_ago = np.maximum(elapsed(lasts[units], today), 0)


def _measures(reader: Reader, column: Column) -> Array:
    """Return a column's numbers, of either sign and in any one unit, with NaN where nothing was read."""
    if is_plain(column.cells, reader.decimal_mark):
        return reader.numbers(column).values
    parts = {cell: split_measure(cell) for cell in paced(column.tally) if meaning(cell[:40]) != "missing"}
    [(usual, _)] = Counter(each[2] for each in parts.values() if each).most_common(1) or [("", 0)]
    right = {cell: each for cell, each in parts.items() if each and (each[2] == usual or each[2] in column.title)}
    why = "is not a number in the unit of the others; correct it, or leave the line out with skip_lines"
    column.refuse(parts.keys() - right.keys(), why)
    signs, digits, _ = zip(*(right.get(cell, (1, "", "")) for cell in paced(column.cells)), strict=True)
    return np.asarray(reader.numbers(column, list(digits)).values * signs)


def _threshold(reader: Reader, survey: Survey) -> float:
    """Return the threshold that is given, or else the one limit that the file has."""
    column, given = next(iter(survey.limits), None), reader.options.threshold
    numbers = np.concatenate([[], *(_measures(reader, each) for each in survey.limits[: 1 if survey.is_own else None])])
    limits = np.unique(numbers[~np.isnan(numbers)])
    if column and len(limits) == 1:
        reader.consulted[column] = "ignored" if given else "threshold"
    if given:
        if len(limits) > 1:
            reader.warn(f"The limits in {column} differ, and the threshold that was given was used for every unit.")
        return _given(reader, given.strip(), survey.values[0])
    if len(limits) == 1:
        return float(limits[0])
    if len(limits) > 1 and len(survey.limits) == 1:
        raise UnreadableFile(
            f"The limits in {column} differ ({listing((f'{each:g}' for each in limits), 3)}), and a sample has one "
            "threshold. Import the units of each limit apart; or give each reading less its limit, with a threshold of "
            "0; or give one threshold for all."
        )
    doubt = "The file holds readings of condition. At what value does a unit count as failed?"
    raise AmbiguousFile(f"{doubt} If they are no readings, give value_column=none.", "threshold", {}, example="NUMBER")


def _given(reader: Reader, text: str, values: Column) -> float:
    mark, doubt = find_decimal_mark([[text]], reader.table.grid.separator, reader.decimal_mark)
    reader.warn(doubt)
    number, parts = read_measures([text], mark), split_measure(text)
    if number is None or not parts or parts[2] not in " ".join([values.title, *values.glance[:1]]):
        raise UnreadableFile(f"The threshold, {quote(text)}, must be a number in the unit of the readings.")
    return float(number[0])

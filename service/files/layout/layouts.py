"""Turn columns with known roles into lives, by the layout that the roles make."""

import numpy as np

from service.files.errors import UnreadableFile
from service.files.layout.departures import read_departures
from service.files.layout.lists import from_groups, side_by_side
from service.files.layout.lives import Lives
from service.files.layout.reader import Reader
from service.files.layout.rows import add_entry_ages, from_bounds, from_dates, from_times, keep_modes
from service.files.layout.tallies import from_removals, from_tallies
from service.files.values.quantities import unit_stem
from service.files.values.vocabulary import concepts

_NUMERIC = {"time", "count", "entry", "lower", "upper", "removals", "failures", "suspensions", "ended_ago", "at_risk"}


def read_lives(reader: Reader) -> Lives:
    roles, columns = reader.roles, reader.columns
    worded = [column for role, column in columns.items() if role not in _NUMERIC] + list(roles.told)
    reader.settle_decimal_mark(each.cells for each in roles.used if each not in worded and each.kind != "date")
    _require_one_unit(reader)
    if reader.options.inspections and not roles.has("failures", "suspensions"):
        reader.warn("inspections was not used, since no column counts the failures at each age.")
    if roles.groups:
        return from_groups(reader)
    if roles.has("lower", "upper"):
        lives = from_bounds(reader)
    elif roles.has("time"):
        lives = from_times(reader)
    elif roles.has("install_date", "failure_date", "end_date"):
        lives = from_dates(reader)
    else:
        return side_by_side(reader)
    add_entry_ages(reader, lives)
    keep_modes(reader, lives)
    read_departures(reader, lives)
    if "count" in columns:
        lives.counts = lives.units * reader.counts(
            columns["count"], needed=np.logical_or(lives.failed, not roles.is_log)
        )
    if "removals" in columns:
        return from_removals(reader, lives)
    counted = any(not columns[role].heading.timed for role in ("failures", "suspensions") if role in columns)
    return from_tallies(reader, lives) if counted else lives


def _require_one_unit(reader: Reader) -> None:
    """A column may say, row by row, whether an age is in hours or in days."""
    beside_ages = [each.number + 1 for each in reader.roles.used if each.heading.timed]
    for column in (
        each for each in reader.table.columns if "unknown" not in each.concepts or each.number in beside_ages
    ):
        is_units = column.kind == "text" and all(
            len(cell) < 12 and concepts(cell) == {"unit"} for cell in column.glance
        )
        if is_units and (
            other := [cell for cell in column.tally if cell and unit_stem(cell) != unit_stem(column.glance[0])]
        ):
            fault = column.fault([column.cells.index(other[0])], "is another unit; give all ages in one")
            raise UnreadableFile(fault.detail, fault.cell)  # Leaving out such rows would bias the sample.

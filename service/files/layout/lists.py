"""Columns that are separate lists of ages: failures beside suspensions, or a column for each group."""

import re

import numpy as np

from service.files.errors import UnreadableFile
from service.files.layout.lives import Lives, labels
from service.files.layout.reader import Reader, require
from service.files.roles.outcomes import read_modes
from service.files.table.blocks import GROUP
from service.files.values.quantities import EARLIER, RUNNING

_STRESS = re.compile(r"\D*?(?P<value>(?<!\w)-?\d+(?:[.,]\d\d?)?) ?(?P<unit>[^\d\s]{1,12})")


def from_groups(reader: Reader) -> Lives:
    groups = reader.roles.groups
    ages = [reader.ages(column) for column in groups]
    times, marks, since = (
        np.column_stack([np.zeros(len(each.values)) if (got := getattr(each, name)) is None else got for each in ages])
        for name in ("values", "marks", "since")
    )
    rows, _ = present = np.nonzero(~np.isnan(times))
    earlier = marks[present] == EARLIER
    lives = Lives("groups", times[present], ((marks[present] != RUNNING) & reader.failed_by_default) | earlier, rows)
    lives.last_working = np.where(earlier, since[present], np.nan)
    lives.columns[GROUP] = labels(each.name or str(each) for each in groups)[present[1]]
    # Headings such as "110 °C" and "Oven 130 °C" are the stresses of a test.
    found = [match for each in groups if (match := _STRESS.fullmatch(each.name))]
    if len(found) == len(groups) and len({each["unit"] for each in found}) == 1:
        stresses = np.array([float(each["value"].replace(",", ".")) for each in found])
        lives.columns[found[0]["unit"]] = stresses[present[1]]
    return lives


def side_by_side(reader: Reader) -> Lives:
    columns, side_counts = reader.columns, reader.roles.side_counts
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
        reader.warn("Lines with neither a failure nor a suspension were left out.")
    one_each = present.sum(axis=1).max() <= 1
    side, rows = np.nonzero(present.T)
    lives = Lives("side_by_side", times[rows, side], failed[rows, side], rows)
    shared = [columns[role] for role in ("count", "entry", "status") if role in columns]
    if "status" in columns or (shared and not one_each) or len(side_counts) not in (0, len(sides)):
        raise UnreadableFile(
            f"Failures and suspensions stand side by side, so it is unclear to which {(shared or side_counts)[0]} "
            "belongs. Put all ages in one column, beside a column for the status."
        )
    if side_counts:
        in_order = sorted(range(len(sides)), key=lambda index: list(sides.values())[index].number)
        counts = [reader.counts(side_counts[in_order.index(at)], needed=present[:, at]) for at in range(len(sides))]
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
    if not one_each and (names := columns.pop("id", None)) and not names.is_index:
        reader.warn(f"Some rows hold a failure and a suspension. They were read as two units, without {names}.")
    return lives

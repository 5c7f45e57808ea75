"""Find the columns that name the place of a reading, where one column alone may not."""

import re
from collections import defaultdict
from itertools import chain, pairwise

from engine.arrays import Array
from service.files.roles.roles import FEW
from service.files.table.columns import Column
from service.files.values.vocabulary import meaning, words

# A spot is numbered within something else, and can't move to another. A part can move between holders.
_SPOTS = "cml|tml|cmp|mp|point|spot|cell|messpunkt|messstelle"
_HOLDERS = "location|loc|position|specimen|coupon|pipe|tube|line|circuit|tank|vessel|section|segment|battery"
_HEADING = r"((measur\w+|monitoring|inspection|test|thickness) )?({})( (id|no|nr|number|name|tag|ref|code|#))?"
_SPOT, _PLACE = re.compile(_HEADING.format(_SPOTS)), re.compile(_HEADING.format(f"{_SPOTS}|{_HOLDERS}"))
_OF_VISIT = re.compile(
    r"\b(inspect\w*|technician|tech|operator|by|contractor|instrument|gauge|probe|method|technique|shift|visit|survey|"
    r"campaign|report|verdict|repeat|replicate|trial|run|prufer)\b"
)
_JOINT = " / "


def names_place(column: Column) -> bool:
    """Return whether the heading is an ordinary name for the unit of a reading, such as "CML" or "Location ID"."""
    is_plain = not (column.heading.qualified or any(map(str.isdigit, column.name)) or column.kind == "date")
    return is_plain and bool(_PLACE.fullmatch(_said(column)))


def describes_visit(column: Column) -> bool:
    """Return whether it says who took a reading, how, or with what verdict, and so names no unit."""
    is_worded = column.kind == "text" and any(map(meaning, column.glance)) and not _are_letters(column)
    is_headed = column.concepts & {"status", "state", "note", "job"} or _OF_VISIT.search(_said(column))
    return bool(is_headed or is_worded) and not names_place(column)


def joined(columns: list[Column]) -> Column:
    """Return one column of the labels of all these, in the order of the table."""
    first, *others = columns = sorted(columns, key=lambda each: each.number)
    if not others:
        return first
    rows = [(_JOINT.join(filter(None, cells)),) for cells in zip(*(each.cells for each in columns), strict=True)]
    return Column(1, _JOINT.join(each.name for each in columns), rows, first.lines)


def splits(names: list[Column], labels: Column, rows: list[int], ages: Array, values: Array, is_id: bool) -> bool:
    """Return whether the `labels` divide a name into separate paths, in the `rows` of these `ages` and `values`."""
    units: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for at, row in enumerate(rows):
        if label := labels.cells[row].lower():
            units[tuple(each.cells[row].lower() for each in names)][label].append(at)
    if not (divided := [list(each.values()) for each in units.values() if len(each) > 1]):
        return False
    is_place = is_id or names_place(labels)
    if is_place and any(_SPOT.fullmatch(_said(each)) for each in [*names, labels]):
        return True
    paths, wholes = [path for each in divided for path in each], [[*chain(*each)] for each in divided]
    spans = (sorted((ages[path].min(), ages[path].max()) for path in each) for each in divided)
    if not any(later[0] <= earlier[1] for each in spans for earlier, later in pairwise(each)):
        return False  # One label follows another, as when a part is moved.
    if is_place or 2 * len(paths) > sum(map(len, paths)):
        return is_place
    if sum(len({*ages[each]}) for each in wholes) < (1 - FEW) * sum(len({*ages[each]}) for each in paths):
        return True
    return _setbacks(paths, ages, values) <= FEW < _setbacks(wholes, ages, values) / 2


def _setbacks(paths: list[list[int]], ages: Array, values: Array) -> float:
    """Return the share of the steps between readings that go against the others."""
    steps = [values[b] - values[a] for each in paths for a, b in pairwise(sorted(each, key=ages.__getitem__))]
    return float(min(sum(each > 0 for each in steps), sum(each < 0 for each in steps)) / max(len(steps), 1))


def _are_letters(column: Column) -> bool:
    """Return whether the labels are such as A, B, C, of which only some happen to be codes of a status."""
    return all(len(cell) == 1 for cell in column.glance) and not {*map(str.upper, column.glance)} <= {*"PFSYN"}


def _said(column: Column) -> str:
    return " ".join(words(column.name))

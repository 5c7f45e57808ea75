"""A program that writes the cells of a workbook's sheets as JSON.

Calamine allocates the whole rectangle between a sheet's corner cells, and aborts the process when it can't. So it runs
in a process of its own, under a cap on memory. It imports little of Lifecast, so that it starts quickly.
"""

import datetime
import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
    WorksheetNotFound,
    XmlError,
    ZipError,
)

from service.files.container.markup import MALFORMED, MARKUP, Markup, Range, counts_from_1904, xlsx_has_more_rows
from service.files.values.durations import PER_DAY

GLANCE_ROWS = 1000  # of a hidden sheet, to see whether it holds data
FIRST_DATE = 20_000  # As days this is 55 years; as a serial number, a date in 1954.
Cell = str | float | tuple[float, str]  # The last is a number with its unit.


class TooLarge(Exception):
    pass


class TooLong(Exception):
    pass


def unpack(path: str, format: str, wanted: str | None, most_rows: int, most_cells: int) -> dict[str, Any]:
    """The visible sheets, or the one `wanted`: each as its rows that hold anything, and its hidden lines."""
    workbook = CalamineWorkbook.from_path(path)
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    chosen = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    hidden = [name for name in names if name not in chosen]
    if wanted is not None:
        chosen = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen, hidden = chosen or [name for number, name in enumerate(names, start=1) if str(number) == wanted], []
    found = {}
    merges = format in ("xlsx", "xls")  # The markup has those of the other formats.
    for name in chosen:
        # Calamine takes several times as long to load a sheet of xlsx as its rows take to count.
        if format == "xlsx" and xlsx_has_more_rows(path, name, most_rows):
            raise TooLong
        sheet = workbook.get_sheet_by_name(name, load_merged_cells=merges)
        if sheet.start is None or sheet.end is None:
            continue
        most_cells -= sheet.height * (sheet.end[1] + 1)
        if most_cells < 0 or sheet.end[0] > 2 * most_rows:
            raise TooLarge
        if sheet.height > most_rows and sum(any(map(_is_filled, row)) for row in sheet.iter_rows()) > most_rows:
            raise TooLong
        markup = MARKUP[format](path, name)
        markup.merged += sheet.merged_cell_ranges if merges else ()
        found[name] = list(_rows(sheet, sheet.start[1], markup)), [row + 1 for row in markup.hidden_rows]
    hidden = [name for name in hidden if _holds_data(workbook.get_sheet_by_name(name, load_merged_cells=False))]
    return {"names": names, "sheets": found, "hidden": hidden, "from_1904": counts_from_1904(path, format)}


def _is_filled(value: object) -> bool:
    return not isinstance(value, str) or bool(value.strip())


def _holds_data(sheet: CalamineSheet) -> bool:
    rows = islice(sheet.iter_rows(), GLANCE_ROWS) if sheet.start else ()
    return any(char.isdigit() for row in rows for cell in row for char in str(cell))


def _rows(sheet: CalamineSheet, left: int, markup: Markup) -> Iterator[list[Cell]]:
    """Each as [line, cell, cell, …]."""
    starting: defaultdict[int, list[Range]] = defaultdict(list)
    for merged in markup.merged:
        starting[merged[0][0]].append(merged)
    spanning: list[tuple[Range, Cell]] = []
    margin: list[Cell] = [""] * left
    durations = _durations(markup)
    for index, values in enumerate(sheet.iter_rows()):
        cells = margin + [value if type(value) is float else _plain(value) for value in values]
        for column, duration in durations.get(index, ()):
            # A time within a day stays as it is written, since it may be a time of day.
            if isinstance(duration, tuple) or not isinstance(values[column - left], datetime.time):
                cells[column] = duration
        for column, error in markup.errors.pop(index, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = error
        if cells.count("") == len(cells):
            continue
        if starting:
            spanning = [(merged, value) for merged, value in spanning if index <= merged[1][0]]
            spanning += [(each, cells[each[0][1]]) for each in starting.get(index, ()) if each[0][1] < len(cells)]
            _fill_merged(cells, spanning)
        while cells[-1] == "":
            cells.pop()
        yield [index + 1, *cells]
    # Calamine ends a sheet at its last value, and a formula that has none may lie below that.
    for index, errors in sorted(markup.errors.items()):
        yield [index + 1, *(errors.get(column, "") for column in range(max(errors) + 1))]


def _durations(markup: Markup) -> dict[int, list[tuple[int, Cell]]]:
    """Return each row's durations with their columns. A column is in the largest unit of its formats."""
    units: dict[int, str] = {}
    for _, column, _, unit in markup.durations:
        units[column] = min(unit, units.get(column, unit), key=PER_DAY.__getitem__)
    rows: defaultdict[int, list[tuple[int, Cell]]] = defaultdict(list)
    for row, column, days, _ in markup.durations:
        if days < FIRST_DATE:  # A format may show only the time of a date.
            # Rounding to microseconds takes off the error of storing a duration as days.
            length = round(days * 86400, 6) / (86400 // PER_DAY[unit := units[column]])
            rows[row].append((column, length if unit == "hours" else (length, unit)))
    return rows


def _fill_merged(cells: list[Cell], spanning: list[tuple[Range, Cell]]) -> None:
    """A merged cell fills its range, except that a title stays one cell."""
    is_title = cells.count("") == len(cells) - 1
    for ((top, first), (bottom, last)), value in spanning:
        if not (is_title and top == bottom and isinstance(value, str)):
            cells[first : last + 1] = [value if cell == "" else cell for cell in cells[first : last + 1]]


def _plain(value: object) -> Cell:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / 3600
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()


def _shows_damage(error: Exception) -> bool:
    """Return whether a reader raises this for a malformed file. Any other error is ours, or the machine's."""
    from xlrd import XLRDError, compdoc

    if isinstance(error, CalamineError):
        # Its other subclasses say that it was called wrongly.
        return type(error) in (CalamineError, WorksheetNotFound, XmlError, ZipError)
    if isinstance(error, OSError):
        return error.errno is None  # Calamine's, for a part that is cut short.
    return isinstance(error, (*MALFORMED, XLRDError, compdoc.CompDocError))


def main() -> None:
    path, format, wanted, memory, most_rows, most_cells = json.load(sys.stdin)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # A stricter cap may be in force already.
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    try:
        answer = json.dumps(unpack(path, format, wanted, most_rows, most_cells), separators=(",", ":"))
    except (TooLarge, MemoryError):
        answer = '{"fault": "size"}'
    except TooLong:
        answer = '{"fault": "rows"}'
    except PasswordError:
        answer = '{"fault": "password"}'
    except Exception as error:
        if not _shows_damage(error):
            raise
        answer = '{"fault": "size"}' if "limit exceeded" in str(error).lower() else '{"fault": "damage"}'
    sys.stdout.write(answer)


if __name__ == "__main__":
    main()

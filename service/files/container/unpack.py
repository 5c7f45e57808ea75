"""A program that writes the cells of a workbook's sheets as JSON.

Calamine allocates the whole rectangle between a sheet's corner cells, and aborts the process when it can't. So it runs
in a process of its own, under a cap on memory. This file imports nothing of Lifecast, so that it starts quickly.
"""

import datetime
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

_ERROR_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*\bt="e"[^>/]*)>.{0,8200}?<(?:\w+:)?v>([^<]*)<', re.DOTALL)
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')


class TooLarge(Exception):
    pass


def unpack(path: str, wanted: str | None, most_rows: int, most_cells: int) -> dict[str, Any]:
    """The visible sheets, or the one `wanted`, each as its rows that hold anything: [line, cell, cell, …]."""
    workbook = CalamineWorkbook.from_path(path)
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    chosen = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        chosen = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [name for number, name in enumerate(names, start=1) if str(number) == wanted]
    found = {}
    for name in chosen:
        sheet = workbook.get_sheet_by_name(name)
        if sheet.start is None or sheet.end is None:
            continue
        most_cells -= sheet.height * (sheet.end[1] + 1)
        if most_cells < 0 or sheet.end[0] > 2 * most_rows:
            raise TooLarge
        found[name] = list(_rows(sheet, sheet.start[1], _errors(path, name)))
    return {"names": names, "sheets": found}


def _rows(sheet: CalamineSheet, left: int, errors: dict[int, dict[int, str]]) -> Iterator[list[Any]]:
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        merged.setdefault(top, []).append((column, bottom))
    carried: dict[int, tuple[str, int]] = {}
    margin = [""] * left
    for index, values in enumerate(sheet.iter_rows()):
        cells: list[Any] = margin + [value if type(value) is float else _plain(value) for value in values]
        if index in errors:
            for column, error in errors[index].items():
                cells[column : column + 1] = [error]
        if cells.count("") == len(cells):
            continue
        if merged:
            _fill_merged(cells, index, carried, merged.get(index, []))
        while cells[-1] == "":
            cells.pop()
        yield [index + 1, *cells]


def _fill_merged(cells: list[Any], row: int, carried: dict[int, tuple[str, int]], new: list[tuple[int, int]]) -> None:
    """A label or a date merged down a column belongs to each of its rows. A number does not: it may be their sum."""
    for column, (label, bottom) in carried.items():
        if row <= bottom:
            cells[column] = cells[column] or label
    for column, bottom in new:
        if column < len(cells) and isinstance(cells[column], str) and cells[column]:
            carried[column] = cells[column], bottom


def _plain(value: object) -> str | float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / 3600
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()


def _errors(path: str, name: str) -> dict[int, dict[int, str]]:
    """Calamine gives #REF! and its kin as empty cells, and an empty failure date would be a running unit."""
    errors: dict[int, dict[int, str]] = {}
    with suppress(zipfile.BadZipFile, KeyError, StopIteration), zipfile.ZipFile(path) as archive:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(each for each in sheets if each.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        for attributes, error in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
            if address := _ADDRESS.search(attributes):
                column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(address[1])))
                errors.setdefault(int(address[2]) - 1, {})[column - 1] = error.decode(errors="replace")
    return errors


def main() -> None:
    path, wanted, memory, most_rows, most_cells = json.load(sys.stdin)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # A stricter cap may be in force already.
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    try:
        answer = json.dumps(unpack(path, wanted, most_rows, most_cells), separators=(",", ":"))
    except (TooLarge, MemoryError):
        answer = '{"fault": "size"}'
    except PasswordError:
        answer = '{"fault": "password"}'
    except CalamineError as error:
        answer = '{"fault": "size"}' if "limit exceeded" in str(error).lower() else "{}"
    sys.stdout.write(answer)


if __name__ == "__main__":
    main()

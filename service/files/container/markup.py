"""What Calamine does not tell of a sheet: its errors, unsaved formulas and hidden rows, and some formats' merged cells.

It gives an error or an unsaved formula as an empty cell, and an empty date of failure would be a running unit.
Rows and columns are counted from 0.
"""

import io
import re
import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

Range = tuple[tuple[int, int], tuple[int, int]]

UNSAVED = "#UNSAVED!"  # Stands for a formula that was never calculated.
# xls and xlsb give an error as its number.
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# What reading raises where a part is missing, cut short or garbled. xlrd checks its records with assertions.
MALFORMED = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error),
    *(AssertionError, LookupError, StopIteration, ValueError),
)


@dataclass
class Markup:
    # By row and then by column.
    errors: defaultdict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    hidden_rows: list[int] = field(default_factory=list)
    merged: list[Range] = field(default_factory=list)


def counts_from_1904(path: str, format: str) -> bool:
    if format == "xls":
        return bool(_open_xls(path).datemode)
    if format == "xlsb":
        return any(kind == _PROPERTIES and data[0] & 1 for kind, data in _records(_part(path, "xl/workbook.bin")))
    return format == "xlsx" and bool(re.search(rb"date1904=.(1|true)", _part(path, "xl/workbook.xml")))


def _part(path: str, name: str) -> bytes:
    with zipfile.ZipFile(path) as archive:
        return archive.read(next(each for each in archive.namelist() if each.lower() == name.lower()))


def _linked_part(path: str, workbook: str, link: str) -> bytes:
    links = ElementTree.fromstring(_part(path, f"xl/_rels/{workbook}.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return _part(path, target[1:] if target.startswith("/") else f"xl/{target}")


# xlsx. Patterns take a small part of the time that a parser would, and run only on a sheet that may match them.

_FORMULA_OR_ERROR = re.compile(
    rb"<(?:\w+:)?c (?P<attributes>[^>]*+)>\s*+"
    rb"(?:(?P<formula><(?:\w+:)?f\b(?:[^>]*/>|[^>]*+>[^<]*+<[^>]*+>))\s*+)?"
    rb"(?:<(?:\w+:)?v\b[^>/]*+>(?P<value>[^<]*))?"
)
_TELLTALES = (b"<f>", b"<f ", b":f>", b":f ", b't="e"')
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')


def _xlsx(path: str, name: str) -> Markup:
    workbook = _part(path, "xl/workbook.xml")
    sheet = next(each for each in ElementTree.fromstring(workbook).iterfind(".//{*}sheet") if each.get("name") == name)
    xml = _linked_part(path, "workbook.xml", next(value for key, value in sheet.items() if key.endswith("}id")))
    markup = Markup(hidden_rows=[int(row) - 1 for row in _HIDDEN_ROW.findall(xml)] if b" hidden=" in xml else [])
    faults, zeros, calculated = [], [], False
    for cell in _FORMULA_OR_ERROR.finditer(xml) if any(each in xml for each in _TELLTALES) else ():
        attributes, formula, value = cell.groups()
        if b't="e"' in attributes:
            faults.append((attributes, (value or b"#N/A").decode(errors="replace")))
        elif formula and not value and b't="str"' not in attributes:
            faults.append((attributes, UNSAVED))
        elif formula and value in (b"0", b"0.0"):
            zeros.append((attributes, UNSAVED))
        elif formula:
            calculated = True
    # XlsxWriter saves 0 for every formula, and asks the spreadsheet to calculate on opening.
    if not calculated and b"fullCalcOnLoad" in workbook:
        faults += zeros
    for attributes, text in faults:
        if not (address := _ADDRESS.search(attributes)):
            raise ValueError("A cell without a value has no address, so the workbook must be saved again.")
        column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(address[1])))
        markup.errors[int(address[2]) - 1][column - 1] = text
    return markup


# xlsb, by the record numbers of [MS-XLSB].

_ROW, _ERROR, _FORMULA_ERROR, _PROPERTIES, _SHEET, _MERGED = 0, 3, 11, 153, 156, 176
_ROW_IS_HIDDEN = 0x10


def _xlsb(path: str, name: str) -> Markup:
    links = {}
    for kind, data in _records(_part(path, "xl/workbook.bin")):
        if kind == _SHEET:
            end = 12 + 2 * int.from_bytes(data[8:12], "little")
            links[data[end + 4 :].decode("utf-16-le")] = data[12:end].decode("utf-16-le")
    markup, row = Markup(), 0
    for kind, data in _records(_linked_part(path, "workbook.bin", links[name])):
        if kind == _ROW:
            row = int.from_bytes(data[:4], "little")
            markup.hidden_rows += [row] if data[11] & _ROW_IS_HIDDEN else []
        elif kind in (_ERROR, _FORMULA_ERROR):
            markup.errors[row][int.from_bytes(data[:4], "little")] = _ERRORS.get(data[8], "#N/A")
        elif kind == _MERGED:
            top, bottom, first, last = struct.unpack("<4I", data)
            markup.merged.append(((top, first), (bottom, last)))
    return markup


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    stream = io.BytesIO(content)

    def number() -> int:
        """Seven bits in each byte, lowest first; the eighth says that more follow."""
        (byte,) = stream.read(1)
        return byte if byte < 128 else byte - 128 + 128 * number()

    while stream.tell() < len(content):
        kind = number()
        yield kind, stream.read(number())


# xls

_SAVED_BY_A_SPREADSHEET = "SummaryInformation".encode("utf-16-le")


@cache
def _open_xls(path: str) -> Any:
    import xlrd

    return xlrd.open_workbook(path, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True)


def _xls(path: str, name: str) -> Markup:
    import xlrd

    sheet = _open_xls(path).sheet_by_name(name)
    markup = Markup(hidden_rows=[row for row, info in sheet.rowinfo_map.items() if info.hidden])
    # Libraries such as xlwt save an empty text for every formula. In a spreadsheet's own file, that is a real result.
    calculated = _SAVED_BY_A_SPREADSHEET in Path(path).read_bytes()
    for row in range(sheet.nrows):
        for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
            if kind == xlrd.XL_CELL_ERROR:
                markup.errors[row][column] = _ERRORS.get(value, "#N/A")
            elif kind == xlrd.XL_CELL_TEXT and not value and not calculated:
                markup.errors[row][column] = UNSAVED
    return markup


# ods

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ODS_TELLTALE = re.compile(rb":formula=|-spanned=|:visibility=|\"error\"")
_MOST_REPEATS = 1000  # A sheet ends with one row or cell repeated to its edge, which holds nothing.


def _ods(path: str, name: str) -> Markup:
    content, markup = _part(path, "content.xml"), Markup()
    row, within = 0, False
    events = ElementTree.iterparse(io.BytesIO(content), ("start", "end")) if _ODS_TELLTALE.search(content) else ()
    for event, element in events:
        if element.tag == f"{_TABLE}table":
            within = event == "start" and element.get(f"{_TABLE}name") == name
        elif element.tag == f"{_TABLE}table-row" and event == "end":
            if within:
                rows = range(row, row := row + _count(element, "rows-repeated"))
                _ods_row(element, rows[:_MOST_REPEATS], markup)
            element.clear()
    return markup


def _ods_row(element: ElementTree.Element, rows: range, markup: Markup) -> None:
    if element.get(f"{_TABLE}visibility", "visible") != "visible":
        markup.hidden_rows += rows
    column = 0
    for cell in element:
        columns = range(column, column := column + _count(cell, "columns-repeated"))
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down > 1 or across > 1:
            markup.merged.append(((rows[0], columns[0]), (rows[0] + down - 1, columns[0] + across - 1)))
        text, formula = "".join(cell.itertext()).strip(), f"{_TABLE}formula" in cell.attrib
        # LibreOffice gives a formula whose result is empty an empty paragraph.
        unsaved = formula and _VALUE_TYPE not in cell.attrib and len(cell) == 0
        if unsaved or cell.get(_CALC_TYPE) == "error" or (formula and text.startswith(("#", "Err:"))):
            for row in rows:
                markup.errors[row] |= dict.fromkeys(columns[:_MOST_REPEATS], UNSAVED if unsaved else text or "#N/A")


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


MARKUP: dict[str, Callable[[str, str], Markup]] = {"xlsx": _xlsx, "xlsb": _xlsb, "xls": _xls, "ods": _ods}

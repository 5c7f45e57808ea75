"""Find what Calamine does not tell of a sheet: errors, unsaved formulas, hidden rows, durations and some merged cells.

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
from itertools import dropwhile
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

from service.files.values.durations import PER_DAY, hours, unit_of_format

Range = tuple[tuple[int, int], tuple[int, int]]

UNSAVED = "#UNSAVED!"  # Stands for a formula that was never calculated.
# xls and xlsb give an error as its number.
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# The formats of durations that a workbook has without defining them.
_BUILT_IN = {20: "h:mm", 21: "h:mm:ss", 45: "mm:ss", 46: "[h]:mm:ss", 47: "mm:ss.0"}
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
    # The row, the column, the days and the format's unit. Calamine gives 30:00 as a date in 1900.
    durations: list[tuple[int, int, float, str]] = field(default_factory=list)


def counts_from_1904(path: str, format: str) -> bool:
    if format == "xls":
        return bool(_open_xls(path).datemode)
    if format == "xlsb":
        return any(kind == _PROPERTIES and data[0] & 1 for kind, data in _records(_part(path, "xl/workbook.bin")))
    return format == "xlsx" and bool(re.search(rb"date1904=.(1|true)", _part(path, "xl/workbook.xml")))


def _open(path: str, name: str) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(next(each for each in archive.namelist() if each.lower() == name.lower()))


def _part(path: str, name: str, absent: bytes | None = None) -> bytes:
    try:
        with _open(path, name) as part:
            return part.read()
    except StopIteration:
        if absent is None:
            raise
        return absent


def _linked(path: str, workbook: str, link: str) -> str:
    links = ElementTree.fromstring(_part(path, f"xl/_rels/{workbook}.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _units(codes: dict[int, str], formats: list[int]) -> dict[int, str]:
    """Return the unit of each style that shows a duration, given the formats' codes and each style's format."""
    units = {number: unit_of_format(code) for number, code in (_BUILT_IN | codes).items()}
    return {style: unit for style, number in enumerate(formats) if (unit := units.get(number))}


# xlsx. Patterns take a small part of the time that a parser would, and run only on a sheet that may match them.

_FORMULA = rb"(?:(<(?:\w+:)?f\b(?:[^>]*/>|[^>]*+>[^<]*+<[^>]*+>))\s*+)?"
_FORMULA_OR_ERROR = re.compile(rb"<(?:\w+:)?c ([^>]*+)>\s*+%b(?:<(?:\w+:)?v\b[^>/]*+>([^<]*))?" % _FORMULA)
_TELLTALES = (b"<f>", b"<f ", b":f>", b":f ", b't="e"')
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_STYLED_NUMBER = rb'<(?:\w+:)?c (?=[^>]*\bs="(%b)")(?![^>]*\bt="[^n])([^>]*+)(?<!/)>\s*+%b<(?:\w+:)?v>([^<]+)'
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?: [^>/]*)?>\s*[^<\s]")
_BLANK_TEXT = re.compile(rb"<si>(?:<t[^>]*?(?:/>|>\s*</t>))?</si>|<si ?/>")


def _xlsx_sheet(path: str, name: str) -> str:
    sheets = ElementTree.fromstring(_part(path, "xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == name)
    return _linked(path, "workbook.xml", next(value for key, value in sheet.items() if key.endswith("}id")))


def xlsx_has_more_rows(path: str, name: str, most: int) -> bool:
    """Return whether over `most` rows surely hold a value. The dimension that a sheet declares may be false."""
    has_blanks = _BLANK_TEXT.search(_part(path, "xl/sharedStrings.xml", b""))
    with _open(path, _xlsx_sheet(path, name)) as sheet:
        while most >= 0 and (block := sheet.read(2**20)):
            if has_blanks:  # Any shared text may then be the blank one.
                block = block.replace(b'"s"><v>', b"")
            # The last piece is left out, as its row goes on in the next block.
            most -= sum(map(bool, map(_VALUE.search, block.split(b"row>")[:-1])))
    return most < 0


def _xlsx(path: str, name: str) -> Markup:
    xml = _part(path, _xlsx_sheet(path, name))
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
    if not calculated and b"fullCalcOnLoad" in _part(path, "xl/workbook.xml"):
        faults += zeros
    for attributes, text in faults:
        row, column = _address(attributes)
        markup.errors[row][column] = text
    styles = ElementTree.fromstring(_part(path, "xl/styles.xml", b"<none/>"))
    codes = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    units = _units(codes, [int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/*")])
    for cell in (
        re.finditer(_STYLED_NUMBER % (b"|".join(b"%d" % each for each in units), _FORMULA), xml) if units else ()
    ):
        if _ADDRESS.search(cell[2]):
            markup.durations.append((*_address(cell[2]), float(cell[4]), units[int(cell[1])]))
    return markup


def _address(attributes: bytes) -> tuple[int, int]:
    if not (address := _ADDRESS.search(attributes)):
        raise ValueError("A cell that Calamine misreads has no address, so the workbook must be saved again.")
    return int(address[2]) - 1, sum((letter - 64) * 26**at for at, letter in enumerate(reversed(address[1]))) - 1


# xlsb, by the record numbers of [MS-XLSB].

_ROW, _ERROR, _FORMULA_ERROR, _PROPERTIES, _SHEET, _MERGED = 0, 3, 11, 153, 156, 176
_SHORT_NUMBER, _NUMBER, _FORMULA_NUMBER, _FORMAT, _STYLE, _CELL_STYLES = 2, 5, 9, 44, 47, 617
_ROW_IS_HIDDEN = 0x10


def _xlsb(path: str, name: str) -> Markup:
    links = {}
    for kind, data in _records(_part(path, "xl/workbook.bin")):
        if kind == _SHEET:
            end = 12 + 2 * int.from_bytes(data[8:12], "little")
            links[data[end + 4 :].decode("utf-16-le")] = data[12:end].decode("utf-16-le")
    styles = list(_records(_part(path, "xl/styles.bin", b"")))
    of_cells = dropwhile(lambda record: record[0] != _CELL_STYLES, styles)
    units = _units(
        {int.from_bytes(data[:2], "little"): data[6:].decode("utf-16-le") for kind, data in styles if kind == _FORMAT},
        [int.from_bytes(data[2:4], "little") for kind, data in of_cells if kind == _STYLE],
    )
    markup, row = Markup(), 0
    for kind, data in _records(_part(path, _linked(path, "workbook.bin", links[name]))):
        if kind == _ROW:
            row = int.from_bytes(data[:4], "little")
            markup.hidden_rows += [row] if data[11] & _ROW_IS_HIDDEN else []
        elif kind in (_ERROR, _FORMULA_ERROR):
            markup.errors[row][int.from_bytes(data[:4], "little")] = _ERRORS.get(data[8], "#N/A")
        elif kind in (_SHORT_NUMBER, _NUMBER, _FORMULA_NUMBER) and (
            unit := units.get(int.from_bytes(data[4:7], "little"))
        ):
            days = _short_number(data[8:12]) if kind == _SHORT_NUMBER else struct.unpack_from("<d", data, 8)[0]
            markup.durations.append((row, int.from_bytes(data[:4], "little"), days, unit))
        elif kind == _MERGED:
            top, bottom, first, last = struct.unpack("<4I", data)
            markup.merged.append(((top, first), (bottom, last)))
    return markup


def _short_number(data: bytes) -> float:
    from xlrd.sheet import unpack_RK  # xls packs its numbers in the same way.

    return unpack_RK(data)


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

    book = _open_xls(path)
    sheet = book.sheet_by_name(name)
    codes = {number: each.format_str for number, each in book.format_map.items() if each.format_str}
    units = _units(codes, [each.format_key for each in book.xf_list])
    markup = Markup(hidden_rows=[row for row, info in sheet.rowinfo_map.items() if info.hidden])
    # Libraries such as xlwt save an empty text for every formula. In a spreadsheet's own file, that is a real result.
    calculated = _SAVED_BY_A_SPREADSHEET in Path(path).read_bytes()
    for row in range(sheet.nrows):
        for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
            if kind == xlrd.XL_CELL_ERROR:
                markup.errors[row][column] = _ERRORS.get(value, "#N/A")
            elif kind == xlrd.XL_CELL_TEXT and not value and not calculated:
                markup.errors[row][column] = UNSAVED
            elif isinstance(value, float) and (unit := units.get(sheet.cell_xf_index(row, column))):
                markup.durations.append((row, column, value, unit))
    return markup


# ods

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_TIME = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}time-value"
_STYLE_OF = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ODS_TELLTALE = re.compile(rb":formula=|-spanned=|:visibility=|:time-value=|\"error\"")
_MOST_REPEATS = 1000  # A sheet ends with one row or cell repeated to its edge, which holds nothing.


def _ods(path: str, name: str) -> Markup:
    content, markup = _part(path, "content.xml"), Markup()
    row, within = 0, False
    units: dict[str | None, str] = {}
    columns: list[str | None] = []
    for element in ElementTree.fromstring(_part(path, "styles.xml", b"<none/>")).iter():
        _ods_style(element, units)
    events = ElementTree.iterparse(io.BytesIO(content), ("start", "end")) if _ODS_TELLTALE.search(content) else ()
    for event, element in events:
        if element.tag == f"{_TABLE}table":
            within = event == "start" and element.get(f"{_TABLE}name") == name
        elif element.tag == f"{_TABLE}table-row" and event == "end":
            if within:
                rows = range(row, row := row + _count(element, "rows-repeated"))
                _ods_row(element, rows[:_MOST_REPEATS], markup, units, columns)
            element.clear()
        elif element.tag == f"{_TABLE}table-column" and event == "end" and within:
            columns += [element.get(f"{_TABLE}default-cell-style-name")] * min(
                _count(element, "columns-repeated"), _MOST_REPEATS
            )
        elif event == "end" and element.tag.endswith("style"):
            _ods_style(element, units)
    return markup


def _ods_style(element: ElementTree.Element, units: dict[str | None, str]) -> None:
    """Note the unit of a format of time, or of a style of cells that uses or inherits one."""
    if element.tag.endswith("}time-style"):
        unit = next((each for each in PER_DAY if element.find(f"{{*}}{each}") is not None), None)
    else:
        unit = units.get(element.get(f"{_STYLE_OF}data-style-name", element.get(f"{_STYLE_OF}parent-style-name")))
    if unit and (name := element.get(f"{_STYLE_OF}name")):
        units[name] = unit


def _ods_row(
    element: ElementTree.Element, rows: range, markup: Markup, units: dict[str | None, str], styles: list[str | None]
) -> None:
    if element.get(f"{_TABLE}visibility", "visible") != "visible":
        markup.hidden_rows += rows
    column = 0
    for cell in element:
        columns = range(column, column := column + _count(cell, "columns-repeated"))
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down > 1 or across > 1:
            markup.merged.append(((rows[0], columns[0]), (rows[0] + down - 1, columns[0] + across - 1)))
        if (length := hours(cell.get(_TIME, ""))) is not None:
            for at in columns[:_MOST_REPEATS]:
                style = cell.get(f"{_TABLE}style-name", styles[at] if at < len(styles) else None)
                markup.durations += [(row, at, length / 24, units.get(style, "hours")) for row in rows]
        text, formula = "".join(cell.itertext()).strip(), f"{_TABLE}formula" in cell.attrib
        # LibreOffice gives a formula whose result is empty an empty paragraph.
        unsaved = formula and _VALUE_TYPE not in cell.attrib and len(cell) == 0
        if unsaved or cell.get(_CALC_TYPE) == "error" or (formula and text.startswith(("#", "Err:"))):
            for row in rows:
                markup.errors[row] |= dict.fromkeys(columns[:_MOST_REPEATS], UNSAVED if unsaved else text or "#N/A")


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


MARKUP: dict[str, Callable[[str, str], Markup]] = {"xlsx": _xlsx, "xlsb": _xlsb, "xls": _xls, "ods": _ods}

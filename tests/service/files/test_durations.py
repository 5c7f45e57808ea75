"""Durations in workbooks are in the unit that their format gives."""

import io
import struct
from datetime import datetime

import pytest
import xlwt

from service.files.values.durations import unit_of_format
from tests.service.files.test_markup import archive, rewritten
from tests.service.files.uploads import imported, notation, xlsx

# The third lies in the day that spreadsheets take for 29 February 1900.
MINUTES = [750, 1800, 87_030, 45]
IN_HOURS, IN_MINUTES = "12.5 30 1450.5 0.75", "750 1800 87030 45"


def make_xlsx(*codes):
    def edit(book):
        for line in range(len(MINUTES)):
            book.active.cell(line + 2, 2).number_format = codes[line % len(codes)]

    return xlsx(edit, Data=[[None, "Time"], *([None, each / 1440] for each in MINUTES)])


def make_xls(code):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "Time")
    for line, each in enumerate(MINUTES, start=1):
        sheet.write(line, 0, each / 1440, xlwt.easyxf(num_format_str=code))
    book.save(content)
    return content.getvalue()


def make_xlsb(code):
    def record(kind, data=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(data)]) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 0)) + record(145)
    for line, each in enumerate(MINUTES):
        place, number = struct.pack("<2I", 0, 1), struct.pack("<d", each / 1440)
        sheet += record(0, struct.pack("<2IH3BI", line, 0, 300, 0, 0, 0, 0))
        sheet += record(5, place + number) if any(number[:4]) else record(2, place + number[4:])
    styles = record(615, struct.pack("<I", 1)) + record(44, struct.pack("<H", 164) + wide(code)) + record(616)
    styles += record(617, struct.pack("<I", 2)) + b"".join(record(47, struct.pack("<2H12x", 0, n)) for n in (0, 164))
    book = record(131) + record(156, struct.pack("<2I", 0, 1) + wide("rId1") + wide("Data")) + record(144) + record(132)
    links = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    parts = {"xl/workbook.bin": book, "xl/_rels/workbook.bin.rels": links, "xl/styles.bin": styles + record(618)}
    return archive(parts | {"xl/worksheets/sheet1.bin": sheet + record(146) + record(130)})


def make_ods(code, by_column=False):
    names = {"office": "office", "table": "table", "style": "style", "number": "datastyle"}
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{uri}:1.0"' for n, uri in names.items())
    parts = "<number:hours/><number:minutes/>" if "h" in code else "<number:minutes/><number:seconds/>"
    own, default = ("", 'table:default-cell-style-name="ce1"') if by_column else ('table:style-name="ce1"', "")
    rows = "".join(
        f'<table:table-row><table:table-cell {own} office:value-type="time" '
        f'office:time-value="PT{each // 60:02}H{each % 60:02}M00S"/></table:table-row>'
        for each in MINUTES
    )
    content = (
        f'<office:document-content {spaces}><office:automatic-styles><number:time-style style:name="N1">{parts}'
        '</number:time-style><style:style style:name="ce1" style:data-style-name="N1"/></office:automatic-styles>'
        f'<office:body><office:spreadsheet><table:table table:name="Data"><table:table-column {default}/>{rows}'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return archive({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


@pytest.mark.parametrize("make", [make_xlsx, make_xls, make_xlsb, make_ods])
@pytest.mark.parametrize("code", ["h:mm", "[h]:mm:ss", "mm:ss", "[mm]:ss"])
def test_a_duration_is_in_the_leading_unit_of_its_format(client, make, code):
    assert notation(imported(client, make(code))) == (IN_HOURS if "h" in code else IN_MINUTES)


def test_the_reading_names_the_unit(client):
    answer = imported(client, make_xlsx("[ss]"))
    assert (notation(answer), answer["reading"]["time_unit"]) == ("45000 108000 5221800 2700", "seconds")


def test_a_column_of_ods_may_hold_the_format(client):
    assert notation(imported(client, make_ods("mm:ss", by_column=True))) == IN_MINUTES


def test_a_column_of_several_formats_has_one_unit(client):
    assert notation(imported(client, make_xlsx("mm:ss", "[h]:mm", "h:mm"))) == IN_HOURS


def test_durations_do_not_depend_on_the_first_day_of_the_calendar(client):
    content = rewritten(make_xlsx("h:mm"), b"<workbookPr ", b'<workbookPr date1904="1" ')
    assert notation(imported(client, content)) == IN_HOURS


def test_a_date_that_shows_only_its_time_stays_a_date(client):
    rows = [["Installed", "Failed"], [datetime(2024, 1, 2), datetime(2024, 2, 1, 12)]]
    content = xlsx(lambda book: setattr(book.active["B2"], "number_format", "h:mm"), Data=rows)
    assert notation(imported(client, content)) == "30.5"


@pytest.mark.parametrize(
    ("unit", "codes"),
    [
        ("hours", ["[$-409]HH:MM:SS;@", 'd "days" h:mm', r"[h]\h\ mm\m", "[h]"]),
        ("minutes", ["mm:ss.0", "[m]", '[Red][mm]" min "ss']),
        ("seconds", ["[s]", "ss.00"]),
        (None, ["General", "0.00", '0 "h"', "mm", "h:mm AM/PM", "dd/mm hh:mm", "yyyy-mm-dd h:mm", "0.0E+00"]),
    ],
)
def test_a_format_gives_its_unit(unit, codes):
    assert [unit_of_format(code) for code in codes] == [unit] * len(codes)

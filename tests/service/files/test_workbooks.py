"""Workbooks, and files that are too large."""

import io
import zipfile
from datetime import date, datetime, timedelta

import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from service.files.container.markup import xlsx_has_more_rows
from tests.client import Client
from tests.service.files.test_markup import archive, rewritten
from tests.service.files.uploads import imported, notation, refused, upload, xlsx

ROWS = [["Pump test"], [], ["Unit", "Hours", "Status"], [7, 1.125, "Failed"], [8, 980, "Running"], ["Total", 981.125]]


def xls(rows, far=False):
    workbook, content = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("Data")
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    if far:
        sheet.write(65535, 255, 1)
    workbook.save(content)
    return content.getvalue()


def ods(rows, down=1, across=1):
    document, table, content = OpenDocumentSpreadsheet(), Table(name="Data"), io.BytesIO()
    for row in rows:
        line = TableRow(numberrowsrepeated=down)
        for cell in row or [""]:
            kind = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
            element = TableCell(numbercolumnsrepeated=across, **kind)
            element.addElement(P(text=str(cell)))
            line.addElement(element)
        table.addElement(line)
    document.spreadsheet.addElement(table)
    document.save(content)
    return content.getvalue()


@pytest.mark.parametrize(("format", "write"), [("xlsx", lambda rows: xlsx(Data=rows)), ("xls", xls), ("ods", ods)])
def test_each_format_is_read(client, format, write):
    answer = imported(client, write(ROWS))
    assert (notation(answer), answer["sample"]["ids"]) == ("1.125 980+", ["7", "8"])
    reading = answer["reading"]
    assert (reading["format"], reading["sheet"], reading["header_line"]) == (format, "Data", 3)
    assert [each["line"] for each in reading["skipped"]] == [1, 6]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["Hours", "Failed"], [10.5, True], ["20,5", False]], "10.5 20.5+"),
        ([["Run time", "Failed"], [timedelta(hours=30, minutes=30), 1], [timedelta(hours=2), 0]], "30.5 2+"),
        ([["Installed", "Failed"], [date(2024, 1, 2), datetime(2024, 2, 1, 12)]], "30.5"),
        ([[], [None, "Hours", "Status"], [None, 10, "F", None, "checked by Ann"], [None, 20, "S"]], "10 20+"),
        ([["Shipped", "Units", date(2025, 2, 1), date(2025, 3, 1)], [date(2025, 1, 1), 9, 0, 2]], "2*1..2 7*2+"),
    ],
)
def test_typed_cells_keep_their_meaning(client, rows, expected):
    assert notation(imported(client, xlsx(Data=rows))) == expected


def test_a_merged_status_belongs_to_each_of_its_rows(client):
    rows = [["Hours", "Failed"], [10, "x"], [20], [45]]
    assert notation(imported(client, xlsx(lambda book: book.active.merge_cells("B2:B3"), Data=rows))) == "10 20 45+"


def test_an_error_cell_is_not_an_empty_one(client):
    problem = refused(client, xlsx(Data=[[], ["Lower", "Upper"], [1, 2], [3, "#REF!"], [4, 5]]))
    assert 'Line 4, column "Upper": "#REF!"' in problem["detail"]


def test_notes_and_hidden_sheets_are_passed_over(client):
    def hide(book):
        book["Old"].sheet_state = "hidden"

    content = xlsx(hide, Notes=[["Pump test"], ["Version", 3]], Old=[["Hours"], [5]], Data=ROWS)
    assert imported(client, content)["reading"]["sheet"] == "Data"


def test_two_tables_are_asked_about(client):
    content = xlsx(North=ROWS, South=[["Hours"], [5]])
    assert [choice["value"] for choice in refused(client, content)["question"]["choices"]] == ["North", "South"]
    assert notation(imported(client, content, sheet="south")) == notation(imported(client, content, sheet=2)) == "5"
    assert "no sheet" in refused(client, content, sheet="East")["detail"]


def test_failures_and_suspensions_may_each_have_a_sheet(client):
    assert notation(imported(client, xlsx(Suspensions=[[30]], Failures=[["Hours"], [10]]))) == "10 30+"


@pytest.fixture(scope="module")
def small_client():
    return Client(max_rows=10)


def zipped(name, megabytes):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive, archive.open(name, "w") as entry:
        for _ in range(megabytes):
            entry.write(b" " * 2**20)
    return content.getvalue()


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda: xlsx(Data=ROWS)[:-100], "damaged"),
        (lambda: xls(ROWS)[:700], "damaged"),
        (lambda: zipped("content.xml", 1), "damaged"),
        (lambda: zipped("xl/workbook.xml", 1), "damaged"),
        (lambda: zipped("data.csv", 1), "zip archive"),
        (lambda: xlsx(Data=[]), "empty"),
    ],
)
def test_what_is_no_workbook_is_named(client, write, cause):
    problem = refused(client, write())
    assert (problem["code"], cause in problem["detail"]) == ("unreadable_file", True)


@pytest.mark.parametrize("error", ["python_calamine.MergedCellsNotSupported", "TypeError", "DeprecationWarning"])
def test_an_error_of_the_library_is_not_blamed_on_the_file(client, tmp_path, monkeypatch, error):
    (tmp_path / "sitecustomize.py").write_text(
        "import python_calamine, unittest.mock\n"
        f"python_calamine.CalamineWorkbook = unittest.mock.Mock(**{{'from_path.side_effect': {error}}})"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert upload(client, ods(ROWS)).json()["code"] == "internal_error"


@pytest.mark.parametrize(
    "write",
    [
        lambda: zipped("xl/workbook.xml", 40),
        lambda: xlsx(lambda book: book.active.cell(1_048_576, 16_384, 1), Data=ROWS),
        lambda: xls(ROWS, far=True),
        lambda: ods([[1]], down=1_000_000, across=1000),
    ],
)
def test_a_small_workbook_that_would_take_vast_memory_is_refused(client, write):
    content = write()
    assert len(content) < 100_000
    assert refused(client, content)["code"] == "limit_exceeded"


@pytest.mark.parametrize(
    ("content", "suspensions"),
    [
        ("7\n" * 11, None),
        ("7\n" * 5000, None),
        ("7, " * 11, None),
        ("7," * 5000, None),
        ("7\n" * 6, "7\n" * 5),
        ("a,b\n7" + "," * 30_000, None),
    ],
    ids=["rows", "lines", "list", "long line", "two files", "cells"],
)
def test_a_file_past_the_limit_on_rows_is_refused(small_client, content, suspensions):
    problem = refused(small_client, content, suspensions)
    assert (problem["code"], "LIFECAST_MAX_ROWS" in problem["detail"]) == ("limit_exceeded", True)
    assert imported(small_client, "Hours\n" + "7\n" * 10)["summary"]["units"] == 10


@pytest.mark.parametrize("declared", [b'<dimension ref="A1:A1500" />', b'<dimension ref="A1" />', b""])
@pytest.mark.parametrize("cell", [7, "7"])
def test_the_rows_of_a_workbook_are_counted_whatever_it_declares(small_client, tmp_path, declared, cell):
    content = rewritten(xlsx(Data=[[cell]] * 1500), b'<dimension ref="A1:A1500" />', declared)
    assert "too many rows" in refused(small_client, content)["detail"]
    (path := tmp_path / "long.xlsx").write_bytes(content)
    assert [xlsx_has_more_rows(str(path), "Data", most) for most in (1499, 1500)] == [True, False]


@pytest.mark.parametrize("write", [xls, ods])
def test_other_formats_have_the_same_limit_on_rows(small_client, write):
    assert "too many rows" in refused(small_client, write([[7]] * 1500))["detail"]


@pytest.mark.parametrize(
    "cell",
    [
        '<c s="0"/>',
        '<c t="str"><f>""</f><v></v></c>',
        '<c t="inlineStr"><is><t xml:space="preserve"> </t></is></c>',
        '<c t="s"><v>1</v></c>',
    ],
)
def test_empty_rows_and_a_vast_dimension_do_not_count(small_client, cell):
    content = rewritten(xlsx(Data=[[10], [20]]), b'ref="A1:A2"', b'ref="A1:XFD1048576"')
    content = rewritten(content, b"</sheetData>", f"<row>{cell}</row>".encode() * 1500 + b"</sheetData>")
    with zipfile.ZipFile(io.BytesIO(content)) as zipped:
        parts = {name: zipped.read(name) for name in zipped.namelist()}
    parts["xl/sharedStrings.xml"] = "<sst><si><t>Hours</t></si><si><t/></si></sst>"
    assert notation(imported(small_client, archive(parts))) == "10 20"


def test_a_long_sheet_that_is_not_asked_for_does_not_count(small_client):
    assert notation(imported(small_client, xlsx(Long=[[7]] * 1500, Short=[[10]]), sheet="Short")) == "10"

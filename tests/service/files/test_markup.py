"""Errors, unsaved formulas, merged cells and hidden data, in each format of workbook."""

import io
import struct
import zipfile

import pytest
import xlwt

from tests.service.files.uploads import imported, notation, refused, xlsx

HEAD = ["Lower", "Upper"]


def archive(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        for name, part in parts.items():
            zipped.writestr(name, part)
    return content.getvalue()


def rewritten(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as zipped:
        return archive({name: zipped.read(name).replace(old, new) for name in zipped.namelist()})


def make_xlsx(last):
    """Each maker writes the rows (1, 4), (2, something) and (3, 5), where `last` says what that something is."""

    def edit(book):
        if last == "merged":
            book.active.merge_cells("B2:B3")
        book.active.row_dimensions[3].hidden = last == "hidden"

    return xlsx(edit, Data=[HEAD, [1, 4], [2, {"error": "#REF!", "formula": "=A3+1"}.get(last)], [3, 5]])


def make_xls(last):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for line, row in enumerate([HEAD, [1, 4], [2], [3, 5]]):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    if last == "error":
        sheet.row(2).set_cell_error(1, "#REF!")
    elif last == "formula":
        sheet.write(2, 1, xlwt.Formula("A3+1"))
    elif last == "merged":
        sheet.write_merge(1, 2, 1, 1, 4)
    sheet.row(2).hidden = last == "hidden"
    book.save(content)
    return content.getvalue()


def make_ods(last):
    def cell(value, more=""):
        kind = f'"float" office:value="{value}"' if isinstance(value, int) else '"string"'
        return f"<table:table-cell office:value-type={kind} {more}><text:p>{value}</text:p></table:table-cell>"

    something = {
        "error": cell("#REF!", 'table:formula="of:=#REF!" office:string-value="" calcext:value-type="error"'),
        "formula": '<table:table-cell table:formula="of:=[.A3]+1"/>',
        "merged": "<table:covered-table-cell/>",
    }
    rows = [
        ("", cell("Lower") + cell("Upper")),
        ("", cell(1) + cell(4, 'table:number-rows-spanned="2"' * (last == "merged"))),
        ('table:visibility="filter"' * (last == "hidden"), cell(2) + something.get(last, "")),
        ("", cell(3) + cell(5)),
    ]
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    spaces += ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    body = "".join(f"<table:table-row {more}>{cells}</table:table-row>" for more, cells in rows)
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}</table:table></office:spreadsheet></office:body>'
        "</office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return archive({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def make_xlsb(last):
    def record(kind, data=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(data)]) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 1)) + record(145)
    for line, row in enumerate([HEAD, [1, 4], [2], [3, 5]]):
        sheet += record(0, struct.pack("<2IH3BI", line, 0, 300, 0, 16 * (last == "hidden" and line == 2), 0, 0))
        for column, cell in enumerate(row):
            place = struct.pack("<2I", column, 0)
            sheet += record(6, place + wide(cell)) if line == 0 else record(5, place + struct.pack("<d", cell))
        sheet += record(3, struct.pack("<2IB", 1, 0, 23)) * (last == "error" and line == 2)
    sheet += record(146) + record(176, struct.pack("<4I", 1, 2, 1, 1)) * (last == "merged") + record(130)
    book = record(131) + record(156, struct.pack("<2I", 0, 1) + wide("rId1") + wide("Data")) + record(144) + record(132)
    links = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    return archive({"xl/workbook.bin": book, "xl/_rels/workbook.bin.rels": links, "xl/worksheets/sheet1.bin": sheet})


MAKERS = [make_xlsx, make_xls, make_ods, make_xlsb]


@pytest.mark.parametrize(
    ("make", "last", "cause"),
    [(make, "error", '"#REF!"') for make in MAKERS] + [(make, "formula", "the formula has no") for make in MAKERS[:3]],
)
def test_a_cell_without_a_value_is_not_a_running_unit(client, make, last, cause):
    problem = refused(client, make(last))
    assert (problem["cell"], cause in problem["detail"]) == ({"line": 3, "column": 2}, True)


@pytest.mark.parametrize("make", MAKERS)
def test_merged_cells_fill_their_range_and_hidden_rows_are_named(client, make):
    assert notation(imported(client, make("merged"))) == "1..4 2..4 3..5"
    answer = imported(client, make("hidden"))
    assert notation(answer) == "1..4 2+ 3..5"
    assert "hidden, as by a filter" in answer["warnings"][0]["message"]


def test_a_saved_result_is_read_but_not_a_placeholder(client):
    content = xlsx(Data=[["Hours", "Failed"], [10, "=1"], [20, "=0"]])
    zeros = rewritten(content, b"<v />", b"<v>0</v>")
    assert "formula" in refused(client, zeros)["detail"]
    assert notation(imported(client, rewritten(zeros, b"<f>1</f><v>0", b"<f>1</f><v>1"))) == "10 20+"


def test_a_formula_whose_result_is_empty_is_an_empty_cell(client):
    content = rewritten(make_xlsx("formula"), b'<c r="B3">', b'<c r="B3" t="str">')
    assert notation(imported(client, content)) == "1..4 2+ 3..5"


def test_an_error_in_a_column_without_a_role_costs_only_that_column(client):
    answer = imported(client, xlsx(Data=[["Hours", "Status", "Price"], [10, "F", "#N/A"], [20, "S", 4]]))
    assert (notation(answer), '"Price"' in answer["warnings"][0]["message"]) == ("10 20+", True)


def test_a_hidden_sheet_of_data_is_named(client):
    content = xlsx(lambda book: setattr(book["Old"], "sheet_state", "hidden"), Data=[[10]], Old=[[5]])
    assert 'hidden sheets hold data, and were not read: "Old"' in imported(client, content)["warnings"][0]["message"]


def test_a_merged_title_stays_a_title_and_a_merged_heading_heads_both_columns(client):
    def merge(book):
        for cells in ("A1:C1", "A2:A3", "B2:C2"):
            book.active.merge_cells(cells)

    rows = [["Hours to failure"], ["Unit", "Hours"], [None, "Lower", "Upper"], ["A", 1, 4], ["B", 2]]
    answer = imported(client, xlsx(merge, Data=rows))
    assert [each["name"] for each in answer["reading"]["columns"]] == ["Unit", "Hours Lower", "Hours Upper"]
    assert notation(answer) == "1..4 2+"


def test_serial_dates_may_count_from_1904(client):
    content = rewritten(xlsx(Data=[["Installed", "Failed"], [43830]]), b"<workbookPr ", b'<workbookPr date1904="1" ')
    # Day 43,830 from 1 January 1904 is 1 January 2024: 120 years, with 30 leap days.
    assert notation(imported(client, content, as_of="2024-03-01")) == "60+"


@pytest.mark.parametrize(
    ("content", "format"),
    [(b"T\n\na;1,5\n", "text"), (xlsx(Data=[["T"], [], ["a", 1.5]]), "xlsx")],
    ids=["text", "xlsx"],
)
def test_the_cells_of_a_file_come_back_by_line(client, content, format):
    options = {"separator": "semicolon"}
    answer = client.request("POST", "/v1/samples/cells", files={"file": ("data", content)}, params=options).json()
    assert (answer["format"], answer["rows"]) == (format, [["T"], [], ["a", "1,5" if format == "text" else "1.5"]])

import csv
import io

import pytest
from fastapi import Request
from hypothesis import example, given
from hypothesis import strategies as st

from schemas.base import Notice, Schema
from service.formulas import unguarded
from service.http.answers import render
from tests.service.files.uploads import imported, upload


class Plain(Schema):
    value: int = 1


class Listing(Schema):
    rows: list[dict]
    warnings: tuple[Notice, ...] = ()

    def table(self):
        return self.rows


def answered(answer, *accept):
    return render(Request({"type": "http", "headers": [(b"accept", each.encode()) for each in accept]}), answer)


def cells(*rows):
    return list(csv.reader(io.StringIO(answered(Listing(rows=rows), "text/csv").body.decode("utf-8-sig"), newline="")))


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ([], "application/json"),
        (["*/*"], "application/json"),
        (["text/csv"], "text/csv"),
        (["TEXT/CSV; charset=utf-8"], "text/csv"),
        (["text/*"], "text/csv"),
        (["text/csv, */*"], "text/csv"),
        (["text/csv, application/json"], "application/json"),
        (["text/csv;q=0.5, application/json;q=0.4"], "text/csv"),
        (["text/csv; q=0.5, */*"], "application/json"),
        (["text/csv;q=0"], "application/json"),
        (["text/csv;q=0, text/*"], "application/json"),
        (["application/json;q=0, */*"], "text/csv"),
        (["application/json;q=0.1", "text/csv"], "text/csv"),
        (["text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"], "application/json"),
        ([";;,q=,"], "application/json"),
    ],
)
def test_the_format_follows_the_accept_header(accept, media_type):
    response = answered(Listing(rows=[{"a": 1}]), *accept)
    assert response.media_type == media_type
    assert response.headers["vary"] == "Accept"


def test_an_answer_without_rows_stays_json():
    response = answered(Plain(), "text/csv")
    assert (response.media_type, response.body) == ("application/json", b'{"value":1}')


def test_rows_are_written_as_rfc_4180_has_them():
    rows = [{"id": 'a "b", c', "age": 0.1 + 0.2, "failed": True}, {"id": "x\ny", "age": -2, "failed": None, "n": 3}]
    response = answered(Listing(rows=rows), "text/csv")
    assert response.body == b'id,age,failed,n\r\n"a ""b"", c",0.30000000000000004,true,\r\n"x\ny",-2,,3\r\n'
    assert response.headers["content-type"] == "text/csv; charset=utf-8"


def test_text_beyond_ascii_gets_the_byte_order_mark_that_excel_needs():
    assert answered(Listing(rows=[{"id": "Gerät"}]), "text/csv").body == b"\xef\xbb\xbfid\r\nGer\xc3\xa4t\r\n"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t1", "\r1", "  =1", "＝1+1"])
def test_a_formula_stays_text(text):
    assert cells({text: text, "other": "a=b;c-d"}) == [[f"'{text}", "other"], [f"'{text}", "a=b;c-d"]]


@given(st.text('P1;,\t\r\n "=-', max_size=8))
@example("P1;=1+1;")
def test_no_separator_makes_a_formula_of_any_part_of_a_text(text):
    content = answered(Listing(rows=[{"line": 1, "id": text}]), "text/csv").body.decode()
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(content, newline=""), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.lstrip().startswith(("=", "-"))]
    assert unguarded(cells({"line": 1, "id": text})[1][1]) == text


def test_an_import_takes_the_apostrophes_off_again(client):
    ids = ["P1;=1+1;", "-7", "＝2"]
    table = "Unit,Hours,Status\n" + "".join(f'"{each}",10,failed\n' for each in ids)
    written = upload(client, table, headers={"Accept": "text/csv"})
    assert "P1;'=1+1;" in written.text
    assert imported(client, written.content)["sample"]["ids"] == ids


def test_warning_codes_travel_in_a_header():
    warnings = [Notice(code=code, message="…") for code in ("few_failures", "poor_fit", "few_failures")]
    assert answered(Listing(rows=[], warnings=warnings), "text/csv").headers["lifecast-warnings"] == (
        "few_failures, poor_fit"
    )
    assert "lifecast-warnings" not in answered(Listing(rows=[]), "text/csv").headers

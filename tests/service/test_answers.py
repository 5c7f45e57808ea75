import csv
import io

import pytest
from fastapi import Request

from schemas.base import Notice, Schema
from service.http.answers import render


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


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1+1"])
def test_a_formula_stays_text(text):
    assert cells({text: text, "other": "a=b"}) == [[f"'{text}", "other"], [f"'{text}", "a=b"]]


def test_warning_codes_travel_in_a_header():
    warnings = [Notice(code=code, message="…") for code in ("few_failures", "poor_fit", "few_failures")]
    assert answered(Listing(rows=[], warnings=warnings), "text/csv").headers["lifecast-warnings"] == (
        "few_failures, poor_fit"
    )
    assert "lifecast-warnings" not in answered(Listing(rows=[]), "text/csv").headers

"""The same sample, however it is encoded, separated, spelt and surrounded."""

import csv
import io
from datetime import date, timedelta

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.service.files.uploads import imported, notation, refused, upload, without_unit

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
NUMBERS = [("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), (" ", ","), ("\xa0", ",")]
CODES = [
    ("Status", "failed", "running"),
    ("State F or S", "F", "S"),
    ("Censor", "F", "C"),
    ("event", "1", "0"),
    ("Censored", "0", "1"),
    ("Failed", "TRUE", "FALSE"),
    ("Suspended", "no", "yes"),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%y", "%B %d, %Y", "%Y-%m-%d %H:%M:%S"]
TITLES = [[], [["Pump test"], []], [["Hours to failure of 12 pumps"], ["Exported", "2024-05-01"], []], [["# Site B"]]]


@st.composite
def saved(draw, rows):
    """Rows, headings first, as one of many programs would save them."""
    order = draw(st.permutations(range(len(rows[0]))))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    rows = [[(case(row[at]) if row is rows[0] else row[at]) for at in order] for row in rows]
    separator, pad = draw(st.sampled_from([",", ";", "\t", "|", "aligned"])), draw(st.sampled_from(["", " "]))
    rows.insert(draw(st.integers(1, len(rows))), [])
    above, line_end = draw(st.sampled_from(TITLES)), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = io.StringIO()
    if separator == "aligned":
        justify = draw(st.sampled_from([str.ljust, str.rjust]))
        lines = [" ".join(row) for row in above] + ["".join(justify(cell, 24) for cell in row) for row in rows]
        text.write(line_end.join(lines))
    else:
        quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
        writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
        writer.writerows(above + [[pad + cell + pad for cell in row] for row in rows])
    return text.getvalue().encode(draw(st.sampled_from(ENCODINGS)))


def answering(client, content, **truth):
    """Import as a user would, who says how the file was written only when asked."""
    options = {}
    while (response := upload(client, content, **options)).status_code != 200:
        option = response.json().get("question", {}).get("option")
        assert option in truth.keys() - options.keys(), response.text
        options[option] = truth[option]
    return response.json()


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(1, 10**9), st.booleans(), st.integers(1, 5000)), min_size=1, max_size=12),
    st.sampled_from([0, 1, 2, 4]),
    st.sampled_from(NUMBERS),
    st.sampled_from(CODES),
    st.sampled_from(["Hours", "time", "Age (days)", "Cycles to failure", "Odometer"]),
    st.data(),
)
def test_random_samples_in_random_dialects_are_read_back(client, units, decimals, marks, codes, heading, data):
    # Among commas, a lone point is always a decimal point.
    assume((decimals, marks) != (0, (".", ",")))
    times = [whole / 10**decimals for whole, _, _ in units]
    ids = [f"Gerät {number}" for number in range(len(units))]
    spelling = str.maketrans(dict(zip(",.", marks, strict=True)))
    rows = [[heading, codes[0], "Quantity", "Serial no."]] + [
        [f"{time:,.{decimals}f}".translate(spelling), codes[1 if failed else 2], str(count), name]
        for time, name, (_, failed, count) in zip(times, ids, units, strict=True)
    ]
    mark = "point" if marks[1] == "." else "comma"
    answer = answering(client, data.draw(saved(rows)), decimal_mark=mark)
    sample = answer["sample"]
    if sample["times"] != times:
        # Among semicolons, whole numbers such as 1,250 can't be told from decimals, and the answer must say so.
        assert (decimals, marks[0]) == (0, ",")
        assert any("decimal_mark" in warning["message"] for warning in answer["warnings"])
    assert sample["failed"] == [failed for _, failed, _ in units]
    assert sample["counts"] == [count for _, _, count in units]
    assert sample["ids"] == ids


@settings(max_examples=100)
@given(
    st.lists(st.tuples(st.integers(0, 4000), st.none() | st.integers(1, 4000)), min_size=1, max_size=8),
    st.sampled_from(DATES),
    st.data(),
)
def test_random_dates_in_random_spellings_are_read_back(client, units, spelling, data):
    def spelt(days):
        return (date(2000, 1, 1) + timedelta(days)).strftime(spelling)

    rows = [["Asset", "Install date", "Failure date"]] + [
        [f"P-{number}", spelt(start), "" if life is None else spelt(start + life)]
        for number, (start, life) in enumerate(units)
    ]
    order = "mdy" if spelling.startswith("%m") else "dmy"
    sample = answering(client, data.draw(saved(rows)), date_order=order, as_of="2024-01-01")["sample"]
    # 24 years, of which 6 are leap years.
    assert sample["times"] == [life or 24 * 365 + 6 - start for start, life in units]
    assert sample["failed"] == [life is not None for _, life in units]


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nHours;Status\n1250,5;F\n980;S",
        "Hours,Status,\n1250.5,F,\n980,S,\n,,\n",
        'Hours, Status\n"1,250.5", "F" \n9.8e2, S\x1a',
        "Hours,Status\r\r\n１２５０.５,Ｆ\r\r\n980,S\r\r\n",
        'Hours,Status,Notes\n1250.5,F,"seal, then\nbearing"\n980,S,',
        "```\n| Hours | Status |\n|---|--:|\n| 1250.5 | F |\n| 980 | S |\n```",
        '"Hours" "Status"\n"1" 1250.5 "F"\n"2" 980 "S"\n"3" 0 "S"',
        '"","time","status"\n"1",1250.5,1\n"2",980,0\n"3",0,0',
        "# time event\n1.2505e+03 1.0e+00\n9.8e+02 0.0e+00",
        "1250,5 F\n980 S",
        "Test of 2 fans, in hours\n\nHours to Failure   Fail or not\n-----\n  1250.5     failed\n 980  still running",
        "Unit      Hours  Status\nPump 1   1250.5  failed\nPump 2      980  in service",
        "Operator,Ann\nTemperature,85\n\nHours,Status\n(h),\n1250.5,F\nHours,Status\n980,S",
        "Details,Values,\nUnit,Hours,Status\nA,1250.5,F\nSubtotal,1250.5,\nB,980,S\nTotal hours,2230.5,\nMean,1115.25,",
        "Hours,Status\n1250.5,F\n980,S\n2230.5,Total\n\nSource: test report 12\nAll pumps ran dry, by design",
        "Hours,Status\n1250:30,F\n980:00:00,S",
    ],
)
def test_an_awkward_file_gives_the_plain_sample(client, text):
    assert notation(imported(client, text)).removesuffix(" 0+") == "1250.5 980+"


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "ID;Durée;État\nPompe à eau;10;en panne\nB;20;en service"),
        ("cp1251", "ID;Наработка;Состояние\nНасос первый;10;отказ\nB;20;исправен"),
        ("cp932", "ID,時間,状態\nポンプ,10,故障\nB,20,稼働中"),
        ("gbk", "ID,时间,状态\n水泵,10,失效\nB,20,正常"),
    ],
)
def test_a_legacy_code_page_is_recognised_and_owned_up_to(client, encoding, text):
    answer = imported(client, text.encode(encoding))
    assert notation(answer) == "10 20+"
    assert answer["sample"]["ids"][0] in text
    assert "encoding" in answer["warnings"][0]["message"]


def test_the_encoding_can_be_given(client):
    answer = imported(client, "ID,Hours\nŁódź,10".encode("cp1250"), encoding="windows-1250")
    assert answer["sample"]["ids"] == ["Łódź"]


def test_a_stray_byte_in_utf_8_is_owned_up_to(client):
    content = "ID,Hours\nGröße,10\n".encode() + b"Zo\xeb,20"
    answer = imported(client, content)
    assert (notation(answer), answer["sample"]["ids"][1]) == ("10 20", "Zoë")
    assert "not plain UTF-8" in answer["warnings"][0]["message"]
    assert "Line 3 is not valid utf-8" in refused(client, content, encoding="utf-8")["detail"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_byte_order_mark_overrides_the_encoding(client, encoding):
    answer = imported(client, "\ufeffID,Hours,Status\nŁódź,10,F\n".encode(encoding), encoding="cp1251")
    assert (answer["sample"]["ids"], answer["warnings"]) == (["Łódź"], [])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_first_accent_may_come_late(client, encoding):
    text = "ID,Hours\n" + "".join(f"{row:0100},10\n" for row in range(3000)) + "Gerät,20"
    answer = imported(client, text.encode(encoding))
    assert answer["summary"]["total_time"] == 30_020
    # One letter can't show its code page, so that guess is only owned up to.
    assert any("give encoding" in each["message"] for each in answer["warnings"]) == (encoding == "cp1252")
    assert encoding == "cp1252" or answer["sample"]["ids"][-1] == "Gerät"


def test_padding_is_not_binary_data(client):
    assert notation(imported(client, b"Hours\n10\n20\n" + bytes(200))) == "10 20"


@pytest.mark.parametrize("options", [{}, {"encoding": "cp1252"}])
@pytest.mark.parametrize(("content", "cause"), [(bytes(range(256)), "neither text"), (b"%PDF-1.4\n10\n", "a PDF")])
def test_a_binary_file_is_refused_in_any_encoding(client, content, cause, options):
    assert cause in refused(client, content, **options)["detail"]


def test_the_reading_accounts_for_every_line_and_column(client):
    text = "Pump test\n\nUnit;Hours;Status;Volts\n007;10,5;F;5\n008;2O;F;5\n009;30;S;5\n010;31;S;5\nTotal;71,5;;\n"
    answer = imported(client, text, skip_lines=5)
    assert answer["sample"]["ids"] == ["007", "009", "010"]
    assert answer["summary"] == {"units": 3, "failures": 1, "total_time": 71.5}
    reading = answer["reading"]
    assert (reading["separator"], reading["decimal_mark"], reading["layout"]) == ("semicolon", "comma", "times")
    assert (reading["header_line"], reading["rows"], reading["empty_lines"]) == (3, 3, [2])
    assert [(each["line"], each["reason"]) for each in reading["skipped"]] == [
        (1, "above_header"),
        (5, "requested"),
        (8, "total"),
    ]
    assert [each["role"] for each in reading["columns"]] == ["id", "time", "status", "covariate"]
    assert reading["codes"] == [{"value": "F", "failed": True, "rows": 1}, {"value": "S", "failed": False, "rows": 2}]
    assert (reading["lines"], answer["sample"]["covariates"], answer["warnings"]) == ([4, 6, 7], {"Volts": [5] * 3}, [])


def test_a_total_without_a_label_is_not_a_running_unit(client):
    answer = imported(client, "Hours,Failed\n10,x\n25,x\n30,x\n65,")
    assert notation(answer) == "10 25 30"
    assert [each["line"] for each in answer["reading"]["skipped"]] == [5]


@pytest.mark.parametrize(
    "text",
    [
        "ID,Entry,Lower,Upper,Count\n=1+1,2,5,10,3\nGerät,0,20,,4\nC,0,7,7,1\nD,1,0,9,1",
        "Time,Removals\n10,0\n20.125,1",
        "Hours,Status,Mode\n10,F,Wear\n20,F,\n30,S,\n40,F,=Leak\n50,F,Removed seal\n60,F,S",
        "Hours,Status,Cause\n10,F,1\n20,F,2\n30,F,\n40,F,1",
        "ID,Entry,Lower,Upper,Mode\nA,2,5,10,Wear\nB,0,20,,\nC,0,7,7,\nD,1,0,9,Leak",
    ],
)
def test_a_sample_answered_as_csv_imports_as_itself(client, text):
    response = upload(client, text, headers={"Accept": "text/csv"})
    assert "\n=" not in response.text
    assert imported(client, response.content)["sample"] == without_unit(imported(client, text)["sample"])

"""Issues from stores and lists of parts, as stock systems export them."""

import pytest

from tests.service.files.uploads import imported, refused, xlsx

ROWS = "Belt,3,0,2\nFuse,0,0,0\nSeal,0,4,0\n"
WIDE = "Part,2025-01,2025-02,2025-03\n" + ROWS
LONG = "Part,Date,Quantity\nBelt,2025-01-13,2\nSeal,2025-01-15,4\nBelt,2025-01-14,1\nBelt,2025-01-14,2\n"
BY_PERIOD = {"Belt": [3, 0, 2], "Fuse": [0, 0, 0], "Seal": [0, 4, 0]}
BY_DAY = {"Belt": [2, 3, 0], "Seal": [0, 0, 4]}
LIST = "Part,Price,Lead time (days)\nBelt,20,14\nSeal,45,30\n"


def quantities(answer):
    """Each part's issues in each period."""
    sample = answer["sample"]
    rows = list(zip(*(sample[name] for name in ("ids", "times", "last_working", "failed")), strict=True))
    found = {name: [0] * int(end) for name, end, _, failed in rows if not failed}
    for (name, end, start, failed), count in zip(rows, sample.get("counts") or [1] * len(rows), strict=True):
        if failed:
            assert end - start == 1
            found[name][int(start)] += count
    return found


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (WIDE, "months"),
        ("Material,Jan,Feb,Mar\n" + ROWS, "months"),
        ("SKU,Q4 2024,Q1 2025,Q2 2025\n" + ROWS, "quarters"),
        ("Item,2021,2022,2023\n" + ROWS, "years"),
        ("Part,2025-01-06,2025-01-13,2025-01-20\n" + ROWS, "weeks"),
        ("Part,1,2,3\n" + ROWS, None),
        ("Part,2025-03,2025-02,2025-01\nBelt,2,0,3\nFuse,0,0,0\nSeal,0,4,0\n", "months"),
        ("Part,2025-01,2025-02,2025-03,2025-04\nBelt,3,0,2,\nFuse,0,0,0,\nSeal,0,4,0,\n", "months"),
        ("Part,Site,2025-01,2025-02,2025-03\nBelt,N,1,0,2\nFuse,N,0,0,0\nSeal,N,0,4,0\nBelt,S,2,0,0\n", "months"),
        (
            "Stores report\n\nItem No;Description;Jan-25;Feb-25;Mar-25;Total\n"
            "Belt;V belt;3;;2;5\nFuse;16 A;;;;0\nSeal;Lip;-;4;-;4\nTotal;;3;4;2;9\n",
            "months",
        ),
        ("Part,Month,Qty\nBelt,2025-01,3\nFuse,2025-01,0\nSeal,2025-02,4\nBelt,2025-03,2\n", "months"),
    ],
)
def test_issues_by_period(client, text, unit):
    answer = imported(client, text)
    assert (quantities(answer), answer["sample"].get("time_unit")) == (BY_PERIOD, unit)


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        LONG.replace(",2\n", ",-2\n").replace(",4\n", ",4-\n").replace(",1\n", ",(1)\n"),
        "Material;Buchungsdatum;Menge\nBelt;13.01.2025;2,0\nBelt;14.01.2025;3,0\nSeal;15.01.2025;4,0\n",
        "Work order,Part number,Issue date,Qty issued,Unit cost\n"
        "W1,Belt,1/13/2025,2,3.5\nW2,Belt,1/14/2025,3,3.5\nW2,Seal,1/15/2025,4,9\n",
    ],
)
def test_a_row_for_each_issue(client, text):
    answer = imported(client, text)
    assert (quantities(answer), answer["sample"]["time_unit"]) == (BY_DAY, "days")
    assert "log_start and as_of" in answer["warnings"][-1]["message"]


def test_the_dates_that_a_list_of_issues_covers_may_be_given(client):
    answer = imported(client, LONG, log_start="2025-01-12", as_of="2025-01-16")
    assert (quantities(answer), answer["warnings"]) == ({name: [0, *own, 0] for name, own in BY_DAY.items()}, [])


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        (LONG + "Belt,2025-01-15,-9\n", "issue_sign", "positive", BY_DAY),
        ("Part,1/1/2025,2/1/2025,3/1/2025\n" + ROWS, "date_order", "mdy", BY_PERIOD),
        ("Description,2025-01,2025-02,2025-03,2025-04\nBelt,1,0,2,3\nSeal,0,0,0,1\n", "issues", "yes", None),
        ("Part,Date\nBelt,2025-01-13\nBelt,2025-01-15\n", "issues", "yes", {"Belt": [1, 0, 1]}),
    ],
)
def test_a_doubt_is_asked_about(client, text, option, value, expected):
    assert refused(client, text)["question"]["option"] == option
    assert quantities(imported(client, text, **{option: value})) == (
        expected or {"Belt": [1, 0, 2, 3], "Seal": [0, 0, 0, 1]}
    )


def test_a_name_is_one_part_in_any_unicode_form(client):
    text = "Part,2025-01,2025-02\nD\u00e9 1,1,0\nDe\u0301 1,2,0\nD\u00e9 \uff11,0,4\n"
    assert list(quantities(imported(client, text)).values()) == [[3, 4]]


def test_a_missing_period_is_refused(client):
    assert "evenly" in refused(client, "Part,2025-01,2025-02,2025-04\n" + ROWS)["detail"]


@pytest.mark.parametrize(
    "text",
    [
        "Part,Price,Lead time (days),On hand\nBelt,1200.5,14,2\nSeal,45,7,0\n",
        "Part no.;Description;Unit price;Lead time;Stock\nbelt;V;1.200,50 €;14 days;2\nSEAL;Lip;45,00 €;1 week;\n",
        'Price list\n\nItem,Cost,Delivery days,In stock\nBelt,"$1,200.50",14,2\nSeal,$45,7,-1\n',
    ],
)
def test_a_list_of_parts(client, text):
    assert imported(client, WIDE, parts=text)["parts"] == {
        "names": ["Belt", "Seal"],
        "prices": [1200.5, 45],
        "lead_times": [14, 7],
        "on_hand": [2, 0],
        "time_unit": "days",
    }


def test_a_column_of_numbers_with_no_role_is_named(client):
    [warning] = imported(client, WIDE, parts="Part,Price,Lead days,Voorraad\nBelt,2,14,5\nSeal,4,7,1\n")["warnings"]
    assert '"Voorraad"' in warning["message"]


def test_the_list_may_be_a_sheet_of_the_same_workbook(client):
    book = xlsx(
        Issues=[["Part", "2025-01", "2025-02"], ["Belt", 3, 1], ["Seal", 0, 2]],
        Prices=[["Part", "Price", "Lead time"], ["Belt", 20, 2], ["Seal", 4.5, 1]],
    )
    for given in ({"parts_sheet": "Prices"}, {"parts": book}):
        answer = imported(client, book, **given)
        assert (answer["parts"]["prices"], answer["parts"]["time_unit"]) == ([20, 4.5], "months")
        assert quantities(answer) == quantities(imported(client, book)) == {"Belt": [3, 1], "Seal": [0, 2]}


def test_a_listed_part_with_no_row_was_never_issued(client):
    assert quantities(imported(client, LONG, parts=LIST + "Fuse,1,7\n")) == BY_DAY | {"Fuse": [0, 0, 0]}


def test_mean_lives_in_hours_need_the_hours_of_a_day(client):
    parts = "Part,Price,Lead time (days),MTBF (h),Installed\nBelt,20,14,2400,3\nSeal,45,30,0,\n"
    assert refused(client, LONG, parts=parts)["question"]["option"] == "parts_daily_usage"
    found = imported(client, LONG, parts=parts, parts_daily_usage=8)["parts"]
    assert (found["mean_lives"], found["installed"]) == ([300, None], [3, None])


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (LIST + "Belt,21,14\n", "listed twice, on lines 2 and 4"),
        (LIST + "Fuse,0,14\n", "Line 4"),
        (LIST + "Fuse,2,soon\n", "Line 4"),
        ("Part,Price,Lead time\nBelt,$20,1\nSeal,45 €,2\n", "more than one currency"),
        ("Part,Price\nBelt,20\nSeal,45\n", "No column holds the lead times"),
        ("Part,Cost,List price,Lead time\nBelt,1,2,3\nSeal,2,3,4\n", "parts_price_column"),
    ],
)
def test_a_fault_in_the_list_is_named(client, parts, cause):
    problem = refused(client, WIDE, parts=parts)
    assert cause in problem["detail"]
    assert problem["errors"][0]["pointer"] == "/parts"


MOVEMENTS = (
    "Material,Movement type,Posting date,Quantity\n"
    "Belt,261,2025-01-13,2\nBelt,101,2025-01-13,50\nBelt,201,2025-01-14,3\nSeal,261,2025-01-15,4\n"
)


def test_receipts_are_not_counted_as_issues(client):
    assert refused(client, MOVEMENTS)["question"]["option"] == "status_column"
    assert refused(client, MOVEMENTS, status_column="Movement type")["question"]["option"] == "failed_value"
    assert quantities(imported(client, MOVEMENTS, failed_value="201,261")) == BY_DAY
    assert quantities(imported(client, MOVEMENTS, status_column="none"))["Belt"] == [52, 3, 0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Part,Date,Issue no.,Qty", "{part},{day},500{count},{count}"),
        ("Part,Date,Issued to,Issue value,Qty", "{part},{day},77,12.5,{count}"),
        ("Part,Date,Qty in,Qty out", "{part},{day},50,{count}"),
        ("Reference,Item,Part name,Part number,Date,Qty", "R{count},{count},Thing,{part},{day},{count}"),
        ("Part,Date/Time,Qty", "{part},{day} 10:22,{count}"),
        ("Part,Date,Time,Qty", "{part},{day},10:22,{count}"),
    ],
)
def test_other_columns_are_not_taken_for_the_part_or_the_quantity(client, header, row):
    issues = [("Belt", "2025-01-13", 2), ("Belt", "2025-01-14", 3), ("Seal", "2025-01-15", 4)]
    rows = [row.format(part=part, day=day, count=count) for part, day, count in issues]
    assert quantities(imported(client, "\n".join([header, *rows]))) == BY_DAY


@pytest.mark.parametrize(
    "text",
    [
        "Part,Date,Hours,Quantity\nBelt,2025-01-13,200,1\nSeal,2025-01-15,410,2\nFuse,2025-01-16,90,1\n",
        "Part,Date,Hours used\nBelt,2025-01-13,200\nSeal,2025-01-15,410\nFuse,2025-01-16,90\n",
        "Material,Date laid,Number of breaks\nIron,1950-01-13,2\nPVC,1985-01-15,4\nIron,1961-01-16,1\n",
        "Material,Test 1,Test 2,Test 3\nSteel,1200,1340,1500\nBrass,500,620,710\n",
    ],
)
def test_lives_that_name_parts_are_not_taken_for_issues_unasked(client, text):
    answer = client.request("POST", "/v1/samples/import", files={"file": text.encode()}).json()
    assert "question" in answer or answer["reading"]["layout"] != "issues"


@pytest.mark.parametrize(
    ("header", "periods", "unit"),
    [
        ("Date", ["2025-01-31", "2025-02-28", "2025-03-31", "2025-04-30"], "months"),
        ("Date", ["2025-01-01", "2025-04-01", "2025-07-01", "2025-10-01"], "quarters"),
        ("Week ending", ["2025-01-05", "2025-01-12", "2025-01-19", "2025-01-26"], "weeks"),
        ("Year,Month", ["2024,11", "2024,12", "2025,1", "2025,2"], "months"),
        ("Year,Month", ["2024,Nov", "2024,Dec", "2025,Jan", "2025,Feb"], "months"),
        ("Year,Quarter", ["2024,Q3", "2024,Q4", "2025,Q1", "2025,Q2"], "quarters"),
    ],
)
def test_rows_that_stand_for_periods_are_counted_by_those(client, header, periods, unit):
    answer = imported(client, f"Part,{header},Qty\n" + "".join(f"Belt,{each},7\n" for each in periods))
    assert (quantities(answer), answer["sample"]["time_unit"]) == ({"Belt": [7] * 4}, unit)


def test_numbered_periods_may_name_their_unit(client):
    assert imported(client, "Part,Week 1,Week 2,Week 3\n" + ROWS)["sample"]["time_unit"] == "weeks"


def test_the_year_of_as_of_is_counted(client):
    assert quantities(imported(client, "Part,2023,2024,2025\n" + ROWS, as_of="2025-12-31")) == BY_PERIOD


@pytest.mark.parametrize("stray", ["2052-01-20", "2005-01-20"])
def test_a_mistyped_year_costs_its_row(client, stray):
    rows = "".join(f"Belt,2025-01-{day:02},1\n" for day in range(1, 31))
    answer = imported(client, f"Part,Date,Qty\n{rows}Belt,{stray},1\n")
    assert quantities(answer) == {"Belt": [1] * 30}
    assert "line 32" in answer["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Part,Price,Lead time (working days)", "{},20,10"),
        ("Part,Price,LeadTimeDays", "{},20,14"),
        ("Part,Price per 100,Lead days", "{},2000,14"),
        ("Part,Cost centre,Unit price,Lead days", "{},4100,20,14"),
        ("Part,Price,Lead days,Value on hand,Last ordered,Year installed", "{},20,14,450,45000,2015"),
        ("Name,Part number,Price,Lead days", "A {0},{0},20,14"),
    ],
)
def test_a_heading_of_the_list_is_read_whole(client, header, row):
    found = imported(client, WIDE, parts="\n".join([header, row.format("Belt"), row.format("Seal")]))["parts"]
    assert found == {"names": ["Belt", "Seal"], "prices": [20, 20], "lead_times": [14, 14], "time_unit": "days"}


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ("Part,Price,Lead time\nBelt,20,14\nSeal,45,30\n", "parts_lead_time_unit"),
        ("Part,Price,Lead time\nBelt,20,2 weeks\nSeal,45,10\nFuse,1,5 days\n", "Line 3"),
        ("Part,Price,Currency,Lead days\nBelt,20,EUR,14\nSeal,4500,JPY,30\n", "more than one currency"),
        ("Part,Price,Lead days\nBelt,1.2k,14\nSeal,4.5k,30\n", "in full"),
    ],
)
def test_a_list_s_doubtful_unit_is_not_guessed(client, parts, cause):
    assert cause in refused(client, WIDE, parts=parts)["detail"]


@pytest.mark.parametrize(("heading", "said"), [("Criticality", "rank"), ("MTBF", "no plain unit"), ("Stock", "as 0")])
def test_a_list_s_doubtful_column_is_named(client, heading, said):
    parts = f"Part,Price,Lead days,{heading}\nBelt,20,14,1\nSeal,45,30,3{'-' * (heading == 'Stock')}\n"
    [warning] = imported(client, WIDE, parts=parts)["warnings"]
    assert said in warning["message"]


@pytest.mark.parametrize(("heading", "options"), [("Part", {}), ("Widget", {"factor_columns": "Widget"})])
def test_a_part_s_number_is_a_label_of_its_lives(client, heading, options):
    rows = "".join(f"S{row},{1001 + row % 20},{50 + 7 * row},{'FS'[row % 2]}\n" for row in range(30))
    text, parts = f"Serial,{heading},Age (days),Status\n{rows}", "Part,Price,Lead days\n1001,2,3\n1002,4,5\n"
    if options:
        assert refused(client, text, parts=parts)["question"]["option"] == "factor_columns"
    assert len(set(imported(client, text, parts=parts, **options)["sample"]["factors"][heading])) == 20


@pytest.mark.parametrize("repair", ["as_old", "as_new"])
def test_a_log_of_assets_that_names_the_listed_parts_may_be_their_issues(client, repair):
    text = "Asset,Date,Part used\nM1,2025-01-13,Belt\nM2,2025-01-14,Belt\nM1,2025-01-15,Seal\nM2,2025-01-15,Belt\n"
    options = {
        "parts": LIST,
        "repair": repair,
        "status_column": "none",
        "log_start": "2025-01-13",
        "as_of": "2025-01-15",
    }
    if repair == "as_old":
        assert refused(client, text, **options)["question"]["option"] == "issues"
    assert quantities(imported(client, text, issues="yes", **options)) == {"Belt": [1, 1, 1], "Seal": [0, 0, 1]}


def test_the_column_of_the_listed_names_is_asked_about(client):
    text = "Item,Ours,Date,Qty\n1,Belt,2025-01-13,2\n2,Belt,2025-01-14,3\n1,Seal,2025-01-15,4\n"
    assert refused(client, text, parts=LIST)["question"]["option"] == "id_column"
    assert quantities(imported(client, text, parts=LIST, id_column="Ours")) == BY_DAY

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
    answer = imported(client, book, sheet="Issues", parts_sheet="Prices")
    assert (answer["parts"]["prices"], answer["parts"]["time_unit"]) == ([20, 4.5], "months")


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

"""Logs of events, alone and with a register, worked out by hand. `|` ends a line; 2024 has a 29 February."""

import pytest

from tests.service.files.uploads import imported, notation, refused, upload, xlsx

MARCH = {"as_of": "2024-03-01"}
AGES = "Unit,Hours,Event|B,70,0|A,10,1|A,50,0|A,35,1"
DATED = "Job no,Asset,Installed,Failure date|1,A,2024-01-01,2024-01-31|2,a,2024-01-01,2024-01-11|3,B,2024-02-01,"
SERVICED = "Asset,Installed,Date,Status|A,2024-01-01,2024-01-11,OK|A,2024-01-01,2024-01-21,F|A,2024-01-01,2024-01-31,OK"
REGISTER = (
    "Tag,Install date,Site,Rating (kW),Retired\n007,2024-01-01,N,5,\n008,2024-01-11,S,7,\n009,2024-01-21,N,5,2024-02-20"
)
LOG = "Work order,Equipment,Date,Duration\nW1,7,2024-01-11,2\nW2,7,2024-01-31,3\nW3,9,2024-02-01,1"


@pytest.mark.parametrize(
    ("text", "options", "as_old", "as_new"),
    [
        (AGES, {}, "70+ 10 35 50+", "70+ 10 25 15+"),
        (DATED, MARCH, "10 30 60+ 29+", "10 20 30+ 29+"),
        (SERVICED, MARCH, "20 60+", "10+ 10 10+ 30+"),
        ("Unit,Hours|A,10|A,35|B,20", {}, "10 35 20", "10 25 20"),
        ("Unit,Hours,Event,Count|A,10,1,2|A,30,0,0", {}, "2*10 30+", "10 20+"),
        ("Unit,Hours|A,10|A,10|A,25", {}, "10 10 25", "10 15"),
        ("Unit,Entry,Hours,Event|A,4,10,1|A,4,30,0", {}, "4@10 4@30+", "4@10 20+"),
        ("Unit,Hours at failure,Current hours|A,10,50|A,35,50|B,,70", {}, "10 35 50+ 70+", "10 25 15+ 70+"),
        ("Asset,Failure date|A,2024-01-01|A,2024-01-31|B,2024-02-01", MARCH, "30 60+ 29+", "30 30+ 29+"),
        ("Unit,Hours,Mode|A,10,wear|A,25,leak|A,45,wear", {"failure_modes": "wear"}, "10 45", "10 15+ 20"),
        ("Bus,Miles,Status|101,10,F|101,50,S|102,70,S", {}, "10 50+ 70+", "10 40+ 70+"),
        ("Truck,Odometer|T1,10|T1,35|T2,20", {}, "10 35 20", "10 25 20"),
        ("Loco,Hours,Event|L1,10,1|L1,50,0|L2,70,0", {}, "10 50+ 70+", "10 40+ 70+"),
    ],
)
def test_a_log_is_asked_about_and_read_either_way(client, text, options, as_old, as_new):
    text = text.replace("|", "\n")
    assert refused(client, text, **options)["question"]["option"] == "repair"
    repairs, gaps = (imported(client, text, repair=repair, **options) for repair in ("as_old", "as_new"))
    assert (repairs["sample"]["kind"], notation(repairs)) == ("repairs", as_old)
    assert (gaps["sample"]["kind"], notation(gaps)) == ("field", as_new)


def test_each_choice_says_what_it_would_give(client):
    choices = refused(client, AGES.replace("|", "\n"))["question"]["choices"]
    assert {choice["value"]: list(choice["outcome"].values()) for choice in choices} == {
        "as_old": [2, 2, 70],
        "as_new": [4, 2, 70],
        "none": [4, 2, 70],
    }


def test_a_choice_that_needs_a_date_is_tried_at_the_latest_in_the_file(client):
    choice = refused(client, "Asset,Installed,Failed\nA,2024-01-01,2024-01-11\nA,2024-01-01,2024-01-31")["question"]
    as_old = choice["choices"][0]
    assert (as_old["asks"], as_old["outcome"]) == ("as_of", {"units": 1, "failures": 2, "oldest_age": 30})


@pytest.mark.parametrize(
    "text",
    [
        "Lot,Hours,Status|7,10,F|7,20,S",
        "Part number,Hours|77-1,10|77-1,20",
        "Pump,Hours,Status|A,10,S|A,20,S|A,30,F",
        "Unit,Hours,Status,Count|A,10,F,1|A,20,S,30",
        "Asset,Installed,Failed|A,2024-01-01,2024-01-11|A,2024-01-11,2024-01-31",
    ],
)
def test_names_of_lots_kinds_and_places_make_no_log(client, text):
    assert imported(client, text.replace("|", "\n"))["reading"]["layout"] != "log"


def test_repairs_survive_a_csv_answer_and_can_be_fitted(client):
    text = "Unit,Hours,Event,Site\nA,10,1,N\nA,35,1,N\nA,50,0,N\nB,40,1,S\nB,70,0,S"
    sample = imported(client, text, repair="as_old")["sample"]
    csv = upload(client, text, headers={"Accept": "text/csv"}, repair="as_old").content
    assert imported(client, csv, repair="as_old", age_unit="hours")["sample"] == sample
    assert client.answer("fit", sample=sample)["summary"]["failures"] == 3


def test_a_log_without_dates_of_installation_says_where_it_starts(client):
    answer = imported(client, "Asset,Failure date\nA,2024-01-01\nA,2024-01-31", repair="as_new", **MARCH)
    assert "started at its first event" in answer["warnings"][0]["message"]


def test_a_register_brings_dates_columns_and_the_assets_that_never_failed(client):
    answer = imported(client, LOG, assets=REGISTER, repair="as_new", **MARCH)
    sample, reading = answer["sample"], answer["reading"]
    assert notation(answer) == "10 20 30+ 11 19+ 50+"
    assert sample["ids"] == ["007", "007", "007", "009", "009", "008"]
    assert sample["in_service"] == [False, False, True, False, False, True]
    assert sample["ended_ago"] == [50, 30, 0, 29, 10, 0]
    assert (sample["factors"]["Site"], sample["covariates"]) == ([*"NNNNNS"], {"Rating (kW)": [5] * 5 + [7]})
    assert reading["lines"] == [2, 3, None, 4, None, None]
    assert reading["assets"]["lines"] == [None, None, 2, None, 4, 3]
    assert notation(imported(client, LOG, assets=REGISTER, repair="as_old", **MARCH)) == "10 30 60+ 11 30+ 50+"
    assert notation(imported(client, LOG, assets=REGISTER, repair="none", **MARCH)) == "10 30 11 50+"


def test_a_register_may_give_each_asset_s_meter(client):
    answer = imported(
        client, "Truck,Miles\nT1,100\nT1,300", assets="Truck,Current miles\nT1,500\nT2,800", repair="as_old"
    )
    assert notation(answer) == "100 300 500+ 800+"


@pytest.mark.parametrize(
    ("log", "option"),
    [
        ("Asset,Failure date,Hours\nA,2024-01-05,3", "time_column"),
        ("Asset,Date,Order type\nA,2024-01-05,PM01\nA,2024-01-09,PM02", "failed_value"),
    ],
)
def test_labour_and_planned_work_in_a_log_are_asked_about(client, log, option):
    problem = refused(client, log, assets="Asset,Installed,Hours\nA,2024-01-01,900", repair="as_old", **MARCH)
    assert problem["question"]["option"] == option


def test_one_workbook_may_hold_the_log_and_the_register(client):
    book = xlsx(
        **{name: [line.split(",") for line in text.split("\n")] for name, text in [("Log", LOG), ("A", REGISTER)]}
    )
    options = {"sheet": "Log", "repair": "as_old", **MARCH}
    assert refused(client, book, assets=book, **options)["question"]["option"] == "assets_sheet"
    assert imported(client, book, assets=book, assets_sheet="A", **options)["summary"]["units"] == 3


@pytest.mark.parametrize(
    ("log", "register", "cause"),
    [
        (LOG + "\nW4,12,2024-02-02,1", REGISTER, 'Line 5, column "Equipment": "12" is not in the register'),
        (LOG, REGISTER + "\n7,2024-01-01,N,5,", 'In the assets: Line 5, column "Tag": "7" is listed twice'),
        (LOG + "\nW4,9,2024-02-25,1", REGISTER, 'Line 5, column "Date": "2024-02-25" is after'),
        (LOG + "\nW4,8,2024-01-05,1", REGISTER, 'Line 5, column "Date": "2024-01-05" is before'),
        (LOG, "Tag,Install date\nX,2024-01-01", "None of its columns holds the names"),
        (LOG, "Tag,Rating\n7,5\n9,5", "needs each asset's date of installation"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(client, log, register, cause):
    assert cause in refused(client, log, assets=register, repair="as_old", **MARCH)["detail"]

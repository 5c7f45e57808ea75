"""Who is in service, and how long ago each row ended, worked out by hand. `|` ends a line."""

import pytest

from tests.service.files.uploads import imported, notation, refused, upload, without_unit

TOLD, WEAR, MARCH = {"failed_value": "F"}, {"failure_modes": "wear"}, {"as_of": "2024-03-01"}
# Each row is F (failed), s (in service) or x (left without failing).
UNDATED = [
    ("Hours,Status|1,F|2,censored|3,suspended|4,running|5,OK", {}, "Fssss"),
    ("Hours,Status|1,F|2,Retired|3,scrapped|4,Sold|5,Removed (not failed)|6,replaced|7,running", TOLD, "Fxxxxxs"),
    ("Hours,Status|1,F|2,not removed|3,to be replaced|4,soldered|5,not in service", TOLD, "Fsssx"),
    ("Hours,Status|1,F|2,replacement planned|3,due for replacement|4,scheduled for removal", TOLD, "Fsss"),
    (
        "Hours,Status|1,F|2,planned replacement|3,removed due to upgrade|4,no longer in service|5,Inactive",
        TOLD,
        "Fxxxx",
    ),
    ("Hours,Failed,In service?|10,1,no|20,0,no|30,0,yes", {}, "Fxs"),
    ("Hours,Status,Active|10,F,no|20,S,no|30,S,yes", {}, "Fxs"),
    ("Hours,In service|10,no|30,yes", {}, "Fs"),
    ("Hours,Failed,Reason|10,1,replaced|20,0,sold|30,0,", {}, "Fxs"),
    ("Hours,Status,Retired|10,F,no|20,S,yes|30,S,no", {}, "Fxs"),
    ("Hours,Status,Seal replaced|10,F,no|20,S,yes|30,S,no", {}, "Fss"),
    ("Hours,Failure date,Retired|10,2024-01-05,|20,,2024-01-09|30,,", {}, "Fxs"),
    ("Hours,Mode|10,wear|20,Cen|30,crack|40,|50,none|60,Suspended", WEAR, "Fsxsss"),
    ("Hours,Mode|10,A|20,B|30,C|40,S", {"failure_modes": "A"}, "Fxxs"),
    ("Hours,Status|10,wear|20,crack|30,running", WEAR, "Fxs"),
    ("Hours,Status,Mode|10,F,wear|20,S,leak|30,F,leak|40,F,", WEAR, "Fsxx"),
    ("Lower,Upper,Mode|5,10,wear|7,12,leak|30,,", WEAR, "Fxs"),
    ("Failures,Suspensions,Mode|10,30,wear|20,,leak", WEAR, "Fxs"),
    ("Week,Number failed,Number removed|1,2,0|2,1,3", {}, "FFx"),
    ("Hours,Failures,Suspensions|10,2,0|20,1,5", {}, "FFs"),
    ("time,failed,in_service|10,1,0|20,0,0|30,0,1|40,0,|50,1,1", {}, "FxssF"),
    ("time,in_service|10,0|20,1", {}, "Fs"),
    ("Installed,Hours,Status|2024-01-01,10,F|2024-01-01,60,S|2024-02-01,29,S", {}, "Fss"),
    ("Installed,Days run,Status|2024-01-01,10,F|2024-01-01,40,S|2024-02-01,25,S", {}, "Fss"),
    ("Installed,Days,Status|2024-01-01,10,F|soon,60,S|2024-02-01,29,S", {}, "Fss"),
    ("Lot,Shipped,1,2|A,100,1,0|B,50,2,0", {}, "FFss"),
]
ENDS = "2024-01-01,2024-01-31,F|2024-01-01,2024-02-20,{}|2024-02-01,2024-03-01,S"
DATED = [
    ("In service date,Failed|2024-01-01,2024-01-31|2024-02-01,", MARCH, "Fs", [30, 0]),
    ("in_service,Failed|2024-01-01,2024-01-31|2024-02-01,", MARCH, "Fs", [30, 0]),
    ("Installed,Failed,Retired|2024-01-01,2024-01-31,|2024-01-01,,2024-02-20|2024-02-01,,", MARCH, "Fxs", [30, 10, 0]),
    ("Installed,Failed,Retired|2024-01-01,2024-01-31,|2024-01-01,,2024-02-20", {}, "Fx", [20, 0]),
    ("Installed,Failed,Disposal date|2024-01-01,2024-01-31,|2024-01-01,,2024-02-20", MARCH, "Fx", [30, 10]),
    ("Days,Failed,Ended ago|10,1,5|20,0,0", {}, "Fs", [5, 0]),
    ("Installed,Failed,Cause|2024-01-01,2024-01-31,wear|2024-01-01,2024-02-01,leak", WEAR, "Fx", [1, 0]),
    ("Start,End,Status|" + ENDS.format("S"), {}, "Fxs", [30, 10, 0]),
    ("Start,End,Status|" + ENDS.format("S"), {"as_of": "2024-03-11"}, "Fxs", [40, 20, 0]),
    ("Start,End,Status|" + ENDS.format("running"), {}, "Fss", [30, 0, 0]),
    ("Start,End,Status|2024-01-01,2024-01-02 06:00,S|2024-01-01,2024-01-02 18:00,F", {}, "sF", [0, 0]),
    ("Installed,Last inspected,Failed|2024-01-01,2024-01-21,2024-01-31|2024-01-01,2024-02-20,", MARCH, "Fs", [30, 0]),
    ("Installed,Days,Status|2024-01-01,10,F|2024-01-01,60,S|2024-02-01,29,S", {}, "Fss", [50, 0, 0]),
    ("Shipped,Qty,2024-12,2025-01|2024-11,100,1,3|2024-12,50,,2", {}, "FFFss", [1, 0, 0, 0, 0]),
    ("Shipped,Qty,1,2|2023-12,100,1,3|2024-01,50,2,0|2024-02,50,1,", MARCH, "FFFFxss", [2, 1, 1, 0, 1, 0, 0]),
]


def states(sample):
    serving = sample.get("in_service") or [not each for each in sample["failed"]]
    return "".join("F" if failed else "xs"[each] for failed, each in zip(sample["failed"], serving, strict=True))


@pytest.mark.parametrize(("text", "options", "expected", "ago"), [(*each, None) for each in UNDATED] + DATED)
def test_who_is_in_service_and_when_rows_ended(client, text, options, expected, ago):
    text = text.replace("|", "\n")
    sample = imported(client, text, **options)["sample"]
    assert (states(sample), sample.get("ended_ago")) == (expected, ago)
    assert ("in_service" in sample) == ("x" in expected)
    assert imported(client, upload(client, text, headers={"Accept": "text/csv"}, **options).content)[
        "sample"
    ] == without_unit(sample)


def test_the_reading_counts_the_fleet_that_is_forecast(client):
    text = "Start,End,Status,Qty\n2024-01-01,2024-01-31,F,2\n2024-01-01,2024-02-20,S,8\n2024-02-01,2024-03-01,S,3"
    answer = imported(client, text)
    assert (answer["reading"]["units_in_service"], answer["reading"]["as_of"]) == (3, "2024-03-01")
    assert "before 2024-03-01, the latest in the file, were read as having left" in answer["warnings"][0]["message"]
    header = upload(client, text, headers={"Accept": "text/csv"}).text.split()[0]
    assert header == "time,failed,count,in_service,ended_ago"
    forecast = client.answer("forecast", sample=answer["sample"], model={"family": "exponential"}, horizons=[9])
    assert forecast["units"] == 3


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        ("Hours,Status,Replacement date|10,F,2024-01-01|20,running,2030-02-20", {}, "left service (1 of the rows)"),
        ("Hours,Failed,Reason|10,1,replaced|20,0,seal replaced|30,0,", {}, "left service (1 of the rows)"),
        ("Installed,Failed,Retired|2024-01-01,2024-01-31,no|2024-01-01,,yes", MARCH, "until as_of (1 of the rows)"),
        ("Hours,Failed,Reason|10,1,replaced|20,0,", {}, None),
        ("Installed,Failed,Retired|2024-01-01,2024-01-31,|2024-01-01,,2024-02-20|2024-01-01,,", MARCH, None),
    ],
)
def test_a_departure_that_is_a_guess_is_warned_of(client, text, options, doubt):
    messages = [each["message"] for each in imported(client, text.replace("|", "\n"), **options)["warnings"]]
    assert any(doubt in each for each in messages) if doubt else not messages


def test_two_files_share_the_later_date(client):
    answer = imported(client, "Installed,Failed\n2024-01-01,2024-01-31", "Start,End,Status\n2024-01-01,2024-03-01,S")
    assert (notation(answer), answer["sample"]["ended_ago"]) == ("30 60+", [30, 0])
    assert "ended_ago" not in imported(client, "Installed,Failed\n2024-01-01,2024-01-31", "60")["sample"]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("time,failed,ended_ago\n10,1,\n20,0,0", {}, 'Line 2, column "ended_ago"'),
        ("time,failed,ended_ago\n10,1,-3\n20,0,0", {}, 'Line 2, column "ended_ago"'),
        ("time,failed,here\n10,1,no\n20,0,maybe", {"in_service_column": "here"}, "neither yes nor no"),
    ],
)
def test_a_bad_cell_is_named(client, text, options, cause):
    assert cause in refused(client, text, **options)["detail"]

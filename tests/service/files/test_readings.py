"""Readings of condition, in long and wide tables."""

import random
from pathlib import Path

import pytest

from tests.service.files.uploads import imported, refused, upload, without_unit, xlsx

LONG = "Specimen,Cycles,Length|A,0,9|A,100,12.5|A,200,20.5|B,0,9|B,100,11|B,200,14.5|C,0,9.5|C,100,13"
WIDE = "Cycles,A,B,C|0,9,9,9.5|100,12.5,11,13|200,20.5,14.5,"
ACROSS = "Specimen,0,100,200|A,9,12.5,20.5|B,9,11,14.5|C,9.5,13,"
PATHS = {"A": [(0, 9), (100, 12.5), (200, 20.5)], "B": [(0, 9), (100, 11), (200, 14.5)], "C": [(0, 9.5), (100, 13)]}
DATED = (
    "Asset,Date,Thickness (mm)|P1,2024-01-11,10|P1,2024-01-31,9.1|P1,2024-03-01,7.9|P2,2024-01-21,10|P2,2024-02-10,9.5"
)
DESTROYED = "DegreesC,Weeks,Newtons|50,0,70.1|50,0,76.7|50,2,67.5|60,2,53.2|60,6,38.4|50,6,58"


def lines(text):
    return text.replace("|", "\n")


def with_column(text, *cells):
    return "|".join(f"{row},{cell}" for row, cell in zip(text.split("|"), cells, strict=True))


def paths(answer):
    sample, found = answer["sample"], {}
    for name, *reading in sorted(zip(sample["ids"], sample["times"], sample["values"], strict=True)):
        found.setdefault(name, []).append(tuple(reading))
    return found


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        WIDE,
        ACROSS,
        "Crack test|Rig 4||" + LONG,
        "Crack test||" + ACROSS,
        LONG.replace(",", ";").replace(".", ","),
        LONG + "|C,200,n/a|B,300,",
        WIDE + "n/a",
        LONG.replace("Length|", "Length|,,mm|").replace("12.5", "１２．５"),
        "Length (mm),Cycles,Specimen|13,100,C|9,0,A|14.5,200,B|20.5,200,A|9,0,B|12.5,100,a|11,100,B|9.5,0,C",
        "Cycles,A,B,C|0,9 mm,9 mm,9.5 mm|100,12.5 mm,11 mm,13 mm|200,20.5 mm,14.5 mm,-",
        ACROSS.replace("0,100,200", "Week 0,Week 100,Week 200"),
    ],
)
def test_every_layout_asks_for_the_threshold_and_gives_the_same_paths(client, text):
    assert refused(client, lines(text))["question"] == {"option": "threshold", "choices": []}
    answer = imported(client, lines(text), threshold="20")
    assert paths(answer) == PATHS
    assert (answer["summary"]["units"], answer["summary"]["failures"]) == (3, 1)
    assert (answer["reading"]["layout"], answer["reading"]["units_in_service"]) == ("readings", 2)
    assert not {"covariates", "factors"} & {name for name, each in answer["sample"].items() if each}


def test_spaces_after_commas_do_not_divide_the_headings(client):
    answer = imported(client, lines("Hours, Liner 1, Liner 2|0, 12, 12|500, 11.2, 10.9|1000, 10.3, "), threshold="11")
    assert paths(answer) == {"Liner 1": [(0, 12), (500, 11.2), (1000, 10.3)], "Liner 2": [(0, 12), (500, 10.9)]}


def test_a_workbook_is_read_as_text_is(client):
    rows = [["Cycles", "A", "B", "C"], [0, 9, 9, 9.5], [100, 12.5, 11, 13], [200, 20.5, 14.5]]
    assert paths(imported(client, xlsx(Data=rows), threshold="14,5")) == PATHS


@pytest.mark.parametrize(("threshold", "number", "failures"), [("14,5", 14.5, 2), ("12.75", 12.75, 3)])
def test_the_threshold_takes_either_decimal_mark(client, threshold, number, failures):
    answer = imported(client, lines(LONG.replace(",", ";").replace(".", ",")), threshold=threshold)
    assert (answer["sample"]["threshold"], answer["summary"]["failures"]) == (number, failures)


@pytest.mark.parametrize("threshold", ["thin", "0.3 in", "1e200"])
def test_a_threshold_that_is_no_reading_is_refused(client, threshold):
    assert "threshold" in refused(client, lines(DATED), threshold=threshold)["detail"]


@pytest.mark.parametrize("heading", ["Limit", "threshold", "Minimum thickness (mm)", "t min"])
def test_a_column_of_one_limit_is_the_threshold(client, heading):
    answer = imported(client, lines(with_column(DATED, heading, 8, 8, 8, 8, 8)))
    assert (answer["sample"]["threshold"], answer["summary"]["failures"]) == (8, 1)
    assert [each["role"] for each in answer["reading"]["columns"]] == ["id", "time", "value", "threshold"]
    problem = refused(client, lines(with_column(DATED, heading, 8, 8, 8, 7, 7)))
    assert "Import the units of each limit apart" in problem["detail"]


def test_dates_count_from_the_first_reading_and_the_answer_says_so(client):
    answer = imported(client, lines(DATED), threshold="8", as_of="2024-03-11")
    assert paths(answer) == {"P1": [(0, 10), (20, 9.1), (50, 7.9)], "P2": [(0, 10), (20, 9.5)]}
    assert (answer["sample"]["time_unit"], answer["sample"]["ended_ago"]) == ("days", [10, 10, 10, 30, 30])
    assert "each unit's first reading" in answer["warnings"][0]["message"]


def test_years_as_headings_are_dates(client):
    answer = imported(client, lines("Tank,2021,2022,2023|T1,12,11.2,10.3|T2,12,10.9,9.7"), threshold="10")
    assert paths(answer)["T2"] == [(0, 12), (365, 10.9), (730, 9.7)]


def test_dates_count_from_installation_in_a_column_or_a_register(client):
    expected = {"P1": [(10, 10), (30, 9.1), (60, 7.9)], "P2": [(10, 10), (30, 9.5)]}
    text = with_column(DATED, "Installed", *["2024-01-01"] * 3, *["2024-01-11"] * 2)
    assert paths(imported(client, lines(text), threshold="8")) == expected
    assert refused(client, lines(text.replace("2024-01-21", "2024-01-02")), threshold="8")["cell"]["line"] == 5
    register = lines(
        "Asset,Installed,Status,Bore|P2,2024-01-11,retired,80|P1,2024-01-01,running,50|P3,2024-01-01,running,60"
    )
    wide = "Date,P1,P2|2024-01-11,10,|2024-01-21,,10|2024-01-31,9.1,|2024-02-10,,9.5|2024-03-01,7.9,"
    across = "Asset,2024-01-11,2024-01-21,2024-01-31,2024-02-10,2024-03-01|P1,10,,9.1,,7.9|P2,,10,,9.5,"
    for table in (DATED, wide, across):
        answer = imported(client, lines(table), assets=register, threshold="5")
        sample = answer["sample"]
        assert paths(answer) == expected
        assert {*zip(sample["ids"], sample["in_service"], sample["covariates"]["Bore"], strict=True)} == {
            ("P1", True, 50),
            ("P2", False, 80),
        }


def test_other_columns_describe_the_units(client):
    text = with_column(DATED, "Oven,Site,Status", *["85,North,ok"] * 3, "60,South,ok", "60,South,retired")
    sample = imported(client, lines(text), threshold="5")["sample"]
    assert sample["covariates"] == {"Oven": [85, 85, 85, 60, 60]}
    assert sample["factors"] == {"Site": ["North"] * 3 + ["South"] * 2}
    assert sample["in_service"] == [True, True, True, True, False]


@pytest.mark.parametrize("text", [LONG, WIDE, DATED, DESTROYED, "Hours,Drift|0,-0.5|10,-1.25|20,-2e-7"])
def test_the_csv_of_a_sample_reads_back(client, text):
    sample = imported(client, lines(text), threshold="40")["sample"]
    table = upload(client, lines(text), headers={"Accept": "text/csv"}, threshold="40").content
    assert without_unit(imported(client, table)["sample"]) == without_unit(sample)


def test_a_destructive_test_has_a_unit_for_each_row(client):
    assert refused(client, lines(DESTROYED))["question"]["option"] == "threshold"
    answer = imported(client, lines(DESTROYED), threshold="40")
    assert (answer["summary"]["units"], answer["summary"]["failures"]) == (6, 1)
    assert answer["sample"]["in_service"] == [False] * 6
    assert answer["sample"]["covariates"] == {"DegreesC": [50, 50, 50, 60, 60, 50]}


def test_several_columns_of_values_are_asked_about(client):
    text = lines(with_column(LONG, "Width", 1, 2, 3, 1, 2.5, 4, 1, 2))
    question = refused(client, text, threshold="20")["question"]
    assert (question["option"], [each["value"] for each in question["choices"][:2]]) == (
        "value_column",
        ["Length", "Width"],
    )
    assert imported(client, text, threshold="3", value_column="Width")["summary"]["failures"] == 2


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Left,Rear axle|0,12,12|500,11.2,10.9|1000,10.3,9.7|1500,9.6,8.4|2000,9,8",
        "Hours,Thickness|100,12|500,11.2|1000,10.3|1500,9.6",
        "Specimen,Hours,Wear|A,10,3|A,21,2|A,33,5|B,12,4|B,25,1|B,31,6",
        "Weeks,Newtons|1,70.1|1,76.7|2,67.5|2,53.2|6,40.4|6,44.9",
    ],
)
def test_what_may_be_readings_is_asked_about(client, text):
    question = refused(client, lines(text))["question"]
    assert question["option"] == "value_column"
    assert question["choices"][-1]["value"] == "none"
    assert question["choices"][0]["asks"] == "threshold"


@pytest.mark.parametrize(
    ("text", "options", "kind"),
    [
        ("Serial,Hours,Status,Length|A,10,F,1.5|B,20,F,2.5|C,30,S,3.5|D,40,F,4.5", {}, "field"),
        (
            "Part,Date,Quantity,Price|X,2024-01-01,1,1.5|X,2024-02-01,2,1.6|X,2024-03-01,3,1.7|X,2024-04-01,4,1.8",
            {},
            "repairs",
        ),
        ("Part,2025-01,2025-02,2025-03|X,5,3,1|Y,6,4,2", {}, "repairs"),
        (DATED, {"repair": "as_old", "as_of": "2024-04-01"}, "repairs"),
        (DESTROYED, {"value_column": "none", "status_column": "none"}, "field"),
    ],
)
def test_other_tables_are_not_taken_for_readings(client, text, options, kind):
    assert imported(client, lines(text), **options)["sample"]["kind"] == kind


def test_bad_rows_are_listed_at_once_and_can_be_skipped(client):
    text = lines(LONG + "|B,300,1O.5|C,,14|C,300,15 in")
    problem = refused(client, text, threshold="20")
    assert all(each in problem["detail"] for each in ("Line 10", "Line 11", "line 12"))
    assert paths(imported(client, text, threshold="20", bad_rows="skip")) == PATHS


def test_a_path_that_jumps_back_is_refused_by_its_cell(client):
    steady, renewed = [12, 11.5, 11, 10.5, 10, 9.5, 9, 8.5], [12, 11.2, 10.4, 9.6, 8.8, 12, 11.2, 10.4]
    rows = [(100 * at, *pair) for at, pair in enumerate(zip(steady, renewed, strict=True))]
    wide = "Hours,Liner 1,Liner 2\n" + "".join(f"{age},{one},{two}\n" for age, one, two in rows)
    long = "Wall,Unit,Hours\n" + "".join(f"{one},A,{age}\n{two},B,{age}\n" for age, one, two in rows)
    for text, cell in ((wide, {"line": 7, "column": 3}), (long, {"line": 13, "column": 1})):
        problem = refused(client, text, threshold="8", bad_rows="skip")
        assert (problem["cell"], "an id of its own" in problem["detail"]) == (cell, True)


def test_noisy_readings_in_any_order_are_recognised(client):
    draw = random.Random(1)
    rows = [f"U{unit},{age},{0.1 * age + draw.gauss(0, 0.2):.2f}" for unit in range(30) for age in range(60)]
    draw.shuffle(rows)
    assert refused(client, "\n".join(["Laser,Hours,Increase", *rows]))["question"]["option"] == "threshold"


def said(answer):
    return " ".join(each["message"] for each in answer["warnings"])


@pytest.mark.parametrize(
    "heading", ["Location", "Location ID", "CML", "TML no.", "Measuring point", "Cell", "Specimen"]
)
@pytest.mark.parametrize("names", ["ABC", "457"])
def test_ordinary_headings_name_the_units_with_no_warning(client, heading, names):
    rows = LONG.split("|", 1)[1].translate(str.maketrans("ABC", names))
    answer = imported(client, lines(f"{heading},Cycles,Length|{rows}"), threshold="20")
    assert paths(answer) == dict(zip(names, PATHS.values(), strict=True))
    assert (answer["warnings"], answer["model"]) == ([], {"family": "degradation"})


def test_the_example_of_walls_has_no_warning(client):
    walls = Path(__file__).parents[3] / "docs/examples/walls.csv"
    assert imported(client, walls.read_bytes(), threshold="8")["warnings"] == []


@pytest.mark.parametrize(
    ("good", "bad", "gone"),
    [("Pass", "Fail", 0), ("OK", "Failed", 0), ("P", "F", 0), ("running", "failed", 1), ("Pass", "Retired", 1)],
)
def test_a_verdict_is_no_retirement_and_retirements_are_counted(client, good, bad, gone):
    answer = imported(client, lines(with_column(DATED, "Status", good, good, bad, good, good)), threshold="5")
    assert answer["reading"]["units_in_service"] == 2 - gone
    assert ("(1 of the 2 units)" in said(answer), "verdict" in said(answer)) == (bool(gone), not gone)


def survey(headings, stagger):
    """Two spots on each of two lines, read in four years by inspectors who take turns."""
    rows = [
        f"{line},{spot},{2010 + 2 * visit + stagger * at}-01-01,{12 - 2 * at - 0.3 * visit - 0.1 * spot:.1f},"
        + ("Ann", "Bo")[visit % 2]
        for at, line in enumerate(["L0", "L1"])
        for spot in (1, 2)
        for visit in range(4)
    ]
    return "\n".join([f"{headings},Date,Thickness (mm),Inspector", *rows])


@pytest.mark.parametrize("headings", ["Line,CML", "Asset,Point", "Loop,CML", "Asset,Location"])
@pytest.mark.parametrize("stagger", [0, 1])
def test_a_column_that_splits_the_names_into_paths_is_joined_to_them(client, headings, stagger):
    assert refused(client, survey(headings, stagger))["question"]["option"] == "threshold"
    answer = imported(client, survey(headings, stagger), threshold="5")
    found = {name: len(path) for name, path in paths(answer).items()}
    assert found == {"L0 / 1": 4, "L0 / 2": 4, "L1 / 1": 4, "L1 / 2": 4}
    assert headings.replace(",", " / ") in said(answer)


def test_places_stay_apart_beside_a_register_unless_the_id_is_given(client):
    text, register = survey("Asset,Point", 0), lines("Asset,Installed|L0,2009-01-01|L1,2008-01-01")
    assert imported(client, text, assets=register, threshold="5")["summary"]["units"] == 4
    assert imported(client, text, threshold="5", id_column="Asset")["summary"]["units"] == 2


def test_a_part_that_is_moved_stays_one_unit(client):
    text = with_column(DATED, "Location", "North", "North", "South", "South", "South")
    assert [*paths(imported(client, lines(text), threshold="5"))] == ["P1", "P2"]


def test_the_age_of_a_unit_with_one_dated_reading_is_not_known(client):
    text = "Asset,Date,Thickness (mm)|C1,2019-01-01,8.4|C2,2020-01-01,9.4"
    assert "age can't be known" in refused(client, lines(text), threshold="8")["detail"]
    assert "can't be known" in said(imported(client, lines(DATED + "|P3,2024-02-10,9"), threshold="8"))


def test_places_are_told_apart_where_a_line_fills_thousands_of_rows(client):
    rows = [f"{line},{spot},{age},{12 - age / 4}" for line in ("L0", "L1") for spot in range(600) for age in range(4)]
    answer = imported(client, "\n".join(["Line,CML,Years,Wall", *rows]), threshold="5")
    assert answer["summary"]["units"] == 1200

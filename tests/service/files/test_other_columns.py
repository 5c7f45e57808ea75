"""Columns that have no role change no number, and come back in the sample. `|` ends a line."""

import random

import pytest

from engine.errors import Refusal
from schemas.files import ImportOptions
from schemas.limits import Limits
from service.files.importer import import_sample
from tests.service.files.uploads import imported, notation, upload

GOOD = [
    "Hours,Status|310,F|1250,F|1500,S|720,F|1500,S|940,S",
    "Cycles to failure|174200|189500|88000|250300|61000|120400",
    "Hours|310|1250+|1500+|720|1490|940",
    "time,event,count|310,1,1|1250,1,2|1500,0,30|720,1,1|1800,0,12|940,0,4",
    "Serial,Entry age,Age,Failed|A1,10,310,yes|A2,0,1250,yes|A3,200,1500,no|A4,0,720,yes|A5,90,1500,no|A6,5,940,no",
    "Lower,Upper,Count|0,100,2|100,200,3|200,400,1|400,,30|400,800,5|800,,9",
    "Hours,Failures,Suspensions|100,2,0|200,3,4|400,1,0|600,0,7|800,5,2|900,4,9",
    "Hours,Failure mode|310,Wear|1250,Leak|1500,Suspended|720,Wear|1500,Suspended|940,Leak",
    "Failure time,Units removed|12,0|30,2|41,0|77,4|80,0|95,3",
    "Unit,Installed,Failure date|A1,2020-01-15,2022-03-01|A2,2020-02-15,2023-05-01|A3,2021-03-15,2021-09-30|"
    "A4,2019-04-15,2021-09-30|A5,2020-01-15,2020-12-24|A6,2018-07-01,2023-01-09",
]
MEASURES = """Force (lb);Flow (L/min);Torque (ft-lb);Min RH;Max RH;Low limit;High limit;Lower spec;Upper spec;L;R;U;T;N;
    Left;Right;Min;Max;Before;After;Current;Current (mA);Start torque;End gap;Entry angle;Initial crack;Final mass;
    Number of cylinders;No. of coats;Channel number;Weight;Weight (kg);Size;Amount;Frequency (Hz);Particle count;
    Labor hours;Wrench time;Soak time (min);Days late;Lead time;Shift hours;Month;Failure load;Previous failures;
    Defective pixels;Material removed (g);Running torque;Pass mark;Event energy;State of charge;Exposure (mGy);
    Distance (mm);Unit price;Return loss;Start-up current;Zork;force_lb;minRH"""
LABELS = """Side;Size;Grade;Class;Colour;Paint code;Payment status;Marital status;Country or state;Event name;Test mode;
    Fault tree;Operating mode;Left or right;Pump type;Oven;Data source;Status LED colour;Failure analyst"""
DATES = "Calibration date;Contract start date;Contract end date;Report date;Paint removed on;Next inspection;Exported"


def unrelated(generator, rows):
    """A heading and its cells."""
    headings, draw = generator.choice(
        [
            (MEASURES, lambda: generator.randint(2, 9)),
            (MEASURES, lambda: generator.randint(11, 99)),
            (MEASURES, lambda: generator.choice([500, 750, 2000])),
            (MEASURES, lambda: round(generator.uniform(-5, 3000), 2)),
            (LABELS, lambda: generator.choice(["Left", "Right"])),
            (LABELS, lambda: generator.choice(["S", "M", "L"])),
            (LABELS, lambda: generator.choice(["Open", "Closed", "Paid"])),
            (DATES, lambda: f"2023-{generator.randint(6, 12):02}-{generator.randint(1, 28):02}"),
        ]
    )
    return [generator.choice(headings.split(";")).strip(), *(str(draw()) for _ in range(rows))]


def numbers(rows):
    content = "\n".join(map(",".join, rows)).encode()
    return notation(import_sample(content, None, ImportOptions(), Limits()).model_dump())


@pytest.mark.parametrize("text", GOOD)
def test_unrelated_columns_change_no_number_unless_a_question_is_asked(text):
    generator, good = random.Random(text), [line.split(",") for line in text.split("|")]
    expected, asked = numbers(good), 0
    for _ in range(trials := 100):
        columns = list(zip(*good, strict=True))
        for _ in range(generator.randint(1, 3)):
            columns.insert(generator.randint(0, len(columns)), unrelated(generator, len(good) - 1))
        rows = list(zip(*columns, strict=True))
        try:
            assert numbers(rows) == expected, rows
        except Refusal as refusal:
            assert refusal.code == "ambiguous_file", (rows, refusal.detail)
            asked += 1
    # Asking every time would pass the rest of this test.
    assert asked < 0.7 * trials


@pytest.mark.parametrize(
    ("text", "covariates", "factors"),
    [
        ("Hours,Status,Temp|10,F,-40 °C|20,S,85 °C", {"Temp": [-40, 85]}, None),
        ("Hours;Status;Load|10,5;F;1.250|20;S;2,5", {"Load": [1250, 2.5]}, None),
        ('Hours,Status,Cost|10,F,"$1,200.50"|20,S,$80', {"Cost": [1200.5, 80]}, None),
        (
            "Hours,Status,Lot,Site|10,F,7,N|20,S,7,|30,F,8,N",
            None,
            {"Lot": ["7", "7", "8"], "Site": ["N", "(blank)", "N"]},
        ),
        ("Hours,Status,Rig|10,F,007|20,S,007", None, {"Rig": ["007", "007"]}),
        ("Hours,Status,Volts,Volts|10,F,1.5,3|20,S,2,4", {"Volts": [1.5, 2], "Volts (4)": [3, 4]}, None),
        ("Component,Hours,Status|Seal,10,F|Seal,20,S|Seal,30,S", None, {"Component": ["Seal"] * 3}),
        ("Hours,Failures,Suspensions,Volts|10,2,3,5|20,1,0,7", {"Volts": [5, 5, 7]}, None),
        ("Lot 1,Lot 2|11,22+|33,", None, {"group": ["Lot 1", "Lot 2", "Lot 1"]}),
        (
            "Hours to,Failure,Oven|failure,mode,temperature|10,Wear,85|20,Leak,125",
            {"Oven temperature": [85, 125]},
            None,
        ),
        ("Plant,Shipped,Qty,2025-01|N,2024-12,9,1|N,2025-01,8,0", None, {"Plant": ["N"] * 3}),
    ],
)
def test_other_columns_come_back(client, text, covariates, factors):
    sample = imported(client, text.replace("|", "\n"))["sample"]
    assert (sample.get("covariates"), sample.get("factors")) == (covariates, factors)


def test_the_columns_serve_as_terms_and_survive_a_csv_answer(client):
    text = "Hours,Status,Volts,Site\n900,F,5,=N\n1200,F,5,S\n1500,S,5,S\n100,F,9,=N\n160,F,9,S\n220,F,9,=N"
    sample = imported(client, text)["sample"]
    model = {"family": "weibull", "terms": [{"kind": "log", "column": "Volts"}]}
    assert client.answer("fit", sample=sample, model=model)["model"]["terms"][0]["column"] == "Volts"
    again = upload(client, text, headers={"Accept": "text/csv"})
    assert ",=N" not in again.text
    assert imported(client, again.content, age_unit="hours")["sample"] == sample


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Hours,Status,Volts|10,F,5|20,S,", 'labels that repeat: "Volts"'),
        ("Hours,Status,Notes|10,F,worn|20,S,worn", 'labels that repeat: "Notes"'),
        ("Time,Removals,Volts|10,0,5|20,2,5", 'no other columns: "Volts"'),
        ("Hours,Status,Zork|10,F,3|20,S,40", "give count_column: there would be 43 units"),
        ("Hours,Status,Zork|10,F,2.5|20,S,0", "give entry_column"),
        ("Hours,Status,Compressor hours|10,F,30|20,S,45.5", '"Compressor hours". If it holds the ages'),
        ("Hours,Status,Truck|10,F,T1|20,F,T1|15,F,T2", "give id_column"),
    ],
)
def test_a_column_that_is_left_out_or_may_have_a_role_is_named(client, text, warning):
    assert any(warning in each["message"] for each in imported(client, text.replace("|", "\n"))["warnings"])


def test_each_row_has_its_line_in_its_own_file(client):
    answer = imported(client, "Test\n\nHours,Failures,Suspensions\n10,2,3\n20,0,1", "\n30")
    assert notation(answer) == "2*10 3*10+ 20+ 30+"
    assert answer["reading"]["lines"] == [4, 4, 5, None]
    assert answer["reading"]["suspensions"]["lines"] == [None, None, None, 2]


def test_a_chart_s_lots_are_its_ids(client):
    answer = imported(client, "Lot,Shipped,Qty,2025-01,2025-02\nA,2024-12,9,1,0\nB,2025-01,8,,2")
    assert (answer["sample"]["ids"], answer["reading"]["lines"]) == (["A", "B", "A", "B"], [2, 3, 2, 3])

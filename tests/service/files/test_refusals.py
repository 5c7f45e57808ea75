"""What can be read two ways is asked about, and what can't be read is named. `|` ends a line."""

import pytest

from tests.service.files.uploads import imported, notation, refused

# The file, the option that is asked for, and the sample that some of the offered values give.
QUESTIONS = [
    ("Hours,Censor|10,0|20,1", "failed_value", {"0": "10 20+", "1": "10+ 20"}),
    ("Hours,cens|10,0|20,0", "failed_value", {"0": "10 20", "1": "10+ 20+"}),
    ("t,c|10,0|20,1", "failed_value", {"0": "10 20+"}),
    ("Hours,Censoring indicator|10,0|20,1", "failed_value", {"1": "10+ 20"}),
    ("Hours,Zork|10,0|20,1", "failed_value", {"1": "10+ 20"}),
    ("Hours,Tag|10,0|20,1|35,1", "failed_value", {"1": "10+ 20 35"}),
    ("Hours,Down|10,0|20,1", "failed_value", {"1": "10+ 20"}),
    ("Horas,Estado|10,S|20,N", "failed_value", {"s": "10 20+"}),
    ("Hours,Zork|10,yes|20,no", "failed_value", {"no": "10+ 20"}),
    ("Hours,Status|10,1|20,2", "failed_value", {"2": "10+ 20"}),
    ("Hours,Failed|10,1|20,2", "failed_value", {"1": "10 20+"}),
    ("Hours,Status|10,0|20,1|30,2", "failed_value", {"2": "10+ 20+ 30"}),
    ("Hours,Status|10,Y|20,N", "failed_value", {"n": "10+ 20"}),
    ("Hours,Pump status|10,on|20,off", "failed_value", {"off": "10+ 20"}),
    ("Hours,Failed/Suspended|10,0|20,1", "failed_value", {"0": "10 20+"}),
    ("Hours,Status|10,C|20,S", "failed_value", {"c": "10 20+"}),
    ("Hours,Status|10,|20,S", "failed_value", {"blank": "10 20+"}),
    (
        "Hours,Status|10,Failed|20,Running|30,Replaced",
        "failed_value",
        {"failed": "10 20+ 30+", "failed,replaced": "10 20+ 30"},
    ),
    ("Status 0 = failed|Hours,Status|10,0|20,1", "failed_value", {"0": "10 20+"}),
    ("Hours,Status|10,0|20,1|Note: 1 means still running", "failed_value", {"0": "10 20+"}),
    ("10,1|20,0|35,1", "failed_value", {"1": "10 20+ 35"}),
    ("Hours,Mode|10,Wear|20,Preventive", "failure_modes", {"wear": "10 20+"}),
    ("Hours,Mode|10,0|20,1|30,2", "failure_modes", {"1,2": "10+ 20 30"}),
    ("Hours,Mode|10,A|20,B|30,C", "failure_modes", {"a,b,c": "10 20 30"}),
    ("Hours,Status,Failed|10,F,0|20,S,1", "status_column", {"Status": "10 20+", "Failed": "10+ 20"}),
    ("Hours,Remarks|10,seal|20,still running", "status_column", {"none": "10 20"}),
    ("Hours,Cycles,Status|10,300,F|20,500,S", "time_column", {"Cycles": "300 500+"}),
    ("11 22|33 45|57 60", "time_column", {"all": "11 22 33 45 57 60"}),
    ("Zork,Failures,Suspensions|10,2,3|20,4,5", "time_column", {"Zork": "2*10 3*10+ 4*20 5*20+"}),
    ("10,F,1|20,S,2", "count_column", {"3": "10 2*20+", "none": "10 20+"}),
    ("Hours,Status,Zork|10,F,1|20,S,40", "count_column", {"Zork": "10 40*20+"}),
    ("No.,Hours,Status|101,10,F|107,20,S", "count_column", {"none": "10 20+"}),
    ("Hours,Failures|10,3|20,2", "failures_column", {"Failures": "3*10 2*20"}),
    ("Failure hours,Running hours|10,30|20,40", "suspensions_column", {"Running hours": "10 20 30+ 40+"}),
    ("Time,Censored|10,0|20,3", "removals_column", {"Censored": "10-0 20-3"}),
    ("Time,Removed|10,0|20,1", "removals_column", {"Removed": "10-0 20-1"}),
    ("start,stop,event|2,10,1|5,20,0", "entry_column", {"start": "2@10 5@20+", "none": "2..10 20+"}),
    ("Installed,Removed|2024-01-01,2024-01-31", "failure_date_column", {"Removed": "30", "none": "30+"}),
    ("Installed,Failed|01/02/2024,01/03/2024", "date_order", {"dmy": "29", "mdy": "1"}),
    ("Hours;Status|1.250;F|980;S", "decimal_mark", {"point": "1.25 980+", "comma": "1250 980+"}),
    ("Hours\tStatus|1,250\tF|2,100\tS", "decimal_mark", {"point": "1250 2100+", "comma": "1.25 2.1+"}),
    ("12,5|30,25|41,75", "separator", {"none": "12.5 30.25 41.75"}),
    ("1 250|980|2 100", "separator", {"none": "1250 980 2100"}),
    ("1,250.5, 980, 2,100+", "separator", {"spaces": "1250.5 980 2100+"}),
    ("Unit,Hours|A,10|B,25|C,30|Razem,65", "skip_lines", {"5": "10 25 30"}),
    ("Time,At risk,Number failed|10,20,2|20,17,3", "inspections", {"exact": "2*10 10+ 3*20 14*20+"}),
    (
        "Hours,Inspected,Failed|10,20,2|20,17,3",
        "inspections",
        {"same_units": "2*0..10 10+ 3*10..20 14*20+", "other_units": "2*0..10 18*10+ 3*0..20 14*20+"},
    ),
    ("Hours,Zork,Number failed|10,20,2|20,17,3", "at_risk_column", {}),
    ("Hours,Number of cylinders,Status|10,6,F|20,8,S", "count_column", {"none": "10 20+"}),
    ("Hours,Side|10,Left|20,Right", "status_column", {"none": "10 20"}),
    ("Hours,Status|10,Worn|20,Seized", "failed_value", {"seized,worn": "10 20", "none": "10+ 20+"}),
    ("Start hours,End hours,Status|5,15,F|20,40,S", "entry_column", {"subtract": "10 20+"}),
    ("Old;New|11;22|33;45", "time_column", {"all": "11 22 33 45"}),
    (
        "Installed,Failed,Duration|2020-01-01,2024-01-01,4|2023-01-01,2024-01-01,9",
        "time_column",
        {"none": "1461 365", "Duration": "4 9"},
    ),
    ("Installed,Failed|23-Jan-01,24-Jan-31", "date_order", {"ymd": "395"}),
    ("Hours,Failures,Survivors|10,5,95|20,8,87", "inspections", {"same_units": "5*0..10 8*10..20 87*20+"}),
    ("Hours,Total failed,Inspected|10,2,50|20,5,50", "inspections", {"same_units": "2*0..10 3*10..20 45*20+"}),
    (
        "Group,Hours,Inspected,Failed|A,1,50,2|A,2,48,3|B,3,40,1|B,4,39,2",
        "inspections",
        {"exact": "2*1 3*2 45*2+ 3 2*4 37*4+"},
    ),
    ("time,n.risk,n.event,survival|5,23,2,0.913|8,21,1,0.87", "inspections", {"exact": "2*5 8 20*8+"}),
    ("Hours,Sample size,Failed|10,77,0|20,77,1|30,76,1", "failures_column", {}),
    ("Hours,Sample size,Rejects|10,77,0|20,77,3|30,74,2", "failures_column", {}),
    ("Spindle hours,Status,Time|10,F,08:30|20,S,14:10", "time_column", {"Spindle hours": "10 20+"}),
    ("futime,status,age|10,1,72.3|20,0,74.5", "time_column", {"futime": "10 20+"}),
    ("Column1;Column2|120.5;3|340.5;5", "time_column", {}),
    ("Year laid,Year failed|2001,2002|2002,2003", "install_date_column", {"Year laid": "365 365"}),
    (
        "Lot,Hours,Number failed,Number surviving|A,1,2,48|A,2,3,45|B,1,1,59|B,2,4,55",
        "inspections",
        {"exact": "2*1 3*2 45*2+ 1 4*2 55*2+"},
    ),
    (
        "Lot,Hours,Cumulative failures,Number on test|A,1,1,50|A,2,2,50|B,3,5,60|B,4,9,60",
        "inspections",
        {"exact": "1 2 48*2+ 5*3 4*4 51*4+"},
    ),
    ("Interval,Failed,Suspended|0-10,2,0|10-20,3,4", "time_column", {"Interval": "2*0..10 3*10..20 4*20+"}),
    ("Hours|10|25|30|65", "skip_lines", {"5": "10 25 30", "0": "10 25 30 65"}),
]
# The file, and what the refusal must say.
FAULTS = [
    ("Hours,Status|10,F|2O,F|30,S", 'Line 3, column "Hours": "2O"'),
    ("Hours,Status|1O,F|20,F|30,S", 'Line 2, column "Hours": "1O"'),
    ("Hours,Status|10,F|20,F|3O,S", 'Line 4, column "Hours": "3O"'),
    ("1O,F|20,F|30,S", 'Line 1, column 1: "1O"'),
    ("1O|20|30", 'Line 1, column 1: "1O"'),
    ("Hours|about 10|20|30", "Line 2"),
    ("Hours|10|20|about 30", "Line 4"),
    ("Hours|(10)|20|30", "Line 2"),
    ("Hours|10|20|3 units still running at 50", "Line 4"),
    ("1O, 20, 3O", '"1O"'),
    ("Age,Unit,Status|10,h,F|20,days,S", "another unit"),
    ("Hours|n/a|20|30", "Line 2"),
    ("Unit,Hours,Status|Pump A,n/a,failed|Pump B,20,failed|Pump C,30,running", "Line 2"),
    ("Unit,Hours,Status|A,10,failed|B,,running", "Line 3"),
    ("Hours,Status|10,F|-20,F", "negative"),
    ("Hours,Status|10,F|1e999,F", "too large"),
    ("Hours,Status|10,F|inf,F|30,S", '"inf"'),
    ("Hours,Status|10,F|1_000,F|30,S", '"1_000"'),
    ("Hours,Status|10,F|#DIV/0!,F|30,S", '"#DIV/0!"'),
    ("Hours;Status|10,5;F|20.5;F|30,5;S", '"20.5"'),
    ("Life,Status|10 h,F|2 days,F", '"2 days"'),
    ("Hours,Status|10,Failed|20,Faild|30,Running", 'Line 3, column "Status": "Faild"'),
    ("Hours,Status|10,F|20,|30,S", "Line 3"),
    ("Hours,Event|10,1|20,O|30,0", "Line 3"),
    ("Hours,Status|10+,F|30,S", "contradicts"),
    ("Hours,Status,Count|10,F,1.5|30,S,2", '"1.5"'),
    ("Hours,Status,Count|10,F,|30,S,2", "Line 2"),
    ("Hours,Status,Count|10,F,0", "no units"),
    ("Hours,Event|980,1|1,250,0|700,0", "Line 3"),
    ('Hours,Status,Note|10,F,"|20,F,"|30,S,', "quotation mark"),
    ("Failures|10|20|Suspensions|30|45", "Line 4"),
    ("Lower,Upper|20,10", "below"),
    ("Entry,Time,Status|30,10,F", "past"),
    ("Time,Status,Truncation time,Truncation type|10,F,5,Right", "truncation"),
    ("Installed,Failed|2024-02-01,2024-01-01", "before"),
    ("Installed,Failed|2024-01-01,2024-02-30", '"2024-02-30"'),
    ("Installed,Failed|2024-01-01,9999-12-31", '"9999-12-31"'),
    ("Installed,Failed|13/01/2024,01/14/2024|14/01/2024,15/01/2024", '"01/14/2024"'),
    ("Installed,Failed,Status|2024-01-01,,failed|2024-01-01,2024-02-01,failed", "Line 2"),
    ("Shipped,Qty,2025-02,2025-03|2025-01,3,2,2", "fewer units"),
    ("Shipped,Qty,2025-02,2025-03|2025-01,9,2,2|2025-03,9,1,0", "before the lot"),
    ("Shipped,Qty,2025-05,2025-06|2025-01,9,2,2", "missing"),
    ("Hours,Status,Mode|10,F,#REF!|20,S,", "a spreadsheet's error"),
    ("Month,Sold,Failures|2024-01,500,0|2024-02,700,3", "not life data: it holds totals for each period, with no ages"),
    ("Asset,Failure date,Downtime|A,2024-01-01,4|B,2024-02-01,3", "not life data: it holds a list of jobs"),
    ("Hours,Failure date|10,2024-01-01|20,9999-12-31", '"9999-12-31" is no date'),
    ("Month,Shipped,Cum 1,Cum 2|2024-01,1000,3,8|2024-02,1200,2,", "cumulative"),
    (
        "Ship date,Quantity,Return date,Returns|2024-01-01,900,2024-02-01,3|2024-01-01,900,2024-03-01,5",
        "as assets",
    ),
    ("Hours,Status", "no rows"),
    ("", "empty"),
    ('{"times": [1, 2]}', "JSON"),
    ("<html><table><tr><td>1</td></tr></table>", "web page"),
    ("\x01\x02\x03\x04 10", "neither text nor a workbook"),
]


@pytest.mark.parametrize(("text", "option", "samples"), QUESTIONS)
def test_a_doubt_is_asked_about_and_the_answer_settles_it(client, text, option, samples):
    text = text.replace("|", "\n")
    problem = refused(client, text)
    assert (problem["code"], problem["question"]["option"]) == ("ambiguous_file", option), problem["detail"]
    assert option in problem["detail"]
    assert set(samples) <= {choice["value"] for choice in problem["question"]["choices"]}
    for value, expected in samples.items():
        assert notation(imported(client, text, **{option: value})) == expected


@pytest.mark.parametrize(("text", "cause"), FAULTS)
def test_a_fault_is_named(client, text, cause):
    problem = refused(client, text.replace("|", "\n"))
    assert problem["code"] == "unreadable_file", problem["detail"]
    assert cause in problem["detail"]
    assert problem.get("question", {"option": "bad_rows"})["option"] == "bad_rows"


@pytest.mark.parametrize(
    ("text", "option", "what"),
    [
        ("Ticket,Asset,Start date,End date|T1,A,2024-01-01,2024-01-03", "install_date_column", "a list of jobs"),
        ("Asset,Failure date,Wrench hours|A,2024-01-01,4|B,2024-02-01,3", "time_column", "a list of jobs"),
    ],
)
def test_what_may_not_be_life_data_offers_the_choice_that_says_so(client, text, option, what):
    question = refused(client, text.replace("|", "\n"))["question"]
    assert (question["option"], question["choices"][-1]["value"]) == (option, "none")
    assert f"not life data: it holds {what}" in question["choices"][-1]["refusal"]


def test_a_fault_that_every_choice_would_meet_is_named_first(client):
    problem = refused(client, "Hours,Censor,Count\n10,0,1\n20,1,1.5\n30,0,2.5")
    assert problem["cell"] == {"line": 3, "column": 3}


def test_bad_rows_that_can_be_left_out_are_the_next_question_of_each_choice(client):
    choices = refused(client, "Hours,Censor,Count\n10,0,1\n20,1,x\n30,1,2")["question"]["choices"]
    assert {each["value"]: (each["asks"], each["outcome"]["failures"]) for each in choices} == {
        "0": ("bad_rows", 1),
        "1": ("bad_rows", 2),
    }


def test_running_units_need_a_date_to_be_aged_to(client):
    text = "Installed,Failed\n2024-01-01,2024-05-01\n2024-02-01,"
    assert refused(client, text)["question"] == {"option": "as_of", "choices": []}
    assert "after as_of" in refused(client, text, as_of="2024-03-01")["detail"]


def test_zeros_that_may_be_in_the_future_are_asked_about(client):
    assert refused(client, "Shipped,Qty,1,2\n2024-01,100,1,3\n2024-02,50,2,0")["question"]["option"] == "as_of"


def test_the_year_of_a_failure_is_not_taken_for_an_age(client):
    # 18 years with 4 leap days, and 17 with 4.
    assert notation(imported(client, "Install year,Failure year\n2001,2019\n2003,2020")) == "6574 6209"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"failed_value": "7"}, 'No cell of column "Censor" is "7"'),
        ({"time_column": "Miles"}, 'no single column "Miles"'),
        ({"time_column": "all"}, "Not every column holds ages"),
        ({"failed_valu": "1"}, "failed_valu"),
        ({"encoding": "rot13"}, "not an encoding"),
        ({"header_line": 9}, "header_line"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(client, options, cause):
    assert cause in refused(client, "Hours,Censor\n10,0\n20,1", **options)["detail"]


def test_an_option_sent_in_the_form_is_not_ignored(client):
    response = client.request("POST", "/v1/samples/import", files={"file": b"10"}, data={"failed_value": "0"})
    assert "query string" in response.json()["detail"]


def test_a_fault_in_the_second_file_says_so(client):
    assert refused(client, "10", "20\n3O\n40")["detail"].startswith("In the suspensions: Line 2")
    assert "marked as failed" in refused(client, "10", "Hours,Status\n20,F\n30,S")["detail"]

"""Files as maintenance systems and laboratories keep them, worked out by hand. `|` ends a line; 2023 has 365 days."""

from datetime import date

import pytest

from tests.service.files.uploads import imported, notation, refused, upload, xlsx

YEAR = {"repair": "as_old", "as_of": "2023-12-31"}
WINDOW = YEAR | {"log_start": "2023-01-01"}
REGISTER = "Equipment,Installed|K1,2023-01-01|K2,2023-01-01|K3,2023-01-01"
ORDERS = "Equipment,Date|K1,2023-01-11|K2,2023-01-21|K1,2023-01-31"
REPAIRS = "10 30 364+ 20 364+ 364+"


def send(client, text, assets=None, *, by=imported, **options):
    return by(client, text.replace("|", "\n"), assets=assets and assets.replace("|", "\n"), **options)


def question(client, text, assets=None, **options):
    """The option that is asked for, and the values that are offered."""
    problem = send(client, text, assets, by=refused, **options)
    assert "question" in problem, problem["detail"]
    return problem["question"]["option"], [choice["value"] for choice in problem["question"]["choices"]]


def answered(client, text, answers, assets=None, **options):
    """The import of a user who gives each of `answers` only when asked, and only if it is among the choices."""
    answers = dict(answers)
    while "sample" not in (answer := send(client, text, assets, by=upload, **options).json()):
        option, choices = question(client, text, assets, **options)
        assert option in answers, answer["detail"]
        assert not choices or answers[option] in choices, answer["detail"]
        options[option] = answers.pop(option)
    return answer


def counts(answer):
    return answer["summary"]["units"], answer["summary"]["failures"]


def warned(answer):
    return " ".join(each["message"] for each in answer["warnings"])


def cells(text):
    return [line.split(",") for line in text.split("|")]


OLD_REGISTER = "Inbetriebnahme;Anlage|01.01.2013;K1|01.01.2018;K2"
LATE_LOG = "Datum;Anlage|14.02.2023;K1|15.03.2023;K2|20.06.2023;K1|13.09.2023;K2|25.11.2023;K1"


def test_a_log_that_is_younger_than_its_assets_is_asked_for_its_start(client):
    starts = ["2023-02-14", "2023-02-01", "2023-01-01", "none"]
    assert question(client, LATE_LOG, OLD_REGISTER, **YEAR) == ("log_start", starts)
    answer = send(client, LATE_LOG, OLD_REGISTER, **WINDOW)
    assert notation(answer) == "3652@3696 3652@3822 3652@3980 3652@4016+ 1826@1899 1826@2081 1826@2190+"
    assert not send(client, LATE_LOG, OLD_REGISTER, log_start="none", **YEAR)["sample"].get("entry_ages")


def test_a_young_log_is_asked_for_its_start_whatever_follows_a_failure(client):
    log = "Datum;Anlage|14.10.2023;K1|15.11.2023;K2|20.12.2023;K3"
    register = OLD_REGISTER + "|01.01.2014;K3|01.01.2015;K4"
    assert question(client, log, register, as_of="2023-12-31")[0] == "log_start"


def test_the_window_leaves_out_what_came_before_it(client):
    register = "Equipment,Installed,Retired|K1,2023-01-01,|K2,2023-01-16,|K3,2023-01-01,2023-01-05"
    answer = send(client, ORDERS, register, log_start="2023-01-13", **YEAR)
    assert notation(answer) == "12@30 12@364+ 5 349+"
    assert "before log_start" in warned(answer)


def test_without_installations_ages_count_from_the_start_of_the_log(client):
    assert notation(send(client, ORDERS, **WINDOW)) == "10 30 364+ 20 364+"


def test_a_register_of_names_alone_is_aged_from_the_start_of_the_log(client):
    assert notation(send(client, ORDERS, "Equipment,Site|K1,N|K2,N|K3,S", **WINDOW)) == REPAIRS


def test_a_new_part_does_not_enter_with_the_age_of_its_asset(client):
    answer = send(client, LATE_LOG, OLD_REGISTER, **WINDOW | {"repair": "as_new"})
    assert notation(answer).split()[1:4] == ["126", "158", "36+"]


@pytest.mark.parametrize("rare", ["Failure confirmed date", "Service restored", "Date de clôture"])
def test_a_date_that_few_orders_have_is_not_the_failure_s(client, rare):
    log = f"{rare},Equipment,Reported|,K1,2023-01-11|2023-01-25,K2,2023-01-21|,K1,2023-01-31"
    assert notation(answered(client, log, {"failure_date_column": "Reported"}, REGISTER, **WINDOW)) == REPAIRS


def test_orders_that_are_all_failures_can_be_called_so(client):
    log = "Equipment,Date,Crew|K1,2023-01-11,red|K2,2023-01-21,red|K1,2023-01-31,blue"
    assert notation(answered(client, log, {"status_column": "none"}, REGISTER, **WINDOW)) == REPAIRS


@pytest.mark.parametrize(("later", "options"), [("", {}), ("0", {"as_of": "2023-06-30"})])
def test_a_chart_s_months_to_come_age_no_unit(client, later, options):
    rest = f",{later}" * 3
    chart = f"Month sold,Units sold,May 2023,Jun 2023,Jul 2023,Aug 2023,Sep 2023|Apr 2023,50,2,3{rest}|May 2023,40,,4"
    answer = send(client, chart + rest, **options)
    assert sorted(notation(answer).split()) == ["2*0..1", "3*1..2", "36*1+", "4*0..1", "45*2+"]


@pytest.mark.parametrize("heading", ["Fecha de baja", "Stillgelegt", "Wycofano"])
def test_a_retirement_under_any_heading_ends_a_life(client, heading):
    text = f"{heading},Tag,Installed,Failure date|,A,2023-01-01,2023-01-31|2023-02-10,B,2023-01-01,|,C,2023-01-01,"
    answer = answered(client, text, {"end_date_column": heading}, as_of="2023-12-31")
    assert (notation(answer), answer["reading"]["units_in_service"]) == ("30 40+ 364+", 1)
    register = f"Equipment,Installed,{heading}|K1,2023-01-01,|K2,2023-01-01,2023-02-10|K3,2023-01-01,"
    answer = answered(client, ORDERS, {"assets_end_date_column": heading}, register, **WINDOW)
    assert (notation(answer), answer["reading"]["units_in_service"]) == ("10 30 364+ 20 40+ 364+", 2)


def test_one_slip_among_the_retirements_does_not_put_them_all_back_in_service(client):
    register = "Equipment,Installed,Wycofano|K1,2023-01-01,|K2,2023-01-01,2023-02-10|K3,2023-01-01,2023-03-01"
    register += "|K4,2023-01-01,2022-03-01|K5,2023-01-01,2023-04-01|K6,2023-01-01,"
    assert question(client, ORDERS, register, **WINDOW)[0] == "assets_end_date_column"


def test_the_register_s_columns_can_be_given_roles(client):
    register = "Plant list|Nr,Od,Do,Hala,Moc|K1,2023-01-01,,1,5|K2,2023-01-01,2023-02-10,2,7|K3,2023-01-01,,1,9|K4,?,,,"
    roles = {"id_column": "Nr", "install_date_column": "Od", "end_date_column": "Do", "header_line": 2}
    roles |= {"factor_columns": "Hala", "covariate_columns": "Moc", "skip_lines": 6}
    answer = send(client, ORDERS, register, **{f"assets_{name}": each for name, each in roles.items()}, **WINDOW)
    assert notation(answer) == "10 30 364+ 20 40+ 364+"
    assert answer["sample"]["factors"] == {"Hala": [*"111221"]}
    assert answer["sample"]["covariates"] == {"Moc": [5, 5, 5, 7, 7, 9]}


def test_a_register_may_be_said_to_have_no_headings(client):
    register = "K1,2023-01-01|K2,2023-01-01|K3,2023-01-01"
    answer = send(client, ORDERS, register, assets_header_line=0, assets_install_date_column=2, **WINDOW)
    assert notation(answer) == REPAIRS


@pytest.mark.parametrize(
    ("heading", "failure", "planned"),
    [("Tipo de orden", "correctivo", "preventivo"), ("Rodzaj", "awaria", "plan"), ("Maint. activity", "z1", "z7")],
)
def test_planned_work_is_no_failure(client, heading, failure, planned):
    log = f"{heading},Equipment,Date|{failure},K1,2023-01-11|{planned},K1,2023-01-15|{failure},K2,2023-01-21"
    log += f"|{failure},K1,2023-01-31|{planned},K3,2023-02-15"
    answer = answered(client, log, {"status_column": heading, "failed_value": failure}, REGISTER, **WINDOW)
    assert notation(answer) == REPAIRS


def test_planned_work_is_asked_about_where_most_assets_have_one_order(client):
    orders = [f"K{n},2023-02-{n:02},{'PM' if n % 2 else 'CM'}" for n in range(1, 21)]
    log = "|".join(["Equipment,Date,Work type", *orders, "K1,2023-03-01,CM"])
    register = "|".join(["Equipment,Installed", *(f"K{n},2023-01-01" for n in range(1, 21))])
    answer = answered(client, log, {"status_column": "Work type", "failed_value": "cm"}, register, **WINDOW)
    assert counts(answer) == (20, 11)


def test_planned_work_is_asked_about_where_failures_have_no_code(client):
    log = "Equipment,Date,Plan|K1,2023-01-11,|K1,2023-01-15,annual|K2,2023-01-21,|K1,2023-01-31,|K2,2023-02-15,annual"
    answer = answered(client, log, {"status_column": "Plan", "failed_value": "blank"}, REGISTER, **WINDOW)
    assert notation(answer) == REPAIRS


def test_gaps_are_not_differenced(client):
    log = "Machine,Hours|A,400|A,150|A,600|A,90|B,300|B,500|B,200"
    assert question(client, log, repair="as_new") == ("log_times", ["gaps", "ages"])
    assert notation(send(client, log, repair="as_new", log_times="gaps")) == "400 150 600 90 300 500 200"
    assert notation(send(client, log, repair="as_old", log_times="gaps")) == "400 550 1150 1240 300 800 1000"
    assert notation(send(client, log, repair="as_new", log_times="ages")) == "90 60 250 200 200 100 200"


def test_gaps_are_added_up_in_the_order_of_their_dates(client):
    log = "Machine,Hours,Date|A,50,2023-03-01|A,400,2023-01-01|A,150,2023-02-01"
    answer = answered(client, log, {"log_times": "gaps", "time_column": "Hours"}, repair="as_old")
    assert notation(answer) == "400 550 600"


def test_gaps_that_shrink_are_asked_about(client):
    log = "Machine,Hours between failures|A,900|A,500|A,200|B,800|B,450|B,100"
    assert notation(answered(client, log, {"log_times": "gaps"}, repair="as_new")) == "900 500 200 800 450 100"


@pytest.mark.parametrize(
    ("text", "register", "options"),
    [
        (ORDERS, "Equipment,Installed,Scrapped|K1,2023-01-01,2023-01-30|K2,2023-01-01,", WINDOW),
        (
            "Tag,Installed,Retired,Failure date|A,2023-01-01,,2023-02-01|B,2023-01-01,,"
            "|C,2023-01-01,2023-03-01,2023-04-01",
            None,
            {"as_of": "2023-12-31"},
        ),
    ],
)
def test_a_failure_after_its_unit_s_retirement_is_refused(client, text, register, options):
    problem = send(client, text, register, by=refused, **options)
    assert problem["detail"].startswith("Line 4") and "is after" in problem["detail"]


@pytest.mark.parametrize("heading", ["Qty (-)", "Anzahl [-]", "Count [1]", "Quantity [pcs]"])
def test_a_count_without_a_unit_is_a_count(client, heading):
    text = f"{heading},Time [h],Status|3,200,F|5,450,F|40,800,S"
    assert notation(answered(client, text, {"count_column": heading})) == "3*200 5*450 40*800+"


@pytest.mark.parametrize(
    "headings", ["Compressor,Failures,Operating hours", "Asset,Total failures,Hours", "Maschine,Ausfälle,Stunden"]
)
def test_each_machine_s_total_is_its_repairs(client, headings):
    text = f"{headings}|C-1,0,1000|C-2,2,2500|C-3,3,4000|C-4,7,5200"
    answer = answered(client, text, {"repair": "as_old", "failures_column": headings.split(",")[1]})
    assert (answer["sample"]["kind"], counts(answer)) == ("repairs", (4, 12))
    assert notation(answer) == "1000+ 2*0..2500 2500+ 3*0..4000 4000+ 7*0..5200 5200+"


@pytest.mark.parametrize(
    "text",
    [
        "Surviving (%),Cycles|99,100|95,200|86,300|70,400|41,500",
        "Stunden;Zuverlässigkeit|100;0,99|200;0,95|300;0,86|400;0,7|500;0,41",
        "Hours,R(t)|0,1|100,1|200,0.95|300,0.86|400,0.7|500,0.41",
        "Hours,Reliability|500,0.41|400,0.7|300,0.86|200,0.95|100,0.99",
        "Months,Reliability|12,0.99|24,0.98|36,0.97|48,0.96|60,0.95",
    ],
)
def test_a_curve_of_reliability_is_no_list_of_failures(client, text):
    send(client, text, by=refused)


def ovens(*gaps):
    rows = [f"{'' if n in gaps else (60, 90)[n % 2]},{100 + 10 * n},{'FFS'[n % 3]}" for n in range(12)]
    return "|".join(["Temp (°C),Hours,Status", *rows])


def test_one_empty_stress_costs_its_row(client):
    answer = send(client, ovens(3))
    assert (counts(answer), "line 5" in warned(answer)) == ((11, 7), True)
    assert answer["sample"]["covariates"] == {"Temp (°C)": [60, 90, 60, 60, 90, 60, 90, 60, 90, 60, 90]}


def test_several_empty_stresses_cost_their_rows_or_their_column(client):
    assert question(client, ovens(3, 4)) == ("bad_rows", ["skip", "keep"])
    skipped, kept = (send(client, ovens(3, 4), bad_rows=each) for each in ("skip", "keep"))
    assert (counts(skipped), list(skipped["sample"]["covariates"])) == ((10, 6), ["Temp (°C)"])
    assert (counts(kept), kept["sample"].get("covariates")) == ((12, 8), None)


def test_a_repair_on_the_first_day_lies_within_that_day(client):
    answer = send(client, ORDERS + "|K2,2023-01-01", REGISTER, **WINDOW)
    assert notation(answer) == "10 30 364+ 0.5 20 364+ 364+"
    assert client.answer("fit", sample=answer["sample"])["summary"]["failures"] == 4
    answer = send(client, LATE_LOG, OLD_REGISTER, log_start="2023-02-14", **YEAR)
    assert notation(answer).startswith("3696@3696.5 3696@3822")
    assert client.answer("fit", sample=answer["sample"])["summary"]["failures"] == 5


@pytest.mark.parametrize("blank", ["", "-", "n/a"])
@pytest.mark.parametrize(("register", "units"), [(None, 2), (REGISTER, 3)])
def test_an_order_with_no_equipment_is_left_out(client, blank, register, units):
    answer = send(client, ORDERS + f"|{blank},2023-02-05", register, **WINDOW)
    assert (counts(answer), "line 5" in warned(answer)) == ((units, 3), True)


def test_many_orders_with_no_equipment_are_asked_about(client):
    log = ORDERS + "|,2023-02-05|,2023-02-06|,2023-02-07|,2023-02-08"
    assert question(client, log, REGISTER, **WINDOW)[0] == "bad_rows"
    assert notation(send(client, log, REGISTER, bad_rows="skip", **WINDOW)) == REPAIRS


@pytest.mark.parametrize(("laid", "day"), [("17/03/1872", date(1872, 3, 17)), ("1895", date(1895, 1, 1))])
def test_pipes_may_be_older_than_1900(client, laid, day):
    text = f"Pipe,Failure date,Install date|W1,20/05/2001,{laid}|W2,,{laid}"
    ages = [(end - day).days for end in (date(2001, 5, 20), date(2023, 12, 31))]
    assert notation(send(client, text, as_of="2023-12-31")) == f"{ages[0]} {ages[1]}+"


@pytest.mark.parametrize(("event", "end"), [("Replacement", "END"), ("repair", "End of observation"), ("Panne", "Fin")])
def test_an_end_beside_an_event_is_where_watching_ended(client, event, end):
    log = f"Event,Unit,Hours|{event},A,40|{event},A,90|{end},A,120|{end},B,100"
    answer = answered(client, log, {"failed_value": event.lower(), "status_column": "Event"}, repair="as_old")
    assert notation(answer) == "40 90 120+ 100+"


def test_an_end_of_life_beside_a_running_unit_is_a_failure(client):
    text = "Unit,Hours,Status|A,40,End|B,90,Running|C,120,End|D,100,Running"
    assert notation(answered(client, text, {"failed_value": "end"})) == "40 90+ 120 100+"


@pytest.mark.parametrize(
    ("returns", "sales"),
    [
        ("Ship date,Return date,Qty returned", "Ship date,Qty shipped"),
        ("Date sold,Date returned,Quantity", "Date sold,Quantity"),
    ],
)
def test_returns_by_date_are_taken_off_the_sales(client, returns, sales):
    returns += "|2023-01-01,2023-01-31,2|2023-01-01,2023-02-10,1|2023-02-01,2023-02-21,4"
    sales += "|2023-01-01,100|2023-02-01,200|2023-03-01,50"
    answer = answered(client, returns, {"failure_date_column": "Date returned"}, sales, as_of="2023-03-31")
    assert notation(answer) == "2*30 40 4*20 97*89+ 196*58+ 50*30+"


@pytest.mark.parametrize("headings", ["Oven 85°C,Oven 125°C", "85 C,125 C", "T=85 °C,T=125 °C", "85 V,125 V"])
def test_a_column_for_each_oven_gives_the_stress(client, headings):
    answer = answered(client, f"{headings}|900,210|1400,330|2000+,", {"time_column": "all"})
    assert sorted(notation(answer).split()) == ["1400", "2000+", "210", "330", "900"]
    (stresses,) = answer["sample"]["covariates"].values()
    assert dict(zip(answer["sample"]["times"], stresses, strict=True)) == {
        900: 85,
        1400: 85,
        2000: 85,
        210: 125,
        330: 125,
    }


@pytest.mark.parametrize("heading", ["Surviving", "Still working", "Number alive"])
def test_survivors_at_each_look_are_inspections(client, heading):
    text = f"{heading},Weeks|30,0|28,4|28,8|21,12"
    answer = answered(client, text, {"inspections": "same_units", "suspensions_column": heading})
    assert notation(answer) == "2*0..4 7*8..12 21*12+"


@pytest.mark.parametrize("text", ["Hours|75x2|90|120 × 4|200+x5", "75x2, 90, 120x4, 200+x5", "75X2|90|120X4|200+X5"])
def test_an_age_may_have_its_number_of_units(client, text):
    assert notation(send(client, text)) == "2*75 90 4*120 5*200+"


def test_distances_known_only_for_failures_yield_to_complete_ages(client):
    text = "Status,Km,Days in service|F,8100,200|S,,500|S,,430|F,15000,310|S,,620|S,,90"
    assert notation(answered(client, text, {"time_column": "Days in service"})) == "200 500+ 430+ 310 620+ 90+"


@pytest.mark.parametrize("options", [{}, {"assets_sheet": "Anlagen"}, {"sheet": "Aufträge", "assets_sheet": "1"}])
def test_a_log_and_its_register_may_be_two_sheets(client, options):
    book = xlsx(Anlagen=cells(REGISTER), Info=[["Export of 31 December"]], Aufträge=cells(ORDERS))
    assert notation(imported(client, book, **options, **WINDOW)) == REPAIRS


def test_the_cells_of_a_log_name_the_sheet_of_its_register(client):
    book = xlsx(Orders=cells(ORDERS), Assets=cells(REGISTER))
    options = {"sheet": "Orders", "assets_sheet": "Assets"}
    answer = client.request("POST", "/v1/samples/cells", files={"file": ("book", book)}, params=options).json()
    assert (answer["rows"][0], answer["other_sheets"]) == (cells(ORDERS)[0], {"assets": "Assets"})


def test_naming_the_log_s_sheet_does_not_lose_the_register(client):
    answer = upload(client, xlsx(Assets=cells(REGISTER), Orders=cells(ORDERS)), sheet="Orders", **WINDOW).json()
    assert "question" in answer or notation(answer) == REPAIRS or "assets_sheet" in warned(answer)


def test_a_sheet_of_totals_is_no_register(client):
    lives = cells("Model,Hours,Status|X,100,F|X,250,S|Y,300,F|Y,420,S")
    book = xlsx(Data=lives, Summary=cells("Model,Hours|X,350|Y,720"))
    assert refused(client, book)["question"]["option"] == "sheet"


BAD_LOG = ORDERS + "|K9,2023-02-01|K2,31st|K1,2022-06-01|K3,2023-03-02|K3,2023-03-12|K2,2023-04-11|K1,2023-04-21"
BAD_REGISTER = REGISTER + "|K1,2023-01-01|K4,soon|K5,2023-01-01"


def test_all_bad_rows_of_both_files_are_listed_at_once(client):
    problem = send(client, BAD_LOG, BAD_REGISTER, by=refused, **WINDOW)
    for cell in ("K9", "31st", "2022-06-01", "K1", "soon"):
        assert f'"{cell}"' in problem["detail"]
    (choice,) = problem["question"]["choices"]
    assert (choice["value"], choice["outcome"]) == ("skip", {"units": 4, "failures": 7, "oldest_age": 364})


def test_all_bad_rows_are_skipped_in_one_answer(client):
    answer = send(client, BAD_LOG, BAD_REGISTER, bad_rows="skip", **WINDOW)
    assert notation(answer) == "10 30 110 364+ 20 100 364+ 60 70 364+ 364+"
    readings = answer["reading"], answer["reading"]["assets"]
    skipped = [[each["line"] for each in reading["skipped"] if each["reason"] == "bad_row"] for reading in readings]
    assert skipped == [[5, 6, 7], [5, 6]]


def test_a_bad_row_that_is_to_be_kept_is_refused(client):
    problem = send(client, ORDERS + "|,2023-02-05", REGISTER, by=refused, bad_rows="keep", **WINDOW)
    assert (problem["code"], problem["cell"]) == ("unreadable_file", {"line": 5, "column": 1})


def test_skipping_bad_rows_does_not_drop_the_ages_in_another_unit(client):
    send(client, "Age,Status|3 days,F|100 h,F|200 h,S|5 days,F|9 days,S", by=refused, bad_rows="skip")


def test_columns_can_be_called_factors_or_covariates(client):
    text = "Hours,Status,Cavity,Lot,Count|100,F,1,10,4|200,F,2,10,6|300,S,1,20,4|400,F,2,20,6"
    answer = send(client, text, factor_columns="Cavity", covariate_columns=["Lot", "5"])
    assert notation(answer) == "100 200 300+ 400"
    assert answer["sample"]["factors"] == {"Cavity": [*"1212"]}
    assert answer["sample"]["covariates"] == {"Lot": [10, 10, 20, 20], "Count": [4, 6, 4, 6]}


def test_words_make_no_covariate(client):
    problem = send(client, "Hours,Status,Site|100,F,N|200,S,S2", by=refused, covariate_columns="Site")
    assert "can't be a covariate" in problem["detail"]


def test_a_misspelt_factor_is_asked_about(client):
    option, choices = question(client, "Hours,Status,Cavity|100,F,1|200,S,2", factor_columns="Cavty")
    assert (option, "Cavity" in choices) == ("factor_columns", True)


def test_one_mistyped_year_does_not_hide_that_a_log_is_young(client):
    assert question(client, LATE_LOG + "|14.02.2013;K1", OLD_REGISTER, **YEAR)[0] == "log_start"


@pytest.mark.parametrize("register", [REGISTER, None])
def test_a_window_that_starts_after_its_end_is_refused(client, register):
    assert "log_start" in send(client, ORDERS, register, by=refused, log_start="2024-06-01", **YEAR)["detail"]


def test_a_replacement_before_the_window_starts_a_new_life(client):
    log = "Equipment,Date|K1,2023-01-11|K1,2023-03-01"
    answer = send(
        client, log, "Equipment,Installed|K1,2023-01-01", **YEAR | {"repair": "as_new"}, log_start="2023-02-01"
    )
    assert notation(answer) == "21@49 305+"


LONG_LOG = "Equipment,Date|" + "|".join(f"K{n % 2 + 1},2023-{n // 4 + 1:02}-{n % 4 * 5 + 3:02}" for n in range(44))


def test_a_retirement_after_the_last_order_is_no_bad_row(client):
    register = "Equipment,Installed,Retired|K1,2023-01-01,2023-12-20|K2,2023-01-01,|K3,2023-01-01,"
    answer = answered(client, LONG_LOG, {"as_of": "2023-12-31"}, register, repair="as_old")
    assert counts(answer) == (3, 44)


def test_a_stray_late_date_is_not_taken_for_the_end_of_the_log(client):
    usual, stray = (send(client, LONG_LOG + more, REGISTER, repair="as_old") for more in ("", "|K1,2025-03-01"))
    assert stray["sample"] == usual["sample"]
    assert "2025-03-01" in warned(stray)


def test_a_cancelled_order_is_no_failure(client):
    log = "Equipment,Date,Status|K1,2023-01-11,CLOSE|K2,2023-01-21,CLOSE|K2,2023-01-25,CAN|K1,2023-01-31,CLOSE"
    assert notation(answered(client, log, {"bad_rows": "skip", "status_column": "none"}, REGISTER, **WINDOW)) == REPAIRS


def test_an_absurd_number_of_units_is_refused(client):
    send(client, f"Hours|10x{'9' * 23}|20x2|30", by=refused)

"""Getting data into the page, and mending them there."""

import io

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.service.web.visit import READING, check_access, numbers

QUESTION = "A question about this file"
OF_REGISTER = " of the asset register"
TYPO = "Pump,Hours,Status\nA,10,failed\n\nB,2O,failed\nC,30,failed\nD,40,running\n"


def ages(visit):
    return [numbers(row[-2])[0] for row in visit.card(READING).rows("Rows")]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, column in sheets.items():
        sheet = book.create_sheet(title)
        for value in column:
            sheet.append(value if isinstance(value, list) else [value])
    book.save(content)
    return content.getvalue()


def test_a_dropped_file_that_reads_two_ways_becomes_a_question(visit):
    visit.drop({"rig.csv": "Rig 4\nCycles,cens\n10,1\n20,0\n30,0\n44,0\n50,1\n"})
    assert "cens" in visit.card(QUESTION).sentence
    choice = visit.page.get_by_role("button", name='"0" means failed')
    assert choice.locator("span").inner_text() == "5 units, 3 failures, oldest age 50"
    visit.check_layout()
    visit.press('"0" means failed')
    card = visit.card(READING)
    assert card.sentence == "Of 5 units, 3 failed and 2 are still in service."
    assert card.rows("Columns") == [["Cycles", "Age"], ["cens", "Failed or running"]]
    assert card.rows("Lines left out") == [["1", "Above header", "Rig 4"]]
    assert visit.field("Unit of age").input_value() == "cycles"
    assert "failed_value=0" in card.curl()
    visit.press("Undo my answers")
    visit.card(QUESTION)


def test_a_chosen_file_with_dates_asks_for_the_last_one(visit):
    visit.choose("dates.csv", "Installed,Failure date\n2024-01-01,2024-01-31\n2024-01-01,\n")
    visit.card(QUESTION).element.get_by_label("Running until").fill("2024-02-10")
    visit.press("Read it so")
    assert visit.card(READING).rows("Rows") == [["Failed", "30", "10", "1"], ["Running", "40", "0", "1"]]


def test_a_refused_cell_is_mended_in_the_grid_and_stays_mended(visit):
    visit.choose("pumps.csv", TYPO)
    expect(visit.page.locator(".refusal")).to_contain_text("2O")
    expect(visit.cell(4, 2)).to_have_attribute("aria-invalid", "true")
    visit.check_layout()
    visit.enter(4, 2, "20")
    assert ages(visit) == [10, 20, 30, 40]
    expect(visit.cell(5, 2)).to_be_focused()
    visit.reload()
    assert ages(visit) == [10, 20, 30, 40]
    assert visit.cell(4, 2).input_value() == "20"


def test_a_corrected_file_can_be_chosen_again(visit, tmp_path):
    path = tmp_path / "pumps.csv"
    for content, shown in [(TYPO, ".refusal"), (TYPO.replace("2O", "25"), ".result")]:
        path.write_text(content)
        visit.field("Drop a file").set_input_files(path)
        visit.page.locator(shown).wait_for()
    assert ages(visit) == [10, 25, 30, 40]


def test_cells_are_pasted_into_the_grid_and_a_column_is_given_another_role(visit):
    paste = """(input, text) => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text/plain", text);
        input.dispatchEvent(new ClipboardEvent("paste", {clipboardData, cancelable: true}));
    }"""
    visit.paste("Hours\tStatus\tLoad\n10\tfailed\t1\n20\tfailed\t2\n30\trunning\t3")
    visit.cell(5, 1).evaluate(paste, "45\tfailed\t4\r\n50\trunning\t5\r\n")
    expect(visit.card(READING).element).to_contain_text("Of 5 units, 3 failed")
    assert ages(visit) == [10, 20, 30, 45, 50]
    visit.fill({"Column 3 is read as": "Units in the row"})
    assert visit.card(READING).sentence == "Of 15 units, 7 failed and 8 are still in service."
    visit.fill({"Column 3 is read as": "None of these"})
    assert visit.card(READING).sentence.startswith("Of 5 units")


@pytest.mark.parametrize("name", ["commas.csv", pytest.param("sheets.xlsx", marks=pytest.mark.slow)])
def test_an_edit_changes_no_other_number(visit, name):
    content, wanted = "Stunden;Status\n1,250;F\n2,125;F\n3,5;S\n", [1.25, 2.125, 4]
    if name.endswith("xlsx"):
        content = workbook(Failures=["Hours", 1.125, 2.125, 3.5], Suspensions=["Hours", 7.125, 8.5])
        wanted = [1.125, 2.125, 4, 7.125, 8.5]
    visit.choose(name, content)
    visit.enter(4, 1, "4")
    assert ages(visit) == wanted


@pytest.mark.slow
def test_a_workbook_that_was_mended_keeps_its_other_sheet(visit):
    visit.choose("sheets.xlsx", workbook(Failures=["Hours", 1, "2O", 3, 4], Suspensions=[5, 6, 7]))
    visit.enter(3, 1, "2")
    assert ages(visit) == [1, 2, 3, 4, 5, 6, 7]


@pytest.mark.slow
def test_a_log_is_joined_to_a_register_whose_bad_cell_is_mended(visit):
    visit.choose("log.csv", "Asset,Failure date\nA,2024-02-01\nA,2024-03-01\nB,2024-04-01\n")
    visit.page.get_by_text("Reading options").click()
    visit.fill({"Running until": "2024-06-30"})
    register = "Asset,Install date\nA,2024-01-01\nB,2024-01-01\nC,2O24-01-01\nD,2024-01-01\n"
    visit.choose("register.csv", register, "Add the asset register")
    visit.card(QUESTION).element.get_by_role("button", name="as old").filter(has_text="3 units").click()
    expect(visit.cell(4, 2, OF_REGISTER)).to_have_attribute("aria-invalid", "true")
    check_access(visit.page)
    visit.enter(4, 2, "2024-01-01", OF_REGISTER)
    assert visit.card(READING).sentence == "4 machines have had 3 repairs, and 4 are still in service."


def test_a_typed_test_is_refused_at_its_field(visit):
    visit.press("Type a test")
    for times, fault in [("3 2 5", "Entry 2: "), ("0,5 0,7", "two ways"), ("1 x", "“x”")]:
        visit.fill({"Failure times": times})
        visit.press("Use this test")
        assert fault in visit.fault_at("Failure times")
    visit.fill({"Failure times": "2 3 5"})
    visit.press("Use this test")
    expect(visit.field("Failure times")).to_have_attribute("aria-invalid", "false")


@pytest.mark.slow
def test_every_example_is_read_and_says_if_it_is_simulated(visit):
    names = visit.page.locator(".examples strong").all_inner_texts()
    assert {"Accelerated test (simulated)", "Two failure modes (simulated)", "Repair log (simulated)"} < set(names)
    for name in names:
        visit.go("Data")
        visit.press(name)
        expect(visit.page.get_by_label("Data and model in use")).to_contain_text(name)
        assert ("Simulated" in visit.card(READING).element.inner_text()) == name.endswith("(simulated)")
        # Each file has a test of its own.
        if visit.page.get_by_role("region", name="The cells").is_hidden():
            visit.page.get_by_role("link", name="Decide").click()
            assert visit.card("Predictive density").trace("Density")["y"]


LOG = [["Asset", "Failure date"], *([name, f"2024-0{month}-01"] for month, name in enumerate("AABAB", start=2))]
REGISTER = [["Asset", "Install date", "Site", "Remark"], *([name, "2024-01-01", 7, "." * 40 + name] for name in "ABCD")]
REGISTER[1][2] = REGISTER[2][2] = 9


@pytest.mark.slow
@pytest.mark.parametrize("form", ["files", "sheets"])
def test_a_log_and_its_register_come_together_and_each_has_its_grid(visit, form):
    if form == "sheets":
        visit.choose("both.xlsx", workbook(Stock=REGISTER, Orders=LOG))
    else:
        texts = {"a.csv": REGISTER, "b.csv": LOG}
        visit.drop({name: "".join(",".join(map(str, row)) + "\n" for row in rows) for name, rows in texts.items()})
    visit.page.get_by_text("Reading options").click()
    visit.fill({"Running until": "2024-12-31"})
    visit.press("as old")
    assert visit.card(READING).sentence == "4 machines have had 5 repairs, and 4 are still in service."
    assert visit.field(f"Column 2{OF_REGISTER} is read as").input_value() == "install_date"
    visit.fill({f"Column 3{OF_REGISTER} is read as": "Other number"})
    assert ["Site", "Other number"] in visit.card(READING).rows("Columns")
    for column, text in enumerate(["E", "2024-03-01", "9"], start=1):
        visit.enter(6, column, text, OF_REGISTER)
    visit.enter(6, 1, "E")
    assert visit.card(READING).sentence == "5 machines have had 5 repairs, and 5 are still in service."
    assert visit.card(READING).figure("Total time observed") == [4 * 365 + 305]


def test_the_question_about_a_number_can_be_answered_after_an_edit(visit):
    visit.paste("Hours\tStatus\n900\tF\n980\tF\n1400\tS\n")
    visit.enter(3, 1, "1,250")
    choices = visit.card(QUESTION).element.get_by_role("button")
    choices.filter(has_text="1250").click()
    assert ages(visit) == [900, 1250, 1400]


def test_the_time_observed_starts_when_watching_began(visit):
    visit.paste("Hours\tStatus\tEntry age\tCount\n100\tF\t40\t1\n250\tF\t0\t1\n300\tS\t100\t3\n")
    assert visit.card(READING).figure("Total time observed") == [60 + 250 + 3 * 200]


@pytest.mark.slow
def test_the_grid_stays_under_the_keys_while_a_file_with_decimals_is_read_again(visit):
    visit.choose("rig.csv", "Hours,Status\n" + "100.5,F\n" * 30)
    visit.press("Later lines")
    visit.cell(15, 1).select_text()
    visit.page.keyboard.type("4321", delay=30)
    visit.settle()
    expect(visit.cell(15, 1)).to_be_focused()
    assert visit.card(READING).figure("Total time observed") == [29 * 100.5 + 4321]


@pytest.mark.slow
def test_an_early_edit_does_not_take_the_decimal_mark_of_the_file_before(visit):
    visit.choose("comma.csv", "Hours;Status\n1,5;F\n2,25;F\n3,5;S\n")
    with visit.holding("samples/import"):
        cells = b"Hours;Status\n1,250;F\n2,300;F\n3,500.5;S\n"
        visit.field("Drop a file").set_input_files({"name": "point.csv", "mimeType": "text/csv", "buffer": cells})
        expect(visit.cell(2, 1)).to_have_value("1,250")
        visit.cell(4, 2).fill("F")
    visit.reload()
    assert visit.card(READING).figure("Total time observed") == [1250 + 2300 + 3500.5]

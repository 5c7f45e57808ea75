"""Nothing that a user entered vanishes, or changes unasked."""

import pytest
from playwright.sync_api import expect

from tests.service.web.visit import READING, cells_of, check_access

pytestmark = pytest.mark.slow

LOADED = cells_of(
    Hours=[900, 1150, 1400, 330, 420, 510, 120, 160], Status="FFSFFFFF", Load=[1, 1, 1, 2, 2, 2, 3.5, 3.5]
)


def type_test(visit, times):
    visit.go("Data")
    visit.press("Type a test")
    visit.fill({"Failure times": times})
    visit.press("Use this test")


def test_a_typo_in_a_column_of_the_model_loses_nothing(visit):
    visit.choose("rig.csv", LOADED)
    visit.go("Model")
    visit.fill({"Effect of Load": "Inverse power law", "Load in use": 1.5})
    visit.go("Replacement")
    visit.fill({"Cost of a failure": 77_000})
    before = visit.card("Replacement age").sentence
    visit.go("Report")
    visit.fill({"Notes": "Rig 4"})
    visit.go("Data")
    visit.enter(1, 3, "Lod")
    visit.go("Replacement")
    assert visit.current() == []
    expect(visit.page.locator(".refusal")).to_contain_text("Effect of Load")
    visit.go("Data")
    visit.enter(1, 3, "Load")
    visit.enter(3, 3, "l")
    visit.enter(3, 3, "1")
    visit.go("Replacement")
    assert visit.card("Replacement age").sentence == before
    assert "Rig 4" in visit.report()


def test_edited_cells_come_back_after_an_unreadable_file(visit):
    visit.choose("rig.csv", LOADED)
    visit.enter(2, 1, "950")
    visit.choose("photo.png", b"\x89PNG\r\n\x1a\n\0\0\0")
    visit.reload()
    check_access(visit.page)
    visit.check_layout()
    assert "950" not in visit.download("Save project").read_text(encoding="utf-8")
    visit.press("Go back to rig.csv (edited)")
    assert visit.cell(2, 1).input_value() == "950"
    assert visit.card(READING).rows("Rows")[0][1] == "950"


@pytest.mark.parametrize("typed", [{"At the age": "1,000"}, {}])
def test_data_leave_a_requirement_as_it_was(visit, typed):
    visit.go("Plan a test")
    visit.fill(typed)
    before = visit.card("Demonstration test").sentence
    for times in ("900 1500 2700 4000", "3 8 9"):
        type_test(visit, times)
        visit.go("Plan a test")
        assert visit.card("Demonstration test").sentence == before


def test_a_second_typed_test_starts_afresh_and_a_corrected_one_does_not(visit):
    type_test(visit, "20 30 50 80")
    visit.go("Model")
    visit.fill({"What you know": "The shape, exactly", "Known shape": 4})
    type_test(visit, "20 35 50 80 90")
    assert "Weibull, shape 4" in visit.bar
    type_test(visit, "700 1100 1900")
    assert "shape" not in visit.bar
    visit.press("Go back to Typed test")
    assert "Weibull, shape 4" in visit.bar
    assert visit.field("Failure times").input_value() == "20 35 50 80 90"


def test_what_is_assumed_stays_with_its_family_and_through_a_comparison(visit):
    type_test(visit, "20 30 50 80 90")
    visit.go("Model")
    ranges = {"Shape from": 2, "Shape to": 3, "B10 life from": 5, "B10 life to": 50}
    visit.fill({"What you know": "Likely ranges", **ranges, "Probability of every": "90%", "Family": "Lognormal"})
    card = visit.card("Lognormal fit")
    assert card.request()["model"]["prior"] == {"kind": "ranges", "life": [5, 50]}
    expect(card.element).to_contain_text("Your Weibull shape of 2 to 3 says nothing of the Lognormal")
    visit.press("Compare families")
    visit.press("Use Weibull")
    request = visit.card("Weibull fit").request()
    assert (request["model"]["prior"], request["level"]) == ({"kind": "ranges", "shape": [2, 3], "life": [5, 50]}, 0.9)


def test_the_report_holds_each_question_and_a_plan_with_no_data(visit):
    visit.go("Plan a test")
    visit.fill({"At the age": 1000})
    plan = visit.card("Demonstration test").sentence
    assert plan in visit.report()
    visit.press("Keep these entries")
    visit.fill({"At the age": 2000})
    other = visit.card("Demonstration test").sentence
    type_test(visit, "900 1500 2700 4000")
    visit.go("Plan a test")
    visit.fill({"Find": "Whether my test may stop"})
    verdict, report = visit.card("May the test stop?").sentence, visit.report()
    assert plan in report
    assert other in report
    assert verdict in report

    visit.go("Report")
    visit.page.get_by_role("checkbox", name="may stop").uncheck()
    visit.go("Plan a test")
    assert verdict not in visit.report()


def test_a_test_typed_key_by_key_sets_aside_only_the_one_before(visit):
    visit.press("Type a test")
    visit.field("Failure times").press_sequentially("1250,1400,1900")
    visit.go("Model")
    visit.fill({"What you know": "The shape, exactly", "Known shape": 4})
    visit.go("Data")
    visit.field("Failure times").press("End")
    visit.page.keyboard.type(",2500")
    visit.settle()
    assert "4 failures" in visit.bar
    assert "shape 4" in visit.bar
    expect(visit.page.locator(".earlier li")).to_have_count(0)

    for count, times in enumerate(["700 1100", "31 45"], 1):
        visit.field("Failure times").select_text()
        visit.page.keyboard.type(times)
        visit.reload()
        expect(visit.page.locator(".earlier li")).to_have_count(count)
    visit.press("Go back to Typed test")
    assert visit.field("Failure times").input_value() == "700 1100"


def test_a_test_with_no_failure_keeps_its_shape_as_it_runs_on_but_hands_it_to_no_other(visit):
    visit.press("Type a test")
    visit.fill({"Kind of test": "Stopped at a time limit", "Units withdrawn": "0*10", "Time limit": 1100})
    visit.go("Model")
    visit.fill({"What you know": "The shape, exactly", "Known shape": 4})
    visit.go("Data")
    visit.fill({"Time limit": 1500})
    visit.press("Use this test")
    assert "shape 4" in visit.bar
    expect(visit.page.locator(".earlier li")).to_have_count(0)
    visit.fill({"Kind of test": "Run to a number of failures", "Failure times": "3 8 9", "Units withdrawn": "0 0 2"})
    visit.press("Use this test")
    assert "3 failures" in visit.bar
    assert "shape" not in visit.bar
    visit.press("Go back to Typed test")
    assert "shape 4" in visit.bar


def test_a_corrected_file_loses_no_row_to_a_line_that_was_skipped(visit):
    visit.choose("rig.csv", cells_of(Hours=[900, "1l50", 1400, 330], Status="FFSF"))
    visit.page.get_by_text("Reading options").click()
    visit.fill({"Lines to skip": 3, "Unit of age": "cycles"})
    visit.choose("rig.csv", cells_of(Hours=[900, 1400, 330], Status="FSF"))
    assert visit.card(READING).figure("Total time observed") == [900 + 1400 + 330]
    assert "cycles" in visit.bar


def test_a_corrected_second_file_takes_its_own_place(visit):
    visit.drop({"failures.csv": "Hours\n100\n200\n300\n", "running.csv": "Hours\n400\n500\n"})
    visit.enter(2, 1, "150")
    visit.choose("running.csv", "Hours\n400\n600\n")
    card = visit.card(READING)
    assert (card.figure("Failures"), card.figure("Total time observed")) == ([3], [150 + 200 + 300 + 400 + 600])


def test_a_saved_project_opens_where_a_file_is_chosen(visit):
    visit.choose("rig.csv", LOADED)
    saved = visit.download("Save project").read_bytes()
    type_test(visit, "20 30 50")
    visit.page.get_by_role("button", name="File", exact=True).click()
    visit.choose("rig.lifecast.json", saved)
    assert "rig.csv · 8 units, 7 failures" in visit.bar


def test_going_back_to_unread_data_leaves_no_form_of_the_other_project(visit):
    visit.choose("bad.csv", "a\nb\n")
    visit.choose("rig.csv", LOADED)
    visit.go("Replacement")
    visit.fill({"Cost of a failure": 777})
    visit.press("Go back to bad.csv")
    expect(visit.page.get_by_label("Cost of a failure")).to_be_hidden()
    visit.press("Go back to rig.csv")
    assert visit.field("Cost of a failure").input_value() == "777"


def test_a_question_that_does_not_apply_lays_no_blame_on_the_data(visit):
    visit.choose("rig.csv", LOADED)
    visit.go("Failure modes")
    expect(visit.page.locator(".refusal p")).to_have_text("This question does not apply to these data.")


def test_a_kept_answer_stays_marked_as_resting_on_example_costs(visit):
    visit.choose("rig.csv", LOADED)
    visit.go("Replacement")
    visit.press("Keep these entries")
    visit.fill({"Cost of a planned": "1,000", "Cost of a failure": 7770})
    assert "own example" not in visit.card("Replacement age").element.inner_text()
    assert visit.report().count("own example for the cost of a failure") == 1


@pytest.mark.parametrize(("source", "label"), [("Type a test", "Failure times"), ("Paste", "Cells from")])
def test_the_first_click_after_typing_is_not_lost(visit, source, label):
    visit.press(source)
    visit.field(label).press_sequentially("120\n340\n560")
    visit.settle()
    visit.page.get_by_role("link", name="Next: fit a model").click(delay=100)
    expect(visit.page.locator("main h1")).to_have_text("Model")

"""Studies in a browser, on a service that has a key."""

import pytest
from playwright.sync_api import expect

from tests.server import Server
from tests.service.web.visit import cells_of, check_access, numbers, rounded

pytestmark = pytest.mark.slow

KEY = "a-key-for-the-page"


@pytest.fixture(scope="module")
def server(tab, tmp_path_factory):
    """Takes the tab so that no server starts where the browser is missing."""
    with Server(tmp_path_factory.mktemp("studies"), job_workers=1, api_keys=KEY) as running:
        running.http.headers["Authorization"] = f"Bearer {KEY}"
        yield running


@pytest.fixture(scope="module", autouse=True)
def known_key(tab, server):
    tab.goto(server.url)
    tab.evaluate("key => sessionStorage.setItem('lifecast.key', key)", KEY)
    tab.reload()


def give_key(visit, key):
    visit.field("API key").fill(key)
    visit.page.get_by_role("button", name="Continue").click()


def start(visit, kind, entries):
    visit.fill({"Kind of study": kind, **entries})
    visit.press("Start the study")
    visit.page.wait_for_url("**/#studies/*")
    return f"/v1/jobs/{visit.page.url.rpartition('/')[2]}"


def finish(visit, kind, entries):
    path = start(visit, kind, entries | {"Replications": 200, "Seed": 7})
    visit.page.get_by_role("button", name="Download CSV").wait_for()
    card = visit.card(kind)
    visit.check_layout()
    assert card.csv()[1] == visit.server.http.get(path, headers={"Accept": "text/csv"}).content.decode("utf-8-sig")
    return card, visit.server.http.get(path).json()


def test_the_page_asks_for_a_key_until_it_has_a_right_one(visit):
    visit.page.evaluate("sessionStorage.clear()")
    visit.page.reload()
    visit.page.get_by_role("button", name="Pump fleet").click()
    visit.refusals = {401}
    give_key(visit, "a-wrong-key")
    expect(visit.page.get_by_role("dialog")).to_contain_text("does not know that key")
    give_key(visit, KEY)
    command = visit.card("How the data were read").curl()
    assert "Bearer $LIFECAST_KEY" in command
    assert KEY not in command
    visit.page.reload()
    assert visit.card("How the data were read").sentence.startswith("Of 240 units")
    visit.go("Studies")
    visit.page.get_by_text("None yet").or_(visit.page.get_by_role("listitem")).locator("visible=true").first.wait_for()


def test_a_study_is_watched_found_after_a_reload_cancelled_and_deleted(visit):
    visit.go("Studies")
    path = start(visit, "Check of predictions", {"True family": "Exponential", "Replications": "200,000,000"})
    visit.page.reload()
    row = visit.page.get_by_role("listitem").first
    expect(row).to_contain_text("Running")
    expect(row.get_by_role("progressbar")).not_to_have_attribute("value", "0")
    row.get_by_role("button", name="Cancel").click()
    expect(visit.card("Check of predictions").element).to_contain_text("This study was cancelled.")
    job = visit.server.http.get(path).json()
    assert job["state"] == "cancelled"
    assert float(row.get_by_role("progressbar").get_attribute("value")) == pytest.approx(job["progress"], abs=0.01)

    visit.page.once("dialog", lambda dialog: dialog.accept())
    row.get_by_role("button", name="Delete").click()
    expect(visit.page.locator(f"a[href$='{job['id']}']")).to_have_count(0)
    assert visit.server.http.get(path).status_code == 404


def test_a_check_of_predictions(visit):
    visit.go("Studies")
    card, job = finish(
        visit, "Check of predictions", {"True family": "Weibull", "True shape": 3, "Units withdrawn": "0*5 4"}
    )
    assert job["request"]["truth"] == {"family": "weibull", "shape": 3, "scale": 1000}
    assert job["request"]["design"]["removals"] == [0, 0, 0, 0, 0, 4]
    (interval,) = job["result"]["predictions"][0]["intervals"]
    ours, plug_in = (100 * each["coverage"]["value"] for each in (interval, interval["plug_in"]))
    assert numbers(card.sentence) == rounded(95, 3, ours, 200, plug_in)


def test_a_check_of_estimates(visit):
    visit.go("Studies")
    card, job = finish(visit, "Check of estimates", {"True family": "Exponential"})
    assert numbers(card.sentence) == rounded(
        95, 100 * job["result"]["credible_intervals"]["rate"]["coverage"]["value"], 200
    )
    bias = job["result"]["maximum_likelihood"]["rate"]["bias"]
    assert numbers(card.rows("Estimates")[0][2])[0] == pytest.approx(bias["value"], abs=bias["standard_error"] / 2)


def test_the_future_of_a_fleet_starts_from_the_replacement_plan_and_keeps_its_stamp(visit):
    visit.press("Pump fleet")
    visit.go("Replacement")
    visit.fill({"Cost of a failure": 50_000})
    visit.press("Find the best age")
    age = numbers(visit.card("Replacement age").sentence)[0]
    visit.go("Studies")
    card, job = finish(visit, "Future of the fleet", {})
    assert job["request"]["costs"] == {"planned": 1000, "failure": 50_000}
    assert card.sentence.startswith(f"“Replace at {age:,.0f}” costs least on average")
    best = next(each for each in job["result"]["policies"] if each["policy"].get("age") == age)
    assert card.trace(f"Replace at {age:,.0f}")["y"][-1] == pytest.approx(best["total"]["cost"]["value"])
    assert numbers(card.rows("Policies")[0][1]) == rounded(best["total"]["failures"]["value"])
    assert "An earlier study" not in card.element.inner_text()
    assert card.sentence in visit.download("Download report").read_text(encoding="utf-8")

    visit.go("Data")
    visit.press("Insulating fluid")
    visit.go("Studies")
    visit.page.locator(f"a[href$='{job['id']}']").click()
    text = visit.card("Future of the fleet").element.inner_text()
    for stamp in ("Pump fleet (simulated): 240 units", "failure 50,000", "Changed since: the data"):
        assert stamp in text
    assert "Future of the fleet" not in visit.download("Download report").read_text(encoding="utf-8")


def test_with_few_failures_the_study_still_agrees_with_the_replacement_plan(visit):
    visit.paste(cells_of(Hours=[300, 500, 700, 850, 950, 1000], Status="FFFFFS", Count=[1] * 5 + [300]))
    visit.go("Studies")
    card, job = finish(visit, "Future of the fleet", {})
    policies = job["result"]["policies"]
    assert max(policies, key=lambda each: each["probability_cheapest"]["value"])["policy"] == {"kind": "run_to_failure"}
    least = min(policies, key=lambda each: each["total"]["cost"]["value"])
    assert card.sentence.startswith(f"“Replace at {least['policy']['age']:,.0f}”")
    expect(card.element).to_contain_text("“Run to failure” is cheapest in more of the futures")


def test_a_study_and_a_plan_start_from_the_fit(visit):
    visit.press("Pump fleet")
    visit.go("Model")
    card = visit.card("Weibull fit")
    fitted = [numbers(row[1])[0] for row in card.rows("Estimates")[-2:]]
    visit.go("Plan a test")
    assert [float(visit.field(label).input_value()) for label in ("Weibull shape", "Scale")] == fitted
    check_access(visit.page)
    visit.go("Studies")
    _, job = finish(visit, "Check of predictions", {})
    assert [job["request"]["truth"][name] for name in ("shape", "scale")] == fitted
    check_access(visit.page)


def test_a_search_for_a_plan(visit):
    visit.go("Studies")
    visit.fill({"Kind of study": "Search for a test plan", "True family": "Exponential", "Units from": 20})
    visit.press("Start the study")
    assert "20 is above 16" in visit.fault_at("Units from")
    ranges = {"Units from": 5, "Units to": 6, "Failures from": 2, "Failures to": 3}
    card, job = finish(visit, "Search for a test plan", ranges)
    best = job["result"]["plans"][0]
    expected = job["result"]["tried"], best["units"], best["failures"], best["cost"]["value"]
    assert numbers(card.sentence) == rounded(*expected)
    assert numbers(card.rows("Plans")[0][3]) == best["design"]["removals"]


def test_a_study_says_at_which_conditions_it_ran(visit):
    visit.press("Accelerated test")
    visit.go("Model")
    visit.press("Use Weibull with an Arrhenius term")
    visit.card("By condition")
    visit.go("Studies")
    card, job = finish(visit, "Future of the fleet", {})
    assert "Temperature 55 °C" in card.element.inner_text()
    assert "An earlier study" not in card.element.inner_text()

    visit.go("Model")
    visit.fill({"Temperature (°C) in use": 70})
    visit.press("Fit")
    visit.go("Studies")
    visit.page.locator(f"a[href$='{job['id']}']").click()
    text = visit.card("Future of the fleet").element.inner_text()
    assert "Temperature 55 °C" in text
    assert "the fleet or conditions" in text


def test_a_study_is_marked_while_any_of_its_entries_differs(visit):
    visit.press("Pump fleet")
    visit.go("Studies")
    card, _ = finish(visit, "Future of the fleet", {"Each of": "6 months"})
    trials = visit.field("Replacement ages to try").input_value()
    for label, entry, part in [
        ("Periods", 12, "the periods"),
        ("Usage", 4000, "usage"),
        ("Cost of a failure", 90_000, "the costs"),
    ]:
        before = visit.field(label).input_value()
        visit.fill({label: entry})
        assert not [each for each in visit.current() if each.startswith("“Replace")]
        visit.settle()
        assert card.sentence.startswith("An earlier study")
        assert part in card.element.get_by_label("Warnings").inner_text()
        moved = visit.field("Replacement ages to try").input_value() != trials
        assert moved == (part == "the costs")
        visit.fill({label: before})
        visit.settle()
        assert card.sentence.startswith("“Replace")
    visit.go("Model")
    visit.fill({"Probability of every": "80%"})
    assert "Changed since: the level." in visit.report()


def test_the_report_says_what_became_of_each_study(visit):
    visit.go("Studies")
    path = start(visit, "Check of predictions", {"True family": "Exponential", "Replications": "200,000,000"})
    assert "This study is under way" in visit.report()
    with visit.cut_off("jobs"):
        assert "can't be reached" in visit.report()
    visit.server.http.post(f"{path}/cancel")
    visit.server.http.delete(path).raise_for_status()
    visit.refusals = {404}
    assert "The service no longer has this study" in visit.report()


def test_the_studies_of_other_browsers_are_not_listed(visit):
    truth, design = {"family": "exponential", "rate": 1}, {"kind": "progressive", "removals": [0, 0, 0]}
    visit.api("jobs", kind="estimation_study", truth=truth, design=design, replications=100)
    visit.go("Studies")
    expect(visit.page.get_by_text("None yet")).to_be_visible()
    assert visit.page.get_by_role("button", name="Delete").count() == 0

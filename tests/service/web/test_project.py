"""Keeping the work and handing it over: from a file to a decision, through a reload, to a report."""

import json
import math
from contextlib import contextmanager
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from tests.service.web.visit import BROKEN, READING, Visit, bounds, check_access, numbers, rounded

pytestmark = pytest.mark.slow

MARKUP = "<b>x</b>"
PUMPS = f"Pump,Hours,Status\nA,4100,F\nB,5200,F\nC,5900,F\nD,6400,F\nE,7300,F\n{MARKUP},7000,S\nG,3000,S\n"
ENTRIES = "fields => fields.map(field => [field.name, field.value])"


def example(visit, name, label):
    """A built-in file with one of its labels turned to markup, chosen as a user's own would be."""
    content = visit.server.http.get(f"/page/examples/simulated-{name}.csv").content.decode()
    assert label in content
    content = content.replace(label, label.replace(label.strip(","), MARKUP))
    visit.choose(f"{MARKUP}.csv", content)
    return content


def sample_of(visit, content, **options):
    return visit.server.http.post("/v1/samples/import", files={"file": content.encode()}, params=options).json()[
        "sample"
    ]


def shown(page):
    """What was typed, and what was answered."""
    return page.locator("main :is(input, select)").evaluate_all(ENTRIES), page.locator(".sentence").all_inner_texts()


def inspect(visit):
    """Returns the sentences."""
    assert visit.page.locator("body :text-is('x'), .refusal").count() == 0
    assert not BROKEN.search(visit.page.locator("main").inner_text())
    check_access(visit.page)
    visit.check_layout()
    visit.settle()
    return shown(visit.page)[1]


@contextmanager
def new_tab(visit):
    tab = visit.page.context.new_page()
    yield tab
    tab.close()


def hand_over(visit, sentences, plots):
    """After a reload the answer is the same, and the report holds it, on its own and with the label as text."""
    before = shown(visit.page)
    visit.reload()
    assert shown(visit.page) == before
    report = visit.download("Download report")
    report = report.rename(report.with_suffix(".html"))
    with new_tab(visit) as tab:
        fetched = []
        tab.on("request", lambda request: fetched.append(request.url))
        tab.goto(report.as_uri())
        assert [url for url in fetched if not url.startswith("data:")] == [report.as_uri()]
        text = tab.locator("body").inner_text()
        version = visit.server.http.get("/openapi.json").json()["info"]["version"]
        for part in [f"Life analysis of {MARKUP}.csv", f"Lifecast {version}", *sentences]:
            assert part in text
        assert not BROKEN.search(text)
        assert tab.locator("script, button, a, :text-is('x')").count() == 0
        images = tab.locator("img").evaluate_all("all => all.map(each => [each.alt, each.src, each.naturalWidth])")
        assert all(width for *_, width in images)
        for plot in plots:
            (picture,) = [unquote(source) for description, source, _ in images if description.startswith(plot)]
            assert "&lt;b&gt;x&lt;/b&gt;" in picture.replace("&#60;", "&lt;").replace("&#62;", "&gt;")
        check_access(tab)
        tab.set_viewport_size({"width": 360, "height": 740})
        assert tab.evaluate("document.documentElement.scrollWidth") == 360
    return text


def decide_costs(visit):
    visit.choose("pumps.csv", PUMPS)
    visit.card(READING)
    visit.go("Replacement")
    visit.fill({"Cost of a failure": "50,000", "Discount rate": 8})
    visit.press("Find the best age")
    return shown(visit.page)


def test_the_work_is_there_in_a_new_tab_and_two_tabs_never_mix_their_projects(visit):
    before = decide_costs(visit)
    with new_tab(visit) as tab:
        tab.goto(visit.page.url)
        tab.locator(".sentence").wait_for()
        assert shown(tab) == before
        tab.get_by_role("link", name="Data", exact=True).click()
        tab.get_by_role("button", name="Insulating fluid").click()
        expect(tab.get_by_label("Data and model in use")).to_contain_text("Insulating fluid")
        tab.reload()
    visit.fill({"Discount rate": 9})
    visit.reload()
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("pumps.csv")
    assert [visit.field(label).input_value() for label in ("Cost of a failure", "Discount")] == ["50,000", "9"]

    with new_tab(visit) as tab:
        tab.goto(visit.page.url)
        tab.get_by_label("Cost of a failure").fill("70000")
        tab.reload()
    with visit.page.expect_navigation():
        visit.page.evaluate("dispatchEvent(new Event('focus'))")
    expect(visit.field("Cost of a failure")).to_have_value("70000")


def test_a_project_is_saved_cleared_and_opened(visit):
    before = decide_costs(visit)
    saved = visit.download("Save project").read_text(encoding="utf-8")
    visit.page.once("dialog", lambda dialog: dialog.accept())
    visit.press("Clear the project")
    visit.reload()
    assert visit.page.locator("#in-use").inner_text() == ""
    stored = visit.page.evaluate("async () => (await import('./page/project/storage.js')).load()")
    assert (stored["source"], stored["imported"], stored["entries"], stored["earlier"]) == (None, None, {}, [])

    visit.choose("pumps.json", saved, "Open project")
    visit.card("Weibull fit")
    project = json.loads(saved)
    for content, fault in [
        (saved[:-9], "is not a project"),
        (json.dumps(project | {"entries": None}), "a part of the project is missing"),
        (saved.replace("[4100,", "[-4100,"), "is damaged: Input should be greater"),
    ]:
        visit.choose("bad.json", content, "Open project")
        expect(visit.page.locator("#fault")).to_contain_text(fault)
    visit.go("Replacement")
    assert shown(visit.page) == before


def test_a_browser_that_stores_nothing_says_so_and_still_answers(visit):
    with new_tab(visit) as tab:
        tab.add_init_script("indexedDB.open = () => { throw new DOMException('Forbidden', 'SecurityError'); }")
        with Visit(tab, visit.server) as other:
            assert decide_costs(other)[1][0].startswith("Replace each unit")
            expect(tab.get_by_text("would not store your work")).to_be_visible()


def test_a_fleet_from_file_to_report(visit):
    inspect(visit)
    sample = sample_of(visit, example(visit, "pumps", "P-208"))
    sentences = [visit.card(READING).sentence, *inspect(visit)]
    visit.go("Fleet")
    visit.fill({"Look ahead": "1 year", "Usage": "3,000"})
    visit.press("Forecast")
    (forecast,) = visit.api("forecast", sample=sample, horizons=[3000], service_levels=[0.95])["forecasts"]
    assert visit.card("Failures ahead").figure("Spares to stock")[0] == forecast["robust"]["spares"][0]["stock"]
    assert visit.card("Assets by risk").sentence.startswith(f"{MARKUP} is most at risk: it fails in the next year")
    sentences += inspect(visit)
    visit.go("Replacement")
    assert visit.field("Usage").input_value() == "3,000"
    visit.fill({"Cost of a failure": "50,000"})
    visit.press("Find the best age")
    plan = visit.api("plan/replacement", sample=sample, costs={"planned": 1000, "failure": 50_000})
    assert visit.card("Replacement age").figure("Replace at")[:1] == rounded(plan["age"])
    text = hand_over(visit, sentences + inspect(visit), ["The assets most at risk"])
    assert "Cost of a failure\n50,000" in text

    visit.go("Report")
    visit.fill({"Notes": MARKUP})
    visit.page.get_by_role("checkbox", name="Fleet").uncheck()
    expect(visit.page.locator(".chapter > h2")).to_have_text(["In brief", "Data", "Model", "Replacement"])
    expect(visit.page.locator(".notes")).to_have_text(MARKUP)
    visit.settle()
    inspect(visit)


def test_an_accelerated_test_from_file_to_report(visit):
    sample, heat = sample_of(visit, example(visit, "ovens", ",B,")), "Temperature (°C)"
    visit.card(READING)
    visit.go("Model")
    visit.press("Use Weibull with an Arrhenius term")
    visit.card("By condition")
    visit.fill({f"{heat} in use": 55, "Effect of Design": "A life for each", "Design in use": MARKUP})
    model = {
        "family": "weibull",
        "terms": [{"kind": "arrhenius", "column": heat}, {"kind": "factor", "column": "Design"}],
    }
    request = {"sample": sample, "model": model, "conditions": {heat: 55, "Design": MARKUP}}
    fit = visit.api("fit", **request, times=[8760])
    assert visit.card("Weibull fit").figure("B10 life") == rounded(*bounds(fit["lives"][0]))
    card = visit.card("By condition")
    assert card.trace("B10 life", 1)["y"] == [each["lives"][0]["median"] for each in fit["life_stress"][0]["points"]]
    rows = zip(sample["times"], sample["failed"], sample["covariates"][heat], sample["factors"]["Design"], strict=True)
    ages = sorted({age for age, *rest in rows if rest == [True, 105, MARKUP]})
    assert card.trace(f"105 °C, {MARKUP}")["x"] == pytest.approx([math.log(age) for age in ages])
    ranking = visit.card("Ranked by Design").rows("Ranking")
    assert [row[0] for row in ranking] == [MARKUP, "A"]
    assert numbers(ranking[1][1]) == rounded(math.exp(fit["effects"][1]["median"]))
    sentences = inspect(visit)

    visit.page.get_by_role("link", name="Decide").click()
    visit.fill({"Reliability at": 8760})
    visit.press("Calculate")
    assert visit.card("Reliability and lives").figure("Reliability")[:1] == rounded(
        100 * fit["reliability"][0]["value"]
    )
    sentences += inspect(visit)
    visit.go("Fleet")
    fleet = visit.card("Failures ahead").request()["fleet"]
    assert (fleet["covariates"], fleet["factors"]) == ({heat: [55]}, {"Design": [MARKUP]})
    assert "Beyond the data" in hand_over(visit, sentences, ["Each condition"])


def test_two_modes_from_file_to_report(visit):
    sample = sample_of(visit, example(visit, "gearboxes", "Seal leak"))
    visit.card(READING)
    visit.go("Model")
    card = visit.card("Failure modes")
    assert visit.field("The 2 failure modes").input_value() == "each"
    for name, failures, *life in card.rows("Modes"):
        # Modes are independent, so one alone is a plain fit with the other's failures as withdrawals.
        failed = [mode == name for mode in sample["modes"]]
        alone = visit.api("fit", sample={"kind": "field", "times": sample["times"], "failed": failed})
        assert numbers(failures) == [sum(failed)]
        assert numbers(" ".join(life)) == rounded(*bounds(alone["lives"][0]), digits=2)
        assert card.trace(name)["x"] == [point["position"] for point in alone["plot"]["points"]]
    sentences = inspect(visit)
    visit.go("Replacement")
    plan = visit.api(
        "plan/replacement", sample=sample, model={"family": "competing"}, costs={"planned": 1, "failure": 8}
    )
    card = visit.card("Replacement age")
    assert card.figure("Replace at")[:1] == rounded(plan["age"])
    hand_over(visit, [*sentences, card.sentence], ["Each mode alone"])


def test_a_repair_log_from_file_to_report(visit):
    sample = sample_of(visit, example(visit, "compressors", "C-03"), repair="as_old")
    question = visit.card("A question about this file")
    inspect(visit)
    question.element.get_by_role("button", name="as old").click()
    assert visit.card(READING).sentence.startswith(f"12 machines have had {sum(sample['failed'])} repairs")
    visit.go("Model")
    assert visit.card("Ranked by unit").sentence.startswith(f"{MARKUP} is the worst")
    seen = visit.card("Weibull fit").trace("Seen")
    # Until the first machine leaves, the mean is the count of repairs over 12.
    first_end = min(age for age, failed in zip(sample["times"], sample["failed"], strict=True) if not failed)
    repairs = sum(age < first_end for age in sample["times"])
    assert max(mean for age, mean in zip(seen["x"], seen["y"], strict=True) if age < first_end) == pytest.approx(
        repairs / 12
    )
    sentences = inspect(visit)

    request = {"sample": sample, "model": {"family": "weibull", "terms": [{"kind": "pooled", "column": "unit"}]}}
    visit.go("Next failures")
    (first,) = visit.api("predict", **request, target={"kind": "next_repairs", "id": MARKUP})["predictions"]
    assert numbers(visit.card("Predictions").rows("Predictions")[0][1]) == rounded(first["median"])
    sentences += inspect(visit)[:1]
    visit.go("Fleet")
    assert "12 machines will need" in visit.card("Repairs ahead").sentence
    visit.go("Replacement")
    visit.fill({"Cost of an overhaul": 20_000, "Cost of a repair": 1500})
    visit.press("Find the best age")
    plan = visit.api("plan/replacement", **request, conditions={}, costs={"planned": 20_000, "failure": 1500})
    card = visit.card("Overhaul age")
    assert card.figure("Overhaul at")[:1] == rounded(plan["age"])
    hand_over(visit, [*sentences, card.sentence], ["The rate of each unit", "The assets most at risk"])

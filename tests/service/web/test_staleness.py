"""No figure is shown as current unless it answers the entries on screen."""

import json
import random
from functools import cache

import pytest
from playwright.sync_api import expect

from tests.service.web.visit import READING, Visit, bounds, cells_of, numbers, rounded

HOURS = [410, 520, 590, 640, 730, 810, 790, 700, 300, 120]
STATUS = "FFFFFFSSSS"
CELLS = cells_of(Hours=HOURS, Status=STATUS)


def sample_of(hours):
    return {"kind": "field", "times": list(hours), "failed": [each == "F" for each in STATUS]}


def b10(visit, sample):
    return rounded(*bounds(visit.api("fit", sample=sample)["lives"][0]))


def test_an_answer_that_comes_after_another_horizon_was_typed_is_not_shown(visit):
    visit.paste(CELLS)
    visit.go("Fleet")
    with visit.holding("forecast") as held:
        visit.fill({"Look ahead": 100})
        assert visit.current() == []
        visit.wait_for(held, 1)
        visit.fill({"Look ahead": 200})
        held[0].continue_()
        visit.wait_for(held, 2)
        assert visit.current() == []
        expect(visit.page.get_by_role("button", name="Download CSV")).to_have_count(0)
        held[1].continue_()
    assert "for the next 200 hours" in visit.card("Failures ahead").sentence


@pytest.mark.slow
def test_answers_that_come_out_of_order_leave_that_of_the_last_temperature(visit):
    visit.press("Accelerated test")
    visit.go("Model")
    visit.press("Use Weibull with an Arrhenius term")
    with visit.holding("fit") as held:
        for count, heat in enumerate([70, 40], start=1):
            visit.fill({"Temperature (°C) in use": heat})
            visit.wait_for(held, count)
            assert visit.current() == []
        for route in reversed(held):
            route.continue_()
    assert visit.card("Weibull fit").sentence.startswith("At Temperature 40 °C")
    assert "40 °C" in visit.bar


@pytest.mark.slow
@pytest.mark.parametrize("reloading", [False, True])
def test_an_edit_that_was_not_submitted_applies_on_the_next_view(visit, reloading):
    def next_view():
        visit.page.get_by_role("link", name="Next: fit a model").click()
        if reloading:
            visit.reload()
        return visit.card("Weibull fit").figure("B10 life")

    visit.choose("rig.csv", CELLS)
    visit.cell(2, 1).fill("41")
    assert next_view() == b10(visit, sample_of([41, *HOURS[1:]]))
    visit.go("Data")
    visit.page.get_by_text("Reading options").click()
    visit.fill({"Lines to skip": 2})
    assert next_view() == b10(visit, {name: rows[1:] for name, rows in sample_of(HOURS).items()} | {"kind": "field"})
    visit.go("Data")
    visit.press("Type a test")
    visit.fill({"Failure times": "20 30 50 80"})
    visit.press("Use this test")
    visit.fill({"Failure times": "20 30 50 95"})
    assert next_view() == b10(visit, {"kind": "progressive", "times": [20, 30, 50, 95], "removals": [0] * 4})


@pytest.mark.slow
@pytest.mark.parametrize("content", ["Hours,Status\n10,F\n2O,F\n30,F\n", "Cycles,cens\n10,1\n20,0\n30,0\n"])
def test_a_refused_file_or_an_open_question_leaves_no_answer(visit, content):
    visit.paste(CELLS)
    visit.go("Fleet")
    visit.drop({"other.csv": content})
    assert "other.csv · not read" in visit.bar
    for view in ("Model", "Fleet", "Replacement"):
        visit.go(view)
        assert visit.current() == []
        expect(visit.page.get_by_role("link", name="Go to the data").first).to_be_visible()
    assert "B10" not in visit.report()


def test_a_lost_connection_leaves_no_answer_until_it_is_back(visit):
    visit.paste(CELLS)
    with visit.cut_off("samples/import"):
        visit.enter(2, 1, "42")
        visit.go("Model")
        assert visit.current() == []
        expect(visit.page.locator(".refusal")).to_contain_text("can't be reached")
    visit.press("Try again")
    assert visit.card("Weibull fit").figure("B10 life") == b10(visit, sample_of([42, *HOURS[1:]]))


@pytest.mark.slow
def test_the_views_and_the_report_agree_on_entries_that_were_not_submitted(visit):
    visit.paste(CELLS)
    visit.go("Model")
    visit.fill({"What you know": "The shape, exactly", "Known shape": 3})
    visit.go("Replacement")
    card = visit.card("Replacement age")
    assert card.request()["model"] == {"family": "weibull", "shape": 3}
    sentence = card.sentence
    visit.go("Fleet")
    visit.fill({"Look ahead": ""})
    report = visit.report()
    assert sentence in report
    assert "the entry for “Look ahead” is missing" in report
    assert "Fill this in" not in report


# Each answer of the service comes late, by a time of its own.
DELAYS = """
    const [direct, delays] = [fetch, %s];
    let next = 0;
    window.fetch = async (...request) => {
        const delay = delays[next++ %% delays.length];
        const response = await direct(...request);
        await new Promise((resolve) => setTimeout(resolve, delay));
        return response;
    };
"""
SCREEN = """() => ({
    entries: Object.fromEntries([...document.querySelectorAll("main [name]")].map((each) => [each.name, each.value])),
    cards: Object.fromEntries([...document.querySelectorAll(".result:not(.stale *)")].map((card) =>
        [card.querySelector("h2, h3").textContent, card.querySelector(".figures")?.innerText.replace(/B10/g, "")])),
})"""
CHOICES = {
    "Model": {"family": ["weibull", "lognormal", "exponential"], "level": ["0.8", "0.95"]},
    "Fleet": {"horizon": ["100", "250", "400", "x"], "service": ["80", "99"]},
    "Replacement": {"planned": ["100", "400"], "failure": ["2000", "9000", ""]},
}
FIRST = {"family": "weibull", "level": "0.95", "horizon": "168", "service": "95", "planned": "1000", "failure": "8000"}


class Walk:
    """Knows the entries from what it typed, and the answers from the API."""

    def __init__(self, visit, seed):
        self.visit, self.random, self.view = visit, random.Random(seed), "Data"
        self.hours, self.entries, self.checked = list(HOURS), dict(FIRST), 0
        self.api = cache(lambda path, body: visit.api(path, **json.loads(body)))

    def step(self):
        page, pick = self.visit.page, self.random.choice
        action = pick(["edit"] * 4 + ["go"] * 3 + ["wait", "settle", "settle", "reload"])
        if action == "edit" and self.view == "Data":
            row = self.random.randrange(6)
            self.hours[row] = pick([150, 330, 480, 770])
            self.visit.cell(row + 2, 1).fill(str(self.hours[row]))
        elif action == "edit" and self.view in CHOICES:
            name = pick(list(CHOICES[self.view]))
            self.entries[name], control = pick(CHOICES[self.view][name]), page.locator(f"main [name={name}]")
            (control.select_option if self.view == "Model" else control.fill)(self.entries[name])
        elif action == "go":
            self.view = pick(["Data", "Report", *CHOICES])
            page.evaluate("hash => location.hash = hash", self.view.lower())
            expect(page.locator("main .panel h1")).to_have_text(self.view)
        elif action == "reload":
            page.reload()
        elif action == "wait":
            page.wait_for_timeout(pick([100, 350, 600]))
        else:
            self.visit.settle()

    def expected(self, title):
        entries = self.entries
        shared = {"sample": sample_of(self.hours), "model": {"family": entries["family"]}}
        level = {"level": float(entries["level"])}
        if title == READING:
            return [10, 6, sum(self.hours)]
        if title.endswith(" fit"):
            return bounds(self.api("fit", json.dumps(shared | level))["lives"][0])
        if title == "Failures ahead":
            asked = {"horizons": [float(entries["horizon"])], "service_levels": [float(entries["service"]) / 100]}
            robust = self.api("forecast", json.dumps(shared | level | asked))["forecasts"][0]["robust"]
            return [robust["spares"][0]["stock"], float(entries["service"]), *bounds(robust)]
        plan = self.api(
            "plan/replacement",
            json.dumps(shared | {"costs": {name: float(entries[name]) for name in CHOICES["Replacement"]}}),
        )
        return [plan["age"] or 8760 * plan["cost_rate"]]

    def check(self):
        screen = self.visit.page.evaluate(SCREEN)
        for name in self.entries.keys() & screen["entries"].keys() - {"horizon"}:
            assert screen["entries"][name] == self.entries[name]
        for title, figures in screen["cards"].items():
            if figures:
                wanted = self.expected(title)
                assert numbers(figures)[: len(wanted)] == rounded(*wanted), (title, self.entries, self.hours)
                self.checked += 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_random_walk_finds_no_stale_figure_shown_as_current(visit, seed):
    with visit.page.context.browser.new_context() as context:
        context.add_init_script(DELAYS % random.Random(seed).choices([0, 0, 40, 150, 500], k=23))
        with Visit(context.new_page(), visit.server) as delayed:
            delayed.choose("rig.csv", CELLS)
            walk = Walk(delayed, seed)
            for _ in range(100):
                walk.step()
                walk.check()
    assert walk.checked > 20

"""Projects that a release saved open whole. Each folder of `projects` is named for the commit that saved them.

Beside each project stands what that release showed: by view, the entries in sight and the first sentence's numbers.
"""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.service.web.visit import READING, numbers

pytestmark = pytest.mark.slow

PROJECTS = sorted(Path(__file__).with_name("projects").glob("*/*.lifecast.json"))
ENTRIES = """() => Object.fromEntries([...document.querySelectorAll("main .field:not([hidden]) label")]
    .map((label) => [label.firstChild.data, label.control.value]))"""
STORE = """async ({format, ...parts}) => (await import("./page/project/storage.js")).save(parts, true)"""


def saved(name):
    return next(path for path in PROJECTS if path.name.startswith(name))


def check(visit, path):
    for view, then in json.loads(path.with_name(path.name.replace("lifecast", "shown")).read_text("utf-8")).items():
        visit.go(view)
        assert visit.page.locator(".refusal").count() == 0
        now = visit.page.evaluate(ENTRIES)
        assert {label: now.get(label) for label in then["entries"]} == then["entries"]
        if "numbers" in then:
            assert numbers(visit.current()[0]) == pytest.approx(then["numbers"], rel=0.02), view


@pytest.mark.parametrize("path", PROJECTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_saved_project_opens_whole_and_is_saved_again(visit, path):
    visit.choose(path.name, path.read_bytes(), "Open project")
    check(visit, path)
    again = visit.download("Save project").read_bytes()
    visit.page.once("dialog", lambda dialog: dialog.accept())
    visit.press("Clear the project")
    visit.choose(path.name, again, "Open project")
    check(visit, path)


def test_the_work_that_the_first_format_left_in_the_browser_is_there(visit):
    visit.page.evaluate(STORE, json.loads(saved("edited").read_text("utf-8")))
    for _ in range(2):
        visit.reload()
        check(visit, saved("edited"))
    expect(visit.page.locator(".chapter > h2")).to_have_text(["In brief", "Data", "Model", "Replacement", "Fleet"])
    visit.go("Data")
    assert visit.cell(3, 2).input_value() == "5250"
    visit.enter(3, 2, "5300")
    assert visit.card(READING).rows("Rows")[1][2] == "5,300"


def test_a_project_whose_temperatures_have_no_unit_opens_and_asks_for_it(visit):
    """The first format had no unit for an Arrhenius term, and took any temperature as Celsius."""
    project = json.loads(saved("ovens").read_text("utf-8"))
    project["data"]["sample"]["covariates"]["Oven"] = [
        heat + 273 for heat in project["data"]["sample"]["covariates"]["Oven"]
    ]
    visit.choose("ovens.lifecast.json", json.dumps(project), "Open project")
    expect(visit.page.locator("main")).to_contain_text("may be in kelvin or in Celsius")
    visit.fill({"Effect of Oven": "Arrhenius (K)"})
    assert visit.card("Weibull fit").request()["model"]["terms"] == [
        {"kind": "arrhenius", "column": "Oven", "unit": "kelvin"}
    ]

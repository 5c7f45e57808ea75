"""Use the page as a person would, and hold what it shows against the API."""

import csv
import html
import json
import re
import shlex
from contextlib import contextmanager

import pytest
from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

from tests.server import PATIENCE, wait_for

expect.set_options(timeout=1000 * PATIENCE)

NUMBER = re.compile(r"(?<![\w.-])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?")
# The browser logs each refusal as an error, though the page handles it.
REFUSAL = re.compile(r"Failed to load resource: the server responded with a status of (\d+)")
SETTLED = '() => !document.querySelector("[aria-busy=true], lifecast-chart:not([data-drawn])")'
# Far quicker than loading the page again. Any key stays as it is.
START_OVER = """async () => {
    const { go, update } = await import("./page/project/state.js");
    update({ ...(await import("./page/project/format.js")).BLANK, earlier: [] });
    go("data");
}"""
DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, content] of Object.entries(files)) dataTransfer.items.add(new File([content], name));
    document.querySelector("main").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
STEPS = ("Data", "Model", "Report")
DECISIONS = {"Fleet": "fleet", "Replacement": "replacement", "Reliability": "reliability", "Next failures": "predict"}
DECISIONS |= {"Plan a test": "plan", "Studies": "studies", "Compare groups": "groups", "Failure modes": "modes"}
DECISIONS |= {"Storeroom": "storeroom", "Rank groups": "ranking", "Work list": "programme", "Hidden failures": "hidden"}
READING = "How the data were read"
BROKEN = re.compile(r"null|undefined|NaN|\[object|/v1/|\de[+-]\d|[Pp]osterior improper")


def numbers(text):
    return [float(each.replace(",", "")) for each in NUMBER.findall(text)]


def rounded(*values, digits=3):
    """Equal to a list of these values, each rounded to at least so many significant digits."""
    return pytest.approx(list(values), rel=5 * 10**-digits, abs=0)


def bounds(row):
    return row["median"], row["lower"], row["upper"]


def cells_of(**columns):
    """As they are copied from a spreadsheet."""
    return "".join("\t".join(map(str, row)) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])


def check_access(page):
    """axe-core finds nothing, in either theme; they differ only in their colours."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT)
    for scheme, options in {"dark": {"runOnly": ["color-contrast", "link-in-text-block"]}, "light": {}}.items():
        page.emulate_media(color_scheme=scheme)
        run = "async options => (await axe.run({...options, resultTypes: ['violations']})).violations"
        found = page.evaluate(run, options)
        assert not found, [(scheme, each["id"], each["nodes"][0]) for each in found]


class Card:
    def __init__(self, element):
        self.element = element

    @property
    def sentence(self):
        return self.element.locator(".sentence").inner_text()

    def figure(self, label):
        return numbers(self.element.locator(".figures div", has_text=label).first.locator("dd").inner_text())

    def rows(self, caption):
        rows = self.element.get_by_role("group", name=caption, exact=True, include_hidden=True).locator("tbody tr")
        return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(cell => cell.textContent))")

    def plot(self, part, index=0):
        return self.element.locator("lifecast-chart > div").nth(index).evaluate(f"plot => plot.{part}")

    def trace(self, name, index=0):
        return next(trace for trace in self.plot("data", index) if trace["name"] == html.escape(name, quote=False))

    def download(self, button):
        with self.element.page.expect_download() as download:
            self.element.get_by_role("button", name=button).first.click()
        return download.value.path()

    def csv(self):
        """What stands above the table, by its labels; and the table's text."""
        head, _, table = self.download("Download CSV").read_bytes().decode("utf-8-sig").partition("\r\n\r\n")
        return {label: rest for label, *rest in csv.reader(head.splitlines())}, table

    def request(self):
        return json.loads(shlex.split(self.curl())[-1])

    def curl(self):
        self.element.get_by_role("button", name="Show as curl").click()
        return self.element.get_by_label("The request as curl").input_value()


class Visit:
    """Leaving fails on a console error, a status not in `refusals`, or a request to another origin.

    Entries apply as they are typed, so any half-filled form may meet a 422.
    """

    def __init__(self, tab, server):
        self.server, self.page = server, tab
        self.faults, self.refusals, self.refused = [], set(), set()
        self.page.set_default_timeout(1000 * PATIENCE)
        self._listeners = {"console": self._heard, "pageerror": self._crashed, "request": self._requested}
        for event, listener in self._listeners.items():
            self.page.on(event, listener)
        if not self.page.url.startswith(server.url):
            self.page.goto(server.url)
            self.page.locator("main h1").wait_for()
        self.page.evaluate(START_OVER)
        self.settle()

    def _heard(self, message):
        if refusal := REFUSAL.match(message.text):
            self.refused.add(int(refusal[1]))
        elif message.type == "error":
            self.faults.append(message.text)

    def _crashed(self, error):
        self.faults.append(error.stack)

    def _requested(self, request):
        if not request.url.removeprefix("blob:").startswith(f"{self.server.url.rstrip('/')}/"):
            self.faults.append(f"a request to {request.url}")

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        if kind:
            self.page.goto("about:blank")
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)
        assert not self.faults, self.faults
        assert kind or self.refused - {422} == self.refusals, self.refused

    def api(self, path, **body):
        return self.server.http.post(f"/v1/{path}", json=body).raise_for_status().json()

    def table(self, path, **body):
        response = self.server.http.post(f"/v1/{path}", json=body, headers={"Accept": "text/csv"})
        return response.raise_for_status().content.decode("utf-8-sig")

    def settle(self):
        self.page.wait_for_function(SETTLED)

    def go(self, view):
        if view not in STEPS and self.page.locator("#decisions").is_hidden():
            # Straight there, as Decide would first answer another question.
            self.page.evaluate("hash => location.hash = hash", DECISIONS[view])
        else:
            self.page.get_by_role("navigation").get_by_role("link", name=view).click()
        expect(self.page.locator("main .panel h1")).to_have_text(view)
        self.settle()

    def reload(self):
        self.page.reload()
        self.page.locator("main h1").first.wait_for()
        self.settle()

    def field(self, label):
        return self.page.get_by_label(re.compile(f"^{re.escape(label)}")).locator("visible=true").first

    def fill(self, entries):
        for label, entry in entries.items():
            if self.field(label).evaluate("control => control.matches('select')"):
                self.field(label).select_option(label=entry)
                self.settle()
            else:
                self.field(label).fill(str(entry))

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()
        self.settle()

    def paste(self, cells):
        self.press("Paste")
        self.fill({"Cells from a spreadsheet": cells})
        self.press("Read the cells")

    def choose(self, name, content, label="Drop a file"):
        buffer = content if isinstance(content, bytes) else content.encode()
        self.page.get_by_label(label).set_input_files({"name": name, "mimeType": "text/csv", "buffer": buffer})
        self.settle()

    def drop(self, files):
        self.page.evaluate(DROP, files)
        self.settle()

    def cell(self, line, column, table=""):
        return self.page.get_by_label(f"Line {line}, column {column}{table}", exact=True)

    def enter(self, line, column, text, table=""):
        self.cell(line, column, table).fill(text)
        self.cell(line, column, table).press("Enter")
        self.settle()

    @property
    def bar(self):
        return self.page.locator("#in-use").inner_text()

    def current(self):
        """The sentences that are not marked as out of date, at this very moment."""
        return self.page.locator(".sentence:not(.stale *)").all_inner_texts()

    def report(self):
        """The text of the report that is downloaded."""
        markup = self.download("Download report").read_text(encoding="utf-8").partition("<body>")[2]
        return html.unescape(re.sub(r"<[^>]*>", " ", markup))

    @contextmanager
    def holding(self, path):
        """Keep back the requests to this route. Yields the list of those that wait, to `continue_` or `abort`."""
        held, address = [], re.compile(f"/v1/{path}")
        self.page.route(address, lambda route: held.append(route))
        yield held
        self.page.unroute(address)

    def wait_for(self, held, count):
        """Playwright hears of requests only while it is called."""
        wait_for(lambda: self.page.evaluate("0") or len(held) >= count, f"request {count}")

    @contextmanager
    def cut_off(self, path):
        address = re.compile(f"/v1/{path}")
        self.page.route(address, lambda route: route.abort("aborted"))
        yield
        self.page.unroute(address)

    def download(self, button):
        return Card(self.page.locator("body")).download(button)

    def card(self, title):
        element = self.page.get_by_role("region", name=title, exact=True)
        element.wait_for()
        self.settle()
        return Card(element)

    def fault_at(self, label):
        """The message that a screen reader gives for the field, which must be marked as invalid."""
        expect(self.field(label)).to_have_attribute("aria-invalid", "true")
        return self.page.locator(f"#{self.field(label).get_attribute('aria-describedby').split()[-1]}").inner_text()

    def check_layout(self):
        """Every control has a name, and at a phone's width nothing pushes the page sideways."""
        nameless = "controls => controls.filter(each => !each.labels.length && !each.ariaLabel).map(each => each.name)"
        assert self.page.locator("input, select, textarea").evaluate_all(nameless) == []
        size = self.page.viewport_size
        self.page.set_viewport_size({"width": 360, "height": 740})
        assert self.page.evaluate("document.documentElement.scrollWidth") == 360
        self.page.set_viewport_size(size)

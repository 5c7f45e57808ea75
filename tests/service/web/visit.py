"""Use the page as a person would, and hold what it shows against the API."""

import re

import pytest
from playwright.sync_api import expect

from tests.server import PATIENCE

expect.set_options(timeout=1000 * PATIENCE)

NUMBER = re.compile(r"(?<![\w.-])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?")
# The browser logs each refusal as an error, though the page handles it.
REFUSAL = re.compile(r"Failed to load resource: the server responded with a status of (\d+)")
UNSETTLED = "[aria-busy=true], lifecast-chart:not([data-drawn])"
# Far quicker than loading the page again. The fields of the Data view, and any key, stay as they are.
START_OVER = """async () => {
    const { DEFAULT_MODEL, update } = await import("./page/state.js");
    await new Promise((resolve) => {
        if (location.hash === "#data") resolve();
        addEventListener("hashchange", resolve, { once: true });
        location.hash = "data";
    });
    update({ data: null, model: DEFAULT_MODEL, level: 0.95 });
}"""


def numbers(text):
    return [float(each.replace(",", "")) for each in NUMBER.findall(text)]


def rounded(*values, digits=3):
    """Equal to a list of these values, each rounded to at least so many significant digits."""
    return pytest.approx(list(values), rel=5 * 10**-digits, abs=0)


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

    def trace(self, name):
        traces = self.element.locator("lifecast-chart > div").evaluate("plot => plot.data")
        return next(trace for trace in traces if trace["name"] == name)

    def csv(self):
        with self.element.page.expect_download() as download:
            self.element.get_by_role("button", name="Download CSV").click()
        return download.value.path().read_bytes()

    def curl(self):
        self.element.get_by_role("button", name="Show as curl").click()
        return self.element.get_by_label("The request as curl").input_value()


class Visit:
    """Leaving fails on a console error, a refusal not in `refusals`, or a request to another origin."""

    def __init__(self, tab, server):
        self.server, self.page = server, tab
        self.faults, self.refusals, self.refused = [], [], []
        self.page.set_default_timeout(1000 * PATIENCE)
        self._listeners = {"console": self._heard, "pageerror": self._crashed, "request": self._requested}
        for event, listener in self._listeners.items():
            self.page.on(event, listener)
        if self.page.url.startswith(server.url):
            self.page.evaluate(START_OVER)
        else:
            self.page.goto(server.url)

    def _heard(self, message):
        if refusal := REFUSAL.match(message.text):
            self.refused.append(int(refusal[1]))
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
        assert self.faults == []
        assert kind or self.refused == self.refusals

    def api(self, path, **body):
        return self.server.http.post(f"/v1/{path}", json=body).raise_for_status().json()

    def settle(self):
        expect(self.page.locator(UNSETTLED)).to_have_count(0)

    def go(self, view):
        link = self.page.get_by_role("navigation").get_by_role("link", name=view)
        link.click()
        expect(link).to_have_attribute("aria-current", "page")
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

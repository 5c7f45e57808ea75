import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.service.web.visit import Visit

# Chromium's own calls home, which would leave the machine.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-pings"]


# Not for the session: while Playwright runs, its event loop keeps other tests from starting theirs.
@pytest.fixture(scope="module")
def tab():
    executable = shutil.which("chromium")
    if executable is None:
        pytest.skip("Chromium is not installed, so the page is not tested in a browser")
    with sync_playwright() as playwright:
        running = playwright.chromium.launch(
            executable_path=executable,
            args=[*QUIET, "--no-proxy-server", "--disable-gpu"],
            chromium_sandbox=os.geteuid() != 0,
        )
        # One tab for all, which spares each test the compiling of Plotly.
        yield running.new_context(viewport={"width": 1280, "height": 800}, reduced_motion="reduce").new_page()
        running.close()


@pytest.fixture
def visit(tab, server):
    with Visit(tab, server) as opened:
        yield opened

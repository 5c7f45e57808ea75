"""The requests in the manual run as they are printed, and the answers printed after them are current."""

import json
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# Most pages round to four digits. A sampled posterior has fewer to give.
PAGES = dict.fromkeys(["docs/api.md", "docs/maintenance.md", "docs/predictions.md"], 5e-4)
PAGES |= dict.fromkeys(["docs/models.md", "docs/covariates.md", "docs/repairs.md"], 0.02)
PAGES |= dict.fromkeys(["docs/demonstration.md", "docs/planning.md"], 5e-4)
EXCHANGE = re.compile(r"curl -s localhost:8000(\S+) -d '([^`]+)'\n```\n\n```json\n([^`]+)```")


def assert_shows(printed, answer, rounding):
    """The printed answer is a part of the real one, rounded."""
    if isinstance(printed, dict):
        for name, value in printed.items():
            assert_shows(value, answer[name], rounding)
    elif isinstance(printed, list):
        for value, real in zip(printed, answer, strict=True):
            assert_shows(value, real, rounding)
    else:
        assert printed == (pytest.approx(answer, rel=rounding) if isinstance(answer, float) else answer)


def exchanges(page):
    """The path and the body of each request on a page, and its printed answer."""
    text = (ROOT / page).read_text(encoding="utf-8")
    variables = dict(re.findall(r"^([A-Z]+)='([^']+)'", text, flags=re.MULTILINE))
    found = EXCHANGE.findall(text)
    assert len(found) == text.count("curl -s") > 0
    for path, body, printed in found:
        sent = re.sub(r"""'"\$([A-Z]+)"'""", lambda match: variables[match[1]], body)
        yield path, json.loads(sent), json.loads(printed)


@pytest.mark.parametrize("page", PAGES)
def test_the_printed_answers_are_the_real_ones(client, page):
    for path, body, printed in exchanges(page):
        assert_shows(printed, client.request("POST", path, json=body).json(), PAGES[page])


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
            path = page.parent / target if target else page
            if not path.exists() or (anchor and anchor not in anchors(path)):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

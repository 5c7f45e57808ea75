"""Numbers as people type them, and messages in the page's words."""

import ast
import re
from pathlib import Path

from tests.service.web.visit import READING, cells_of

READ = """async ([type, entries]) => {
    const { READERS } = await import("./page/numbers.js");
    return entries.map((entry) => {
        try {
            return READERS[type](entry);
        } catch ({ choices }) {
            return { choices: choices.map(READERS[type]) };
        }
    });
}"""
NUMBERS = {
    **dict.fromkeys(["1200", "1,200", "1 200", "1\u202f200", "1'200", "1.2e3", "1.2 thousand", "1.2 × 10³"], 1200),
    **{"0,5": 0.5, "0,125": 0.125, "1.250,5": 1250.5, "1 250,5": 1250.5, "−3": -3, "6.26 × 10⁻¹⁰": 6.26e-10},
    **{"1,2,3": {"choices": []}, "1 2": {"choices": []}, "1e999": {"choices": []}},
}
LISTS = {
    "1,200": [1200],
    "1,200 1,350": [1200, 1350],
    "900, 1,200, 12,500": [900, 1200, 12500],
    "10 000": [10_000],
    "10,000": [10_000],
    "2.5 million 3 million": [2.5e6, 3e6],
    "1,2,3": [1, 2, 3],
    "3, 0*2, 5": [3, 0, 0, 5],
    "100 200 300": [100, 200, 300],
    "4 15 75 130 210": [4, 15, 75, 130, 210],
    "900 0 500": [900, 0, 500],
    "1\n200": [1, 200],
    "1 200": {"choices": [[1200], [1, 200]]},
    "800; 1 200": {"choices": [[800, 1200], [800, 1, 200]]},
    "1 200 2 400": {"choices": [[1200, 2400], [1, 200, 2, 400]]},
    "0,5": {"choices": [[0.5], [0, 5]]},
    "5,10,250": [5, 10, 250],
    "800,1,200": {"choices": [[800, 1200], [800, 1, 200]]},
    "1,200,2,400": {"choices": [[1200, 2400], [1, 200, 2, 400]]},
    **{entry: {"choices": []} for entry in ["1,000,2,000", "500,1,000", "1 000,2 000"]},
    "50,100": {"choices": [[50_100], [50, 100]]},
    "100,200,300": {"choices": [[100_200_300], [100, 200, 300]]},
}
SPANS = {"1 200": {"amount": 1200, "word": ""}, "0,5 years": {"amount": 0.5, "word": "years"}}


def test_one_reader_takes_numbers_as_the_page_writes_them_and_asks_in_doubt(visit):
    for kind, cases in {"number": NUMBERS, "list": LISTS, "span": SPANS}.items():
        assert dict(zip(cases, visit.page.evaluate(READ, [kind, list(cases)]), strict=True)) == cases


def test_a_doubt_is_settled_with_one_press(visit):
    visit.press("Type a test")
    visit.fill({"Failure times": "800 1 200"})
    visit.press("800; 1200")
    assert [row[1] for row in visit.card(READING).rows("Rows")] == ["800", "1,200"]


def test_a_one_sided_bound_has_one_level_and_one_end_in_its_csv(visit):
    visit.paste(cells_of(Hours=[100, 300, 600], Status="FFS"))
    visit.go("Reliability")
    visit.fill({"Reliability at": 50, "Confidence": 90, "Bounds": "One-sided: at least"})
    card = visit.card("Reliability and lives")
    head, table = card.csv()
    headings, first, *_ = (line.replace('"', "").split(",") for line in table.splitlines())
    assert headings == ["quantity", "at", "estimate", "one-sided 90% lower bound", "maximum_likelihood"]
    fit = visit.api("fit", sample=card.request()["sample"], times=[50], level=0.8)
    assert abs(float(first[3]) - fit["reliability"][0]["lower"]) < 1e-9
    assert head["Intervals"] == ["One-sided 90% bounds"]


def messages_in(path):
    """The sentences of a module, with a name in the place of each value."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    passed = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    passed |= {id(part) for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in ast.walk(tree):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        texts = [part.value if isinstance(part, ast.Constant) else "time" for part in parts]
        if id(node) not in passed and all(isinstance(text, str) for text in texts):
            yield from re.findall(r"^[^|\\]*[a-z]{2} [a-z]+ [a-z]+[^|\\]*$", "".join(texts))


def test_no_message_of_the_import_or_the_analyses_keeps_an_api_name(visit):
    service = Path(__file__).parents[3] / "service"
    paths = [*(service / "files").rglob("*.py"), *(service / "analyses").rglob("*.py")]
    messages = [message for path in paths for message in messages_in(path)]
    reword = "async all => all.map((await import('./page/messages.js')).worded)"
    worded = visit.page.evaluate(reword, [f" {message}" for message in messages])
    assert len(messages) > 200
    assert [each for each in worded if re.search(r"[a-z]_[a-z]|[a-z”]=|/v1|`|\{\"|\bnull\b|as assets", each)] == []

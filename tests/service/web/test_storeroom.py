"""From an export and a price list to the order list, and the groups ranked."""

import csv
import json
import math

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.web.visit import BROKEN, READING, check_access, numbers

PRICES = "How the price list was read"
BELT = "<b>belt</b>"
ISSUES = f"""Part,2026-01,2026-02,2026-03,2026-04,2026-05,2026-06
{BELT},4,6,5,7,3,5
seal,1,0,2,0,1,1
fuse,0,1,0,0,0,0
"""
LIST = f"Part,Price,Lead time (days),On hand\n{BELT},12.50,73,2\nseal,300,146,0\nfuse,2,73,50\n"
# The same list as the API takes it. 73 days are 2.4 months.
PARTS = {
    "names": [BELT, "seal", "fuse"],
    "prices": [12.5, 300, 2],
    "lead_times": [2.4, 4.8, 2.4],
    "on_hand": [2, 0, 50],
}


def add_prices(visit, content, name="prices.csv"):
    visit.choose(name, content, "Add a price list" if "Price list" not in visit.bar else "Change the price list")


def sample_of(visit, content):
    return visit.server.http.post("/v1/samples/import", files={"file": content.encode()}).json()["sample"]


def lives(scales, units):
    """Exponential lives, of which those past 4,000 hours still run."""
    generator, lines = np.random.default_rng(2), ["Site,Part,Hours,Status"]
    for name, scale in scales.items():
        for index, life in enumerate(generator.exponential(scale, units)):
            lines.append(f"{'NS'[index % 2]},{name},{min(life, 4000) + 1:.0f},{'failed' if life < 4000 else 'running'}")
    return "\n".join(lines)


def test_issues_and_a_price_list_lead_to_the_order_list(visit):
    visit.drop({"prices.csv": LIST, "issues.csv": ISSUES})
    assert numbers(visit.card(READING).sentence) == [6, 3, 36]
    assert visit.card(READING).rows("Columns") == [["Part", "Part"], ["2026-01 to 2026-06", "Issued in a period"]]
    assert ["Lead time (days)", "Lead time"] in visit.card(PRICES).rows("Columns of the price list")
    visit.page.get_by_role("link", name="Decide").click()
    visit.fill({"Stock for": "A budget", "Budget": "2,000", "Review period": "1 month"})
    card = visit.card("Order list")

    asked = {"sample": sample_of(visit, ISSUES), "parts": PARTS, "budget": 2000, "review_period": 1}
    plan = visit.api("plan/spares", **asked)
    belts, seals, _ = (part["order"] for part in plan["parts"])
    assert numbers(card.sentence) == [2000, belts + seals, 2, 12.5 * belts + 300 * seals]
    assert [row[:5] for row in card.rows("Orders")] == [
        [BELT, str(belts), "12.50", f"{12.5 * belts:,.2f}", "2"],
        ["seal", str(seals), "300.00", f"{300 * seals:,.2f}", "0"],
    ]
    assert [row[0] for row in card.rows("Parts with no order")] == ["fuse"]
    table = list(csv.DictReader(card.csv()[1].splitlines()))
    assert [(row["name"], int(row["order"])) for row in table] == [(BELT, belts), ("seal", seals), ("fuse", 0)]
    curve = visit.card("Shortage against cost")
    assert curve.trace("The best stocks")["x"] == pytest.approx([point["cost"] for point in plan["curve"]])
    mark = curve.trace("This plan")
    assert mark["x"] + mark["y"] == pytest.approx([plan["cost"], plan["expected_short"]])


@pytest.mark.slow
def test_the_price_list_is_kept_corrected_and_removed(visit):
    visit.choose("issues.csv", ISSUES)
    visit.go("Storeroom")
    assert "needs a price list" in visit.card("Order list").sentence
    add_prices(visit, LIST)
    before = visit.card("Order list").sentence
    check_access(visit.page)
    visit.check_layout()
    visit.reload()
    assert visit.card("Order list").sentence == before
    saved = json.loads(visit.download("Save project").read_bytes())

    visit.go("Data")
    visit.choose("prices.csv", LIST.replace("300", "400"))
    with visit.holding("plan/spares") as held:
        visit.page.get_by_role("link", name="Decide").click()
        visit.wait_for(held, 1)
        assert visit.current() == []
        held[0].continue_()
    assert visit.card("Order list").rows("Orders")[1][2] == "400.00"

    visit.go("Data")
    visit.press("Remove the price list")
    assert "Price list" not in visit.bar
    visit.press("Go back to issues.csv")
    assert visit.card(PRICES).rows("Parts")[1][1] == "400"

    visit.choose("saved.json", json.dumps(saved), "Open project")
    visit.go("Storeroom")
    assert visit.card("Order list").sentence == before
    visit.choose("saved.json", json.dumps(saved | {"prices": {"name": "prices.csv"}}), "Open project")
    expect(visit.page.locator("#fault")).to_contain_text("is damaged")
    del saved["prices"]
    visit.choose("saved.json", json.dumps(saved), "Open project")
    assert "issues.csv" in visit.bar
    assert "Price list" not in visit.bar


@pytest.mark.slow
def test_untidy_files_are_asked_about_and_a_bad_list_holds_back_only_the_orders(visit):
    moves = [("007", 13, -2), ("008", 15, -1), ("007", 16, 20), ("009", 20, -4), ("007", 28, -3)]
    lines = "".join(f"{part};{day}.03.2026;{quantity}\n" for part, day, quantity in moves)
    visit.choose("moves.csv", f"Stock movements\nMaterial;Posting date;Qty\n{lines}")
    visit.press("The negative quantities are the issues 3 parts, 10 units issued")
    assert [role for _, role in visit.card(READING).rows("Columns")] == ["Part", "Date of issue", "Quantity issued"]
    visit.drop({"list.csv": "Material;Price;Lead time\n7;1;2\n"})
    assert "moves.csv" in visit.bar

    add_prices(visit, "Material;Net;Gross;Lead time\n7;1.200,50 €;1400;2\n8;0;0;1\n9;;;1\n10;5;6;1\n")
    visit.press('Column "Net"')
    visit.go("Rank groups")
    issued = {row[0]: numbers(row[3]) for row in visit.card("Groups ranked").rows("Groups")}
    assert issued == {"007": [5], "008": [1], "009": [4]}
    visit.go("Storeroom")
    expect(visit.page.locator(".refusal")).to_contain_text("In the price list: Line 3")
    assert "the price list could not be read" in visit.report()

    visit.go("Data")
    visit.press("Leave out these 2 lines")
    assert "lead times have no unit" in visit.card(PRICES).element.inner_text()
    visit.page.get_by_text("Price list options").click()
    visit.fill({"Lead times are in": "Weeks"})
    check_access(visit.page)
    visit.check_layout()
    visit.reload()
    visit.go("Storeroom")
    card = visit.card("Order list")
    assert card.request()["parts"] == {"names": ["007", "10"], "prices": [1200.5, 5], "lead_times": [14, 7]}
    assert "shelves are taken to be empty" in card.element.inner_text()
    assert not BROKEN.search(card.element.inner_text())


@pytest.mark.slow
def test_lives_need_no_fit_of_the_whole_sample(visit):
    content = lives({"good": 20000, "bad": 2500, "fair": 8000}, 300)
    rows = list(csv.DictReader(content.splitlines()))
    visit.choose("lives.csv", content)
    add_prices(visit, "Part,Price,Lead time (days)\nbad,10,73\ngood,10,73\nnew,10,73\n")
    visit.go("Model")
    visit.fill({"What you know of the part": "A model written as JSON"})
    visit.page.locator("textarea:visible").fill("{")
    visit.go("Storeroom")
    visit.fill({"Usage in a year": 2000})
    card = visit.card("Order list")
    assert "leaves out 1 listed part with no history: “new”" in card.element.inner_text()
    request = card.request()
    assert (request["by"], request["parts"]["lead_times"]) == ("Part", [400, 400])

    bad = [row for row in rows if row["Part"] == "bad"]
    failures = sum(row["Status"] == "failed" for row in bad)
    mean_life = sum(float(row["Hours"]) for row in bad) / failures
    # The robust demand allows for a rise in the rate.
    assert 0.95 < float(card.rows("Orders")[0][-2]) / ((300 - failures) * 400 / mean_life) < 1.3

    visit.go("Rank groups")
    visit.fill({"Groups by": "Part", "Cost of a planned": 1, "Cost of a failure": 9})
    ranked = visit.card("Groups ranked").rows("Groups")
    assert [row[0] for row in ranked] == ["bad", "fair", "good"]
    assert numbers(ranked[0][6])[:1] == pytest.approx([math.log(2) * mean_life], rel=0.05)
    assert ranked[0][8] == "no age" or numbers(ranked[0][9])[0] < 1  # Exponential lives gain nothing by replacement.
    visit.page.get_by_text("More options").click()
    visit.fill({"Family of each life": "Lognormal"})
    assert visit.card("Groups ranked").request()["model"] == {"family": "lognormal"}

    visit.go("Data")
    with visit.holding("fit") as held:
        report = visit.report()
    assert not held
    assert "For a 95% service level, order" in report
    assert "bad ranks worst" in report
    assert "There is no answer" not in report
    visit.go("Report")
    visit.page.get_by_label("Model: one fit").check()
    expect(visit.page.locator(".chapter > h2").nth(2)).to_have_text("Model")


@pytest.mark.slow
def test_long_lists_are_paged_and_the_report_has_every_order(visit):
    names = [f"P-{index:03}" for index in range(130)]
    prices = "Part,Price,Lead time (weeks)\n" + "".join(f"{name},5,26\n" for name in names)
    visit.drop({"lives.csv": lives(dict.fromkeys(names, 9000) | {"P-077": 300}, 20), "prices.csv": prices})
    visit.go("Rank groups")
    visit.fill({"Groups by": "Part"})
    card = visit.card("Groups ranked")
    assert card.rows("Groups")[0][:2] == ["P-077", "1"]
    visit.press("Next")
    assert [int(row[1]) for row in card.rows("Groups")] == list(range(25, 49))
    visit.fill({"Find": "p-12"})
    assert sorted(row[0] for row in card.rows("Groups")) == names[120:]
    check_access(visit.page)
    visit.check_layout()

    visit.go("Storeroom")
    assert len(visit.card("Order list").rows("Orders")) == 24
    visit.go("Report")
    ordered = visit.page.get_by_role("group", name="Orders").locator("td:first-child").all_inner_texts()
    # No unit of the worst part is left in service.
    assert ordered == [name for name in names if name != "P-077"]
    assert "The first 24 of 130 rows" in visit.report()

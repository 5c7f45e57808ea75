"""Readings of condition: from a table to the paths, the inspection list and the report."""

import csv
import json
import math

import pytest

from tests.service.web.test_project import MARKUP, example, hand_over, inspect, sample_of
from tests.service.web.visit import READING, bounds, cells_of, numbers, rounded

pytestmark = pytest.mark.slow

HOURS = [0, 100, 200, 300, 400, 500]
# Straight wear, with a small error in each reading. Only the fastest passes 5.
RATES = {"Liner 1": 0.004, "Liner 2": 0.006, "Liner 3": 0.008, "Liner 4": 0.005, "Liner 5": 0.0095, "Liner 6": 0.007}
WEAR = {
    name: [round(0.5 + rate * hours + 0.02 * math.sin(7 * row + 3 * unit), 3) for row, hours in enumerate(HOURS)]
    for unit, (name, rate) in enumerate(RATES.items())
}
PATHS = "Paths to the threshold"


def paste(visit, cells, threshold):
    visit.paste(cells)
    assert "At what value" in visit.card("A question about this file").sentence
    visit.fill({"Threshold": threshold})
    visit.press("Read it so")


def decisions(visit):
    return visit.page.locator("#decisions a").all_inner_texts()


def test_pipes_go_from_a_file_to_an_inspection_list_and_a_report(visit):
    content = example(visit, "pipes", "CML-04")
    inspect(visit)
    visit.fill({"Threshold": "6,4"})
    visit.press("Read it so")
    lines = list(csv.reader(content.splitlines()))[1:]
    reached = {name for name, *_, value in lines if float(value) <= 6.4}
    assert visit.card(READING).sentence == (
        f"20 units have {len(lines)} readings. {len(reached)} have reached the threshold of 6.4, "
        f"and {20 - len(reached)} are still in service."
    )
    sentences, sample = inspect(visit), sample_of(visit, content, threshold="6.4")

    visit.go("Model")
    assert visit.field("Family").locator("option").all_inner_texts() == ["Degradation"]
    assert visit.page.get_by_role("button", name="Compare families").count() == 0
    fit, card = visit.api("fit", sample=sample), visit.card(PATHS)
    assert card.trace("Threshold, 6.4")["y"] == [6.4, 6.4]
    assert {name for name, life, *_ in card.rows("Units") if life == "reached it"} == reached
    for (name, *cells), path in zip(card.rows("Units"), fit["paths"], strict=True):
        assert name == path["id"]
        assert path["failed"] or numbers(" ".join(cells[:2])) == rounded(*bounds(path["remaining_life"]))
    assert visit.card("Degradation fit").figure("B10 life") == rounded(*bounds(fit["lives"][0]))
    visit.fill({"Unit shown": "CML-09"})
    card, [path] = visit.card("One unit's path"), [each for each in fit["paths"] if each["id"] == "CML-09"]
    assert card.trace("Readings")["y"] == [float(value) for name, *_, value in lines if name == "CML-09"]
    assert card.trace("Course")["y"] == pytest.approx(path["course"]["median"])
    assert card.trace("95% band")["y"] == pytest.approx(path["course"]["upper"])
    visit.fill({"Unit shown": MARKUP})
    sentences += inspect(visit)
    fitted = json.loads(visit.download("Download the kept fit").read_text())
    assert visit.api("fit", fitted=fitted)["lives"][0]["median"] == pytest.approx(fit["lives"][0]["median"], rel=0.01)

    visit.go("Replacement")
    assert decisions(visit) == [
        *("Fleet", "Replacement", "Work list", "Hidden failures"),
        *("Reliability", "Next failures", "Plan a test", "Studies"),
    ]
    sentences += inspect(visit)
    visit.go("Fleet")
    visit.fill({"Risk before": 1})
    visit.press("Forecast")
    request = {"sample": sample, "horizon": 365, "risk": 0.01}
    card, assets = visit.card("Inspection list"), visit.api("assess", **request)["assets"]
    within = {asset["id"]: asset["act_within"] for asset in assets}
    due = {asset["id"]: asset["act_within"] - sample["ended_ago"][asset["row"]] for asset in assets}
    rows = card.rows("Inspections")
    assert [row[0] for row in rows] == sorted(due, key=due.get)
    for name, due_in, inspect_within, *_ in rows:
        assert numbers(f"{due_in} {inspect_within}") == rounded(abs(due[name]), within[name])
        assert ("overdue" in due_in) == (due[name] < 0)
    assert card.sentence.startswith(f"Inspect {MARKUP} first, and now")
    cautions = card.element.locator(".warnings li").all_inner_texts()
    [late] = [each for each in cautions if each.startswith("Inspections are overdue. Inspect these units now.")]
    [past] = [each for each in cautions if each.startswith("Already at the threshold.")]
    assert {name for name in due if name in late} == {name for name in due if due[name] < 0}
    assert all(name in past for name in reached)
    assert past.endswith("see to it first.")
    assert card.csv()[1] == visit.table("assess", **request)
    assert "past forecasts" in visit.card("Back-test").sentence
    text = hand_over(visit, sentences + inspect(visit), [])
    assert "Each unit's path to the threshold" in text
    assert "Inspect within" in text


def test_a_column_for_each_unit_takes_another_threshold_and_known_powers(visit):
    paste(visit, cells_of(Hours=HOURS, **WEAR), 5)
    assert visit.card(READING).sentence.startswith("6 units have 36 readings. 1 has reached the threshold of 5,")
    visit.fill({"Threshold": "thin"})
    assert "must be a number" in visit.page.locator("main").get_by_text("The threshold,").first.inner_text()
    visit.fill({"Threshold": 6})
    assert "None has reached the threshold of 6" in visit.card(READING).sentence
    visit.go("Model")
    visit.fill({"What you know": "How the paths bend", "Time power": 1, "Value power": 1})
    visit.press("Fit")
    assert visit.card("Degradation fit").request()["model"] == {
        "family": "degradation",
        "time_power": 1,
        "value_power": 1,
    }
    rows = visit.card(PATHS).rows("Units")
    assert [row[0] for row in rows] == sorted(RATES, key=RATES.get, reverse=True)
    assert numbers(rows[0][1]) == [pytest.approx(5.5 / RATES["Liner 5"] - 500, rel=0.1)]
    visit.fill({"Time power": 50})
    assert "10" in visit.fault_at("Time power")


def test_groups_of_readings_are_compared_by_their_paths_and_a_wrong_reading_is_named(visit):
    rows = [
        (name, "AB"[RATES[name] > 0.006], hours, value)
        for name, values in WEAR.items()
        for hours, value in zip(HOURS, values, strict=True)
    ]
    rows[2] = (*rows[2][:3], 130)
    paste(visit, cells_of(**dict(zip(["Unit", "Alloy", "Hours", "Wear"], zip(*rows, strict=True), strict=True))), 5)
    visit.go("Model")
    assert "Check the reading of 130 on line 4" in visit.card(PATHS).element.inner_text()
    assert visit.field("Effect of Alloy").locator("option").all_inner_texts() == ["Left out", "A life for each"]
    visit.fill({"Effect of Alloy": "A life for each"})
    inspect(visit)
    visit.go("Compare groups")
    assert visit.card("Ranked by Alloy").request()["model"]["family"] == "degradation"
    assert not {"Rank groups", "Storeroom", "Failure modes"} & set(decisions(visit))
    visit.go("Plan a test")
    visit.fill({"Find": "Whether my test may stop"})
    assert "can't take readings" in visit.fault_at("Find")
    visit.go("Studies")
    assert "fleet_simulation" not in visit.field("Kind of study").inner_html()


def test_a_life_with_no_upper_bound_is_said_in_words(visit):
    flat = {
        name: [round(1 + 0.02 * math.sin(7 * row + 3 * unit), 3) for row in range(6)] for unit, name in enumerate(RATES)
    }
    visit.paste(cells_of(Hours=HOURS, **flat))
    visit.page.get_by_text("Readings of condition", exact=True).click()
    visit.page.locator("[name=value_column]").fill("all")
    visit.page.locator("[name=threshold]").fill("5")
    visit.card(READING)
    for view, title, caption in [("Model", PATHS, "Units"), ("Fleet", "Inspection list", "Inspections")]:
        visit.go(view)
        assert all("no upper bound" in " ".join(row) for row in visit.card(title).rows(caption))
        inspect(visit)


def test_the_risk_sets_when_to_inspect_under_a_model_of_lives(visit):
    visit.press("Pump fleet")
    visit.card(READING)
    visit.go("Fleet")
    visit.fill({"Risk before": 10})
    visit.press("Forecast")
    card = visit.card("Assets by risk")
    [first, *_] = csv.DictReader(card.csv()[1].splitlines())
    assert numbers(card.rows("Assets")[0][-1]) == rounded(float(first["act_within"]))
    again = visit.api("assess", **card.request() | {"horizon": float(first["act_within"]), "top": None})["assets"]
    assert [each["probability"] for each in again if each["id"] == first["id"]] == [pytest.approx(0.1, rel=0.01)]

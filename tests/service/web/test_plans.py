"""The work list under a budget, and the interval between tests for a hidden failure."""

import csv
import math

import pytest

from tests.service.web.test_project import MARKUP, example, hand_over, inspect, sample_of
from tests.service.web.test_readings import decisions
from tests.service.web.visit import READING, cells_of, numbers, rounded

pytestmark = pytest.mark.slow

WORK, SPENDING, INTERVAL = "Work list", "Spending against the budget", "Test interval"


def start(visit, name, view):
    visit.press(name)
    visit.card(READING)
    visit.go(view)


def test_pumps_go_from_a_file_to_a_work_list_and_a_report(visit):
    sample = sample_of(visit, example(visit, "pumps", "P-208"))
    visit.go("Replacement")
    visit.fill({"Cost of a planned": 900, "Cost of a failure": 7000, "Discount rate": 5})
    visit.go(WORK)
    visit.fill({"Number of periods": 3, "Budget for": "9,000; 20,000"})
    assert "3 periods" in visit.fault_at("Budget for")
    visit.fill({"Budget for": "9,000; 20,000; 0"})
    visit.press("Make the work list")
    request = {"sample": sample, "period": 8760, "periods": 3, "budgets": [9000, 20000, 0]}
    request |= {"costs": {"planned": 900, "failure": 7000}, "discount_rate": math.log(1.05) / 8760}
    plan, card = visit.api("plan/programme", **request), visit.card(WORK)
    jobs = [[job["id"], f"Year {job['period']}"] for job in plan["schedule"]]
    savings = [plan[rival] - plan["expected_cost"] for rival in ("oldest_first", "run_to_failure")]
    assert card.sentence.startswith(f"Plan {len(jobs)} replacements over 3 years, starting with 10 in year 1.")
    assert numbers(card.sentence)[-2:] == rounded(*savings)
    assert [row[:2] for row in card.rows("Jobs")] == jobs[:24]
    assert [MARKUP, "Year 1"] in jobs
    assert [[row["id"], f"Year {row['period']}"] for row in csv.DictReader(card.csv()[1].splitlines())] == jobs
    visit.fill({"Find": "Year 2"})
    visit.settle()
    assert [row[:2] for row in card.rows("Jobs")] == [job for job in jobs if job[1] == "Year 2"][:24]

    card = visit.card(SPENDING)
    assert card.trace("Expected spending")["y"] == pytest.approx([each["spent"] for each in plan["periods"]])
    assert card.trace("Budget")["y"][::3] == request["budgets"]
    assert card.trace("", 1)["y"] == pytest.approx([each["expected_failures"] for each in plan["periods"]])
    text = hand_over(visit, inspect(visit), [])
    assert all(f"{name}\t{when}\t" in text for name, when in jobs)
    assert "Year 2\t20,000.00\t" in text


def test_each_asset_has_the_costs_in_its_columns_and_one_too_dear_is_named(visit):
    rows = range(40)
    prices = [50_000 if row == 39 else 500 + 37 * (row * 7 % 40) for row in rows]
    cells = cells_of(
        Asset=[f"V-{row}" for row in rows],
        **{"Age (years)": [10 + row / 4 for row in rows]},
        Status=["failed" if row % 2 == 0 and row > 14 else "running" for row in rows],
        Renewal=prices,
        Loss=[10 * price + 13 for price in prices],
    )
    visit.paste(cells)
    visit.go(WORK)
    visit.fill({"Source of the cost of a planned": "The column Renewal", "Budget for": 5000})
    visit.fill({"Source of the cost of a failure": "The column Loss"})
    card = visit.card(WORK)
    request = card.request()
    assert (request["period"], request["budgets"], request["costs"]) == (1, [5000] * 5, {})
    assert (request["planned_cost_column"], request["failure_cost_column"]) == ("Renewal", "Loss")
    assert card.rows("Jobs")
    for name, _, age, cost, _ in card.rows("Jobs"):
        assert numbers(f"{age} {cost}") == [10 + int(name[2:]) / 4, prices[int(name[2:])]]
    cautions = card.element.locator(".warnings").inner_text()
    assert "Too dear for the budget" in cautions
    assert '"V-39"' in cautions
    assert "Example costs" not in cautions
    inspect(visit)
    visit.fill({"Budget for": 100})
    visit.press("Make the work list")
    card = visit.card(WORK)
    assert card.sentence.startswith("No work is listed for the next 5 years. No period's budget pays")
    assert card.rows("Jobs") == []
    inspect(visit)


def test_machines_are_overhauled_and_the_fleet_is_that_of_the_forecast(visit):
    start(visit, "Repair log", WORK)
    assert "overhauls over 5 years" in visit.card(WORK).sentence
    assert "Hidden failures" not in decisions(visit)
    visit.fill({"Units in service": "Units that I list", "Ages now": "30000; 100", "Units at each age": "3; 2"})
    visit.fill({"Length of a period": "6 months", "Number of periods": 0})
    assert "from 1 to 120" in visit.fault_at("Number of periods")
    visit.fill({"Number of periods": 2})
    visit.press("Make the work list")
    assert visit.card(WORK).rows("Jobs")[0][:4] == ["Group 1", "Period 1", "3", "30,000"]
    assert visit.card(WORK).request()["period"] == 4380
    inspect(visit)
    visit.go("Fleet")
    assert "these 5 machines" in visit.card("Repairs ahead").sentence


def test_readings_give_a_work_list_by_their_units(visit):
    start(visit, "Pipe wall", WORK)
    card = visit.card(WORK)
    jobs = visit.api("plan/programme", **card.request())["schedule"]
    assert [row[0] for row in card.rows("Jobs")] == [job["id"] for job in jobs]
    assert ["CML-04", "Year 1"] in [row[:2] for row in card.rows("Jobs")]
    inspect(visit)


def test_a_hidden_failure_is_tested_for_an_availability_or_at_least_cost(visit):
    sample = sample_of(visit, example(visit, "pumps", "P-208"))
    visit.go("Hidden failures")
    visit.fill({"Availability": 99.5})
    visit.press("Find the interval")
    plan, card = visit.api("plan/inspection", sample=sample, availability=0.995), visit.card(INTERVAL)
    assert numbers(card.sentence) == rounded(plan["interval"], round(plan["interval"] / 24, 1), 99.5)
    assert card.trace("Availability")["y"] == pytest.approx([100 * each["availability"] for each in plan["curve"]])
    inspect(visit)
    visit.fill({"Test for": "The least cost", "Cost of a test": 0, "Cost of a hidden failure, per hour": 5})
    assert "0" in visit.fault_at("Cost of a test")
    visit.fill({"Cost of a test": "2 billion"})
    visit.press("Find the interval")
    assert "A test costs more than the downtime" in visit.card(INTERVAL).sentence
    inspect(visit)
    visit.fill({"Cost of a test": 200})
    visit.press("Find the interval")
    request = {"sample": sample, "costs": {"inspection": 200, "downtime": 5}}
    plan, card = visit.api("plan/inspection", **request), visit.card(INTERVAL)
    assert card.figure("Test every") == rounded(plan["interval"])
    assert card.trace("This interval")["y"] == [pytest.approx(plan["cost_rate"])]
    assert card.csv()[1] == visit.table("plan/inspection", **request)
    hand_over(visit, inspect(visit), [])

"""From data to each kind of answer, in a browser."""

import json
import math
import os
import re
import subprocess
from statistics import NormalDist

import pytest
from playwright.sync_api import expect

from tests.service.web.visit import numbers, rounded

TEST = {
    "kind": "progressive",
    "times": [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35],
    "removals": [0, 0, 3, 0, 3, 0, 0, 5],
}
MARKUP = "<img src=x onerror=alert(1)>"
LINK = "<a href='/x'>it's</a> &lt;"
FIELD = {
    "kind": "field",
    "times": [4100, 5200, 5900, 6400, 7300, 8100, 7900, 7000, 3000, 1200],
    "failed": [True] * 6 + [False] * 4,
    "ids": [*"ABCDEF", MARKUP, LINK, "=1+1", "J"],
}
CELLS = "Unit ID\tHours\tStatus\n" + "".join(
    f"{name}\t{age}\t{'failed' if failed else 'running'}\n"
    for name, age, failed in zip(FIELD["ids"], FIELD["times"], FIELD["failed"], strict=True)
)
READING = "How the data were read"


def type_test(visit):
    visit.press("Type a test")
    visit.fill({"Failure times": " ".join(map(str, TEST["times"])), "Units withdrawn": "0*2, 3, 0, 3, 0*2, 5"})
    visit.press("Use this test")


def bounds(row):
    return row["median"], row["lower"], row["upper"]


def test_a_dropped_file_that_reads_two_ways_becomes_a_question(visit):
    drop = """content => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([content], "rig.csv"));
        document.querySelector(".drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    visit.refusals = [422]
    visit.page.evaluate(drop, "Rig 4\nCycles,cens\n10,1\n20,0\n30,0\n44,0\n50,1\n")
    assert "cens" in visit.card("A question about this file").sentence
    visit.check_layout()
    visit.press('"0" means failed')
    card = visit.card(READING)
    assert card.sentence == "Of 5 units, 3 failed and 2 are still in service."
    assert card.rows("Columns") == [["Cycles", "Age"], ["cens", "Failed or running"]]
    assert card.rows("Lines left out") == [["1", "Above header", "Rig 4"]]
    assert visit.field("Unit of age").input_value() == "cycles"
    assert "failed_value=0" in card.curl()


def test_a_chosen_file_with_dates_asks_for_the_last_one(visit):
    content = b"Installed,Failure date\n2024-01-01,2024-01-31\n2024-01-01,\n"
    visit.refusals = [422]
    visit.press("File")
    visit.field("Drop a file").set_input_files({"name": "dates.csv", "mimeType": "text/csv", "buffer": content})
    visit.card("A question about this file").element.get_by_label("Running until").fill("2024-02-10")
    visit.press("Read it so")
    assert visit.card(READING).rows("Rows") == [["Failed", "30", "10", "1"], ["Running", "40", "0", "1"]]


def test_a_refusal_appears_at_its_field(visit):
    visit.refusals = [422] * 3
    visit.paste("Hours\tStatus\n10\tfailed\n2O\tfailed\n30\tfailed\n40\trunning")
    assert "2O" in visit.fault_at("Cells from a spreadsheet")
    visit.press("Type a test")
    for times, fault in [("3 2 5", "Entry 2: "), ("1,200 1,350", "comma"), ("0,5 0,7", "comma"), ("1 x", "“x”")]:
        visit.fill({"Failure times": times})
        visit.press("Use this test")
        assert fault in visit.fault_at("Failure times")
    type_test(visit)
    expect(visit.field("Failure times")).to_have_attribute("aria-invalid", "false")
    visit.go("Replacement")
    visit.fill({"Cost of a failure": -5})
    visit.press("Find the best age")
    assert "greater than 0" in visit.fault_at("Cost of a failure")
    expect(visit.field("Cost of a failure")).to_be_focused()
    expect(visit.page.locator(".sentence")).to_have_count(0)


def test_every_example_is_fitted_and_predicted_from(visit):
    names = visit.page.locator(".examples strong").all_inner_texts()
    assert "Pump fleet (simulated)" in names
    for name in names:
        visit.go("Data")
        visit.press(name)
        expect(visit.page.get_by_label("Data and model in use")).to_contain_text(name)
        visit.go("Model")
        assert "B10 life" in visit.page.locator(".sentence").inner_text()
        visit.go("Predict")
        assert visit.card("Predictive density").trace("Density")["y"]


def test_fitting_comparing_and_a_prior(visit):
    visit.paste(CELLS)
    visit.go("Model")
    card, fit = visit.card("Weibull fit"), visit.api("fit", sample=FIELD)
    median, lower, upper = bounds(fit["lives"][0])
    assert numbers(card.sentence) == rounded(median, 95, lower, upper)
    assert card.figure("Shape") == rounded(*bounds(fit["posterior"]["shape"]))
    assert card.figure("Mean life") == rounded(*bounds(fit["mean_life"]))
    fractions = [point["probability"] for point in fit["plot"]["points"]]
    assert card.trace("Failures")["x"] == pytest.approx([math.log(age) for age in FIELD["times"][:6]])
    assert card.trace("Failures")["y"] == pytest.approx([math.log(-math.log(1 - each)) for each in fractions])
    axis = card.element.locator("lifecast-chart > div").evaluate("plot => plot.layout.xaxis")
    assert axis["tickvals"] == pytest.approx([math.log(*numbers(label)) for label in axis["ticktext"]])
    visit.check_layout()

    visit.press("Compare families")
    ranking = [each for each in visit.api("compare", sample=FIELD)["ranking"] if not each["reason"]]
    rows = visit.card("Families compared").rows("Ranking")
    assert [row[0].lower() for row in rows] == [each["model"]["family"] for each in ranking]
    assert [float(row[2]) for row in rows] == pytest.approx([each["aicc"] for each in ranking], abs=0.05)
    visit.check_layout()

    visit.press("Use Lognormal")
    visit.fill({"What you know": "Likely ranges", "Sigma from": 0.2, "Sigma to": 0.4, "Probability of every": "90%"})
    visit.press("Fit")
    model = {"family": "lognormal", "prior": {"kind": "ranges", "sigma": [0.2, 0.4]}}
    card, fit = visit.card("Lognormal fit"), visit.api("fit", sample=FIELD, model=model, level=0.9)
    assert card.figure("B10 life") == rounded(*bounds(fit["lives"][0]))
    uppers = [NormalDist().inv_cdf(row["upper"]) for row in fit["plot"]["band"]]
    assert card.trace("90% band")["y"] == pytest.approx(uppers, abs=5e-4)

    visit.go("Predict")
    target, intervals = {"kind": "future_sample", "size": 10, "ranks": [1]}, [{"kind": "equal_tailed", "level": 0.9}]
    (interval,) = visit.api("predict", sample=FIELD, model=model, target=target, intervals=intervals)["predictions"][0][
        "intervals"
    ]
    assert numbers(visit.card("Predictions").sentence) == rounded(90, 1, 10, interval["lower"], interval["upper"])


def test_data_with_no_failure_are_offered_a_model_that_works(visit):
    visit.refusals = [422]
    visit.paste("Hours\tStatus\n300\trunning\n400\trunning")
    visit.go("Model")
    assert "Nothing has failed" in visit.fault_at("What you know")
    visit.press("Use Weibull, shape 2")
    # The multiplier's posterior is exponential with rate 300² + 400².
    lives = [500 * math.sqrt(math.log(0.9) / math.log(tail)) for tail in (0.5, 0.025, 0.975)]
    assert visit.card("Weibull fit").figure("B10 life") == rounded(*lives)
    assert visit.field("Known shape").input_value() == "2"


def test_predicting_the_withdrawn_units_of_a_typed_test(visit):
    type_test(visit)
    assert visit.card(READING).sentence == "Of 19 units, 8 failed and 11 were withdrawn."
    visit.go("Predict")
    card, answer = visit.card("Predictions"), visit.api("predict", sample=TEST, target={"kind": "withdrawn"})
    for row, each in zip(card.rows("Predictions"), answer["predictions"], strict=True):
        expected = each["stage"], each["rank"], *bounds(each | each["intervals"][0])
        assert numbers(" ".join(row)) == rounded(*expected)
    assert card.trace("Median")["x"] == [each["median"] for each in answer["predictions"]]
    assert card.element.get_by_role("listitem").count() == len(answer["warnings"]) > 0
    visit.check_layout()

    visit.fill({"Rank shown": "Stage 8, 2nd"})
    target = {"kind": "withdrawn", "stage": 8, "ranks": [2]}
    (one,) = visit.api("predict", sample=TEST, target=target, curve_points=81)["predictions"]
    density, (median, lower, upper) = visit.card("Predictive density"), bounds(one | one["intervals"][0])
    assert numbers(density.sentence) == rounded(95, 2, 5, 8, lower, upper, median)
    assert density.trace("Density")["x"] == [point["time"] for point in one["curve"]]


def test_a_fleet_with_ids_that_look_like_markup(visit):
    visit.paste(CELLS)
    visit.go("Fleet")
    visit.fill({"Look ahead": "1,500", "Service level": 90})
    visit.press("Forecast")
    card = visit.card("Failures ahead")
    (forecast,) = visit.api("forecast", sample=FIELD, horizons=[1500], service_levels=[0.9])["forecasts"]
    robust = forecast["robust"]
    assert card.sentence == (
        f"With 95% probability, between {robust['lower']} and {robust['upper']} of these 4 units fail in the next "
        "1,500 hours."
    )
    assert card.trace("Model's own")["y"][-1] == pytest.approx(forecast["expected"])

    card, request = visit.card("Assets by risk"), {"sample": FIELD, "horizon": 1500}
    answer = visit.api("assess", **request)
    assert card.sentence.startswith(f"{MARKUP} is most at risk")
    for (name, age, chance, *life), asset in zip(card.rows("Assets"), answer["assets"], strict=True):
        assert (name, *numbers(age)) == (asset["id"], asset["age"])
        assert numbers(chance) == rounded(100 * asset["probability"], digits=2)
        assert numbers(" ".join(life)) == rounded(*bounds(asset["remaining_life"]))
    assert card.element.locator(".ytick").all_text_contents() == FIELD["ids"][6:]
    card.element.locator(".bars .point").nth(1).hover(force=True)
    expect(card.element.locator(".hovertext")).to_have_text(LINK)
    assert visit.page.locator("main img, svg a").count() == 0
    visit.check_layout()

    assert card.csv() == visit.server.http.post("/v1/assess", json=request, headers={"Accept": "text/csv"}).content
    shell = subprocess.run(card.curl(), shell=True, capture_output=True, check=True, env={"PATH": os.environ["PATH"]})
    assert json.loads(shell.stdout) == answer


def test_the_forecast_leads_with_the_robust_figures_of_the_units_in_service(visit):
    rows = [f"2023-01-01,2023-{month:02}-15,,3" for month in range(2, 12)]
    cells = "\n".join(["Installed,Failed,Retired,Qty", *rows, "2023-01-01,,2023-06-01,80", "2023-01-01,,,200"])
    visit.refusals = [422]
    visit.paste(cells)
    visit.card("A question about this file").element.get_by_label("Running until").fill("2023-12-01")
    visit.press("Read it so")
    assert numbers(visit.card(READING).sentence) == [310, 30, 80, 200]
    visit.go("Fleet")
    card = visit.card("Failures ahead")
    body = json.loads(re.search(r"\{.*\}", card.curl())[0])
    assert (body["sample"]["in_service"][-2:], body["sample"]["ended_ago"][-2:]) == ([False, True], [183, 0])
    own = visit.api("forecast", **body)["forecasts"][-1]
    robust = own["robust"]
    assert robust["spares"] != own["spares"]
    assert numbers(card.sentence)[:4] == [95, robust["lower"], robust["upper"], 200]
    assert card.figure("Spares to stock") == [robust["spares"][0]["stock"], 95]
    assert card.figure("Failures, robust") == list(bounds(robust))
    assert card.figure("Model's own stock") == [own["spares"][0]["stock"]]
    assert card.figure("Model's own failures") == rounded(own["expected"], own["lower"], own["upper"])
    assert card.trace("Robust 95% band")["y"][-1] == robust["upper"]


def test_the_flexible_family_answers_in_every_view(visit):
    visit.paste(CELLS)
    visit.go("Model")
    visit.fill({"Family": "Flexible"})
    fit = visit.api("fit", sample=FIELD, model={"family": "flexible"})
    assert visit.card("Flexible fit").figure("B10 life") == rounded(*bounds(fit["lives"][0]))
    for view, title in {"Predict": "Predictions", "Fleet": "Failures ahead", "Replacement": "Replacement age"}.items():
        visit.go(view)
        assert not re.search("null|undefined|NaN", visit.card(title).element.inner_text())


MODES = {
    "kind": "field",
    "times": [4, 15, 40, 75, 130, 210, 610, 700, 760, 820, 870, 930, 990, 1060, 300, 500, 650, 800, 900, 1100],
    "failed": [True] * 14 + [False] * 6,
    "modes": [MARKUP] * 6 + ["wear"] * 8 + [None] * 6,
}
MODE_CELLS = "Hours\tStatus\tMode\n" + "".join(
    f"{age}\t{'failed' if mode else 'running'}\t{mode or ''}\n"
    for age, mode in zip(MODES["times"], MODES["modes"], strict=True)
)
BROKEN = re.compile(r"null|undefined|NaN|\[object|/v1/")


@pytest.mark.parametrize(
    "family",
    [
        "competing",
        *(pytest.param(each, marks=pytest.mark.slow) for each in ("delayed", "defective", "mixture", "average")),
    ],
)
def test_a_built_life_answers_in_every_view(visit, family):
    title = {each["name"]: each["title"] for each in visit.server.http.get("/v1/families").json()["families"]}[family]
    visit.paste(MODE_CELLS)
    visit.go("Model")
    visit.fill({"Family": title})
    card, fit = visit.card(f"{title} fit"), visit.api("fit", sample=MODES, model={"family": family})
    assert card.figure("B10 life") == rounded(*bounds(fit["lives"][0]))
    assert "on Weibull paper" in card.element.inner_text()
    estimates = {name: numbers(f"{median} {interval}") for name, median, interval, *_ in card.rows("Estimates")}
    for number, part in enumerate(fit.get("parts", []), start=1):
        assert estimates[f"{part['name'] or f'Part {number}'}: shape"] == rounded(*bounds(part["parameters"]["shape"]))
    weights = [100 * each["weight"] for each in fit.get("weights", [])]
    assert [numbers(weight)[0] for _, weight in card.rows("Weights")] == rounded(*weights, digits=2)
    visit.check_layout()
    assert not BROKEN.search(card.element.inner_text())
    for view, name in {"Predict": "Predictions", "Fleet": "Failures ahead", "Replacement": "Replacement age"}.items():
        visit.go(view)
        assert not BROKEN.search(visit.card(name).element.inner_text())


def test_modes_that_differ_are_offered_the_competing_model(visit):
    visit.paste(MODE_CELLS)
    visit.go("Model")
    visit.press("Use Competing failure modes")
    assert visit.card("Competing failure modes fit").rows("Estimates")[2][0].startswith("wear: ")
    model = {"family": "competing", "modes": [{"name": "wear"}]}
    visit.fill({"What you know": "A model written as JSON", "Model as JSON": json.dumps(model)})
    visit.press("Fit")
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("Competing failure modes [wear: Weibull]")
    visit.go("Fleet")
    card = visit.card("Failures ahead")
    [[name, expected]] = card.rows("Failures by mode")
    assert (name, *numbers(expected)) == ("wear", card.figure("Model's own failures")[0])


def test_the_families_and_what_may_be_known_of_each_come_from_the_api(visit):
    type_test(visit)
    visit.go("Model")
    families = visit.server.http.get("/v1/families").json()["families"]
    assert visit.field("Family").locator("option").all_inner_texts() == [each["title"] for each in families]
    visit.fill({"Family": "Burr XII", "What you know": "The c, exactly", "Known c": 2})
    visit.press("Fit")
    assert visit.card("Burr XII fit").figure("B10 life")
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("Burr XII, c 2")
    visit.fill({"Family": "Beta", "Longest possible life": 50})
    visit.press("Fit")
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("Beta, limit 50")


def test_replacement_by_keyboard_alone(visit):
    def reach(control):
        for _ in range(60):
            visit.page.keyboard.press("Tab")
            if control.evaluate("control => control === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {control}")

    reach(visit.page.get_by_role("button", name="Pump fleet"))
    visit.page.keyboard.press("Enter")
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("Pump fleet")
    reach(visit.page.get_by_role("link", name="Replacement"))
    visit.page.keyboard.press("Enter")
    reach(visit.field("Cost of a failure"))
    visit.page.keyboard.type("12000\n")

    file = visit.server.http.get("/page/simulated-pumps.csv").content
    sample = visit.server.http.post("/v1/samples/import", files={"file": file}).json()["sample"]
    plan = visit.api("plan/replacement", sample=sample, costs={"planned": 1000, "failure": 12000})
    card, plug_in = visit.card("Replacement age"), plan["plug_in"]
    assert numbers(card.sentence) == rounded(plan["age"], round(100 * plan["saving"]))
    assert [numbers(" ".join(row)) for row in card.rows("Policies")] == [
        rounded(plan["age"], plan["cost_rate"]),
        rounded(plug_in["age"], plug_in["expected_cost_rate"], plug_in["cost_rate"]),
        rounded(plan["run_to_failure_cost_rate"]),
    ]
    assert card.trace("Optimum")["x"] == [plan["age"]]
    visit.check_layout()


def test_planning_a_test_needs_no_data(visit):
    visit.go("Plan a test")
    visit.fill({"Units on test": 15, "Guessed scale": 800})
    visit.press("Plan")
    request = {
        "units": 15,
        "scale": 800,
        "target": {"kind": "future_sample", "size": 10, "ranks": [3]},
        "loss": {"kind": "entropy", "q": 0.5},
        "costs": {"setup": 1000, "unit": 50, "time": 0.1},
        "max_risk": 0.07,
    }
    card, plan = visit.card("Test plan"), visit.api("plan/test", **request, budget=3200)
    assert numbers(card.sentence) == rounded(plan["cheapest"], plan["options"][plan["cheapest"] - 1]["cost"])
    for row, option in zip(card.rows("Plans"), plan["options"], strict=True):
        assert numbers(" ".join(row)) == rounded(*(option[name] for name in ("failures", "risk", "cost", "duration")))
        assert ("Yes" in row[-1]) == option["feasible"]
    assert card.trace("Feasible")["x"] == [option["cost"] for option in plan["options"] if option["feasible"]]
    visit.check_layout()

    visit.fill({"Budget": 2000})
    visit.press("Plan")
    assert numbers(visit.card("Test plan").sentence) == numbers(
        visit.api("plan/test", **request, budget=2000)["reason"]
    )


def test_rounding_keeps_what_a_person_needs(visit):
    shown = visit.page.evaluate("""async () => {
        const { number, percent, range, ordinal } = await import("./page/format.js");
        return [
            number(12345.6), number(0.0000123456), number(null), percent(0.99996), percent(1e-9), ordinal(112),
            range({lower: 6.50312, upper: 6.50871}), range({lower: 12.34, upper: null}),
        ];
    }""")
    assert shown == ["12,300", "1.23e-5", "—", ">99.9%", "<0.001%", "112th", "6.5031 to 6.5087", "over 12.3"]


def test_a_sample_with_columns_passes_through_every_view(visit):
    times = [100 * (row + 1) * (1 if row < 15 else 20) for row in range(30)]
    sample = {
        "kind": "field",
        "times": times,
        "failed": [row % 5 > 0 for row in range(30)],
        "covariates": {"load": [row % 3 for row in range(30)]},
        "factors": {MARKUP: ["A"] * 15 + ["B"] * 15},
    }
    fit = visit.api("fit", sample=sample, fractions=[0.1])
    keep = "async data => (await import('./page/state.js')).update({data})"
    visit.page.evaluate(keep, {"name": "Lots", "sample": sample, "summary": fit["summary"]})
    visit.go("Model")
    card = visit.card("Weibull fit")
    assert card.figure("B10 life") == rounded(*bounds(fit["lives"][0]))
    expect(card.element.get_by_role("button", name=f"Use Weibull, factor term for {MARKUP}")).to_be_visible()
    for view in ("Predict", "Fleet", "Replacement"):
        visit.go(view)
        expect(visit.page.get_by_label("Warnings").first).to_contain_text(f'depends on "{MARKUP}"')

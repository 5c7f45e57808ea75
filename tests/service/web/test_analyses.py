"""From data to each kind of answer, in a browser."""

import json
import math
import os
import subprocess
from statistics import NormalDist

import pytest
from playwright.sync_api import expect
from scipy import stats

from tests.service.analyses import test_composed as composed
from tests.service.web.visit import BROKEN, READING, bounds, cells_of, numbers, rounded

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


def type_test(visit):
    visit.press("Type a test")
    visit.fill({"Failure times": " ".join(map(str, TEST["times"])), "Units withdrawn": "0*2, 3, 0, 3, 0*2, 5"})
    visit.press("Use this test")


@pytest.mark.slow
def test_fitting_comparing_and_a_prior(visit):
    visit.paste(CELLS)
    visit.go("Model")
    card, fit = visit.card("Weibull fit"), visit.api("fit", sample=FIELD)
    median, lower, upper = bounds(fit["lives"][0])
    assert numbers(card.sentence) == rounded(median, 95, lower, upper)
    assert card.figure("Shape") == rounded(*bounds(fit["posterior"]["shape"]))
    assert numbers(" ".join(card.rows("Estimates")[3])) == rounded(
        *bounds(fit["mean_life"]), fit["mean_life"]["estimate"]
    )
    fractions = [point["probability"] for point in fit["plot"]["points"]]
    assert card.trace("Failures")["x"] == pytest.approx([math.log(age) for age in FIELD["times"][:6]])
    assert card.trace("Failures")["y"] == pytest.approx([math.log(-math.log(1 - each)) for each in fractions])
    axis = card.plot("layout.xaxis")
    assert axis["tickvals"] == pytest.approx([math.log(*numbers(label)) for label in axis["ticktext"]])
    visit.check_layout()

    visit.press("Compare families")
    ranking = [each for each in visit.api("compare", sample=FIELD)["ranking"] if not each["reason"]]
    rows = visit.card("Families compared").rows("Ranking")
    assert [row[0].lower() for row in rows] == [each["model"]["family"] for each in ranking]
    assert [float(row[2]) for row in rows] == pytest.approx([each["aicc"] for each in ranking], abs=0.05)
    visit.check_layout()

    visit.press("Use Lognormal")
    visit.card("Lognormal fit")
    visit.fill({"What you know": "Likely ranges", "Sigma from": 0.2, "Sigma to": 0.4, "Probability of every": "90%"})
    visit.press("Fit")
    model = {"family": "lognormal", "prior": {"kind": "ranges", "sigma": [0.2, 0.4]}}
    card, fit = visit.card("Lognormal fit"), visit.api("fit", sample=FIELD, model=model, level=0.9, plot_fraction=0.1)
    assert card.figure("B10 life") == rounded(*bounds(fit["lives"][0]))
    uppers = [NormalDist().inv_cdf(row["upper"]) for row in fit["plot"]["band"]]
    assert card.trace("90% band")["y"] == pytest.approx(uppers, abs=5e-4)

    visit.go("Next failures")
    target, intervals = {"kind": "future_sample", "size": 10, "ranks": [1]}, [{"kind": "equal_tailed", "level": 0.9}]
    (interval,) = visit.api("predict", sample=FIELD, model=model, target=target, intervals=intervals)["predictions"][0][
        "intervals"
    ]
    assert numbers(visit.card("Predictions").sentence) == rounded(90, 1, 10, interval["lower"], interval["upper"])


def test_data_with_no_failure_are_offered_a_model_that_works(visit):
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
    visit.go("Next failures")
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
    assert numbers(density.sentence) == rounded(95, 2, 5, 8, lower, upper)
    assert numbers(density.element.locator(".note").inner_text()) == rounded(median)
    assert density.trace("Density")["x"] == [point["time"] for point in one["curve"]]


def test_a_fleet_with_ids_that_look_like_markup(visit):
    visit.paste(CELLS)
    visit.go("Fleet")
    visit.fill({"Look ahead": "1,500", "Service level": 90})
    visit.press("Forecast")
    card = visit.card("Failures ahead")
    (forecast,) = visit.api(
        "forecast", sample=FIELD, model={"family": "weibull"}, horizons=[1500], service_levels=[0.9]
    )["forecasts"]
    robust = forecast["robust"]
    assert card.sentence == (
        f"Stock {robust['spares'][0]['stock']} spares for the next 1,500 hours. "
        f"With 95% probability, between {robust['lower']} and {robust['upper']} of these 4 units fail."
    )
    assert "model" not in card.request()
    assert "If the model holds" not in card.element.inner_text()

    card, request = visit.card("Assets by risk"), {"sample": FIELD, "horizon": 1500, "risk": 0.05}
    answer = visit.api("assess", **request)
    assert card.sentence.startswith(f"{MARKUP} is most at risk")
    for (name, age, chance, *life, within), asset in zip(card.rows("Assets"), answer["assets"], strict=True):
        assert (name, *numbers(age)) == (asset["id"], asset["age"])
        assert numbers(chance) == rounded(100 * asset["probability"], digits=2)
        assert numbers(" ".join(life)) == rounded(*bounds(asset["remaining_life"]))
        assert numbers(within) == rounded(asset["act_within"])
    assert card.element.locator(".ytick").all_text_contents() == FIELD["ids"][6:]
    card.element.locator(".bars .point").nth(1).hover(force=True)
    expect(card.element.locator(".hovertext")).to_have_text(LINK)
    assert visit.page.locator("main img, svg a").count() == 0
    visit.check_layout()

    assert card.csv()[1] == visit.table("assess", **request)
    shell = subprocess.run(card.curl(), shell=True, capture_output=True, check=True, env={"PATH": os.environ["PATH"]})
    assert json.loads(shell.stdout) == answer | {"time_unit": "hours"}


@pytest.mark.slow
def test_the_forecast_leads_with_the_robust_figures_of_the_units_in_service(visit):
    rows = [f"2023-01-01,2023-{month:02}-15,,3" for month in range(2, 12)]
    cells = "\n".join(["Installed,Failed,Retired,Qty", *rows, "2023-01-01,,2023-06-01,80", "2023-01-01,,,200"])
    visit.paste(cells)
    visit.card("A question about this file").element.get_by_label("Running until").fill("2023-12-01")
    visit.press("Read it so")
    assert numbers(visit.card(READING).sentence) == [310, 30, 80, 200]
    visit.go("Model")
    visit.fill({"Family": "Exponential"})
    visit.go("Fleet")
    card = visit.card("Failures ahead")
    body = card.request()
    assert (body["sample"]["in_service"][-2:], body["sample"]["ended_ago"][-2:]) == ([False, True], [183, 0])
    own = visit.api("forecast", **body)["forecasts"][-1]
    robust = own["robust"]
    assert bounds(robust) != bounds(own)
    assert numbers(card.sentence) == [robust["spares"][0]["stock"], 95, robust["lower"], robust["upper"], 200]
    assert card.figure("Spares to stock") == [robust["spares"][0]["stock"], 95]
    assert card.figure("Failures, robust") == list(bounds(robust))
    assert card.figure("If the model holds") == rounded(
        own["expected"], own["lower"], own["upper"], own["spares"][0]["stock"]
    )
    assert card.trace("Robust 95% band")["y"][-1] == robust["upper"]

    card = visit.card("Back-test")
    cuts = visit.api("backtest", sample=body["sample"], model=body["model"], horizon=own["horizon"])["cuts"][::-1]
    assert card.trace("What happened")["y"] == [cut["observed"] for cut in cuts] != []
    assert card.trace("Robust 95% interval")["y"][1::3] == [cut["robust"]["upper"] for cut in cuts]

    card = visit.card("Assets by risk")
    assert card.rows("Assets")[0][0] == card.csv()[1].splitlines()[1].split(",")[0] == "Line 13"


@pytest.mark.slow
@pytest.mark.parametrize("family", ["Flexible", "Defective subpopulation"])
def test_a_life_that_may_never_end_answers_every_question(visit, family):
    visit.paste(CELLS)
    visit.go("Model")
    visit.fill({"Family": family})
    fit = visit.api("fit", sample=FIELD, model={"family": family.split()[0].lower()})
    assert visit.card(f"{family} fit").figure("B10 life") == rounded(*bounds(fit["lives"][0]))
    for view in ("Next failures", "Fleet", "Replacement", "Reliability"):
        visit.go(view)
        assert visit.page.locator(".sentence").count() > visit.page.locator(".refusal").count() == 0
        assert not BROKEN.search(visit.page.locator("main").inner_text())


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


@pytest.mark.slow
@pytest.mark.parametrize("family", ["mixture", "average"])
def test_a_built_life_is_fitted(visit, family):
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


@pytest.mark.slow
def test_modes_that_differ_start_as_competing_and_are_offered_that_again(visit):
    visit.paste(MODE_CELLS)
    visit.go("Model")
    visit.card("Competing failure modes fit")
    visit.fill({"The 2 failure modes": "One life for all"})
    visit.press("Fit")
    visit.press("Use Competing failure modes")
    assert "wear: shape" in [row[0] for row in visit.card("Competing failure modes fit").rows("Estimates")]
    model = {"family": "competing", "modes": [{"name": "wear"}]}
    visit.fill({"What you know": "A model written as JSON", "Model as JSON": json.dumps(model)})
    visit.press("Fit")
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("Competing failure modes [wear: Weibull]")
    visit.go("Fleet")
    card = visit.card("Failures ahead")
    [[name, expected]] = card.rows("Failures by mode")
    assert (name, *numbers(expected)) == ("wear", card.figure("If the model holds")[0])


@pytest.mark.slow
def test_each_mode_may_have_its_own_effect_of_a_column(visit):
    causes = [cause or "" for cause in composed.CAUSES]
    status = ["failed" if cause else "running" for cause in causes]
    visit.paste(cells_of(Hours=composed.TIMES.tolist(), Status=status, Mode=causes, Load=composed.LOADS.tolist()))
    visit.go("Model")
    visit.fill({"The 2 failure modes": "A life for each", "Effect of Load": "Inverse power law"})
    visit.press("Fit")
    names = [row[0].lower() for row in visit.card("Competing failure modes fit").rows("Estimates")]
    assert {"seal, load: power", "wear, load: power"} <= set(names)
    visit.go("Fleet")
    assert [name for name, _ in visit.card("Failures ahead").rows("Failures by mode")] == ["seal", "wear"]


def test_the_families_and_what_may_be_known_of_each_come_from_the_api(visit):
    type_test(visit)
    visit.go("Model")
    families = visit.server.http.get("/v1/families").json()["families"]
    titles = [each["title"] for each in families if each["name"] != "degradation"]
    assert visit.field("Family").locator("option").all_inner_texts() == titles
    visit.fill({"Family": "Burr XII", "What you know": "The c, exactly", "Known c": 2})
    visit.press("Fit")
    assert visit.card("Burr XII fit").figure("B10 life")
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("Burr XII, c 2")
    visit.fill({"Family": "Beta", "Longest possible life": 50})
    visit.press("Fit")
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("Beta, limit 50")


@pytest.mark.slow
def test_replacement_by_keyboard_alone(visit):
    def reach(control):
        for _ in range(120):
            visit.page.keyboard.press("Tab")
            if control.evaluate("control => control === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {control}")

    reach(visit.page.get_by_role("button", name="Pump fleet"))
    visit.page.keyboard.press("Enter")
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("Pump fleet")
    for name in ("Next: fit a model", "Replacement"):
        visit.settle()
        reach(visit.page.get_by_role("link", name=name))
        visit.page.keyboard.press("Enter")
    reach(visit.field("Cost of a failure"))
    visit.page.keyboard.type("12000\n")

    file = visit.server.http.get("/page/examples/simulated-pumps.csv").content
    sample = visit.server.http.post("/v1/samples/import", files={"file": file}).json()["sample"]
    plan = visit.api("plan/replacement", sample=sample, costs={"planned": 1000, "failure": 12000})
    card, plug_in = visit.card("Replacement age"), plan["plug_in"]
    assert numbers(card.sentence) == rounded(plan["age"], round(100 * plan["saving"]))
    assert [numbers(" ".join(row)) for row in card.rows("Policies")] == [
        rounded(plan["age"], 8760 * plan["cost_rate"]),
        rounded(plug_in["age"], 8760 * plug_in["expected_cost_rate"], 8760 * plug_in["cost_rate"]),
        rounded(8760 * plan["run_to_failure_cost_rate"]),
    ]
    assert card.trace("Optimum")["x"] == [plan["age"]]
    visit.check_layout()


@pytest.mark.slow
def test_planning_a_test_needs_no_data(visit):
    visit.go("Plan a test")
    visit.fill({"Reliability": 95, "Confidence": "90%", "At the age": 500})
    visit.press("Plan")
    # The success run: the least n with 0.95ⁿ ≤ 0.1.
    assert visit.card("Demonstration test").sentence == (
        "To show 95% reliability at 500 time units with 90% confidence, "
        "run 45 units for 500 time units with no failure."
    )
    visit.fill({"Aim of the test": "Predict a failure from it", "Units on test": 15, "Scale": 800, "Weibull shape": 1})
    visit.fill({"Budget": 3200, "Error score": 0.07})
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
        const { number, percent, range, ordinal, survival } = await import("./page/format.js");
        const { worded } = await import("./page/messages.js");
        return [
            number(12345.6), number(0.0000123456), number(null), percent(0.99996), percent(1e-9), ordinal(112),
            number(6.26e-10), number(2.5e12), survival(0.999736), survival(0.5),
            worded('"1e+05" is 1.702e+04 (p < 1e-6)'),
            range({lower: 6.50312, upper: 6.50871}), range({lower: 12.34, upper: null}),
        ];
    }""")
    assert shown == [
        *("12,300", "0.0000123", "—", ">99.9%", "<0.001%", "112th", "6.26 × 10⁻¹⁰", "2.5 trillion", "99.974%", "50%"),
        *('"1e+05" is 17,020 (p < 0.001)', "6.5031 to 6.5087", "over 12.3"),
    ]


@pytest.mark.slow
def test_the_plot_reaches_the_headline_zooms_and_is_saved_whole(visit):
    sample = {"kind": "field", "times": [200, 350, 600, 900], "failed": [True] * 3 + [False], "counts": [1, 1, 1, 500]}
    visit.paste(cells_of(Hours=sample["times"], Status="FFFS", Count=sample["counts"]))
    visit.go("Model")
    card, b10 = visit.card("Weibull fit"), visit.api("fit", sample=sample)["lives"][0]
    assert card.figure("Maximum likelihood")[:1] == rounded(b10["estimate"]) != rounded(b10["median"])
    whole = card.plot("layout.xaxis.range")
    assert whole[1] > card.trace("Fit")["x"][-1] > math.log(b10["median"]) > math.log(2 * 900)
    assert card.trace("B10 life")["x"] == pytest.approx([math.log(b10["median"])])

    picture = card.download("PNG").read_bytes()
    assert picture.startswith(b"\x89PNG")
    area = card.element.locator(".nsewdrag")
    area.drag_to(area, source_position={"x": 100, "y": 50}, target_position={"x": 160, "y": 200}, force=True)
    card.element.get_by_role("button", name="Show all").wait_for()
    visit.settle()
    axis = card.plot("layout.xaxis")
    assert whole[0] < axis["range"][0] < min(axis["tickvals"]) < max(axis["tickvals"]) < axis["range"][1] < whole[1] - 2
    assert card.download("PNG").read_bytes() == picture
    visit.press("Show all")
    assert card.plot("layout.xaxis.range") == whole


def test_the_plot_is_explained_under_late_entry(visit):
    visit.paste(cells_of(Hours=[12, 15, 19, 22, 30, 35], Status="FFFFFF", **{"Entry age": [10] * 6}))
    visit.go("Model")
    visit.fill({"Family": "Lognormal"})
    card = visit.card("Lognormal fit")
    expect(card.element).to_contain_text("None was watched before 10 hours")
    assert card.rows("Estimates")[1][2].startswith("almost 0 to ")


def test_a_history_too_short_for_a_back_test_is_no_fault(visit):
    visit.paste(cells_of(Hours=[100, 300, 500, 600], Status="FFFS"))
    visit.go("Fleet")
    assert visit.card("Back-test").sentence.startswith("The history is too short")
    assert visit.page.locator(".refusal").count() == 0


@pytest.mark.slow
def test_the_calculator_gives_one_sided_bounds_and_curves(visit):
    visit.paste(cells_of(Hours=[100, 300, 600], Status="FFS"))
    visit.go("Model")
    visit.fill({"Family": "Exponential"})
    visit.go("Reliability")
    visit.fill({"Reliability at": 50, "B-lives": 5, "Confidence": 90, "Bounds": "One-sided: at least"})
    # Two failures in 1,000 hours.
    rates = stats.gamma(2, scale=1 / 1000)
    worst, card = rates.ppf(0.9), visit.card("Reliability and lives")
    wanted = [100 * math.exp(-50 * worst), -math.log(0.95) / worst, 1 / worst]
    assert [numbers(row[2])[0] for row in card.rows("Figures")] == rounded(*wanted, digits=2)
    card = visit.card("Survival and hazard")
    bound = card.plot("data")[0]
    assert bound["y"] == pytest.approx([100 * math.exp(-age * worst) for age in bound["x"]])
    assert card.trace("Model", 1)["y"] == pytest.approx([1000 * rates.median()] * 24)
    assert card.plot("layout.yaxis.title.text", 1) == "Failures per thousand hours"
    visit.check_layout()


@pytest.mark.slow
def test_costs_are_discounted_by_the_year_and_kept_through_a_reload(visit):
    visit.paste(CELLS)
    visit.go("Replacement")
    assert "Example costs" in visit.card("Replacement age").element.inner_text()
    for entries, label, fault in [
        ({"Cost of a failure": -5}, "Cost of a failure", "greater than 0"),
        ({"Cost of a failure": 9000, "Discount rate": 0.05}, "Discount rate", "5%\n0.05%"),
        ({"Discount rate": 5, "Usage": ""}, "Usage", "how many hours"),
    ]:
        visit.fill(entries)
        visit.press("Find the best age")
        assert fault in visit.fault_at(label)
        expect(visit.field(label)).to_be_focused()
    visit.fill({"Usage": 2000})
    visit.press("Find the best age")
    visit.reload()
    card = visit.card("Replacement age")
    request = card.request()
    assert request["costs"] == {"planned": 1000, "failure": 9000}
    assert math.exp(2000 * request["discount_rate"]) == pytest.approx(1.05)
    head, table = card.csv()
    assert float(*head["Recommended age"]) == visit.api("plan/replacement", **request)["age"]
    assert (head["Replacement age"], head["Discount rate (% a year)"]) == ([card.sentence], ["5"])
    assert (head["Model"], table) == (["Weibull"], visit.table("plan/replacement", **request))
    assert "example for the cost of a planned replacement. " in card.element.inner_text()
    visit.fill({"Cost of a planned": 1200})
    visit.press("Find the best age")
    assert "Example costs" not in visit.card("Replacement age").element.inner_text()


@pytest.mark.slow
def test_a_warranty_is_forecast_by_the_month_with_new_sales(visit):
    visit.press("Warranty returns")
    visit.go("Fleet")
    assert visit.field("Look ahead").input_value() == "3 months"
    visit.page.get_by_text("Periods, new units").click()
    visit.fill({"Look ahead": "1 quarter", "In periods": "1 month", "New units": "900 0 500", "Warranty": "1 year"})
    visit.press("Forecast")
    card = visit.card("Period by period")
    additions = [{"start": month, "count": count} for month, count in enumerate([900, 0, 500])]
    request = {"horizons": [1, 2, 3], "per_period": True, "age_limit": 12, "additions": additions}
    periods = visit.api("forecast", sample=card.request()["sample"], **request)["forecasts"]
    assert [numbers(" ".join(row[1:3])) for row in card.rows("Periods")] == [
        list(bounds(each["robust"])) for each in periods
    ]
    assert "2024-01" in visit.card("Assets by risk").rows("Assets")[0][0]


@pytest.mark.slow
def test_a_poor_fit_leads_to_a_better_model_in_one_click(visit):
    times = [round(100 * (-math.log(1 - (rank + 0.5) / 40)) ** 0.5, 1) for rank in range(40)]
    visit.paste(cells_of(Hours=[*times, 2000], Status="F" * 40 + "S", Count=[1] * 40 + [160]))
    visit.go("Model")
    visit.page.get_by_role("button", name="Use the model that fits best").click()
    expect(visit.page.get_by_label("Data and model in use")).to_contain_text("Defective")
    visit.settle()
    assert "Poor fit" not in visit.page.locator("main").inner_text()
    assert visit.field("Family").input_value() == "defective"


@pytest.mark.slow
def test_a_family_with_no_test_of_fit_shows_no_p_value(visit):
    visit.press("Rock crusher")
    visit.go("Model")
    visit.press("Compare families")
    card = visit.card("Families compared")
    assert {each["p_value"] for each in visit.api("compare", **card.request())["ranking"]} == {None}
    assert {row[3] for row in card.rows("Ranking")} == {"—"}

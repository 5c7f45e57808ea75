"""Laboratory work: rules of stopping, the steps of a stress, accelerated plans and a mean life to demonstrate."""

import math

import pytest
from scipy.stats import chi2, poisson

from tests.server import Server
from tests.service.web.test_project import MARKUP, hand_over, inspect
from tests.service.web.visit import READING, bounds, cells_of, numbers, rounded

pytestmark = pytest.mark.slow

RULE, LEAST, STRESS = "The test stops", "But not before", "Stress that changes"
PLAN, STUDY = "Accelerated test", "Check of an accelerated plan"
HOURS = [310, 480, 560, 640, 700, 760, 815, 830, 850, 880, 905, 940, 1000, 1000]
STATUS = ["F"] * 12 + ["S"] * 2


@pytest.fixture(scope="module")
def server(tab, tmp_path_factory):
    """Runs studies. It takes the tab so that no server starts where the browser is missing."""
    with Server(tmp_path_factory.mktemp("laboratory"), job_workers=1) as running:
        yield running


def type_test(visit, entries):
    visit.press("Type a test")
    visit.fill({"Kind of test": "Stopped at a time limit", "Units withdrawn": "1 2 1 2", "Time limit": 25, **entries})
    visit.press("Use this test")


# Ten units, with the ages at which they left worked out from each rule.
@pytest.mark.parametrize(
    ("entries", "withdrawn", "running"),
    [
        ({"Failure times": "10 20"}, [10, 20, 20], [25] * 5),
        ({"Failure times": "10 20 30", LEAST: 3}, [10, 20, 20], [30] * 4),
        ({"Failure times": "10 20 30 40", RULE: "When both have come"}, [10, 20, 20, 30], [40] * 2),
        ({"Failure times": "5 10 15 20 22", RULE: "When both have come"}, [5, 10, 10, 15], [25]),
        ({"Failure times": "10 30 35 40", RULE: "At the last planned failure"}, [10], [40] * 5),
    ],
)
def test_a_typed_test_follows_its_rule_of_stopping(visit, entries, withdrawn, running):
    type_test(visit, entries)
    card = visit.card(READING)
    for outcome, ages in {"Withdrawn": withdrawn, "Running": running}.items():
        assert [
            int(age) for kind, age, units in card.rows("Rows") if kind == outcome for _ in range(int(units))
        ] == ages
    assert card.figure("Total time") == [sum(numbers(entries["Failure times"]) + withdrawn + running)]
    visit.go("Next failures")
    assert f"the {len(running)} unit" in visit.card("Predictions").sentence
    assert len(visit.card("Predictions").rows("Predictions")) == len(running)
    visit.go("Fleet")
    assert visit.page.locator(".refusal").count() == 0


def test_a_test_that_breaks_its_rule_is_refused_at_the_field(visit):
    type_test(visit, {"Failure times": "10 20 30", LEAST: 5})
    assert "ends at failure 4" in visit.fault_at(LEAST)
    visit.fill({RULE: "When both have come"})
    assert visit.fault_at("Failure times").startswith("By its rule the test goes on until failure 4")
    inspect(visit)


def test_a_study_simulates_the_chosen_rule(visit):
    visit.go("Studies")
    visit.fill({"Kind of study": "Check of estimates", "Replications": 100})
    visit.page.get_by_text("More options").locator("visible=true").click()
    visit.fill({"Time limit": 500, LEAST: 9})
    visit.press("Start the study")
    assert "ends at failure 8" in visit.fault_at(LEAST)
    visit.fill({RULE: "At the last planned failure"})
    visit.press("Start the study")
    visit.page.get_by_role("button", name="Download CSV").wait_for()
    card = visit.card("Check of estimates")
    assert card.request()["design"]["stop"] == "adaptive"
    assert card.sentence.startswith("The 95% interval")
    assert "no withdrawal between the time limit of 500" in card.element.inner_text()


def test_a_step_stress_test_goes_from_its_steps_to_the_life_in_use(visit):
    name = f"{MARKUP} (°C)"
    visit.choose(f"{MARKUP}.csv", cells_of(Hours=HOURS, Status=STATUS))
    visit.page.get_by_text("Steps of a stress").click()
    visit.fill({STRESS: name, "Steps start at": "100; 500; 800", "Stress in each step": "80; 100"})
    assert "first step starts at 0" in visit.fault_at("Steps start at")
    visit.fill({"Steps start at": "0; 500; 800"})
    assert "2 values for 3 steps" in visit.fault_at("Stress in each step")
    visit.fill({"Stress in each step": "80; 100; 120"})
    rows = visit.card(READING).rows("Steps of the stress")
    assert [row[1:] for row in rows] == [["0", "80"], ["500", "100"], ["800", "120"]]
    inspect(visit)

    visit.go("Model")
    visit.fill({f"{name} in use": 50})
    sample = {"kind": "field", "times": HOURS, "failed": [each == "F" for each in STATUS], "profiles": ["a"] * 14}
    sample["stress_profiles"] = [{"name": "a", "starts": [0, 500, 800], "covariates": {name: [80, 100, 120]}}]
    model = {"family": "weibull", "terms": [{"kind": "arrhenius", "column": name}]}
    fit = visit.api("fit", sample=sample, model=model, conditions={name: 50}, fractions=[0.1])
    assert visit.card("Weibull fit").figure("B10 life") == rounded(*bounds(fit["lives"][0]))
    assert "All units (14)" in hand_over(visit, inspect(visit), [])

    visit.fill({"Effect of": "Left out"})
    visit.press("Use Weibull with an Arrhenius term")
    assert visit.card("Weibull fit").request()["model"] == model


def test_a_label_chooses_the_steps_and_other_rows_keep_their_stress(visit):
    rigs = ["A", "B", "C"] * 4 + ["A", "C"]
    visit.paste(cells_of(Hours=HOURS, Status=STATUS, Rig=rigs, Volts=[{"C": 25}.get(rig, 99) for rig in rigs]))
    visit.page.get_by_text("Steps of a stress").click()
    visit.fill({STRESS: "Volts", "The steps": "Differ by Rig"})
    steps = {"A": ("0; 600", "10; 30"), "B": ("400; 0", "20; 40")}
    for rig, (starts, values) in steps.items():
        visit.fill({f"Steps start at (hours), for Rig {rig}": starts, f"Stress in each step, for Rig {rig}": values})
    assert "starts at 0" in visit.fault_at("Steps start at (hours), for Rig B")
    visit.fill({"Steps start at (hours), for Rig B": "0; 400"})
    visit.go("Model")
    request = visit.card("Weibull fit").request()
    assert request["sample"]["profiles"] == [None if rig == "C" else rig for rig in rigs]
    assert request["model"]["terms"] == [{"kind": "log", "column": "Volts"}]
    assert "The data run from 10 to 40." in visit.page.locator(".panel").inner_text()


def test_an_accelerated_plan_leads_to_its_study(visit):
    visit.go("Plan a test")
    visit.fill({"Aim of the test": "Find a life by acceleration", "Highest stress": 40})
    assert "above that in use" in visit.fault_at("Highest stress")
    visit.fill({"Highest stress": 130, "Units on test": 50, "Failing at the highest": "0.05%"})
    assert "lengthens life" in visit.fault_at("Failing at the highest")
    visit.fill({"Failing at the highest": 95})
    guesses = [{"stress": 50, "fraction_failed": 0.001}, {"stress": 130, "fraction_failed": 0.95}]
    test = {"shape": 2, "term": "arrhenius", "use": 50, "duration": 2000, "guesses": guesses}
    plan, card = visit.api("plan/accelerated", **test, highest=130, units=50), visit.card(PLAN)
    for row, level in zip(card.rows("Levels"), plan["levels"], strict=True):
        assert numbers(" ".join(row[:3])) == rounded(level["stress"], level["units"], level["expected_failures"])
    assert numbers(card.sentence)[-2:] == rounded(plan["precision_factor"], 95)
    # By the first guess, a Weibull of shape 2 has its B10 life here.
    assert card.figure("B10 life") == rounded(2000 * math.sqrt(math.log(0.9) / math.log(0.999)))
    inspect(visit)

    visit.fill({"Levels of stress": "A plan of my own", "Stresses": "100; 130", "Units at each": "30"})
    visit.fault_at("Units at each")
    visit.fill({"Units at each": "30; 10"})
    assert visit.card(PLAN).sentence.startswith("Run 30 units at 100\xa0°C and 10 units at 130\xa0°C, for 2,000")
    visit.go("Studies")
    visit.fill({"Kind of study": STUDY, "Replications": 20})
    visit.go("Plan a test")
    visit.press("How wide will it really be?")
    visit.page.wait_for_url("**/#studies/*")
    visit.page.get_by_role("region", name=STUDY).get_by_role("button", name="Download CSV").wait_for()
    job = visit.server.http.get(f"/v1/jobs/{visit.page.url.rpartition('/')[2]}").json()
    assert [group["units"] for group in job["request"]["design"]["groups"]] == [30, 10]
    factor = math.exp(job["result"]["lives"][0]["log_width"]["value"] / 2)
    assert visit.card(STUDY).sentence.startswith("The 95% interval for the B10 life in use")
    assert numbers(visit.card(STUDY).sentence)[1:2] == rounded(factor)
    inspect(visit)
    visit.fill({"Units at each": "30; 20"})
    assert "Changed since: the test." in visit.card(STUDY).element.inner_text()


def test_an_mtbf_is_demonstrated_by_the_chi_square_plans(visit):
    visit.go("Plan a test")
    visit.fill({"Aim of the test": "Show a mean life or MTBF", "Mean life": 5000, "Guessed mean life": 20000})
    visit.fill({"Find": "How long to test them", "Units on test": 10})
    card = visit.card("Demonstration test")
    assert card.sentence.startswith("To show a mean life of 5,000")
    for failures, row in enumerate(card.rows("Plans")):
        total = 5000 * chi2.ppf(0.9, 2 * failures + 2) / 2
        assert numbers(row[2]) == rounded(total / 10)
        assert numbers(row[3]) == rounded(100 * poisson.cdf(failures, total / 20000), digits=2)
    inspect(visit)
    visit.fill({"A unit that fails": "Leaves the test"})
    assert visit.card("Demonstration test").request()["model"] == {"family": "weibull", "shape": 2}

    visit.go("Data")
    type_test(visit, {"Failure times": "1000", "Units withdrawn": "0*10", "Time limit": 3000})
    visit.go("Plan a test")
    visit.fill({"A unit that fails": "Is repaired or replaced", "Find": "Whether my test may stop"})
    assert visit.card("May the test stop?").sentence.startswith("Yes, your test may stop: it shows a mean life of")

    visit.go("Data")
    visit.press("Repair log")
    visit.card(READING)
    visit.go("Plan a test")
    visit.fill({"Mean life": 10})
    assert visit.card("May the test stop?").sentence.startswith("Yes")
    visit.fill({"Mean life": "1 million"})
    assert visit.card("May the test stop?").sentence.startswith("Not yet")

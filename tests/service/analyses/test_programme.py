"""Work lists, against a simulation of each and an exhaustive search."""

import numpy as np
import pytest
from scipy import stats

from schemas.examples import FIELD_SAMPLE
from tests.programmes import exhaustive, outcome, register, small_fleet
from tests.wear import worn

WEIBULL, COSTS = {"family": "weibull", "shape": 3, "scale": 40}, {"planned": 1, "failure": 5}
PLAIN = {"model": WEIBULL, "costs": COSTS, "period": 1, "periods": 2, "fleet": {"ages": [4, 60, 44], "ids": [*"abc"]}}
FIGURES = ("expected_failures", "spent", "expected_cost")
STEEP, ONE_NEW = {"family": "weibull", "shape": 5, "scale": 10}, {"fleet": {"ages": [0]}}


def total_failures(answer):
    return sum(each["expected_failures"] for each in answer["periods"])


def assert_agrees(answer, simulated):
    stated = np.array([[each[name] for each in answer["periods"]] for name in FIGURES])
    assert stated == pytest.approx(simulated, rel=0.02, abs=0.01)
    assert answer["expected_cost"] == pytest.approx(simulated[2].sum(), rel=0.01)
    assert answer["expected_cost"] <= min(answer["oldest_first"], answer["run_to_failure"])
    assert all(each["budget"] is None or each["spent"] <= each["budget"] for each in answer["periods"])


@pytest.mark.parametrize(
    ("shape", "scale", "period", "periods", "budget", "repaired"),
    [
        (2, 6, 1, 6, 5, False),
        pytest.param(3, 40, 4, 10, 3, False, marks=pytest.mark.slow),
        pytest.param(3, 2, 5, 4, None, False, marks=pytest.mark.slow),
        pytest.param(0.7, 5, 1, 5, None, False, marks=pytest.mark.slow),
        pytest.param(2.5, 5, 1, 10, 4, True, marks=pytest.mark.slow),
    ],
)
def test_a_simulation_of_the_schedule_agrees(client, shape, scale, period, periods, budget, repaired):
    request = {
        "model": {"family": "weibull", "shape": shape, "scale": scale},
        "fleet": {"ages": [0, 0.4 * scale, scale], "counts": [1, 5, 4], "usage_rates": [1, 2, 0.5]},
        "costs": {"planned": 1, "failure": 0.7 if repaired else 4},
        "period": period,
        "periods": periods,
        "budgets": [budget] * periods,
        "discount_rate": 0.03,
    } | ({"sample": {"kind": "repairs", "times": [3, 5, 8]}} if repaired else {})
    answer = client.answer("plan/programme", **request)
    assert bool(answer["schedule"]) == (shape > 1)
    scales = np.full((3, 60_000), scale)
    assert_agrees(answer, outcome(np.random.default_rng(1), request, answer, shape, scales, repaired))


@pytest.mark.slow
def test_the_figures_carry_the_fits_uncertainty(client):
    """With the shape known, scale^−shape is Gamma(failures, Σ age^shape)."""
    times, random = [20, 31, 38, 52], np.random.default_rng(2)
    request = PLAIN | {"sample": {"kind": "field", "times": times}, "model": {"family": "weibull", "shape": 3}}
    request |= {"period": 5, "periods": 6, "budgets": [1] * 6}
    answer = client.answer("plan/programme", **request)
    scales = (random.gamma(4, size=(3, 200_000)) / sum(each**3 for each in times)) ** (-1 / 3)
    assert_agrees(answer, outcome(random, request, answer, 3, scales))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_small_fleet_is_within_two_percent_of_an_exhaustive_search(client, seed):
    random = np.random.default_rng(seed)
    request = small_fleet(random)
    own, least = exhaustive(random, request, client.answer("plan/programme", **request), 3, 40)
    assert own < 1.02 * least


def test_with_no_budget_units_are_replaced_at_the_best_age_again_and_again(client):
    sample = register(np.random.default_rng(3), 1, 1)["sample"]
    best = client.answer("plan/replacement", sample=sample, costs=COSTS)["age"]
    answer = client.answer("plan/programme", sample=sample, costs=COSTS, fleet={"ages": [0]}, period=1, periods=60)
    assert np.diff([1, *(job["period"] for job in answer["schedule"])]) == pytest.approx([best] * 2, abs=1)


def long_tailed():
    return {"kind": "field", "times": [4, 6, 8, 9, 9, 9, 9, 9], "failed": [True] * 3 + [False] * 5}


def seen_in_part():
    random = np.random.default_rng(0)
    sites, loads = random.integers(0, 5, 200), random.uniform(0, 1, 200)
    lives, ends = 10 * random.weibull(3, 200) * np.exp(0.1 * sites - 0.5 * loads), random.uniform(2, 14, 200)
    return {"kind": "field", "times": np.minimum(lives, ends).round(3).tolist(), "failed": (lives < ends).tolist()}


@pytest.mark.parametrize(
    ("sample", "family"), [(long_tailed, "weibull"), pytest.param(seen_in_part, "mixture", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("age", [0, 2])
def test_a_long_tail_of_the_posterior_does_not_move_the_best_age(client, sample, family, age):
    request = {"sample": sample(), "model": {"family": family}, "costs": {"planned": 100, "failure": 1000}}
    best = client.answer("plan/replacement", **request)["age"]
    jobs = client.answer("plan/programme", **request, fleet={"ages": [age]}, period=0.25, periods=60)["schedule"]
    lives = np.diff([-age, *((job["period"] - 1) / 4 for job in jobs[:2])])
    assert lives == pytest.approx([best] * 2, abs=0.25)


@pytest.mark.parametrize("rows", [1, 400])
def test_a_new_unit_is_not_replaced_by_one_that_would_meet_the_same_budgets(client, rows):
    request = {"model": STEEP, "fleet": {"ages": [0] * rows}, "costs": {"planned": 150, "failure": 15000}}
    answer = client.answer("plan/programme", **request, period=3, periods=3, budgets=[150 * rows, 0, 150 * rows])
    assert [each["replaced"] for each in answer["periods"]] == [0, 0, rows]


def test_jobs_of_several_units_move_together_to_fit_uneven_budgets(client):
    fleet = {"ages": [5, 9, 11], "planned_costs": [20, 20, 300], "failure_costs": [60, 60, 900]}
    request = {"model": STEEP, "fleet": fleet, "period": 3, "periods": 4, "budgets": [100, 300, 300, 150]}
    answer = client.answer("plan/programme", **request)
    own, least = exhaustive(np.random.default_rng(0), request, answer, 5, 10, positions=4000)
    assert own < 1.02 * least


@pytest.mark.parametrize(
    ("shape", "scale", "periods", "rows"),
    [
        (5, 2, 120, 1),
        pytest.param(10, 1.2, 120, 1, marks=pytest.mark.slow),
        pytest.param(4, 2.5, 40, 30_000, marks=pytest.mark.slow),
    ],
)
def test_short_lives_are_followed_closely_over_many_periods(client, shape, scale, periods, rows):
    model, fleet = {"family": "weibull", "shape": shape, "scale": scale}, {"ages": [0] * rows}
    request = {"model": model, "fleet": fleet, "costs": {"planned": 1, "failure": 10}, "period": 1, "periods": periods}
    answer = client.answer("plan/programme", **request)
    simulated = outcome(np.random.default_rng(0), request | ONE_NEW, answer, shape, np.full((1, 15_000), scale))
    assert total_failures(answer) / rows == pytest.approx(simulated[0].sum(), rel=0.02)
    assert answer["warnings"] == []


@pytest.mark.slow
def test_lives_too_short_to_follow_closely_get_a_warning(client):
    request = PLAIN | ONE_NEW | {"model": WEIBULL | {"scale": 0.01}, "periods": 120}
    assert [each["code"] for each in client.answer("plan/programme", **request)["warnings"]] == ["reduced_accuracy"]


@pytest.mark.slow
def test_a_large_fleet_has_the_failures_of_its_units(client):
    request = {"sample": FIELD_SAMPLE, "costs": {"planned": 100, "failure": 1000}, "period": 250, "periods": 10}
    one, many = (client.answer("plan/programme", **request, fleet={"ages": [1500] * rows}) for rows in (1, 70_000))
    assert total_failures(many) / 70_000 == pytest.approx(total_failures(one), rel=0.02)


def test_the_gain_is_the_cost_of_waiting_less_the_least_rate(client):
    rate = client.answer("plan/replacement", model=WEIBULL, costs=COSTS)["cost_rate"]
    life = stats.weibull_min(3, scale=40)
    time = life.expect(lambda age: np.minimum(age - 60, 1), lb=60, conditional=True)
    job = client.answer("plan/programme", **PLAIN)["schedule"][0]
    assert (job["id"], job["gain"]) == ("b", pytest.approx(4 * (1 - life.sf(61) / life.sf(60)) - rate * time, rel=0.01))


def test_work_is_brought_forward_from_periods_with_no_money(client):
    request = PLAIN | {"fleet": {"ages": [18]}, "periods": 25, "budgets": [1] + [0] * 24}
    [job] = client.answer("plan/programme", **request)["schedule"]
    assert job["period"] == 1
    assert job["gain"] < 0


def test_a_budget_of_tenths_is_spent_in_full(client):
    request = PLAIN | {"fleet": {"ages": [60], "counts": [9]}, "costs": {"planned": 0.1, "failure": 1}}
    periods = client.answer("plan/programme", **request, budgets=[0.3, 0])["periods"]
    assert [(each["replaced"], each["spent"]) for each in periods] == [(3, 0.3), (0, 0)]


def test_a_budget_too_small_for_any_asset_says_so(client):
    answer = client.answer("plan/programme", **PLAIN, budgets=[0.9, 0.9])
    assert (answer["schedule"], answer["expected_cost"]) == ([], answer["run_to_failure"])
    assert "cheapest costs 1." in answer["reason"]
    assert [each["code"] for each in answer["warnings"]] == ["over_budget"]


def test_a_unit_without_an_id_is_named_by_its_row(client):
    request = PLAIN | {"fleet": {"ages": [4, 60]}, "budgets": [0.9, 0.9]}
    assert client.answer("plan/programme", **request)["warnings"][0]["message"].endswith(": row 1.")


def test_the_csv_has_the_registers_ids_and_its_costs_come_from_columns(client):
    fleet = {"ages": [40, 40], "ids": ["=A1", "007"], "covariates": {"loss": [5, 50]}}
    body = PLAIN | {"fleet": fleet, "failure_cost_column": "loss", "budgets": [1, 1]}
    lines = client.request("POST", "/v1/plan/programme", json=body, headers={"Accept": "text/csv"}).text.splitlines()
    assert [line.rpartition(",")[0] for line in lines] == ["row,id,period,count", "1,007,1,1", "0,'=A1,2,1"]


def test_units_with_readings_are_replaced_just_before_they_fail(client):
    units = worn(np.random.default_rng(1), 12, 8)
    answer = client.answer("plan/programme", sample=units.sample, costs=COSTS, period=100, periods=10)
    firsts = {job["id"]: job["period"] for job in answer["schedule"][::-1]}
    margins = [units.lives[unit] - 1800 - 100 * (period - 1) for unit, period in firsts.items()]
    assert len(margins) >= 5
    assert 0 < min(margins) < max(margins) < 400


def test_a_unit_whose_turn_has_passed_since_its_last_reading_is_overdue(client):
    sample = worn(np.random.default_rng(1), 12, 8).sample
    request = {"sample": sample | {"ended_ago": [150] * len(sample["ids"])}, "period": 100, "periods": 10}
    answer = client.answer("plan/programme", **request, costs=COSTS)
    [message] = [each["message"] for each in answer["warnings"] if each["code"] == "overdue"]
    firsts = {job["id"]: job["period"] for job in answer["schedule"][::-1]}
    assert {unit for unit in firsts if f'"{unit}"' in message} == {unit for unit, at in firsts.items() if at <= 2}
    assert max(firsts.values()) > 2


def test_a_machine_that_is_repaired_far_more_often_than_the_others_goes_first(client):
    random, repairs = np.random.default_rng(4), [40, 5, 4, 6, 5, 3]
    times = [each for count in repairs for each in (*random.uniform(0, 10, count).tolist(), 10.0)]
    sample = {"kind": "repairs", "times": times, "failed": [each < 10 for each in times]}
    sample["ids"] = np.arange(6).repeat(np.add(repairs, 1)).tolist()
    fitted = client.answer("fit", sample=sample, keep=True)["fitted"]
    fleet, costs = {"ages": [10] * 6, "ids": [*range(6)]}, {"planned": 30, "failure": 1}
    answer = client.answer("plan/programme", fitted=fitted, fleet=fleet, costs=costs, period=1, periods=2)
    assert [(job["id"], job["period"]) for job in answer["schedule"]] == [(0, 1)]


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"budgets": [1]}, "/budgets"),
        ({"budgets": [1, -1]}, "/budgets/1"),
        ({"costs": {"planned": -1, "failure": 5}}, "/costs/planned"),
        ({"costs": {"planned": 1}}, "/costs/failure"),
        ({"fleet": {"ages": [1, 2], "failure_costs": [1, -2]}}, "/fleet/failure_costs/1"),
        ({"fleet": {"ages": [1, 2], "planned_costs": [1]}}, "/fleet/planned_costs"),
        ({"planned_cost_column": "price"}, "/planned_cost_column"),
        ({"period": 3650, "discount_rate": 0.05}, "/discount_rate"),
    ],
)
def test_a_refusal_names_its_field(client, change, pointer):
    assert client.refusal("plan/programme", **PLAIN | change)["errors"][0]["pointer"] == pointer

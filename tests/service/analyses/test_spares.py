"""The stocks of many parts, against closed forms, exhaustive searches and simulation."""

import csv
from itertools import product

import numpy as np
import pytest
from scipy import stats

from tests.service.analyses.test_groups import sample_of, weibull_lives
from tests.storerooms import issues, issues_sample, price_list

LEVELS = np.arange(200)


def of_makers(means, **columns):
    """Parts whose makers' figures give these mean demands."""
    count = len(means)
    parts = {"names": [f"p{index}" for index in range(count)], "prices": [1] * count, "lead_times": list(means)}
    return parts | {"installed": [10] * count, "mean_lives": [10] * count} | columns


def plan(client, **body):
    return client.answer("plan/spares", **body)


def column(answer, name):
    return np.array([part[name] for part in answer["parts"]])


def poisson_shortage(mean, stock):
    return stats.poisson.pmf(LEVELS, mean) @ np.maximum(LEVELS - stock, 0)


def test_makers_figures_alone_give_poisson_stocks(client):
    parts = of_makers([0.01, 1.5, 39], on_hand=[5, 1, 0], on_order=[0, 2, 0], prices=[2, 3, 5])
    answer = plan(client, parts=parts, review_period=1, service_level=0.95, robust=False)
    means = [1.01, 2.5, 40]
    stocks = stats.poisson.ppf(0.95, means)
    assert column(answer, "stock").tolist() == stocks.tolist()
    assert column(answer, "order").tolist() == np.maximum(stocks - [5, 3, 0], 0).tolist()
    assert column(answer, "service_level") == pytest.approx(stats.poisson.cdf(stocks, means))
    assert column(answer, "expected_short") == pytest.approx(list(map(poisson_shortage, means, stocks)), rel=1e-5)
    assert column(answer, "order_cost") == pytest.approx(np.maximum(stocks - [5, 3, 0], 0) * [2, 3, 5])
    assert answer["cost"] == pytest.approx(stocks @ [2, 3, 5])
    assert column(plan(client, parts=parts, review_period=1, service_level=0.95), "stock")[2] > 2 * stocks[2]


@pytest.mark.parametrize("seed", range(8))
def test_no_other_stocks_within_the_budget_leave_less_short(client, seed):
    random = np.random.default_rng(seed)
    means, prices, importance = (np.exp(random.normal(centre, 0.8, 4)).round(2) for centre in (0, 3, 0))
    budget = float(random.uniform(0.3, 2.5) * prices @ means)
    parts = of_makers(means.tolist(), prices=prices.tolist(), importance=importance.tolist())
    answer = plan(client, parts=parts, budget=budget, robust=False)
    shortages = np.array([[poisson_shortage(mean, stock) for stock in range(16)] for mean in means])
    choices = np.array(list(product(range(16), repeat=4)))
    least = (shortages[range(4), choices] @ importance)[choices @ prices <= budget].min()
    stocks = column(answer, "stock")
    assert stocks @ prices <= budget
    assert importance @ list(map(poisson_shortage, means, stocks)) <= least * (1 + 1e-6)


def test_the_curve_falls_from_the_whole_demand(client):
    answer = plan(client, parts=of_makers([1, 4], prices=[10, 3]), budget=0, robust=False)
    costs, shortages = np.transpose([list(point.values()) for point in answer["curve"]])
    assert (answer["cost"], costs[0]) == (0, 0)
    assert (answer["expected_short"], shortages[0]) == pytest.approx((5, 5))
    assert (np.diff(costs) > 0).all()
    assert (np.diff(shortages) < 0).all()


@pytest.mark.parametrize(("family", "shape", "lead_time"), [("weibull", 2.5, 250), ("exponential", 1, 40)])
def test_demand_from_lives_counts_the_spares_that_fail(client, family, shape, lead_time):
    random = np.random.default_rng(1)
    lives, ages = weibull_lives(1, shape, 100, 4000), np.linspace(5, 120, 12)
    sample = sample_of(belt=(np.append(lives, ages + 1), np.append(lives + 1, ages)))
    parts = {"names": ["belt"], "prices": [1], "lead_times": [lead_time]}
    answer = plan(client, sample=sample, parts=parts, service_level=0.9, robust=False, model={"family": family})
    firsts = 100 * ((ages / 100) ** shape + random.exponential(size=(20_000, 12))) ** (1 / shape) - ages
    times = np.dstack([firsts, 100 * random.weibull(shape, (20_000, 12, 8))]).cumsum(axis=-1)
    counts = (times < lead_time).sum(axis=(1, 2))
    [part] = answer["parts"]
    assert part["expected"] == pytest.approx(counts.mean(), rel=0.02)
    assert part["service_level"] == pytest.approx((counts <= part["stock"]).mean(), abs=0.03)
    assert part["stock"] == pytest.approx(np.quantile(counts, 0.9), abs=1)


def test_stocks_for_issues_in_batches_suffice_as_often_as_promised(client):
    random = np.random.default_rng(5)
    quantities = issues(random, 600, 39)
    parts = price_list(random, 600, 3) | {"lead_times": [3] * 600}
    answer = plan(client, sample=issues_sample(quantities[:, :36]), parts=parts, service_level=0.9)
    used = quantities[:, 36:].sum(axis=1)
    assert 0.89 < (used <= column(answer, "stock")).mean() < 0.96
    assert column(answer, "expected").sum() == pytest.approx(used.sum(), rel=0.1)
    assert column(answer, "failures").tolist() == quantities[:, :36].sum(axis=1).tolist()


@pytest.mark.parametrize("kind", ["lives", "issues"])
def test_a_long_history_takes_over_from_a_maker_s_figure(client, kind):
    """200 units fail at the rate 0.01, and the maker says a tenth of that."""
    lives = sample_of(**{"part-00000": (np.append(weibull_lives(1, 1, 100, 500), [9] * 200), [1e9] * 500 + [1] * 200)})
    sample = lives if kind == "lives" else issues_sample(np.full((1, 200), 2))
    parts = {"names": ["part-00000"], "prices": [1], "lead_times": [5], "installed": [200], "mean_lives": [1000]}
    assert column(plan(client, sample=sample, parts=parts, budget=1), "expected") == pytest.approx([10], rel=0.1)


def test_lead_times_are_converted_to_the_unit_of_age(client):
    sample = issues_sample(np.full((1, 60), 2)) | {"time_unit": "months"}
    parts = {"names": ["part-00000"], "prices": [1]}
    months = plan(client, sample=sample, parts=parts | {"lead_times": [12]}, review_period=3, budget=9)
    days = parts | {"lead_times": [365], "time_unit": "days"}
    other = plan(client, sample=sample, parts=days, review_period=0.25, time_unit="years", budget=9)
    assert column(other, "expected") == pytest.approx(column(months, "expected"))
    assert column(months, "expected") == pytest.approx([30], rel=0.05)
    in_hours = client.refusal("plan/spares", sample=sample | {"time_unit": "hours"}, parts=days, budget=9)
    assert "usage" in in_hours["detail"]


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"names": ["a", "a"]}, "/parts/names/1"),
        ({"prices": [1, 0]}, "/parts/prices/1"),
        ({"prices": [-1, 1]}, "/parts/prices/0"),
        ({"lead_times": [1]}, "/parts/lead_times"),
        ({"mean_lives": [5, None]}, "/parts/names/1"),
        ({"lead_times": [1, 1e30]}, "/parts/lead_times"),
    ],
)
def test_a_refusal_points_at_its_cause(client, change, pointer):
    problem = client.refusal("plan/spares", parts=of_makers([1, 2], **change), budget=5)
    assert problem["errors"][0]["pointer"] == pointer


@pytest.mark.parametrize("aim", [{}, {"budget": 5, "service_level": 0.9}])
def test_it_takes_one_aim(client, aim):
    assert client.refusal("plan/spares", parts=of_makers([1]), **aim)["errors"][0]["pointer"] == "/budget"


def test_a_part_that_the_list_lacks_is_named(client):
    parts = {"names": ["part-00000"], "prices": [1], "lead_times": [1]}
    [warning] = plan(client, sample=issues_sample(np.eye(2, 5, dtype=int)), parts=parts, budget=5)["warnings"]
    assert warning["code"] == "unlisted_parts"
    assert '"part-00001"' in warning["message"]


def test_a_name_stays_text_in_a_spreadsheet(client):
    body = {"parts": of_makers([1, 2], names=["=A1", "-7x"]), "budget": 5}
    response = client.request("POST", "/v1/plan/spares", json=body, headers={"Accept": "text/csv"})
    assert [row["name"] for row in csv.DictReader(response.text.splitlines())] == ["'=A1", "'-7x"]


def test_a_short_history_overcomes_a_maker_s_figure_that_is_far_out(client):
    """The store issues 5 a month for two years, and the maker says a hundredth of that."""
    parts = {"names": ["part-00000"], "prices": [1], "lead_times": [1], "installed": [2], "mean_lives": [40]}
    answer = plan(client, sample=issues_sample(np.full((1, 24), 5)), parts=parts, service_level=0.95)
    assert column(answer, "expected") == pytest.approx([5], rel=0.2)


def test_a_part_never_issued_does_not_take_the_batches_of_fast_movers(client):
    """Beside screws that go by the hundred, it needs no more stock than a part that was issued once."""
    quantities = np.array([[500, 0] * 12, [300, 0] * 12, [0] * 23 + [1], [0] * 12 + [1] + [0] * 11, [0] * 24])
    parts = price_list(np.random.default_rng(1), 5, 1) | {"lead_times": [1] * 5}
    stocks = column(plan(client, sample=issues_sample(quantities), parts=parts, service_level=0.95), "stock")
    assert stocks[4] <= stocks[2]


def test_spares_with_a_steeply_falling_hazard_do_not_fail_without_end(client):
    """Ten new units of a known life, over a lead time in which the cumulative hazard reaches 3."""
    shape, lead_time, random = 0.1, 3.0**10, np.random.default_rng(1)
    lives = weibull_lives(1, shape, 1, 4000)
    sample = sample_of(belt=(np.append(lives, [1] * 10), np.append(2 * lives, [1e-40] * 10)))
    parts = {"names": ["belt"], "prices": [1], "lead_times": [lead_time]}
    answer = plan(client, sample=sample, parts=parts, service_level=0.9, robust=False)
    counts = (random.weibull(shape, (2000, 300)).cumsum(axis=-1) < lead_time).sum(axis=-1)
    assert column(answer, "expected") == pytest.approx([10 * counts.mean()], rel=0.3)

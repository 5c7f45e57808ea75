"""With every parameter known, each answer has a counterpart in SciPy."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.cases import KNOWN, future, known

families = pytest.mark.parametrize("family", KNOWN)


@families
@pytest.mark.parametrize("age", [0.0, 1.5])
def test_order_statistics(client, family, age):
    life, rank = KNOWN[family][1], stats.beta(3, 5)
    request = {"target": future(7, 3, age=age), "times": [2.0, 4.0], "curve_points": 3}
    [found] = client.answer("predict", model=known(family), **request)["predictions"]
    ends = [found["intervals"][0]["lower"], found["median"], found["intervals"][0]["upper"]]
    assert ends == pytest.approx(life.isf(life.sf(age) * (1 - rank.ppf([0.025, 0.5, 0.975]))), rel=1e-9)
    survivals = [each["probability"] for each in found["survival"]]
    assert survivals == pytest.approx(stats.beta(5, 3).cdf(life.sf([2.0, 4.0]) / life.sf(age)), rel=1e-9)
    times = np.array([point["time"] for point in found["curve"]])
    densities = rank.pdf(1 - life.sf(times) / life.sf(age)) * life.pdf(times) / life.sf(age)
    assert [point["density"] for point in found["curve"]] == pytest.approx(densities, rel=1e-8)


@families
def test_point_predictors(client, family):
    life = KNOWN[family][1]
    losses = [{"kind": "squared"}, {"kind": "linex", "a": 2}, {"kind": "entropy", "q": 0.5}]
    request = {"target": future(1), "losses": losses, "classical": ["bup", "cmp"]}
    [found] = client.answer("predict", model=known(family), **request)["predictions"]

    def mean(function):
        return integrate.quad(lambda share: function(life.ppf(share)), 0, 1, epsabs=0, epsrel=1e-10, limit=200)[0]

    wanted = [life.mean(), -np.log(mean(lambda age: np.exp(-2 * age))) / 2, mean(lambda age: age**-0.5) ** -2]
    assert [point["value"] for point in found["points"]] == pytest.approx(wanted, rel=1e-8)
    classical = [found["classical"][name]["value"] for name in ("bup", "cmp")]
    assert classical == pytest.approx([life.mean(), life.median()], rel=1e-8)


@families
@pytest.mark.parametrize("discount", [0.0, 0.2])
def test_replacement(client, family, discount):
    life = KNOWN[family][1]
    start, end = life.support()

    def discounted(function, low, high):
        return integrate.quad(lambda at: np.exp(-discount * at) * function(at), low, high, epsabs=0, epsrel=1e-11)[0]

    def rate(age):
        cost = np.exp(-discount * age) * life.sf(age) + 20 * discounted(life.pdf, min(start, age), age)
        return cost / (discounted(life.sf, 0, min(start, age)) + discounted(life.sf, min(start, age), age))

    costs = {"planned": 1, "failure": 20}
    found = client.answer("plan/replacement", model=known(family), costs=costs, discount_rate=discount)
    last = min(end, life.isf(1e-16), 300) if discount else None
    never = rate(last) if discount else 20 / life.mean()
    assert found["run_to_failure_cost_rate"] == pytest.approx(never, rel=1e-6)
    if family in ("exponential", "lomax"):
        assert (found["policy"], found["age"], found["saving"]) == ("run_to_failure", None, 0)
        assert found["cost_rate"] == found["run_to_failure_cost_rate"]
    else:
        best = optimize.minimize_scalar(rate, bounds=(0.05, life.median()), options={"xatol": 1e-9})
        assert (found["age"], found["cost_rate"]) == pytest.approx((best.x, best.fun), rel=1e-5)
        assert found["saving"] == pytest.approx(1 - best.fun / never, rel=1e-5)
    point = found["curve"][20]
    assert point["cost_rate"] == pytest.approx(rate(point["age"]), rel=1e-6)
    hazards = life.pdf(ages := life.median() * np.array([0.999, 1.001])) / life.sf(ages)
    assert found["probability_wear_out"] == (hazards[1] > hazards[0] * (1 + 1e-9))


@families
def test_assets(client, family):
    life, ages, rates = KNOWN[family][1], np.array([0.0, 0.5, 2.0, 4.0]), np.array([1.0, 2.0, 0.5, 0.0])
    fleet = {"ages": ages.tolist(), "usage_rates": rates.tolist(), "ids": list("abcd")}
    assets = client.answer("assess", model=known(family), fleet=fleet, horizon=1.0)["assets"]
    rows = [asset["row"] for asset in assets]
    chances = 1 - life.sf(ages + rates) / life.sf(ages)
    assert [asset["id"] for asset in assets] == ["abcd"[row] for row in rows]
    assert [asset["probability"] for asset in assets] == pytest.approx(sorted(chances, reverse=True), rel=1e-9)
    remaining = life.isf(life.sf(ages) / 2) - ages
    assert [asset["remaining_life"]["median"] for asset in assets] == pytest.approx(remaining[rows], rel=1e-9)

"""Intervals between tests for hidden failures, against the sum that defines the availability."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, special, stats

LIVES = [
    ({"family": "weibull", "shape": 0.6, "scale": 100}, stats.weibull_min(0.6, scale=100)),
    ({"family": "weibull", "shape": 12, "scale": 100}, stats.weibull_min(12, scale=100)),
    ({"family": "lognormal", "mu": 4, "sigma": 1}, stats.lognorm(1, scale=np.exp(4))),
]


def availability(life, interval):
    return life.mean() / (interval * life.sf(np.arange(0, life.isf(1e-11), interval)).sum())


@pytest.mark.parametrize(("model", "life"), LIVES)
@pytest.mark.parametrize("aim", [0.8, 0.99, 0.999])
def test_the_interval_gives_the_availability(client, model, life, aim):
    answer = client.answer("plan/inspection", model=model, availability=aim)
    assert 1 - availability(life, answer["interval"]) == pytest.approx(1 - aim, rel=1e-3)
    for point in answer["curve"][::7]:
        assert 1 - point["availability"] == pytest.approx(1 - availability(life, point["interval"]), rel=1e-3)


@pytest.mark.parametrize(("model", "life"), LIVES)
def test_the_interval_costs_least(client, model, life):
    answer = client.answer("plan/inspection", model=model, costs={"inspection": 1, "downtime": 5})
    best = optimize.minimize_scalar(lambda at: 1 / at + 5 * (1 - availability(life, at)), bounds=(2, 15))
    assert (answer["interval"], answer["cost_rate"]) == pytest.approx((best.x, best.fun), rel=1e-3)


def weibull(shape, scale):
    return {"family": "weibull", "shape": shape, "scale": scale}, stats.weibull_min(shape, scale=scale)


def scanned(life):
    """The availability at close intervals, by the sum that defines it."""
    intervals = np.geomspace(0.15, 15, 4000)
    return intervals, life.mean() / (intervals * life.sf(intervals[:, None] * np.arange(100)).sum(axis=1))


@pytest.mark.parametrize(("shape", "cost"), [(10, 0.3), (20, 0.5), (50, 0.01), (100, 0.05)])
def test_the_least_of_several_minima_is_found(client, shape, cost):
    model, life = weibull(shape, 10)
    answer = client.answer("plan/inspection", model=model, costs={"inspection": cost, "downtime": 1})
    intervals, shares = scanned(life)
    rates = cost / intervals + 1 - shares
    assert answer["interval"] == pytest.approx(intervals[rates.argmin()], rel=2e-3)
    assert answer["cost_rate"] == pytest.approx(rates.min(), rel=2e-3)


@pytest.mark.parametrize(("shape", "aim"), [(50, 0.9), (50, 0.98), (20, 0.85), (10, 0.75), (100, 0.97)])
def test_no_shorter_interval_misses_the_availability(client, shape, aim):
    model, life = weibull(shape, 10)
    answer = client.answer("plan/inspection", model=model, availability=aim)
    intervals, shares = scanned(life)
    assert answer["interval"] == pytest.approx(intervals[(shares < aim).argmax()], rel=2e-3)
    assert aim <= answer["availability"] == pytest.approx(availability(life, answer["interval"]), rel=1e-6)


def test_each_steep_part_of_a_mixture_counts(client):
    (early, first), (late, second) = weibull(20, 2), weibull(20, 10)
    life = SimpleNamespace(
        mean=lambda: (first.mean() + second.mean()) / 2,
        sf=lambda at: (first.sf(at) + second.sf(at)) / 2,
        isf=second.isf,
    )
    model = {"family": "mixture", "parts": [early, late], "share": 0.5}
    for point in client.answer("plan/inspection", model=model, availability=0.95)["curve"]:
        assert 1 - point["availability"] == pytest.approx(1 - availability(life, point["interval"]), rel=0.01)


def test_an_interval_may_be_far_from_the_median_life(client):
    model, life = weibull(3, 10)
    # Every unit has failed by the first test; or a failure is found half an interval late.
    for aim, interval in [(0.001, life.mean() / 0.001), (1 - 2.0**-44, 2 * life.mean() * 2.0**-44)]:
        assert client.answer("plan/inspection", model=model, availability=aim)["interval"] == pytest.approx(
            interval, rel=1e-5, abs=0
        )


def test_tests_pay_where_the_mean_life_is_far_beyond_the_median(client):
    model, life = weibull(0.15, 0.01)

    def rate(log):
        # Beyond the tests that are summed, the sum is the integral.
        interval, count = np.exp(log), 2000
        rest = life.mean() * special.gammaincc(1 / 0.15, ((count - 0.5) * interval / 0.01) ** 0.15)
        return 1 / interval + 1 - life.mean() / (interval * life.sf(interval * np.arange(count)).sum() + rest)

    best = optimize.minimize_scalar(rate, bounds=(-2, 6))
    answer = client.answer("plan/inspection", model=model, costs={"inspection": 1, "downtime": 1})
    assert (answer["interval"], answer["cost_rate"]) == pytest.approx((np.exp(best.x), best.fun), rel=1e-3)


def test_the_availability_is_the_posterior_mean(client):
    """After 3 failures in a total time of 600, the rate is Gamma(3, 600)."""
    sample = {"kind": "field", "times": [100, 200, 300]}
    interval = client.answer("plan/inspection", sample=sample, model={"family": "exponential"}, availability=0.95)[
        "interval"
    ]
    mean = stats.gamma(3, scale=1 / 600).expect(lambda rate: -np.expm1(-rate * interval) / (rate * interval))
    assert mean == pytest.approx(0.95, abs=2e-5)


def test_a_test_that_never_pays_is_not_advised(client):
    answer = client.answer("plan/inspection", model=LIVES[0][0], costs={"inspection": 1000, "downtime": 1})
    assert (answer["interval"], answer["availability"], answer["cost_rate"]) == (None, 0, 1)
    assert "costs more" in answer["reason"]


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({}, "/availability"),
        ({"availability": 1}, "/availability"),
        ({"costs": {"inspection": -1, "downtime": 1}}, "/costs/inspection"),
        ({"availability": 0.9, "model": {"family": "defective", "fraction": 0.9, "life": LIVES[1][0]}}, "/model"),
        ({"availability": 0.9, "sample": {"kind": "repairs", "times": [1, 2]}}, "/sample/kind"),
    ],
)
def test_a_refusal_names_its_field(client, change, pointer):
    assert client.refusal("plan/inspection", **{"model": LIVES[0][0]} | change)["errors"][0]["pointer"] == pointer

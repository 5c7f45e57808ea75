"""Values printed in the papers that this product's predictions come from, to the digits printed."""

import pytest

from tests.cases import future

HYBRID = {
    "kind": "hybrid",
    "times": [6.0034, 6.0641, 6.2204, 6.2437, 6.2638, 6.2939, 6.3944, 6.3949],
    "removals": [1, 0, 0, 0, 0, 3, 0, 0, 0, 3, 0, 0, 0, 0, 3],
    "time_limit": 6.5,
}
POWER_GAMMA = {"family": "pareto", "prior": {"kind": "power_gamma", "a": 1.78, "b": 0.33, "g": 3.48, "h": 11.4}}


def figures(client, **request):
    prediction = client.answer("predict", **request)["predictions"][0]
    ends = [end for interval in prediction["intervals"] for end in (interval["lower"], interval["upper"])]
    return ends + [point["value"] for point in prediction["points"]]


def test_records_predict_a_progressive_test(client):
    found = figures(
        client,
        sample={"kind": "records", "values": [9.3, 24.4, 33.8]},
        model={"family": "exponential", "prior": {"kind": "gamma", "a": 0.5, "b": 0.5}},
        target={"kind": "future_sample", "removals": [5, 0, 0, 0, 0], "ranks": [1]},
        losses=[{"kind": "squared"}, {"kind": "linex", "a": 0.5}, {"kind": "linex", "a": 1}],
    )
    assert found == pytest.approx([0.0249, 6.41069, 1.372, 0.92544, 0.75168], abs=1e-5)


def test_two_sample_weibull_with_the_shape_known(client):
    found = figures(
        client,
        sample={"kind": "progressive", "times": [1, 3, 5, 11, 11, 14, 42], "removals": [3, 3, 3, 5, 3, 3, 3]},
        model={"family": "weibull", "shape": 2, "prior": {"kind": "gamma", "a": 5, "b": 9800}},
        target=future(30, 15),
        losses=[{"kind": "squared"}],
    )
    assert found == pytest.approx([22.312, 48.750, 33.504], abs=1e-3)


def test_two_sample_lomax_with_the_shape_known(client):
    times = [0.0009, 0.004, 0.0221, 0.0261, 0.0418, 0.0473, 0.0834, 0.1252, 0.2031, 0.2099]
    found = figures(
        client,
        sample={"kind": "progressive", "times": times, "removals": [1] * 10},
        model={"family": "lomax", "shape": 2, "prior": {"kind": "pareto_scale", "gamma": 9, "delta": 18}},
        target=future(30, 15),
        losses=[{"kind": "squared"}],
    )
    assert found == pytest.approx([0.042, 0.308, 0.128], abs=1e-3)


def test_hybrid_pareto_withdrawn_unit(client):
    intervals = [{"kind": "equal_tailed"}, {"kind": "hpd"}]
    target = {"kind": "withdrawn", "stage": 1}
    found = figures(client, sample=HYBRID, model=POWER_GAMMA, target=target, intervals=intervals)
    assert found == pytest.approx([6.037, 15.940, 6.003, 12.887], abs=1e-3)


def test_hybrid_pareto_future_test_starts_below_the_first_failure(client):
    target = {"kind": "future_sample", "removals": [2, 0] * 5, "ranks": [1]}
    assert figures(client, sample=HYBRID, model=POWER_GAMMA, target=target) == pytest.approx([5.834, 6.247], abs=1e-3)


def test_two_records_of_a_sequence(client):
    answer = client.answer("samples/records", sequence=[0.96, 4.15, 0.19, 0.78, 8.01, 31.75, 7.35, 6.5, 8.27], k=2)
    assert answer["sample"] == {"kind": "records", "values": [0.96, 4.15, 8.01, 8.27], "k": 2}
    assert answer["positions"] == [2, 5, 6, 9]

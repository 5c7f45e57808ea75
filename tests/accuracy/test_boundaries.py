"""An expectation is a number just inside the range where it is finite, and null from the boundary on."""

import pytest

from tests.accuracy.trial import answer, judge
from tests.cases import field

TIMES = [0.8, 1.1, 1.9]
TEST = {"kind": "progressive", "times": TIMES, "removals": [0, 1, 2]}
# So many units that the bound on the shape carries no weight, and so stays in place of the weak prior.
LATE = field([*TIMES, 2.4], [True, True, True, False], entry_ages=[0.5, 0.2, 1, 1], counts=[30] * 4)
SOLAND = {"kind": "soland", "shapes": [0.25, 0.5, 2], "weights": [0, 1, 1], "a": 1, "b": 1}
PARETO_SCALE = {"kind": "pareto_scale", "gamma": 0.5, "delta": 2}
GAMMA_PARETO = {"kind": "gamma_pareto", "a": 2, "b": 1, "gamma": 2, "delta": 1}


def power(p):
    return {"kind": "entropy", "q": -p}


def growth(c):
    return {"kind": "linex", "a": -c}


def point(model, sample, loss):
    """For the second of three new units, so the rank and the least rate are both 2."""
    target = {"kind": "future_sample", "size": 3, "ranks": [2]}
    body = {"sample": sample, "model": model, "target": target, "losses": [loss], "intervals": []}
    answered = answer("predict", body)
    assert [each for each in judge("predict", body, answered) if each.wrong or not each.settled] == []
    return answered["predictions"][0]["points"][0]


@pytest.mark.parametrize(
    ("model", "sample", "loss", "boundary"),
    [
        ({"family": "exponential"}, TEST, power, 3),
        ({"family": "exponential"}, TEST, power, -2),
        ({"family": "exponential", "rate": 0.75}, TEST, growth, 1.5),
        ({"family": "weibull", "shape": 0.5}, TEST, power, 1.5),
        ({"family": "weibull", "shape": 1.5}, TEST, power, -3),
        ({"family": "weibull", "shape": 1, "scale": 4}, TEST, growth, 0.5),
        ({"family": "weibull", "prior": SOLAND}, TEST, power, 2),
        ({"family": "weibull", "prior": SOLAND}, TEST, power, -1),
        ({"family": "weibull"}, LATE, power, -0.1),
        ({"family": "lomax", "shape": 1.25}, TEST, power, 2.5),
        ({"family": "lomax", "shape": 4, "prior": PARETO_SCALE}, TEST, power, 3.5),
        ({"family": "lomax", "shape": 0.125, "prior": PARETO_SCALE}, TEST, power, -1.75),
        ({"family": "pareto", "shape": 1.5, "scale": 0.5}, TEST, power, 3),
        ({"family": "burr12", "k": 0.5, "c": 3}, TEST, power, 3),
        ({"family": "burr12", "c": 0.75}, TEST, power, -1.5),
        ({"family": "gompertz", "growth": 0.5}, TEST, growth, 1.5),
        ({"family": "gompertz"}, TEST, power, -2),
        ({"family": "beta", "limit": 3}, TEST, power, -2),
        ({"family": "loglogistic", "shape": 1.5}, TEST, power, 3),
        ({"family": "loglogistic", "shape": 1.5}, TEST, power, -3),
        ({"family": "weibull"}, LATE, power, 4.5),
        ({"family": "gamma", "shape": 0.5}, TEST, power, 1.5),
        ({"family": "gamma", "shape": 1.5}, TEST, power, -3),
        ({"family": "gamma", "shape": 2, "scale": 4}, TEST, growth, 0.5),
    ],
    ids=lambda each: each.get("family", "") if isinstance(each, dict) else None,
)
def test_an_expectation_is_finite_up_to_its_boundary(model, sample, loss, boundary):
    assert point(model, sample, loss(0.8 * boundary))["value"] > 0
    infinite = point(model, sample, loss(boundary))
    assert infinite["value"] is None
    assert "infinite" in infinite["reason"]


def test_gamma_pareto_keeps_the_inverse_mean_and_nothing_beyond():
    model = {"family": "lomax", "prior": GAMMA_PARETO}
    assert point(model, TEST, power(-0.9))["value"] > 0
    assert point(model, TEST, power(-1.01))["value"] is None


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "pareto", "burr12", "gamma"])
@pytest.mark.parametrize("p", [0.01, -0.01])
def test_no_power_is_finite_with_both_parameters_unknown(family, p):
    sample = {"kind": "progressive", "times": [0.8, 1.1, 1.2, 1.5, 1.9, 2.2], "removals": [0, 1, 0, 0, 0, 2]}
    infinite = point({"family": family}, sample, power(p))
    assert infinite["value"] is None
    assert infinite["clamped"]["lower"] < infinite["clamped"]["value"] < infinite["clamped"]["upper"]

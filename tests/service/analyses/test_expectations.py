"""An expectation that is infinite is null, on the very boundary too; just inside it, it is right."""

import math

import mpmath as mp
import pytest

from tests.cases import LIFE_TEST, field, future

SQUARED = {"kind": "squared"}
THREE = field([1.0, 2.0, 3.0])


def entropy(q):
    return {"kind": "entropy", "q": q}


def linex(a):
    return {"kind": "linex", "a": a}


def point(client, model, loss, target=None, sample=THREE, **fields):
    request = {"sample": sample, "model": model, "target": target or future(1), "losses": [loss], **fields}
    return client.answer("predict", **request)["predictions"][0]["points"][0]


PARETO_SCALE = {"family": "lomax", "shape": 9, "prior": {"kind": "pareto_scale", "gamma": 0.5, "delta": 1}}
GAMMA_PARETO = {"family": "lomax", "prior": {"kind": "gamma_pareto", "a": 2, "b": 1, "gamma": 1, "delta": 1}}


@pytest.mark.parametrize(
    ("model", "target", "finite", "infinite"),
    [
        ({"family": "exponential"}, future(1), entropy(-2.9), entropy(-3)),
        ({"family": "exponential"}, future(5, 2), entropy(1.9), entropy(2)),
        ({"family": "exponential"}, future(1), linex(1), linex(-1e-9)),
        ({"family": "exponential", "rate": 2}, future(5, 2), linex(-7.9), linex(-8)),
        ({"family": "weibull", "shape": 1 / 3}, future(1), entropy(-0.9), SQUARED),
        ({"family": "weibull", "shape": 0.9, "scale": 1}, future(1), SQUARED, linex(-0.01)),
        ({"family": "weibull"}, future(1, age=1), entropy(5), entropy(-0.01)),
        ({"family": "weibull"}, future(9, 9), linex(1), entropy(0.01)),
        (
            {"family": "weibull", "prior": {"kind": "soland", "shapes": [0.5, 2], "a": 1, "b": 1}},
            future(1),
            entropy(-1.9),
            entropy(-2),
        ),
        ({"family": "lognormal"}, future(1), linex(1), SQUARED),
        ({"family": "loglogistic", "shape": 2, "scale": 1}, future(3, 2), entropy(-3.9), entropy(-4)),
        ({"family": "lomax", "scale": 1}, future(1), entropy(0.5), entropy(-0.01)),
        (PARETO_SCALE, future(1), entropy(-3.4), entropy(-3.5)),
        (GAMMA_PARETO, future(5, 3), entropy(0.9), entropy(1.1)),
        ({"family": "pareto"}, future(1, age=0.5), entropy(2), SQUARED),
        ({"family": "pareto"}, future(1), linex(1), entropy(0.01)),
        ({"family": "burr12"}, future(5, 5), linex(1), entropy(0.01)),
        ({"family": "gompertz", "growth": 0.5}, future(1), linex(-1.4), linex(-1.5)),
        ({"family": "beta", "limit": 4}, future(1), linex(-100), entropy(1)),
    ],
)
def test_each_family_has_its_boundary(client, model, target, finite, infinite):
    inside, outside = point(client, model, finite, target), point(client, model, infinite, target)
    assert inside["value"] > 0
    assert (inside["reason"], inside["clamped"]) == (None, None)
    assert outside["value"] is None
    assert "infinite" in outside["reason"]


@pytest.mark.parametrize("power", [2.999, 1, 1e-9, -0.999])
def test_powers_close_to_diverging_and_close_to_zero(client, power):
    with mp.workdps(40):
        p = mp.mpf(power)
        wanted = 6 * (mp.gamma(1 + p) * mp.gamma(3 - p) / mp.gamma(3)) ** (1 / p)
    assert point(client, {"family": "exponential"}, entropy(-power))["value"] == pytest.approx(float(wanted), rel=1e-8)


@pytest.mark.parametrize("a", [1e-12, -1.999, 1e12])
def test_linex_from_almost_squared_to_almost_the_minimum(client, a):
    found = point(client, {"family": "exponential", "rate": 2}, linex(a))
    assert found["value"] == pytest.approx(math.log1p(a / 2) / a, rel=1e-8)


def test_the_clamped_mean_of_a_lomax_life(client):
    """One failure at age 1 leaves the survival function 1/(1 + y), whose integral is a logarithm."""
    found = point(client, {"family": "exponential"}, SQUARED, sample=field([1.0]))["clamped"]
    lower = 1 / 9999
    assert (found["lower"], found["upper"]) == pytest.approx((lower, 9999), rel=1e-9)
    assert found["value"] == pytest.approx(lower + math.log(9999), rel=1e-9)
    short = point(client, {"family": "exponential"}, SQUARED, sample=field([1.0]), horizon=0.5)["clamped"]
    assert (short["upper"], short["value"]) == pytest.approx((0.5, lower + math.log(1.5 / (1 + lower))), rel=1e-9)


def test_a_steep_linex_loss_sees_only_the_upper_clamp(client):
    found = point(client, {"family": "lomax", "shape": 0.1, "scale": 1}, linex(-1))["clamped"]
    assert found["value"] == pytest.approx(1e40, rel=1e-9)


def test_a_clamp_past_the_floats_asks_for_a_horizon(client):
    sample = field([100.0, 200.0])
    found = point(client, {"family": "weibull"}, SQUARED, future(10, 10), sample)
    assert (found["value"], found["clamped"]) == (None, None)
    assert "horizon" in found["reason"]
    assert point(client, {"family": "weibull"}, SQUARED, future(10, 10), sample, horizon=1e4)["clamped"]["value"] < 1e4


def test_the_classical_predictors_of_an_exponential_in_closed_form(client):
    total = sum(time * (removed + 1) for time, removed in zip(LIFE_TEST["times"], LIFE_TEST["removals"], strict=True))
    target = {"kind": "withdrawn", "stage": 8, "ranks": [1, 3]}
    request = {"sample": LIFE_TEST, "model": {"family": "exponential"}, "classical": ["mlp", "bup"]}
    first, third = (each["classical"] for each in client.answer("predict", target=target, **request)["predictions"])
    assert first["mlp"]["value"] == 7.35
    assert third["mlp"]["value"] == pytest.approx(7.35 + total / 9 * math.log(5 / 3), rel=1e-8)
    assert third["mlp"]["parameters"] == {"rate": pytest.approx(9 / total, rel=1e-8)}
    assert third["bup"]["value"] == pytest.approx(7.35 + total / 8 * (1 / 5 + 1 / 4 + 1 / 3), rel=1e-8)


def test_late_entries_leave_a_lognormal_no_negative_power_to_speak_of(client):
    """As mu falls, the likelihood falls only as exp(mu·Σ ln(time/entry)/sigma²), and sigma may be 20."""
    sample = field([3.0, 5.0, 9.0], entry_ages=[1.0, 2.0, 8.0])
    assert point(client, {"family": "lognormal"}, entropy(0.3), future(9, 9), sample)["value"] is None

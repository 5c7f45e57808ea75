"""The oracle's own standing: it agrees with mpmath and closed forms, and the judge notices a wrong figure."""

import math
from functools import reduce
from operator import getitem

import mpmath as mp
import numpy as np
import pytest

from tests.accuracy.trial import answer, judge
from tests.oracle import exact
from tests.oracle.data import targets
from tests.oracle.model import Model
from tests.oracle.pivot import ABOVE, BELOW, DENSITY, Pivot
from tests.oracle.posterior import Posterior
from tests.oracle.predictive import Predictive

TEST = {"kind": "progressive", "times": [0.19, 0.78, 0.96, 1.31, 2.78, 4.85], "removals": [0, 0, 3, 0, 3, 5]}
TARGET = {"kind": "future_sample", "size": 6, "ranks": [3]}
BREAKS = [-30, -14, -6, -3, -1, 0, 1, 2, 4, 8, 14, 30]


@pytest.fixture(autouse=True)
def _infinities_are_values():
    with np.errstate(all="ignore"):
        yield


def predictive(body):
    return Predictive(Posterior(Model(body), level=5), targets(body)[0])


@pytest.mark.parametrize("strength", [0.5, 8, 300, math.inf])
@pytest.mark.parametrize(
    "at_risk", [(1,), (1,) * 7, (40, 31, 30, 12, 2), range(50, 25, -1), range(10**9, 10**9 - 60, -1)]
)
def test_pivot_tables_match_the_alternating_sum(at_risk, strength):
    table = Pivot(tuple(at_risk), strength)
    logits = table(BELOW, table.knots) - table(ABOVE, table.knots)
    for log_w in np.interp([-25, 0.3, 25], logits, table.knots):
        true = [float(each) for each in exact.log_pivot(tuple(at_risk), strength, log_w)]
        assert [table(which, np.array([log_w]))[0] for which in (BELOW, ABOVE, DENSITY)] == pytest.approx(
            true, abs=2e-11
        )


@pytest.mark.parametrize(
    ("model", "baselines"),
    [
        ({"family": "exponential", "prior": {"kind": "gamma", "a": 0.5, "b": 2}}, {"listed": [1]}),
        ({"family": "beta", "limit": 9, "prior": {"kind": "gamma", "a": 2, "b": 1}}, {"listed": [1]}),
        ({"family": "weibull", "prior": {"kind": "soland", "shapes": [0.8, 2], "a": 2, "b": 3}}, {"listed": [0.8, 2]}),
        ({"family": "weibull"}, {"breaks": BREAKS[:9]}),
        (
            {"family": "weibull", "prior": {"kind": "gamma_gamma", "a": 2, "b": 9, "c": 1, "d": 4}},
            {"breaks": BREAKS[:9]},
        ),
        ({"family": "lomax"}, {"breaks": BREAKS}),
        (
            {"family": "lomax", "prior": {"kind": "gamma_pareto", "a": 2, "b": 1, "gamma": 2, "delta": 5}},
            {"breaks": BREAKS},
        ),
        ({"family": "burr12"}, {"breaks": BREAKS[:9]}),
        ({"family": "gompertz"}, {"breaks": BREAKS[:9]}),
        (
            {"family": "pareto", "prior": {"kind": "power_gamma", "a": 2, "b": 1, "g": 3, "h": 0.15}},
            {"breaks": [-1e4, -1e3, -100, -14, -4, math.log(0.15)]},
        ),
    ],
    ids=lambda each: each.get("family", ""),
)
def test_oracle_and_product_match_mpmath_quadrature(model, baselines):
    body = {"sample": TEST, "model": model, "target": TARGET, "times": [3.0]}
    with mp.workdps(16):
        true = float(exact.survival(model, TEST, (6, 5, 4), 0, 3.0, **baselines))
    assert predictive(body).above(3.0)[0] == pytest.approx(true, rel=1e-11)
    assert answer("predict", body)["predictions"][0]["survival"][0]["probability"] == pytest.approx(true, rel=1e-8)


def test_two_parameter_grid_gives_students_t_for_a_complete_lognormal_sample():
    logs = np.log(TEST["times"])
    sample, target = {"kind": "field", "times": TEST["times"]}, {"kind": "future_sample", "size": 1}
    t = (np.log(20) - logs.mean()) / (logs.std(ddof=1) * np.sqrt(7 / 6))
    true = float(mp.betainc(2.5, 0.5, 0, 5 / (5 + t**2), regularized=True)) / 2
    body = {"sample": sample, "model": {"family": "lognormal"}, "target": target}
    assert predictive(body).above(20.0)[0] == pytest.approx(true, rel=1e-11)


def test_expectations_match_the_exponentials_closed_forms():
    one = {"kind": "future_sample", "size": 1}
    known = predictive({"model": {"family": "exponential", "rate": 2}, "target": one})
    assert known.predictor({"kind": "linex", "a": -1.5}, 0.3) == pytest.approx(math.log(4) / 1.5, rel=1e-11)
    assert known.predictor({"kind": "entropy", "q": 0.5}, 0.3) == pytest.approx(1 / (2 * math.pi), rel=1e-11)
    assert known.predictor({"kind": "squared"}, 0.3, 0.1, 1) == pytest.approx(0.1 + (math.exp(-0.2) - math.exp(-2)) / 2)
    vague = predictive(
        {"model": {"family": "exponential", "prior": {"kind": "gamma", "a": 1.5, "b": 3}}, "target": one}
    )
    assert vague.predictor({"kind": "squared"}, 2) == pytest.approx(6, rel=1e-11)


PREDICTION = {
    "sample": TEST,
    "target": {"kind": "withdrawn", "stage": 6, "ranks": [3]},
    "intervals": [{"kind": "equal_tailed", "level": 0.9}, {"kind": "hpd", "level": 0.9}],
    "losses": [{"kind": "squared"}, {"kind": "linex", "a": 0.2}],
    "classical": ["mlp", "bup", "cmp"],
    "times": [9],
}
FIT = {"sample": TEST, "times": [2], "fractions": [0.1]}


@pytest.mark.parametrize(
    ("path", "pointer", "quantity"),
    [
        ("predict", ("median",), "median"),
        ("predict", ("intervals", 0, "upper"), "interval"),
        ("predict", ("intervals", 1, "lower"), "hpd"),
        ("predict", ("points", 0, "clamped", "value"), "clamped squared"),
        ("predict", ("points", 1, "value"), "linex"),
        ("predict", ("survival", 0, "probability"), "survival"),
        ("predict", ("classical", "mlp", "value"), "mlp"),
        ("predict", ("classical", "bup", "value"), "bup"),
        ("fit", ("maximum_likelihood", "parameters", "scale"), "maximum"),
        ("fit", ("posterior", "shape", "mean"), "posterior mean"),
        ("fit", ("posterior", "scale", "upper"), "posterior quantile"),
        ("fit", ("lives", 0, "lower"), "life"),
        ("fit", ("reliability", 0, "lower"), "reliability bound"),
    ],
)
def test_the_judge_measures_an_error_planted_in_the_seventh_digit(path, pointer, quantity):
    body = PREDICTION if path == "predict" else FIT
    answered = answer(path, body)
    *parents, last = ("predictions", 0, *pointer) if path == "predict" else pointer
    reduce(getitem, parents, answered)[last] *= 1 + 1e-7
    (wrong,) = [each for each in judge(path, body, answered) if each.wrong]
    assert (wrong.quantity, abs(wrong.error)) == (quantity, pytest.approx(1e-7, rel=0.05))

"""A prior that the data contradict is reported, and the test of fit is of the life that the answers use."""

import numpy as np
import pytest
from scipy import stats

from tests.cases import codes, field, future

# Even quantiles of a Weibull of shape 0.5 and scale 1,000, of which a third have failed by 200.
LIVES = stats.weibull_min.ppf((np.arange(90) + 0.5) / 90, 0.5, scale=1000)
SAMPLE = field(np.minimum(LIVES, 200), LIVES < 200) | {"covariates": {"load": [1, 2, 3] * 30}}
QUESTIONS = {"fit": {}, "forecast": {"horizons": [50]}, "assess": {"horizon": 50}, "predict": {"target": future(1)}}


def ranges(**given):
    return {"family": "weibull", "prior": {"kind": "ranges", **given}}


def with_range(low, high):
    return {"family": "weibull", "terms": [{"kind": "linear", "column": "load", "range": [low, high]}]}


@pytest.mark.parametrize("route", QUESTIONS)
def test_every_route_reports_it(client, route):
    assert "prior_conflict" in codes(
        client.answer(route, sample=SAMPLE, model=ranges(shape=[2, 3]), **QUESTIONS[route])
    )


@pytest.mark.parametrize(
    ("contradicted", "sound"),
    [
        (ranges(life=[2000, 9000]), ranges(life=[3, 60], shape=[0.3, 1])),
        (with_range(4, 5), with_range(-1, 1)),
        (
            {"family": "defective", "life": ranges(shape=[2, 3])},
            {"family": "defective", "life": ranges(shape=[0.3, 1])},
        ),
        tuple({"family": "exponential", "prior": {"kind": "gamma", "a": 10, "b": b}} for b in (1e5, 4000)),
        tuple(
            {"family": "weibull", "prior": {"kind": "soland", "shapes": each, "a": 0, "b": 0}}
            for each in ([2, 3], [0.5, 3])
        ),
    ],
    ids=["life", "term", "built", "gamma", "listed"],
)
def test_each_kind_of_prior_is_reported_only_if_it_is_contradicted(client, contradicted, sound):
    warned = [
        "prior_conflict" in codes(client.answer("fit", sample=SAMPLE, model=each)) for each in (contradicted, sound)
    ]
    assert warned == [True, False]


def test_survivors_alone_can_contradict_it(client):
    sample, model = field([5000], [False], counts=[40]), ranges(shape=[1.5, 3], life=[50, 200])
    assert "prior_conflict" in codes(client.answer("fit", sample=sample, model=model))


def test_the_fit_that_is_tested_is_the_one_under_the_prior(client):
    free, held = (
        client.answer("fit", sample=SAMPLE, model=each) for each in ({"family": "weibull"}, ranges(shape=[2, 3]))
    )
    assert free["goodness_of_fit"]["p_value"] > 0.9
    assert held["goodness_of_fit"]["p_value"] < 1e-3


def test_data_that_are_drawn_from_the_prior_seldom_contradict_it(client):
    random, warned = np.random.default_rng(1), 0
    for _ in range(100):
        shape, b10 = np.exp(random.normal(np.log([2, 100]), np.log(2) / 1.96))
        lives = b10 * (random.exponential(size=12) / -np.log(0.9)) ** (1 / shape)
        answer = client.answer(
            "predict", sample=field(lives), model=ranges(shape=[1, 4], life=[50, 200]), target=future(1)
        )
        warned += "prior_conflict" in codes(answer)
    assert warned <= stats.binom.ppf(0.999, 100, 0.01)

"""Forecasts, assessments, replacement and sampled posteriors against the oracle. `make accuracy` runs hundreds."""

from functools import reduce
from operator import getitem

import numpy as np
import pytest
from scipy import stats

from tests.accuracy.fleet_generator import decision_request, sampled_request
from tests.accuracy.trial import answer, judge, try_request
from tests.cases import field
from tests.oracle.lives import PlainLives
from tests.oracle.model import Model
from tests.oracle.posterior import Posterior
from tests.oracle.sampled import Terms

SEED = 7
slow = pytest.mark.slow


def require_stated_accuracy(path, body):
    trial = try_request(path, body)
    assert trial.findings
    assert [each for each in trial.findings if each.wrong or not each.settled] == []
    assert not trial.warned


def busy_fleet(family, units, spread, rows, count=1):
    """A sample of so many units, and a fleet whose usage rates span three decades."""
    random = np.random.default_rng(0)
    lives, ends = 1000 * random.lognormal(0, spread, units), random.uniform(100, 1500, units)
    ages, rates = random.uniform(0, 1500, rows).tolist(), random.lognormal(0, 1, rows).tolist()
    return {
        "sample": field(np.minimum(lives, ends), lives < ends),
        "model": {"family": family},
        "fleet": {"ages": ages, "usage_rates": rates, "counts": [count] * rows},
    }


@slow
def test_a_forecast_for_a_large_lognormal_fleet_with_many_usage_rates():
    question = {"horizons": [100], "distribution": True, "robust": False}
    require_stated_accuracy("forecast", busy_fleet("lognormal", 100, 0.5, rows=5000, count=80) | question)


@pytest.mark.parametrize("family", ["weibull", pytest.param("lognormal", marks=slow)])
def test_an_assessment_of_a_steep_life_with_many_usage_rates(family):
    require_stated_accuracy("assess", busy_fleet(family, 400, 0.25, rows=5000) | {"horizon": 100})


@slow
def test_an_assessment_that_is_sharp_in_the_usage_rate_at_a_few_ages_only():
    """Under `gamma_gamma` with no failures, lives pile up at the age 1."""
    findings = try_request(*decision_request(1, 169)).findings
    assert max(abs(each.error) for each in findings) < 1e-8


def test_a_burr_whose_k_may_be_too_large_for_a_float_has_a_cost_rate():
    sample = field([42.4, 36.1, 39.4, 42.1, 38.7], [False, False, True, True, False], counts=[2, 108, 2, 1, 3])
    body = {"sample": sample, "model": {"family": "burr12", "scale": 177}, "costs": {"planned": 1, "failure": 2}}
    require_stated_accuracy("plan/replacement", body)


@slow
def test_the_far_end_of_a_heavy_tailed_cost_curve():
    trial = try_request(*decision_request(SEED, 98))
    assert max(abs(each.error) for each in trial.findings) < 1e-5


@pytest.mark.parametrize("index", [*range(6), *range(9, 21), 39, 40, 41])
def test_seeded_decisions(index):
    require_stated_accuracy(*decision_request(SEED, index))


@pytest.mark.parametrize("index", [0, *(pytest.param(each, marks=slow) for each in (3, 5, 6, 9))])
def test_seeded_requests_with_sampled_posteriors(index):
    require_stated_accuracy(*sampled_request(SEED, index))


@pytest.mark.parametrize(
    ("asked", "pointer", "planted", "quantity"),
    [
        (decision_request(SEED, 0), ("forecasts", 0, "expected"), 2e-6, "expected"),
        (decision_request(SEED, 1), ("assets", 0, "probability"), 2e-6, "probability"),
        (decision_request(SEED, 1), ("assets", 0, "remaining_life", "upper"), 2e-6, "remaining life"),
        (decision_request(SEED, 2), ("curve", 30, "cost_rate"), 2e-6, "cost rate"),
        (decision_request(SEED, 2), ("run_to_failure_cost_rate",), 2e-6, "run to failure"),
        (sampled_request(SEED, 21), ("assets", 0, "remaining_life", "median"), 0.3, "remaining life"),
    ],
)
def test_the_judges_find_a_planted_error(asked, pointer, planted, quantity):
    answered = answer(*asked)
    reduce(getitem, pointer[:-1], answered)[pointer[-1]] *= 1 + planted
    assert [each.quantity for each in judge(*asked, answered) if each.wrong] == [quantity]


@np.errstate(all="ignore")
def test_both_of_the_oracles_counts_are_binomial_for_a_known_life():
    lives = PlainLives(Posterior(Model({"model": {"family": "exponential", "rate": 0.5}}), 0))
    rows, counts, listed = np.array([[2.0], [2.0], [3.0]]), np.array([3000]), [1130, 1200]
    binomial = stats.binom(3000, -np.expm1(-0.5))
    true = [binomial.mean(), *binomial.cdf(listed)]
    assert lives.exact_counts(rows, counts, listed) == pytest.approx(true, abs=1e-10)
    assert lives.series_counts(rows, counts, listed)[0] == pytest.approx(true, abs=1e-7)


@np.errstate(all="ignore")
def test_the_sampled_oracle_gives_students_t_for_a_lognormal_regression():
    load, lot = np.linspace(-1, 1, 20), np.arange(20) % 2
    logs = np.random.default_rng(0).normal(load + lot)
    columns = {"covariates": {"load": load}, "factors": {"lot": ["ab"[each] for each in lot]}}
    body = {"sample": field(np.exp(logs), [True] * 20, counts=[1] * 20) | columns, "model": {"family": "lognormal"}}
    lives = Terms(body | {"conditions": {"load": 0.0, "lot": "a"}}).lives(2)
    design = np.c_[np.ones(20), load, lot]
    (intercept, *_), [squares], *_ = np.linalg.lstsq(design, logs)
    true = stats.t(17, intercept, np.sqrt(squares / 17 * (1 + np.linalg.inv(design.T @ design)[0, 0])))
    ages = np.exp(true.ppf([0.025, 0.7]))
    chances = lives.mean(lambda *life: lives.chances(0 * ages, 0 * ages, ages, *life))
    assert chances == pytest.approx([0.025, 0.7], abs=5e-4)

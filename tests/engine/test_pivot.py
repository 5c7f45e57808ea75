"""The pivot against the textbook's alternating sum, at enough digits for that to be right."""

import math

import mpmath as mp
import numpy as np
import pytest

from engine.arrays import quietly
from engine.prediction.central import CENTRAL_LOGIT, central_pivot_for
from engine.prediction.pivot import Pivot
from engine.prediction.rates import Rates

LOGITS = np.array([-200, -25, -11, -2, 0, 3, 14, 30, 200.0])


def at_risk(removals, rank):
    return [sum(removals[stage:]) + len(removals) - stage for stage in range(rank)]


def survival(rates, shape, log_ratio):
    ratio, product = mp.exp(log_ratio), math.prod(rates)
    return mp.fsum(
        mp.mpf(product)
        / (rate * math.prod(other - rate for other in rates if other != rate))
        * (mp.exp(-rate * ratio) if shape == math.inf else (1 + rate * ratio) ** -mp.mpf(shape))
        for rate in rates
    )


@quietly
def check(pivot, true_survival):
    log_ratios = pivot.log_quantiles(LOGITS)
    survivals = [true_survival(mp.mpf(each)) for each in log_ratios]
    assert [float(mp.log((1 - each) / each)) for each in survivals] == pytest.approx(LOGITS, rel=1e-9, abs=1e-9)
    assert pivot.error < 1e-9


@pytest.mark.parametrize("shape", [0.5, 8.0, 300.0, math.inf])
@pytest.mark.parametrize(
    ("removals", "rank"),
    [
        pytest.param([0] * 10, 1, id="first of 10"),
        pytest.param([0] * 50, 25, id="25th of 50, where the sum in floats is negative"),
        pytest.param([0] * 60, 60, id="last of 60"),
        pytest.param([0] * 39 + [10**9 - 40], 40, id="40th of a billion"),
        pytest.param([99995, 0, 0, 0, 0], 5, id="one rate far above the rest"),
        pytest.param([0] * 39 + [10**6, 0], 41, id="one rate far below the rest"),
        pytest.param([3, 0, 1, 4, 0, 0, 2] * 5, 33, id="irregular"),
    ],
)
def test_both_tails_keep_their_relative_accuracy(removals, rank, shape):
    rates = at_risk(removals, rank)
    with mp.workdps(520):
        check(quietly(Pivot)(Rates.progressive(removals, rank), shape), lambda at: survival(rates, shape, at))


@pytest.mark.parametrize("rank", [2, 500])
def test_repeated_rates_give_the_beta_prime_distribution(rank):
    with mp.workdps(130):
        pivot = quietly(Pivot)(Rates.records(3, rank), 6.5)
        check(pivot, lambda at: mp.betainc(6.5, rank, 0, 1 / (1 + 3 * mp.exp(at)), regularized=True))


def test_the_last_of_a_billion_is_gumbel():
    pivot = quietly(Pivot)(Rates.order_statistic(10**9, 10**9), math.inf)
    median = math.exp(quietly(pivot.log_quantiles)(np.zeros(1))[0])
    assert median == pytest.approx(-math.log(-math.expm1(math.log(0.5) / 1e9)), rel=1e-8)


@pytest.mark.parametrize("shape", [1.0, 2.5, 8.0, 60.0, 3000.0])
@pytest.mark.parametrize(("size", "rank"), [(1, 1), (10, 2), (10, 10), (50, 25), (60, 60), (10**9, 40)])
@quietly
def test_the_quick_table_holds_the_central_quantiles(size, rank, shape):
    logits = np.array([-CENTRAL_LOGIT, -3.7, -1.1, 0, 0.6, 3.7, CENTRAL_LOGIT])
    log_ratios = central_pivot_for(Rates.order_statistic(size, rank), shape).log_quantiles(logits)
    with mp.workdps(420):
        survivals = [survival(range(size, size - rank, -1), shape, mp.mpf(each)) for each in log_ratios]
        assert [float(mp.log((1 - each) / each)) for each in survivals] == pytest.approx(logits, abs=1e-9)


@quietly
def test_the_far_lower_tail_of_a_huge_rank_is_its_leading_term():
    size, rank, log_ratio = 10**7, 5 * 10**6, -80.0
    leading = mp.log(mp.binomial(size, rank)) + rank * log_ratio
    found = Pivot(Rates.order_statistic(size, rank), math.inf).log_cumhaz_and_slope(np.array([log_ratio]))[0]
    assert found[0] == pytest.approx(float(leading), rel=1e-9)


@quietly
def test_a_caller_cannot_change_the_quantiles_that_the_next_one_gets():
    pivot = Pivot(Rates(1), math.inf)
    for _ in range(3):
        median = pivot.log_quantiles(np.zeros(1))
        assert median == pytest.approx([math.log(math.log(2))])
        median += 1

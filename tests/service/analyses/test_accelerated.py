"""Plans of accelerated tests, and demonstrations of a mean life, against closed forms and simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

from schemas.accelerated import EXAMPLE
from tests.simulation.inline import run

GUESSES = [{"stress": 0, "fraction_failed": 0.01}, {"stress": 1, "fraction_failed": 0.9}]
EXPONENTIAL = {"family": "exponential", "term": "linear", "use": 0, "highest": 1, "duration": 1, "guesses": GUESSES}


def failing(stress):
    return -np.expm1(np.log(0.99) * (np.log(0.1) / np.log(0.99)) ** stress)


def test_the_optimum_for_an_exponential_is_chernoff_s(client):
    # The line through two log means is carried to 0, and each has the variance 1/failures.
    def parts(low):
        return np.array([1 / np.sqrt(failing(low)), low / np.sqrt(failing(1))]) / (1 - low)

    best = optimize.minimize_scalar(lambda low: parts(low).sum(), bounds=(0, 0.99))
    answer = client.answer("plan/accelerated", **EXPONENTIAL, units=1000, levels=2)
    low = answer["levels"][0]
    assert low["stress"] == pytest.approx(best.x, abs=2e-3)
    assert low["units"] == pytest.approx(1000 * parts(best.x)[0] / best.fun, abs=2)
    assert answer["log_standard_error"] == pytest.approx(best.fun / np.sqrt(1000), rel=1e-4)


def test_a_plan_of_one_s_own_is_judged(client):
    answer = client.answer("plan/accelerated", **EXPONENTIAL, stresses=[1, 0.5], counts=[10, 30])
    failures = np.array([30, 10]) * failing(np.array([0.5, 1]))
    assert [each["expected_failures"] for each in answer["levels"]] == pytest.approx(failures)
    assert answer["levels"][0]["probability_none"] == pytest.approx((1 - failing(0.5)) ** 30)
    assert answer["log_standard_error"] == pytest.approx(np.sqrt([4, 1] @ (1 / failures)))


def test_a_fifth_of_the_units_are_midway_on_the_term_s_scale(client):
    low, middle, high = client.answer("plan/accelerated", **EXAMPLE)["levels"]
    assert (middle["units"], low["units"] + high["units"]) == (12, 48)
    inverses = [1 / (each["stress"] + 273.15) for each in (low, middle, high)]
    assert inverses[1] == pytest.approx((inverses[0] + inverses[2]) / 2)


@pytest.mark.slow
def test_the_study_of_a_large_plan_finds_the_width_that_the_plan_gives(client):
    answer = client.answer("plan/accelerated", **EXAMPLE | {"units": 1000})
    [life] = run(answer["study"] | {"replications": 20, "seed": 1}).lives
    assert life.log_width.value == pytest.approx(2 * 1.96 * answer["log_standard_error"], rel=0.08)


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        ({"guesses": [GUESSES[0] | {"stress": 2}, GUESSES[1]]}, "/guesses", "lengthens life"),
        ({"guesses": [GUESSES[0], GUESSES[0]]}, "/guesses", "one stress"),
        ({"highest": -1}, "/highest", "above that in use"),
        ({"family": "weibull"}, "/shape", "needs a shape"),
        ({"term": "log"}, "/use", "above 0"),
    ],
)
def test_a_plan_that_can_t_be_made_is_refused(client, changes, pointer, words):
    [error] = client.refusal("plan/accelerated", **EXPONENTIAL | {"units": 30} | changes)["errors"]
    assert error["pointer"] == pointer
    assert words in error["detail"]


def test_repaired_units_share_the_chi_square_time_for_a_mean_life(client):
    asked = {"requirement": {"mean_life": 500, "confidence": 0.8}, "allowed_failures": [0, 1, 7], "repaired": True}
    answer = client.answer("plan/demonstration", **asked, units=4, truth={"family": "exponential", "rate": 1e-3})
    totals = 500 * stats.chi2.ppf(0.8, [2, 4, 16]) / 2
    assert [plan["duration"] for plan in answer["plans"]] == pytest.approx(totals / 4, rel=1e-5)
    passing = stats.poisson.cdf([0, 1, 7], totals / 1000)
    assert [plan["probability_of_passing"] for plan in answer["plans"]] == pytest.approx(passing, rel=1e-4)


def test_a_mean_life_under_a_known_shape_is_a_reliability_at_that_age(client):
    asked = {"model": {"family": "weibull", "shape": 2}, "units": 10}
    [plan] = client.answer("plan/demonstration", requirement={"mean_life": 1000}, **asked)["plans"]
    scale = 1000 / stats.weibull_min.mean(2)
    assert plan["duration"] == pytest.approx(scale * np.sqrt(-np.log(0.1) / 10), rel=1e-5)

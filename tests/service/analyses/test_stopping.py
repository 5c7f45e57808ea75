"""Each rule for stopping a hybrid test, against tests that are run unit by unit."""

import numpy as np
import pytest

from benchmarks.laboratory import REMOVALS, RULES, hybrid_test
from benchmarks.lives import weibull
from tests.simulation.inline import WEIBULL, agrees, run

LIFE, LIMIT = weibull(WEIBULL["shape"], WEIBULL["scale"]), 1.4
PLAN = {"kind": "hybrid", "removals": REMOVALS, "time_limit": LIMIT}
EXPONENTIAL = {"family": "exponential"}
each_rule = pytest.mark.parametrize("rule", RULES.values(), ids=RULES)


def runs(rule, count):
    random = np.random.default_rng(5)
    return [hybrid_test(random, LIFE, REMOVALS, LIMIT, **rule) for _ in range(count)]


@each_rule
def test_a_sample_has_the_time_on_test_and_the_units_that_its_rule_leaves(client, rule):
    for test in runs(rule, 6):
        asked = {"sample": PLAN | rule | {"times": test.times}, "model": EXPONENTIAL}
        failures = len(test.times)
        estimate = client.answer("fit", **asked)["maximum_likelihood"]["parameters"]["rate"]
        assert estimate == pytest.approx(failures / test.time_on_test)
        target = {"kind": "still_running", "ranks": [1]}
        if test.left:
            # Under a gamma posterior the wait for the first of n is a Lomax.
            wait = test.time_on_test / test.left * (2 ** (1 / failures) - 1)
            [prediction] = client.answer("predict", **asked, target=target)["predictions"]
            assert prediction["median"] == pytest.approx(test.end + wait)
        else:
            assert "no unit running" in client.refusal("predict", **asked, target=target)["detail"]


@each_rule
def test_a_design_lasts_as_long_as_such_tests_do(rule):
    tests, target = runs(rule, 3000), {"kind": "future_sample", "size": 1}
    search = {"kind": "plan_search", "truth": WEIBULL, "model": EXPONENTIAL, "target": target, "costs": {"time": 1}}
    [plan] = run(search | {"designs": [PLAN | rule], "replications": 3000}).plans
    for figure, values in (plan.duration, [t.end for t in tests]), (plan.cost, [t.time_on_test for t in tests]):
        assert figure.value == pytest.approx(np.mean(values), abs=6 * np.std(values) / np.sqrt(len(tests)))


@pytest.mark.slow
@each_rule
@pytest.mark.parametrize(
    "target", [{"kind": "still_running", "ranks": [1]}, {"kind": "withdrawn", "stage": 3, "ranks": [2]}]
)
def test_a_study_s_predictions_cover_under_the_prior_that_draws_its_truths(rule, target):
    model = EXPONENTIAL | {"prior": {"kind": "gamma", "a": 6, "b": 15}}
    study = {"kind": "prediction_study", "truth": model, "model": model, "design": PLAN | rule, "target": target}
    [score] = run(study | {"replications": 8000}).predictions
    assert agrees(score.intervals[0].coverage, 0.95)


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        ({"times": [1, 6]}, "/sample/times/1", "after the time limit"),
        ({"times": [1, 2], "stop": "last"}, "/sample/times", "goes on until failure 3"),
        ({"times": [1, 2], "stop": "adaptive"}, "/sample/times", "goes on until failure 3"),
        ({"times": [1, 2, 3, 6], "stop": "last"}, "/sample/times/3", "after the time limit"),
        ({"times": [1, 1, 2, 2, 3, 3], "stop": "last"}, "/sample/times/5", "5 failures at most"),
        ({"times": [1], "least_failures": 2}, "/sample/times", "least_failures is 2"),
        ({"times": [1, 6, 7], "least_failures": 2}, "/sample/times/2", "had its 2 failures"),
        ({"times": [1], "least_failures": 4}, "/sample/least_failures", "ends at failure 3"),
        ({"times": [1, 2, 3], "least_failures": 2, "stop": "last"}, "/sample/least_failures", "Leave this out"),
    ],
)
def test_times_that_contradict_their_rule_are_refused(client, changes, pointer, words):
    [error] = client.refusal("fit", sample=PLAN | {"removals": [1, 1, 2], "time_limit": 5} | changes)["errors"]
    assert error["pointer"] == pointer
    assert words in error["detail"]

from itertools import product
from math import comb, exp, log

import pytest
from pydantic import ValidationError
from scipy.stats import f

from engine.errors import Refusal
from engine.planning.schemes import PlanSpace
from tests.simulation.inline import EXPONENTIAL, WEIBULL, admitted, agrees, run

THIRD = {"kind": "future_sample", "size": 10, "ranks": [3]}
COSTS = {"setup": 1, "unit": 0.5, "failure": 0.2, "time": 1, "duration": 3}
SEARCH = {"kind": "plan_search", "truth": EXPONENTIAL, "target": THIRD, "costs": COSTS, "replications": 3000}
RANGES = SEARCH | {"units": [6, 20], "failures": [2, 8], "max_plans": 200, "top": 8}
SMALL = SEARCH | {"truth": WEIBULL, "units": [10, 10], "failures": [4, 4], "costs": {}, "replications": 200}


def progressive(*removals):
    return {"kind": "progressive", "removals": list(removals)}


@pytest.mark.parametrize("loss", [{"kind": "entropy", "q": 0.5}, {"kind": "squared"}])
def test_exponential_lives_agree_with_the_exact_plan(client, loss):
    options = client.answer("plan/test", units=12, target=THIRD, loss=loss, rate=2, costs=COSTS)["options"]
    result = run(
        SEARCH | {"loss": loss, "designs": [progressive(*[0] * (count - 1), 12 - count) for count in (4, 7, 12)]}
    )
    assert [plan.failures for plan in result.plans] == [12, 7, 4]
    assert (result.best, result.front, result.criterion) == (1, [3, 2, 1], "risk")
    for plan in result.plans:
        option = options[plan.failures - 1]
        assert agrees(plan.precision, option["risk"])
        assert agrees(plan.cost, option["cost"])
        assert agrees(plan.duration, option["duration"])


def test_exponential_schemes_with_the_same_failures_tie_and_the_cheaper_leads():
    designs = [progressive(5, 0, 0), progressive(0, 0, 5), progressive(0, 6)]
    first, second, third = run(SEARCH | {"target": THIRD | {"ranks": [1]}, "designs": designs}).plans
    assert (first.design.removals, first.tied_with, second.tied_with, third.tied_with) == ([0, 0, 5], [2], [1], [])
    # The first failure over the total time on test has an F distribution.
    assert first.precision.value == pytest.approx(log(f.ppf(0.975, 2, 6) / f.ppf(0.025, 2, 6)))


def test_the_search_finds_a_plan_as_good_as_the_best_of_all_84():
    schemes = [progressive(*each) for each in product(range(7), repeat=4) if sum(each) == 6]
    every = run(SMALL | {"units": None, "failures": None, "designs": schemes, "top": 84})
    assert (every.tried, every.exhaustive) == (84, True)
    for longest in (10, 1.6):
        found = run(SMALL | {"max_plans": 40, "top": 4, "max_duration": longest})
        assert found.tried <= 40 and not found.exhaustive
        best = next(plan for plan in every.plans if plan.duration.value <= longest)
        (same,) = (plan for plan in every.plans if plan.design == found.plans[0].design)
        assert same == best or same.rank in best.tied_with


def test_a_search_keeps_to_its_ranges_and_limits_and_shows_progress():
    progress = []
    result = run(RANGES | {"budget": 12, "group_sizes": [1, 2], "time_limits": [None, 0.8]}, progress)
    assert progress == sorted(progress) and len(progress) > 4 and progress[-1] == 1
    assert all(6 <= plan.units <= 20 and 2 <= plan.failures <= 8 for plan in result.plans)
    front = [result.plans[rank - 1] for rank in result.front]
    assert all(plan.cost.value <= 12 for plan in front)
    assert [plan.cost.value for plan in front] == sorted(plan.cost.value for plan in front)
    assert [plan.precision.value for plan in front] == sorted((plan.precision.value for plan in front), reverse=True)


def test_the_search_reaches_the_most_failures_that_the_budget_allows(client):
    asked = {"loss": {"kind": "absolute"}, "budget": 14.5, "units": [6, 60], "failures": [2, 30], "replications": 1000}
    exact = {"target": THIRD, "loss": {"kind": "squared"}, "rate": 2, "costs": COSTS, "budget": 14.5}
    most = max(client.answer("plan/test", units=units, **exact)["most_precise"] or 0 for units in range(6, 28))
    assert run(RANGES | asked).plans[0].failures == most


def test_the_search_crosses_wide_ranges_in_leaps():
    asked = {"units": [1, 10**6], "failures": [1, 300], "costs": {"unit": 1}, "budget": 90, "replications": 10}
    assert run(RANGES | asked).plans[0].failures >= 85


def test_when_no_plan_fits_the_way_out_works():
    limits = {"budget": 6, "max_duration": 0.1}
    result = run(RANGES | limits)
    assert (result.best, result.front) == (None, [])
    assert "Raise budget by" in result.reason
    for way in result.relaxations:
        assert run(RANGES | limits | way | {"seed": 2}).best == 1


def test_a_hybrid_test_that_often_sees_nothing_is_not_feasible():
    result = run(SEARCH | {"designs": [{"kind": "hybrid", "removals": [0, 0, 2], "time_limit": 0.1}]})
    (plan,) = result.plans
    assert agrees(plan.no_answer, exp(-1))
    assert (plan.feasible, list(plan.skipped), list(result.relaxations[0])) == (
        False,
        ["no_failure"],
        ["max_no_answer"],
    )


def test_the_space_lists_each_plan_once():
    plans = list(PlanSpace(range(4, 9), range(2, 6), [1, 2], [1.0]))
    expected = sum(comb(groups - 1, failures - 1) for groups in [*range(4, 9), 2, 3, 4] for failures in range(2, 6))
    assert len(plans) == len(set(plans)) == expected


@pytest.mark.parametrize(
    ("changes", "code", "pointer"),
    [
        ({"failures": [30, 40]}, "invalid_request", "/units"),
        ({"group_sizes": [15]}, "invalid_request", "/units"),
        ({"units": [6, 10**6], "failures": [2, 10**6]}, "limit_exceeded", "/failures"),
        ({"truth": WEIBULL, "failures": [1, 1]}, "posterior_improper", "/model"),
        ({"truth": WEIBULL, "loss": {"kind": "squared"}}, "invalid_request", "/loss"),
        (
            {"truth": {"family": "lomax", "shape": 0.1, "scale": 1}, "loss": {"kind": "absolute"}},
            "invalid_request",
            "/loss",
        ),
        ({"target": THIRD | {"ranks": [1, 2]}}, "invalid_request", "/target/ranks"),
        ({"replications": 10**12}, "limit_exceeded", "/replications"),
    ],
)
def test_a_search_that_could_not_run_is_refused_at_submission(changes, code, pointer):
    with pytest.raises(Refusal) as caught:
        admitted(RANGES | changes)
    assert (caught.value.code, caught.value.pointer) == (code, pointer)


@pytest.mark.parametrize("changes", [{"designs": [progressive(0, 0)]}, {"failures": None}, {"units": [9, 8]}])
def test_ranges_and_designs_that_do_not_fit_together(changes):
    with pytest.raises(ValidationError):
        admitted(RANGES | changes)

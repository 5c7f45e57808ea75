"""A seed fixes each replication's random numbers, however the work is cut; and the limits on a study's size."""

import pytest

from engine.errors import LimitExceeded
from service.analyses.studies.base import Job
from tests.simulation.inline import EXPONENTIAL, FIFTH_OF_TEN, TEST, WEIBULL, admitted, run

# Samples of so many failures make blocks of 1,310 replications, so that tasks begin and end inside blocks.
LONG = {"kind": "progressive", "removals": [0] * 199 + [20]}
PRIOR = {"family": "exponential", "prior": {"kind": "gamma", "a": 20, "b": 10}}
PREDICTION = {"kind": "prediction_study", "truth": PRIOR, "model": PRIOR, "target": FIFTH_OF_TEN, "replications": 3000}
FIXED = PREDICTION | {"sample": {"kind": "records", "values": [0.3, 0.4, 0.9]}, "replications": 40_000}
SEARCH = {"kind": "plan_search", "truth": EXPONENTIAL, "target": FIFTH_OF_TEN, "costs": {"unit": 1, "time": 1}}
FLEET = {
    "kind": "fleet_simulation",
    "model": PRIOR,
    "fleet": {"ages": [0], "counts": [300]},
    "periods": 2,
    "period_length": 0.2,
    "costs": {"planned": 1, "failure": 10},
    "replications": 3000,
}
STUDIES = {
    "prediction": PREDICTION | {"design": LONG, "target": FIFTH_OF_TEN | {"ranks": [1, 5]}},
    "hybrid": PREDICTION
    | {"design": TEST | {"kind": "hybrid", "time_limit": 0.2}, "target": {"kind": "still_running", "ranks": [1, 9]}},
    "fixed": FIXED,
    "estimation": {"kind": "estimation_study", "truth": PRIOR, "design": LONG, "replications": 3000},
    "fleet": FLEET,
    "search": SEARCH | {"units": [5, 9], "failures": [3, 5], "loss": {"kind": "absolute"}, "max_plans": 20, "top": 4},
}


def numbers(node):
    if isinstance(node, dict | list):
        return [leaf for child in (node.values() if isinstance(node, dict) else node) for leaf in numbers(child)]
    return [node] if isinstance(node, int | float) and not isinstance(node, bool) else []


@pytest.mark.parametrize("name", STUDIES)
def test_retuning_tasks_and_batches_changes_only_rounding(name, monkeypatch):
    tasks, work = [], Job.work
    monkeypatch.setattr(Job, "work", lambda job, task: tasks.append(task) or work(job, task))
    usual, usual_tasks = run(STUDIES[name]), len(tasks)
    monkeypatch.setattr("engine.simulation.sizes.TASK_NUMBERS", 14_000)
    monkeypatch.setattr("engine.simulation.sizes.BATCH_NUMBERS", 1900)
    retuned = run(STUDIES[name])
    assert len(tasks) - usual_tasks > 2 * usual_tasks
    assert numbers(retuned.model_dump()) == pytest.approx(numbers(usual.model_dump()), rel=1e-9)


def test_the_largest_study_that_any_release_admitted_is_admitted():
    """0.1.0 allowed a day, and reckoned 40 ns for its quickest replication."""
    quickest = FIXED | {"truth": EXPONENTIAL, "target": FIFTH_OF_TEN | {"ranks": [1]}, "intervals": []}
    admitted(quickest | {"replications": 86_400 * 25_000_000})
    with pytest.raises(LimitExceeded, match=r"the limit is 2\.2e\+12"):
        admitted(quickest | {"replications": 3 * 10**12})


def test_a_search_among_huge_plans_is_refused_without_listing_one():
    with pytest.raises(LimitExceeded, match="1,000,000,000 failures"):
        admitted(SEARCH | {"truth": WEIBULL, "units": [10**9, 10**9], "failures": [10**9, 10**9]})

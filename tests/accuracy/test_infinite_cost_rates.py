"""Ordinary records (k = 1) hold one unit's survival alone, too little to keep the mean cost rate finite."""

import numpy as np
import pytest

from tests.accuracy.decisions import require_best_replacement
from tests.cases import KNOWN, fleet_data, suggested_model
from tests.oracle.grid import Grid

COSTS = {"planned": 1, "failure": 12}


def records(count, k=1):
    return {"kind": "records", "values": list(range(10, 10 * count + 1, 10)), "k": k}


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "pareto"])
def test_any_number_of_records_gets_one_explanation_and_a_model_that_works(client, family):
    explanations = set()
    for sample in map(records, (5, 8, 20)):
        refusal = client.refusal("plan/replacement", sample=sample, model={"family": family}, costs=COSTS)
        assert refusal["code"] == "posterior_improper"
        explanations.add(refusal["detail"].partition("{")[0])
        found = client.answer("plan/replacement", sample=sample, model=suggested_model(refusal["detail"]), costs=COSTS)
        assert 0 < found["cost_rate"] <= found["run_to_failure_cost_rate"]
    assert len(explanations) == 1


@pytest.mark.parametrize(
    ("sample", "model"),
    [
        (records(20, k=2), {"family": "weibull"}),
        (records(20, k=2), {"family": "lognormal"}),
        (records(20, k=2), {"family": "loglogistic"}),
        (records(5), {"family": "weibull", "shape": 2}),
        (records(5), {"family": "loglogistic", "shape": 3}),
    ],
    ids=lambda each: each.get("family"),
)
def test_second_records_or_a_known_shape_have_a_best_age(client, sample, model):
    require_best_replacement(client, sample, model, COSTS)


def test_second_records_give_a_pareto_a_finite_rate(client):
    sample, model = records(20, k=2), {"family": "pareto"}
    with np.errstate(all="ignore"):
        true = Grid(sample, model).cost_rate(np.inf, COSTS)
    found = client.answer("plan/replacement", sample=sample, model=model, costs=COSTS)
    assert found["run_to_failure_cost_rate"] == pytest.approx(true, rel=1e-6)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
def test_a_large_fleet_that_all_entered_late_is_answered(client, family):
    sample = fleet_data(KNOWN[family][1], 60, seed=1, late=True) | {"counts": [30] * 60}
    require_best_replacement(client, sample, {"family": family}, COSTS)

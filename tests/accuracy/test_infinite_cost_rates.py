"""Ordinary records (k = 1) hold one unit's survival alone, too little to keep the whole mean cost rate finite."""

import numpy as np
import pytest
from scipy import special

from tests.accuracy.decisions import require_best_replacement
from tests.cases import KNOWN, codes, fleet_data
from tests.oracle.grid import Grid

COSTS = {"planned": 1, "failure": 12}


def records(count, k=1):
    return {"kind": "records", "values": list(range(10, 10 * count + 1, 10)), "k": k}


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "pareto"])
@pytest.mark.parametrize("count", [5, 20])
def test_ordinary_records_get_a_cost_rate_near_the_crude_one(client, family, count):
    found = client.answer("plan/replacement", sample=records(count), model={"family": family}, costs=COSTS)
    crude = COSTS["failure"] / 10
    assert crude / 10 < found["cost_rate"] <= found["run_to_failure_cost_rate"] < 2 * crude
    assert (found["age"] or 0) < 10 * count
    assert "reduced_accuracy" not in codes(found)


def test_the_rate_without_its_far_tail_against_a_simulation(client):
    """Given five records, the shape is a Gamma(4, Σ ln(50/x)), and the cumulative hazard at 50 is a Gamma(5, 1)."""
    random, sample = np.random.default_rng(1), records(5)
    shapes = random.gamma(4, 1 / np.log(50 / np.array(sample["values"])).sum(), 10**6)
    log_scales = np.log(50) - np.log(random.gamma(5, size=10**6)) / shapes
    log_means = log_scales + special.gammaln(1 + 1 / shapes)
    brevities = -np.minimum(log_means, log_scales + np.log(3) / shapes)
    weights = np.exp(-(np.maximum(brevities - np.quantile(brevities, 0.9) - np.log(10), 0) ** 2))
    expected = COSTS["failure"] * np.average(np.exp(-log_means[weights > 0]), weights=weights[weights > 0])
    found = client.answer("plan/replacement", sample=sample, costs=COSTS)
    assert found["run_to_failure_cost_rate"] == pytest.approx(expected, rel=0.02)
    assert "far_tail" in codes(found)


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

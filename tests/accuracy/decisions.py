"""Hold an answer of /v1/plan/replacement against the grid."""

import numpy as np
import pytest

from tests.cases import codes
from tests.oracle.grid import Grid

STEP = 0.002  # Of the log age, for differences of the cost rate.


def require_best_replacement(client, sample, model, costs, discount=0.0):
    found = client.answer("plan/replacement", sample=sample, model=model, costs=costs, discount_rate=discount)
    assert found["policy"] == "replace_at_age"
    assert "reduced_accuracy" not in codes(found)
    around = found["age"] * np.exp(STEP * np.arange(-2, 3))
    points = [(each["age"], each["cost_rate"]) for each in found["curve"][5::25]]
    points.append((found["plug_in"]["age"], found["plug_in"]["expected_cost_rate"]))
    ages, claimed = zip(*points, strict=True)
    with np.errstate(all="ignore"):
        grid = Grid(sample, model, kinks=[*around, *ages])
        rates = np.array([grid.cost_rate(age, costs, discount) for age in around])
        elsewhere = [grid.cost_rate(age, costs, discount) for age in ages]
        never = grid.cost_rate(np.inf, costs, discount)
        wear_out = grid.probability_wear_out

    assert (found["cost_rate"], found["run_to_failure_cost_rate"]) == pytest.approx((rates[2], never), rel=1e-6)
    assert claimed == pytest.approx(elsewhere, rel=1e-6)
    assert found["saving"] == pytest.approx(1 - rates[2] / never, abs=1e-6)
    assert found["probability_wear_out"] == pytest.approx(wear_out, abs=1e-6)
    # A Newton step from the age to the grid's own minimum.
    slope, curvature = rates @ [1, -8, 0, 8, -1] / (12 * STEP), rates @ [0, 1, -2, 1, 0] / STEP**2
    assert curvature > 0
    assert slope / curvature == pytest.approx(0, abs=1e-6)
    assert rates[2] < min(elsewhere)

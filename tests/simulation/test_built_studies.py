"""Studies under lives built from other lives, and under terms."""

import numpy as np
import pytest

from tests.cases import field
from tests.simulation.inline import FIFTH_OF_TEN, TEST, agrees, run

SIMULATION = {"kind": "fleet_simulation", "periods": 1, "costs": {"planned": 1, "failure": 10}, "replications": 4000}


def steady(rate):
    return {"family": "exponential", "rate": rate}


def failures(**changes):
    return run(SIMULATION | changes).policies[0].total.failures


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({"family": "competing", "modes": [{"life": steady(1.0)}, {"life": steady(3.0)}]}, 4 * 2),
        # Each place has a geometric number of defective units, all of which fail at once.
        ({"family": "defective", "life": steady(1e6), "fraction": 0.6}, 0.6 / 0.4),
        ({"family": "delayed", "life": steady(1e6), "threshold": 0.3}, 6),
        ({"family": "average", "models": [steady(1.0), steady(3.0)]}, 2 * 2),
    ],
)
def test_the_failures_of_one_place(model, expected):
    assert agrees(failures(model=model, fleet={"ages": [0]}, period_length=2), expected)


def test_each_unit_of_a_fleet_is_under_its_own_conditions():
    """Each level's rate is a gamma, with its failures as the shape and its total time as the rate."""
    times = np.linspace(0.5, 1.5, 10).tolist() + np.linspace(5, 15, 10).tolist()
    sample = field(times, [True] * 20) | {"factors": {"duty": ["hard"] * 10 + ["light"] * 10}}
    model = {"family": "exponential", "terms": [{"kind": "factor", "column": "duty"}]}
    fleet = {"ages": [0, 0], "counts": [20, 3], "factors": {"duty": ["light", "hard"]}}
    assert agrees(failures(sample=sample, model=model, fleet=fleet, period_length=2), 2 * (20 * 0.1 + 3 * 1.0))


def test_two_modes_of_one_shape_are_a_truth_under_which_the_weibull_covers_exactly():
    modes = [{"life": {"family": "weibull", "shape": 2, "scale": scale}} for scale in (1, 3)]
    study = {"kind": "prediction_study", "design": TEST, "target": FIFTH_OF_TEN, "replications": 3000}
    [prediction] = run(study | {"truth": {"family": "competing", "modes": modes}}).predictions
    assert agrees(prediction.intervals[0].coverage, 0.95)

"""Draws from a posterior whose shapes are listed and whose multiplier has no formula, against a plain grid."""

import numpy as np
import pytest
from scipy import special, stats

from tests.simulation.inline import agrees, run

SHAPES, A, B = [0.7, 1.5, 3.0], 2, 50
LAST_WORKING, FOUND_FAILED, RUNNING = np.array([2.0, 4.0, 6.0]), np.array([5.0, 9.0, 12.0]), 10.0
AGE, UNITS, PERIOD = 8.0, 20, 1.0


def expected_failures():
    """A renewed unit's second failure within the period is included; a third is too rare to show."""
    shapes, multipliers = np.array(SHAPES)[:, None, None], np.geomspace(1e-8, 10, 3000)[:, None]
    life = stats.weibull_min(shapes, scale=multipliers ** (-1 / shapes))
    likelihood = (life.sf(LAST_WORKING) - life.sf(FOUND_FAILED)).prod(axis=-1, keepdims=True) * life.sf(RUNNING)
    weights = likelihood * stats.gamma.pdf(multipliers, A, scale=1 / (B * shapes)) * multipliers
    nodes, node_weights = special.roots_legendre(20)
    first = PERIOD * (nodes + 1) / 2
    density = np.exp(life.logpdf(AGE + first) - life.logsf(AGE))
    failures = (density * (1 + life.cdf(PERIOD - first))) @ node_weights * PERIOD / 2
    return UNITS * (weights[..., 0] * failures).sum() / weights.sum()


@pytest.mark.parametrize("replications", [3000, 3001])
def test_a_fleet_is_simulated_from_inspections_under_solands_prior(replications):
    study = {
        "kind": "fleet_simulation",
        "sample": {
            "kind": "field",
            "times": [*FOUND_FAILED.tolist(), RUNNING],
            "failed": [True, True, True, False],
            "last_working": [*LAST_WORKING.tolist(), None],
        },
        "model": {"family": "weibull", "prior": {"kind": "soland", "shapes": SHAPES, "a": A, "b": B}},
        "fleet": {"ages": [AGE], "counts": [UNITS]},
        "periods": 1,
        "period_length": PERIOD,
        "costs": {"planned": 1, "failure": 10},
        "replications": replications,
        "seed": 1,
    }
    assert agrees(run(study).policies[0].total.failures, expected_failures())

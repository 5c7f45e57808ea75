"""Whether there is wear-out at all."""

import numpy as np

from engine.inference.posterior import Posterior
from engine.inference.regions import mean_within
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.peaks import Refinement


def probability_wear_out(posterior: Posterior, accuracy: Accuracy) -> float:
    """The posterior probability that the hazard is rising at the median life."""
    region = posterior.family.wearing_out
    probability = accuracy.settle(
        lambda step, _: np.array(mean_within(posterior, region, lambda *_: np.zeros(()), Refinement(step))),
        absolute_gap,
        finest=6,
        slack=30.0,
    )
    return min(round(probability.item(), 10), 1.0)

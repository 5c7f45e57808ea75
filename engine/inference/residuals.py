"""The failures that a life expects of a sample's rows, against which martingale residuals are taken."""

import numpy as np

from engine.arrays import HUGE, TINY, Array
from engine.data.samples import Sample
from engine.distributions.base import Lives

LARGEST_HAZARD = HUGE**0.25  # leaves room to square a sum of cumulative hazards


def expected_failures(lives: Lives, sample: Sample) -> Array:
    """Return the cumulative hazard that each row's units went through while they were watched.

    `lives` broadcasts against the rows. Under the true life, the sum has the same mean as the number of failures.
    """

    def cumulative_hazard(ages: Array) -> Array:
        log_hazards = lives.log_exposure(None, lives.axis.stride_between(0.0, ages))
        return np.asarray(np.minimum(np.exp(log_hazards), LARGEST_HAZARD))

    survived = cumulative_hazard(sample.survived_to[0])
    expected = sample.exits * (survived - (0.0 if sample.entry_ages is None else cumulative_hazard(sample.entry_ages)))
    if sample.last_working is not None:
        # What a unit went through before it failed, somewhere within its interval.
        within = np.maximum(cumulative_hazard(sample.times[0]) - survived, TINY)
        expected += sample.failures * (1 - within / np.expm1(within))
    return np.asarray(np.maximum(expected, 0))

"""The expected failures of a sample's rows under a distribution, from which martingale residuals are taken."""

import numpy as np

from engine.arrays import HUGE, TINY, Array
from engine.data.samples import Sample
from engine.distributions.base import Distribution

LARGEST_CUMHAZ = HUGE**0.25  # leaves room to square a sum of cumulative hazards


def cumhaz_by(distribution: Distribution, ages: Array) -> Array:
    """Return the cumulative hazard from age 0 to these ages, held below `LARGEST_CUMHAZ`."""
    return np.minimum(-distribution.log_survival(distribution.axis.log_time_between(0.0, ages)), LARGEST_CUMHAZ)


def cumhaz_at_risk(distribution: Distribution, sample: Sample) -> Array:
    """Return each row's cumulative hazard while known to be at risk. `distribution` broadcasts against the rows."""
    before = 0.0 if sample.entry_ages is None else cumhaz_by(distribution, sample.entry_ages)
    return np.maximum(sample.exits * (cumhaz_by(distribution, sample.survived_to[0]) - before), 0)


def expected_failures(distribution: Distribution, sample: Sample) -> Array:
    """Return each row's expected failures. Under the truth, their sum has the same mean as the number seen."""
    expected = cumhaz_at_risk(distribution, sample)
    if sample.last_working is None:
        return expected
    within = cumhaz_by(distribution, sample.times[0]) - cumhaz_by(distribution, sample.survived_to[0])
    within = np.maximum(within, TINY)
    return expected + sample.failures * cumhaz_used(within)


def cumhaz_used(within: Array) -> Array:
    """Return the mean cumulative hazard that a unit used up before it failed, in an interval that has `within`.

    That is E[X | X < w] = 1 − w/(e^w − 1), for X ~ Exp(1).
    """
    return np.where(within < 1e-6, within / 2, 1 - np.nan_to_num(within / np.expm1(within)))

"""Means of a positive quantity that leave out its far upper tail.

A posterior can give one chance in a million to a failure rate 1e20 times the usual one. That chance then decides the
mean, which is of no use for planning. Values above a cap, which is ten times the 90th percentile, lose their weight
smoothly: by the factor exp(−ln²(value/cap)). Values below the cap keep theirs, so most means don't change at all.
"""

from math import inf, log

import numpy as np

from engine.arrays import Array, Real, log_sum

PERCENTILE, CAP_RATIO = 0.9, 10.0  # even an exponential distribution has only 1e-10 of its weight above this cap
DECISIVE = log(1.1)  # a far tail that raises the mean by more than a tenth is said to decide it


class FarTail:
    """The far tails of the rows of `log_values`, whose last axis runs over points with these `weights`."""

    def __init__(self, log_values: Array, weights: Array) -> None:
        self._weights, log_values = weights, np.fmax(log_values, -inf)  # NaN counts as a value of 0
        order = log_values.argsort(axis=-1)
        ordered = np.take_along_axis(log_values, order, -1)
        # A value of 0, such as the failure rate of a life that never ends, says nothing of the others' size.
        below = (weights[order] * (ordered > -inf)).cumsum(axis=-1)
        place = (below[..., :-1] < PERCENTILE * below[..., -1:]).sum(axis=-1, keepdims=True)
        self.log_cap: Array = np.take_along_axis(ordered, place, -1) + log(CAP_RATIO)  # (…, 1)
        self.share: Array = -np.expm1(self._log_taper(log_values)) @ weights
        """The weight that is left out of each row, where the `weights` sum to 1."""

    def _log_taper(self, log_values: Array) -> Array:
        return -(np.fmax(log_values - self.log_cap, 0) ** 2)

    def log_factors(self, log_values: Array) -> Array:
        """Return the log factors on the weights of points with these values, under which the weights sum to 1 again."""
        return self._log_taper(log_values) - np.log1p(-self.share)[..., None]

    def log_mean(self, log_values: Array) -> Array:
        """Return the log of the mean without the far tail, from the `log_values` given to the constructor."""
        return log_sum(np.fmax(log_values + self.log_factors(log_values), -inf), self._weights)


def tail_dominates(log_whole_mean: Real, log_mean: Real) -> bool:
    """Return whether any mean with its far tail is much greater than without it."""
    return not np.all(log_whole_mean <= log_mean + DECISIVE)

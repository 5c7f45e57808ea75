"""A later age is held as a *stride* from an earlier one: the log of the time between them.

That keeps a short step from an old age accurate, and makes the unit of time irrelevant.
"""

from math import inf

import numpy as np

from engine.arrays import Array, Real

# None means a new unit, whose cumulative hazard needs no subtraction.
Age = Array | None


class TimeAxis:
    end = inf
    """The age that no unit outlives."""

    def stride_between(self, age: Real, time: Real) -> Array:
        stride: Array = np.log(np.maximum(time - age, 0.0))
        return stride

    def stride_over(self, age: Real, duration: Array) -> Array:
        stride: Array = np.log(duration)
        return stride

    def log_duration(self, age: Real, stride: Array) -> Array:
        return stride

    def log_slope(self, age: Real, stride: Array) -> Array:
        """Of time in the stride."""
        return stride

    def duration(self, age: Real, stride: Array) -> Array:
        time: Array = np.exp(self.log_duration(age, stride))
        return time


class BoundedAxis(TimeAxis):
    """Where lives have an end, a stride is the logit of the share of the time left, and so still covers the line."""

    def __init__(self, end: float) -> None:
        self.end = end

    def stride_between(self, age: Real, time: Real) -> Array:
        stride: Array = super().stride_between(age, time) - super().stride_between(time, self.end)
        return stride

    def stride_over(self, age: Real, duration: Array) -> Array:
        stride: Array = np.log(duration) - super().stride_between(duration, self.end - age)
        return stride

    def log_duration(self, age: Real, stride: Array) -> Array:
        log_time: Array = np.log(self.end - age) - np.logaddexp(0, -stride)
        return log_time

    def log_slope(self, age: Real, stride: Array) -> Array:
        log_slope: Array = self.log_duration(age, stride) - np.logaddexp(0, stride)
        return log_slope

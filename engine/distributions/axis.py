"""How a later age is held: as a *log time*, the logarithm of the time that has passed since an earlier age.

That keeps a short step from an old age accurate, and makes the unit of time irrelevant.
"""

from math import inf

import numpy as np

from engine.arrays import Array, Real

Age = Array | None
"""The earlier age. None is a new unit, whose cumulative hazard needs no subtraction."""


class TimeAxis:
    """Converts between log times and ages, for lives that have no upper limit."""

    end = inf
    """The age that no unit outlives."""

    def log_time_between(self, age: Real, time: Real) -> Array:
        """Return the log time from `age` to the later age `time`."""
        return np.log(np.maximum(time - age, 0.0))

    def log_time_over(self, age: Real, duration: Array) -> Array:
        """Return the log time from `age` to `age` + `duration`."""
        return np.log(duration)

    def log_duration(self, age: Real, log_time: Array) -> Array:
        """Return the logarithm of the duration that a log time from `age` stands for."""
        return log_time

    def log_slope(self, age: Real, log_time: Array) -> Array:
        """Return the log of the derivative of that duration in the log time."""
        return log_time

    def duration(self, age: Real, log_time: Array) -> Array:
        """Return the duration that a log time from `age` stands for."""
        return np.exp(self.log_duration(age, log_time))


class BoundedAxis(TimeAxis):
    """For lives that have an `end`. A log time is then ln(time passed/time left), which takes all real values."""

    def __init__(self, end: float) -> None:
        self.end = end

    def log_time_between(self, age: Real, time: Real) -> Array:
        return super().log_time_between(age, time) - super().log_time_between(time, self.end)

    def log_time_over(self, age: Real, duration: Array) -> Array:
        return np.log(duration) - super().log_time_between(duration, self.end - age)

    def log_duration(self, age: Real, log_time: Array) -> Array:
        return np.log(self.end - age) - np.logaddexp(0, -log_time)

    def log_slope(self, age: Real, log_time: Array) -> Array:
        return self.log_duration(age, log_time) - np.logaddexp(0, log_time)

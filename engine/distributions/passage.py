"""The age at which a degradation path first reaches its threshold."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Real
from engine.distributions.accelerated import FleetDistribution
from engine.distributions.axis import Age
from engine.distributions.base import Distribution
from engine.distributions.composite import Wrapper
from engine.distributions.families.powers import invert_power, power_increment


@dataclass
class FirstPassage(Wrapper):
    """The time from the age `origin` until a path reaches its threshold.

    In that time, the age to a power grows by some Δ. Then 1/Δ + shift, which is the path's mean rate over the gap to
    the threshold, shifted, is one over a `baseline` life. With a positive shift the rate may be 0 or less, and the
    threshold never reached.
    """

    arrays = ("origin", "log_power", "log_shift")
    origin: Array
    log_power: Array
    log_shift: Array

    def _start(self, age: Age) -> tuple[Age, Array, Real]:
        """Return the baseline's age, the age from new, and ln(1 + shift·Δ), all at this time past the origin."""
        if age is None or not age.any():
            return None, self.origin, 0.0
        log_growth = np.fmax(power_increment(self.origin, np.log(age), self.log_power)[0], -np.inf)
        log_factor = np.logaddexp(0, log_growth + self.log_shift)
        return np.exp(log_growth - log_factor), self.origin + age, log_factor

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        own_age, whole_age, log_factor = self._start(age)
        log_growth, stretch = power_increment(whole_age, log_time, self.log_power)
        log_growth = np.where(np.isinf(log_time), log_time, log_growth)
        log_rate = np.logaddexp(log_factor - log_growth, self.log_shift)
        log_cumhaz, slope = self.baseline.log_cumhaz_and_slope(own_age, -log_rate - log_factor)
        return log_cumhaz, slope * stretch * np.exp(log_factor - log_growth - log_rate)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        own_age, whole_age, log_factor = self._start(age)
        log_rate = -self.baseline.log_time_to(own_age, log_cumhaz) - log_factor
        log_growth = log_factor - log_rate - np.log1p(-np.exp(self.log_shift - log_rate))
        return np.where(log_rate > self.log_shift, invert_power(whole_age, log_growth, self.log_power), np.inf)

    def steepness(self, oldest: float) -> Real:
        return self.baseline.steepness(oldest) * np.exp(self.log_power)

    def parameters(self) -> dict[str, Array]:
        return {}


@dataclass
class MonitoredFleet(Wrapper):
    """A fleet in which each row has a life of its own, given its readings. A spare has the `baseline` life."""

    arrays = ("points",)
    baseline: FleetDistribution
    lives: Distribution
    """A table with a row for each point of the posterior, and a column for each kind of unit."""
    points: Array
    """The row of that table for each distribution of the array."""
    columns: Array
    """The column of that table for each row of the fleet."""

    def of_rows(self, rows: Array | None) -> Distribution:
        assert rows is not None
        return self.lives[self.points, self.columns[rows]]

    def as_new(self) -> Distribution:
        return self.baseline

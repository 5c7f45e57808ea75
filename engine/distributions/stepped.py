"""Cumulative exposure (Nelson 1980): a unit's clock runs at the speed of its present stress."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import LOG_HUGE, Array, Real
from engine.data.profiles import CONSTANT, Steps, step_at
from engine.distributions.axis import Age
from engine.distributions.base import Distribution
from engine.distributions.composite import Wrapper

MOST_LOG_SPEED = LOG_HUGE / 2  # leaves room to multiply a speed by any ordinary age


@dataclass
class Stepped(Wrapper):
    """The baseline life on a clock whose speed changes in steps. A unit's *exposure* is its time on that clock."""

    arrays = ("points", "profiles", "origin")
    starts: Array
    """A table (profile, step) of ages."""
    speeds: Array
    """A table (point, profile, step), like that of the `exposures` at the steps' starts."""
    exposures: Array
    points: Array
    profiles: Array
    origin: Array
    """The age in the profile at which this life starts."""

    @classmethod
    def of(cls, baseline: Distribution, coefficients: Array, steps: Steps) -> "Stepped":
        """Return the lives of rows with these steps, under coefficients (…, design column) of log life."""
        starts, values, _, profiles, origin = steps.in_use()
        # A last profile, of one step at the speed 1, serves the rows that have none.
        starts = np.vstack([starts, np.append(0, np.full(starts.shape[1] - 1, np.inf))])
        flat, values = coefficients.reshape(-1, values.shape[-1]), np.concatenate([values, 0 * values[:1]])
        speeds = np.exp(-np.clip(np.tensordot(flat, values, (1, 2)), -MOST_LOG_SPEED, MOST_LOG_SPEED))
        lengths = np.where(starts[:, 1:] < np.inf, np.diff(starts), np.inf)
        exposures = np.pad((speeds[..., :-1] * lengths).cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
        points, profiles = (
            np.arange(len(flat)).reshape(coefficients.shape[:-1]),
            np.where(profiles == CONSTANT, len(starts) - 1, profiles),
        )
        return cls(baseline, starts, speeds, exposures, points, profiles, np.asarray(origin))

    def _clock(self, ages: Array) -> tuple[Array, Array, Array]:
        """Return the exposure from the profile's start to these of its ages, the speed there, and the step."""
        step = step_at(self.starts, self.profiles, ages)
        speeds, exposures = (table[self.points, self.profiles, step] for table in (self.speeds, self.exposures))
        return exposures + speeds * (ages - self.starts[self.profiles, step]), speeds, step

    def _log_exposure(self, age: Real, log_time: Array) -> tuple[Array, Array]:
        """Return the log exposure over a log time from `age`, and the log speed at its end."""
        after, speeds, last = self._clock(self.origin + age + np.exp(log_time))
        log_speeds = np.log(speeds)
        if not np.any(self.origin + age):
            return np.where(last == 0, log_speeds + log_time, np.log(after)), log_speeds
        before, _, first = self._clock(self.origin + age)
        return np.where(first == last, log_speeds + log_time, np.log(after - before)), log_speeds

    def _exposure_by(self, age: Age) -> Age:
        return None if age is None else np.exp(self._log_exposure(0.0, np.log(age))[0])

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        log_exposure, log_speed = self._log_exposure(0.0 if age is None else age, log_time)
        log_cumhaz, slope = self.baseline.log_cumhaz_and_slope(self._exposure_by(age), log_exposure)
        return log_cumhaz, slope * np.exp(log_speed + log_time - log_exposure)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        log_exposure = self.baseline.log_time_to(self._exposure_by(age), log_cumhaz)
        start = self.origin + (0.0 if age is None else age)
        before, speed, first = self._clock(start)
        reached = before + np.exp(log_exposure)
        last = (self.exposures[self.points, self.profiles, 1:] < reached[..., None]).sum(axis=-1)
        speeds, exposures = (table[self.points, self.profiles, last] for table in (self.speeds, self.exposures))
        later = self.starts[self.profiles, last] - start + (reached - exposures) / speeds
        return np.where(last > first, np.log(later), log_exposure - np.log(speed))

    def log_survival(self, log_ages: Array) -> Array:
        return self.baseline.log_survival(self._log_exposure(0.0, log_ages)[0])

    def log_hazard(self, log_ages: Array) -> Array:
        log_exposures, log_speeds = self._log_exposure(0.0, log_ages)
        return self.baseline.log_hazard(log_exposures) + log_speeds

    def log_density(self, log_ages: Array) -> Array:
        log_exposures, log_speeds = self._log_exposure(0.0, log_ages)
        return self.baseline.log_density(log_exposures) + log_speeds

    @property
    def log_threshold(self) -> Real:
        return self.log_time_to(None, -np.inf) if np.max(self.baseline.log_threshold) > -np.inf else -np.inf

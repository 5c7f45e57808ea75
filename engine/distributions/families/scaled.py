"""Families with a shape and a scale. The baseline is the shape, and the multiplier is scale^−shape.

The age x enters only through the standardised log age z = shape·ln(x/scale) = log multiplier + shape·ln x.
"""

from abc import abstractmethod
from math import inf, log

import numpy as np

from engine.arrays import LOG_HUGE, Array, Real, log_failed, log_softplus
from engine.data.summary import SampleSummary
from engine.distributions.axis import Age
from engine.distributions.base import Moments
from engine.distributions.families.base import Family, TailFacts, WithSlope
from engine.numerics.roots import solve

# Over a time that adds a small share to the cumulative hazard, a difference cancels, so the hazard is integrated.
GAUSS_SHARE = 3e-3  # below this share, two Gauss points give the cumulative hazard
MIDPOINT_SHARE = 1e-4  # below this share, the midpoint rule gives the time to a cumulative hazard
GAUSS_POINTS = np.array([[-1.0], [1.0]]) / 12**0.5  # from the middle, in widths
NARROW = 1e-6  # over a shorter span of z than this, the difference of two hazards is mostly rounding
TOLERANCE = 1e-6  # of a log cumulative hazard; squared by the last Newton step
LOWEST_Z = -1e150  # a floor on z, whose square is still a float
LOG_UNREACHED = 13.0  # no posterior gives a living unit so high a log cumulative hazard


class ShapeAndScale(Family):
    multiplier_name, baseline_name = "scale", "shape"
    has_scale = baseline_is_power = multiplier_sets_scale = True

    def multiplier_for_mean(self, log_mean: Array, log_baseline: Array) -> Array:
        return (self.log_mean_life(np.zeros(()), log_baseline) - log_mean) * np.exp(log_baseline)

    def multiplier_has_mean(self, facts: TailFacts, summary: SampleSummary) -> Array | bool:
        # The scale is a quantile times e^(−z/shape). At a z of 0 or more it is no larger than that quantile,
        # whose lognormal prior has a mean, however small the shape.
        return (facts.range_z is not None and facts.range_z >= 0) or self._moments(facts, inf, inf).upper > 1

    def estimate_order(self, name: str, failures: int, baseline_known: bool) -> float:
        """An estimated shape grows without bound as all failures crowd towards the first."""
        return failures - 1 if name == "shape" else inf

    def paper_position(self, log_time: Array, log_baseline: Array) -> Array:
        return log_time

    @staticmethod
    def _moments(facts: TailFacts, lower: float, upper: float) -> Moments:
        """Return the moments of (e^z/multiplier)^(1/shape), if the powers of e^z from −lower to upper have means."""
        shape = facts.least_baseline
        powers = (lower * shape, min(upper, facts.failures) * shape) if shape else (0.0, 0.0)
        return Moments(*powers, finite_rate=facts.finite_rate)


class StandardisedFamily(ShapeAndScale):
    """A family given by the distribution of z, which needs no formula for the cumulative hazard between two ages."""

    @abstractmethod
    def standard_log_cumhaz(self, z: Array, shape: Array) -> Array:
        """Return the log cumulative hazard from age 0 to the standardised log age `z`."""

    @abstractmethod
    def z_at(self, log_cumhaz: Real, shape: Array) -> Array:
        """Return the standardised log age at which the log cumulative hazard from age 0 is as given."""

    @abstractmethod
    def standard_log_hazard(self, z: Array, shape: Array) -> Array:
        """Return the log hazard at `z`, for each unit of z."""

    def _between(self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array) -> tuple[Array, Array]:
        """Return the log cumulative hazard over a log time from `age`, and z at the end of that time."""
        shape = np.exp(log_baseline)
        if age is None:
            z = log_multiplier + shape * log_time
            return self.standard_log_cumhaz(z, shape), z
        log_age = np.log(age)
        start, z = log_multiplier + shape * log_age, log_multiplier + shape * np.logaddexp(log_age, log_time)
        log_total = self.standard_log_cumhaz(z, shape)
        share = -np.expm1(self.standard_log_cumhaz(start, shape) - log_total)
        log_cumhaz = np.asarray(log_total + np.log(share))
        if (short := share < GAUSS_SHARE).any():
            parts = np.broadcast_arrays(log_baseline + log_softplus(log_time - log_age), (start + z) / 2, shape)
            log_width, middle, shape = (each[short] for each in parts)
            before, after = self.standard_log_hazard(middle + GAUSS_POINTS * np.exp(log_width), shape)
            log_cumhaz[short] = log_width + np.logaddexp(before, after) - log(2)
        return log_cumhaz, z

    def log_cumhaz(self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return self._between(age, log_time, log_multiplier, log_baseline)[0]

    def log_cumhaz_and_slope(self, age: Age, log_time: Array, log_multiplier: Real, log_baseline: Array) -> WithSlope:
        log_cumhaz, z = self._between(age, log_time, log_multiplier, log_baseline)
        log_slope = log_baseline if age is None else log_baseline - np.logaddexp(0, np.log(age) - log_time)
        log_slope = log_slope + self.standard_log_hazard(z, np.exp(log_baseline)) - log_cumhaz
        return log_cumhaz, np.exp(np.fmin(log_slope, LOG_HUGE))

    def log_time_to(self, age: Age, log_cumhaz: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        shape = np.exp(log_baseline)
        if age is None:
            return (self.z_at(log_cumhaz, shape) - log_multiplier) / shape
        start = log_multiplier + shape * np.log(age)
        so_far = self.standard_log_cumhaz(start, shape)
        z = self.z_at(np.logaddexp(so_far, log_cumhaz), shape)
        middle = start + np.exp(log_cumhaz - self.standard_log_hazard(start, shape)) / 2
        short = log_cumhaz - so_far < log(MIDPOINT_SHARE)
        log_width = np.where(short, log_cumhaz - self.standard_log_hazard(middle, shape), np.log(z - start))
        return (z - log_multiplier) / shape + log_failed(log_width - log_baseline)

    def first_guess(self, log_time: Array, log_cumhaz: Real, shape: Array, if_new: Array) -> Array:
        """Return a start for `multiplier_for` from an age above 0. `if_new` is the root from age 0 to the same end."""
        return if_new

    def multiplier_for(self, age: Age, log_time: Array, log_cumhaz: Real, log_baseline: Array) -> WithSlope:
        shape = np.exp(log_baseline)
        log_end = log_time if age is None else np.logaddexp(np.log(age), log_time)
        if_new = self.z_at(log_cumhaz, shape) - shape * log_end
        if age is None:
            return if_new, shape
        start = self.first_guess(log_time, log_cumhaz, shape, if_new)
        asked = np.broadcast_arrays(age, log_time, log_cumhaz, log_baseline, self.z_at(LOG_UNREACHED, shape))
        excess, slope = np.full((2, *start.shape), inf)

        def unsolved(log_multiplier: Array) -> tuple[Array, Array]:
            # A few roots take many steps, so the others are left alone once found.
            pending = np.abs(excess) > TOLERANCE
            excess[~pending] = 0.0
            excess[pending], slope[pending] = self._excess(log_multiplier[pending], *(each[pending] for each in asked))
            return excess, slope

        root = solve(unsolved, start, TOLERANCE)
        time_slope = self.log_cumhaz_and_slope(age, log_time, root, log_baseline)[1]
        return root, np.nan_to_num(time_slope / slope.clip(0), posinf=0.0)

    def _excess(
        self, log_multiplier: Array, age: Array, log_time: Array, wanted: Array, log_baseline: Array, highest: Array
    ) -> tuple[Array, Array]:
        """Return the log cumulative hazard less that `wanted`, and its derivative in the log multiplier.

        A search that is still short of it past the `highest` z is ended there, by an excess of 0.
        """
        shape, (reached, z) = np.exp(log_baseline), self._between(age, log_time, log_multiplier, log_baseline)
        # The cumulative hazard grows with the log multiplier by the hazard in z at the end, less that at the start.
        width, least = shape * np.exp(log_softplus(log_time - np.log(age))), NARROW * np.minimum(shape, 1)
        at_end = self.standard_log_hazard(z, shape)
        at_start = self.standard_log_hazard(np.fmax(z - np.maximum(width, least), LOWEST_Z), shape)
        slope = -np.expm1(at_start - at_end) * np.where(width > least, np.exp(at_end - reached), 1 / least)
        beyond = (z > highest) & (reached < wanted)
        return np.where(beyond, 0.0, reached - wanted), np.where(beyond, inf, slope)

    def log_hazard(self, log_time: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        shape = np.exp(log_baseline)
        log_hazard = self.standard_log_hazard(log_multiplier + shape * log_time, shape) + log_baseline - log_time
        return np.where(log_time > -inf, log_hazard, -inf)

"""Distributions whose hazard is constant within each of many bands of age."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from engine.arrays import HUGE, Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Distribution, Moments


@dataclass(frozen=True)
class PiecewiseExponential(Distribution):
    """Tables with a row for each distribution, and the `rows` that this array holds.

    Ages and hazards in the tables are in units of the row's oldest observed age, so no unit of time overflows them.
    """

    starts: Array
    """The age at which each band starts, from 0. The last band has no end."""
    hazards: Array
    """A table (row, band), with time in units of the row's time scale, as in `starts`."""
    cumulative: Array
    """A table (row, band) of the cumulative hazard at the start of each band."""
    log_time_scales: Array
    """The log of each row's unit of time, which is the oldest age in its sample."""
    rows: Array
    """The row of those tables for each distribution of the array."""

    @classmethod
    def of(cls, starts: Array, hazards: Array, oldest: Array) -> "PiecewiseExponential":
        """Return an array (sample, 1, distribution) from hazards (sample, distribution, band) in units of `oldest`."""
        samples, count, bands = hazards.shape
        table = hazards.reshape(-1, bands)
        cumulative = np.pad(table[:, :-1] * np.diff(starts), ((0, 0), (1, 0))).cumsum(axis=-1)
        rows = np.arange(len(table)).reshape(samples, 1, -1)
        return cls(starts, table, cumulative, np.log(oldest).repeat(count), rows)

    @property
    def array_shape(self) -> tuple[int, ...]:
        return self.rows.shape

    def map_arrays(self, function: Callable[[Array], Array]) -> "PiecewiseExponential":
        return replace(self, rows=function(self.rows))

    @property
    def _log_time_scale(self) -> Array:
        """The log unit of time: one number if possible, so that distributions share the search for an age's band."""
        return (
            self.log_time_scales[0]
            if self.log_time_scales.min() == self.log_time_scales.max()
            else self.log_time_scales[self.rows]
        )

    def _band(self, age: Array) -> tuple[Array, Array]:
        """Return the band of each age, and its place in the flattened tables."""
        band = self.starts[1:].searchsorted(age, side="right")
        return band, self.rows * len(self.starts) + band

    def _in_table_units(self, age: Age) -> Array:
        return np.zeros(()) if age is None else np.exp(np.log(age) - self._log_time_scale)

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        start, log_length = self._in_table_units(age), log_time - self._log_time_scale
        end = start + np.exp(log_length)
        (first, at_first), (last, at_last) = self._band(start), self._band(end)
        hazard, to_next = self.hazards.take(at_last), (first < last).astype(int)
        # Across bands, the cumulative hazard is the rest of the first, all those between, and the start of the last.
        crossed = self.hazards.take(at_first) * (self.starts[first + to_next] - start)
        crossed = crossed + (self.cumulative.take(at_last) - self.cumulative.take(at_first + to_next))
        crossed = crossed + np.fmax(hazard * (end - self.starts[last]), 0.0)
        log_hazard = np.log(hazard)
        log_cumhaz = np.where(first < last, np.log(crossed), np.fmax(log_hazard + log_length, -inf))
        return log_cumhaz, np.nan_to_num(np.exp(log_hazard + log_length - log_cumhaz))

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        """Use a product of matrices, ten times as fast, for a column of distributions and a row of units."""
        row_of_units = log_time.ndim == 1 and (age is None or age.ndim == 1)
        if not row_of_units or self.rows.shape[1:] != (1,) or self._log_time_scale.ndim:
            return super().log_cumhaz(age, log_time)
        start, length = self._in_table_units(age), np.minimum(np.exp(log_time - self._log_time_scale), HUGE)
        lengths = np.diff(np.clip(np.append(self.starts, inf)[:, None] - start, 0, length), axis=0)
        return np.log(self.hazards[self.rows[:, 0]] @ lengths)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        start, cumhaz = self._in_table_units(age), np.exp(log_cumhaz)
        first, at_first = self._band(start)
        hazard = self.hazards.take(at_first)
        total = self.cumulative.take(at_first) + hazard * (start - self.starts[first]) + cumhaz
        last, offsets = np.zeros(total.shape, dtype=int), self.rows * len(self.starts)
        # Each distribution has a table of its own, so all are bisected together.
        for step in 2 ** np.arange(len(self.starts).bit_length())[::-1]:
            further = np.minimum(last + step, len(self.starts) - 1)
            last = np.where(self.cumulative.take(offsets + further) < total, further, last)
        in_last_band = (total - self.cumulative.take(offsets + last)) / self.hazards.take(offsets + last)
        length = self.starts[last] - start + in_last_band
        return self._log_time_scale + np.where(last > first, np.log(length), log_cumhaz - np.log(hazard))

    def log_mean_life(self) -> Array:
        failing = -np.expm1(-self.hazards * np.diff(self.starts, append=inf))
        means = (np.exp(-self.cumulative) * failing / self.hazards).sum(axis=-1)
        return np.where(self.hazards[:, -1] > 0, np.log(means) + self.log_time_scales, inf)[self.rows]

    def wearing_out(self, oldest: float) -> Array:
        """Compare the earlier and the later ages, since a step function has no slope at the median."""
        return self.worsening(oldest)

    def steepness(self, oldest: float) -> Real:
        """Return 1, since the cumulative hazard is straight between breakpoints."""
        return 1.0

    def moments(self, rank: float, units_at_risk: float) -> list[Moments]:
        rates = self.hazards[self.rows, -1] * np.exp(-self._log_time_scale) * units_at_risk
        return [Moments(rank, inf if rate else 0.0, rate) for rate in rates.ravel().tolist()]

    @property
    def log_breakpoints(self) -> Array:
        return np.log(self.starts[1:]) + self.log_time_scales[self.rows.flat[0]]

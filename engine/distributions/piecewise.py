"""Distributions whose hazard is constant, or linear, within each of many bands of age."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np

from engine.arrays import HUGE, LOG_HUGE, Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Distribution, Moments
from engine.numerics.panels import gauss

BAND_RULE = gauss(8)  # for the area under the survival curve in a band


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

    def map_arrays(self, function: Callable[[Array], Array]) -> Self:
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

    def _band_reaching(self, cumhaz: Array) -> tuple[Array, Array]:
        """Return the band in which each cumulative hazard from age 0 is reached, and its place in the tables."""
        band, offsets = np.zeros(cumhaz.shape, dtype=int), self.rows * len(self.starts)
        # Each distribution has a table of its own, so all are bisected together.
        for step in 2 ** np.arange(len(self.starts).bit_length())[::-1]:
            further = np.minimum(band + step, len(self.starts) - 1)
            band = np.where(self.cumulative.take(offsets + further) < cumhaz, further, band)
        return band, offsets + band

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
        """Use a product of matrices, ten times as fast, to cross a column of distributions with all the times."""
        shape, count = np.broadcast_shapes(() if age is None else age.shape, np.shape(log_time)), self.rows.size
        if not (0 < len(shape) == self.rows.ndim - 1 and count == len(self.rows)) or self._log_time_scale.ndim:
            return super().log_cumhaz(age, log_time)
        start, length = self._in_table_units(age), np.minimum(np.exp(log_time - self._log_time_scale), HUGE)
        start, length = (np.broadcast_to(each, shape).ravel() for each in (start, length))
        reached = np.clip(np.append(self.starts, inf)[:, None] - start, 0, length)
        return np.log(self._cumhazes(start, reached)).reshape(count, *shape)

    def _cumhazes(self, start: Array, reached: Array) -> Array:
        """Return cumulative hazards (distribution, unit), from the time (edge, unit) to each band's edge or the end."""
        return self.hazards[self.rows.ravel()] @ np.diff(reached, axis=0)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        start, cumhaz = self._in_table_units(age), np.exp(log_cumhaz)
        first, at_first = self._band(start)
        hazard = self.hazards.take(at_first)
        total = self.cumulative.take(at_first) + hazard * (start - self.starts[first]) + cumhaz
        last, at_last = self._band_reaching(total)
        in_last_band = (total - self.cumulative.take(at_last)) / self.hazards.take(at_last)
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


@dataclass(frozen=True)
class PiecewiseLinear(PiecewiseExponential):
    """A continuous hazard that is positive. In each band it starts at `hazards`, and changes at the rate `slopes`."""

    slopes: Array

    @classmethod
    def through(cls, knots: Array, hazards: Array, oldest: float) -> Self:
        """Return a flat array from hazards (distribution, knot), in units of `oldest`. Past the last, they stay."""
        widths, count = np.diff(knots), len(hazards)
        slopes = np.pad(np.diff(hazards) / widths, ((0, 0), (0, 1)))
        cumulative = np.pad((hazards[:, 1:] + hazards[:, :-1]) / 2 * widths, ((0, 0), (1, 0))).cumsum(axis=-1)
        return cls(knots, hazards, cumulative, np.full(count, np.log(oldest)), np.arange(count), slopes)

    def _hazard(self, age: Array) -> tuple[Array, Array, Array]:
        """Return the hazard at each age, the age's band, and its place in the flattened tables."""
        band, at = self._band(age)
        return np.abs(self.hazards.take(at) + self.slopes.take(at) * (age - self.starts[band])), band, at

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        start, log_length = self._in_table_units(age), log_time - self._log_time_scale
        length = np.exp(np.minimum(log_length, LOG_HUGE / 2))
        (at_start, first, row_first), (at_end, last, row_last) = self._hazard(start), self._hazard(start + length)
        # Across bands, the cumulative hazard is the rest of the first, all those between, and the start of the last.
        to_next = first < last
        crossed = (at_start + self.hazards.take(row_first + to_next)) * (self.starts[first + to_next] - start)
        crossed = crossed + 2 * (self.cumulative.take(row_last) - self.cumulative.take(row_first + to_next))
        crossed = crossed + (self.hazards.take(row_last) + at_end) * (start + length - self.starts[last])
        mean = np.where(to_next, crossed / length, at_start + at_end) / 2
        return np.log(mean) + log_length, at_end / mean

    def _cumhazes(self, start: Array, reached: Array) -> Array:
        middles = (reached[1:-1] + reached[:-2]) / 2 + start - self.starts[:-1, None]
        sloping = self.slopes[self.rows.ravel(), :-1] @ (np.diff(reached[:-1], axis=0) * middles)
        return np.abs(super()._cumhazes(start, reached) + sloping)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        start, cumhaz = self._in_table_units(age), np.exp(np.minimum(log_cumhaz, LOG_HUGE / 2))
        at_start, first, at = self._hazard(start)
        total = (
            self.cumulative.take(at) + (self.hazards.take(at) + at_start) / 2 * (start - self.starts[first]) + cumhaz
        )
        last = np.maximum(self._band_reaching(total)[0], first)
        at, later = at + last - first, last > first
        rest, hazard = (
            np.where(later, total - self.cumulative.take(at), cumhaz),
            np.where(later, self.hazards.take(at), at_start),
        )
        mean = (hazard + np.sqrt(np.maximum(hazard**2 + 2 * self.slopes.take(at) * rest, 0))) / 2
        length = np.where(later, self.starts[last] - start, 0) + rest / mean
        log_length = np.where(later, np.log(length / cumhaz), -np.log(mean)) + log_cumhaz
        return self._log_time_scale + log_length

    def log_mean_life(self) -> Array:
        widths = np.diff(self.starts)
        times = BAND_RULE.points[:, None, None] * widths
        gathered = self.cumulative[:, :-1] + (self.hazards[:, :-1] + self.slopes[:, :-1] * times / 2) * times
        means = BAND_RULE.weights @ (np.exp(-gathered) @ widths) + np.exp(-self.cumulative[:, -1]) / self.hazards[:, -1]
        return (np.log(means) + self.log_time_scales)[self.rows]

    def steepness(self, oldest: float) -> Real:
        return (self.starts[1:] * self.hazards[:, 1:] / self.cumulative[:, 1:]).max(axis=-1)[self.rows]

    @property
    def log_breakpoints(self) -> Array:
        return np.zeros(0)

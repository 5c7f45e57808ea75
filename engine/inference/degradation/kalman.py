"""A Kalman filter for the levels and slopes of many units, under many points of the parameters at once.

A unit's state is linear in the mean level and slope of new units. So the filter carries three states, on the first
axis: that of the readings under means of 0, and its derivative in each mean (de Jong 1991).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import BLOCK, Array
from engine.data.paths import Paths
from engine.inference.degradation.scale import Place, Scale
from engine.interruption import in_blocks
from engine.models.degradation import Parameters

AT_ONCE = BLOCK // 8  # units times points; the filter's two dozen arrays of this size stay in the processor's cache
UNITS_AT_ONCE = 256  # which leaves each unit a long run of points


def _under(three: Array, means: Array) -> Array:
    return np.asarray(three[0] + means[:, 0] * three[1] + means[:, 1] * three[2])


class Measured(NamedTuple):
    """Paths whose readings are each the mean of `counts`, and the `covariates` (unit, column) of their units."""

    paths: Paths
    counts: Array
    covariates: Array
    widenings: Array | None = None
    """Factors (unit, 2) on the spreads of each unit's level and slope when new, and on those of their walks."""

    def of_units(self, units: Array) -> "Measured":
        own = self.paths._replace(rows=np.arange(len(self.counts))).of_units(units)
        return Measured(own, self.counts[own.rows], self.covariates[units])


class State(NamedTuple):
    """What is known of units at some age, as (unit, point)."""

    level: Array
    slope: Array
    level_variance: Array
    covariance: Array
    slope_variance: Array

    def under(self, means: Array) -> "State":
        """Return the one state that the filter's three give, for these means (point, 2)."""
        return self._replace(level=_under(self.level, means), slope=_under(self.slope, means))


class Update(NamedTuple):
    """A step of the filter: the readings' indices, their innovations (3, unit, point), and those ones' variances."""

    readings: Array
    innovations: Array
    variances: Array
    state: State
    """Of the units that were read. The next step overwrites it."""

    def residuals(self, means: Array) -> Array:
        """Return the standardised innovations (unit, point) under these means."""
        return _under(self.innovations, means) / np.sqrt(self.variances)


class Batch:
    """The paths of a few units, arranged for the filter: all first readings, then all second ones, and so on."""

    def __init__(self, scale: Scale, data: Measured, units: Array) -> None:
        """Take these `units`, longest path first. A reading's row is its index in the `counts` that it averages."""
        paths, counts, covariates, widenings = data
        own, self._widenings = (
            paths.of_units(units),
            np.ones((len(units), 2)) if widenings is None else widenings[units],
        )
        own, sizes = own.take(own.positions.argsort(kind="stable")), np.bincount(own.positions)
        self.units, self._scale, self._covariates = units, scale, covariates[units]
        columns = own.rows, np.log(own.times), 1 / counts[own.rows, None], *scale.place(scale.screen.wear(own.values))
        ends = sizes.cumsum().tolist()
        self._steps = [[each[start:end] for each in columns] for start, end in zip([0, *ends], ends, strict=False)]

    def blocks(self, at: Parameters) -> Iterator[slice]:
        """Yield slices of the points, each of which is few enough to filter at once."""
        return in_blocks(len(at.time_power), AT_ONCE // len(self.units))

    def variances(self, at: Parameters) -> Array:
        """Return the squares (spread, unit, point) of the spreads, but for that of the noise."""
        return np.asarray((self._widenings.T.repeat(2, axis=0)[..., None] * at.spreads.T[:-1, None]) ** 2)

    def start(self, at: Parameters) -> State:
        """Return the state of new units."""
        shape = len(self.units), len(at.time_power)
        state = State(*np.zeros((2, 3, *shape)), *np.zeros((3, *shape)))
        state.level[1] = state.slope[2] = 1.0
        state.level_variance[:], state.slope_variance[:] = self.variances(at)[:2]
        return state

    def updates(self, at: Parameters, state: State) -> Iterator[Update]:
        """Bring the `state` up to each reading in turn, in place."""
        transformed, walks, noise = self._scale.transformation(at), self.variances(at)[2:], at.spreads[:, -1] ** 2
        clock = np.zeros(state.covariance.shape)
        for readings, log_ages, share_of_noise, *place in self._steps:
            count = len(readings)
            level, slope, level_variance, covariance, slope_variance = own = State(*(x[..., :count, :] for x in state))
            before, clock = clock[:count], self._scale.clock(log_ages, self._covariates[:count], at)
            wait, (level_walk, slope_walk) = clock - before, walks[:, :count]
            walked = slope_walk * wait
            level += slope * wait
            level_variance += wait * (2 * covariance + level_walk + wait * (slope_variance + walked / 3))
            covariance += wait * (slope_variance + walked / 2)
            slope_variance += walked

            innovations, own_noise = -level, noise * share_of_noise
            innovations[0] += transformed(Place(*place))
            variances = level_variance + own_noise
            gain, left = covariance / variances, own_noise / variances
            level += (1 - left) * innovations
            slope += gain * innovations
            slope_variance -= gain * covariance
            covariance *= left
            level_variance *= left
            yield Update(readings, innovations, variances, own)


def batches_of(scale: Scale, data: Measured) -> list[Batch]:
    """Return batches of all the units. Paths of like length go together."""
    order = np.argsort(-np.bincount(data.paths.units, minlength=len(data.covariates)), kind="stable")
    data = data._replace(paths=data.paths._replace(rows=np.arange(len(data.counts))))
    return [Batch(scale, data, order[each]) for each in in_blocks(len(order), UNITS_AT_ONCE)]

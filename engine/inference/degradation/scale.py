"""The scales of value and age on which degradation paths are straight."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data.paths import Paths
from engine.data.screening import Screen
from engine.interruption import cached_property
from engine.models.degradation import BENDS, Parameters

CELLS = 64  # the transformation is straight within each, and so departs from its curve by about 1e-4 of the way
MOST_READINGS = 64  # of one unit; more are averaged in runs, since the filter takes a step for each


class Place(NamedTuple):
    """Where some readings lie: the index of each one's cell, and its wear past that cell's start."""

    cells: Array
    offsets: Array


class Transformation(NamedTuple):
    """The level (cell, point) at which each cell starts, and its slope in the wear."""

    starts: Array
    slopes: Array

    def __call__(self, place: Place) -> Array:
        """Return levels (reading, point)."""
        return self.starts[place.cells] + place.offsets[:, None] * self.slopes[place.cells]


@dataclass(frozen=True)
class Scale:
    """What a fit takes from its readings to fix the transformation and the clock."""

    screen: Screen
    ends: Array
    """The values that bound all the readings and the threshold, the less worn first."""
    shares: Array
    """The share of the readings in each cell. Over them, the transformation's mean log slope is 0."""
    oldest: float
    nominal_start: bool
    """Whether all readings at age 0 are equal. They then give a new unit's mean level, and measure no unit."""

    @classmethod
    def of(cls, paths: Paths, screen: Screen) -> "Scale":
        values, new = np.append(paths.values, [screen.start, screen.threshold]), paths.values[paths.times == 0]
        ends = values[[screen.wear(values).argmin(), screen.wear(values).argmax()]]
        nominal = len(new) > 1 and bool((new == screen.start).all())
        bare = cls(screen, ends, np.zeros(CELLS), float(paths.times.max()), nominal)
        cells = bare.place(screen.wear(bare.measured(paths)[0].values)).cells
        return cls(screen, ends, np.bincount(cells, minlength=CELLS) / len(cells), bare.oldest, nominal)

    def measured(self, paths: Paths) -> tuple[Paths, Array]:
        """Return the readings that the filter takes, and the number that each is the mean of."""
        nominal = self.nominal_start & (paths.times == 0) & (paths.values == self.screen.start)
        return paths.take(~nominal).averaged(MOST_READINGS)

    @property
    def positive(self) -> bool:
        """Whether the values can be raised to a power."""
        return bool(self.ends.min() > 0)

    @cached_property
    def values(self) -> Array:
        """The edges of the cells."""
        return np.asarray((np.geomspace if self.positive else np.linspace)(self.ends[0], self.ends[1], CELLS + 1))

    @cached_property
    def _edges(self) -> Array:
        return self.screen.wear(self.values)

    @cached_property
    def _basis(self) -> Array:
        """The change (cell, parameter) in the log slope with the value power and with each bend."""
        logs = np.log(self.values[1:] + self.values[:-1]) if self.positive else np.zeros(CELLS)
        middles = (self._edges[1:] + self._edges[:-1]) / 2
        basis = np.column_stack([logs, np.clip(BENDS * middles[:, None] - np.arange(BENDS), 0, 1)])
        return basis - self.shares @ basis

    def place(self, wear: Array) -> Place:
        """Return where this wear lies. The first and the last cell run on for ever."""
        cells = self._edges[1:-1].searchsorted(wear)
        return Place(cells, wear - self._edges[cells])

    def transformation(self, at: Parameters) -> Transformation:
        slopes = np.exp(self._basis @ np.column_stack([at.value_power - 1, at.bends]).T)
        rises = slopes * np.diff(self._edges)[:, None]
        starts = rises.cumsum(axis=0) - rises
        return Transformation(starts - Transformation(starts, slopes)(self.place(np.zeros(1))), slopes)

    def values_at(self, levels: Array, at: Parameters) -> Array:
        """Return the values that have these levels at one point, up to the `ends`."""
        return np.interp(levels, self.transformation(at)(self.place(self._edges))[:, 0], self.values)

    def clock(self, log_ages: Array, covariates: Array, at: Parameters) -> Array:
        """Return the clock (age, point) of units with these covariates (age, column)."""
        shifts = covariates @ at.coefficients.T if covariates.shape[1] else 0.0
        return np.exp((log_ages[:, None] - np.log(self.oldest) - shifts) * at.time_power)

"""Degradation paths: each unit's readings of one measure of its condition, in order of age."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array


class Paths(NamedTuple):
    """Readings in order of their `units`, then of their ages. A unit is a row of some table, and may have none."""

    units: Array
    times: Array
    values: Array
    rows: Array
    """Each reading's index in the request."""

    @classmethod
    def of(cls, units: Array, times: Array, values: Array) -> "Paths":
        order = np.lexsort([values, times, units])
        return cls(units[order], times[order], values[order], order)

    def take(self, readings: Array) -> "Paths":
        return Paths(*(column[readings] for column in self))

    def of_units(self, units: Array) -> "Paths":
        """Return the paths of these units, which may repeat, numbered from 0 in that order."""
        starts, ends = self.units.searchsorted(units), self.units.searchsorted(units, side="right")
        numbers = np.arange(len(units)).repeat(ends - starts)
        places = np.arange(len(numbers)) + (ends - (ends - starts).cumsum())[numbers]
        return self.take(places)._replace(units=numbers)

    @property
    def is_first(self) -> Array:
        """Which readings are the first of their unit."""
        return np.diff(self.units, prepend=-1) > 0

    @property
    def is_last(self) -> Array:
        return np.roll(self.is_first, -1)

    @property
    def positions(self) -> Array:
        """The number of earlier readings of the same unit."""
        return np.arange(len(self.units)) - self.units.searchsorted(self.units)

    def averaged(self, most: int) -> tuple["Paths", Array]:
        """Return paths of at `most` so many means of consecutive readings, and the number of readings in each mean."""
        lengths = np.maximum(np.bincount(self.units)[self.units], most)
        starts = np.flatnonzero(self.is_first | (np.diff(self.positions * most // lengths, prepend=0) > 0))
        counts = np.diff(starts, append=len(self.units))
        times, values = (np.add.reduceat(column, starts) / counts for column in (self.times, self.values))
        return Paths(self.units[starts], times, values, self.rows[starts]), counts


NO_PATHS = Paths(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0), np.zeros(0, dtype=int))

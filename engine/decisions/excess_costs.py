"""What it costs to keep each unit until some date, over and above the least long-run cost rate of its position.

The rise of that excess over a period is the gain of replacing the unit now and not a period later (Dekker 1995).
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import TINY, Array
from engine.interruption import in_blocks
from engine.processes.schedules import Grid, Positions

LEAST_GAIN = 1e-9  # of the planned cost; less is rounding


class Excess(NamedTuple):
    """Tables (row, k) for a unit that is kept for k periods, from 0 to the plan's number, discounted to its start."""

    if_replaced: Array
    """The expected cost of its failures and of its replacement then, less the least rate over its time in place."""
    if_kept: Array
    """The least such figure for replacing it then or at any later period's start."""
    in_place: Array


class ExcessCosts:
    """The `Excess` of each row's `present` unit and of a `new` one, and what their wear at the plan's end will cost."""

    def __init__(self, positions: Positions, planned: Array, failure: Array) -> None:
        grid, size = positions.grid, len(planned)
        self.calendar, self.planned, self.failure = grid.calendar, planned, failure
        starts = grid.on_lattice[:: grid.cells]
        tables = np.empty((2, len(Excess._fields), size, len(starts)))
        self.present, self.new = (Excess(*each) for each in tables)
        self.present_wear = np.empty(size)
        """The excess still to come of the present unit, if it is in place at the end."""
        self.wear_by_age = np.empty((size, len(grid.lattice)))
        """Likewise for a later unit with each age of the lattice."""
        for rows in (np.arange(size)[each] for each in in_blocks(size, positions.block)):
            curves = positions.curves(rows)
            new, possible = curves[1], np.r_[starts[1:], len(grid.planned) : curves[1].time.shape[1]]
            rates = (failure[rows, None] * new.failed + planned[rows, None] * new.replaced) / new.time
            rate, wear = np.fmin(rates, np.inf)[:, possible].min(axis=1, keepdims=True), []
            for table, own in zip(tables, curves, strict=True):
                so_far = np.fmin(failure[rows, None] * own.failed - rate * own.time, np.inf)
                excess = so_far + planned[rows, None] * own.replaced
                least = _least_from(excess, grid)
                table[:, rows] = excess[:, starts], least[:, :: grid.cells], own.in_place[:, starts]
                to_come = (least - so_far[:, grid.on_lattice]) / np.maximum(own.replaced[:, grid.on_lattice], TINY)
                wear.append(np.nan_to_num(to_come, neginf=0.0))
            # No wear costs more than a replacement, though rounding may say so of a unit that is sure to be gone.
            self.present_wear[rows] = np.minimum(wear[0][:, -1], planned[rows])
            self.wear_by_age[rows] = np.minimum(wear[1], planned[rows, None])

    @property
    def due(self) -> Array:
        """Which rows' present units would be replaced within the plan, if money were no object."""
        return self.present.if_replaced[:, :-1].min(axis=1) < self.present.if_kept[:, -1] - LEAST_GAIN * self.planned


def _least_from(excess: Array, grid: Grid) -> Array:
    """Return the least excess at each time of the lattice, a whole number of periods later, or past the plan."""
    later = excess[:, len(grid.planned) :].min(axis=1, keepdims=True)
    own = np.minimum(np.pad(excess[:, grid.on_lattice], ((0, 0), (0, grid.cells - 1)), constant_values=np.inf), later)
    least = np.minimum.accumulate(own.reshape(len(own), -1, grid.cells)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(least.reshape(len(own), -1)[:, : len(grid.lattice)])

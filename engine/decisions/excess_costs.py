"""What it costs to keep each unit until some date, over and above the least long-run cost rate of its position.

The rise of that excess over a period is the gain of replacing the unit now and not a period later (Dekker 1995).
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import TINY, Array
from engine.interruption import in_blocks
from engine.processes.schedules import Calendar, Curves, Positions

LEAST_GAIN = 1e-9  # of the planned cost; less is rounding


class Excess(NamedTuple):
    """Tables (row, k) for a unit that is kept for k periods, from 0 to the plan's number, discounted to its start."""

    if_replaced: Array
    """The expected cost of its failures and of its replacement then, less the least rate over its time in place."""
    if_kept: Array
    """The least such figure for replacing it then or at any later time."""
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
            parts = [_parts(each, self.calendar, planned[rows, None], failure[rows, None]) for each in curves]
            failing, replacing, time = parts[1]
            possible = np.r_[starts[1:], len(grid.planned) : time.shape[1]]
            rate = np.fmin((failing + replacing) / time, np.inf)[:, possible].min(axis=1, keepdims=True)
            wear = []
            for table, own, (failing, replacing, time) in zip(tables, curves, parts, strict=True):
                so_far = np.fmin(failing - rate * time, np.inf)
                least = np.minimum.accumulate((so_far + replacing)[:, ::-1], axis=1)[:, ::-1]
                table[:, rows] = (so_far + replacing)[:, starts], least[:, starts], own.in_place[:, starts]
                weights = np.maximum(own.in_place * np.exp(-self.calendar.discount_rate * own.times), TINY)
                wear.append(np.nan_to_num((least - so_far) / weights, neginf=0.0)[:, grid.on_lattice])
            # No wear costs more than a replacement, though rounding may say so of a unit that is sure to be gone.
            self.present_wear[rows] = np.minimum(wear[0][:, -1], planned[rows])
            self.wear_by_age[rows] = np.minimum(wear[1], planned[rows, None])

    @property
    def due(self) -> Array:
        """Which rows' present units would be replaced within the plan, if money were no object."""
        return self.present.if_replaced[:, :-1].min(axis=1) < self.present.if_kept[:, -1] - LEAST_GAIN * self.planned


def _parts(curves: Curves, calendar: Calendar, planned: Array, failure: Array) -> tuple[Array, Array, Array]:
    """Return, discounted and up to each time: the cost of failures, that of replacing then, and the time in place."""
    times, failures, in_place = curves
    discounts = calendar.mean_discounts(times)
    steps = np.diff(failures), (in_place[:, 1:] + in_place[:, :-1]) / 2 * np.diff(times)
    failed, time = (np.pad((each * discounts).cumsum(axis=1), ((0, 0), (1, 0))) for each in steps)
    return failure * failed, planned * in_place * np.exp(-calendar.discount_rate * times), time

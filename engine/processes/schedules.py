"""What happens at a fleet's positions under a schedule of planned replacements.

A position holds one unit after another. It has *turns*, at the starts of some periods. A turn is skipped if a failure
has brought the position a new unit since its turn before, or since the start of the plan.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from engine.arrays import Array

EARLY_RATIO, EARLIEST, MOST_EARLY = (
    1.3,
    16.0,
    60,
)  # times within the first cell reach this far below it, or a short life
LATER_TIMES, LATER_SPAN = (
    24,
    100.0,
)  # past the plan, so many times span at most this ratio; a least cost rate errs by 1%


class Calendar(NamedTuple):
    """So many `periods` of one length, and the continuous rate at which later costs are discounted."""

    period: float
    periods: int
    discount_rate: float = 0.0

    def mean_discounts(self, times: Array) -> Array:
        """Return the mean discount factor between each of these times and the next."""
        exponents = self.discount_rate * np.diff(times)
        shares = np.divide(-np.expm1(-exponents), exponents, out=np.ones_like(exponents), where=exponents > 0)
        return np.exp(-self.discount_rate * times[..., :-1]) * shares


class Grid:
    """The times at which units are followed: a `lattice` of `cells` to a period, and more near 0 and past it."""

    def __init__(self, calendar: Calendar, cells: int, short_life: float = np.inf) -> None:
        self.calendar, self.cells, width = calendar, cells, calendar.period / cells
        count = int(min(np.log(EARLIEST * max(width / short_life, 1)) / np.log(EARLY_RATIO), MOST_EARLY))
        self.lattice = width * np.arange(cells * calendar.periods + 1)
        self.planned = np.r_[0, width / EARLY_RATIO ** np.arange(count, 0, -1), self.lattice[1:]]
        """All the times up to the plan's end."""
        self.on_lattice = np.r_[0, count + np.arange(1, len(self.lattice))]
        """The index among those of each point of the lattice."""

    def out_to(self, ends: Array) -> Array:
        """Return all the times (row, time), out to each row's end, or to twice the plan's if that is later."""
        ends = np.maximum(ends, 2 * self.lattice[-1])
        later = np.geomspace(np.maximum(ends / LATER_SPAN, self.lattice[-1]), ends, LATER_TIMES + 1, axis=-1)[:, 1:]
        return np.hstack([np.broadcast_to(self.planned, (len(ends), len(self.planned))), later])


class Curves(NamedTuple):
    """One unit's posterior means (row, time), if it is left alone: its failures so far, and whether it is in place."""

    times: Array
    failures: Array
    in_place: Array


class Course(NamedTuple):
    """The posterior means for positions under their turns."""

    failures: Array
    """In each cell of the lattice."""
    done: Array
    """The probability of a planned replacement at the start of each period."""
    present: Array
    """The probability that the present unit is still in place at the end."""
    spares: Array
    """The probability that a later unit is in place then, with each age of the lattice."""


class Positions(ABC):
    """The rows of a fleet under one process."""

    grid: Grid
    block: int
    """The number of rows to ask about at once."""

    @abstractmethod
    def curves(self, rows: Array) -> tuple[Curves, Curves]:
        """Return the curves of these rows' present units, and of new ones in their places."""

    @abstractmethod
    def follow(self, rows: Array, turns: Array) -> Course:
        """Return the course of a position of each of these rows, which may repeat, under `turns` (position, period)."""

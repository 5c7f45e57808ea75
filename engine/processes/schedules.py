"""What happens at a fleet's positions under a schedule of planned replacements.

A position holds one unit after another. It has *turns*, at the starts of some periods. A turn is skipped if a failure
has brought the position a new unit since its turn before, or since the start of the plan.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from engine.arrays import TINY, Array

# Times within the first cell reach so far below it, or below a short life.
EARLY_RATIO, EARLIEST, MOST_EARLY = 1.3, 16.0, 60
# Past the plan, so many times span this ratio, or begin this far below an early life; a least cost rate errs by 1%.
LATER_TIMES, LATER_SPAN, BEFORE_EARLY_LIFE = 24, 100.0, 10.0
WORK_OF_A_TIME = 200.0  # to follow a position to one more time takes as long as so many multiplications
SHORT_LIVED, SHORTER = 0.1, 10.0  # a draw's weight is capped at this multiple of that of this quantile of the lives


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

    def out_to(self, ends: Array, early_lives: Array) -> Array:
        """Return all the times (row, time), out to each row's end, or to twice the plan's if that is later.

        Those past the plan begin well before the row's early life, however far off a long tail puts its end.
        """
        ends = np.maximum(ends, 2 * self.lattice[-1])
        begins = np.maximum(np.fmin(ends / LATER_SPAN, early_lives / BEFORE_EARLY_LIFE), self.lattice[-1])
        later = np.geomspace(begins, ends, LATER_TIMES + 1, axis=-1)[:, 1:]
        return np.hstack([np.broadcast_to(self.planned, (len(ends), len(self.planned))), later])


class Curves(NamedTuple):
    """Figures (row, time) of one unit that is left alone until each time, averaged over the posterior."""

    failed: Array
    """Its discounted number of failures."""
    replaced: Array
    """The discounted probability that it is there to be replaced."""
    time: Array
    """Its discounted time in place."""
    in_place: Array
    """The plain probability that it is in place."""

    @classmethod
    def of(cls, calendar: Calendar, times: Array, failures: Array, in_place: Array, lived: Array) -> "Curves":
        """Return the averages of `failures` and `in_place` (draw, row, time), for units that have `lived` so long.

        A draw counts in inverse proportion to the unit's whole time in service. A new unit's cost over its time is then
        the posterior mean of the cost rate, and a few draws with very long lives don't decide it.
        """
        discounts, (failed, time) = calendar.mean_discounts(times), np.zeros((2, *in_place.shape))
        np.cumsum(np.diff(failures) * discounts, axis=-1, out=failed[..., 1:])
        np.cumsum((in_place[..., 1:] + in_place[..., :-1]) * (np.diff(times) * discounts / 2), -1, out=time[..., 1:])
        lengths = time + lived
        least = np.maximum(np.quantile(lengths[..., -1:], SHORT_LIVED, axis=0, method="lower") / SHORTER, TINY)
        weights = np.fmin(least / lengths, 1.0)
        total = weights.sum(axis=0)
        failed, there, time = (np.einsum("drt,drt->rt", weights, each) / total for each in (failed, in_place, time))
        return cls(failed, there * np.exp(-calendar.discount_rate * times), time, in_place.mean(axis=0))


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
    work: float
    """The time that it takes to follow one position, counted in multiplications."""
    coarse = False
    """Whether the lattice had to be too coarse for the lives, so that the figures may be off by more than 2%."""

    @abstractmethod
    def curves(self, rows: Array) -> tuple[Curves, Curves]:
        """Return the curves of these rows' present units, and of new ones in their places."""

    @abstractmethod
    def follow(self, rows: Array, turns: Array) -> Course:
        """Return the course of a position of each of these rows, which may repeat, under `turns` (position, period)."""

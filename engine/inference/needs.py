"""What a question needs of the lives over which it is averaged.

A posterior that places its own nodes uses this to place them well. One that has fixed points ignores it.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

from engine.arrays import Array
from engine.distributions.axis import Age
from engine.distributions.base import Distribution


class ForStart(NamedTuple):
    """A few lives that show where the weight lies, to start a search from."""


class ForFailure(NamedTuple):
    """The distribution of the failure that comes when units of `age` have accumulated a random exposure."""

    age: Age
    centre: float
    """This and `spread` are roughly the mean and the standard deviation of the log of that exposure."""
    spread: float
    breakpoints: tuple[Array, ...] = ()
    """Log ages (samples, questions, any) at which the answer, as a function of an uncertain onset, has a corner.
    The first array holds the sharpest: the age asked about, just below which the answer may climb from 0 to 1."""


class ForCount(NamedTuple):
    """The distribution of a count, which between neighbouring lives should move by about its own spread."""

    count_moves: Callable[[Distribution, tuple[int, ...]], tuple[Array, int]]
    """Takes a table of trial lives and its shape. Returns how many of its own standard deviations the count's mean
    moves from each life to the next in its row, and the most lives that the forecast can afford."""
    breakpoints: tuple[Array, ...] = ()


class ForMean(NamedTuple):
    """The mean of a smooth function. If that is zero except `where` lives have a property, others may be left out."""

    where: Literal["finite_mean", "wearing_out"] | None = None
    breakpoints: Array | None = None
    """Log ages. The function has a corner where an uncertain onset passes one of them."""


class ForHazardAbove(NamedTuple):
    """As `ForMean`, for a function that is zero unless a life has more than this exposure by a stride from zero."""

    log_time: Array
    log_cumhaz: float


Need = ForStart | ForFailure | ForCount | ForMean | ForHazardAbove

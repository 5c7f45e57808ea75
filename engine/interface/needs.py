"""What a question needs of the lives over which it is averaged.

A posterior that places its own nodes uses this to place them well. One that has fixed points ignores it.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

from engine.arrays import Array
from engine.interface.axis import Age
from engine.interface.lives import Lives


class Sketch(NamedTuple):
    """A few lives that show where the weight lies, to start a search from."""


class ForFailure(NamedTuple):
    """The distribution of the failure that comes when units of `age` have accumulated a random exposure."""

    age: Age
    centre: float
    """Of the log of that exposure, as is `spread`."""
    spread: float
    corners: tuple[Array, ...] = ()
    """Log ages (samples, questions, any) at which the question has a corner in an uncertain onset, sharpest first."""


class ForCount(NamedTuple):
    """The distribution of a count, which between neighbouring lives should move by about its own spread."""

    measure: Callable[[Lives, tuple[int, ...]], tuple[Array, int]]
    """For a table of lives and its shape: the count's moves along each row, and how many lives can be afforded."""
    corners: tuple[Array, ...] = ()


class ForMean(NamedTuple):
    """The mean of a smooth function. If that is zero except `where` lives have a property, others may be left out."""

    where: Literal["finite_mean", "wearing_out"] | None = None


Need = Sketch | ForFailure | ForCount | ForMean

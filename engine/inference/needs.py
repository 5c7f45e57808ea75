"""What a question needs of a posterior. A quadrature places its nodes to suit; other posteriors mostly ignore it."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from engine.arrays import Array
from engine.distributions.axis import Age
from engine.distributions.base import Distribution


class ForStart(NamedTuple):
    """The need for a few distributions that show where the weight lies, from which to start a search."""


class ForFailure(NamedTuple):
    """The need for the distribution of the time in which units of `age` reach a random cumulative hazard."""

    age: Age
    centre: float
    """Roughly the mean of the log of that cumulative hazard, whose standard deviation is roughly `spread`."""
    spread: float
    breakpoints: tuple[Array, ...] = ()
    """Log ages (samples, questions, any) at which the answer is not smooth in an uncertain threshold.
    The first array holds the sharpest: the age asked about, just below which the answer may rise from 0 to 1."""


class ForCount(NamedTuple):
    """The need for a forecast number of failures, whose mean should move about one standard deviation per node."""

    count_moves: Callable[[Distribution, tuple[int, ...]], tuple[Array, int]]
    """A function of a table of trial distributions and its shape. It returns how many standard deviations the count's
    mean moves from each distribution to the next in its row, and the most nodes that the forecast can afford."""
    breakpoints: tuple[Array, ...] = ()
    """Log ages at which the count is not smooth in an uncertain threshold, arranged as in `ForFailure`."""


class ForMean(NamedTuple):
    """The need for a smooth function's mean. If it is 0 except `where` a property holds, the rest may be left out."""

    where: Literal["finite_mean", "wearing_out"] | None = None
    breakpoints: Array | None = None
    """Log ages at which the function is not smooth in an uncertain threshold."""


class ForHazardAbove(NamedTuple):
    """The need for the mean of a function that is 0 unless ln H(age) exceeds `log_cumhaz` at the age `log_time`."""

    log_time: Array
    log_cumhaz: float

    def holds(self, distribution: Distribution) -> Array:
        return distribution.log_cumhaz(None, self.log_time) > self.log_cumhaz


class ForMeanLifeBelow(NamedTuple):
    """The need for the mean of a function that is 0 unless the log mean life is below this."""

    log_mean: Array

    def holds(self, distribution: Distribution) -> Array:
        return distribution.log_mean_life() < self.log_mean


Need = ForStart | ForFailure | ForCount | ForMean | ForHazardAbove | ForMeanLifeBelow

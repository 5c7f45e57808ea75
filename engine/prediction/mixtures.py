"""The predictive distribution of a log time, at one step of refinement, as a mixture over the posterior.

Log times are (samples, questions), with a column for each time asked about. Tails are (3, samples, questions): the CDF,
the survival function and the density in the log time. A `size` measures the memory that each log time takes.
"""

from collections.abc import Callable
from functools import lru_cache, reduce

import numpy as np

from engine.arrays import BLOCK, Array, log_failed, log_sum
from engine.distributions.axis import Age
from engine.inference.posterior import Component
from engine.interruption import in_blocks
from engine.numerics.unimodal import Refinement, Unimodal
from engine.prediction.pivot import Pivot, PivotTable

TAIL_POINTS = 8  # the memory that one value of `cumhaz_tails` takes, in floats, by which blocks are sized
FINEST_OVER_PIVOT = 3  # a step of refinement; a pivot's density is so smooth that its rule is then exact to rounding


class OverPosterior:
    """A sum over a component's distributions, under which a unit's cumulative hazard at the failure is the pivot."""

    def __init__(self, component: Component, age: Age, pivot: PivotTable) -> None:
        self._distributions, self._pivot, log_weights = component.distribution, pivot, component.log_weights
        self._node_axes = (..., *[None] * (log_weights.ndim - 2))
        self._age = None if age is None else age[self._node_axes]
        self._log_weights = log_weights.reshape(*log_weights.shape[:2], -1)
        self._weights = np.exp(self._log_weights)
        self.size = self._weights.shape[-1]

    def _log_cumhaz_and_slope(self, log_times: Array) -> tuple[Array, Array]:
        """Return ln(−ln P(the failure comes later)) under each distribution, and its slope in the log time."""
        log_cumhaz, growth = self._distributions.log_cumhaz_and_slope(self._age, log_times[self._node_axes])
        value, slope = self._pivot.log_cumhaz_and_slope(log_cumhaz)
        shape = (*value.shape[:2], -1)
        return value.reshape(shape), np.fmax(slope * growth, 0.0).reshape(shape)

    def tails(self, log_times: Array) -> Array:
        value, slope = self._log_cumhaz_and_slope(log_times)
        parts = np.empty((3, *value.shape))
        log_above = -np.exp(value)
        np.expm1(log_above, out=parts[0])
        np.exp(log_above, out=parts[1])
        np.multiply(parts[1] * log_above, slope, out=parts[2])
        # The CDF and the density were computed with the opposite sign, which saves a pass over the nodes.
        return np.abs(np.vecdot(parts, self._weights))

    def log_tails(self, log_times: Array) -> Array:
        value, slope = self._log_cumhaz_and_slope(log_times)
        log_above = -np.exp(value)
        return log_sum(np.array([log_failed(value), log_above, log_above + value + np.log(slope)]) + self._log_weights)


class OverPivot:
    """A sum over the pivot's values, for a pivot so narrow that nodes over the posterior could not resolve it.

    The term that is summed is the posterior's own distribution function, which is smooth on the pivot's scale.
    """

    def __init__(self, component: Component, age: Age, pivot: Pivot, refinement: Refinement) -> None:
        assert component.cumhaz_tails
        self._cumhaz_tails, self._weights = component.cumhaz_tails, np.exp(component.log_weights)
        self._age = None if age is None else age[..., None, None]
        self._log_cumhazes, self._probabilities = _rule_over(pivot, min(refinement.step, FINEST_OVER_PIVOT))
        self.size = TAIL_POINTS * self._weights.shape[-1] * len(self._probabilities)

    def tails(self, log_times: Array) -> Array:
        parts = np.nan_to_num(self._cumhaz_tails(self._age, log_times[..., None, None], self._log_cumhazes))
        return np.vecdot(parts @ self._probabilities, self._weights)

    def log_tails(self, log_times: Array) -> Array:
        return np.log(self.tails(log_times))


Part = OverPosterior | OverPivot


class Mixture:
    """The sum of one part for each component, with about `size` nodes. `parts_at` gives them for any log times."""

    def __init__(self, parts_at: Callable[[Array], list[Part]], size: int) -> None:
        self._parts_at, self._size = parts_at, size

    def tails(self, log_times: Array) -> Array:
        if log_times.size * self._size > BLOCK and log_times.shape[1] > 1:
            return self._in_blocks(self.tails, log_times)
        return reduce(np.add, [part.tails(log_times) for part in self._parts_at(log_times)])

    def log_tails(self, log_times: Array) -> Array:
        """Return the logarithms of the tails, which hold probabilities that are too small for a float."""
        if log_times.size * self._size > BLOCK and log_times.shape[1] > 1:
            return self._in_blocks(self.log_tails, log_times)
        return reduce(np.logaddexp, [part.log_tails(log_times) for part in self._parts_at(log_times)])

    def _in_blocks(self, evaluate: Callable[[Array], Array], log_times: Array) -> Array:
        blocks = in_blocks(log_times.shape[1], BLOCK // (self._size * len(log_times)))
        return np.concatenate([evaluate(log_times[:, block]) for block in blocks], axis=-1)


@lru_cache(maxsize=64)
def _rule_over(pivot: Pivot, step: int) -> tuple[Array, Array]:
    """Return quadrature points for the pivot's logarithm, and their probabilities."""
    points, log_measure = Unimodal(pivot.log_density, np.array(pivot.centre)).trapezoid(Refinement(step))
    log_weights = pivot.log_density(points) + log_measure
    return points, np.exp(log_weights - log_sum(log_weights))

"""The predictive distribution of a stride, at one step of refinement, as a mixture over the posterior's lives.

Strides are (samples, questions). Tails are (3, samples, questions): the probabilities below and above, and the density.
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

TAIL_POINTS = 8  # numbers that a posterior needs for one of its own tail probabilities
FINEST_OVER_PIVOT = 3  # a pivot's density is so smooth that this rule is exact to rounding


class OverLives:
    """Under each life, the exposure up to the failure has the pivot's distribution."""

    def __init__(self, component: Component, age: Age, pivot: PivotTable) -> None:
        self._distributions, self._pivot, log_weights = component.distribution, pivot, component.log_weights
        self._node_axes = (..., *[None] * (log_weights.ndim - 2))
        self._age = None if age is None else age[self._node_axes]
        self._log_weights = log_weights.reshape(*log_weights.shape[:2], -1)
        self._weights = np.exp(self._log_weights)
        self.size = self._weights.shape[-1]

    def _hazards(self, log_times: Array) -> tuple[Array, Array]:
        """The failure's log cumulative hazard under each life, and its slope in the stride."""
        log_cumhaz, growth = self._distributions.log_cumhaz_and_slope(self._age, log_times[self._node_axes])
        value, slope = self._pivot.log_cumulative_hazard(log_cumhaz)
        shape = (*value.shape[:2], -1)
        return value.reshape(shape), np.fmax(slope * growth, 0.0).reshape(shape)

    def tails(self, log_times: Array) -> Array:
        value, slope = self._hazards(log_times)
        parts = np.empty((3, *value.shape))
        hazard = -np.exp(value)
        np.expm1(hazard, out=parts[0])
        np.exp(hazard, out=parts[1])
        np.multiply(parts[1] * hazard, slope, out=parts[2])
        return np.abs(np.vecdot(parts, self._weights))

    def log_tails(self, log_times: Array) -> Array:
        value, slope = self._hazards(log_times)
        log_above = -np.exp(value)
        return log_sum(np.array([log_failed(value), log_above, log_above + value + np.log(slope)]) + self._log_weights)


class OverPivot:
    """Where the pivot is far sharper than the posterior, the two change places.

    Nodes over the posterior would have to resolve the pivot's narrow distribution; nodes over the pivot, with the
    posterior's own distribution function inside, see a smooth function.
    """

    def __init__(self, component: Component, age: Age, pivot: Pivot, refinement: Refinement) -> None:
        assert component.cumhaz_tails
        self._exposure_tails, self._weights = component.cumhaz_tails, np.exp(component.log_weights)
        self._age = None if age is None else age[..., None, None]
        self._log_exposures, self._probabilities = _rule_over(pivot, min(refinement.step, FINEST_OVER_PIVOT))
        self.size = TAIL_POINTS * self._weights.shape[-1] * len(self._probabilities)

    def tails(self, log_times: Array) -> Array:
        parts = np.nan_to_num(self._exposure_tails(self._age, log_times[..., None, None], self._log_exposures))
        return np.vecdot(parts @ self._probabilities, self._weights)

    def log_tails(self, log_times: Array) -> Array:
        return np.log(self.tails(log_times))


Part = OverLives | OverPivot


class Mixture:
    """`parts_at` gives a part for each component. They may depend on the strides, and have about `size` nodes."""

    def __init__(self, parts_at: Callable[[Array], list[Part]], size: int) -> None:
        self._parts_at, self._size = parts_at, size

    def tails(self, log_times: Array) -> Array:
        if log_times.size * self._size > BLOCK and log_times.shape[1] > 1:
            return self._in_blocks(self.tails, log_times)
        return reduce(np.add, [part.tails(log_times) for part in self._parts_at(log_times)])

    def log_tails(self, log_times: Array) -> Array:
        """These reach further than a float's exponent."""
        if log_times.size * self._size > BLOCK and log_times.shape[1] > 1:
            return self._in_blocks(self.log_tails, log_times)
        return reduce(np.logaddexp, [part.log_tails(log_times) for part in self._parts_at(log_times)])

    def _in_blocks(self, evaluate: Callable[[Array], Array], log_times: Array) -> Array:
        blocks = in_blocks(log_times.shape[1], BLOCK // (self._size * len(log_times)))
        return np.concatenate([evaluate(log_times[:, block]) for block in blocks], axis=-1)


@lru_cache(maxsize=64)
def _rule_over(pivot: Pivot, step: int) -> tuple[Array, Array]:
    """Points and probabilities for the pivot's logarithm."""
    points, log_measure = Unimodal(pivot.log_density, np.array(pivot.centre)).trapezoid(Refinement(step))
    log_weights = pivot.log_density(points) + log_measure
    return points, np.exp(log_weights - log_sum(log_weights))

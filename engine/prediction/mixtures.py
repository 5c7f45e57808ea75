"""The predictive distribution of a stride, at one step of refinement, as a mixture over the posterior.

Strides are (samples, questions). Every mixture gives the probabilities below and above, and the density.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from engine.arrays import Array, Real, log_failed, log_sum
from engine.families import Family
from engine.families.base import Age
from engine.inference.posterior import Slices
from engine.interruption import checkpoint
from engine.numerics.peaks import Peak, Refinement
from engine.numerics.tabulated import Tabulated
from engine.prediction.pivot import Pivot, PivotTable

# Keep the arrays of one evaluation within the processor's cache.
BLOCK = 60_000


class Mixture(ABC):
    size: int
    """The number of components."""

    @abstractmethod
    def _tails(self, strides: Array) -> Array: ...

    def _log_tails(self, strides: Array) -> Array:
        logs: Array = np.log(self._tails(strides))
        return logs

    def tails(self, strides: Array) -> Array:
        """(3, samples, questions)."""
        return self._in_blocks(self._tails, strides)

    def log_tails(self, strides: Array) -> Array:
        """The same in logarithms, which reach further."""
        return self._in_blocks(self._log_tails, strides)

    def _in_blocks(self, evaluate: Callable[[Array], Array], strides: Array) -> Array:
        width = max(BLOCK // (self.size * len(strides)), 1)
        if strides.shape[1] <= width:
            return evaluate(strides)
        parts = []
        for at in range(0, strides.shape[1], width):
            checkpoint()
            parts.append(evaluate(strides[:, at : at + width]))
        return np.concatenate(parts, axis=-1)


class PivotMixture(Mixture):
    """At each node, the exposure up to the failure, over the node's own unit, has the pivot's distribution.

    Node arrays are (samples, 1, baselines), or have one more axis for the multipliers. There is one pivot, or one
    for each baseline.
    """

    def __init__(
        self,
        family: Family,
        age: Age,
        pivots: list[PivotTable],
        log_unit: Array,
        log_baseline: Array,
        log_weights: Array,
    ) -> None:
        self._family, self._pivots, self._log_unit, self._log_baseline = family, pivots, log_unit, log_baseline
        self._node_axes = (..., *[None] * (log_weights.ndim - 2))
        self._age = None if age is None else age[self._node_axes]
        self._log_weights = log_weights.reshape(*log_weights.shape[:2], -1)
        self._weights = np.exp(self._log_weights)
        self.size = self._weights.shape[-1]

    def _hazards(self, strides: Array) -> tuple[Array, Array]:
        """Each component's log cumulative hazard, and its slope in the stride."""
        log_ratio, pace = self._family.exposure(self._age, strides[self._node_axes], self._log_unit, self._log_baseline)
        if len(self._pivots) == 1:
            value, slope = self._pivots[0].log_cumulative_hazard(log_ratio)
        else:
            each = [pivot.log_cumulative_hazard(log_ratio[..., at]) for at, pivot in enumerate(self._pivots)]
            value, slope = np.moveaxis(np.array(each), 0, -1)
        shape = (*value.shape[:2], -1)
        return value.reshape(shape), np.fmax(slope * pace, 0.0).reshape(shape)

    def _tails(self, strides: Array) -> Array:
        value, slope = self._hazards(strides)
        parts = np.empty((3, *value.shape))
        hazard = -np.exp(value)
        np.expm1(hazard, out=parts[0])
        np.exp(hazard, out=parts[1])
        np.multiply(parts[1] * hazard, slope, out=parts[2])
        tails: Array = np.abs(np.vecdot(parts, self._weights))
        return tails

    def _log_tails(self, strides: Array) -> Array:
        value, slope = self._hazards(strides)
        log_above = -np.exp(value)
        return log_sum(np.array([log_failed(value), log_above, log_above + value + np.log(slope)]) + self._log_weights)


class SweptMixture(Mixture):
    """For an exposure that is known far more sharply than the multiplier, the two change places.

    A rule over the multiplier would have to resolve the exposure's narrow distribution; a rule over the exposure,
    with the multiplier's own distribution function inside, is smooth.
    """

    def __init__(self, family: Family, age: Age, pivot: Pivot, slices: Slices, refinement: Refinement) -> None:
        assert isinstance(slices.multipliers, Tabulated)
        self._family, self._slices, self._multipliers = family, slices, slices.multipliers
        self._age = None if age is None else age[..., None, None]
        self._log_exposures, self._weights = _rule_over(pivot, min(refinement.step, 3))
        self.size = 8 * slices.log_weights.shape[-1] * len(self._weights)

    def _tails(self, strides: Array) -> Array:
        baseline = self._slices.log_baseline[..., None]
        threshold, pace = self._family.multiplier_for(
            self._age, strides[..., None, None], self._log_exposures, baseline
        )
        later, sooner, density = self._multipliers.tails(threshold)
        parts = np.nan_to_num(np.array([sooner, later, density * pace]))
        tails: Array = np.vecdot(parts @ self._weights, self._slices.weights)
        return tails


class CorneredMixture(Mixture):
    """Where the baseline is an onset, each question needs a rule that is cut at its own age."""

    size = 500

    def __init__(self, age: Real, build: Callable[[Array], Mixture]) -> None:
        self._log_age, self._build = np.log(age), build

    def _cut_at(self, strides: Array) -> Mixture:
        return self._build(np.logaddexp(self._log_age, strides)[..., None])

    def _tails(self, strides: Array) -> Array:
        return self._cut_at(strides)._tails(strides)

    def _log_tails(self, strides: Array) -> Array:
        return self._cut_at(strides)._log_tails(strides)


@lru_cache(maxsize=64)
def _rule_over(pivot: Pivot, step: int) -> tuple[Array, Array]:
    """Points and probabilities for the pivot's logarithm."""
    peak = Peak(pivot.log_density, np.array(pivot.centre))
    points, log_measure = peak.trapezoid(Refinement(step))
    log_weights = pivot.log_density(points) + log_measure
    return points, np.exp(log_weights - log_sum(log_weights))

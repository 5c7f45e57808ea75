"""The long-run cost of renewing a unit when it fails or when it reaches a set age, whichever comes first."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import BLOCK, Array
from engine.interface.lives import Lives
from engine.interruption import in_blocks
from engine.numerics.tabulated import RULE


@dataclass(frozen=True)
class Costs:
    planned: float
    failure: float
    discount_rate: float = 0.0


class CostRate:
    """The cost for each unit of age, in failures' costs, as a function of the replacement age's stride from zero.

    It is a weighted sum over a flat array of lives, each integrated on Gauss panels between the strides `edges`.
    """

    def __init__(self, lives: Lives, weights: Array, costs: Costs, edges: Array) -> None:
        self._lives, self._weights, self._axis, self._edges = lives[:, None], weights, lives.axis, edges
        self._planned, self._discount = costs.planned / costs.failure, costs.discount_rate
        parts = self._integrals(edges[:-1], edges[1:])
        self._cumulative = np.pad(parts, ((0, 0), (0, 0), (1, 0))).cumsum(axis=-1)

    def _integrals(self, left: Array, right: Array) -> Array:
        """∫ of the discounted probabilities of working and of having failed: (2, life, panel), past any onset."""
        parts = []
        for block in in_blocks(len(self._weights), BLOCK // (len(RULE.points) * len(left))):
            lives = self._lives[block]
            start = np.clip(lives.onset, left, right)
            strides = RULE.spread(start, right)
            measure = np.exp(self._axis.log_slope(0.0, strides) - self._discount * self._axis.duration(0.0, strides))
            measure *= (right - start)[..., None] * RULE.weights
            exposure = -lives[..., None].log_survival(strides)
            working = np.vecdot(np.exp(-exposure), measure)
            parts.append([working, np.vecdot(-np.expm1(-exposure), measure) if self._discount else 0 * working])
        return np.concatenate(parts, axis=1)

    def __call__(self, strides: Array, never: bool = False) -> Array:
        """With `never`, the unit is left running at that age, which must be too far off to matter."""
        panel = np.clip(self._edges.searchsorted(strides, side="right") - 1, 0, len(self._edges) - 1)
        integrals = self._cumulative[..., panel]
        if (strides != self._edges[panel]).any():
            integrals = integrals + self._integrals(self._edges[panel], strides)
        (working, failed), lives, discount = integrals, self._lives, self._discount
        # Up to the onset, or to the first edge, survival is taken as constant.
        start = np.minimum(np.maximum(lives.onset, self._edges[:1]), strides)
        early = self._axis.duration(0.0, start)
        early = -np.expm1(-discount * early) / discount if discount else early
        working = working + early * np.exp(-np.exp(lives.log_exposure(None, self._edges[:1])))
        exposure, ages = np.exp(lives.log_exposure(None, strides)), self._axis.duration(0.0, strides)
        at_the_end = (0 if never else self._planned) * np.exp(-exposure) - np.expm1(-exposure)
        rates: Array = self._weights @ ((at_the_end * np.exp(-discount * ages) + discount * failed) / working)
        return rates

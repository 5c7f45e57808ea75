"""The long-run cost of renewing a unit when it fails or when it reaches a set age, whichever comes first."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import BLOCK, Array
from engine.distributions.base import Distribution
from engine.interruption import in_blocks
from engine.numerics.tabulated import RULE


@dataclass(frozen=True)
class Costs:
    """The costs of a planned replacement and of a failure, and the continuous discount rate per unit of age."""

    planned: float
    failure: float
    discount_rate: float = 0.0


class CostRate:
    """The cost per unit of age, with a failure costing 1, as a function of the log time from 0 to the replacement age.

    It is a weighted sum over a flat array of distributions, each integrated on Gauss panels between log times `edges`.
    With survival S, discount rate d and replacement age a, a cycle costs (planned·S(a) + 1 − S(a))·e^(−da) plus
    d·∫(1 − S(t))·e^(−dt), and lasts ∫S(t)·e^(−dt), both integrals being from 0 to a. The rate is their ratio.
    """

    def __init__(self, distribution: Distribution, weights: Array, costs: Costs, edges: Array) -> None:
        self._distributions, self._weights = distribution[:, None], weights
        self._axis, self._edges = distribution.axis, edges
        self._planned, self._discount = costs.planned / costs.failure, costs.discount_rate
        self._cumulative = np.zeros((2 if self._discount else 1, len(weights), len(edges)))
        for block in self._blocks(len(edges)):
            integrals = self._integrals(self._distributions[block], edges[:-1], edges[1:])
            self._cumulative[:, block, 1:] = integrals.cumsum(axis=-1)

    def _blocks(self, panels: int) -> Iterator[slice]:
        return in_blocks(len(self._weights), BLOCK // (len(RULE.points) * panels))

    def _integrals(self, distribution: Distribution, left: Array, right: Array) -> Array:
        """Return the integrals over each panel, past any threshold, as (kind, distribution, panel).

        The first kind is of the discounted probability of working. Under a discount the second is of having failed.
        """
        start = np.clip(distribution.log_threshold, left, right)
        log_times = RULE.spread(start, right)
        measure = np.exp(self._axis.log_slope(0.0, log_times) - self._discount * self._axis.duration(0.0, log_times))
        measure *= (right - start)[..., None] * RULE.weights
        log_survival = distribution[..., None].log_survival(log_times)
        failed = [np.vecdot(-np.expm1(log_survival), measure)] if self._discount else []
        return np.array([np.vecdot(np.exp(log_survival), measure), *failed])

    def __call__(self, log_times: Array, never: bool = False) -> Array:
        """Return the cost rates; with `never`, that of running to failure, from an age that next to none reach."""
        blocks = self._blocks(len(log_times))
        return np.asarray(sum(self._weights[block] @ self._rates(block, log_times, never) for block in blocks))

    def _rates(self, block: slice, log_times: Array, never: bool) -> Array:
        """Return the cost rates (distribution, log time) of a block of the distributions."""
        panel = np.clip(self._edges.searchsorted(log_times, side="right") - 1, 0, len(self._edges) - 1)
        distribution, discount = self._distributions[block], self._discount
        integrals = self._cumulative[:, block][..., panel]
        if (log_times != self._edges[panel]).any():
            integrals += self._integrals(distribution, self._edges[panel], log_times)
        # Up to the threshold, or to the first edge, survival is taken as constant.
        start = np.minimum(np.maximum(distribution.log_threshold, self._edges[:1]), log_times)
        early = self._axis.duration(0.0, start)
        early = -np.expm1(-discount * early) / discount if discount else early
        working = integrals[0] + early * np.exp(-np.exp(distribution.log_cumhaz(None, self._edges[:1])))
        cumhaz, ages = np.exp(distribution.log_cumhaz(None, log_times)), self._axis.duration(0.0, log_times)
        at_the_end = (0 if never else self._planned) * np.exp(-cumhaz) - np.expm1(-cumhaz)
        return (at_the_end * np.exp(-discount * ages) + discount * integrals[-1]) / working

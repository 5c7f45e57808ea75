"""Many counts at once, each a mixture of distributions that are matched to a mean and a variance.

A component is binomial, with any real number of trials, if its variance is below its mean, and otherwise negative
binomial. Both come as near the Poisson as its moments ask.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, ndtr

from engine.arrays import TINY, Array
from engine.interruption import checkpoint
from engine.numerics.far_tail import CAP_RATIO, PERCENTILE
from engine.processes.counts import MOST_COUNT, TIE

NEARLY_POISSON = 1e-8  # the least gap between a variance and a mean, as a share of the mean
KEPT = 0.99  # the share of the components that no cap may touch, so that a usual stock or bound is that of them all
FARTHEST_STRATUM = 3.2  # the normal deviate beyond which a tail of the conditional means is one stratum


class MatchedCounts(NamedTuple):
    """The `weights`, `means` and `variances` (count, component) of each count's components."""

    weights: Array
    means: Array
    variances: Array

    @classmethod
    def in_strata(cls, weights: Array, means: Array, variances: Array, strata: int) -> "MatchedCounts":
        """Return mixtures of many components as a few, each of which has the moments of some with like means.

        Components in the far tail, which would decide the mean, are brought back to where that tail starts.
        """
        order = means.argsort(axis=-1)
        weights, means, variances = (np.take_along_axis(each, order, -1) for each in (weights, means, variances))
        below = weights.cumsum(axis=-1) - weights / 2
        usual, kept = (np.where(below < share, means, 0).max(axis=-1, keepdims=True) for share in (PERCENTILE, KEPT))
        ratios = np.fmin(np.maximum(CAP_RATIO * usual, kept) / means, 1)
        means, variances = means * ratios, variances * ratios
        edges = ndtr(np.linspace(-FARTHEST_STRATUM, FARTHEST_STRATUM, strata - 1))
        cells = (edges.searchsorted(below) + strata * np.arange(len(means))[:, None]).ravel()

        def total(values: Array) -> Array:
            return np.bincount(cells, (weights * values).ravel(), len(means) * strata)

        masses = total(np.ones(1))
        centres = total(means) / (masses + TINY)
        spreads = total(variances + (means - centres[cells].reshape(means.shape)) ** 2) / (masses + TINY)
        return cls(*(each.reshape(-1, strata) for each in (masses, centres, spreads)))

    def take(self, counts: Array | slice) -> "MatchedCounts":
        return MatchedCounts(*(each[counts] for each in self))

    @property
    def mean(self) -> Array:
        return np.vecdot(self.weights, self.means)

    def _tails(self, levels: Array, size_biased: int = 0) -> Array:
        """Return each component's probability of exceeding its level; or that of its size-biased count less 1."""
        means, above = np.minimum(self.means, MOST_COUNT), levels[:, None] + 1.0
        excess = np.nan_to_num(self.variances / means - 1)
        excess = np.where(np.abs(excess) < NEARLY_POISSON, NEARLY_POISSON, np.maximum(excess, NEARLY_POISSON - 1))
        sizes, binomial = means / np.abs(excess), excess < 0
        others = np.where(binomial, sizes - size_biased - above + 1, sizes + size_biased)
        tails = betainc(
            np.maximum(above, 1), np.maximum(others, TINY), np.where(binomial, -excess, excess / (1 + excess))
        )
        return np.where(above < 1, 1.0, tails * (others > 0))

    def survival(self, levels: Array) -> Array:
        """Return the probability that each count exceeds its level."""
        return np.vecdot(self.weights, self._tails(levels))

    def shortage(self, levels: Array) -> Array:
        """Return the mean of each count's excess over its level."""
        excesses = self.means * self._tails(levels - 1, 1) - levels[:, None] * self._tails(levels)
        return np.vecdot(self.weights, np.maximum(excesses, 0))

    def least_levels(self, risks: Array | float, low: Array | None = None, high: Array | None = None) -> Array:
        """Return the least level that each count exceeds with at most its risk, which lies from `low` to `high`."""
        risks = np.broadcast_to(risks, len(self.means))
        if high is None:
            # Cantelli's inequality bounds a quantile by the mean and the variance.
            variance = np.vecdot(self.weights, self.variances + (self.means - self.mean[:, None]) ** 2)
            high = np.ceil(np.minimum(self.mean + np.sqrt(variance / risks) + 1, 1e3 * MOST_COUNT))
        low, high = np.zeros(len(risks)) if low is None else low.copy(), high.copy()
        while (open_ := np.flatnonzero(low < high)).size:
            checkpoint()
            # The geometric middle, since the first bounds are very wide.
            middle = np.clip(np.floor(np.sqrt((low[open_] + 1) * high[open_])) - 1, low[open_], high[open_] - 1)
            middle = np.where(high[open_] < 2 * low[open_], (low[open_] + high[open_]) // 2, middle)
            enough = self.take(open_).survival(middle) <= risks[open_] * (1 + TIE)
            high[open_[enough]], low[open_[~enough]] = middle[enough], middle[~enough] + 1
        return high

"""The distribution of a number of failures: a posterior mixture of its distributions given the parameters."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from math import inf

import numpy as np
from scipy.special import ndtri, pdtr

from engine.arrays import Array

FREQUENCIES = 48  # Fourier terms kept for a window of counts. A sum of binomials never needs more than 46.
TIE = 1e-9  # A probability this close to a level reaches it, so that rounding does not decide an exact tie.
MOST_COUNT = 1e13  # a mean count past this stands for any greater one
COUNTABLE = 10**12  # a forecast is refused if a count that it should give is greater
POISSON_REACH = 7.0  # a Poisson whose mean is 7·(√count + 7) from a count has under 1e-10 of its weight across it


class CountDistribution(ABC):
    """A mixture of counts with these `weights`, `means` and `variances`. None of them exceeds `most`.

    `log_none` is each component's log probability of no failure.
    """

    def __init__(self, weights: Array, means: Array, variances: Array, log_none: Array, most: float = inf) -> None:
        self.weights, self.means, self.variances, self.most = weights, means, variances, most
        self.mean = float(weights @ means)
        # Weights sum to 1 only up to rounding, and a certainty must come out exactly.
        self.probability_none = float(np.average(np.exp(np.minimum(log_none, 0)), weights=weights))
        self._by_mean = means.argsort()
        self._below = weights[self._by_mean].cumsum()
        self._searched: dict[int, float] = {}

    @abstractmethod
    def _cumulative(self, count: int) -> float:
        """Return the probability of at most `count` failures, where `count` is above 0 and below `most`."""

    def cumulative(self, count: int) -> float:
        """Return the probability of at most `count` failures."""
        if count < 1 or count >= self.most:
            return 1.0 if count >= self.most else self.probability_none if count == 0 else 0.0
        return float(np.clip(self._cumulative(count), 0, 1))

    def near(self, probability: float) -> tuple[int, float]:
        """Return a count near this quantile, and the standard deviation of the component whose mean is there."""
        at = self._by_mean[self._below[:-1].searchsorted(probability)]
        spread = self.variances[at] ** 0.5
        # That component's own spread counts for half, as the means' spread has usually done the rest.
        return round(np.clip(self.means[at] + np.nan_to_num(ndtri(probability)) * spread / 2, 0, self.most)), spread

    def quantile(self, probability: float) -> int:
        """Return the smallest count whose cumulative probability reaches `probability`."""

        def reaches(count: int) -> bool:
            if count not in self._searched:
                self._searched[count] = self.cumulative(count)
            return self._searched[count] >= probability - TIE * min(2 * probability, 1)

        # Bracket by doubling a fraction of the spread, and bisect.
        start, spread = self.near(probability)
        low, high, step = start, start, 1 + int(spread / 4)
        while low >= 0 and reaches(low):
            low, high, step = max(low - step, -1), low, 2 * step
        while not reaches(high):
            low, high, step = high, int(min(high + step, self.most)), 2 * step
        return bisect_left(range(high), True, lo=low + 1, key=reaches)


class PoissonMixture(CountDistribution):
    """A mixture of Poisson counts with these `weights` and `means`."""

    def __init__(self, weights: Array, means: Array) -> None:
        super().__init__(weights, means := np.fmin(means, MOST_COUNT), means, -means)
        self._sorted = means[self._by_mean], weights[self._by_mean]

    def _cumulative(self, count: int) -> float:
        (means, weights), reach = self._sorted, POISSON_REACH * (count**0.5 + POISSON_REACH)
        low, high = means.searchsorted([count - reach, count + reach])
        return weights[:low].sum() + weights[low:high] @ pdtr(count, means[low:high])


class FourierMixture(CountDistribution):
    """A mixture whose components each lie within a window of counts, where their probabilities are a Fourier series.

    A subclass sets each window's first count, its odd length and its total weight.
    """

    _starts: Array
    _lengths: Array
    _masses: Array

    @abstractmethod
    def _characteristic(self, windows: Array) -> Array:
        """Return the weighted characteristic function (window, frequency) of the count less each window's start.

        It is taken at 1 to `FREQUENCIES` cycles over the window, and is 0 past half the window's length.
        """

    def _cumulative(self, count: int) -> float:
        covered = np.clip(count + 1 - self._starts, 0, self._lengths)
        total = self._masses @ (covered / self._lengths)
        if (windows := np.flatnonzero((covered > 0) & (covered < self._lengths))).size:
            lengths, cycles = self._lengths[windows, None], np.arange(1, FREQUENCIES + 1)
            angles = 2 * np.pi * np.minimum(cycles, lengths // 2) / lengths
            # Each frequency's term is summed over the covered counts as a geometric series.
            sums = np.expm1(-1j * angles * covered[windows, None]) / np.expm1(-1j * angles)
            total += 2 * (self._characteristic(windows) * sums / lengths).real.sum()
        return total

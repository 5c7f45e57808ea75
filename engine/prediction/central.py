"""A quick table of the pivot's central part, for the quantiles that most requests ask for.

Where the density of Z has a formula, ln W = ln Z − ln G is a plain convolution on an even grid, whose terms are all
positive. That takes a twentieth of the time of the contour, but holds probabilities only to 1e-16 absolutely.
"""

from functools import lru_cache
from math import ceil, floor, log, log2, sqrt

import numpy as np
from scipy.special import gammainc, gammaincc

from engine.arrays import Array
from engine.numerics.panels import gauss, polynomial_with_slope
from engine.prediction.pivot import Pivot, PivotTable, pivot_for
from engine.prediction.rates import Rates

# Quantiles whose log odds are within this lose at most 1e-10 to the cut-off tails.
CENTRAL_LOGIT = 14.0
DEPTH = 42.0
MOST_POINTS = 2500
STENCIL = 10


def _stencil_to_powers() -> Array:
    """From the values at ten grid points, the quintic across the middle cell."""
    grid, inside = np.arange(1 - STENCIL, STENCIL, 2.0), 2 * gauss(6).points - 1
    others = [np.delete(grid, index) for index in range(STENCIL)]
    basis = [np.prod((inside[:, None] - rest) / (at - rest), axis=1) for at, rest in zip(grid, others, strict=True)]
    matrix: Array = np.array(basis) @ gauss(6).to_powers
    return matrix


TO_POWERS = _stencil_to_powers()


class CentralPivot(PivotTable):
    def __init__(self, first: float, step: float, values: Array) -> None:
        """`values` are at ln w = first + step·index."""
        margin, cells = STENCIL // 2 - 1, len(values) - STENCIL + 1
        self._first, self._step = first + (margin - 1) * step, step
        self._values = values[margin : -margin - 1]
        self._points = self._first + step * np.arange(1, cells + 1)
        # A level cell at each end: a steep node would multiply even a tiny density there into a large one.
        self._powers = np.zeros((6, cells + 2))
        self._powers[:, 1:-1] = TO_POWERS.T @ values[np.arange(STENCIL)[:, None] + np.arange(cells)]
        self._powers[0, 0], self._powers[0, -1] = values[margin], values[-margin - 1]
        super().__init__()

    def log_cumulative_hazard(self, log_ratio: Array) -> tuple[Array, Array]:
        position = np.fmin(np.fmax((log_ratio - self._first) / self._step, 0.0), len(self._values) + 1.0)
        value, slope = polynomial_with_slope(self._powers, position)
        return value, slope / self._step

    def rough_log_quantiles(self, log_hazards: Array) -> Array:
        guess: Array = np.interp(log_hazards, self._values, self._points)
        return guess


@lru_cache(maxsize=1024)
def central_pivot_for(rates: Rates, shape: float) -> CentralPivot | Pivot:
    """The quick table where there is one, and the whole one otherwise."""
    if not (rates.has_formula and 1 <= shape < 1e5):
        return pivot_for(rates, shape)
    mean, variance = rates.mean_and_variance
    spread, gamma_spread = sqrt(variance) / mean, 1 / sqrt(shape)
    # Steps are powers of √2, so that the ranks of one request share the gamma's tails.
    widest = min(spread / 2, gamma_spread / 2.5, min(sqrt(spread**2 + gamma_spread**2), 1.0) / 9)
    step = 2 ** (floor(2 * log2(widest)) / 2)
    lowest = floor((log(mean) - 10 * spread - DEPTH / rates.rank) / step)
    highest = ceil(log(mean + 10 * sqrt(variance) + DEPTH) / step)
    if max(highest - lowest, (20 * gamma_spread + DEPTH / shape) / step) > MOST_POINTS:
        return pivot_for(rates, shape)

    heights = rates.log_density(step * np.arange(lowest, highest + 1))
    heights -= heights.max()
    kept = (heights > -DEPTH).nonzero()[0]
    masses = np.exp(heights[kept[0] : kept[-1] + 1])
    masses /= masses.sum()
    first, below, above = _reciprocal_gamma_tails(shape, step)
    none, all_ = np.zeros(len(masses)), np.ones(len(masses))
    below = np.convolve(np.concatenate([none, below, all_]), masses, "valid")
    above = np.convolve(np.concatenate([all_, above, none]), masses, "valid")
    start, middle = below.searchsorted([1e-16, 0.5])
    end = len(above) - above[::-1].searchsorted(1e-16)
    values = np.log(-np.concatenate([np.log1p(-below[start:middle]), np.log(above[middle:end])]))
    return CentralPivot(step * float(first - 1 + lowest + kept[0] + start) - log(rates.last_rate), step, values)


@lru_cache(maxsize=64)
def _reciprocal_gamma_tails(shape: float, step: float) -> tuple[int, Array, Array]:
    """Both tails of −ln G on the grid, and the index of its first point."""
    first = floor(-log(shape + 10 * sqrt(shape) + DEPTH) / step)
    last = ceil((10 / sqrt(shape) + DEPTH / shape - log(shape)) / step)
    gammas = np.exp(-step * np.arange(first, last + 1))
    return first, gammaincc(shape, gammas), gammainc(shape, gammas)

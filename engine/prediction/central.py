"""A quick table of the pivot's central part, for the quantiles that most requests ask for.

The pivot W = Z/G is defined in `pivot`, and `shape` is that of G. Where the density of Z has a formula,
ln W = ln Z − ln G is a plain convolution on an even grid, whose terms are all positive. That takes a twentieth of
the time of the contour integral, but holds probabilities only to 1e-16 absolutely.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, floor, hypot, log, log2, sqrt

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import gammainc, gammaincc

from engine.arrays import Array
from engine.numerics.panels import polynomial_with_slope
from engine.prediction.pivot import CELL, Pivot, PivotTable, pivot_for
from engine.prediction.rates import Rates

LEAST_TAIL = 1e-16  # The table ends here, at the rounding of a probability near 1.
CENTRAL_LOGIT = 14.0  # Quantiles whose log odds are within this lose at most 1e-10 to the cut-off tails.
SPREADS, DEPTH = 10.0, 42.0  # A grid spans SPREADS standard deviations, then a tail's fall by e^−DEPTH.
STEPS_PER_FACTOR = 2.0  # Grid steps per standard deviation of ln Z or ln G. A normal's sum then errs by e^−79.
STEPS_PER_RESULT = 9.0  # Grid steps per standard deviation of ln W. Interpolation then errs by 1e-11.
STENCIL = 10  # Grid points that fix the quintic in each cell, the gap between two points. Many allow a coarse grid.
MOST_POINTS = 2500  # The convolution's cost is quadratic, so a longer grid is left to the contour.
LEAST_SHAPE, MOST_SHAPE = 1.0, 1e5  # Outside these, ln G is so long-tailed or so sharp as to need a long grid.

# The polynomial through a stencil's values, taken at the middle cell's Gauss points, gives that cell's quintic.
ON_GRID = legvander(np.linspace(-1, 1, STENCIL), STENCIL - 1)
IN_CELL = legvander((2 * CELL.points - 1) / (STENCIL - 1), STENCIL - 1)
TO_POWERS = np.linalg.solve(ON_GRID.T, IN_CELL.T) @ CELL.to_powers


class CentralPivot(PivotTable):
    """A table of the pivot between its `LEAST_TAIL` quantiles, from ln(−ln P(W > w)) at ln w = first + step·index."""

    def __init__(self, first: float, step: float, values: Array) -> None:
        margin, cells = STENCIL // 2 - 1, len(values) - STENCIL + 1
        self.first, self.step = first + (margin - 1) * step, step
        self._values = values[margin : -margin - 1]
        self._points = self.first + step * np.arange(1, cells + 1)
        # `powers` holds the quintics' coefficients (power, cell). A constant cell at each end makes the density zero
        # beyond the table, where a change of variable could magnify any other density.
        self.powers = np.zeros((len(CELL.points), cells + 2))
        self.powers[:, 1:-1] = TO_POWERS.T @ values[np.arange(STENCIL)[:, None] + np.arange(cells)]
        self.powers[0, 0], self.powers[0, -1] = values[margin], values[-margin - 1]
        super().__init__()

    def log_cumhaz_and_slope(self, log_ratio: Array) -> tuple[Array, Array]:
        position = np.fmin(np.fmax((log_ratio - self.first) / self.step, 0.0), len(self._values) + 1.0)
        value, slope = polynomial_with_slope(self.powers, position)
        return value, slope / self.step

    def rough_log_quantiles(self, log_cumhazes: Array) -> Array:
        return np.interp(log_cumhazes, self._values, self._points)


class CentralPivots(PivotTable):
    """Several central tables, one for each index along the first axis of the arguments."""

    def __init__(self, tables: Sequence[CentralPivot]) -> None:
        super().__init__()
        self._tables = tables
        self._first, self._step = np.array([(each.first, each.step) for each in tables]).T
        self._powers = np.concatenate([each.powers for each in tables], axis=1)
        self._cells = np.array([each.powers.shape[1] for each in tables])

    def log_cumhaz_and_slope(self, log_ratio: Array) -> tuple[Array, Array]:
        shape = (-1, *[1] * (log_ratio.ndim - 1))
        first, step, cells = (each.reshape(shape) for each in (self._first, self._step, self._cells))
        position = np.fmin(np.fmax((log_ratio - first) / step, 0.0), cells - 1.0)
        value, slope = polynomial_with_slope(self._powers, position, cells.cumsum().reshape(shape) - cells)
        return value, slope / step

    def rough_log_quantiles(self, log_cumhazes: Array) -> Array:
        return np.array([each.rough_log_quantiles(log_cumhazes) for each in self._tables])


@lru_cache(maxsize=1024)
def central_pivot_for(rates: Rates, shape: float) -> CentralPivot | Pivot:
    """Return the central table where a short grid can give one, and the whole table otherwise."""
    if not (rates.has_formula and LEAST_SHAPE <= shape < MOST_SHAPE):
        return pivot_for(rates, shape)
    mean, variance = rates.mean_and_variance
    spread, gamma_spread = sqrt(variance) / mean, 1 / sqrt(shape)
    joint_spread = min(hypot(spread, gamma_spread), 1.0)
    widest = min(min(spread, gamma_spread) / STEPS_PER_FACTOR, joint_spread / STEPS_PER_RESULT)
    # Steps are powers of √2, so that the ranks of one request share the gamma's tails.
    step = 2 ** (floor(2 * log2(widest)) / 2)
    lowest = floor((log(mean) - SPREADS * spread - DEPTH / rates.rank) / step)
    highest = ceil(log(mean + SPREADS * sqrt(variance) + DEPTH) / step)
    if max(highest - lowest, (2 * SPREADS * gamma_spread + DEPTH / shape) / step) > MOST_POINTS:
        return pivot_for(rates, shape)

    log_densities = rates.log_density(step * np.arange(lowest, highest + 1))
    log_densities -= log_densities.max()
    kept = (log_densities > -DEPTH).nonzero()[0]
    masses = np.exp(log_densities[kept[0] : kept[-1] + 1])
    masses /= masses.sum()
    first, below, above = _reciprocal_gamma_tails(shape, step)
    zeros, ones = np.zeros(len(masses)), np.ones(len(masses))
    below = np.convolve(np.concatenate([zeros, below, ones]), masses, "valid")
    above = np.convolve(np.concatenate([ones, above, zeros]), masses, "valid")
    start, middle = below.searchsorted([LEAST_TAIL, 0.5])
    end = len(above) - above[::-1].searchsorted(LEAST_TAIL)
    values = np.log(-np.concatenate([np.log1p(-below[start:middle]), np.log(above[middle:end])]))
    return CentralPivot(step * float(first - 1 + lowest + kept[0] + start) - log(rates.units_at_risk), step, values)


@lru_cache(maxsize=64)
def _reciprocal_gamma_tails(shape: float, step: float) -> tuple[int, Array, Array]:
    """Return the index of the grid's first point, and the lower and upper tails of −ln G at step·index."""
    first = floor(-log(shape + SPREADS * sqrt(shape) + DEPTH) / step)
    last = ceil((SPREADS / sqrt(shape) + DEPTH / shape - log(shape)) / step)
    gammas = np.exp(-step * np.arange(first, last + 1))
    return first, gammaincc(shape, gammas), gammainc(shape, gammas)

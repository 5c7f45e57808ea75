"""The pivot W = Z/G: the exposure up to a future failure, in units of the posterior's own rate.

It depends on neither the baseline nor the observed times, so it is tabulated once and shared by every node,
sample and request that has the same rates and gamma shape.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from math import asinh, isinf, log, sinh, sqrt

import numpy as np

from engine.arrays import Array, log_softplus
from engine.numerics.panels import Interpolant, gauss, polynomial_with_slope
from engine.numerics.roots import solve
from engine.prediction import contour
from engine.prediction.rates import Rates

# The table is even in asinh((ln w − centre)/(CORE·spread)), out to REACH on either side.
CORE, REACH = 8.0, 16
FARTHEST = sinh(REACH + 1e-4)
# Cells for each unit of that coordinate. Only rates of very different sizes need more than the first.
DENSITIES = (96, 256, 1024)
EDGES = np.array([-8, -5.5, -3.8, -2.2, -1, 0, 1, 2.2, 3.8, 5.5, 8])
CELL = gauss(6)
CERTAIN = 700.0
# This far beyond the extreme rates, in ln w, each tail is its asymptote to the last digit.
ASYMPTOTE = 32.0


class PivotTable(ABC):
    """ln(−ln P(W > w)) against ln w, which is smooth, and linear in the lower tail."""

    def __init__(self) -> None:
        self.error = 0.0
        self._quantiles: dict[bytes, Array] = {}

    @abstractmethod
    def log_cumulative_hazard(self, log_ratio: Array) -> tuple[Array, Array]:
        """The table's value at ln w, and its slope."""

    @abstractmethod
    def rough_log_quantiles(self, log_hazards: Array) -> Array:
        """About where the table has these values."""

    def log_quantiles(self, logits: Array) -> Array:
        """ln w at which the log odds of W ≤ w are as given."""
        key = logits.tobytes() if logits.size <= 8 and logits.ndim == 1 else b""
        if key in self._quantiles:
            return self._quantiles[key]
        wanted = log_softplus(logits)

        def excess(log_ratio: Array) -> tuple[Array, Array]:
            value, slope = self.log_cumulative_hazard(log_ratio)
            return value - wanted, slope

        quantiles = solve(excess, self.rough_log_quantiles(wanted), 1e-7)
        if key and len(self._quantiles) < 16:
            self._quantiles[key] = quantiles
        return quantiles


class Pivot(PivotTable):
    """The whole table, for any rates, with both tails to their relative accuracy."""

    def __init__(self, rates: Rates, shape: float) -> None:
        mean, variance = rates.mean_and_variance
        self._rates, self._shape = rates, shape
        self._log_unit = -log(rates.last_rate)
        self.centre = log(mean / (1.0 if isinf(shape) else max(shape, 1.0))) + self._log_unit
        self.spread = min(sqrt(variance / mean**2 + 1 / shape), 1.0)
        super().__init__()

        exact = self._first_failure if rates.rank == 1 else self._any_failure()
        for self._density in DENSITIES:
            misfit = self._tabulate(exact)
            if misfit < 1e-10 + 1e-15 * rates.rank:
                break
        self.error = max(self.error, misfit)

    def _tabulate(self, exact: Callable[[Array], Array]) -> float:
        """Fit a quintic to each cell, and return the worst misfit at the cells' left ends."""
        cells = np.arange(-REACH * self._density, REACH * self._density)[:, None]
        points = self.centre + CORE * self.spread * np.sinh((cells + np.append(0.0, CELL.points)) / self._density)
        values = np.minimum(exact(points.ravel()).reshape(points.shape), CERTAIN)
        # Fitting the rise within a cell, not the value, keeps rounding out of the slope.
        powers = (values[:, 1:] - values[:, :1]) @ CELL.to_powers
        misfits = np.abs(powers @ (-1.0) ** np.arange(6)) / np.maximum(1, np.abs(values[:, 0]) / 10)
        powers[:, 0] += values[:, 0]
        self._powers = np.column_stack([[-1e200, 0, 0, 0, 0, 0], powers.T, [CERTAIN, 0, 0, 0, 0, 0]])
        return float(misfits[values[:, -1] < 7].max(initial=0.0))

    def _first_failure(self, log_ratios: Array) -> Array:
        scaled = log_ratios - self._log_unit
        return scaled if isinf(self._shape) else log(self._shape) + log_softplus(scaled)

    def _any_failure(self) -> Callable[[Array], Array]:
        rates, shape, scale = self._rates, self._shape, 2 * self.spread
        crowd = rates.rank + (0.0 if isinf(shape) else shape)
        lowest = self._log_unit - log(rates.largest * crowd) - ASYMPTOTE
        highest = self._log_unit + log(rates.mean_and_variance[0] * crowd) + ASYMPTOTE

        def on_contour(u: Array) -> Array:
            log_ratios = self.centre - self._log_unit + scale * np.sinh(u)
            values, error = contour.log_cumulative_hazard(rates, shape, log_ratios)
            self.error = max(self.error, error)
            return values

        low, high = asinh((lowest - self.centre) / scale), asinh((highest - self.centre) / scale)
        edges = np.concatenate([[low], EDGES[(low + 0.6 < EDGES) & (high - 0.6 > EDGES)], [high]])
        # Rounding in the transform grows with the number of its factors.
        fitted = Interpolant(on_contour, edges, 2e-10 + 2e-15 * rates.rank)
        self.error = max(self.error, fitted.error / 10)
        first, last = fitted(np.array([low, high]))

        def exact(log_ratios: Array) -> Array:
            beyond = log_ratios - highest
            upper = last + beyond if isinf(shape) else np.log(np.exp(last) + shape * beyond)
            values: Array = np.where(beyond > 0, upper, first + rates.rank * (log_ratios - lowest))
            within = (log_ratios >= lowest) & (beyond <= 0)
            values[within] = fitted(np.arcsinh((log_ratios[within] - self.centre) / scale))
            return values

        return exact

    def log_cumulative_hazard(self, log_ratio: Array) -> tuple[Array, Array]:
        scale = CORE * self.spread
        offset = np.fmin(np.fmax((log_ratio - self.centre) / scale, -FARTHEST), FARTHEST)
        root = np.sqrt(offset * offset + 1)
        position = np.copysign(np.log(root + np.abs(offset)), offset) * self._density + (REACH * self._density + 1)
        value, slope = polynomial_with_slope(self._powers, position)
        return value, slope * (self._density / scale) / root

    def log_density(self, log_ratio: Array) -> Array:
        """The log density of ln W."""
        value, slope = self.log_cumulative_hazard(log_ratio)
        density: Array = value - np.exp(value) + np.log(slope)
        return density

    def rough_log_quantiles(self, log_hazards: Array) -> Array:
        return self.centre + self.spread * log_hazards


@lru_cache(maxsize=512)
def pivot_for(rates: Rates, shape: float) -> Pivot:
    """`shape` is that of G; infinity stands for G = 1, where the multiplier is fixed."""
    return Pivot(rates, shape)

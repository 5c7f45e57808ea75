"""The pivot W = Z/G: a future failure's cumulative hazard, with a conjugate gamma multiplier integrated out.

Z is the sum that `Rates` describes, and G is a Gamma(shape, 1) variable: `shape` is never the life distribution's.
W depends on neither the baseline nor the observed times, so it is tabulated once and shared by every node, sample and
request with the same rates and shape. A `log_ratio` is a value of ln W, whose `centre` and `spread` are roughly its
mean and its standard deviation, the latter capped at 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from math import asinh, isinf, log, sinh, sqrt

import numpy as np

from engine.arrays import LOG_HUGE, Array, log_softplus
from engine.numerics.panels import Interpolant, gauss, polynomial_with_slope
from engine.numerics.roots import solve
from engine.prediction import contour
from engine.prediction.drift import with_drift
from engine.prediction.rates import Rates

# The table is even in asinh((ln w − centre)/(CORE·spread)), out to REACH on either side. That is nearly linear over
# the body of W, and spans 3e7 spreads: the range of a float, even where a rank of 1e9 makes the spread 3e-5.
CORE, REACH = 8.0, 16
FARTHEST = sinh(REACH + 1e-4)  # Just inside the constant cell at either end.
RESOLUTIONS = (96, 256, 1024)  # Cells for each unit of that coordinate. Only very unequal rates need the later ones.
CELL = gauss(6)  # A quintic in each cell: quick to evaluate, and within the tolerance at twelve cells to a spread.
TOLERANCE = 1e-10  # A thousandth of the error allowed in an answer.
ROUNDING = 1e-15  # Added to the tolerance for each term of Z.
LARGE_VALUE = 10.0  # Beyond this size, a value's error is judged relative to it.
UNDERFLOW = 7.0  # Above this value P(W > w) is below the smallest float, so no error matters.
MINUS_INFINITY = -1e200  # Stands for the value −∞, leaving room to scale and add it.
ASYMPTOTE = 32.0  # This far beyond the extreme rates, in ln w, each tail is its asymptote to 1e-14.
EDGES = np.array([-8, -5.5, -3.8, -2.2, -1, 0, 1, 2.2, 3.8, 5.5, 8])  # First panels; even ones need more bisection.
OVERSTATEMENT = 10.0  # The interpolant's estimate of its error is typically sixty times the truth.
QUANTILE_TOLERANCE = 1e-7  # The last Newton step squares it.
MOST_CACHED, LONGEST_CACHED = 16, 8  # The number and the length of the lists of quantiles that a table keeps.


class PivotTable(ABC):
    """A table of the pivot's log cumulative hazard, ln(−ln P(W > w)), against ln w.

    That function is smooth, and linear in the lower tail. `error` estimates the table's worst error.
    """

    def __init__(self) -> None:
        self.error = 0.0
        self._quantiles: dict[bytes, Array] = {}

    @abstractmethod
    def log_cumhaz_and_slope(self, log_ratio: Array) -> tuple[Array, Array]:
        """Return the table's value and its slope at each ln w."""

    @abstractmethod
    def rough_log_quantiles(self, log_cumhazes: Array) -> Array:
        """Return a first guess of the ln w at which the table has these values."""

    def log_quantiles(self, logits: Array) -> Array:
        """Return the ln w at which the log odds of W ≤ w are `logits`."""
        key = logits.tobytes() if logits.size <= LONGEST_CACHED and logits.ndim == 1 else b""
        if key in self._quantiles:
            return self._quantiles[key].copy()
        wanted = log_softplus(logits)

        def excess(log_ratio: Array) -> tuple[Array, Array]:
            value, slope = self.log_cumhaz_and_slope(log_ratio)
            return value - wanted, slope

        quantiles = solve(excess, self.rough_log_quantiles(wanted), QUANTILE_TOLERANCE)
        if key and len(self._quantiles) < MOST_CACHED:
            self._quantiles[key] = quantiles.copy()
        return quantiles


class Pivot(PivotTable):
    """The whole table, for any rates, with both tails to their relative accuracy."""

    def __init__(self, rates: Rates, shape: float, drift: float = 0.0) -> None:
        mean, variance = rates.mean_and_variance
        self._rates, self._shape = rates, shape
        self._log_scale = -log(rates.units_at_risk)
        self.centre = log(mean / (1.0 if isinf(shape) else max(shape, 1.0))) + self._log_scale
        self.spread = min(sqrt(variance / mean**2 + 1 / shape), 1.0)
        self._tolerance = TOLERANCE + ROUNDING * rates.rank
        super().__init__()

        exact = self._first_failure if rates.rank == 1 else self._any_failure()
        if drift:
            exact, self.error = with_drift(exact, self.centre, drift)
        for self._resolution in RESOLUTIONS:
            if (error := self._tabulate(exact)) < self._tolerance:
                break
        self.error = max(self.error, error)

    def _tabulate(self, exact: Callable[[Array], Array]) -> float:
        """Fit a quintic to each cell, and return the worst error at the cells' left ends."""
        cells = np.arange(-REACH * self._resolution, REACH * self._resolution)[:, None]
        points = self.centre + CORE * self.spread * np.sinh((cells + np.append(0.0, CELL.points)) / self._resolution)
        values = np.minimum(exact(points.ravel()).reshape(points.shape), LOG_HUGE)
        # Fitting the rise within a cell, not the value, keeps rounding out of the slope.
        powers = (values[:, 1:] - values[:, :1]) @ CELL.to_powers
        # The rise is 0 at the left end, where the cell's coordinate is −1, so the quintic's value there is its error.
        errors = np.abs(powers @ (-1.0) ** np.arange(len(CELL.points)))
        errors /= np.maximum(1, np.abs(values[:, 0]) / LARGE_VALUE)
        powers[:, 0] += values[:, 0]
        self._powers = np.column_stack([[MINUS_INFINITY, 0, 0, 0, 0, 0], powers.T, [LOG_HUGE, 0, 0, 0, 0, 0]])
        return float(errors[values[:, -1] < UNDERFLOW].max(initial=0.0))

    def _first_failure(self, log_ratios: Array) -> Array:
        """Return the log cumulative hazard for rank 1, where W is exponential or Lomax."""
        scaled = log_ratios - self._log_scale
        return scaled if isinf(self._shape) else log(self._shape) + log_softplus(scaled)

    def _any_failure(self) -> Callable[[Array], Array]:
        """Return the log cumulative hazard for any rank: the interpolated contour integral, between two asymptotes."""
        rates, shape, scale = self._rates, self._shape, 2 * self.spread
        factors = rates.rank + (0.0 if isinf(shape) else shape)
        lowest = self._log_scale - log(rates.largest * factors) - ASYMPTOTE
        highest = self._log_scale + log(rates.mean_and_variance[0] * factors) + ASYMPTOTE

        def on_contour(u: Array) -> Array:
            log_ratios = self.centre - self._log_scale + scale * np.sinh(u)
            values, error = contour.pivot_log_cumhaz(rates, shape, log_ratios)
            self.error = max(self.error, error)
            return values

        low, high = asinh((lowest - self.centre) / scale), asinh((highest - self.centre) / scale)
        edges = np.concatenate([[low], EDGES[(low < EDGES) & (high > EDGES)], [high]])
        fitted = Interpolant(on_contour, edges, 2 * self._tolerance)
        self.error = max(self.error, fitted.error / OVERSTATEMENT)
        first, last = fitted(np.array([low, high]))

        def exact(log_ratios: Array) -> Array:
            beyond = log_ratios - highest
            upper = last + beyond if isinf(shape) else np.log(np.exp(last) + shape * beyond)
            values = np.where(beyond > 0, upper, first + rates.rank * (log_ratios - lowest))
            within = (log_ratios >= lowest) & (beyond <= 0)
            values[within] = fitted(np.arcsinh((log_ratios[within] - self.centre) / scale))
            return values

        return exact

    def log_cumhaz_and_slope(self, log_ratio: Array) -> tuple[Array, Array]:
        scale = CORE * self.spread
        offset = np.fmin(np.fmax((log_ratio - self.centre) / scale, -FARTHEST), FARTHEST)
        root = np.sqrt(offset * offset + 1)
        stretched = np.copysign(np.log(root + np.abs(offset)), offset)  # asinh, from the root that the slope needs
        position = stretched * self._resolution + (REACH * self._resolution + 1)
        value, slope = polynomial_with_slope(self._powers, position)
        return value, slope * (self._resolution / scale) / root

    def log_density(self, log_ratio: Array) -> Array:
        """Return the log density of ln W."""
        value, slope = self.log_cumhaz_and_slope(log_ratio)
        return value - np.exp(value) + np.log(slope)

    def rough_log_quantiles(self, log_cumhazes: Array) -> Array:
        return self.centre + self.spread * log_cumhazes


@lru_cache(maxsize=512)
def pivot_for(rates: Rates, shape: float, drift: float = 0.0) -> Pivot:
    """Return the cached table for a G of this `shape`. Infinity stands for G = 1, where the multiplier is fixed.

    With a `drift`, the table is that of W over the random factor that `with_drift` describes.
    """
    return Pivot(rates, shape, drift)

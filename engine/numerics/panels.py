"""Gauss–Legendre panels, bisected until a polynomial fits each: to integrate a function or to interpolate it."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import Array, log_sum
from engine.interruption import checkpoint

ORDER = 16  # Points in a panel: enough that a smooth function seldom needs a second call, which costs more than points.
MOST_BISECTIONS = 30  # The misfit at a breakpoint halves with each, so these bring it to 1e-9.
MOST_PANELS = 120  # Bounds the work on a noisy function, which no panel fits.
LARGE_LOGS = 1e3, 1e9  # Over this range of |ln integral|, the tolerance grows in proportion, as the rounding does.
FLAT = 1e-10  # A panel whose logarithms differ by less than this share of the integral's is not worth bisecting.


class Gauss(NamedTuple):
    """A rule on (0, 1). Values at its points, times a matrix (point, degree), give the polynomial through them."""

    points: Array
    weights: Array
    to_series: Array  # the matrix for Legendre coefficients
    to_powers: Array  # the matrix for the coefficients of rising powers

    def spread(self, left: Array, right: Array) -> Array:
        """Return the rule's points in each panel from `left` to `right`, along a new last axis."""
        return left[..., None] + (right - left)[..., None] * self.points


@cache
def gauss(order: int) -> Gauss:
    """Return the rule of `order` points. Its polynomials are in a coordinate that runs from −1 to 1 across a panel."""
    roots, weights = legendre.leggauss(order)
    to_series = legendre.legvander(roots, order - 1) * weights[:, None] * (np.arange(order) + 0.5)
    to_powers = np.linalg.inv(np.vander(roots, increasing=True)).T
    return Gauss((roots + 1) / 2, weights / 2, to_series, to_powers)


def _bisect(
    function: Callable[[Array], Array], edges: Array, misfit: Callable[[Array, Array], Array], tolerance: float
) -> tuple[Array, Array, Array, float]:
    """Return the panels' left and right ends, the function's values (…, panel, point), and the worst misfit left."""

    def sample(left: Array, right: Array) -> Array:
        checkpoint()
        values = function(gauss(ORDER).spread(left, right).ravel())
        return values.reshape(*values.shape[:-1], len(left), ORDER)

    left, right = edges[:-1], edges[1:]
    values = sample(left, right)
    for _ in range(MOST_BISECTIONS):
        errors = np.nan_to_num(misfit(values, right - left)).reshape(-1, len(left)).max(axis=0)
        rough = errors > tolerance
        if not rough.any() or len(left) + rough.sum() > MOST_PANELS:
            break
        middle = (left[rough] + right[rough]) / 2
        new_left, new_right = np.append(left[rough], middle), np.append(middle, right[rough])
        values = np.concatenate([values[..., ~rough, :], sample(new_left, new_right)], axis=-2)
        left, right = np.append(left[~rough], new_left), np.append(right[~rough], new_right)
    return left, right, values, float(errors.max())


def _last_terms(values: Array) -> Array:
    """Return the size of the last two Legendre terms on each panel. Symmetry alone can make one of them zero."""
    return np.abs(values @ gauss(ORDER).to_series[:, -2:]).sum(axis=-1)


def log_integral(log_integrand: Callable[[Array], Array], edges: Array, tolerance: float) -> tuple[Array, float]:
    """Return ln ∫ e^f for a stack of integrands that share their panels, and an estimate of the relative error."""
    # Hand-written, like `log_sum` and `solve`: on small inputs they measured 14 to 64 times as fast as SciPy's.
    weights = gauss(ORDER).weights

    def misfit(values: Array, widths: Array) -> Array:
        total = log_sum(log_sum(values, weights), widths)[..., None]
        allowance = np.clip(np.abs(total), *LARGE_LOGS) / LARGE_LOGS[0]
        errors = _last_terms(np.exp(values - total[..., None])) * widths / allowance
        return np.where(np.ptp(values, axis=-1) < FLAT * np.abs(total), 0.0, errors)

    left, right, values, error = _bisect(log_integrand, edges, misfit, tolerance)
    return log_sum(log_sum(values, weights), right - left), error


class Interpolant:
    """Piecewise polynomials for a `function` that returns values (…, point), between the outermost `edges`.

    They aim to be within `tolerance`·max(1, |value|). `error` estimates the worst misfit, on the scale of `tolerance`.
    """

    def __init__(self, function: Callable[[Array], Array], edges: Array, tolerance: float) -> None:
        left, right, values, self.error = _bisect(
            function, edges, lambda values, _: _last_terms(values) / np.maximum(1, np.abs(values).min(-1)), tolerance
        )
        order = left.argsort()
        self._left, self._width = left[order], (right - left)[order]
        self._series = values[..., order, :] @ gauss(ORDER).to_series

    def __call__(self, points: Array) -> Array:
        panel = np.maximum(np.searchsorted(self._left, points, side="right") - 1, 0)
        basis = legendre.legvander(2 * (points - self._left[panel]) / self._width[panel] - 1, ORDER - 1)
        return np.asarray(np.vecdot(self._series[..., panel, :], basis))


def polynomial_with_slope(powers: Array, position: Array, first: Array | None = None) -> tuple[Array, Array]:
    """Return a piecewise polynomial and its slope, by Horner's rule on cells of unit width.

    Each cell has a column of `powers`: the coefficients of rising powers of a coordinate from −1 to 1 across it. Where
    several tables stand side by side, positions count from the column `first`.
    """
    cell = position.astype(np.intp)
    place = 2 * (position - cell) - 1
    slope, value, *rest = powers.take(cell if first is None else cell + first, axis=1)[::-1]
    value += slope * place
    for power in rest:
        slope *= place
        slope += value
        value *= place
        value += power
    return value, 2 * slope

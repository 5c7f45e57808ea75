"""Gauss–Legendre panels, bisected until a polynomial fits each: to integrate a function or to interpolate it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import Array, log_sum

ORDER = 16
MOST_BISECTIONS = 30
MOST_PANELS = 120


@dataclass(frozen=True)
class Gauss:
    """A rule on (0, 1). Values at its points, times `to_series` or `to_powers`, give the polynomial through them."""

    points: Array
    weights: Array
    to_series: Array
    to_powers: Array

    def spread(self, left: Array, right: Array) -> Array:
        """The rule's points in each panel, along a new last axis."""
        points: Array = left[..., None] + (right - left)[..., None] * self.points
        return points


@cache
def gauss(order: int) -> Gauss:
    """Legendre series and powers are both in the coordinate that runs from −1 to 1 across a panel."""
    roots, weights = legendre.leggauss(order)
    to_series = legendre.legvander(roots, order - 1) * weights[:, None] * (np.arange(order) + 0.5)
    to_powers = np.linalg.inv(np.vander(roots, increasing=True)).T
    return Gauss((roots + 1) / 2, weights / 2, to_series, to_powers)


def _bisect(
    function: Callable[[Array], Array], edges: Array, misfit: Callable[[Array, Array], Array], tolerance: float
) -> tuple[Array, Array, Array, float]:
    """Panels (left, right), the function's values (…, panel, point) on them, and the worst misfit left."""

    def sample(left: Array, right: Array) -> Array:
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
    size: Array = np.abs(values @ gauss(ORDER).to_series[:, -2:]).sum(axis=-1)
    return size


def log_integral(log_integrand: Callable[[Array], Array], edges: Array, tolerance: float) -> tuple[Array, float]:
    """ln ∫ e^f for a stack of integrands that share their panels, and a bound on the relative error."""
    weights = gauss(ORDER).weights

    def log_total(values: Array, widths: Array) -> Array:
        return log_sum(log_sum(values, weights), widths)

    def misfit(values: Array, widths: Array) -> Array:
        total = log_total(values, widths)[..., None]
        # An error in the logarithm matters only in proportion to the logarithm, once that is large.
        errors = _last_terms(np.exp(values - total[..., None])) * widths / np.clip(np.abs(total) / 1e3, 1, 1e6)
        return np.where(np.ptp(values, axis=-1) < 1e-10 * np.abs(total), 0.0, errors)

    left, right, values, error = _bisect(log_integrand, edges, misfit, tolerance)
    return log_total(values, right - left), error


class Interpolant:
    """A stack of smooth functions on one interval, each to `tolerance` times its size or 1, whichever is larger."""

    def __init__(self, function: Callable[[Array], Array], edges: Array, tolerance: float) -> None:
        def misfit(values: Array, widths: Array) -> Array:
            errors: Array = _last_terms(values) / np.maximum(1, np.abs(values).min(axis=-1))
            return errors

        left, right, values, self.error = _bisect(function, edges, misfit, tolerance)
        order = left.argsort()
        self._left, self._width = left[order], (right - left)[order]
        self._series = values[..., order, :] @ gauss(ORDER).to_series

    def __call__(self, points: Array) -> Array:
        panel = np.maximum(np.searchsorted(self._left, points, side="right") - 1, 0)
        basis = legendre.legvander(2 * (points - self._left[panel]) / self._width[panel] - 1, ORDER - 1)
        values: Array = np.vecdot(self._series[..., panel, :], basis)
        return values


def polynomial_with_slope(powers: Array, position: Array) -> tuple[Array, Array]:
    """A table with a polynomial (power, cell) for each unit of `position`, in a coordinate from −1 to 1."""
    cell = position.astype(np.intp)
    place = 2 * (position - cell) - 1
    slope, value, *rest = powers.take(cell, axis=1)[::-1]
    value += slope * place
    for power in rest:
        slope *= place
        slope += value
        value *= place
        value += power
    return value, 2 * slope

"""Linear interpolation to a few digits, of functions that may be noisy, have breakpoints or become infinite.

An interval is halved until it is straight to the tolerance or holds no other point. The tolerance grows with the
distance from a function's median value: it is absolute within 1 of it, then relative, and at most √tolerance.
"""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array

FIRST_KNOTS = 9  # evenly spaced in the points' ranks, and as many evenly spaced in their values


class Polyline:
    """An interpolant of a `function` that returns values (function, point), accurate at these ascending `points`."""

    def __init__(self, function: Callable[[Array], Array], points: Array, tolerance: float) -> None:
        by_value = points.searchsorted(np.linspace(points[0], points[-1], FIRST_KNOTS)).clip(max=len(points) - 1)
        knots = np.union1d(np.linspace(0, len(points) - 1, FIRST_KNOTS).astype(int), by_value)
        self._knots, self._values = points[knots], function(points[knots])
        median, low, high = np.median(self._values, axis=-1, keepdims=True), knots[:-1], knots[1:]
        while (wide := high - low > 1).any():
            low, high = low[wide], high[wide]
            middle = points.searchsorted((points[low] + points[high]) / 2).clip(low + 1, high - 1)
            values = function(points[middle])
            allowed = tolerance * np.clip(np.abs(values - median), 1, 1 / tolerance**0.5)
            bent = ~(np.abs(values - self(points[middle])) <= allowed).all(axis=0)
            knots = np.append(self._knots, points[middle])
            self._knots, self._values = np.sort(knots), np.hstack([self._values, values])[:, knots.argsort()]
            low, high = np.append(low[bent], middle[bent]), np.append(middle[bent], high[bent])

    def __call__(self, points: Array) -> Array:
        return np.array([np.interp(points, self._knots, values) for values in self._values])

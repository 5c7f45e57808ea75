"""Safeguarded Newton steps on many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array, Real

Increasing = Callable[[Array], tuple[Array, Array]]
MOST_STEPS = 150


def solve(
    function: Increasing,
    start: Array,
    tolerance: float,
    reach: float = 4.0,
    low: Real | None = None,
    high: Real | None = None,
) -> Array:
    """Where `function`, which returns its value and slope, is zero.

    One more Newton step is taken once every value is within `tolerance`, so the error is about its square.
    `reach` bounds the first step, and grows until the root is bracketed.
    """
    point, last_size = start, np.inf
    # Safeguards cost more than the steps do, so they wait until plain steps stop halving the largest value.
    plain, last_worst = low is None and high is None, np.inf
    low, high = -np.inf if low is None else low, np.inf if high is None else high
    for _ in range(MOST_STEPS):
        value, slope = function(point)
        size = np.abs(value)
        step = value / slope
        worst = size.max()
        if worst <= tolerance:
            return np.where(np.isfinite(step), point - step, point)
        plain = plain and worst < last_worst / 2 and np.abs(step).max() <= reach
        if plain:
            point, last_worst = point - step, worst
            continue
        above = value > 0
        low, high = np.where(above, low, point), np.where(above, point, high)
        proposal = point - step
        trusted = (proposal >= low) & (proposal <= high) & (np.abs(step) <= reach)
        progressing = (size < 0.7 * last_size) | (size <= tolerance)
        if not (trusted & progressing).all():
            width = high - low
            bracketed = np.isfinite(width)
            fallback = np.where(bracketed, low + width / 2, np.where(above, point - reach, point + reach))
            stuck = (size <= tolerance) | (width <= 4e-16 * np.abs(point)) | np.isnan(value)
            if stuck.all():
                return np.where(trusted, proposal, point)
            proposal = np.where(trusted & (progressing | ~bracketed), proposal, np.where(stuck, point, fallback))
        point, last_size, reach = proposal, size, reach * 3  # type: ignore[assignment]
    return point


def by_secants(function: Callable[[Array], Array], known_point: Array, known_value: Array) -> Increasing:
    """Give `solve` a slope for a function that has none, from its last two points."""
    slope = np.ones_like(known_point)

    def with_slope(point: Array) -> tuple[Array, Array]:
        nonlocal known_point, known_value, slope
        value = function(point)
        moved = np.abs(point - known_point) > 1e-9
        slope = np.where(moved, (value - known_value) / (point - known_point), slope)
        known_point, known_value = point, value
        return value, slope

    return with_slope

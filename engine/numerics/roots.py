"""Safeguarded Newton steps on many increasing functions at once. On small arrays SciPy's are ten times as slow."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array, Real
from engine.interruption import checkpoint

Increasing = Callable[[Array], tuple[Array, Array]]  # from points to the function's values and slopes there
MOST_STEPS = 150  # enough to search out to 1e70, or to bisect a bracket of 1e25 to the last digit
WIDENING = 3  # the factor by which the longest step grows until the root is bracketed
PROGRESS = 0.7  # a Newton step that leaves more of the value than this share is slower than bisection
LONGEST_LAST_STEP = 1.0  # the variables are logarithms, and no function that is so near its root has so far to go
NEIGHBOURS = 4e-16  # a bracket this narrow, relatively, holds no other float
LEAST_SECANT = 1e-9  # between points closer than this, a difference of values is mostly rounding


def solve(
    function: Increasing,
    start: Array,
    tolerance: float,
    reach: float = 4.0,
    low: Real | None = None,
    high: Real | None = None,
    farthest: float = np.inf,
) -> Array:
    """Return where an increasing `function`, which gives its value and slope, is 0. `reach` bounds the first step.

    Without a root, the result is the end towards which it would lie: `low`, `high` or an infinity. A root past
    ±`farthest` may count as none. The result is NaN where the function is. One more step is taken once all values are
    within `tolerance`, which squares the error.
    """
    point, last_size = start, np.inf
    # Safeguards cost more than the steps do, so they wait until plain steps stop halving the largest value.
    plain, last_worst = low is None and high is None, np.inf
    low, high = -np.inf if low is None else low, np.inf if high is None else high
    for _ in range(MOST_STEPS):
        checkpoint()
        value, slope = function(point)
        size = np.abs(value)
        step = value / slope
        worst = size.max(initial=0.0)
        if worst <= tolerance:
            # On a staircase the last step may be vast, where the point itself is good enough.
            return np.where(np.abs(step) <= LONGEST_LAST_STEP, np.clip(point - step, low, high), point)
        plain = plain and worst < last_worst / 2 and np.abs(step).max() <= reach
        if plain:
            point, last_worst = point - step, worst
            continue
        above = value > 0
        low, high = np.where(above, low, point), np.where(above, point, high)
        proposal = point - step
        trusted = (proposal >= low) & (proposal <= high) & (np.abs(step) <= reach)
        progressing = (size < PROGRESS * last_size) | (size <= tolerance)
        if not (trusted & progressing).all():
            width = high - low
            bracketed = np.isfinite(width)
            fallback = np.where(bracketed, low + width / 2, np.where(above, point - reach, point + reach))
            stuck = (size <= tolerance) | ~(width > NEIGHBOURS * np.abs(point)) | np.isnan(value)
            stuck |= ~bracketed & (np.abs(point) > farthest) & (value * point < 0)
            if stuck.all():
                point = np.where(trusted, proposal, point)
                break
            proposal = np.where(trusted & (progressing | ~bracketed), proposal, np.where(stuck, point, fallback))
        point, last_size, reach = proposal, size, reach * WIDENING  # type: ignore[assignment]
    beyond = np.where(value > 0, low, high)
    point = np.where(np.isinf(beyond) & (size > tolerance), beyond, point)
    return np.where(np.isnan(value) & np.isfinite(point), np.nan, point)


def by_secants(function: Callable[[Array], Array], known_point: Array, known_value: Array) -> Increasing:
    """Return the function together with a slope for `solve`, which is the secant through its last two points."""
    slope = np.ones_like(known_point)

    def with_slope(point: Array) -> tuple[Array, Array]:
        nonlocal known_point, known_value, slope
        value = function(point)
        moved = np.abs(point - known_point) > LEAST_SECANT
        slope = np.where(moved, (value - known_value) / (point - known_point), slope)
        known_point, known_value = point, value
        return value, slope

    return with_slope

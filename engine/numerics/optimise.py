"""Newton's method for maxima in a few variables, with derivatives by differences.

Differences are taken along the principal axes of the last Hessian, so neither scale nor correlation costs accuracy.
A curvature is minus a second derivative, and 1/√curvature is called a standard deviation, as for a log density.
Negative curvatures are replaced by their absolute values, and each step is chosen from a few multiples of Newton's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.interruption import checkpoint
from engine.numerics.differences import SECOND_ORDER, SIXTH_ORDER, derivatives, stencil_of

Function = Callable[[Array], Array]
"""A function from points (…, point, variable) to its values (…, point), which may be −∞."""

MOST_STEPS = 80  # about fifteen are usual; a search that is still going has no maximum to find
MULTIPLES = np.array([3.0, 1.0, 0.4, 0.1, 0.01])  # of Newton's step, which is too short down a wall like −e^x
LEAST_CURVATURE = 1e-12  # keeps Newton's step finite where the function is straight
LONGEST_AXIS = 2.0  # caps a standard deviation: the variables are logarithms, so a function can bend within this
LONGEST_STEP = 3.0  # caps Newton's step along each principal direction in `local_maxima`, for the same reason
FIRST_AXIS = 0.1  # the standard deviation assumed before any curvature is known
ABSOLUTE_NOISE, RELATIVE_NOISE = 1e-9, 1e-13  # a gain below these may be the rounding of a sum of many terms
SAME_MAXIMUM = 0.5  # a search that comes within so many standard deviations of a higher one is dropped
FLAT = 1e-4  # a curvature that gives a logarithm a standard deviation of 100: the function only levels off
# A straight step leaves a level ridge that curves. That looks like curvature, but it shrinks with the step.
SHORTER_STEP = 0.1  # so a maximum's least curvature is measured again with this share of the difference step
KEPT_CURVATURE = 0.5  # and must keep this share of its size
ZOOM_CELLS = 16  # the best point's two cells are kept, so each round narrows the range eightfold


class Maxima(NamedTuple):
    """The ends of some searches: their `points` (…, variable), and the function's `values` (…) there."""

    points: Array
    values: Array
    axes: Array
    """One standard deviation along each principal direction, up to `LONGEST_AXIS`: (…, axis, variable)."""
    regular: Array
    """Whether the search converged to a point from which the function falls in every direction."""


def _local_quadratic(function: Function, points: Array, axes: Array, formula: dict[int, float]) -> tuple[Array, ...]:
    """Return the function's values, its slopes and curvatures along the principal directions, and those directions."""
    dimension = points.shape[-1]
    values = np.fmax(function(points[..., None, :] + stencil_of(dimension, formula) @ axes), -np.inf)
    gradient, curvature = derivatives(values, dimension, formula)
    if dimension == 1:
        return values[..., 0], gradient / axes[..., 0], (curvature / axes**2)[..., 0], np.ones_like(axes)
    inverse = np.linalg.inv(axes)
    curvatures, columns = np.linalg.eigh(np.nan_to_num(inverse @ curvature @ inverse.mT))
    return values[..., 0], np.vecmat(np.matvec(inverse, gradient), columns), curvatures, columns.mT


def _newton_step(
    function: Function, points: Array, axes: Array, formula: dict[int, float], longest: float, multiples: Array
) -> tuple[Maxima, Array, Array]:
    """Take one step from each point, and return where it leads, the gain that it promised, and the least curvature.

    The gain is 0 where it is lost in rounding. `regular` here says only that the point moved.
    """
    checkpoint()
    values, slopes, curvatures, directions = _local_quadratic(function, points, axes, formula)
    sizes, least = np.maximum(np.abs(curvatures), LEAST_CURVATURE), curvatures[..., 0]
    steps, gains = np.vecmat(np.clip(slopes / sizes, -longest, longest), directions), (slopes**2 / sizes).sum(-1) / 2
    # Near the maximum a trial could not tell the gain from rounding, so the whole step is taken without one.
    finite = np.isfinite(values)
    near = finite & (2 * gains < ABSOLUTE_NOISE + RELATIVE_NOISE * np.abs(values)) & (least > 0)
    taken = near * 1.0
    if (tried := finite & ~near).any():
        trials = np.fmax(function(points[..., None, :] + multiples[:, None] * steps[..., None, :]), -np.inf)
        rose = tried & (trials.max(axis=-1) > values)
        taken = np.where(rose, multiples[trials.argmax(axis=-1)], taken)
        values = np.where(rose, trials.max(axis=-1), values)
    axes = directions * np.minimum(sizes**-0.5, LONGEST_AXIS)[..., None]
    return Maxima(points + taken[..., None] * steps, values, axes, taken > 0), np.where(near, 0.0, gains), least


def maximise(
    function: Function, start: Array, longest: float = np.inf, farthest: float = np.inf, steps: int = MOST_STEPS
) -> Maxima:
    """Maximise a stack of functions to full precision, each from its own `start` (…, variable).

    A step is at most `longest` in each principal direction. A search is given up once its last variable is `farthest`
    from its start.
    """
    points, axes = start, np.broadcast_to(np.eye(start.shape[-1]), (*start.shape, start.shape[-1]))
    multiples, final_steps = MULTIPLES[1:] if np.isfinite(longest) else MULTIPLES, np.zeros(start.shape[:-1])
    for _ in range(steps):
        given_up = np.abs(points - start)[..., -1] > farthest
        step, gains, _ = _newton_step(function, points, axes, SIXTH_ORDER, longest, multiples)
        moved_to, values, axes, moved = step
        points, given_up = np.where(given_up[..., None], points, moved_to), given_up | ~moved
        final_steps = np.where(gains == 0, final_steps + 1, 0)
        # A second step near the maximum squares the error that the first one left.
        if ((final_steps >= 2) | given_up).all():
            break
    return Maxima(points, values, axes, (final_steps >= 1) & ~given_up)


def approach_maxima(function: Function, start: Array, axes: Array, tolerance: float) -> tuple[Array, Array]:
    """Return points from which a stack of functions each have less than `tolerance` to gain, and the axes there."""
    found = Maxima(start, np.zeros(start.shape[:-1]), axes, np.zeros(start.shape[:-1], dtype=bool))
    for _ in range(MOST_STEPS):
        found, gains, _ = _newton_step(function, found.points, found.axes, SECOND_ORDER, LONGEST_STEP, MULTIPLES)
        if not (found.regular & (gains >= tolerance)).any():
            break
    return found.points, found.axes


def local_maxima(function: Function, starts: Array, tolerance: float, axes: Array | None = None) -> Maxima:
    """Return the distinct local maxima that one function reaches from `starts` (start, variable), highest first.

    A search ends when it has less than `tolerance` left to gain. `axes` may come from an earlier search.
    """
    count, dimension = starts.shape
    points, values, regular = starts.copy(), function(starts), np.zeros(count, dtype=bool)
    axes = np.tile(FIRST_AXIS * np.eye(dimension), (count, 1, 1)) if axes is None else axes.copy()
    kept = np.isfinite(values)

    def stacked(at: Array) -> Array:
        return function(at.reshape(-1, dimension)).reshape(at.shape[:-1])

    active = np.flatnonzero(kept)
    for _ in range(MOST_STEPS):
        if not active.size:
            break
        step, gains, least = _newton_step(stacked, points[active], axes[active], SECOND_ORDER, LONGEST_STEP, MULTIPLES)
        points[active], values[active], axes[active], moved = step
        regular[active] = (gains < tolerance) & (least > FLAT)
        kept[kept] = ~_near_higher(points[kept], values[kept], axes[kept])
        active = active[moved & (gains >= tolerance) & kept[active]]
    if (ended := kept & regular).any():
        far, near = (
            _local_quadratic(stacked, points[ended], length * axes[ended], SECOND_ORDER)[2][:, 0]
            for length in (1.0, SHORTER_STEP)
        )
        regular[ended] = near > np.maximum(KEPT_CURVATURE * far, FLAT)
    order = np.flatnonzero(kept)[np.argsort(-values[kept], kind="stable")]
    return Maxima(points[order], values[order], axes[order], regular[order])


def _near_higher(points: Array, values: Array, axes: Array) -> Array:
    """Return which points lie within `SAME_MAXIMUM` standard deviations of a higher one."""
    distances = np.linalg.norm((points[None] - points[:, None]) @ np.linalg.inv(axes), axis=-1)
    ranks = np.argsort(-values, kind="stable").argsort()
    return ((distances < SAME_MAXIMUM) & (ranks[:, None] < ranks)).any(axis=0)


def zoom(function: Callable[[Array], Array], low: Array, high: Array, rounds: int) -> Array:
    """Return where functions that need not be smooth are greatest between `low` and `high`, by ever finer grids."""
    grid = np.linspace(0, 1, ZOOM_CELLS + 1)
    for _ in range(rounds):
        checkpoint()
        best = np.fmax(function(low[..., None] + (high - low)[..., None] * grid), -np.inf).argmax(axis=-1)
        width = high - low
        low, high = low + width * grid[np.maximum(best - 1, 0)], low + width * grid[np.minimum(best + 1, ZOOM_CELLS)]
    return np.asarray((low + high) / 2)

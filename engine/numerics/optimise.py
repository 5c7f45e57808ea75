"""Maximise many functions of a few variables at once, without their derivatives."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from engine.arrays import TINY, Array
from engine.interruption import checkpoint

MOST_STEPS = 80  # Ends a climb that neither settles nor is given up; near a maximum Newton's method needs a few.
PROBE = 0.01  # The differences' step, in standard deviations: a sixth-order gradient is then off by about 1e-12.
# Rules for a slope: the weight of the height at each number of steps.
SECOND_ORDER = {-1: -1 / 2, 1: 1 / 2}
SIXTH_ORDER = {-3: -1 / 60, -2: 9 / 60, -1: -45 / 60, 1: 45 / 60, 2: -9 / 60, 3: 1 / 60}
FRACTIONS = np.array([4.0, 1.0, 0.4, 0.1, 0.01, 0.0])  # Of Newton's step. Down a wall like −e^x, that is too short.
LEAST_BEND = 1e-12  # Keeps Newton's step finite where the function is straight.
LONGEST_AXIS = 2.0  # Where the function is nearly flat, a standard deviation is too long to take differences over.
ABSOLUTE_NOISE, RELATIVE_NOISE = 1e-9, 1e-13  # A gain below these may be the rounding of a sum of many terms.
ZOOM_CELLS = 16  # The best point's two cells are kept, so each round narrows the range eightfold.


def stencil_of(dimension: int, rule: dict[int, float]) -> Array:
    """The centre, the rule's points along each axis, and two along the diagonal of each pair of axes."""
    axes = np.eye(dimension)
    singles = [offset * axis for axis in axes for offset in rule]
    pairs = [offset * (one + other) for one, other in combinations(axes, 2) for offset in (-1, 1)]
    return PROBE * np.array([np.zeros(dimension), *singles, *pairs])


def derivatives(heights: Array, dimension: int, rule: dict[int, float]) -> tuple[Array, Array]:
    """The gradient and minus the Hessian, from the heights on the stencil."""
    offsets, weights = list(rule), np.array(list(rule.values()))
    # A point where the function is −∞ counts as a steep but finite fall, which turns the climb away from it.
    rises = np.nan_to_num(heights[..., 1:] - heights[..., :1], posinf=0.0, neginf=-1.0)
    singles, pairs = np.split(rises, [len(rule) * dimension], axis=-1)
    singles = singles.reshape(*rises.shape[:-1], dimension, len(rule))
    bends = singles[..., offsets.index(-1)] + singles[..., offsets.index(1)]
    hessian = bends[..., None] * np.eye(dimension)
    for index, (one, other) in enumerate(combinations(range(dimension), 2)):
        both = pairs[..., 2 * index] + pairs[..., 2 * index + 1]
        hessian[..., one, other] = hessian[..., other, one] = (both - bends[..., one] - bends[..., other]) / 2
    return singles @ weights / PROBE, -hessian / PROBE**2


def climb(
    function: Callable[[Array], Array],
    start: Array,
    longest: float = np.inf,
    wander: float = np.inf,
    steps: int = MOST_STEPS,
) -> tuple[Array, Array, Array]:
    """The local maximum uphill from `start` (…, variable), its height, and whether one was found.

    `function` maps (…, point, variable) to (…, point). Newton's method, with differences taken along the axes of
    the last curvature, so that neither scale nor correlation costs accuracy. The last variable moves by at most
    `longest` in a step, and a climb that takes it past `wander` from its start is given up.
    """
    dimension = start.shape[-1]
    stencil = stencil_of(dimension, SIXTH_ORDER)
    point = start
    axes = np.broadcast_to(np.eye(dimension), (*start.shape, dimension))
    settled = np.zeros(start.shape[:-1], dtype=int)
    for _ in range(steps):
        checkpoint()
        heights = np.fmax(function(point[..., None, :] + stencil @ axes), -np.inf)
        gradient, bend = derivatives(heights, dimension, SIXTH_ORDER)
        bends, rotation = np.linalg.eigh(bend) if dimension > 1 else (bend[..., 0], np.ones_like(bend))
        axes = np.swapaxes(rotation, -1, -2) @ axes
        slopes = (gradient[..., None, :] @ rotation)[..., 0, :]
        sizes = np.maximum(np.abs(bends), LEAST_BEND)
        move = ((slopes / sizes)[..., None, :] @ axes)[..., 0, :]
        move *= np.minimum(1, longest / np.maximum(np.abs(move[..., -1:]), TINY))
        # Near the top a trial could not tell the gain from rounding, so the whole step is taken without one.
        noise = ABSOLUTE_NOISE + RELATIVE_NOISE * np.abs(heights[..., 0])
        near = ((slopes**2 / sizes).sum(axis=-1) < noise) & (bends > 0).all(axis=-1) & np.isfinite(noise)
        lost = ~np.isfinite(noise) | (np.abs(point - start)[..., -1] > wander)
        settled = np.where(near, settled + 1, 0)
        fraction = np.where(lost, 0.0, 1.0)
        if not (near | lost).all():
            fractions = FRACTIONS[1:] if np.isfinite(longest) else FRACTIONS
            trials = np.fmax(function(point[..., None, :] + fractions[:, None] * move[..., None, :]), -np.inf)
            fraction = np.where(near | lost, fraction, fractions[trials.argmax(axis=-1)])
            lost |= fraction == 0
        point = point + fraction[..., None] * move
        # A second step near the top squares the error that the first one left.
        if ((settled >= 2) | lost).all():
            break
        axes = axes * np.minimum(sizes**-0.5, LONGEST_AXIS / np.linalg.norm(axes, axis=-1))[..., None]
    return point, heights[..., 0], (settled >= 1) & ~lost


def zoom(function: Callable[[Array], Array], low: Array, high: Array, rounds: int) -> Array:
    """The maximum between `low` and `high` of functions that may have corners; each round narrows it eightfold."""
    grid = np.linspace(0, 1, ZOOM_CELLS + 1)
    for _ in range(rounds):
        checkpoint()
        best = np.fmax(function(low[..., None] + (high - low)[..., None] * grid), -np.inf).argmax(axis=-1)
        width = high - low
        low, high = low + width * grid[np.maximum(best - 1, 0)], low + width * grid[np.minimum(best + 1, ZOOM_CELLS)]
    return np.asarray((low + high) / 2)

"""Maximise many functions of a few variables at once."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from engine.arrays import Array

MOST_STEPS = 80
PROBE = 0.01
STEPS = (-3, -2, -1, 1, 2, 3)
FRACTIONS = np.array([4.0, 1.0, 0.4, 0.1, 0.01, 0.0])


def _stencil(dimension: int) -> Array:
    axes = np.eye(dimension)
    singles = [step * axis for axis in axes for step in STEPS]
    pairs = [step * (one + other) for one, other in combinations(axes, 2) for step in (-1, 1)]
    return PROBE * np.array([np.zeros(dimension), *singles, *pairs])


def _derivatives(heights: Array, dimension: int) -> tuple[Array, Array]:
    """The gradient, to sixth order, and minus the Hessian, from the heights on the stencil."""
    rises = np.nan_to_num(heights[..., 1:] - heights[..., :1], posinf=0.0, neginf=-1.0)
    singles = rises[..., : 6 * dimension].reshape(*rises.shape[:-1], dimension, 6)
    gradient = singles @ np.array([-1, 9, -45, 45, -9, 1]) / (60 * PROBE)
    bends = singles[..., 2] + singles[..., 3]
    hessian = bends[..., None] * np.eye(dimension)
    for index, (one, other) in enumerate(combinations(range(dimension), 2)):
        both = rises[..., 6 * dimension + 2 * index :][..., :2].sum(axis=-1)
        hessian[..., one, other] = hessian[..., other, one] = (both - bends[..., one] - bends[..., other]) / 2
    return gradient, -hessian / PROBE**2


def climb(
    function: Callable[[Array], Array], start: Array, longest: float = np.inf, wander: float = np.inf
) -> tuple[Array, Array, Array]:
    """The local maximum uphill from `start` (…, variable), its height, and whether one was found.

    `function` maps (…, point, variable) to (…, point). Newton's method, with differences taken along the axes of
    the last curvature, so that neither scale nor correlation costs accuracy. The last variable moves by at most
    `longest` in a step, and a climb that takes it past `wander` from its start is given up.
    """
    dimension = start.shape[-1]
    stencil = _stencil(dimension)
    point = start
    axes = np.broadcast_to(np.eye(dimension), (*start.shape, dimension))
    settled = np.zeros(start.shape[:-1], dtype=int)
    for _ in range(MOST_STEPS):
        heights = np.fmax(function(point[..., None, :] + stencil @ axes), -np.inf)
        gradient, bend = _derivatives(heights, dimension)
        bends, turn = np.linalg.eigh(bend) if dimension > 1 else (bend[..., 0], np.ones_like(bend))
        axes = np.swapaxes(turn, -1, -2) @ axes
        slopes = (gradient[..., None, :] @ turn)[..., 0, :]
        sizes = np.maximum(np.abs(bends), 1e-12)
        move = ((slopes / sizes)[..., None, :] @ axes)[..., 0, :]
        move *= np.minimum(1, longest / np.maximum(np.abs(move[..., -1:]), 1e-300))
        # A gain below the rounding of the height can't be seen, so that close to the top the step is taken on trust.
        noise = 1e-9 + 1e-13 * np.abs(heights[..., 0])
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
        if ((settled >= 2) | lost).all():
            break
        axes = axes * np.minimum(sizes**-0.5, 2 / np.linalg.norm(axes, axis=-1))[..., None]
    return point, heights[..., 0], (settled >= 1) & ~lost


def zoom(function: Callable[[Array], Array], low: Array, high: Array, rounds: int) -> Array:
    """The maximum between `low` and `high` of functions that may have corners; each round narrows it eightfold."""
    grid = np.linspace(0, 1, 17)
    for _ in range(rounds):
        best = np.fmax(function(low[..., None] + (high - low)[..., None] * grid), -np.inf).argmax(axis=-1)
        width = high - low
        low, high = low + width * grid[np.maximum(best - 1, 0)], low + width * grid[np.minimum(best + 1, 16)]
    middle: Array = (low + high) / 2
    return middle

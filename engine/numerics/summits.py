"""The local maxima of one function of several variables, by Newton's method from many starts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.interruption import checkpoint
from engine.numerics.optimise import LEAST_BEND, SECOND_ORDER, derivatives, stencil_of

Function = Callable[[Array], Array]
"""From (point, variable) to heights, which may be −∞."""

MOST_STEPS = 60  # about fifteen are usual; a climb that is still going is following a spike
LONGEST_AXIS, LONGEST_STEP = 2.0, 3.0  # the variables are logarithms, so a function can bend within such a length
FIRST_AXIS = 0.1  # before any curvature is known
FRACTIONS = np.array([3.0, 1.0, 0.4, 0.1, 0.01])  # of Newton's step; down a wall like −e^x, that is too short
SAME_SUMMIT = 0.5  # a climb this many standard deviations from a higher one is given up
FLAT = 1e-4  # a standard deviation of 100 in a logarithm: the function only levels off towards an edge
# A straight step leaves a level ridge that curves, which looks like a bend, but one that shrinks with the step.
CLOSER, KEPT_BEND = 0.1, 0.5


class Summits(NamedTuple):
    """Highest first."""

    points: Array
    heights: Array
    axes: Array
    """(summit, axis, variable): one standard deviation along each principal direction, up to a longest."""
    regular: Array
    """Whether the climb came to a point from which the function falls in every direction."""


def summits(function: Function, starts: Array, tolerance: float, axes: Array | None = None) -> Summits:
    """A climb ends when it has less than `tolerance` left to gain. `axes` are those of earlier summits."""
    count, dimension = starts.shape
    points, heights, stencil = starts.copy(), function(starts), stencil_of(dimension, SECOND_ORDER)
    axes = np.tile(FIRST_AXIS * np.eye(dimension), (count, 1, 1)) if axes is None else axes.copy()
    kept, regular = np.isfinite(heights), np.zeros(count, dtype=bool)
    climbing = np.flatnonzero(kept)

    def heights_after(moves: Array) -> Array:
        return function((points[climbing, None] + moves).reshape(-1, dimension)).reshape(moves.shape[:2])

    def principal(along: Array) -> tuple[Array, Array, Array]:
        return _principal(*derivatives(heights_after(stencil @ along), dimension, SECOND_ORDER), along)

    for _ in range(MOST_STEPS):
        if not climbing.size:
            break
        checkpoint()
        slopes, bends, directions = principal(axes[climbing])
        sizes = np.maximum(np.abs(bends), LEAST_BEND)
        axes[climbing] = directions * np.minimum(sizes**-0.5, LONGEST_AXIS)[..., None]
        move = np.vecmat(np.clip(slopes / sizes, -LONGEST_STEP, LONGEST_STEP), directions)
        arrived = (slopes**2 / sizes).sum(axis=-1) < 2 * tolerance
        regular[climbing] = arrived & (bends > FLAT).all(axis=-1)

        trials = heights_after(FRACTIONS[:, None] * move[:, None])
        rose = trials.max(axis=-1) > heights[climbing]
        points[climbing] += np.where(rose, FRACTIONS[trials.argmax(axis=-1)], 0.0)[:, None] * move
        heights[climbing] = np.maximum(trials.max(axis=-1), heights[climbing])
        kept[kept] = ~_overtaken(points[kept], heights[kept], axes[kept])
        climbing = climbing[rose & ~arrived & kept[climbing]]
    if (climbing := np.flatnonzero(kept & regular)).size:
        far, near = (principal(length * axes[climbing])[1][:, 0] for length in (1.0, CLOSER))
        regular[climbing] = near > np.maximum(KEPT_BEND * far, FLAT)
    order = np.flatnonzero(kept)[np.argsort(-heights[kept], kind="stable")]
    return Summits(points[order], heights[order], axes[order], regular[order])


def _principal(gradient: Array, bend: Array, axes: Array) -> tuple[Array, Array, Array]:
    """From derivatives along any axes: the slope and the bend along each principal direction, and those directions."""
    inverse = np.linalg.inv(axes)
    bends, columns = np.linalg.eigh(np.nan_to_num(inverse @ bend @ inverse.mT))
    return np.vecmat(np.matvec(inverse, gradient), columns), bends, columns.mT


def _overtaken(points: Array, heights: Array, axes: Array) -> Array:
    distances = np.linalg.norm((points[None] - points[:, None]) @ np.linalg.inv(axes), axis=-1)
    ranks = np.argsort(-heights, kind="stable").argsort()
    return np.asarray(((distances < SAME_SUMMIT) & (ranks[:, None] < ranks)).any(axis=0))

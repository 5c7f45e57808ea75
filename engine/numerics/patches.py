"""Bilinear interpolation to a few digits, of a function of two variables that may be noisy or not smooth.

A patch is quartered until its corners predict its midpoints to the tolerance, which leaves its quarters about four
times as close. At `LAST_LEVEL` a patch is accepted even if it misses the tolerance.
"""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array

FIRST_LEVEL, LAST_LEVEL = 2, 8  # the points' range is cut into 2^level patches each way
FEW = 4  # a patch with no more points costs less to compute than to check
# Grid positions are held as x + iy, so that `np.unique` can find the distinct pairs.
NODES = np.add.outer(np.arange(3), 1j * np.arange(3))  # a patch's corners and midpoints, in half patches
FROM_CORNERS = np.array([[1.0, 0, 0], [0.5, 0, 0.5], [0, 0, 1]])  # interpolates three nodes in a row from the outer two


def interpolate_by_patches(function: Callable[[Array, Array], Array], x: Array, y: Array, tolerance: float) -> Array:
    """Return the function's interpolated values at the points (`x`, `y`), which are flat arrays."""
    low, span = np.array([[x.min()], [y.min()]]), np.array([[np.ptp(x)], [np.ptp(y)]])
    shares, values, pending = np.fmax((np.array([x, y]) - low) / span, 0), np.empty(len(x)), np.arange(len(x))
    for level in range(FIRST_LEVEL, LAST_LEVEL + 1):
        places = shares[:, pending] * 2**level
        corners = np.minimum(places.astype(int), 2**level - 1)
        patches, patch, sizes = np.unique(corners[0] + 1j * corners[1], return_inverse=True, return_counts=True)
        crowded = sizes > FEW
        done = ~crowded[patch]
        if done.any():
            values[pending[done]] = function(x[pending[done]], y[pending[done]])
        if done.all():
            break
        nodes, node = np.unique(2 * patches[crowded, None, None] + NODES, return_inverse=True)
        heights = np.zeros((len(patches), 3, 3))
        heights[crowded] = function(*(low + span * np.array([nodes.real, nodes.imag]) / 2 ** (level + 1)))[node]
        misses = np.abs(heights - FROM_CORNERS @ heights @ FROM_CORNERS.T).max(axis=(1, 2))
        fitting = ~done & ((misses <= tolerance) | (level == LAST_LEVEL))[patch]
        across, along = np.maximum(1 - np.abs(2 * (places - corners)[:, fitting, None] - np.arange(3)), 0)
        values[pending[fitting]] = np.vecdot(across, np.matvec(heights[patch[fitting]], along))
        pending = pending[~done & ~fitting]
    return values

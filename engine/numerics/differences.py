"""Gradients and Hessians by central differences."""

from itertools import combinations

import numpy as np

from engine.arrays import Array

DIFFERENCE_STEP = 0.01  # in variables scaled to standard deviations; a sixth-order gradient is off by about 1e-12
# Difference formulas for a first derivative: the weight of the function's value at each number of steps.
SECOND_ORDER = {-1: -1 / 2, 1: 1 / 2}
SIXTH_ORDER = {-3: -1 / 60, -2: 9 / 60, -1: -45 / 60, 1: 45 / 60, 2: -9 / 60, 3: 1 / 60}


def stencil_of(dimension: int, formula: dict[int, float]) -> Array:
    """Return the offsets (point, variable) at which `derivatives` needs a function's values.

    They are 0, the formula's points along each axis, and two points on the diagonal of each pair of axes.
    """
    axes = np.eye(dimension)
    singles = [offset * axis for axis in axes for offset in formula]
    pairs = [offset * (one + other) for one, other in combinations(axes, 2) for offset in (-1, 1)]
    return DIFFERENCE_STEP * np.array([np.zeros(dimension), *singles, *pairs])


def derivatives(values: Array, dimension: int, formula: dict[int, float]) -> tuple[Array, Array]:
    """Return the gradient and minus the Hessian, from a function's values (…, point) on the stencil."""
    offsets, weights = list(formula), np.array(list(formula.values()))
    # A point where the function is −∞ counts as a steep but finite fall, which turns a search away from it.
    rises = np.nan_to_num(values[..., 1:] - values[..., :1], posinf=0.0, neginf=-1.0)
    singles, pairs = np.split(rises, [len(formula) * dimension], axis=-1)
    singles = singles.reshape(*rises.shape[:-1], dimension, len(formula))
    second = singles[..., offsets.index(-1)] + singles[..., offsets.index(1)]
    hessian = second[..., None] * np.eye(dimension)
    for index, (one, other) in enumerate(combinations(range(dimension), 2)):
        # The second difference along a diagonal is those along its two axes plus twice the mixed one.
        both = pairs[..., 2 * index] + pairs[..., 2 * index + 1]
        hessian[..., one, other] = hessian[..., other, one] = (both - second[..., one] - second[..., other]) / 2
    return singles @ weights / DIFFERENCE_STEP, -hessian / DIFFERENCE_STEP**2

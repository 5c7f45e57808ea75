"""Replace a long weighted sum of a smooth function by a short one.

The points in each cell are replaced by a few Gauss points, weighted so that every polynomial of low degree keeps its
sum. A million ages become a few hundred, and the work after that does not grow with the data.
"""

from functools import reduce

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import Array
from engine.interruption import checkpoint
from engine.numerics.panels import gauss


def distinct(columns: Array, weights: Array) -> tuple[Array, Array]:
    """Return the distinct points of `columns` (dimension, point) in ascending order, and the total weight at each."""
    if (columns[0, 1:] > columns[0, :-1]).all():
        return columns, weights
    order = np.lexsort(columns[::-1]) if len(columns) > 1 else columns[0].argsort()
    columns, weights = columns.take(order, axis=1), weights.take(order, axis=0)
    starts = np.flatnonzero(np.append(True, (columns[:, 1:] != columns[:, :-1]).any(axis=0)))
    if len(starts) == len(order):
        return columns, weights
    return columns.take(starts, axis=1), np.add.reduceat(weights, starts)


def group_points(columns: Array, weights: Array, cells: Array, order: int) -> tuple[Array, Array]:
    """Return points (dimension, point) and weights in which a grid, `order` points each way, replaces each cell's.

    `cells` labels each old point's cell. A cell with few points keeps them. The new weights may be negative.
    """
    by_cell = cells.argsort(kind="stable")  # which takes no time over cells that are in order
    in_cells = np.split(by_cell, np.flatnonzero(np.diff(cells[by_cell])) + 1)
    parts = [_group_cell(columns.take(chosen, axis=1), weights[chosen], order) for chosen in in_cells]
    return np.concatenate([points for points, _ in parts], axis=1), np.concatenate([masses for _, masses in parts])


def _group_cell(columns: Array, weights: Array, order: int) -> tuple[Array, Array]:
    """Return a cell's Gauss points, each weighted by the sum of its Lagrange polynomial over the old points."""
    checkpoint()
    low, high = columns.min(axis=1), columns.max(axis=1)
    rules = [gauss(order if top > bottom else 1) for bottom, top in zip(low, high, strict=True)]
    if len(weights) <= np.prod([len(rule.points) for rule in rules]):
        return columns, weights
    bases = [
        legendre.legvander(2 * (column - bottom) / (top - bottom) - 1, order - 1)
        if top > bottom
        else np.ones((len(weights), 1))
        for column, bottom, top in zip(columns, low, high, strict=True)
    ]
    products = weights[None]
    for basis in bases[:-1]:
        products = (products[:, None] * basis.T).reshape(-1, len(weights))
    # The sums of Legendre polynomials, and from them those of the Lagrange polynomials.
    masses = reduce(np.kron, [rule.to_series for rule in rules]) @ (products @ bases[-1]).ravel()
    axes = [rule.spread(bottom, top) for rule, bottom, top in zip(rules, low, high, strict=True)]
    return np.array([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]), masses


def gauss_rule_of(points: Array, weights: Array, order: int) -> tuple[Array, Array]:
    """Return the Gauss rule of positively weighted points: `order` points that keep their first 2·order moments.

    The rule's points are the eigenvalues of the Jacobi matrix of the orthogonal polynomials (Golub and Welsch 1969).
    """
    if len(points) <= order or not np.ptp(points):
        return points, weights
    values = legendre.legvander(2 * (points - points.min()) / np.ptp(points) - 1, order - 1)
    polynomials = np.linalg.qr(values * np.sqrt(weights)[:, None])[0]
    nodes, vectors = np.linalg.eigh(polynomials.T * points @ polynomials)
    return nodes, weights.sum() * vectors[0] ** 2

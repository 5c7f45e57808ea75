"""Fewer rows for a large sample whose units differ only in age: neighbouring ages are grouped in `cells`."""

import numpy as np
from scipy.special import expit

from engine.arrays import Array
from engine.numerics.grouping import distinct

ROWS_IN_CELL = 3  # the fewest rows in a cell that are worth grouping, since grouping leaves about two


def _cells(logs: Array, cells: float) -> Array:
    """Return where each cell starts among ordered log ages. Cells hold few rows in the tails, and none is very wide."""
    if len(logs) <= ROWS_IN_CELL * cells:
        return np.arange(len(logs))
    reach, even = np.log(len(logs)), np.linspace(0, 1, int(cells) // 3)
    in_tails, in_bulk = len(logs) * expit(reach * (2 * even - 1)), len(logs) * even
    in_age = logs.searchsorted(logs[1] + (logs[-1] - logs[1]) * even)
    return np.unique(np.concatenate([in_tails, in_bulk, in_age]).astype(int).clip(max=len(logs) - 1))


def grouped_failures(ages: Array, counts: Array, cells: float) -> tuple[Array, Array, Array]:
    """Return the ages and counts of failures that stay exact, and the others as intervals (start, end, count).

    Groups are intervals and not weighted points, since a narrow part of a mixture could shrink onto a point.
    """
    (ages,), counts = distinct(ages[None], counts)
    first = _cells(np.log(ages), cells)
    sizes = np.diff(first, append=len(ages))
    crowded, totals = sizes >= ROWS_IN_CELL, np.add.reduceat(counts, first) if len(ages) else counts
    low, high = ages[first[crowded]], ages[(first + sizes - 1)[crowded]]
    margin = (high - low) / (sizes[crowded] - 1) / 2
    exact = ~crowded.repeat(sizes)
    return ages[exact], counts[exact], np.array([np.maximum(low - margin, 0), high + margin, totals[crowded]])


def grouped_intervals(ends: Array, counts: Array, cells: float) -> tuple[Array, Array]:
    """Return intervals (2, interval) and counts, with those whose ends lie in the same cells merged at their means."""
    ends, counts = distinct(ends, counts)
    if len(counts) <= ROWS_IN_CELL * cells:
        return ends, counts
    logs = np.unique(np.log(ends[ends > 0]))
    places = logs[_cells(logs, min(cells, len(logs) / ROWS_IN_CELL - 1))].searchsorted(np.log(ends), side="right")
    counts, *sums = distinct(places, np.column_stack([counts, *(counts * ends)]))[1].T
    return sums / counts, counts


def grouped_survivals(ages: Array, counts: Array, cells: float) -> Array:
    """Return log ages and counts (2, row): two Gauss points for each cell, which keep the sum of any cubic."""
    (logs,), counts = distinct(np.log(ages)[None], counts)
    first = _cells(logs, cells)
    if len(first) == len(logs):
        return np.array([logs, counts])
    totals, sizes = np.add.reduceat(counts, first), np.diff(first, append=len(logs))
    means = np.add.reduceat(counts * logs, first) / totals
    variances, thirds = (np.add.reduceat(counts * (logs - means.repeat(sizes)) ** n, first) / totals for n in (2, 3))
    # The points lie at mean + skew ± reach, which with these weights keeps the variance and the third moment.
    skew = np.where(sizes > 1, thirds / variances / 2, 0.0)
    reach = np.sqrt(variances + skew**2)
    lean = np.where(sizes > 1, skew / reach, 0.0)
    return np.hstack([[means + skew + side * reach, totals * (1 - side * lean) / 2] for side in (-1, 1)])

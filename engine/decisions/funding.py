"""Which jobs one period's budget pays for. Each kind of job has a cost, and a number of like jobs."""

import numpy as np

from engine.arrays import Array
from engine.numerics.knapsack import knapsack

CORE, MOST_ALIKE = 16, 3  # the kinds nearest the cut-off, and the jobs of each, among which the best choice is exact


def _affordable(costs: Array, counts: Array, budget: float) -> Array:
    """Return how many of each kind are paid for in turn, up to the first job that is too dear."""
    left = budget - ((costs * counts).cumsum() - costs * counts)
    return np.where(left >= 0, np.fmin(left // costs, counts), 0.0)


def in_turn(costs: Array, counts: Array, budget: float) -> Array:
    """Return how many of each kind are paid for in turn, passing over any job that is too dear."""
    taken = np.zeros(len(costs))
    while (open_ := np.flatnonzero((taken < counts) & (costs <= budget - costs @ taken))).size:
        taken[open_] += _affordable(costs[open_], (counts - taken)[open_], budget - float(costs @ taken))
    return taken


def by_gain(gains: Array, costs: Array, counts: Array, budget: float) -> tuple[Array, float]:
    """Return how many of each kind give about the most gain, and the gain for its cost of the first one left out."""
    if costs @ counts <= budget:
        return counts, 0.0
    order = np.argsort(-gains / costs, kind="stable")
    gains, costs, counts = gains[order], costs[order], counts[order]
    taken = _affordable(costs, counts, budget)
    cut_off = float((gains / costs)[np.argmax(taken < counts)])
    core = np.abs(gains - cut_off * costs).argsort(kind="stable")[:CORE]
    # To give up a job is to take one of negative cost and gain.
    choices = np.minimum([counts[core] - taken[core], taken[core]], MOST_ALIKE).astype(int).ravel()
    kinds, signs = np.tile(core, 2).repeat(choices), np.repeat([1, -1], len(core)).repeat(choices)
    left = max(budget - costs @ taken, 0.0)
    chosen = knapsack(signs * gains[kinds], signs * costs[kinds], left, cut_off)
    taken += np.bincount(kinds[chosen], signs[chosen], len(taken))
    taken += in_turn(costs, counts - taken, budget - costs @ taken)
    return taken[order.argsort()], cut_off

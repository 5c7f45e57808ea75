"""Replace a long weighted sum by one over a sample of its terms, where no polynomial could follow them."""

import numpy as np

from engine.arrays import TINY, Array

ROUNDS = 4  # of sharing out what the terms that are sure to be kept leave over


def subsample(importance: Array, count: int, groups: Array, key: Array | None = None) -> tuple[Array, Array]:
    """The places of about `count` terms, and of at least one in each group, with weights that make their sum unbiased.

    Each term's chance of being kept follows its importance. They are taken at even steps in the order of `key`,
    or else of their importance, so nothing is random.
    """
    importance = np.maximum(importance, TINY)
    chances = np.minimum(importance * (count / importance.sum()), 1)
    for _ in range(ROUNDS):
        sure = chances == 1
        chances = np.minimum(chances * max((count - sure.sum()) / chances.sum(where=~sure, initial=TINY), 1), 1)
    chances /= np.minimum(np.bincount(groups, chances), 1)[groups]
    order = np.lexsort([importance if key is None else key, groups])
    kept = np.sort(order[np.diff(np.floor(chances[order].cumsum() + 0.5), prepend=0) > 0])
    return kept, 1 / chances[kept]


def matching(weights: Array, kept: Array, terms: Array, groups: Array) -> Array:
    """The weights of the kept terms, scaled so that each group keeps its sum exactly."""
    totals = np.bincount(groups, terms)
    ratios = totals / np.bincount(groups[kept], weights * terms[kept], len(totals))
    return np.asarray(weights * np.where(np.isfinite(ratios), ratios, 1.0)[groups[kept]])

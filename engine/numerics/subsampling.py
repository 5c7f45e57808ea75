"""Replace a long weighted sum by one over a sample of its terms, where they are too irregular for `grouping`."""

from contextlib import suppress

import numpy as np

from engine.arrays import TINY, Array

ROUNDS = 4  # of rescaling the probabilities below 1, to make up for those that were capped at 1
TERM_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # that are tried in turn


def subsample(importance: Array, count: int, groups: Array, key: Array | None = None) -> tuple[Array, Array]:
    """Return the indices of about `count` terms, at least one in each group, and their Horvitz–Thompson weights.

    Sampling is systematic, with probability proportional to importance. It runs in the order of `key`, or else of the
    importance, so nothing is random. `groups` holds the group of each term, as an integer from 0.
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


def calibrated_weights(weights: Array, kept: Array, terms: Array, groups: Array) -> Array:
    """Return the `weights` of the terms at the indices `kept`, rescaled so that each group keeps its sum of `terms`."""
    totals = np.bincount(groups, terms)
    ratios = totals / np.bincount(groups[kept], weights * terms[kept], len(totals))
    return weights * np.where(np.isfinite(ratios), ratios, 1.0)[groups[kept]]


def fewest_terms(terms: Array, allowed: Array) -> Array:
    """Return a factor for each of the terms (point, term), most of them 0, that keeps their sum at every point.

    By Carathéodory's theorem, some k terms with positive factors match any k linear functions of the sum. These are
    its first principal components, and k grows until the error at each point is within what is `allowed` there.
    """
    from scipy.optimize import nnls  # here, since it would add a quarter of a second to the start of every process

    scaled = terms / allowed[:, None]
    if np.isfinite(scaled).all():
        total, directions = scaled.sum(axis=-1), np.linalg.eigh(scaled @ scaled.T)[1].T[::-1]
        for count in (each for each in TERM_COUNTS if each < min(terms.shape)):
            with suppress(RuntimeError):  # of least squares that don't converge
                factors = nnls(directions[:count] @ scaled, directions[:count] @ total)[0]
                if np.abs(scaled @ factors - total).max() < 1:
                    return factors
    return np.ones(terms.shape[1])

"""Stretches of life that the likelihood sums over, condensed when they are many."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.families import Family
from engine.numerics.condense import condense, distinct

FEW = 400
ORDER = 10
# Work on pieces that fit the processor's cache, whatever the number of rows.
BLOCK = 100_000


@dataclass(frozen=True)
class Spans:
    """`ages` (None for zero) and `strides` are (samples, rows); `weights` count units, and are (rows,)."""

    ages: Array | None
    strides: Array
    weights: Array

    def blocks(self, *parameters: Array) -> Iterator[tuple[Array | None, Array, Array]]:
        """Ages and strides shaped to broadcast against parameters that gain a last axis, and their weights."""
        shape = (slice(None), *[None] * (parameters[0].ndim - 1))
        rows = max(BLOCK // max(np.broadcast(*parameters).size, 1), 16)
        for first in range(0, max(len(self.weights), 1), rows):
            block = slice(first, first + rows)
            ages = None if self.ages is None else self.ages[*shape, block]
            yield ages, self.strides[*shape, block], self.weights[block]

    def total(self, term: Callable[[Array | None, Array], Array], *parameters: Array) -> Array:
        """The weighted sum of `term(ages, strides)`."""
        first, *rest = (term(ages, strides) @ weights for ages, strides, weights in self.blocks(*parameters))
        total: Array = sum(rest, first)
        return total


def from_birth(family: Family, times: Array, weights: Array, smooth_from: float) -> Spans:
    """Spans from age zero. What is summed over them must be smooth in the age above `smooth_from`."""
    strides = family.stride_between(0.0, times)
    if len(times) > 1 or len(weights) <= FEW:
        return Spans(None, strides, weights)
    strides, weights = distinct(strides, weights)
    if len(weights) > FEW:
        strides, weights = _condense_ages(strides[0], weights, float(family.stride_between(0.0, smooth_from)))
    return Spans(None, strides, weights)


def between(family: Family, starts: Array, ends: Array, weights: Array) -> Spans:
    """Spans of one sample, kept as they are apart from merging those that coincide."""
    if len(weights) > FEW:
        (starts, ends), weights = distinct(np.array([starts, ends]), weights)
    return Spans(starts[None], family.stride_between(starts, ends)[None], weights)


def watched(family: Family, entries: Array, ends: Array, weights: Array, smooth_from: float) -> Spans:
    """Spans whose exposures add up to that of units watched from their entry ages."""
    late = entries > 0
    if not late.any():
        return from_birth(family, ends[None], weights, smooth_from)
    # An entry is an exit with a negative weight, unless the watches are so short that the two would cancel.
    if len(weights) <= FEW or weights @ (ends - entries) < 1e-4 * (weights @ ends):
        return between(family, entries, ends, weights)
    return from_birth(family, np.append(ends, entries[late])[None], np.append(weights, -weights[late]), smooth_from)


def _condense_ages(strides: Array, weights: Array, smooth_from: float) -> tuple[Array, Array]:
    """Cells narrow towards the oldest age, where a steep hazard puts all its weight, and where the data crowd."""
    smooth = (strides > smooth_from) & np.isfinite(strides)
    inner = strides[smooth]
    if len(inner) <= FEW:
        return strides[None], weights
    nearest, span = inner[-1] - inner[-ORDER], inner[-1] - inner[0]
    distances = nearest * 1.5 ** np.arange(np.log(max(min(span, 1.0) / nearest, 1.0)) / np.log(1.5) + 1)
    ranks = (len(inner) * np.array([0.001, 0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99, 0.999])).astype(int)
    edges = np.sort(np.concatenate([inner[-1] - distances, inner[-1] - np.arange(1, span, 0.5), inner[ranks]]))
    cells = np.repeat(np.arange(len(edges) + 1), np.diff(inner.searchsorted(edges), prepend=0, append=len(inner)))
    points, masses = condense(inner[None], weights[smooth], cells, ORDER)
    return np.append(strides[~smooth], points)[None], np.append(weights[~smooth], masses)

"""Stretches of life that the likelihood sums over, condensed when they are many."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from math import inf
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Array, Real
from engine.data.samples import Sample
from engine.distributions.families.base import Family
from engine.interruption import in_blocks
from engine.numerics.grouping import distinct, group_points

FEW = 150  # condensing leaves about this many rows, so fewer are kept as they are
MANY_FAILURES = 30  # with these, no plausible life is much narrower than the failures' own spread
ORDER = 10  # Gauss points in a cell, which then keep a sum to about 1e-12
BLOCK, LEAST_ROWS = 100_000, 16  # numbers that fit the processor's cache, in rows enough to be worth a call
WIDENING = 1.5  # the ratio of neighbouring cells' widths, within which that order holds
WIDEST = 0.5  # in the stride: over this, even a gentle hazard needs a new cell
CELLS_FROM_BULK = 70  # widening cells that reach across all floats from the narrowest bulk
CROWDED = np.array([0.001, 0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99, 0.999])  # quantiles of the ages that end a cell
BRIEF_WATCH = 1e-4  # as a share of the age; subtracting the exposure at entry would lose four digits
Block = tuple[Array | None, Array, Array]


@dataclass(frozen=True)
class Spans:
    """`ages` (None for zero) and `log_times` are (samples, rows); `weights` count units, and are (rows,)."""

    ages: Array | None
    log_times: Array
    weights: Array

    def blocks(self, *parameters: Array) -> Iterable[Block]:
        """Ages and strides shaped to broadcast against parameters that gain a last axis, and their weights."""
        shape = (len(self.log_times), *[1] * (parameters[0].ndim - 1), len(self.weights))
        ages, log_times = None if self.ages is None else self.ages.reshape(shape), self.log_times.reshape(shape)
        size = max(max(each.size for each in parameters), 1)
        rows = max(BLOCK // size, LEAST_ROWS) if size <= BLOCK else 1
        if len(self.weights) <= rows:
            return [(ages, log_times, self.weights)]
        return (
            (None if ages is None else ages[..., block], log_times[..., block], self.weights[block])
            for block in in_blocks(len(self.weights), rows)
        )

    def take(self, rows: Array) -> "Spans":
        return Spans(None if self.ages is None else self.ages[:, rows], self.log_times[:, rows], self.weights[rows])

    def total(self, term: Callable[[Array | None, Array], Array], *parameters: Array) -> Array:
        """The weighted sum of `term(ages, strides)`."""
        return reduce(
            np.add, (term(ages, log_times) @ weights for ages, log_times, weights in self.blocks(*parameters))
        )


class Smoothness(NamedTuple):
    """How fast the terms of a likelihood can change with the stride from zero."""

    smooth_from: Real = -inf
    linear: bool = False
    """From there on the terms are linear in the stride, so that rows can give way to their mean."""
    bulk: tuple[float, float] | None = None
    """The centre and spread of the failures, where the terms are known to change no faster than those."""

    @classmethod
    def of(cls, family: Family, sample: Sample, first_failure: Array) -> Self:
        if family.baseline_is_threshold:
            return cls(family.axis.log_time_between(0.0, first_failure[:, None]), linear=True)
        if family.proportional or len(sample.failures) <= FEW // 2 or sample.failure_count < MANY_FAILURES:
            return cls()
        failing = sample.failures > 0
        log_times, counts = family.axis.log_time_between(0.0, sample.times[0, failing]), sample.failures[failing]
        low, centre, high = np.quantile(log_times, [0.25, 0.5, 0.75], weights=counts, method="inverted_cdf")
        return cls(bulk=(centre, high - low)) if 0 < high - low < inf else cls()

    def edges(self, log_times: Array) -> Array:
        """Of cells over these ordered strides, in each of which a polynomial follows the terms."""
        if self.linear:
            return np.zeros(0)
        if self.bulk is not None:
            centre, spread = self.bulk
            distances = spread / 2 * WIDENING ** np.arange(CELLS_FROM_BULK)
            return np.concatenate([centre - distances[::-1], centre + distances])
        # A steep hazard puts all its weight on the oldest ages, so cells narrow towards them, and where data crowd.
        nearest, span = log_times[-1] - log_times[-ORDER], log_times[-1] - log_times[0]
        distances = nearest * WIDENING ** np.arange(np.log(max(min(span, 1.0) / nearest, 1.0)) / np.log(WIDENING) + 1)
        crowded = log_times[(len(log_times) * CROWDED).astype(int)]
        return np.sort(np.concatenate([log_times[-1] - np.append(distances, np.arange(1, span, WIDEST)), crowded]))


def from_birth(family: Family, times: Array, weights: Array, smoothness: Smoothness) -> Spans:
    log_times = family.axis.log_time_between(0.0, times)
    if smoothness.linear and (weights >= 0).all():
        late = (log_times > smoothness.smooth_from).all(axis=0)
        if (total := weights[late].sum()) > 0:
            log_times = np.column_stack([log_times[:, ~late], log_times[:, late] @ weights[late] / total])
            weights = np.append(weights[~late], total)
    if len(times) > 1 or len(weights) <= FEW:
        return Spans(None, log_times, weights)
    log_times, weights = distinct(log_times, weights)
    if len(weights) > FEW:
        log_times, weights = _condense_ages(log_times[0], weights, smoothness)
    return Spans(None, log_times, weights)


def between(family: Family, starts: Array, ends: Array, weights: Array) -> Spans:
    """Spans of one sample, kept as they are apart from merging those that coincide."""
    if len(weights) > FEW:
        (starts, ends), weights = distinct(np.array([starts, ends]), weights)
    return Spans(starts[None], family.axis.log_time_between(starts, ends)[None], weights)


def watched(family: Family, entries: Array, ends: Array, weights: Array, smoothness: Smoothness) -> Spans:
    """Spans whose exposures add up to that of units watched from their entry ages."""
    late = entries > 0
    if not late.any():
        return from_birth(family, ends[None], weights, smoothness)
    # An entry is an exit with a negative weight, unless the watches are so short that the two would cancel.
    if len(weights) <= FEW or weights @ (ends - entries) < BRIEF_WATCH * (weights @ ends):
        return between(family, entries, ends, weights)
    return from_birth(family, np.append(ends, entries[late])[None], np.append(weights, -weights[late]), smoothness)


def _condense_ages(log_times: Array, weights: Array, smoothness: Smoothness) -> tuple[Array, Array]:
    smooth = (log_times > np.max(smoothness.smooth_from)) & np.isfinite(log_times)
    inner = log_times[smooth]
    if len(inner) <= FEW:
        return log_times[None], weights
    edges = smoothness.edges(inner)
    cells = np.repeat(np.arange(len(edges) + 1), np.diff(inner.searchsorted(edges), prepend=0, append=len(inner)))
    points, masses = group_points(inner[None], weights[smooth], cells, ORDER)
    return np.append(log_times[~smooth], points)[None], np.append(weights[~smooth], masses)

"""The spans of age that the likelihood sums over. Many spans from age 0 are grouped into a few Gauss points."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from math import inf
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Array, Real
from engine.data.samples import Sample
from engine.distributions.axis import Age, TimeAxis
from engine.distributions.families.base import Family
from engine.interruption import in_blocks
from engine.numerics.grouping import distinct, group_points

FEW = 150  # grouping leaves about this many rows, so fewer are kept as they are
MANY_FAILURES = 30  # with these, no plausible distribution is much narrower than the failures' own spread
ORDER = 10  # Gauss points in a cell, which then keep a sum to about 1e-12
BLOCK, LEAST_ROWS = 100_000, 16  # a block's numbers, which fit the processor's cache, and its fewest rows
WIDENING = 1.5  # the ratio of neighbouring cells' widths, at which `ORDER` points keep that accuracy
WIDEST = 0.5  # a cell's greatest width in log age; past it, even a slowly changing hazard needs a new cell
WIDENING_CELLS = 70  # enough to reach across all floats from the narrowest spread of failures
EDGE_QUANTILES = np.array([0.001, 0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99, 0.999])  # ages at which cells end
BRIEF_SPAN = 1e-4  # as a share of the age; subtracting the cumulative hazard at entry would lose four digits


@dataclass(frozen=True)
class Spans:
    """Spans from `ages` (None for 0) over `log_times`, both (samples, rows).

    `weights` (rows,) count units. A negative weight takes away the span before a late entry.
    """

    ages: Array | None
    log_times: Array
    weights: Array

    def blocks(self, *parameters: Array) -> Iterable[tuple[Age, Array, Array]]:
        """Return blocks of ages, log times and weights, which broadcast against `parameters` with a new last axis."""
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

    def total(self, term: Callable[[Age, Array], Array], *parameters: Array) -> Array:
        """Return the weighted sum of `term(ages, log_times)` over the rows."""
        sums = (term(ages, log_times) @ weights for ages, log_times, weights in self.blocks(*parameters))
        return reduce(np.add, sums)


class Smoothness(NamedTuple):
    """A description of how fast the terms of a likelihood can change with the log age."""

    smooth_from: Real = -inf
    """The log age past which the terms are smooth. Earlier rows are never grouped."""
    linear: bool = False
    """Whether the terms are linear in the log age past `smooth_from`, so that rows can be replaced by their mean."""
    bulk: tuple[float, float] | None = None
    """The median and interquartile range of the failures' log ages, if the terms change on no finer scale."""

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
        """Return the edges of cells over these sorted log ages, within each of which a polynomial fits the terms."""
        if self.linear:
            return np.zeros(0)
        if self.bulk is not None:
            centre, spread = self.bulk
            distances = spread / 2 * WIDENING ** np.arange(WIDENING_CELLS)
            return np.concatenate([centre - distances[::-1], centre + distances])
        # A steep hazard puts all its weight on the oldest ages, so cells narrow towards them, and where data crowd.
        nearest, span = log_times[-1] - log_times[-ORDER], log_times[-1] - log_times[0]
        distances = nearest * WIDENING ** np.arange(np.log(max(min(span, 1.0) / nearest, 1.0)) / np.log(WIDENING) + 1)
        crowded = log_times[(len(log_times) * EDGE_QUANTILES).astype(int)]
        return np.sort(np.concatenate([log_times[-1] - np.append(distances, np.arange(1, span, WIDEST)), crowded]))


def from_age_zero(family: Family, times: Array, weights: Array, smoothness: Smoothness) -> Spans:
    """Return the spans from age 0 to these `times` (samples, rows), grouped if they are many."""
    log_times = family.axis.log_time_between(0.0, times)
    if smoothness.linear and (weights >= 0).all():
        late = (log_times > smoothness.smooth_from).all(axis=0)
        if (total := weights[late].sum()) > 0:
            log_times = np.column_stack([log_times[:, ~late], log_times[:, late] @ weights[late] / total])
            weights = np.append(weights[~late], total)
    if len(times) > 1 or len(weights) <= FEW:
        return Spans(None, log_times, weights)
    log_times, weights = distinct(log_times, weights)
    smooth = (log_times[0] > np.max(smoothness.smooth_from)) & np.isfinite(log_times[0])
    if len(inner := log_times[0, smooth]) <= FEW:
        return Spans(None, log_times, weights)
    edges = smoothness.edges(inner)
    cells = np.repeat(np.arange(len(edges) + 1), np.diff(inner.searchsorted(edges), prepend=0, append=len(inner)))
    points, masses = group_points(inner[None], weights[smooth], cells, ORDER)
    return Spans(None, np.append(log_times[0, ~smooth], points)[None], np.append(weights[~smooth], masses))


def between(family: Family, starts: Array, ends: Array, weights: Array) -> Spans:
    """Return the spans of one sample between these ages. If they are many, those that coincide are merged."""
    if len(weights) > FEW:
        (starts, ends), weights = distinct(np.array([starts, ends]), weights)
    return Spans(starts[None], family.axis.log_time_between(starts, ends)[None], weights)


def at_risk(family: Family, entries: Array, ends: Array, weights: Array, smoothness: Smoothness) -> Spans:
    """Return spans whose cumulative hazards add up to that of units at risk from their `entries` to their `ends`."""
    late = entries > 0
    if not late.any():
        return from_age_zero(family, ends[None], weights, smoothness)
    # An entry is an exit with a negative weight, unless the spans are so short that the two would cancel.
    if len(weights) <= FEW or weights @ (ends - entries) < BRIEF_SPAN * (weights @ ends):
        return between(family, entries, ends, weights)
    return from_age_zero(family, np.append(ends, entries[late])[None], np.append(weights, -weights[late]), smoothness)


def joined(axis: TimeAxis, *parts: Spans) -> Spans:
    """Return spans from age 0 that have the same total cumulative hazard as all these spans of one sample."""
    log_times, weights = [], []
    for part in parts:
        if part.ages is None:
            log_times.append(part.log_times[0])
            weights.append(part.weights)
        else:
            starts, late = part.ages[0], part.ages[0] > 0
            ends = starts + axis.duration(starts, part.log_times[0])
            log_times.append(axis.log_time_between(0.0, np.append(ends, starts[late])))
            weights.append(np.append(part.weights, -part.weights[late]))
    return Spans(None, np.concatenate(log_times)[None], np.concatenate(weights))

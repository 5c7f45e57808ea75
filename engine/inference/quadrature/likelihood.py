"""The one likelihood that serves every scheme and family.

Its log is the log hazard at each exact failure, less the exposure that units survived, plus the log probability
of each failure that is only known to lie between two ages. Parameters carry a leading axis of samples.
"""

from collections.abc import Callable
from copy import copy
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import HUGE, Array, log_failed, log_sum
from engine.data.samples import Sample
from engine.distributions.families.base import Family
from engine.inference.quadrature import spans
from engine.inference.quadrature.spans import Spans
from engine.interruption import cached_property

FEW_ROWS = 16  # up to here, finding the largest term is quicker than evaluating the oldest age apart
WITHIN_LIMIT = 0.999  # a failure found at a family's last age counts as this share of it, in a first guess


class Known(NamedTuple):
    """The parameters that are given; None for one that is estimated."""

    log_multiplier: float | None = None
    log_baseline: float | None = None


class Likelihood:
    def __init__(self, family: Family, known: Known, sample: Sample) -> None:
        self.family, self.known, self.sample = family, known, sample
        self.unknowns = known.count(None)
        rows = sample.merged_if_many
        times, failing = rows.times, rows.failures > 0
        self.first_failure: Array = times.min(axis=-1, initial=np.inf, where=failing)
        """The age by which the first unit had failed."""
        smoothness = spans.Smoothness.of(family, rows, self.first_failure)

        exact = failing if rows.last_working is None else failing & ~rows.inspected
        # A Weibull's log hazard is linear in the log age, so many failures need only their mean.
        is_linear = family.proportional and family.location_and_spread and len(exact) > spans.FEW
        of_failures = smoothness._replace(linear=True) if is_linear else smoothness
        self.failures = spans.from_birth(family, times.compress(exact, 1), rows.failures[exact], of_failures)
        self.exact_count = float(rows.failures[exact].sum())
        self.intervals = self._intervals(smoothness)

        leaving = rows.exits > 0
        if rows.entry_ages is None and rows.last_working is None:
            self.survivals = spans.from_birth(family, times.compress(leaving, 1), rows.exits[leaving], smoothness)
            self.oldest_survived: Array = rows.oldest
        else:
            self.survivals = spans.watched(family, *rows.watches, smoothness)
            self.oldest_survived = rows.watches[1][None].max(axis=-1, initial=0.0)

    @cached_property
    def watched_from_new(self) -> float:
        entries, _, counts = self.sample.watches
        return float(counts @ (entries == 0))

    def _intervals(self, smoothness: spans.Smoothness) -> list[Spans]:
        sample = self.sample
        if sample.last_working is None:
            return []
        starts, ends, counts = sample.last_working, np.minimum(sample.times[0], self.family.axis.end), sample.failures
        left, inner = (starts == 0) & (counts > 0), (starts > 0) & (counts > 0)
        both = (
            spans.from_birth(self.family, ends[None, left], counts[left], smoothness._replace(linear=False)),
            spans.between(self.family, starts[inner], ends[inner], counts[inner]),
        )
        return [each for each in both if each.weights.size]

    def log_total(self, log_baseline: Array) -> Array:
        """ln T: the exposure survived, where the multiplier is 1."""
        family, baseline = self.family, log_baseline[..., None]
        if self.survivals.ages is not None or len(self.survivals.weights) <= (FEW_ROWS if len(baseline) == 1 else 1):
            blocks = self.survivals.blocks(log_baseline)
            sums = (log_sum(family.log_exposure(age, stride, 0.0, baseline), counts) for age, stride, counts in blocks)
            return reduce(np.logaddexp, sums)
        # Weights may be negative here, so all blocks share one scale: that of the oldest age. That also spares a
        # batch the search for its largest terms, which would be its slowest step.
        oldest = self.survivals.strides.max(axis=-1).reshape(-1, *[1] * log_baseline.ndim)
        top = np.maximum(family.log_exposure(None, oldest, 0.0, baseline), -HUGE)
        total = self.survivals.total(
            lambda age, stride: np.exp(family.log_exposure(age, stride, 0.0, baseline) - top), log_baseline
        )
        log_total: Array = top[..., 0] + np.log(total)
        return log_total

    def log_baseline_hazards(self, log_baseline: Array) -> Array:
        family, baseline = self.family, log_baseline[..., None]
        return self.failures.total(lambda _, stride: family.log_hazard(stride, 0.0, baseline), log_baseline)

    def __call__(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """The log-likelihood, with no combinatorial constant."""
        family, both = self.family, (log_multiplier, log_baseline)
        multiplier, baseline = log_multiplier[..., None], log_baseline[..., None]

        def log_exposure(age: Array | None, stride: Array) -> Array:
            return family.log_exposure(age, stride, multiplier, baseline)

        total: Array
        if family.proportional:
            total = self.exact_count * log_multiplier + self.log_baseline_hazards(log_baseline)
            total = total - np.exp(log_multiplier + self.log_total(log_baseline))
        else:
            total = self.failures.total(lambda _, stride: family.log_hazard(stride, multiplier, baseline), *both)
            total = total - self.survivals.total(lambda age, stride: np.exp(log_exposure(age, stride)), *both)
        return total + self.of_intervals(*both) if self.intervals else total

    def of_intervals(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """The part of the failures that lie between two ages."""
        term = self._log_failed(log_multiplier, log_baseline)
        return reduce(np.add, (each.total(term, log_multiplier, log_baseline) for each in self.intervals))

    def interval_terms(self, log_multiplier: Array, log_baseline: Array) -> list[Array]:
        """Its terms, unweighted, along a last axis: in blocks, in the order of `intervals`."""
        term, both = self._log_failed(log_multiplier, log_baseline), (log_multiplier, log_baseline)
        return [term(age, stride) for each in self.intervals for age, stride, _ in each.blocks(*both)]

    def _log_failed(self, log_multiplier: Array, log_baseline: Array) -> Callable[[Array | None, Array], Array]:
        multiplier, baseline = log_multiplier[..., None], log_baseline[..., None]
        return lambda age, stride: log_failed(self.family.log_exposure(age, stride, multiplier, baseline))

    def with_intervals(self, intervals: list[Spans]) -> Self:
        other = copy(self)
        other.intervals = intervals
        return other

    def likely_multiplier(self, log_baseline: Array) -> Array:
        """A start for the search: the log multiplier that makes the expected failures about those seen."""
        sample = self.sample
        failures = max(sample.failure_count, 0.5)  # half a failure stands in for none
        if self.family.proportional and not self.intervals:
            guess = np.log(failures) - self.log_total(log_baseline)
        else:
            stride = self._typical_stride.reshape(-1, *[1] * (log_baseline.ndim - 1))
            log_exposure = np.log(failures / max(sample.exits.sum(), 1.0)) - np.euler_gamma  # the mean of ln E
            guess = self.family.multiplier_for(None, stride, log_exposure, log_baseline)[0]
        return np.where(np.isfinite(guess), guess, 0.0)

    @cached_property
    def _typical_stride(self) -> Array:
        sample, failing = self.sample, self.sample.failures > 0
        if not failing.any() or self.family.baseline_is_onset:
            return self.family.axis.stride_between(0.0, sample.oldest)
        strides = self.family.axis.stride_between(
            0.0, np.minimum(sample.times[:, failing], WITHIN_LIMIT * self.family.axis.end)
        )
        typical: Array = strides @ sample.failures[failing] / sample.failure_count
        return typical

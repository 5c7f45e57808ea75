"""The likelihood of each group's own rows under its own parameters, for all groups at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import BLOCK, Array
from engine.data.samples import Sample
from engine.distributions.families.base import Family
from engine.interruption import in_blocks
from engine.numerics.grouping import distinct

LEAST_LOG_AGE = -1e3  # stands for the age 0, at which an interval may start


class Terms(NamedTuple):
    """Terms of a log-likelihood, in order of their `groups`. `log_ages` are (end, term), with one end or two."""

    groups: Array
    log_ages: Array
    weights: Array

    @classmethod
    def merged(cls, groups: Array, log_ages: Array, weights: Array, widths: Array) -> "Terms":
        """Return the terms, with those of one group that lie within its width in log age at their mean."""
        kept = weights != 0
        groups, log_ages, weights = groups[kept], log_ages[:, kept], weights[kept]
        if not weights.size:
            return cls(groups, log_ages, weights)
        # Were the oldest merged with younger ones, a failure could lie past every survival, and favour any great shape.
        oldest = np.full(len(widths), -np.inf)
        np.maximum.at(oldest, groups, log_ages[-1])
        cells = np.vstack([groups, log_ages[-1] == oldest[groups], np.floor(log_ages / widths[groups])])
        cells, sums = distinct(cells, np.column_stack([weights, *(weights * log_ages)]))
        return cls(cells[0].astype(int), sums[:, 1:].T / sums[:, 0], sums[:, 0])

    def add_to(self, totals: Array, term: Callable[..., Array], *parameters: Array) -> None:
        """Add each group's weighted terms to the `totals`, which like the `parameters` are (group, point)."""
        for block in in_blocks(len(self.weights), BLOCK // totals.shape[1]):
            groups = self.groups[block]
            values = term(*self.log_ages[:, block, None], *(each[groups] for each in parameters))
            starts = np.flatnonzero(np.diff(groups, prepend=-1))
            totals[groups[starts]] += np.add.reduceat(values * self.weights[block, None], starts)


class GroupLikelihood:
    """The log-likelihoods of a sample's `groups` of rows. Each merges the log ages that lie within its `widths`."""

    def __init__(self, family: Family, sample: Sample, groups: Array, widths: Array) -> None:
        self._family, self._log_interval_likelihood = family, sample.log_interval_likelihood
        # A failure at the age 0 has no density, so it is taken to have come before any other age.
        times = np.maximum(sample.times[0], sample.times.min(initial=np.inf, where=sample.times > 0) / 2)
        starts, inspected = sample.interval_starts[0], sample.interval_starts[0] < times
        ends = np.fmax(np.log([starts, times]), LEAST_LOG_AGE)
        exact_widths = np.full_like(widths, np.inf) if family.log_linear_hazard else widths
        self._failures = Terms.merged(groups, ends[1:], sample.failures * ~inspected, exact_widths)
        self._intervals = Terms.merged(groups, ends, sample.failures * inspected, widths / 4)
        # An entry is merged together with its exit, since a short watch is a small difference between the two.
        watches, late = np.log([sample.entries, sample.survived_to[0]]), sample.entries > 0
        units = sample.exits * (watches[1] > watches[0])
        self._survivals = Terms.merged(groups, watches[1:], units * ~late, widths)
        self._late_survivals = Terms.merged(groups, watches, units * late, widths)

    def __call__(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """Return the log-likelihood (group, point) at parameters of that shape."""
        totals, both = np.zeros(log_multiplier.shape), (log_multiplier, log_baseline)
        self._failures.add_to(totals, self._family.log_hazard, *both)
        self._survivals.add_to(totals, self._family.log_survival, *both)
        self._late_survivals.add_to(totals, self._survival_between, *both)
        self._intervals.add_to(totals, self._of_interval, *both)
        return np.where(totals < np.inf, totals, -np.inf)

    def _survival_between(self, log_start: Array, log_end: Array, *both: Array) -> Array:
        return self._family.log_survival(log_end, *both) - self._family.log_survival(log_start, *both)

    def _of_interval(self, log_start: Array, log_end: Array, *both: Array) -> Array:
        return self._log_interval_likelihood(np.log(-self._survival_between(log_start, log_end, *both)))

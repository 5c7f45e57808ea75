"""The likelihood of one sample under any distribution, with or without covariates.

Its log is the log hazard at each exact failure, less the cumulative hazard over the time at risk, plus a term for each
failure that is known only to lie in an interval.
"""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from engine.arrays import BLOCK, Array, Real
from engine.data.columns import Covariates
from engine.data.samples import Sample
from engine.distributions.base import Distribution
from engine.distributions.competing import Competing
from engine.inference.sampling.grouped_ages import grouped_failures, grouped_intervals, grouped_survivals
from engine.interruption import in_blocks
from engine.models.base import CompositeModel, ParametricModel
from engine.models.frailty import FrailtyModel
from engine.numerics.grouping import distinct

NARROW = 1e-7  # as a share of its age: a shorter interval takes density × width, as a difference would lose digits
ROWS_AT_ONCE = 4096  # these fit the processor's cache, for a dozen distributions
# The pieces into which an interval is cut to integrate a cause's incidence: with grouped ages, and with exact ones.
ROUGH_PIECES, EXACT_PIECES = 8, 64

LogTerm = Callable[[Distribution, Array], Array]
"""A function from distributions and log ages to terms of a log-likelihood."""


class Rows(NamedTuple):
    """Terms of a log-likelihood: `log_ages` (row,), or (2, row) for intervals, with their weights and covariates."""

    log_ages: Array
    weights: Array
    covariates: Covariates | None = None

    @property
    def levels(self) -> Array:
        assert self.covariates
        return self.covariates.levels

    def take(self, rows: Array | slice) -> "Rows":
        return Rows(self.log_ages[..., rows], self.weights[rows], self.covariates and self.covariates.take(rows))

    def mean(self) -> "Rows":
        """Return one row at the weighted mean, which keeps the sum of a function that is linear in the rows."""
        shares, covariates = self.weights / self.weights.sum(), self.covariates
        covariates = covariates and Covariates((shares @ covariates.values)[None], covariates.levels[:1])
        return Rows((shares @ self.log_ages)[None], self.weights.sum(keepdims=True), covariates)

    def values(self, term: LogTerm, column: Distribution) -> Array:
        """Return the unweighted terms (distribution, row), for a column of distributions."""
        return term(column.given(self.covariates) if self.covariates else column, self.log_ages)

    def total(self, term: LogTerm, column: Distribution) -> Real:
        """Return the weighted sum of the terms for each of a column of distributions."""
        blocks = map(self.take, in_blocks(len(self.weights), ROWS_AT_ONCE))
        return sum(block.values(term, column) @ block.weights for block in blocks)


class Likelihood:
    """The likelihood of a sample's ages, whatever their causes.

    Without covariates, a finite number of `cells` groups the ages, for a close and much cheaper approximation.
    `weights` says how many rows each row's failures stand for.
    """

    _rows_at_once = ROWS_AT_ONCE

    def __init__(self, model: ParametricModel, sample: Sample, cells: float = inf, weights: Real = 1.0) -> None:
        times, starts, failures = sample.times[0], sample.interval_starts[0], sample.failures * weights
        wide = sample.interval_censored & (failures > 0) & (times - starts > NARROW * times)
        exact = (failures > 0) & ~wide
        self._constant = float(failures @ np.log(times - starts, out=0 * times, where=exact & sample.interval_censored))
        self._log_interval_likelihood = sample.log_interval_likelihood
        # For most models it is quicker to take a failure's hazard and its survival together, as its density.
        needs_hazard = model.log_linear_hazard or isinstance(model, FrailtyModel)
        self._as_density = sample.kind == "lifetimes" and not needs_hazard
        survivors = sample.exits - failures * self._as_density
        # Late entry conditions on survival to the entry age, which is a survival row with a negative weight.
        ages = np.append(sample.survived_to[0], sample.entries)
        counts = np.append(survivors, -sample.exits * (sample.entries > 0))
        log_age, ends = partial(model.axis.log_time_between, 0.0), np.array([starts[wide], times[wide]])
        if covariates := sample.covariates:
            self.failures = Rows(log_age(times[exact]), failures[exact], covariates.take(exact))
            self.intervals = Rows(log_age(ends), failures[wide], covariates.take(wide))
            kept = np.flatnonzero(counts)
            self.survivals = Rows(log_age(ages[kept]), counts[kept], covariates.take(kept % len(times)))
        else:
            failure_cells = cells if self._as_density else inf
            failed, numbers, crowded = grouped_failures(times[exact], failures[exact], failure_cells)
            ends, in_intervals = grouped_intervals(ends, failures[wide], cells)
            self.failures = Rows(log_age(failed), numbers)
            self.intervals = Rows(log_age(np.hstack([ends, crowded[:2]])), np.append(in_intervals, crowded[2]))
            signed = ((ages > 0) & (sign * counts > 0) for sign in (1, -1))
            self.survivals = Rows(*np.hstack([grouped_survivals(ages[each], counts[each], cells) for each in signed]))
        if model.log_linear_hazard and exact.any() and not sample.has_steps:
            self.failures = self.failures.mean()

    @property
    def size(self) -> int:
        """The number of terms that are evaluated for each distribution."""
        return sum(len(rows.weights) for rows in (self.failures, self.intervals, self.survivals))

    def __call__(self, distribution: Distribution) -> Array:
        """Return the log-likelihood, with no combinatorial constant, of each of a flat array of distributions."""
        total = np.full(distribution.array_shape, self._constant)
        for block in in_blocks(len(total), BLOCK // min(max(self.size, 1), self._rows_at_once)):
            total[block] += self._of_column(distribution[block, None])
        return np.where(total < inf, total, -inf)

    def _of_column(self, column: Distribution) -> Real:
        """Return the log-likelihood, less its constant, of each of a column of distributions."""
        at_risk = self.survivals.total(lambda life, log_ages: life.log_survival(log_ages), column)
        return at_risk + self.failures.total(self._of_failure, column) + self.intervals.total(self._of_interval, column)

    def _of_failure(self, distribution: Distribution, log_ages: Array) -> Array:
        """Return the term of one failure at each age, with the survival up to it if densities are used."""
        return distribution.log_density(log_ages) if self._as_density else distribution.log_hazard(log_ages)

    def _of_interval(self, distribution: Distribution, log_ends: Array) -> Array:
        """Return the term of one failure in each interval, with the survival up to it if densities are used."""
        before, after = map(distribution.log_survival, log_ends)
        logs = self._log_interval_likelihood(np.log(before - after))
        return logs + before if self._as_density else logs


class CauseLikelihood:
    """The likelihood of the ages and the causes under competing failure modes, where it does not factorise by mode."""

    def __init__(self, model: CompositeModel, sample: Sample, cells: float = inf) -> None:
        # An exact failure of known cause is a failure for its own mode, and a survival for each of the others.
        inspected = sample.interval_censored & sample.rows_of([name for name in model.part_names if name])
        together = sample.rows_of([None]) | inspected
        apart, pairs = sample.only(~together), zip(model.submodels, model.part_names, strict=True)
        self._modes = [Likelihood(mode, apart.with_only_causes([name] if name else []), cells) for mode, name in pairs]
        self._whole = Likelihood(model, sample.only(together), cells)
        rows = sample.take(np.flatnonzero(inspected))
        ends = np.vstack([rows.interval_starts, rows.times])
        counts = np.transpose([rows.rows_of([name]) * rows.failures for name in model.part_names])
        self._ends, self._counts = (ends, counts) if rows.covariates else distinct(ends, counts)
        self._covariates, self._pieces = rows.covariates, EXACT_PIECES if cells == inf else ROUGH_PIECES
        self.size = self._counts.size * self._pieces + sum(each.size for each in (*self._modes, self._whole))

    def __call__(self, distribution: Distribution) -> Array:
        assert isinstance(distribution, Competing)
        modes = zip(self._modes, distribution.parts, strict=True)
        total = self._whole(distribution) + sum(likelihood(mode) for likelihood, mode in modes)
        # `_whole` has each interval-censored failure, so what is left is its cause's probability given that interval.
        for block in in_blocks(len(total) * bool(self._counts.size), BLOCK // (self._counts.size * self._pieces + 1)):
            column = distribution[block, None]
            column = column.given(self._covariates) if self._covariates else column
            incidences = column.cumulative_incidence(self._ends[0], self._ends[1], self._pieces)
            shares = np.where(self._counts.T[:, None] > 0, incidences / incidences.sum(axis=0), 1.0)
            total[block] += np.vecdot(np.log(shares), self._counts.T[:, None]).sum(axis=0)
        return np.fmax(total, -inf)

"""The likelihood of one family, for a batch of samples and many values of its two parameters.

Its log is the log hazard at each exact failure, less the cumulative hazard that units survived, plus the log
probability of each interval-censored failure. Parameters have a leading axis of samples.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from engine.arrays import HUGE, Array, log_sum
from engine.data.repairs import KINDS
from engine.data.samples import Sample
from engine.data.summary import SampleSummary
from engine.distributions.axis import Age
from engine.distributions.families.base import Family
from engine.inference.quadrature import spans
from engine.inference.quadrature.spans import Spans
from engine.interruption import cached_property
from engine.models.priors import Known

FEW_ROWS = 16  # up to here, finding the largest term is quicker than evaluating the oldest age apart
WITHIN_LIMIT = 0.999  # a first guess keeps the typical failure age within this share of a bounded family's last age


@dataclass(eq=False)
class Likelihood:
    """A log-likelihood, held as the spans of exact `failures`, of censoring `intervals` and of `survivals`."""

    family: Family
    known: Known
    summary: SampleSummary
    failures: Spans
    intervals: list[Spans]
    survivals: Spans

    def __post_init__(self) -> None:
        self.unknowns = self.known.count(None)
        self._log_interval_likelihood = KINDS[self.summary.kind].log_interval_likelihood

    @classmethod
    def of(cls, family: Family, known: Known, sample: Sample) -> Self:
        rows = sample.merged_if_many
        times, failing = rows.times, rows.failures > 0
        smoothness = spans.Smoothness.of(family, rows, sample.summary.first_failure)

        exact = failing if rows.last_working is None else failing & ~rows.interval_censored
        # A Weibull's log hazard is linear in the log age, so many failures need only their mean.
        is_linear = family.log_linear_hazard and len(exact) > spans.FEW
        of_failures = smoothness._replace(linear=True) if is_linear else smoothness
        failures = spans.from_age_zero(family, times.compress(exact, 1), rows.failures[exact], of_failures)

        leaving = rows.exits > 0
        if rows.entry_ages is None and rows.last_working is None:
            survivals = spans.from_age_zero(family, times.compress(leaving, 1), rows.exits[leaving], smoothness)
        else:
            survivals = spans.at_risk(family, *rows.at_risk, smoothness)
        return cls(family, known, sample.summary, failures, _intervals(family, sample, smoothness), survivals)

    def joined(self, sample: Sample) -> Self:
        """Return the likelihood of these data and of another sample of lifetimes together."""
        other, axis = self.of(self.family, self.known, sample), self.family.axis
        return replace(
            self,
            summary=self.summary.joined(other.summary),
            failures=spans.joined(axis, self.failures, other.failures),
            intervals=self.intervals + other.intervals,
            survivals=spans.joined(axis, self.survivals, other.survivals),
        )

    def log_total_cumhaz(self, log_baseline: Array) -> Array:
        """Return the log of the total cumulative hazard that units survived, at a multiplier of 1."""
        family, baseline = self.family, log_baseline[..., None]
        if self.survivals.ages is not None or len(self.survivals.weights) <= (FEW_ROWS if len(baseline) == 1 else 1):
            blocks = self.survivals.blocks(log_baseline)
            sums = (log_sum(family.log_cumhaz(age, log_time, 0.0, baseline), n) for age, log_time, n in blocks)
            return reduce(np.logaddexp, sums)
        # Weights may be negative here, so all blocks share one scale: that of the oldest age. That also spares a
        # batch the search for its largest terms, which would be its slowest step.
        oldest = self.survivals.log_times.max(axis=-1).reshape(-1, *[1] * log_baseline.ndim)
        top = np.maximum(family.log_cumhaz(None, oldest, 0.0, baseline), -HUGE)
        total = self.survivals.total(
            lambda age, log_time: np.exp(family.log_cumhaz(age, log_time, 0.0, baseline) - top), log_baseline
        )
        return top[..., 0] + np.log(total)

    def log_baseline_hazards(self, log_baseline: Array) -> Array:
        """Return the sum of the log hazards at the exact failures, at a multiplier of 1."""
        family, baseline = self.family, log_baseline[..., None]
        return self.failures.total(lambda _, log_time: family.log_hazard(log_time, 0.0, baseline), log_baseline)

    def __call__(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """Return the log-likelihood, without any combinatorial constant."""
        family, both = self.family, (log_multiplier, log_baseline)
        parameters = log_multiplier[..., None], log_baseline[..., None]
        if family.proportional:
            total = self.summary.exact_count * log_multiplier + self.log_baseline_hazards(log_baseline)
            total = total - np.exp(log_multiplier + self.log_total_cumhaz(log_baseline))
        else:
            total = self.failures.total(lambda _, log_time: family.log_hazard(log_time, *parameters), *both)
            total = total - self.survivals.total(
                lambda age, log_time: np.exp(family.log_cumhaz(age, log_time, *parameters)), *both
            )
        return total + self.of_intervals(*both) if self.intervals else total

    def of_intervals(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """Return the part of the log-likelihood that comes from interval-censored failures."""
        term = self._log_failed(log_multiplier, log_baseline)
        return reduce(np.add, (each.total(term, log_multiplier, log_baseline) for each in self.intervals))

    def interval_terms(self, log_multiplier: Array, log_baseline: Array) -> list[Array]:
        """Return blocks of each interval's unweighted log-likelihood, on a last axis in the order of `intervals`."""
        term, both = self._log_failed(log_multiplier, log_baseline), (log_multiplier, log_baseline)
        return [term(age, log_time) for each in self.intervals for age, log_time, _ in each.blocks(*both)]

    def _log_failed(self, log_multiplier: Array, log_baseline: Array) -> Callable[[Age, Array], Array]:
        parameters = log_multiplier[..., None], log_baseline[..., None]
        return lambda age, log_time: self._log_interval_likelihood(self.family.log_cumhaz(age, log_time, *parameters))

    def with_intervals(self, intervals: list[Spans]) -> Self:
        return replace(self, intervals=intervals)

    def likely_multiplier(self, log_baseline: Array) -> Array:
        """Return the log multiplier at which about as many failures are expected as were seen, to start a search."""
        failures = max(self.summary.failure_count, 0.5)  # no failure counts as half of one
        if self.family.proportional and not self.intervals:
            guess = np.log(failures) - self.log_total_cumhaz(log_baseline)
        else:
            log_time = self._typical_log_age.reshape(-1, *[1] * (log_baseline.ndim - 1))
            log_cumhaz = np.log(failures / max(self.summary.units, 1.0)) - np.euler_gamma  # E[ln Exp(1)] = −γ
            guess = self.family.multiplier_for(None, log_time, log_cumhaz, log_baseline)[0]
        return np.where(np.isfinite(guess), guess, 0.0)

    @cached_property
    def _typical_log_age(self) -> Array:
        summary, axis = self.summary, self.family.axis
        if not summary.failure_count or self.family.baseline_is_threshold:
            return axis.log_time_between(0.0, summary.oldest)
        return axis.log_time_between(0.0, np.minimum(np.exp(summary.mean_log_failure), WITHIN_LIMIT * axis.end))


def _intervals(family: Family, sample: Sample, smoothness: spans.Smoothness) -> list[Spans]:
    if sample.last_working is None:
        return []
    starts, ends, counts = sample.last_working, np.minimum(sample.times[0], family.axis.end), sample.failures
    left, inner = (starts == 0) & (counts > 0), (starts > 0) & (counts > 0)
    both = (
        spans.from_age_zero(family, ends[None, left], counts[left], smoothness._replace(linear=False)),
        spans.between(family, starts[inner], ends[inner], counts[inner]),
    )
    return [each for each in both if each.weights.size]

"""The one likelihood that serves every scheme and family.

Its log is the log hazard at each exact failure, less the exposure that units survived, plus the log probability
of each failure that is only known to lie between two ages. Parameters carry a leading axis of samples.
"""

from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from engine.arrays import Array, log_failed, log_sum
from engine.errors import ImpossibleRow
from engine.families import Family, ProportionalHazards
from engine.inference import spans
from engine.inference.spans import Spans
from engine.samples import Sample


class Likelihood:
    def __init__(self, family: Family, sample: Sample) -> None:
        self.family, self.sample = family, sample
        times, failing = sample.times, sample.failures > 0
        self.first_failure: Array = times.min(axis=-1, initial=np.inf, where=failing)
        """The age by which the first unit had failed."""
        grain = spans.Grain.of(family, sample, self.first_failure)

        exact = failing if sample.last_working is None else failing & ~sample.inspected
        self.failures = spans.from_birth(family, times[:, exact], sample.failures[exact], grain)
        self.exact_count = float(sample.failures[exact].sum())
        self.intervals = self._intervals(grain)

        leaving = sample.exits > 0
        if sample.entry_ages is None and sample.last_working is None:
            self.survivals = spans.from_birth(family, times[:, leaving], sample.exits[leaving], grain)
            self.oldest_survived: Array = sample.oldest
            self.youngest_entry = 0.0
        else:
            entries = np.zeros(len(leaving)) if sample.entry_ages is None else sample.entry_ages
            leaving &= sample.survived_to[0] > entries
            entries, ends = entries[leaving], sample.survived_to[0, leaving]
            self.survivals = spans.watched(family, entries, ends, sample.exits[leaving], grain)
            self.oldest_survived = ends[None].max(axis=-1, initial=0.0)
            self.youngest_entry = float(entries.min()) if entries.size else 0.0

    @cached_property
    def dated_count(self) -> float:
        """Failures with a lower bound on their age. Left-censored ones say nothing of the spread on their own."""
        return float(self.sample.failures @ ((self.sample.survived_to[0] > 0) | ~self.sample.inspected))

    @cached_property
    def survivors_from_birth(self) -> float:
        entries = self.sample.entry_ages
        return float(
            self.sample.exits @ ((self.sample.survived_to[0] > 0) & (True if entries is None else entries == 0))
        )

    def _intervals(self, grain: spans.Grain) -> list[Spans]:
        sample = self.sample
        if sample.last_working is None:
            return []
        starts, ends, counts = sample.last_working, np.minimum(sample.times[0], self.family.end), sample.failures
        left, inner = (starts == 0) & (counts > 0), (starts > 0) & (counts > 0)
        both = (
            spans.from_birth(self.family, ends[None, left], counts[left], replace(grain, linear=False)),
            spans.between(self.family, starts[inner], ends[inner], counts[inner]),
        )
        return [each for each in both if each.weights.size]

    def log_total(self, log_baseline: Array) -> Array:
        """ln T: the exposure survived, where the multiplier is 1."""
        family, baseline = self.family, log_baseline[..., None]
        blocks = self.survivals.blocks(log_baseline)
        # A maximum over a few rows is quick for one sample, and the slowest step of all for a batch.
        few = 16 if len(self.sample.times) == 1 else 1
        if self.survivals.ages is not None or len(self.survivals.weights) <= few:
            parts = (
                log_sum(family.log_exposure(age, stride, 0.0, baseline), weights) for age, stride, weights in blocks
            )
            return reduce(np.logaddexp, parts)
        # Weights may be negative here, so all blocks share one scale: that of the oldest age.
        oldest = self.survivals.strides.max(axis=-1).reshape(-1, *[1] * log_baseline.ndim)
        top = np.maximum(family.log_exposure(None, oldest, 0.0, baseline), -1e300)
        total = self.survivals.total(
            lambda age, stride: np.exp(family.log_exposure(age, stride, 0.0, baseline) - top), log_baseline
        )
        log_total: Array = top[..., 0] + np.log(total)
        return log_total

    def log_baseline_hazards(self, log_baseline: Array) -> Array:
        family, baseline = self.family, log_baseline[..., None]
        assert isinstance(family, ProportionalHazards)
        return self.failures.total(lambda _, stride: family.log_baseline_hazard(stride, baseline), log_baseline)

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
        for intervals in self.intervals:
            total = total + intervals.total(lambda age, stride: log_failed(log_exposure(age, stride)), *both)
        return total

    def likely_multiplier(self, log_baseline: Array) -> Array:
        """A start for the search: the log multiplier that makes the expected failures about those seen."""
        sample = self.sample
        failures = max(sample.failure_count, 0.5)
        if self.family.proportional and not self.intervals:
            guess = np.log(failures) - self.log_total(log_baseline)
        else:
            stride = self._typical_stride.reshape(-1, *[1] * (log_baseline.ndim - 1))
            log_exposure = np.log(failures / max(sample.exits.sum(), 1.0)) - 0.5
            guess = self.family.multiplier_for(None, stride, log_exposure, log_baseline)[0]
        return np.where(np.isfinite(guess), guess, 0.0)

    @cached_property
    def _typical_stride(self) -> Array:
        sample, failing = self.sample, self.sample.failures > 0
        if not failing.any() or self.family.baseline_is_onset:
            return self.family.stride_between(0.0, sample.oldest)
        strides = self.family.stride_between(0.0, np.minimum(sample.times[:, failing], 0.999 * self.family.end))
        typical: Array = strides @ sample.failures[failing] / sample.failure_count
        return typical


def require_possible(family: Family, log_baseline: float | None, sample: Sample) -> None:
    """Refuse the first row that the family gives no chance, whatever its unknown parameters."""

    def refuse(rows: Array, detail: str) -> None:
        if rows.any():
            row = int(rows.any(axis=0).argmax())
            raise ImpossibleRow(detail.format(time=f"{sample.times[0, row]:g}"), row)

    failing, times = sample.failures > 0, sample.times
    if not times.all():
        # Unless the baseline is known, try two: a power of the age is finite at zero for one exponent only.
        baselines = np.array([-1.0, 1.0] if log_baseline is None else [log_baseline])
        if not np.isfinite(family.log_hazard(np.array(-np.inf), 0.0, baselines)).all():
            refuse(
                failing & (times == 0),
                f"A {family.name} life can't end at exactly 0. If this unit was dead on arrival, leave it out; if it "
                "failed before it was first looked at, give that age as its time, with a last_working of 0.",
            )
    if family.baseline_is_onset and log_baseline is not None:
        limit = f"the {family.name} {family.baseline_name} of {np.exp(log_baseline):g}, before which nothing fails"
        log_times = np.log(times)
        early = np.where(sample.inspected, log_times <= log_baseline, log_times < log_baseline)
        refuse(failing & early, f"The failure at {{time}} is below {limit}.")
    if family.end < np.inf:
        detail = f"The age {{time}} is not below the {family.name} limit of {family.end:g}, which no unit reaches."
        refuse((sample.exits + sample.failures > 0) & (sample.survived_to >= family.end), detail)

"""What a posterior keeps of its sample: a few totals and extremes, whose size does not grow with the rows."""

from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from engine.arrays import Array

if TYPE_CHECKING:
    from engine.data.samples import Sample

DataKind = Literal["lifetimes", "repairs"]
# With fewer interval-censored failures, the shares that had failed at different ages say next to nothing of the shape.
FEWEST_INTERVAL_CENSORED = 5
FEW_UNITS = 10  # once this many have entered alive by an age, it is implausible that nine in ten die younger

# The fields of a summary that add up over samples.
ADDITIVE = (
    *("units", "failure_count", "exact_count", "dated_count", "failures_at_zero"),
    *("time_at_risk", "watched_from_new", "log_time_watched"),
)


class RepairGaps(NamedTuple):
    """Two sums that measure how far repairs lie before an end age: Σ ln(end/age), and Σ (1 − age/end)."""

    log: float
    relative: float


class SampleSummary(NamedTuple):
    """What a posterior keeps of its data.

    Arrays have an entry for each sample of a batch. Counts are common to all, and other floats are the first sample's.
    A sample with late entry or intervals is never part of a larger batch.
    """

    kind: DataKind
    units: float
    failure_count: float
    exact_count: float
    """The number of failures that are not interval-censored."""
    dated_count: float
    """The number of failures that are not left-censored. Messages call these "failures of known age"."""
    failures_at_zero: float
    failures_by_cause: dict[str | None, float]
    mean_log_failure: Array
    """The mean log age of the failures, other than any at 0. It is NaN if there are none."""
    first_failure: Array
    """The age by which the first unit had failed."""
    oldest: Array
    oldest_survived: Array
    """The oldest age at which a unit is known to have been at risk."""
    time_at_risk: Array
    watched_from_new: float
    """The number of units that entered at age 0, and were at risk for some time."""
    log_time_watched: float
    """Σ ln(last age/entry age) over the units, which is infinite if any entered at age 0."""
    youngest_entry: float
    """The youngest age at which a unit was at risk. It is above 0 only if every unit entered late."""
    youngest_late_entry: float
    """The least entry age above 0, or 0 if no unit entered late."""
    unseen_until: float
    """The age before which the data say little: the later of `first_failure` and the entry of `FEW_UNITS` units."""
    inspections_show_shape: bool
    """Whether enough failures are interval-censored or left-censored, at different ages, to show the shape."""
    gaps_to_oldest: RepairGaps | None = None
    """For repairs only, the gaps from each repair to the oldest age in the sample."""
    gaps_to_own_end: RepairGaps | None = None
    """For repairs only, the gaps from each repair to the last age of its own machine."""

    def joined(self, other: "SampleSummary") -> "SampleSummary":
        """Return the summary of two samples of lifetimes together. The causes of all failures count as unknown."""
        both = self, other
        sums = {name: getattr(self, name) + getattr(other, name) for name in ADDITIVE}
        counts = np.array([each.failure_count - each.failures_at_zero for each in both])
        entry = min((each.youngest_late_entry for each in both if each.youngest_late_entry), default=0.0)
        return self._replace(
            **sums,
            failures_by_cause={None: sums["failure_count"]} if sums["failure_count"] else {},
            mean_log_failure=counts @ np.nan_to_num([each.mean_log_failure for each in both]) / counts.sum(),
            first_failure=np.minimum(self.first_failure, other.first_failure),
            oldest=np.maximum(self.oldest, other.oldest),
            oldest_survived=np.maximum(self.oldest_survived, other.oldest_survived),
            youngest_entry=0.0 if sums["watched_from_new"] else entry,
            youngest_late_entry=entry,
            inspections_show_shape=self.inspections_show_shape or other.inspections_show_shape,
        )


def summarise(sample: "Sample") -> SampleSummary:
    times, failures, failing = sample.times[0], sample.failures, sample.failures > 0
    positive = failing & (times > 0)
    positive_count = float(failures @ positive)
    entries, ends, units = sample.at_risk
    late, in_interval = entries[entries > 0], failing & sample.interval_censored
    from_new, interval_count = float(units @ (entries == 0)), float(failures @ in_interval)
    first_failure = sample.times.min(axis=-1, initial=np.inf, where=failing)
    simple = sample.entry_ages is None and sample.last_working is None
    return SampleSummary(
        kind=sample.kind,
        units=float(sample.exits.sum()),
        failure_count=sample.failure_count,
        exact_count=sample.failure_count - interval_count,
        dated_count=float(sample.dated_failures.sum()) if interval_count else sample.failure_count,
        failures_at_zero=sample.failure_count - positive_count,
        failures_by_cause=sample.failures_by_cause(),
        mean_log_failure=np.log(sample.times.compress(positive, 1)) @ failures[positive] / (positive_count or np.nan),
        first_failure=first_failure,
        oldest=sample.oldest,
        oldest_survived=sample.oldest if simple else ends[None].max(axis=-1, initial=0.0),
        time_at_risk=sample.times @ sample.exits if simple else (ends - entries)[None] @ units,
        watched_from_new=from_new,
        log_time_watched=np.inf if from_new else float(units @ (np.log(ends) - np.log(entries))),
        youngest_entry=float(late.min()) if late.size and not from_new else 0.0,
        youngest_late_entry=float(late.min()) if late.size else 0.0,
        unseen_until=max(float(np.nan_to_num(first_failure[0], posinf=0)), _entered_by(entries, units)),
        inspections_show_shape=interval_count >= FEWEST_INTERVAL_CENSORED and bool(np.ptp(times[in_interval])),
    )


def _entered_by(entries: Array, units: Array) -> float:
    """Return the age by which `FEW_UNITS` units had entered, or all of them if they are fewer."""
    if not entries.any():
        return 0.0
    return float(np.quantile(entries, min(FEW_UNITS / units.sum(), 1), weights=units, method="inverted_cdf"))

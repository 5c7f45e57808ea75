"""A sample as rows of ages at which units failed or left observation. Every censoring scheme reduces to this."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from engine.arrays import Array, log_failed
from engine.data.columns import Columns, Conditions, Covariates, Labels, rows_of, with_stresses
from engine.data.profiles import Profiles
from engine.data.summary import DataKind, SampleSummary, summarise
from engine.interruption import cached_property
from engine.numerics.grouping import distinct

FEW_TO_SORT = 1000  # rows; for fewer, sorting and merging them in advance saves nothing
UNKNOWN = -1  # the index of an unknown cause; being negative, it picks the last entry of `(*names, None)`


class Causes(NamedTuple):
    """The failure modes that a sample records: their `names`, and each row's index into them or `UNKNOWN`."""

    names: Sequence[str]
    of_rows: Array


@dataclass(frozen=True)
class Sample:
    """Lifetimes of one sample, or of many that share a scheme. `times` is (samples, rows), and the rest are (rows,).

    `failures` counts the units that failed at a row's time, and `exits` all that left observation then, failed or not.
    `entry_ages` are the ages of left truncation. `last_working` is NaN, except where a row is interval-censored: its
    failures lie between that age and its time. A batch of samples has neither of these, nor causes or columns.
    """

    kind: ClassVar[DataKind] = "lifetimes"
    times: Array
    failures: Array
    exits: Array
    entry_ages: Array | None = None
    last_working: Array | None = None
    causes: Causes | None = None
    columns: Columns = field(default_factory=dict)
    covariates: Covariates | None = None
    """The columns, coded for a model's terms. Only the sample of a fit has them."""
    profiles: Profiles | None = None
    """The stress profiles of the rows that have one. Their columns are then those at their last ages."""

    @cached_property
    def summary(self) -> SampleSummary:
        """The totals and extremes that a posterior keeps in place of the rows."""
        return summarise(self)

    @cached_property
    def failure_count(self) -> float:
        """The number of failures in each sample."""
        return float(self.failures.sum())

    @cached_property
    def oldest(self) -> Array:
        """The oldest age in each sample."""
        return self.times.max(axis=-1, initial=0.0, where=self.exits > 0)

    @property
    def ends(self) -> Array:
        """The last age of each row's units."""
        return self.times[0]

    @cached_property
    def entries(self) -> Array:
        """The age at which each row came under observation, which is 0 without late entry."""
        return np.zeros(len(self.exits)) if self.entry_ages is None else self.entry_ages

    @cached_property
    def interval_starts(self) -> Array:
        """The earliest age (samples, rows) at which each row's failures can have happened."""
        return self.times if self.last_working is None else np.fmin(self.times, self.last_working)

    @property
    def survived_to(self) -> Array:
        """The age (samples, rows) up to which each row's units are known to have been at risk."""
        return self.interval_starts

    @cached_property
    def interval_censored(self) -> Array:
        """Which rows hold failures whose age is known only to lie in an interval."""
        return np.zeros(len(self.exits), dtype=bool) if self.last_working is None else ~np.isnan(self.last_working)

    @property
    def dated_failures(self) -> Array:
        """The number of failures in each row that are not left-censored."""
        return self.failures if self.last_working is None else self.failures * (self.last_working != 0)

    @property
    def inspection_intervals(self) -> int:
        """The number of distinct pairs of ages, both above 0, between which a unit failed."""
        starts = self.interval_starts[0]  # each pair becomes one complex number, which `unique` can sort
        return len(np.unique((starts + 1j * self.times[0])[self.interval_censored & (starts > 0)]))

    @property
    def total_time(self) -> float:
        """The sum of every unit's last recorded age, in the first sample of a batch."""
        with np.errstate(over="ignore"):
            return float(self.times[0] @ self.exits)

    @cached_property
    def at_risk(self) -> tuple[Array, Array, Array]:
        """The entry ages, last ages at risk and numbers of units, of the rows that were at risk for some time."""
        rows = (self.exits > 0) & (self.survived_to[0] > self.entries)
        return self.entries[rows], self.survived_to[0, rows], self.exits[rows]

    @property
    def merged_if_many(self) -> "Sample":
        """The sample with its rows sorted, ties merged, and no causes or columns; or else the sample itself.

        Only a large, single sample with no late entry and no interval censoring is merged.
        """
        many = len(self.times) == 1 and len(self.exits) > FEW_TO_SORT
        return self._merged if many and self.entry_ages is None and self.last_working is None else self

    @cached_property
    def _merged(self) -> "Sample":
        times, counts = distinct(self.times, np.column_stack([self.failures, self.exits]))
        return Sample(times, *np.ascontiguousarray(counts.T))

    @staticmethod
    def log_interval_likelihood(log_cumhaz: Array) -> Array:
        """Return the log-likelihood of one failure in an interval with this log cumulative hazard, given the start."""
        return log_failed(log_cumhaz)

    @staticmethod
    def interval_derivatives(cumhaz: Array) -> tuple[Array, Array]:
        """Return the first derivative of `log_interval_likelihood` in the cumulative hazard, and minus the second."""
        odds = 1 / np.expm1(cumhaz)
        return odds, odds * (1 + odds)

    def failures_by_cause(self) -> dict[str | None, float]:
        """Return the number of failures of each cause that has any. The key None is for an unknown cause."""
        if self.causes is None:
            return {None: self.failure_count} if self.failure_count else {}
        names, of_rows = self.causes  # the modulo below makes `UNKNOWN` the last index
        counts = np.bincount(of_rows % (len(names) + 1), self.failures, len(names) + 1).tolist()
        return {name: count for name, count in zip((*names, None), counts, strict=True) if count}

    def rows_of(self, causes: Collection[str | None]) -> Array:
        """Return which rows hold failures of these causes. None is an unknown cause."""
        names, of_rows = self.causes or ((), UNKNOWN)
        return (self.failures > 0) & np.array([name in causes for name in (*names, None)])[of_rows]

    def levels_of(self, factor: str) -> list[str]:
        """Return the levels of this factor that some unit has."""
        labels = self.columns[factor]
        assert isinstance(labels, Labels)
        return [labels.levels[index] for index in np.unique(labels.of_rows[self.exits > 0]).tolist()]

    def with_only_causes(self, causes: Collection[str | None]) -> Self:
        """Return the sample with failures of all other causes censored, at the age when they were last seen working."""
        kept = self.rows_of(causes)
        in_interval = kept & self.interval_censored
        working = np.where(in_interval, self.interval_starts[0], np.nan) if in_interval.any() else None
        times = np.where(kept, self.times, self.survived_to)
        return replace(self, times=times, failures=self.failures * kept, last_working=working)

    def without_causes(self) -> Self:
        """Return the sample with the cause of every failure unknown."""
        return replace(self, causes=None) if self.causes else self

    def only(self, rows: Array) -> Self:
        """Return the sample with no units in the rows where `rows` is false."""
        return replace(self, failures=self.failures * rows, exits=self.exits * rows)

    def take(self, rows: Array) -> Self:
        """Return the sample of the rows with these indices."""
        working = self.last_working if self.interval_censored[rows].any() else None
        return replace(
            self,
            times=self.times[:, rows],
            failures=self.failures[rows],
            exits=self.exits[rows],
            entry_ages=None if self.entry_ages is None else self.entry_ages[rows],
            last_working=None if working is None else working[rows],
            causes=self.causes and self.causes._replace(of_rows=self.causes.of_rows[rows]),
            columns=rows_of(self.columns, rows),
            covariates=self.covariates and self.covariates.take(rows),
            profiles=self.profiles and self.profiles.take(rows),
        )

    def with_profiles(self, profiles: Profiles | None) -> Self:
        """Return the sample whose rows have these profiles, if any."""
        return replace(self, columns=with_stresses(self.columns, profiles, self.times[0]), profiles=profiles)

    def conditions(self, rows: Array) -> Conditions:
        """Return the conditions of the rows with these indices."""
        profiles = self.profiles and self.profiles.take(rows)
        return Conditions(rows_of(self.columns, rows), len(rows), "/sample", profiles=profiles)

    @property
    def has_steps(self) -> bool:
        """Whether a covariate of the model's terms changes over some unit's life."""
        return bool(self.covariates and self.covariates.steps)

    def at_first_steps(self) -> Self:
        """Return the sample as if each row had kept the covariates with which it began."""
        return replace(self, covariates=self.covariates and self.covariates.at_first_step())

    def with_ages(self, change: Callable[[Array], Array]) -> Self:
        """Return the sample with an increasing function applied to every age, row by row."""
        entries, working = (None if ages is None else change(ages) for ages in (self.entry_ages, self.last_working))
        working = None if working is None else np.where(self.interval_censored, working, np.nan)
        return replace(self, times=change(self.times[0])[None], entry_ages=entries, last_working=working)

    def joined(self, other: "Sample") -> "Sample":
        """Return the rows of both samples, without columns. The causes of the other's failures count as unknown."""
        entries = np.append(self.entries, other.entries)
        working = np.hstack([np.where(one.interval_censored, one.interval_starts[0], np.nan) for one in (self, other)])
        return Sample(
            np.hstack([self.times, other.times]),
            np.append(self.failures, other.failures),
            np.append(self.exits, other.exits),
            entries if entries.any() else None,
            None if np.isnan(working).all() else working,
            self.causes and self.causes._replace(of_rows=np.append(self.causes.of_rows, [UNKNOWN] * len(other.exits))),
        )

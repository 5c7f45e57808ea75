"""Every censoring scheme, reduced to rows of ages at which units failed or left observation."""

import dataclasses
import heapq
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data.columns import Columns, Labels
from engine.interruption import cached_property
from engine.numerics.grouping import distinct

MACHINE = "unit"  # the factor that a sample of repairs always has
FEW_TO_SORT = 1000  # rows; fewer are sorted again in no time
UNKNOWN = -1  # a cause, which as an index comes after the known ones


class Causes(NamedTuple):
    """Why units failed."""

    names: Sequence[str]
    of_rows: Array
    """A place in `names` for each row, or `UNKNOWN`."""

    def rows_of(self, names: Collection[str | None]) -> Array:
        """Which rows have one of these causes. None is an unknown one."""
        return np.array([name in names for name in (*self.names, None)])[self.of_rows]


@dataclass(frozen=True)
class Sample:
    """One or many samples that share a scheme: `times` is (samples, rows), the other columns are (rows,).

    `exits` counts every unit that stops being watched at a row's time, failed or not. `last_working` is NaN
    except where a failure is only known to lie between that age and the row's time.
    """

    times: Array
    failures: Array
    exits: Array
    entry_ages: Array | None = None
    last_working: Array | None = None
    causes: Causes | None = None
    columns: Columns = dataclasses.field(default_factory=dict)
    machines: Array | None = None
    """Where failures are repairs: a number from 0 for each row's machine, which exits at its last row."""

    @cached_property
    def failure_count(self) -> float:
        return float(self.failures.sum())

    @cached_property
    def mean_log_failure(self) -> float:
        """The mean log time of the first sample's failures, other than any at 0. NaN if there are none."""
        rows = (self.failures > 0) & (self.times[0] > 0)
        return float(np.log(self.times[0, rows]) @ self.failures[rows] / self.failures[rows].sum())

    @cached_property
    def oldest(self) -> Array:
        """The oldest age in each sample."""
        ages: Array = self.times.max(axis=-1, initial=0.0, where=self.exits > 0)
        return ages

    @cached_property
    def survived_to(self) -> Array:
        """The last age at which each row is known to have been working."""
        return self.times if self.last_working is None else np.fmin(self.times, self.last_working)

    @cached_property
    def inspected(self) -> Array:
        """Which rows hold failures whose time is not known exactly."""
        if self.last_working is None:
            return np.zeros(len(self.failures), dtype=bool)
        rows: Array = ~np.isnan(self.last_working)
        return rows

    @property
    def inspection_intervals(self) -> int:
        """The distinct pairs of ages, both above 0, between which a unit failed."""
        starts = self.survived_to[0]
        return len(np.unique((starts + 1j * self.times[0])[self.inspected & (starts > 0)]))

    @property
    def total_time(self) -> float:
        with np.errstate(over="ignore"):
            return float(self.times[0] @ self.exits)

    @cached_property
    def watches(self) -> tuple[Array, Array, Array]:
        """Of the first sample's rows that were seen to run for some time: entry ages, last working ages and counts."""
        entries = np.zeros(len(self.exits)) if self.entry_ages is None else self.entry_ages
        rows = (self.exits > 0) & (self.survived_to[0] > entries)
        watches = entries, self.survived_to[0], self.exits
        return watches if rows.all() else (entries[rows], self.survived_to[0][rows], self.exits[rows])

    @property
    def merged_if_many(self) -> "Sample":
        """For its ages and counts alone. Many exact ones are sorted and merged, once for all who would sort them."""
        many = len(self.times) == 1 and len(self.exits) > FEW_TO_SORT
        return self._merged if many and self.entry_ages is None and self.last_working is None else self

    @cached_property
    def _merged(self) -> "Sample":
        times, counts = distinct(self.times, np.column_stack([self.failures, self.exits]))
        return Sample(times, *np.ascontiguousarray(counts.T))

    @cached_property
    def youngest_entry(self) -> float:
        """Above 0 when every unit entered late."""
        return float(self.watches[0].min()) if self.entry_ages is not None and self.watches[0].size else 0.0

    @cached_property
    def dated_count(self) -> float:
        return float(self.dated_failures.sum())

    @property
    def dated_failures(self) -> Array:
        """Each row's failures that have a lower bound on their age, which left-censored ones lack."""
        return np.asarray(self.failures * ((self.survived_to[0] > 0) | ~self.inspected))

    def failures_by_cause(self) -> dict[str | None, float]:
        """Of the causes that have any. None is an unknown one."""
        names, of_rows = self.causes or ((), np.full(len(self.failures), UNKNOWN))
        counts = np.bincount(of_rows % (len(names) + 1), self.failures, len(names) + 1).tolist()
        return {name: count for name, count in zip((*names, None), counts, strict=True) if count}

    def rows_of(self, causes: Collection[str | None]) -> Array:
        """Which rows hold failures of these causes."""
        return (self.failures > 0) & (self.causes.rows_of(causes) if self.causes else None in causes)

    def counting(self, causes: Collection[str | None]) -> "Sample":
        """Units that failed of other causes were withdrawn instead, when they were last seen working."""
        kept = self.rows_of(causes)
        working = (
            np.where(kept & self.inspected, self.survived_to[0], np.nan) if (kept & self.inspected).any() else None
        )
        times = np.where(kept, self.times, self.survived_to)
        return replace(self, times=times, failures=self.failures * kept, last_working=working)

    def without_causes(self) -> "Sample":
        return replace(self, causes=None) if self.causes else self

    def levels_of(self, factor: str) -> list[str]:
        """Those that some unit has."""
        labels = self.columns[factor]
        assert isinstance(labels, Labels)
        return [labels.levels[place] for place in np.unique(labels.of_rows[self.exits > 0]).tolist()]

    def take(self, rows: Array) -> "Sample":
        """These rows, without what tells them apart."""
        entries, working = (None if ages is None else ages[rows] for ages in (self.entry_ages, self.last_working))
        working = working if self.inspected[rows].any() else None
        return Sample(self.times[:, rows], self.failures[rows], self.exits[rows], entries, working)

    def joined(self, other: "Sample") -> "Sample":
        """With the other's rows after its own. Their causes are unknown, and no columns are kept."""

        def both(name: str, default: float) -> Array | None:
            columns = [(getattr(each, name), len(each.exits)) for each in (self, other)]
            given = any(column is not None for column, _ in columns)
            return (
                np.concatenate([np.full(rows, default) if column is None else column for column, rows in columns])
                if given
                else None
            )

        causes = self.causes and self.causes._replace(
            of_rows=np.append(self.causes.of_rows, [UNKNOWN] * len(other.exits))
        )
        failures, exits = np.append(self.failures, other.failures), np.append(self.exits, other.exits)
        return Sample(
            np.hstack([self.times, other.times]),
            failures,
            exits,
            both("entry_ages", 0.0),
            both("last_working", np.nan),
            causes,
        )

    def only(self, rows: Array) -> "Sample":
        """With no units in the other rows."""
        return replace(self, failures=self.failures * rows, exits=self.exits * rows)

    def older_than(self, age: float) -> "Sample":
        """With ages counted from this one. Younger ones become 0."""

        def later(ages: Array | None) -> Array | None:
            return None if ages is None else np.maximum(ages - age, 0)

        times = np.maximum(self.times - age, 0)
        return replace(self, times=times, entry_ages=later(self.entry_ages), last_working=later(self.last_working))


def no_data(samples: int = 1) -> Sample:
    return Sample(np.zeros((samples, 0)), np.zeros(0), np.zeros(0))


def progressive(times: Array, removals: Sequence[int], group_size: int = 1) -> Sample:
    exits = group_size * (np.array(removals, dtype=float) + 1)
    return Sample(np.atleast_2d(times), np.ones(len(exits)), exits)


def hybrid(times: Array, removals: Sequence[int], time_limit: float, group_size: int = 1) -> Sample:
    """A progressive test that stops at `time_limit` if its last failure has not come by then."""
    times = np.atleast_2d(times)
    reached = times.shape[1]
    test = progressive(times, removals[:reached], group_size)
    if reached == len(removals):
        return test
    return Sample(
        np.column_stack([times, np.full(len(times), time_limit)]),
        np.append(test.failures, 0.0),
        np.append(test.exits, float(units_on_test(removals[reached:], group_size))),
    )


def records(values: Array, k: int = 1) -> Sample:
    """Upper k-records have the likelihood of k units that are repaired, as old as they were, at each failure."""
    values = np.atleast_2d(values)
    exits = np.zeros(values.shape[1])
    exits[-1] = k
    return Sample(values, np.ones(len(exits)), exits)


def field(
    times: Array,
    failed: Array,
    counts: Array,
    entry_ages: Array | None = None,
    last_working: Array | None = None,
    causes: Causes | None = None,
    columns: Columns | None = None,
) -> Sample:
    if entry_ages is not None and not entry_ages.any():
        entry_ages = None
    if last_working is not None:
        between = failed & (last_working < times)
        last_working = np.where(between, last_working, np.nan) if between.any() else None
    return Sample(times[None], counts * failed, counts, entry_ages, last_working, causes, columns or {})


def repairs(
    times: Array, counts: Array, machines: Labels, last_rows: Array, entry_ages: Array, columns: Columns
) -> Sample:
    """A repair leaves a machine as old as it was, so it is at risk until its last row."""
    exits = np.bincount(last_rows, minlength=len(times)).astype(float)
    entries = entry_ages if entry_ages.any() else None
    return Sample(times[None], counts, exits, entries, None, None, {**columns, MACHINE: machines}, machines.of_rows)


def units_on_test(removals: Sequence[int], group_size: int = 1) -> int:
    return group_size * (sum(removals) + len(removals))


def upper_records(sequence: Sequence[float], k: int) -> tuple[list[float], list[int]]:
    """Each new value of the k-th largest observation so far, and the position (from 1) at which it was set."""
    largest = sorted(sequence[:k])
    values, positions = [largest[0]], [k]
    for position, observation in enumerate(sequence[k:], start=k + 1):
        if observation > largest[0]:
            heapq.heapreplace(largest, observation)
            values.append(largest[0])
            positions.append(position)
    return values, positions

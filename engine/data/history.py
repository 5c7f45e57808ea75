"""A sample as it stood at an earlier date, and what followed, for backtests. Ages must advance with the calendar."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data import lifetimes
from engine.data.columns import Conditions, rows_of
from engine.data.repairs import Repairs
from engine.data.samples import Sample

ROUNDING = 1e-9  # dates that differ by this share of the time since a cut are the same date


class Cut(NamedTuple):
    """A history cut at one date: the `sample` as it was known then, and the rows of units that were then running."""

    sample: Sample
    ages: Array
    counts: Array
    durations: Array
    """The time within the horizon for which each running row stayed under observation."""
    conditions: Conditions
    observed: int
    """The failures of the running rows within the horizon."""


class LifetimeHistory:
    """Lifetimes with `ended_ago`, the time since each row's last age. Without it, all units began together."""

    def __init__(self, sample: Sample, ended_ago: Array | None) -> None:
        ended_ago = sample.oldest - sample.times[0] if ended_ago is None else ended_ago
        # A row of a life test may hold a failure and withdrawals, which from here on are rows of their own.
        counts = np.append(sample.failures, sample.exits - sample.failures)
        rows, size = np.flatnonzero(counts), len(sample.exits)
        self._counts, self._failed = counts[rows], rows < size
        self._rows, self._ended_ago = sample.take(rows % size), ended_ago[rows % size]

    def failures_by(self, ago: float) -> int:
        """Return the number of failures that were known at the time `ago` before the present."""
        return int(self._counts @ (self._failed & (self._ended_ago >= ago * (1 - ROUNDING))))

    def as_of(self, ago: float, horizon: float) -> Cut:
        """Return the history at the time `ago` before the present. A failure found by inspection counts from then."""
        stayed, rounding, counts = ago - self._ended_ago, ROUNDING * ago, self._counts
        ended = stayed <= rounding
        ages = np.where(ended, self._rows.times[0], self._rows.times[0] - stayed)
        seen = ended | (ages > self._rows.entries + rounding)
        running, known, rows = seen & ~ended, self._failed & ended, self._rows.take(np.flatnonzero(seen))
        sample = lifetimes.field(
            ages[seen], known[seen], counts[seen], rows.entry_ages, rows.last_working, rows.causes, rows.columns
        )
        # Nothing is known past the present, and a unit that left in good order could fail only until then.
        durations = np.minimum(np.where(self._failed, ago, stayed), horizon)
        observed = counts @ (running & self._failed & (stayed <= horizon + rounding))
        conditions = Conditions(rows_of(self._rows.columns, running), running.sum(), "/sample")
        return Cut(sample, ages[running], counts[running], durations[running], conditions, round(observed))


class RepairHistory:
    """Repairs with `ended_ago`, the time since the last age of each row's machine. Without it, all began together."""

    def __init__(self, log: Repairs, ended_ago: Array | None) -> None:
        self._log, self._ended_ago = log, log.oldest - log.ends if ended_ago is None else ended_ago

    def _ages(self, ago: float, rounding: float) -> tuple[Array, Array]:
        """Return the age to which each row's machine was on record at the time `ago`, and which rows were on record.

        Repairs that are counted by period come on record only when their period ends.
        """
        log, machines = self._log, self._log.machines.of_rows
        ages = log.ends - np.maximum(ago - self._ended_ago, 0)
        known, earliest = log.times[0] <= ages + rounding, np.full(machines.max() + 1, np.inf)
        np.minimum.at(earliest, machines[~known], log.interval_starts[0, ~known])
        ages = np.minimum(ages, earliest[machines])
        return ages, log.times[0] <= ages + rounding

    def failures_by(self, ago: float) -> int:
        """Return the number of repairs that were known at the time `ago` before the present."""
        return int(self._log.failures @ self._ages(ago, ROUNDING * ago)[1])

    def as_of(self, ago: float, horizon: float) -> Cut:
        """Return the history at the time `ago` before the present, with what followed within the `horizon`."""
        log, last, rounding = self._log, self._log.exits > 0, ROUNDING * ago
        (ages, known), (later_ages, known_later) = self._ages(ago, rounding), self._ages(ago - horizon, rounding)
        seen = ages > log.entries + rounding
        # Each machine's last row moves back to its age then, and keeps its repairs only if they had been made.
        rows, starts = seen & (known | last), np.where(known & log.interval_censored, log.interval_starts[0], np.nan)
        times, repairs = np.where(known, log.times[0], ages)[rows], (log.failures * known)[rows]
        columns = rows_of(log.columns, rows)
        sample = Repairs.of(times, repairs, np.flatnonzero(last[rows]), log.entries[rows], starts[rows], columns)
        running, durations = last & seen & (later_ages > ages + rounding), later_ages - ages
        observed = int((log.failures @ (seen & known_later & ~known)).round())
        conditions = Conditions(rows_of(log.columns, running), running.sum(), "/sample")
        return Cut(sample, ages[running], np.ones(running.sum()), durations[running], conditions, observed)


History = LifetimeHistory | RepairHistory


def history_of(sample: Sample, ended_ago: Array | None) -> History:
    return RepairHistory(sample, ended_ago) if isinstance(sample, Repairs) else LifetimeHistory(sample, ended_ago)

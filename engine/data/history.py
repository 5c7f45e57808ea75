"""A sample as it stood at an earlier date, and what followed, for backtests. Ages must advance with the calendar."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data import lifetimes
from engine.data.columns import Conditions, rows_of
from engine.data.paths import Paths
from engine.data.readings import Readings
from engine.data.repairs import Repairs
from engine.data.samples import Sample

ROUNDING = 1e-9  # dates that differ by less than this share of the time since the earlier date count as equal


class Cut(NamedTuple):
    """A history cut at one date: the `sample` as it was known then, and the rows of units that were then running."""

    sample: Sample
    ages: Array
    counts: Array
    """The number of units in each running row, whose age at that date is in `ages`."""
    durations: Array
    """The time after that date, up to the horizon, in which a failure of each running row would have been seen."""
    conditions: Conditions
    observed: int
    """The failures of the running rows within the horizon."""
    born_ago: Array
    """The time before that date at which each row of the sample had the age 0."""

    def exposure_within(self, time: float) -> float:
        """Return the total time for which units were watched in this much time before the date."""
        since = np.maximum(self.born_ago - time, self.sample.entries)
        return float(np.maximum(self.sample.times[0] - since, 0) @ self.sample.exits)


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
        """Return the history at the time `ago` before the present. A failure is unknown until its inspection."""
        ended_after, rounding, counts = ago - self._ended_ago, ROUNDING * ago, self._counts
        ended = ended_after <= rounding
        ages = np.where(ended, self._rows.times[0], self._rows.times[0] - ended_after)
        seen = ended | (ages > self._rows.entries + rounding)
        running, known, rows = seen & ~ended, self._failed & ended, self._rows.take(np.flatnonzero(seen))
        sample = lifetimes.field(
            ages[seen], known[seen], counts[seen], rows.entry_ages, rows.last_working, rows.causes, rows.columns
        ).with_profiles(rows.profiles)
        # Nothing is known past the present, and a unit that left in good order could fail only until then.
        durations = np.minimum(np.where(self._failed, ago, ended_after), horizon)
        observed = counts @ (running & self._failed & (ended_after <= horizon + rounding))
        conditions = sample.conditions(np.flatnonzero(running[seen]))
        born_ago = (self._rows.times[0] - ended_after)[seen]
        return Cut(sample, ages[running], counts[running], durations[running], conditions, round(observed), born_ago)


class RepairHistory:
    """Repairs with `ended_ago`, the time since the last age of each row's machine. Without it, all began together."""

    def __init__(self, log: Repairs, ended_ago: Array | None) -> None:
        self._log, self._ended_ago = log, log.oldest - log.ends if ended_ago is None else ended_ago

    def _at(self, ago: float, rounding: float) -> tuple[Array, Array]:
        """Return the age of each row's machine at the time `ago`, and how many of the row's repairs had been made.

        The repairs of a period that was under way are taken as evenly spread, and rounded so as to keep their total.
        """
        log, times, starts = self._log, self._log.times[0], self._log.interval_starts[0]
        ages = log.ends - np.maximum(ago - self._ended_ago, 0)
        under_way = (starts + rounding < ages) & (ages + rounding < times)
        shares = np.divide(ages - starts, times - starts, out=1.0 * (times <= ages + rounding), where=under_way)
        return ages, np.diff(np.floor((log.failures * shares).cumsum() + 0.5), prepend=0)

    def failures_by(self, ago: float) -> int:
        """Return the number of repairs that had been made at the time `ago` before the present."""
        return int(self._at(ago, ROUNDING * ago)[1].sum())

    def as_of(self, ago: float, horizon: float) -> Cut:
        """Return the history at the time `ago` before the present, with what followed within the `horizon`."""
        log, last, rounding = self._log, self._log.exits > 0, ROUNDING * ago
        (ages, made), (later_ages, made_later) = self._at(ago, rounding), self._at(ago - horizon, rounding)
        seen = ages > log.entries + rounding
        # A row whose time had not yet come takes the age that its machine had at that date.
        rows, times = seen & ((made > 0) | last), np.where(log.times[0] <= ages + rounding, log.times[0], ages)
        starts = np.where(log.interval_censored & (made > 0), log.interval_starts[0], np.nan)
        columns = rows_of(log.columns, rows)
        sample = Repairs.of(
            times[rows], made[rows], np.flatnonzero(last[rows]), log.entries[rows], starts[rows], columns
        )
        running, durations = last & seen & (later_ages > ages + rounding), later_ages - ages
        observed = max(int(seen @ (made_later - made)), 0)
        conditions = Conditions(rows_of(log.columns, running), running.sum(), "/sample")
        born_ago = (log.ends + self._ended_ago - ago)[rows]
        return Cut(sample, ages[running], np.ones(running.sum()), durations[running], conditions, observed, born_ago)


class ReadingHistory:
    """Readings with `ended_ago`, the time since each was taken. Without it, all units began together."""

    def __init__(self, sample: Readings, ended_ago: Array | None) -> None:
        self._sample, self._ago = sample, sample.times.max() - sample.times[0] if ended_ago is None else ended_ago

    def _taken_by(self, ago: float) -> Paths:
        paths = self._sample.paths
        return paths.take(self._ago[paths.rows] >= ago - ROUNDING * self._ago.max())

    def failures_by(self, ago: float) -> int:
        """Return the number of units that had been seen at the threshold by the time `ago` before the present."""
        return int(self._sample.failures[self._taken_by(ago).rows].sum())

    def readings_by(self, ago: float) -> int:
        """Return the number of readings after the age 0 that had been taken by then."""
        return int((self._taken_by(ago).times > 0).sum())

    def as_of(self, ago: float, horizon: float) -> Cut:
        """Return the history at the time `ago`. A unit is followed from its last reading then, while it is read.

        A unit is read no more once it has failed, so then it counts as followed to the end of the horizon.
        """
        whole, known, later = self._sample, self._taken_by(ago), self._taken_by(ago - horizon)
        units, numbers = np.unique(known.units, return_inverse=True)
        paths = Paths(numbers, known.times, known.values, np.arange(len(numbers)))
        sample = Readings.of(paths, whole.screen, rows_of(whole.columns, known.rows))
        rows, later = np.flatnonzero(sample.exits), later.of_units(units)
        ages, failed = sample.times[0, rows], np.bincount(later.units, whole.failures[later.rows], len(units)) > 0
        to_the_end = self._ago[known.rows[rows]] - (ago - horizon)
        durations = np.where(failed, to_the_end, later.times[later.is_last] - ages)
        running = (sample.failures[rows] == 0) & (durations > 0)
        rows, born_ago = rows[running], known.times + self._ago[known.rows] - ago
        conditions = Conditions(rows_of(sample.columns, rows), len(rows), "/sample", paths=sample.paths.of_units(rows))
        observed = int(failed[running].sum())
        return Cut(sample, ages[running], np.ones(len(rows)), durations[running], conditions, observed, born_ago)


History = LifetimeHistory | RepairHistory | ReadingHistory


def history_of(sample: Sample, ended_ago: Array | None) -> History:
    if isinstance(sample, Readings):
        return ReadingHistory(sample, ended_ago)
    return RepairHistory(sample, ended_ago) if isinstance(sample, Repairs) else LifetimeHistory(sample, ended_ago)

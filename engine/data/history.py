"""A history as it stood at an earlier date, and what followed."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data import samples
from engine.data.columns import Conditions, Labels, rows_of
from engine.data.samples import Sample
from engine.processes.fleet import Period, RepairPeriod

ROUNDING = 1e-9  # dates that differ by this share of the time since a cut are the same date


class Cut(NamedTuple):
    sample: Sample
    """What was known then."""
    period: Period
    """The units then running, each for as much of the horizon as it went on to be watched."""
    conditions: Conditions
    """Of those units."""
    observed: int
    """Their failures within the horizon."""


class History:
    def __init__(self, sample: Sample, ended_ago: Array | None) -> None:
        """`ended_ago` is the time since each row's last age. Without it, all units are taken to have begun together."""
        times = sample.times[0]
        ended_ago = sample.oldest - times if ended_ago is None else ended_ago
        entries = np.zeros_like(times) if sample.entry_ages is None else sample.entry_ages
        working = np.full_like(times, np.nan) if sample.last_working is None else sample.last_working
        # A row of a life test may hold a failure and withdrawals, which from here on are rows of their own.
        counts = np.append(sample.failures, sample.exits - sample.failures)
        rows = np.flatnonzero(counts)
        self._counts, self._failed = counts[rows], rows < len(times)
        columns = (each[rows % len(times)] for each in (times, ended_ago, entries, working))
        self._times, self._ended_ago, self._entries, self._last_working = columns
        self._columns = rows_of(sample.columns, rows % len(times))
        self._causes = sample.causes and sample.causes._replace(of_rows=sample.causes.of_rows[rows % len(times)])

    def failures_by(self, ago: float) -> int:
        return int(self._counts @ (self._failed & (self._ended_ago >= ago * (1 - ROUNDING))))

    def cut(self, ago: float, horizon: float) -> Cut:
        """A failure that an inspection found counts at that inspection, as the records would then have had it."""
        stayed, rounding = ago - self._ended_ago, ROUNDING * ago
        ended = stayed <= rounding
        ages = np.where(ended, self._times, self._times - stayed)
        seen = ended | (ages > self._entries + rounding)
        running, known = seen & ~ended, self._failed & ended
        causes = self._causes and self._causes._replace(of_rows=self._causes.of_rows[seen])
        counts, entries, working = (each[seen] for each in (self._counts, self._entries, self._last_working))
        sample = samples.field(ages[seen], known[seen], counts, entries, working, causes, rows_of(self._columns, seen))
        # Nothing is known past the present, and a unit that left in good order could fail only until then.
        durations = np.minimum(np.where(self._failed, ago, stayed), horizon)
        units = np.arange(running.sum())
        period = Period(ages[running], np.zeros(len(units)), durations[running], self._counts[running], units)
        observed = self._counts @ (running & self._failed & (stayed <= horizon + rounding))
        return Cut(sample, period, Conditions(rows_of(self._columns, running), len(units), "/sample"), round(observed))


class RepairHistory:
    """As `History`, for machines that are repaired. `ended_ago` is that of each row's machine."""

    def __init__(self, sample: Sample, ended_ago: Array | None) -> None:
        assert sample.machines is not None
        self._sample, self._times, self._last = sample, sample.times[0], sample.exits > 0
        self._ends = np.bincount(sample.machines, sample.exits * self._times)[sample.machines]
        self._ended_ago = sample.oldest - self._ends if ended_ago is None else ended_ago

    def _made_by(self, ago: float) -> Array:
        return np.asarray(self._ended_ago + (self._ends - self._times) >= ago * (1 - ROUNDING))

    def failures_by(self, ago: float) -> int:
        return int(self._sample.failures @ self._made_by(ago))

    def cut(self, ago: float, horizon: float) -> Cut:
        whole, stayed, known = self._sample, np.maximum(ago - self._ended_ago, 0), self._made_by(ago)
        ages, entries = self._ends - stayed, np.zeros(len(stayed)) if whole.entry_ages is None else whole.entry_ages
        seen = ages > entries + ROUNDING * ago
        # Each machine's last row moves back to its age then, and keeps its repairs only if they had been made.
        rows, labels = seen & (known | self._last), whole.columns[samples.MACHINE]
        assert isinstance(labels, Labels)
        kept, machines = np.unique(labels.of_rows[rows], return_inverse=True)
        sample = samples.repairs(
            np.where(known, self._times, ages)[rows],
            (whole.failures * known)[rows],
            Labels([labels.levels[place] for place in kept.tolist()], machines),
            np.flatnonzero(self._last[rows]),
            entries[rows],
            rows_of(whole.columns, rows),
        )
        running = self._last & seen & (stayed > ROUNDING * ago)
        units, durations = np.arange(running.sum()), np.minimum(stayed[running], horizon)
        period = RepairPeriod(ages[running], np.zeros(len(units)), durations, np.ones(len(units)), units)
        observed = whole.failures @ (seen & ~known & (self._times - ages <= horizon + ROUNDING * ago))
        return Cut(sample, period, Conditions(rows_of(whole.columns, running), len(units), "/sample"), round(observed))

"""A history as it stood at an earlier date, and what followed."""

from typing import NamedTuple

import numpy as np

from engine import samples
from engine.arrays import Array
from engine.columns import Conditions, rows_of
from engine.maintenance.fleet import Period
from engine.samples import Sample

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

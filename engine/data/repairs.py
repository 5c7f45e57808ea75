"""Logs of machines under minimal repair, which leaves a machine as old as it was."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.arrays import Array
from engine.data.columns import Columns, Labels
from engine.data.samples import Sample
from engine.data.summary import DataKind, RepairGaps, SampleSummary, summarise
from engine.interruption import cached_property

MACHINE = "unit"  # the factor that a sample of repairs always has, and whose levels are the machines


@dataclass(frozen=True)
class Repairs(Sample):
    """Repairs as a Poisson process whose mean is the cumulative hazard (Cook and Lawless 2007, chapter 3).

    A repair is a failure at which no unit exits: each machine exits once, at its last row. An interval-censored row
    holds the number of repairs that were counted in a period.
    """

    kind = "repairs"

    @classmethod
    def of(
        cls, times: Array, counts: Array, last_rows: Array, entry_ages: Array, period_starts: Array, columns: Columns
    ) -> Self:
        """Return the log with `counts` repairs at each time, or since `period_starts` where that is not NaN.

        `last_rows` has the index of each machine's last row, and `columns` must hold the factor `MACHINE`.
        """
        exits, counted = np.bincount(last_rows, minlength=len(times)).astype(float), period_starts < times
        starts = np.where(counted, period_starts, np.nan) if counted.any() else None
        return cls(times[None], counts, exits, entry_ages if entry_ages.any() else None, starts, None, columns)

    @property
    def machines(self) -> Labels:
        """The machine of each row."""
        labels = self.columns[MACHINE]
        assert isinstance(labels, Labels)
        return labels

    @cached_property
    def ends(self) -> Array:
        """The last age of each row's machine."""
        return np.bincount(self.machines.of_rows, self.exits * self.times[0])[self.machines.of_rows]

    @cached_property
    def summary(self) -> SampleSummary:
        rows = self.failures > 0

        def gaps(ends: Array) -> RepairGaps:
            shares = self.times[0, rows] / ends
            return RepairGaps(float(-np.log(shares) @ self.failures[rows]), float((1 - shares) @ self.failures[rows]))

        return summarise(self)._replace(gaps_to_oldest=gaps(self.oldest), gaps_to_own_end=gaps(self.ends[rows]))

    @property
    def survived_to(self) -> Array:
        """Each row's own time, since a machine is at risk through the whole of a period in which it is repaired."""
        return self.times

    @staticmethod
    def log_interval_likelihood(log_cumhaz: Array) -> Array:
        """Return the log of a period's mean count, which is each repair's term in the Poisson likelihood."""
        return log_cumhaz

    @staticmethod
    def interval_derivatives(cumhaz: Array) -> tuple[Array, Array]:
        return 1 / cumhaz, cumhaz**-2.0


KINDS: dict[DataKind, type[Sample]] = {each.kind: each for each in (Sample, Repairs)}

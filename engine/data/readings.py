"""Condition readings, as a sample of the ages at which units reach a threshold."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.arrays import Array
from engine.data.columns import Columns, rows_of
from engine.data.paths import Paths
from engine.data.samples import Sample
from engine.data.screening import Screen


@dataclass(frozen=True, kw_only=True)
class Readings(Sample):
    """A row for each reading. A unit exits at one row: its first reading at or past the threshold, or else its last.

    Its failure lies between that reading and the one before, so any model of lifetimes can take these data too.
    """

    paths: Paths
    """The readings that are not wrong. Their units are the rows at which they exit."""
    doubtful: Array
    """Which of those readings say nothing of other units."""
    screen: Screen
    outliers: Array
    """The rows of the wrong readings and the doubtful ones, up to each unit's exit."""

    @classmethod
    def of(cls, paths: Paths, screen: Screen, columns: Columns) -> Self:
        """Return the sample of all a request's readings, whose units are numbered from 0 with none left out."""
        (wrong, doubtful, _), size = screen(paths), len(paths.rows)
        ends = np.flatnonzero(paths.is_last)
        last_rows = paths.rows[ends]
        reached = np.flatnonzero(~wrong & (screen.wear(paths.values) >= 1))[::-1]
        ends[paths.units[reached]] = reached
        failed, exit_rows = np.isin(ends, reached), paths.rows[ends]
        times, (failures, exits), units = np.empty(size), np.zeros((2, size)), np.empty(size, dtype=int)
        times[paths.rows], units[paths.rows] = paths.times, paths.units
        exits[exit_rows], failures[exit_rows] = 1, failed

        earlier, working = ~wrong & (paths.times < paths.times[ends][paths.units]), np.zeros(len(ends))
        working[paths.units[earlier]] = paths.times[earlier]
        last_working = np.full(size, np.nan)
        last_working[exit_rows] = np.where(failed & (paths.times[ends] > 0), working, np.nan)

        kept = np.flatnonzero(~wrong)
        kept = kept[exit_rows[paths.units[kept]].argsort(kind="stable")]
        return cls(
            times[None],
            failures,
            exits,
            last_working=None if np.isnan(last_working).all() else last_working,
            columns=rows_of(columns, last_rows[units]),
            paths=paths.take(kept)._replace(units=exit_rows[paths.units[kept]]),
            doubtful=doubtful[kept],
            screen=screen,
            outliers=np.sort(paths.rows[(wrong | doubtful) & (np.arange(size) <= ends[paths.units])]),
        )
